# What a beat says of the baseline: its knot, and its bins less its template, each with an honest variance.


from constants.live cimport FEW_NOISY_BINS, LIGHTEST_KNOT
from constants.template cimport (
    BINS, BINS_BEFORE, FEW_BINS, FEW_RESIDUALS, IN_QRS, NOISE_FLOOR, P_SHARE, QRS_TO_T, SHOWS_NOISE,
)
from live.peers cimport flanked, second_difference, sureness
from live.spline cimport observe, observe_row
from live.state cimport Beat, Lead, Model, Row, Weights
from simd.vec cimport vadd, vcount, vdiv, vec, vfma, vload_f64, vmax, vmin, vmul, vset, vstore_f64, vsub, vsum


cdef struct Earlier:  # what the beat before showed of the wander
    double left, counted, doubt


cdef inline double p_wave_lead(double interval) noexcept nogil:
    """How long before its centre a beat begins."""
    return min(0.5 * BINS_BEFORE, P_SHARE * interval)


cdef inline void blank_ends(Row* row) noexcept nogil:
    row.before[0] = row.after[0] = row.after[1] = 0


cdef inline vec vclip_unit(vec value) noexcept nogil:
    return vmin(vmax(value, vset(0)), vset(1))


cdef inline void own_bins(double since, double until, double* owned) noexcept nogil:
    """The share of each bin that lies between two times, in cells from the centre."""
    cdef Py_ssize_t i
    cdef vec edge, share
    for i in range(0, BINS, 8):
        edge = vcount(i - BINS_BEFORE)
        share = vsub(vclip_unit(vsub(vset(2 * until), edge)), vclip_unit(vsub(vset(2 * since), edge)))
        vstore_f64(owned + i, vmax(share, vset(0)))


cdef inline void find_owned(const Beat* beat, double until, Row* owned) noexcept nogil:
    """The share of each bin that was recorded and is the beat's, up to a time in cells from its centre."""
    cdef Py_ssize_t i
    blank_ends(owned)
    own_bins(-p_wave_lead(beat.knot.interval), until, owned.at)
    for i in range(0, BINS, 8):
        vstore_f64(owned.at + i, vmul(vload_f64(owned.at + i), vload_f64(beat.recorded.at + i)))


cdef inline void expect_next(const Beat* beat, Row* owned) noexcept nogil:
    """Until the next beat is found, a bin that few peers lasted to see is likely to be that beat's."""
    cdef Py_ssize_t i
    cdef vec usual
    for i in range(0, BINS, 8):
        usual = vload_f64(beat.usual.at + i)
        vstore_f64(owned.at + i, vmul(vload_f64(owned.at + i), vmul(usual, usual)))


cdef inline double find_precisions(
    const Weights* weights, const Beat* beat, const Row* residual, const Row* support, Row* precisions
) noexcept nogil:
    """Fill in the noise over each bin's variance, and return the noise."""
    cdef Row rough
    cdef Py_ssize_t i
    cdef vec total = vset(0), count = total, misfit = total, value, share, variance
    blank_ends(&rough)
    for i in range(0, BINS, 8):
        value, share = second_difference(residual.at + i), flanked(support.at + i)
        value = vmul(share, vmul(value, value))
        vstore_f64(rough.at + i, value)
        misfit = vfma(value, vload_f64(IN_QRS + i), misfit)
        total = vfma(value, vload_f64(SHOWS_NOISE + i), total)
        count = vfma(share, vload_f64(SHOWS_NOISE + i), count)
    cdef double noise = (vsum(total) + FEW_NOISY_BINS * beat.quiet) / (vsum(count) + FEW_NOISY_BINS)
    noise += NOISE_FLOOR * beat.energy
    cdef vec least = vset(noise + weights.bias_variance * beat.bias + weights.template_variance * beat.error)
    misfit = vset(weights.misfit * vsum(misfit))
    for i in range(0, BINS, 8):
        value = vload_f64(beat.template.at + i)
        variance = vfma(vset(weights.wave_variance), vmul(value, value), least)
        variance = vfma(vset(weights.variation * beat.quiet), vload_f64(beat.variation.at + i), variance)
        variance = vfma(misfit, vload_f64(QRS_TO_T + i), variance)
        value = vadd(vload_f64(rough.at + i), vadd(vload_f64(rough.at + i - 1), vload_f64(rough.at + i + 1)))
        vstore_f64(precisions.at + i, vdiv(vset(noise), vfma(vset(weights.surprise), value, variance)))
    return noise


