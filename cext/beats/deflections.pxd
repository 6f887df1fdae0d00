# From a beat's hump in the envelope to its two most prominent deflections, with a beat in each lane.

from libc.float cimport FLT_MIN
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

from beats.lanes cimport gather_four, packs_in
from beats.types cimport (
    MOST_PROMINENCE_TAPS, Beat, Filters, Leads, Scales, best_lead, frame_of, larger, span_at,
)
from constants.detector cimport (
    EARLY_FAVOUR, FAR_PENALTY, HUMP_FLOOR, HUMP_OFFSET, LATE_PENALTY, MARKING_SHARE, MEAN_SHARE,
    MOST_SEARCH_BINS, NOISE_WEIGHT,
)
from simd.pack cimport PACK, WIDEST_PACK, pabs, pack, pfma, pif_less, pmax, pmin, pset, pstore, ptag
from simd.prefetch cimport prefetch

cdef enum:
    MOST_PLACES = 2 * MOST_SEARCH_BINS + 1
    MOST_LEVELS = MOST_PLACES + 2 * MOST_PROMINENCE_TAPS + 8  # with those beside them, in whole fours
    MOST_HUMP = 20  # frames, in whole fours


cdef struct Levels:  # of the bins around a pack of beats, from a level of zero in the first
    pack[MOST_LEVELS] own
    pack[MOST_LEVELS] summed  # of those up to each


cdef inline float marking_bar(const Leads* leads, Py_ssize_t frame) noexcept nogil:
    cdef Py_ssize_t lead
    cdef float total = 0, best = 0, weight
    for lead in range(leads.count):
        weight = leads.weights[lead * leads.stride + frame]
        total, best = total + weight, larger(best, weight)
    return larger(<float>MARKING_SHARE * best, <float>MEAN_SHARE * total / leads.count)


cdef inline Py_ssize_t marking_lead(const Leads* leads, Py_ssize_t frame, Py_ssize_t away) noexcept nogil:
    """The first lead not much worse than the rest, here and `away` to either side; or else the best."""
    if leads.count == 1:
        return 0
    cdef float here = larger(marking_bar(leads, frame), NOISE_WEIGHT)
    cdef float before = marking_bar(leads, frame - away), after = marking_bar(leads, frame + away)
    cdef const float* weight
    cdef Py_ssize_t lead
    for lead in range(leads.count):
        weight = leads.weights + lead * leads.stride + frame
        if weight[0] > here and weight[-away] >= before and weight[away] >= after:
            return lead
    return best_lead(leads, frame)


cdef inline pack centroids(const float** tops, Py_ssize_t half) noexcept nogil:
    """The middles of the humps around `tops`, which stay put when a top moves between two crests."""
    cdef pack[MOST_HUMP] hump
    cdef Py_ssize_t k
    for k in range(0, 2 * half + 1, 4):
        gather_four(tops, k - half, &hump[k])
    cdef pack floor = <float>HUMP_FLOOR * hump[half], mass = hump[half] - floor
    cdef pack moment = pset(0), lever = pset(0), before, after
    for k in range(1, half + 1):
        lever += pset(1)
        before, after = pmax(hump[half - k], floor) - floor, pmax(hump[half + k], floor) - floor
        mass += before + after
        moment = pfma(lever, after - before, moment)
    return moment / mass


cdef inline void place(
    Beat* beats, Py_ssize_t count, const float* height, const Leads* leads, bint in_best, const Scales* scales
) noexcept nogil:
    """Choose the run and the bin around which to look for the peak of each of up to a pack of beats."""
    cdef (const float*)[WIDEST_PACK] tops
    cdef float[WIDEST_PACK] shifts
    cdef Py_ssize_t k, frame, lead, line
    for k in range(PACK):
        tops[k] = height + frame_of(beats[min(k, count - 1)].time)
    pstore(shifts, centroids(tops, scales.hump_frames) + <float>HUMP_OFFSET)
    for k in range(count):
        frame = tops[k] - height
        lead = best_lead(leads, frame) if in_best else marking_lead(leads, frame, scales.steady_frames)
        beats[k].span = span_at(leads, lead, frame)
        beats[k].centre = <Py_ssize_t>((frame + <double>shifts[k]) * scales.frame_bins)
        for line in range(-24, 40, 16):
            prefetch(<uintptr_t>(beats[k].span.slopes + beats[k].centre + line))


cdef inline void sum_slopes(const float** slopes, Py_ssize_t count, Levels* levels) noexcept nogil:
    """The levels of `count` bins or a few more. `slopes` start with those into the second."""
    cdef pack[4] four
    cdef pack level = pset(0), summed = level
    cdef Py_ssize_t first, k
    levels.own[0] = levels.summed[0] = level
    for first in range(0, count - 1, 4):
        gather_four(slopes, first, &four[0])
        for k in range(4):
            level += four[k]
            summed += level
            levels.own[first + k + 1], levels.summed[first + k + 1] = level, summed


