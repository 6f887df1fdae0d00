# Each beat's PQ knot, and the variance that says how far it is from being on the isoelectric line.

from constants.template cimport (
    BINS_BEFORE, COMPANY, FADE, FAINTEST, HOLD, KNOT_PEERS, MOST_WIDENING, PEERS, QRS_BEGUN, QRS_RISE,
    SLOWEST, SURE, WHOLE_QRS, WIDENING_UNREST, WITHIN_QRS,
)
from simd.pack cimport PACK, pabs, pack, pless, pload, pmax, pmin, pset, psqrt, pstore, pwhere_less
from template.layout cimport (
    KNOT_ROWS, PQ_PLACES, SLOPES, Beats, Group, band_at, group_of, ramp, square, unit_clip,
)
from template.rows cimport SLOPE_ROWS
from template.tuning cimport Tuning, Weights


cdef inline pack square_mean_slopes(const Beats* beats, Py_ssize_t k, pack* squares) noexcept nogil:
    """The squared slopes of each beat averaged with its closest peers. Returns their sum."""
    cdef const pack* likeness = group_of(beats, k).likeness + PEERS
    cdef pack count = pset(1), total = pset(FAINTEST), slope
    cdef const float* slopes
    cdef Py_ssize_t i, lag
    for lag in range(1, KNOT_PEERS + 1):
        count += likeness[lag] + likeness[-lag]
    cdef pack share = 1 / count
    for i in range(SLOPES):
        slopes = band_at(beats, SLOPE_ROWS + i, k)
        slope = pload(slopes)
        for lag in range(1, KNOT_PEERS + 1):
            slope += likeness[lag] * pload(slopes + lag)
            slope += likeness[-lag] * pload(slopes - lag)
        squares[i] = square(slope * share)
        total += squares[i]
    return total


cdef inline void place_knots(const Beats* beats, Py_ssize_t k, const Tuning* tuning) noexcept nogil:
    """A weighted mean of the places that are flat, usual and before the QRS."""
    cdef Group* group = group_of(beats, k)
    cdef const pack* heights = group.roughness
    cdef pack squares[SLOPES]
    cdef pack scale = 1 / square_mean_slopes(beats, k, squares), per_begun = scale * <float>(1 / QRS_BEGUN)
    cdef pack passed = pset(0), weights = passed, times = passed, levels = passed, steeps = passed
    cdef pack steep, weight
    cdef Py_ssize_t i
    for i in range(PQ_PLACES):
        steep = squares[i] + squares[i + 1] + squares[i + 2]
        passed += tuning.of_qrs[i] * squares[i]
        weight = tuning.prior[i] * pmax(1 - square(passed * per_begun), pset(WITHIN_QRS))
        weight = square(square(weight / (steep * scale + tuning.weights.flat)))
        weights += weight
        times += weight * tuning.time[i]
        levels += weight * heights[i]
        steeps += weight * steep
    scale = 1 / weights
    group.knot = times * scale
    group.level = levels * scale
    group.steep = steeps * scale


cdef inline pack of_last_beat(const Beats* beats, const float* row, Py_ssize_t k) noexcept nogil:
    """The first beat of a stretch stands in for the one before it."""
    return pwhere_less(pset(0), pload(beats.follows + k), pload(row + k - 1), pload(row + k))


cdef inline pack since_t_wave(const Beats* beats, Py_ssize_t k, const Weights* w) noexcept nogil:
    """From the end of the last T wave to the knot. The slowest interval nearby sets that wave's length."""
    cdef pack before = pload(beats.before + k)
    cdef pack usual = pmax(pmax(of_last_beat(beats, beats.before, k), before), pload(beats.after + k))
    cdef pack ends = w.recovery * psqrt(pmin(usual, pset(SLOWEST)))
    ends += w.widening * of_last_beat(beats, beats.spread, k)
    return before + group_of(beats, k).knot - (ends - w.head_start)


cdef inline pack oddness(const Beats* beats, Py_ssize_t k) noexcept nogil:
    return pmax(1 - pload(beats.company + k) * <float>(1 / COMPANY), pset(0))


cdef inline pack sureness(const Beats* beats, Py_ssize_t k) noexcept nogil:
    return pmin(pload(beats.trust + k) * <float>(1 / SURE), pset(1))


