# Reading a new beat in one lead, as `template` does, but with only the beats before it for company.

from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memset

from constants.live cimport KNOT_BEATS, LONGEST_BEAT, PAST_BEATS, ROUNDING, SPAN
from constants.template cimport BINS, BINS_BEFORE, FAIRLY_ALIKE, RAMP_ENERGY, SLOWEST, TINY_ENERGY, UNLIKE
from live.knots cimport place_knot
from live.qrs cimport QRS_EDGES, Taper, Window, accumulate, centre_of_slopes, describe_qrs, read_between
from live.state cimport (
    FEATURES, LOST_RING, PQ_PLACES, SLOPES, Beat, Knot, Lead, Machine, Model, Peer, any_lost, clip, tick_of,
)
from simd.vec cimport vec, vfma, vload_f64, vmul, vset, vstore_f64, vsum


cdef struct Trace:  # one lead, as far as it has come
    Machine* machine
    Lead* lead
    const double* signal  # from the machine's `base` on
    double* cleaned
    int64_t now           # samples so far
    const Taper* taper
    double* window        # scratch for a running sum


cdef inline Py_ssize_t window_room(int64_t width) noexcept nogil:
    return 5 * width + 32


cdef inline double cells_between(const Model* model, int64_t earlier, int64_t later) noexcept nogil:
    return <double>(later - earlier) / model.width


cdef inline Peer* peer_at(Lead* lead, int64_t lag) noexcept nogil:
    """The latest at a lag of 1."""
    return &lead.peers[(lead.peer_count - lag) % PAST_BEATS]


cdef inline int64_t count_peers(const Model* model, Lead* lead, int64_t mark) noexcept nogil:
    cdef int64_t count = min(lead.peer_count, <int64_t>PAST_BEATS)
    while count and mark - peer_at(lead, count).mark >= SPAN * model.width:
        count -= 1
    return count


cdef inline void read_bins(const Trace* trace, Beat* beat) noexcept nogil:
    """Add the bins that have been completed since the last call."""
    cdef const Model* model = &trace.machine.model
    cdef int64_t mark = beat.knot.mark, i, first, last
    cdef const double* x = trace.signal + (mark - trace.machine.base)
    cdef double half = 0.5 * model.width, since, until, total
    cdef int64_t behind = 4 * model.width  # makes every edge positive, so that a cast is a floor
    while beat.read < BINS:
        since = 0.5 + beat.shift * model.width + (beat.read - BINS_BEFORE) * half
        until = since + half
        first = <int64_t>(since + ROUNDING + behind) - behind
        last = <int64_t>(until - ROUNDING + behind) - behind
        if mark + last >= trace.now:
            break
        if mark + first >= trace.lead.start and not (
            trace.lead.last_lost + LOST_RING > trace.machine.tick
            and any_lost(trace.lead, tick_of(model, mark + first), tick_of(model, mark + last))
        ):
            total = (until - last) * (x[last] - x[first])
            for i in range(first + 1, last):
                total += x[i] - x[first]
            beat.bins.at[beat.read], beat.recorded.at[beat.read] = x[first] + total / half, 1
        beat.read += 1


cdef inline void read_qrs(const Trace* trace, Beat* beat, double* levels) noexcept nogil:
    """The beat's centre, spread, slopes and features, and the level at each place for its knot."""
    cdef int64_t width = trace.machine.model.width, first = max(trace.lead.start, trace.machine.base)
    cdef const double* x = trace.signal + (first - trace.machine.base)
    cdef Py_ssize_t i, mark = beat.knot.mark - first, before = 27 * width // 10 + 2
    cdef Window window
    window.sums, window.count, window.origin = trace.window, before + 18 * width // 10 + 3, x[mark]
    accumulate(x, trace.now - first, mark - before, window.count, window.origin, window.sums)
    beat.shift = centre_of_slopes(window.sums + before, trace.taper, &beat.knot.spread)
    window.centre = before + 0.5 + beat.shift * width
    read_between(&window, -2.0 * width, 0.1 * width, QRS_EDGES, window.qrs_edges)

    cdef double edges[FEATURES + 2]
    describe_qrs(&window, width, beat.slopes, levels)
    for i in range(FEATURES + 2):
        edges[i] = window.qrs_edges[11 + 2 * i]
    cdef double scale = 5.0 / width
    cdef double drift = (edges[FEATURES + 1] - edges[FEATURES] - edges[1] + edges[0]) * scale / FEATURES
    beat.energy = RAMP_ENERGY * drift * drift + TINY_ENERGY
    for i in range(FEATURES):
        beat.features[i] = (edges[i + 2] - 2 * edges[i + 1] + edges[i]) * scale - drift
        beat.energy += beat.features[i] * beat.features[i]


cdef inline double shared_energy(const Beat* beat, const Peer* peer) noexcept nogil:
    return 2 * vsum(vmul(vload_f64(beat.features), vload_f64(peer.features)))