cdef inline void measure_left(
    Beat* beat, const Row* residual, const Row* support, const Row* precisions
) noexcept nogil:
    """The weighted squares of the residual about its line."""
    cdef Py_ssize_t i
    cdef vec count = vset(0), times = count, spread = count, levels = count, slopes = count, squares = count
    cdef vec weight, time, value
    for i in range(0, BINS, 8):
        weight = vmul(vload_f64(support.at + i), vload_f64(precisions.at + i))
        time, value = vcount(i - BINS_BEFORE), vload_f64(residual.at + i)
        count, times = vadd(count, weight), vfma(weight, time, times)
        spread = vfma(vmul(weight, time), time, spread)
        weight = vmul(weight, value)
        levels, slopes = vadd(levels, weight), vfma(weight, time, slopes)
        squares = vfma(weight, value, squares)
    beat.counted = vsum(count)
    cdef double inverse = 1 / (beat.counted + FEW_BINS), level = vsum(levels), middle = vsum(times)
    cdef double slope = vsum(slopes) - middle * level * inverse
    cdef double explained = level * level * inverse
    explained += slope * slope / (vsum(spread) - middle * middle * inverse + FEW_BINS)
    beat.left = max(vsum(squares) - explained, 0.0)


cdef inline void observe_beat(
    const Model* model, const Lead* lead, Beat* beat, const Row* owned, Earlier earlier, double* sums
) noexcept nogil:
    """Add the beat to the sums of the cells that are not settled."""
    cdef const Weights* weights = &model.weights
    cdef Row residual, support, precisions, weighted
    cdef Py_ssize_t i
    cdef vec value, weight
    blank_ends(&residual)
    blank_ends(&support)
    blank_ends(&precisions)
    blank_ends(&weighted)
    for i in range(0, BINS, 8):
        value = vsub(vload_f64(beat.bins.at + i), vset(beat.knot.level))
        value = vsub(value, vload_f64(beat.template.at + i))
        vstore_f64(residual.at + i, vmul(value, vload_f64(beat.recorded.at + i)))
        vstore_f64(support.at + i, vmul(vload_f64(owned.at + i), vload_f64(beat.support.at + i)))
    cdef double noise = find_precisions(weights, beat, &residual, &support, &precisions)
    measure_left(beat, &residual, &support, &precisions)

    cdef double left = beat.left + weights.memory * earlier.left
    left /= beat.counted + weights.memory * earlier.counted + FEW_RESIDUALS
    cdef double wander = weights.residual_wander * left
    wander += weights.bend_wander * (beat.knot.doubt + earlier.doubt)
    wander /= noise * (1 + weights.doubt * (1 - beat.knot.trust + beat.knot.odd))
    wander += weights.least_wander
    cdef double level = beat.knot.level - lead.origin
    for i in range(0, BINS, 8):
        weight = vmin(vmul(vset(wander), vload_f64(precisions.at + i)), vset(weights.heaviest))
        weight = vmul(weight, vload_f64(support.at + i))
        vstore_f64(precisions.at + i, weight)
        vstore_f64(weighted.at + i, vmul(weight, vadd(vload_f64(residual.at + i), vset(level))))
    cdef double mark = (beat.knot.mark - lead.curve.settled * model.width + 0.5) / model.width
    observe_row(sums, mark + beat.shift + 0.25 - 0.5 * BINS_BEFORE, precisions.at, weighted.at)
    cdef double firmness = min(weights.knot_weight * wander, weights.heaviest)
    firmness *= beat.knot.trust * beat.knot.trust
    observe(sums, mark + beat.knot.time, firmness + LIGHTEST_KNOT * sureness(&beat.knot), level)
