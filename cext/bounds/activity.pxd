# What all the leads of a pack of beats show together, and where that ends.

from libc.math cimport expf

from bounds.slopes cimport average
from bounds.tile cimport OWN, STRETCHES, Span, Tile, sort_means, span_of, square, within
from constants.bounds cimport (
    BAR, BAR_RISE, BEND, CAUTION, CORE_ACTIVITY, FULL_COMPANY, J_RULE, LEAST_SHARPNESS, LEAST_SLOPE,
    LEAST_WEIGHT, LONE_SHARE, MARK, MOST_ACTIVITY, NEAR_BEST, NEAR_FIRST, NEAR_STOP, NEIGHBOURS, NOISE_DISCOUNT,
    NOISE_GAIN, ONSET_RULE, POINTS, QUIET_STRETCHES, RAMP_SHARE, STRETCH, SURE_TRUST,
)
from simd.pack cimport (
    PACK, WIDEST_PACK, pabs, pack, pfma, pload, pmax, pmin, pset, psqrt, pstore, pwhere_less,
)


cdef struct Lead:  # one lead's part in each beat
    float[OWN] weight
    float[OWN] trust
    float[OWN] steepest
    float[OWN] tallest_step


cdef struct Activity:  # weighted sums over the leads
    pack[POINTS] slope
    pack[POINTS] bend
    pack[POINTS] weights  # in use only once a lead lacks a point
    pack weight           # until then, that of every point
    bint ragged


cdef struct Ends:  # on one side of each beat's mark
    float[WIDEST_PACK] points
    float[WIDEST_PACK] spread


