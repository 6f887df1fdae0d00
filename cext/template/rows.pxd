# The one pass over the samples: each beat becomes a few short rows, aligned on its QRS centre.
#
# Every row is made of differences of one running sum, read between samples, so its bins can
# lie anywhere at any sampling rate.

from libc.stdint cimport uint8_t
from libc.string cimport memchr

from constants.template cimport (
    APART, BINS, BINS_BEFORE, CENTRING, FAINTEST, LARGEST_SHIFT, LEAST_SPREAD, LOUDEST, NEXT_TO, P_SHARE,
    RAMP_ENERGY, ST_BIN, ST_BINS,
)
from simd.pack cimport PACK, pack, pless, pload, pmax, pmin, pset, psqrt, pstore, pwhere_less
from template.layout cimport (
    FEATURES, PQ_PLACES, SLOPES, Beats, Group, Mark, Work, band_at, group_of, lane_of, ramp, square, within,
)
from template.marks cimport sample_at
from template.task cimport Task
from template.tuning cimport FINE_EDGES, Edge, Taper, Tuning
from template.windows cimport sum_before, sum_windows


cdef enum:  # rows of the band
    FEATURE_ROWS = 0
    SLOPE_ROWS = FEATURES
    FIRST_FREE_ROW = FEATURES + SLOPES


cdef inline pack slope_at(const pack* sums, Py_ssize_t lag) noexcept nogil:
    return sums[-lag] + sums[lag] - 2 * sums[0]


cdef inline pack centre_of_slopes(
    const pack* sums, const Taper* taper, pack gain, float* spread
) noexcept nogil:
    """Cells from the mark to the centre of the squared slopes around it."""
    cdef const float* weights
    cdef const pack* middle = sums + taper.half + taper.lag
    cdef Py_ssize_t i
    cdef pack early, late
    cdef pack slopes = pset(0), squares = slopes, slopes_1 = slopes, squares_1 = slopes  # moments 0 and 1
    cdef pack slopes_2 = slopes, squares_2 = slopes
    for i in range(taper.half):
        weights = taper.weights + 3 * i
        early = gain * slope_at(middle - 1 - i, taper.lag)
        late = gain * slope_at(middle + i, taper.lag)
        slopes += weights[0] * (late + early)
        slopes_1 += weights[1] * (late - early)
        slopes_2 += weights[2] * (late + early)
        squares += weights[0] * (late * late + early * early)
        squares_1 += weights[1] * ((late + early) * (late - early))
        squares_2 += weights[2] * (late * late + early * early)
    # The mean slope is wander: take it out of every sum.
    cdef pack mean = slopes / pset(taper.total)
    cdef pack per_energy = 1 / (<float>(1 + RAMP_ENERGY) * squares - mean * slopes + <float>FAINTEST)
    cdef pack centre = (squares_1 - 2 * mean * slopes_1) * per_energy
    cdef pack variance = (squares_2 - 2 * mean * slopes_2 + mean * mean * taper.moment) * per_energy
    variance = pmin(pmax(variance - centre * centre, pset(0)), pset(CENTRING * CENTRING))
    pstore(spread, psqrt(variance + <float>LEAST_SPREAD))
    return within(centre, LARGEST_SHIFT)


cdef inline void centre_beats(Work* work, Py_ssize_t k, const Tuning* tuning) noexcept nogil:
    cdef Beats* beats = &work.beats
    cdef Group* group = group_of(beats, k)
    cdef const Mark* marks = beats.marks + k
    cdef Py_ssize_t firsts[PACK]
    cdef Py_ssize_t lane, reach = tuning.taper.half + tuning.taper.lag
    for lane in range(PACK):
        group.origin[lane] = sample_at(marks[lane].stretch.task.x, marks[lane].sample - tuning.width)
        lane_of(&group.gain, lane)[0] = <float>marks[lane].stretch.gain
        firsts[lane] = marks[lane].sample + 1 - reach
    sum_windows(work, tuning.width, marks, firsts, group.origin, 2 * reach, False)
    pstore(beats.shift + k, centre_of_slopes(work.sums, &tuning.taper, group.gain, beats.spread + k))


cdef inline void link_beats(Beats* beats, Py_ssize_t k) noexcept nogil:
    cdef pack before = pload(beats.before + k), follows = pload(beats.follows + k)
    cdef pack gap = before + (pload(beats.shift + k) - pload(beats.shift + k - 1))
    pstore(beats.linked + k, follows * ramp(before, APART, NEXT_TO))
    pstore(beats.gap + k, pwhere_less(pset(0), follows, gap, pset(LOUDEST)))


cdef inline void own_bins(const Beats* beats, Py_ssize_t k, Group* group) noexcept nogil:
    """A beat runs from before its P wave to before the next. A bin that crosses an end is nobody's."""
    cdef pack after = pload(beats.after + k), shift = pload(beats.shift + k), most = pset(0.5 * BINS_BEFORE)
    cdef pack since = -pmin(<float>P_SHARE * pload(beats.before + k), most)
    cdef pack until = after - pmin(<float>P_SHARE * after, most), edge = pset(-BINS_BEFORE)
    since = 2 * pmax(since, 0.5 - (pload(beats.elapsed + k) + shift))
    until = 2 * pmin(until, pload(beats.remaining + k) - shift - 0.5)
    cdef Py_ssize_t i, used = ST_BIN + ST_BINS
    for i in range(BINS):
        group.owned[i] = pmax(pmin(until - edge, pset(1)) - pmax(since - edge, pset(0)), pset(0))
        used += i >= ST_BIN + ST_BINS and pless(edge, until) != 0
        edge += 1
    group.used = used