cdef inline double compare(
    const Model* model, Lead* lead, const Beat* beat, int64_t peers, double unrest, double* likeness
) noexcept nogil:
    """Each peer's weight in the beat's template, the latest first. Returns the most they could add up to."""
    cdef int64_t k
    cdef const Peer* peer
    cdef double distance, alike, age, youth, per_energy, most = 0, per_span = 1 / (SPAN * model.width)
    for k in range(peers):
        peer = peer_at(lead, k + 1)
        per_energy = 1 / (beat.energy + peer.energy)
        distance = 1 - shared_energy(beat, peer) * per_energy
        alike = clip((UNLIKE - distance) * (1 / (UNLIKE - FAIRLY_ALIKE)), 0, 1) * model.weights.alike
        distance -= model.weights.unrest_allowance * unrest * per_energy
        alike /= model.weights.alike + max(distance, 0.0)
        age = max((beat.knot.mark - peer.mark) * per_span, k * (1.0 / PAST_BEATS))
        youth = 1 - age * age
        likeness[k] = alike * alike * youth
        most += youth
    return most


cdef inline double find_knot(
    const Trace* trace, Beat* beat, double* levels, int64_t peers, const double* likeness
) noexcept nogil:
    """Place the knot, with its time from the centre, and return the squared slopes there."""
    cdef double squares[SLOPES]
    cdef double count = 1
    cdef int64_t i, k, helpers = min(peers, <int64_t>KNOT_BEATS)
    cdef const double* slopes
    cdef vec total
    for k in range(helpers):
        count += likeness[k]
    for i in range(0, SLOPES, 8):
        total = vload_f64(beat.slopes + i)
        for k in range(helpers):
            slopes = trace.lead.slopes[(trace.lead.peer_count - 1 - k) % KNOT_BEATS]
            total = vfma(vset(likeness[k]), vload_f64(slopes + i), total)
        total = vmul(total, vset(1 / count))
        vstore_f64(squares + i, vmul(total, total))
    return place_knot(&beat.knot, levels, squares, &trace.machine.places)


cdef inline void judge_knot(
    const Trace* trace, Beat* beat, const Knot* before, int64_t chained, double steep, double unrest
) noexcept nogil:
    """Find the knot's bias and trust, widen it among atrial waves, and count its time from the mark."""
    cdef const Model* model = &trace.machine.model
    cdef Knot* knot = &beat.knot
    cdef const double* bins = beat.bins.at
    cdef const double* recorded = beat.recorded.at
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
        activity += recorded[i] * (bins[i] - knot.level) * (bins[i] - knot.level)
    exposure += model.weights.overlap_bias * min(clear, 0.0) * min(clear, 0.0)
    beat.bias = (steep + 0.25 * model.knots.activity * activity) * exposure
    cdef double share = beat.energy / (beat.energy + beat.bias)
    cdef double since_start = (knot.mark - trace.lead.start + 0.5) / model.width + beat.shift
    knot.trust = share * share * clip(5 * (since_start + knot.time), 0, 1)
    cdef double wider = unrest / (unrest + model.weights.widening_unrest * beat.energy)
    wider *= model.weights.widening * clip(clear, 0, 1) * min(recorded[1], recorded[2], recorded[3])
    knot.time += wider * (0.5 * (2.5 - BINS_BEFORE) - knot.time) + beat.shift
    knot.level += wider * ((bins[1] + bins[2] + bins[3]) * (1.0 / 3) - knot.level)


cdef inline double time_between(const Model* model, const Knot* earlier, const Knot* later) noexcept nogil:
    """In cells, and at least one."""
    return max(cells_between(model, earlier.mark, later.mark) + later.time - earlier.time, 1.0)


cdef inline double slope_between(const Model* model, const Knot* earlier, const Knot* later) noexcept nogil:
    return (later.level - earlier.level) / time_between(model, earlier, later)


cdef inline void measure_bend(const Model* model, Knot* knot, const Knot* before) noexcept nogil:
    """The second divided difference of three knots, and the variance of wander that it shows."""
    cdef double turn = slope_between(model, before, knot) - slope_between(model, before + 1, before)
    cdef double time = time_between(model, before + 1, knot)
    cdef double trust = knot.trust * before[0].trust * before[1].trust
    knot.bend = trust * turn / time
    knot.doubt = trust * trust * turn * turn * time


cdef inline double recent_unrest(Lead* lead, int64_t peers) noexcept nogil:
    """The lesser of the last two beats', so that one artefact does not count. A first beat shows none."""
    if peers < 2:
        return 0
    return min(peer_at(lead, 1).unrest, peer_at(lead, 2).unrest) if peers > 2 else peer_at(lead, 1).unrest


cdef inline void read_beat(const Trace* trace, int64_t mark, Beat* beat) noexcept nogil:
    """All but the template of a beat that follows the lead's `beat`, if it has one."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef double levels[PQ_PLACES]
    cdef double likeness[KNOT_BEATS]
    cdef int64_t peers = count_peers(model, lead, mark)
    cdef double unrest = recent_unrest(lead, peers)
    cdef Knot before[2]
    before[0], before[1] = lead.beat.knot, lead.knots[0]
    memset(beat, 0, sizeof(Beat))
    beat.knot.mark = mark
    read_qrs(trace, beat, levels)
    read_bins(trace, beat)
    compare(model, lead, beat, min(peers, <int64_t>KNOT_BEATS), unrest, likeness)
    judge_knot(trace, beat, before, lead.chained, find_knot(trace, beat, levels, peers, likeness), unrest)
    if lead.chained >= 2:
        measure_bend(model, &beat.knot, before)
