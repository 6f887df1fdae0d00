# What a beat says of the baseline: its knot, and its bins less its template, each with an honest variance.

from constants.live cimport FEW_NOISY_BINS, LIGHTEST_KNOT, SMALLEST
from constants.template cimport (
    BINS, BINS_BEFORE, FEW_BINS, FEW_RESIDUALS, IN_QRS, NOISE_FLOOR, P_SHARE, QRS_TO_T, SHOWS_NOISE,
)
from live.knots cimport sureness
from live.rows cimport blank_ends, flanked, limited, pcount, ptable, second_difference
from live.spline cimport observe, observe_row, sums_of
from live.state cimport Beat, Lead, Model, Row, Weights, clip
from simd.pack cimport PACK, pack, pfma, pload, pmax, pmin, pset, pstore, psum
from simd.vec cimport vload_f64


cdef struct Earlier:  # what the beat before showed of the wander
    double left, counted, doubt


cdef inline double p_wave_lead(double interval) noexcept nogil:
    """How long before its centre a beat begins."""
    return min(0.5 * BINS_BEFORE, P_SHARE * interval)


cdef inline Py_ssize_t bins_before(double until) noexcept nogil:
    """How many begin before a time in cells from the centre, or at it."""
    return <Py_ssize_t>clip(2 * until + BINS_BEFORE + 1, 0, BINS)


cdef inline void find_owned(const Beat* beat, double until, Row* owned) noexcept nogil:
    """The share of each bin that was recorded and is the beat's, up to a time in cells from its centre."""
    cdef pack first = pset(-2 * p_wave_lead(beat.knot.interval)), last = pset(2 * until), edge, share
    cdef Py_ssize_t i
    blank_ends(owned)
    for i from 0 <= i < BINS by PACK:
        edge = pcount(i - BINS_BEFORE)
        share = pmax(pmin(last - edge, pset(1)) - pmax(first - edge, pset(0)), pset(0))
        pstore(owned.at + i, share * pload(beat.recorded + i))


cdef inline void expect_next(const Beat* beat, Row* owned) noexcept nogil:
    """Until the next beat is found, a bin that few peers lasted to see is likely to be that beat's."""
    cdef Py_ssize_t i
    for i from 0 <= i < BINS by PACK:
        pstore(owned.at + i, pload(owned.at + i) * pload(beat.usual + i) * pload(beat.usual + i))


cdef inline double find_precisions(
    const Weights* weights, const Beat* beat, const Row* residual, const Row* support, float* precisions
) noexcept nogil:
    """Fill in the noise over each bin's variance, and return the noise."""
    cdef Row rough
    cdef Py_ssize_t i
    cdef pack total = pset(0), count = total, misfit = total, value, share, variance
    blank_ends(&rough)
    for i from 0 <= i < BINS by PACK:
        share = flanked(support.at + i)
        value = second_difference(residual.at + i)
        value = share * value * value
        pstore(rough.at + i, value)
        misfit = pfma(value, ptable(IN_QRS + i), misfit)
        total = pfma(value, ptable(SHOWS_NOISE + i), total)
        count = pfma(share, ptable(SHOWS_NOISE + i), count)
    cdef double noise = (psum(total) + FEW_NOISY_BINS * beat.quiet) / (psum(count) + FEW_NOISY_BINS)
    noise += NOISE_FLOOR * beat.energy + SMALLEST
    misfit = pset(weights.misfit * psum(misfit))
    for i from 0 <= i < BINS by PACK:
        value = pload(rough.at + i) + pload(rough.at + i - 1) + pload(rough.at + i + 1)
        variance = pfma(pset(weights.surprise), value, pload(beat.variance + i))
        variance = pfma(misfit, ptable(QRS_TO_T + i), variance)
        pstore(precisions + i, pset(noise) / (variance + pset(noise)))
    return noise


cdef inline void measure_left(
    Beat* beat, const Row* residual, const Row* support, const float* precisions
) noexcept nogil:
    """The weighted squares of the residual about its line, which is taken out first lest floats lose them."""
    cdef Py_ssize_t i
    cdef pack count = pset(0), times = count, spread = count, levels = count, slopes = count, squares = count
    cdef pack weight, time, value
    for i from 0 <= i < BINS by PACK:
        weight = pload(support.at + i) * pload(precisions + i)
        time = pcount(i - BINS_BEFORE)
        count = count + weight
        times = pfma(weight, time, times)
        spread = pfma(weight, time * time, spread)
        levels = pfma(weight, pload(residual.at + i), levels)
        slopes = pfma(weight, time * pload(residual.at + i), slopes)
    beat.counted = psum(count)
    cdef double bins = beat.counted + FEW_BINS, middle = psum(times), width = psum(spread) + FEW_BINS
    cdef double inverse = 1 / (bins * width - middle * middle), total = psum(levels), moment = psum(slopes)
    cdef double level = (width * total - middle * moment) * inverse
    cdef double slope = (bins * moment - middle * total) * inverse
    for i from 0 <= i < BINS by PACK:
        value = pload(residual.at + i) - pfma(pset(slope), pcount(i - BINS_BEFORE), pset(level))
        squares = pfma(pload(support.at + i) * pload(precisions + i) * value, value, squares)
    beat.left = psum(squares) + FEW_BINS * (level * level + slope * slope)


cdef inline double find_wander(
    const Weights* weights, const Beat* beat, Earlier earlier, double noise
) noexcept nogil:
    """The variance of the wander under the beat, over the noise."""
    cdef double counted = beat.counted + weights.memory * earlier.counted + FEW_RESIDUALS
    cdef double per_noise = 1 / (noise * (1 + weights.doubt * (1 - beat.knot.trust + beat.knot.odd)))
    cdef double bends = weights.bend_wander * (beat.knot.doubt + earlier.doubt)
    cdef double left = (beat.left + weights.memory * earlier.left) * (weights.residual_wander / counted)
    return (left + bends) * per_noise + weights.least_wander


cdef inline void observe_beat(
    const Model* model, const Lead* lead, Beat* beat, const Row* owned, Earlier earlier, double* sums
) noexcept nogil:
    """Add the beat to the sums of the cells that are not settled."""
    cdef const Weights* weights = &model.weights
    cdef Row residual, support
    cdef float precisions[BINS]
    cdef Py_ssize_t i
    cdef pack value
    blank_ends(&residual)
    blank_ends(&support)
    for i from 0 <= i < BINS by PACK:
        value = pload(beat.bins + i) - pset(beat.knot.level - beat.origin) - pload(beat.template + i)
        pstore(residual.at + i, limited(value) * pload(beat.recorded + i))
        pstore(support.at + i, pload(owned.at + i) * pload(beat.support + i))
    cdef double noise = find_precisions(weights, beat, &residual, &support, precisions)
    measure_left(beat, &residual, &support, precisions)
    cdef double wander = find_wander(weights, beat, earlier, noise)
    for i from 0 <= i < BINS by PACK:
        value = pmin(pset(wander) * pload(precisions + i), pset(weights.heaviest))
        pstore(precisions + i, value * pload(support.at + i))

    cdef double level = beat.knot.level - lead.origin
    observe_row(sums_of(&lead.curve, sums, beat.footing.cell), beat, precisions, residual.at, level)
    cdef double firmness = min(weights.knot_weight * wander, weights.heaviest)
    firmness = firmness * beat.knot.trust * beat.knot.trust + LIGHTEST_KNOT * sureness(&beat.knot)
    sums = sums_of(&lead.curve, sums, beat.footing.knot_cell)
    observe(sums, vload_f64(beat.footing.products[2]), firmness, firmness * level)
