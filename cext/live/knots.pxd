# Where a beat's PQ knot lies, and how it lies to those before.

from constants.template cimport QRS_BEGUN, QRS_EARLIEST, QRS_RISE, SURE, TINY_ENERGY, WITHIN_QRS
from live.state cimport PQ_PLACES, Knot, KnotWeights, Model, Places, cells_between, clip
from simd.vec cimport vadd, vdiv, vec, vfma, vfnma, vlast, vload_f64, vmax, vmul, vprefix, vset, vsub, vsum


cdef inline void tabulate_places(const KnotWeights* weights, Places* places) noexcept nogil:
    cdef Py_ssize_t i
    cdef double off
    places.flat = weights.flat
    for i in range(PQ_PLACES):
        places.time[i] = 0.1 * (i - 18)
        off = (places.time[i] + weights.pq_lead) / weights.pq_spread
        places.prior[i] = 1 / (1 + off * off / (1 + off * off / weights.pq_far))
        places.of_qrs[i] = clip((places.time[i] - QRS_EARLIEST) / QRS_RISE, 0, 1)


cdef inline double place_knot(
    Knot* knot, const double* heights, const double* squares, const Places* places
) noexcept nogil:
    """A weighted mean of the places that are flat, usual and before the QRS; its time is from the centre.

    Returns the squared slopes there.
    """
    cdef vec total = vadd(vadd(vload_f64(squares), vload_f64(squares + 8)), vload_f64(squares + 16))
    cdef vec scale = vset(1 / (vsum(total) + TINY_ENERGY))
    cdef vec passed = vset(0), weights = passed, times = passed, levels = passed, steeps = passed
    cdef vec steep, weight, begun
    cdef Py_ssize_t i
    for i in range(0, PQ_PLACES, 8):
        steep = vadd(vadd(vload_f64(squares + i), vload_f64(squares + i + 1)), vload_f64(squares + i + 2))
        passed = vadd(vlast(passed), vprefix(vmul(vload_f64(places.of_qrs + i), vload_f64(squares + i))))
        begun = vmul(vmul(passed, scale), vset(1 / QRS_BEGUN))
        weight = vmul(vmax(vfnma(begun, begun, vset(1)), vset(WITHIN_QRS)), vload_f64(places.prior + i))
        weight = vdiv(weight, vfma(steep, scale, vset(places.flat)))
        weight = vmul(vmul(weight, weight), vmul(weight, weight))
        weights, times = vadd(weights, weight), vfma(weight, vload_f64(places.time + i), times)
        levels = vfma(weight, vsub(vload_f64(heights + i), vset(heights[0])), levels)  # exact on a flat line
        steeps = vfma(weight, steep, steeps)
    cdef double inverse = 1 / vsum(weights)
    knot.time = vsum(times) * inverse
    knot.level = heights[0] + vsum(levels) * inverse
    return vsum(steeps) * inverse


cdef inline double sureness(const Knot* knot) noexcept nogil:
    return min(knot.trust * (1 / SURE), 1.0)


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