cdef inline void judge_knots(Beats* beats, Py_ssize_t k, const Weights* w) noexcept nogil:
    """Find each knot's bias and trust, and widen it among atrial waves."""
    cdef Group* group = group_of(beats, k)
    cdef pack energy = pload(beats.energy + k), unrest = pload(beats.unrest + k)
    cdef pack shift = pload(beats.shift + k), elapsed = pload(beats.elapsed + k) + shift
    cdef pack clear = since_t_wave(beats, k, w), activity = pset(0)
    cdef Py_ssize_t i
    for i in range(4):
        activity += square(group.bins[i] - group.level)
    group.bias = (group.steep + <float>0.25 * w.activity * activity) * (
        w.overlap_bias * square(pmin(clear, pset(0))) + w.width_bias * square(square(pload(beats.spread + k)))
        + w.odd_bias * pload(beats.linked + k) * oddness(beats, k - 1)
    )
    cdef pack inside = unit_clip(5 * (elapsed + group.knot)) * ramp(elapsed, WHOLE_QRS, WHOLE_QRS + QRS_RISE)
    pstore(beats.trust + k, pload(beats.trust + k) * inside * square(energy / (energy + group.bias)))
    cdef pack wider = <float>MOST_WIDENING * unrest / (unrest + <float>WIDENING_UNREST * energy)
    wider *= unit_clip(clear) * pmin(pmin(group.owned[1], group.owned[2]), group.owned[3])
    group.level += wider * ((group.bins[1] + group.bins[2] + group.bins[3]) * <float>(1.0 / 3) - group.level)
    group.knot += wider * (<float>(0.5 * (2.5 - BINS_BEFORE)) - group.knot)
    group.knot = pmin(group.knot, pload(beats.remaining + k) - shift)


cdef inline pack knot_place(const Group* group) noexcept nogil:
    """The knot's time since the start of the cell of `group.row`."""
    return group.place + <float>(0.5 * BINS_BEFORE - 0.25) + group.knot


cdef inline void weigh_coefficients(Group* group) noexcept nogil:
    cdef pack place = knot_place(group), away
    cdef Py_ssize_t j
    for j in range(KNOT_ROWS):
        away = pabs(place - <float>(j - 0.5))
        group.at_knot[j] = 0.5 * square(pmax(1.5 - away, pset(0))) - 1.5 * square(pmax(0.5 - away, pset(0)))


cdef inline void find_knots(Beats* beats, Py_ssize_t k, const Tuning* tuning) noexcept nogil:
    place_knots(beats, k, tuning)
    judge_knots(beats, k, &tuning.weights)
    weigh_coefficients(group_of(beats, k))


cdef inline void find_typical(Beats* beats, const Weights* w) noexcept nogil:
    cdef pack doubts, company
    cdef Py_ssize_t group, k
    for group in range(beats.count // PACK):
        k = group * PACK
        doubts = 1 - pload(beats.trust + k) + pload(beats.linked + k + 1) * (1 - pload(beats.trust + k + 1))
        company = pload(beats.company + k)
        pstore(beats.typical + k, company / ((company + <float>COMPANY) * (1 + w.doubt * doubts)))


cdef inline void measure_drift(Beats* beats) noexcept nogil:
    """Fill `adrift` from the time to the nearest sure knot, found forwards and then backwards."""
    cdef float* distance = beats.adrift
    cdef Py_ssize_t group, k
    for group in range(beats.count // PACK):
        pstore(distance + group * PACK, <float>(HOLD + FADE) * (1 - sureness(beats, group * PACK)))
        if pless(pset(0), pload(distance + group * PACK)):
            for k in range(group * PACK, (group + 1) * PACK):
                distance[k] = min(distance[k], distance[k - 1] + beats.gap[k])
    for group in range(beats.count // PACK - 1, -1, -1):
        if pless(pset(0), pload(distance + group * PACK)):
            for k in range((group + 1) * PACK - 1, group * PACK - 1, -1):
                distance[k] = min(distance[k], distance[k + 1] + beats.gap[k + 1])
    for group in range(beats.count // PACK):
        pstore(distance + group * PACK, ramp(pload(distance + group * PACK), HOLD, HOLD + FADE))