cdef inline pack weigh(
    const Tile* tile, Py_ssize_t c, const pack* slopes, pack company, const Span* recorded, Lead* lead
) noexcept nogil:
    """Judge the lead in each beat, and return the inverse of its unit of activity."""
    cdef pack[STRETCHES] means
    cdef pack zero = pset(0), steepest = zero, net = zero, path = zero, energy = zero, bends = zero
    cdef pack noise = zero, total, top, trust, faintest, support
    cdef int stretch, point, k
    for stretch in range(STRETCHES):
        total = zero
        for k in range(STRETCH):
            total = total + square(slopes[STRETCH * stretch + k + 1] - slopes[STRETCH * stretch + k - 1])
        means[stretch] = total
    for stretch in range(NEAR_FIRST // STRETCH, NEAR_STOP // STRETCH):
        bends = bends + means[stretch]
    for point in range(NEAR_FIRST, NEAR_STOP):
        steepest = pmax(pabs(slopes[point]), steepest)
        net = net + slopes[point]
        path = path + pabs(slopes[point])
        energy = energy + square(slopes[point])
    sort_means(means, recorded)
    for k in range(QUIET_STRETCHES):
        noise = noise + means[k] * <float>(1.0 / QUIET_STRETCHES)
    top = square(steepest)
    trust = (<float>1 - square(net / path)) * (top / (top + <float>NOISE_DISCOUNT * noise))
    trust = trust * pmax(<float>1 - square(<float>LEAST_SHARPNESS * energy / bends), zero)
    faintest = <float>LEAST_SLOPE + <float>RAMP_SHARE * pabs(pload(&tile.wander[c + NEIGHBOURS]))
    trust = pwhere_less(faintest, steepest, pmax(trust, zero), zero)  # `pmax` turns NaN into 0
    support = <float>LONE_SHARE + pmin(company * <float>(1 / FULL_COMPANY), pset(1))
    pstore(&lead.trust[c], trust)
    pstore(&lead.weight[c], square(trust * support))
    pstore(&lead.steepest[c], steepest)
    pstore(&lead.tallest_step[c], pload(&tile.tallest_step[c + NEIGHBOURS]))
    return pwhere_less(zero, trust, pset(1) / (top + <float>NOISE_GAIN * noise), zero)


cdef inline void note_seen(Tile* tile, Py_ssize_t c, const Span* recorded, pack trust) noexcept nogil:
    cdef pack first = pload(&tile.seen_first[c]), stop = pload(&tile.seen_stop[c])
    cdef pack bar = pset(<float>SURE_TRUST)
    pstore(&tile.seen_first[c], pwhere_less(bar, trust, pmin(first, recorded.first), first))
    pstore(&tile.seen_stop[c], pwhere_less(bar, trust, pmax(stop, recorded.stop), stop))


cdef inline void add_lead(Tile* tile, Py_ssize_t c, bint is_first, Lead* lead, Activity* sums) noexcept nogil:
    cdef Span recorded = span_of(&tile.first[c + NEIGHBOURS], &tile.stop[c + NEIGHBOURS])
    cdef pack[POINTS + 2] averaged
    cdef pack* slopes = &averaged[1]
    cdef pack company = average(tile, c, averaged), per_unit = weigh(tile, c, slopes, company, &recorded, lead)
    cdef pack weight = pload(&lead.weight[c]), most = pset(<float>MOST_ACTIVITY), zero = pset(0)
    cdef pack own, slope, bend
    cdef int point
    note_seen(tile, c, &recorded, pload(&lead.trust[c]))
    if is_first:
        sums.weight = zero
        sums.ragged = False
    if recorded.cut or sums.ragged:
        for point in range(POINTS):
            own = within(&recorded, point, point, weight, 0)
            sums.weights[point] = own + (sums.weights[point] if sums.ragged else sums.weight)
        sums.ragged = True
    sums.weight = sums.weight + weight
    for point in range(POINTS):
        own = within(&recorded, point, point, weight, 0)
        slope = pmin(square(slopes[point]) * per_unit, most)
        bend = pmin(square(slopes[point + 1] - slopes[point - 1]) * per_unit, most)
        sums.slope[point] = pfma(own, slope, zero if is_first else sums.slope[point])
        sums.bend[point] = pfma(own, bend, zero if is_first else sums.bend[point])


cdef inline pack combine(const Activity* sums, const Span* own, pack* active) noexcept nogil:
    """Write the leads' mean activity at each beat's own points, and return the complex's centre."""
    cdef pack mass = pset(<float>LEAST_WEIGHT), moment = pset(0), slope, bend, both, core, kept
    cdef pack share = pset(1) / (sums.weight + <float>LEAST_WEIGHT)
    cdef float place, taper
    cdef int point
    for point in range(POINTS):
        place = point - MARK
        taper = max(<float>1 - place * place * <float>(1.0 / (MARK * MARK)), <float>0)
        if sums.ragged:
            share = pset(1) / (sums.weights[point] + <float>LEAST_WEIGHT)
        kept = within(own, point, point, share, 0)
        slope = sums.slope[point] * kept
        bend = sums.bend[point] * kept
        active[point] = pfma(pset(<float>(J_RULE[BEND] if point > MARK else ONSET_RULE[BEND])), bend, slope)
        both = slope + bend
        core = square(taper * both / (both + <float>CORE_ACTIVITY))
        mass = mass + core
        moment = pfma(core, pset(place), moment)
    return moment / mass


cdef inline void find_end(
    const pack* active, int side, const double* rule, pack bar, Ends* ends
) noexcept nogil:
    """The ends on one side of the marks. `active` points at the marks, where `bar` scales the rule's."""
    cdef pack[POINTS] gains
    cdef pack zero = pset(0), gain = zero, best = zero, mass = zero, moment = zero, second = zero, here, share
    cdef int count = POINTS - MARK if side > 0 else MARK + 1, away
    cdef float caution = rule[CAUTION], growth = expf(BAR_RISE)
    bar = bar * <float>rule[BAR]
    gains[0] = zero
    for away in range(1, count):
        bar = bar * growth
        here = active[side * away]
        gain = gain + (here - bar) / (caution * here + bar)
        gains[away] = gain
        best = pmax(gain, best)
    best = best - <float>NEAR_BEST
    for away in range(count):
        share = square(pmax(gains[away] - best, zero))
        mass = mass + share
        share = share * <float>away
        moment = moment + share
        second = second + share * <float>away
    moment = moment / mass
    pstore(ends.points, moment)
    pstore(ends.spread, psqrt(pmax(second / mass - square(moment), zero)))


cdef inline void find_ends(
    const Tile* tile, Py_ssize_t c, const Activity* sums, Ends* before, Ends* after
) noexcept nogil:
    cdef Span own = span_of(&tile.own_first[c], &tile.own_stop[c])
    cdef pack[POINTS] active
    cdef float[WIDEST_PACK] rise  # of the bar, from the complex's centre back to its mark
    cdef int k
    pstore(rise, combine(sums, &own, active) * <float>BAR_RISE)
    for k in range(PACK):
        rise[k] = expf(rise[k])
    find_end(&active[MARK], -1, ONSET_RULE, pload(rise), before)
    find_end(&active[MARK], 1, J_RULE, pset(1) / pload(rise), after)
