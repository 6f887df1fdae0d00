# Reading a new beat in one lead, as `template` does, but with only the beats before it for company.

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from constants.live cimport KNOT_BEATS, LONGEST_BEAT, ROUNDING, TICKS
from constants.template cimport BINS, BINS_BEFORE, RAMP_ENERGY, SLOWEST, TINY_ENERGY
from live.knots cimport measure_bend, place_knot
from live.peers cimport Company, compare
from live.qrs cimport QRS_EDGES, Window, accumulate, centre_of_slopes, describe_qrs, read_between, taper_room
from live.rows cimport limited
from live.samples cimport rise_from_first
from live.spline cimport find_footing
from live.state cimport (
    EARLY_CELLS, FEATURES, LOST_RING, PQ_PLACES, SLOPES, Beat, Bins, Knot, Lead, Model, Past, Taper, Trace,
    any_lost, cells_between, clip, latest, tables_of, tick_of, upcoming,
)
from simd.pack cimport PACK, pack, pfma, pload, pset, pstore, psum
from simd.vec cimport vec, vfma, vload_f64, vmul, vset, vstore_f64


cdef inline void blank_lost_bins(const Trace* trace, Beat* beat, Py_ssize_t stop) noexcept nogil:
    """Among the new ones, up to `stop`."""
    cdef const Model* model = &trace.machine.model
    cdef int64_t first, k
    for k in range(beat.read, stop):
        first = beat.parities[k & 1].first + (k >> 1) * model.width
        if any_lost(trace.lead, tick_of(model, first), tick_of(model, first + beat.parities[k & 1].count)):
            beat.bins[k] = beat.recorded[k] = 0


cdef inline Bins place_bins(const Model* model, const Beat* beat, Py_ssize_t parity) noexcept nogil:
    cdef int64_t start = beat.knot.mark - EARLY_CELLS * model.width  # so that a cast is a floor
    cdef double since = 0.5 + (beat.shift + EARLY_CELLS + 0.5 * (parity - BINS_BEFORE)) * model.width
    cdef double until = since + 0.5 * model.width
    cdef int64_t first = <int64_t>(since + ROUNDING), last = <int64_t>(until - ROUNDING)
    return Bins(start + first, last - first, until - last)


cdef inline Py_ssize_t read_every_other(
    const Trace* trace, Beat* beat, Py_ssize_t k, Py_ssize_t wanted
) noexcept nogil:
    """From bin `k` on, as far as there are samples. Returns the next that is to be read."""
    cdef Bins bins = beat.parities[k & 1]
    cdef int64_t width = trace.machine.model.width, first = bins.first + (k >> 1) * width
    while first < trace.lead.start:
        first, k = first + width, k + 2
    cdef const double* x = trace.signal + (first - trace.machine.base)
    cdef Py_ssize_t left = trace.now - first - bins.count, whole = (bins.count - 1) & ~7
    cdef double total, per_sample = 2 * trace.machine.model.per_width, origin = beat.origin
    while k < wanted and left > 0:
        total = rise_from_first(x, whole, bins.count) + bins.tail * (x[bins.count] - x[0])
        beat.bins[k], beat.recorded[k] = <float>(x[0] - origin + total * per_sample), 1
        x, left, k = x + width, left - width, k + 2
    return k


cdef inline void read_bins(const Trace* trace, Beat* beat, Py_ssize_t wanted) noexcept nogil:
    """Add the bins that have been completed since the last call, until there are as many as `wanted`."""
    cdef Py_ssize_t k, stop = wanted
    if beat.read >= wanted:
        return
    for k in range(beat.read, min(beat.read + 2, wanted)):
        stop = min(stop, read_every_other(trace, beat, k, wanted))
    if trace.lead.gaps.last_lost + LOST_RING >= TICKS * trace.cells:
        blank_lost_bins(trace, beat, stop)
    beat.read = stop


cdef inline void read_qrs(const Trace* trace, Beat* beat, double* levels) noexcept nogil:
    """The beat's centre, spread, slopes and features, and the level at each place for its knot."""
    cdef int64_t width = trace.machine.model.width, first = max(trace.lead.start, trace.machine.base)
    cdef const double* x = trace.signal + (first - trace.machine.base)
    cdef Py_ssize_t i, mark = beat.knot.mark - first, before = 27 * width // 10 + 2
    cdef const Taper* taper = &trace.machine.taper
    cdef double* weights = tables_of(trace.machine)
    cdef double* times = weights + taper_room(width)
    cdef Window window
    window.sums, window.count, window.origin = times + taper_room(width), before + 3 * width // 2 + 3, x[mark]
    accumulate(x, trace.now - first, mark - before, window.count, window.origin, window.sums)
    beat.shift = centre_of_slopes(window.sums + before, taper, weights, times, &beat.knot.spread)
    window.centre = before + 0.5 + beat.shift * width
    read_between(&window, -2.0 * width, 0.1 * width, QRS_EDGES, window.qrs_edges)
    describe_qrs(&window, width, beat.slopes, levels)

    cdef const double* edges = window.qrs_edges + 11  # every other one: a fifth of a cell apart
    cdef double scale = 5 * trace.machine.model.per_width
    cdef double drift = edges[2 * FEATURES + 2] - edges[2 * FEATURES] - edges[2] + edges[0]
    drift *= scale / FEATURES
    cdef pack energy = pset(0), feature
    for i in range(FEATURES):
        beat.features[i] = <float>((edges[2 * i + 4] - 2 * edges[2 * i + 2] + edges[2 * i]) * scale - drift)
    for i from 0 <= i < FEATURES by PACK:
        feature = limited(pload(beat.features + i))
        pstore(beat.features + i, feature)
        energy = pfma(feature, feature, energy)
    beat.energy = psum(energy) + RAMP_ENERGY * drift * drift + TINY_ENERGY


