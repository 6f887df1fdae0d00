# A quadratic B-spline on equal cells, fitted by weighted least squares with a penalty on its bends.
#
# At u in [0, 1) of cell j the curve is a z[j] + b z[j + 1] + c z[j + 2], with a = (1 - u)^2 / 2,
# c = u^2 / 2 and b = 1 - a - c. A cell's share of the normal equations is one vector, the weighted
# sums of (aa, ab, ac, bc, cc, ay, by, cy); the ninth follows from bb = 2 ab + 2 bc + 14 ac - aa - cc.

from libc.stdint cimport int64_t

from constants.template cimport BINS, BINS_BEFORE
from live.state cimport EARLY_CELLS, Beat, Curve, Footing, Model
from simd.vec cimport vadd, vcount, vec, vfma, vload_f32, vload_f64, vmul, vset, vstore_f64, vwhere_less


cdef inline vec products(double u) noexcept nogil:
    """(aa, ab, ac, bc, cc, a, b, c), as polynomials in u."""
    cdef double[40] powers = [
        0.25, 0.25, 0.0, 0.0, 0.0, 0.5, 0.5, 0.0,
        -1.0, 0.0, 0.0, 0.0, 0.0, -1.0, 1.0, 0.0,
        1.5, -1.25, 0.25, 0.25, 0.0, 0.5, -1.0, 0.5,
        -1.0, 1.5, -0.5, 0.5, 0.0, 0.0, 0.0, 0.0,
        0.25, -0.5, 0.25, -0.5, 0.25, 0.0, 0.0, 0.0,
    ]
    cdef vec total = vload_f64(powers + 32)
    cdef int power
    for power in range(3, -1, -1):
        total = vfma(total, vset(u), vload_f64(powers + 8 * power))
    return total


cdef inline vec by_side(double matrix, double right) noexcept nogil:
    """One number in the five lanes of the matrix, and another in the three of the right-hand side."""
    return vwhere_less(vcount(0), vset(5), vset(matrix), vset(right))


cdef inline double* sums_of(const Curve* curve, double* sums, int64_t cell) noexcept nogil:
    """A cell's, within the curve's sums or a copy of them."""
    return sums + 8 * (EARLY_CELLS + cell - curve.settled)


cdef inline void observe(double* sums, vec place, double weight, double weighted) noexcept nogil:
    """Add to a cell a level times its weight, at a place that has these products."""
    vstore_f64(sums, vfma(place, by_side(weight, weighted), vload_f64(sums)))


cdef inline void find_footing(const Model* model, Beat* beat) noexcept nogil:
    cdef Footing* footing = &beat.footing
    cdef int64_t start = beat.knot.mark // model.width - EARLY_CELLS  # so that a cast is a floor
    cdef double mark = (beat.knot.mark - start * model.width + 0.5) * model.per_width
    cdef double first = mark + beat.shift + 0.25 - 0.5 * BINS_BEFORE, knot = mark + beat.knot.time
    cdef int64_t halves = <int64_t>(2 * first)
    footing.cell, footing.half, footing.knot_cell = start + halves // 2, halves & 1, start + <int64_t>knot
    vstore_f64(footing.products[0], products(first - 0.5 * halves))
    vstore_f64(footing.products[1], products(first - 0.5 * (halves - 1)))
    vstore_f64(footing.products[2], products(knot - <int64_t>knot))


cdef inline void observe_row(
    double* sums, const Beat* beat, const float* weights, const float* rises, double level
) noexcept nogil:
    """Add the bins that were read, as rises from a level, to the cells from the beat's first on."""
    cdef double w[BINS + 3]
    cdef double wy[BINS + 3]
    cdef Py_ssize_t i, half = beat.footing.half
    cdef vec early = vload_f64(beat.footing.products[0]), late = vload_f64(beat.footing.products[1]), total
    w[1] = wy[1] = w[BINS + 2] = wy[BINS + 2] = 0
    for i in range(0, BINS, 8):
        vstore_f64(w + 2 + i, vload_f32(weights + i))
        vstore_f64(wy + 2 + i, vmul(vload_f32(weights + i), vadd(vload_f32(rises + i), vset(level))))
    for i in range(2 - half, 2 + beat.read, 2):
        total = vfma(by_side(w[i], wy[i]), early, vload_f64(sums))
        vstore_f64(sums, vfma(by_side(w[i + 1], wy[i + 1]), late, total))
        sums += 8