cdef inline void discount_gaps(
    const Task* task, double first, Py_ssize_t width, Group* group, Py_ssize_t lane, float* trust
) noexcept nogil:
    """Samples that were filled in say nothing about a beat or its PQ level. Its bins begin at `first`."""
    cdef Py_ssize_t at = max(<Py_ssize_t>first, 0), i
    cdef Py_ssize_t stop = min(<Py_ssize_t>first + BINS * width // 2 + 2, task.x.n)
    cdef const uint8_t* found = <const uint8_t*>memchr(task.bridged + at, 1, stop - at)
    cdef double filled[BINS]
    cdef double begins
    if not found:
        return
    for i in range(BINS):
        filled[i] = 0
    while found:
        at = found - task.bridged
        begins = 2 * (at - first) / width
        while at < stop and task.bridged[at]:
            at += 1
        for i in range(BINS):
            filled[i] += max(min(2 * (at - first) / width - i, 1.0) - max(begins - i, 0.0), 0.0)
        found = <const uint8_t*>memchr(task.bridged + at, 1, stop - at)
    for i in range(BINS):
        lane_of(group.owned + i, lane)[0] *= <float>(1 - filled[i])
    trust[0] = <float>(1 - filled[BINS_BEFORE - 2])


cdef inline pack align_beats(Work* work, Py_ssize_t k, Py_ssize_t width) noexcept nogil:
    """Sum the samples from the one in which each beat's bins begin, and return where in it they do."""
    cdef Beats* beats = &work.beats
    cdef Group* group = group_of(beats, k)
    cdef const Mark* marks = beats.marks + k
    cdef Py_ssize_t firsts[PACK]
    cdef float fractions[PACK]
    cdef Py_ssize_t lane, i, whole, cell, sample
    cdef double first, place, per_width = 1.0 / width
    pstore(beats.trust + k, pset(1))
    for lane in range(PACK):
        # Times are counted from 4 cells before the mark, where they are positive.
        first = 0.5 + (<double>beats.shift[k + lane] + (4 - 0.5 * BINS_BEFORE)) * width
        whole = <Py_ssize_t>first
        firsts[lane], fractions[lane] = marks[lane].sample - 4 * width + whole, <float>(first - whole)
        sample = marks[lane].sample + marks[lane].stretch.phase
        cell = <Py_ssize_t>((sample + 0.5) * per_width)
        place = (sample - cell * width + first) * per_width + 0.25
        group.row[lane] = marks[lane].stretch.row + cell - 4 + <Py_ssize_t>place
        lane_of(&group.place, lane)[0] = <float>(place - <Py_ssize_t>place)
        if marks[lane].stretch.task.bridged:
            first = firsts[lane] + <double>fractions[lane]
            discount_gaps(marks[lane].stretch.task, first, width, group, lane, beats.trust + k + lane)
    group.whole = 0
    for i in range(BINS):
        group.whole |= <unsigned>(pless(group.owned[i], pset(1)) == 0) << i
    sum_windows(work, width, marks, firsts, group.origin, group.used * width // 2 + 2, True)
    return pload(fractions)


cdef inline void take_bins(const pack* sums, pack fraction, Py_ssize_t width, Group* group) noexcept nogil:
    cdef pack scale = group.gain * <float>(2.0 / width), last = sum_before(sums, Edge(0, 0), fraction), edge
    cdef Py_ssize_t i, halves
    for i in range(group.used):
        halves = (i + 1) * width
        edge = sum_before(sums, Edge(halves >> 1, <float>0.5 * (halves & 1)), fraction)
        group.bins[i] = within(scale * (edge - last), LOUDEST)
        last = edge
    for i in range(group.used, BINS):
        group.bins[i] = pset(0)


cdef inline void describe_qrs(
    const pack* sums, pack fraction, const Tuning* tuning, Beats* beats, Py_ssize_t k
) noexcept nogil:
    """From means over a fifth of a cell, which cancel mains hum: slopes, PQ levels and features."""
    cdef Group* group = group_of(beats, k)
    cdef pack edges[FINE_EDGES]
    cdef pack means[FINE_EDGES - 2]
    cdef pack scale = group.gain * <float>(5.0 / tuning.width), drift, feature, energy
    cdef Py_ssize_t i
    for i in range(FINE_EDGES):
        edges[i] = sum_before(sums, tuning.fine_edges[i], fraction)
    for i in range(FINE_EDGES - 2):
        means[i] = within(scale * (edges[i + 2] - edges[i]), LOUDEST)
    for i in range(SLOPES):
        pstore(band_at(beats, SLOPE_ROWS + i, k), means[i + 1] - means[i])
    for i in range(PQ_PLACES):
        group.roughness[i] = means[i + 1]
    # The features are slopes across the QRS less their mean, which is wander.
    drift = (means[11 + 2 * FEATURES] - means[11]) * <float>(1.0 / FEATURES)
    energy = <float>RAMP_ENERGY * square(drift) + <float>FAINTEST
    for i in range(FEATURES):
        feature = means[13 + 2 * i] - means[11 + 2 * i] - drift
        energy += square(feature)
        pstore(band_at(beats, FEATURE_ROWS + i, k), feature)
    pstore(beats.energy + k, energy)


cdef inline void read_beats(Work* work, Py_ssize_t k, const Tuning* tuning) noexcept nogil:
    """Read the group that begins with beat k."""
    cdef Group* group = group_of(&work.beats, k)
    centre_beats(work, k, tuning)
    own_bins(&work.beats, k, group)
    cdef pack fraction = align_beats(work, k, tuning.width)
    link_beats(&work.beats, k)
    describe_qrs(work.sums, fraction, tuning, &work.beats, k)
    take_bins(work.sums, fraction, tuning.width, group)