cdef inline bint has_whole_qrs(const Trace* trace, const Beat* beat) noexcept nogil:
    """Whether all samples have come that the taper and the features cover."""
    cdef int64_t since = trace.now - beat.knot.mark
    if since <= trace.machine.taper.half + trace.machine.taper.lag:
        return False
    return since > (beat.shift + 0.9) * trace.machine.model.width + 1


cdef inline double find_knot(
    const Trace* trace, Beat* beat, const double* levels, const Company* company
) noexcept nogil:
    """Place the knot, with its time from the centre, and return the squared slopes there."""
    cdef const Past* past = &trace.lead.past
    cdef double squares[SLOPES]
    cdef double count = 1
    cdef int64_t i, k
    cdef const double* slopes
    cdef vec total
    for k in range(KNOT_BEATS):
        count += company.likeness[k]
    for i in range(0, SLOPES, 8):
        total = vload_f64(beat.slopes + i)
        for k in range(KNOT_BEATS):
            slopes = past.slopes[k]
            total = vfma(vset(company.likeness[k]), vload_f64(slopes + i), total)
        total = vmul(total, vset(1 / count))
        vstore_f64(squares + i, vmul(total, total))
    return place_knot(&beat.knot, levels, squares, &trace.machine.places)


cdef inline void judge_knot(
    const Trace* trace, Beat* beat, const Knot* before, int64_t chained, double steep, double unrest
) noexcept nogil:
    """Find the knot's bias and trust, widen it among atrial waves, and count its time from the mark."""
    cdef const Model* model = &trace.machine.model
    cdef Knot* knot = &beat.knot
    cdef const float* bins = beat.bins
    cdef const float* recorded = beat.recorded
    cdef double clear = 1, usual, activity = 0, wide = knot.spread * knot.spread
    cdef double exposure = model.weights.width_bias * wide * wide
    cdef Py_ssize_t i
    knot.interval = LONGEST_BEAT
    if chained:
        knot.interval = cells_between(model, before[0].mark, knot.mark)
        usual = knot.interval
        for i in range(min(chained - 1, 2)):
            usual = max(usual, before[i].interval)
        clear = knot.interval + knot.time + model.weights.head_start
        clear -= model.knots.recovery * sqrt(min(usual, SLOWEST)) + model.knots.widening * before[0].spread
        exposure += model.weights.odd_bias * before[0].odd
    for i in range(4):
        activity += recorded[i] * bins[i] * bins[i]
    exposure += model.weights.overlap_bias * min(clear, 0.0) * min(clear, 0.0)
    beat.bias = (steep + 0.25 * model.knots.activity * activity) * exposure
    cdef double share = beat.energy / (beat.energy + beat.bias)
    cdef double since_start = (knot.mark - trace.lead.start + 0.5) * model.per_width + beat.shift
    knot.trust = share * share * clip(5 * (since_start + knot.time), 0, 1)
    cdef double wider = unrest / (unrest + model.weights.widening_unrest * beat.energy)
    wider *= model.weights.widening * clip(clear, 0, 1) * min(recorded[1], recorded[2], recorded[3])
    knot.time += wider * (0.5 * (2.5 - BINS_BEFORE) - knot.time) + beat.shift
    knot.level += wider * (bins[1] + bins[2] + bins[3]) * (1.0 / 3)


cdef inline void read_upcoming(const Trace* trace, int64_t mark) noexcept nogil:
    """Fill in the lead's upcoming beat, all but its template."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef Beat* beat = upcoming(lead)
    cdef double levels[PQ_PLACES]
    cdef Company company
    cdef Knot before[2]
    before[0], before[1] = latest(lead).knot, lead.knots[0]
    beat.knot.mark, beat.knot.bend, beat.knot.doubt, beat.read, beat.foreseen = mark, 0, 0, 0, False
    memset(beat.bins, 0, sizeof(beat.bins))
    memset(beat.recorded, 0, sizeof(beat.recorded))
    read_qrs(trace, beat, levels)
    compare(model, &lead.past, beat, KNOT_BEATS, &company)
    cdef double steep = find_knot(trace, beat, levels, &company)
    beat.origin = beat.knot.level
    beat.parities[0], beat.parities[1] = place_bins(model, beat, 0), place_bins(model, beat, 1)
    read_bins(trace, beat, BINS)
    judge_knot(trace, beat, before, lead.chained, steep, company.unrest)
    find_footing(model, beat)
    if lead.chained >= 2:
        measure_bend(model, &beat.knot, before)