cdef inline void prominences(
    const Levels* levels, Py_ssize_t count, const Filters* filters, pack* rises
) noexcept nogil:
    """How far each of `count` bins, after those that the filter looks back on, lies above the bins around it.

    The filter's weights on slopes fall evenly after the first, so those on levels are equal but for five.
    """
    cdef Py_ssize_t k, taps = filters.prominence_taps
    cdef const float* w = &filters.prominence[0]
    cdef const pack* own = &levels.own[taps]
    cdef const pack* summed = &levels.summed[taps]
    cdef float fall = w[2] - w[1]
    cdef pack even = pset(fall), middle = pset(2 * w[0] - fall), beside = pset(w[1] - w[0] - fall)
    cdef pack outer = pset(-w[taps - 1]), rise
    for k in range(count):
        rise = pfma(beside, own[k - 1] + own[k + 1], middle * own[k])
        rise = pfma(outer, own[k - taps] + own[k + taps], rise)
        rises[k] = pfma(even, summed[k + taps - 1] - summed[k - taps], rise)


cdef inline float favour_at(Py_ssize_t bins, Py_ssize_t reach) noexcept nogil:
    """What a deflection counts for, so many bins after the middle of its hump."""
    cdef float off = <float>bins / reach
    return <float>1 - off * (<float>LATE_PENALTY + <float>FAR_PENALTY * off)


cdef inline void two_best(
    const pack* rises, const pack* favours, int count, float* top, float* second
) noexcept nogil:
    """The keys of the two best turning points among `count` places: their scores, tagged with those."""
    cdef pack zero = pset(0), step = rises[0] - (rises - 1)[0], next_step, score, best = zero, rival = zero
    cdef int k
    for k in range(count):
        next_step = rises[k + 1] - rises[k]
        score = pif_less(zero, rises[k] * step, ptag(pabs(rises[k]) * favours[k], k))
        score = pif_less(rises[k] * next_step, pset(FLT_MIN), score)
        rival, best = pmax(rival, pmin(best, score)), pmax(best, score)
        step = next_step
    pstore(top, best)
    pstore(second, rival)


cdef inline int place_of(float key) noexcept nogil:
    cdef int bits
    memcpy(&bits, &key, sizeof(bits))
    return bits & 31


cdef inline float lane_of(const pack* a, Py_ssize_t lane) noexcept nogil:
    cdef float value
    memcpy(&value, <const char*>a + lane * sizeof(float), sizeof(value))
    return value


cdef inline void record(
    Beat* beat, float top, float second, Py_ssize_t first, const pack* rises, Py_ssize_t lane
) noexcept nogil:
    """Note a beat's two deflections in order of time. With no rival, the best counts as the earlier."""
    cdef float[2] keys
    cdef bint swap = (second > FLT_MIN) & (place_of(second) < place_of(top))
    cdef int k
    keys[swap], keys[not swap] = top, second
    for k in range(2):
        beat.bins[k] = first + place_of(keys[k])
        beat.sizes[k] = lane_of(&rises[place_of(keys[k])], lane) if keys[k] > FLT_MIN else <float>0
    beat.balance = (keys[0] - keys[1]) / larger(top + second, 1e-30) + <float>EARLY_FAVOUR


cdef inline void weigh(
    Beat* beats, Py_ssize_t count, const pack* favours, const Scales* scales, const Filters* filters
) noexcept nogil:
    """Find the two deflections of each of up to a pack of beats that have been placed."""
    cdef Py_ssize_t reach = scales.search_bins, taps = filters.prominence_taps, places = 2 * reach + 1, k, j
    cdef Py_ssize_t first, stop
    cdef (const float*)[WIDEST_PACK] slopes
    cdef Py_ssize_t[WIDEST_PACK] firsts
    cdef float[WIDEST_PACK] top, second
    cdef float favour
    cdef const Beat* beat
    cdef Levels levels
    cdef pack[MOST_PLACES + 2] rises
    cdef pack[MOST_PLACES] own_favours
    for k in range(PACK):
        beat = &beats[min(k, count - 1)]
        first = firsts[k] = max(beat.centre - reach, beat.span.first_bin + 1)
        stop = min(beat.centre + reach + 1, beat.span.stop_bin - 1)
        slopes[k] = beat.span.slopes + first - taps
        if stop - first < places:  # an end of the span cuts the search short
            if favours != &own_favours[0]:
                favours = <pack*>memcpy(own_favours, favours, sizeof(own_favours))
            for j in range(places):
                favour = favour_at(first + j - beat.centre, reach) if first + j < stop else 0
                memcpy(<char*>&own_favours[j] + k * sizeof(float), &favour, sizeof(favour))
    sum_slopes(slopes, places + 2 + 2 * taps, &levels)
    prominences(&levels, places + 2, filters, &rises[0])
    two_best(&rises[1], favours, <int>places, top, second)
    for k in range(count):
        record(&beats[k], top[k], second[k], firsts[k], &rises[1], k)


cdef inline void measure(
    Beat* beats, Py_ssize_t count, const float* height, const Leads* leads, bint in_best,
    const Scales* scales, const Filters* filters,
) noexcept nogil:
    """Find each beat's two most prominent deflections, in its marking lead or `in_best` lead."""
    cdef pack[MOST_PLACES] favours
    cdef Py_ssize_t p, first
    for p in range(MOST_PLACES):
        favours[p] = pset(favour_at(p - scales.search_bins, scales.search_bins))
    for p in range(packs_in(count) + 1):  # a pack's slopes are fetched while the last is weighed
        first = p * PACK
        if first < count:
            place(beats + first, min(count - first, PACK), height, leads, in_best, scales)
        if p:
            weigh(beats + first - PACK, min(count - first + PACK, PACK), &favours[0], scales, filters)
