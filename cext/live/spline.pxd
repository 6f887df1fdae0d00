# A quadratic B-spline on equal cells, fitted by weighted least squares with a penalty on its bends.
#
# At u in [0, 1) of cell j the curve is a z[j] + b z[j + 1] + c z[j + 2], with a = (1 - u)^2 / 2,
# c = u^2 / 2 and b = 1 - a - c. A cell's share of the normal equations is one vector, the weighted
# sums of (aa, ab, ac, bc, cc, ay, by, cy); the ninth follows from bb = 2 ab + 2 bc + 14 ac - aa - cc.

from constants.template cimport BINS
from live.state cimport EARLY_CELLS
from simd.vec cimport vcount, vec, vfma, vload_f64, vset, vstore_f64, vwhere_less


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


cdef inline vec by_side(vec matrix, vec right) noexcept nogil:
    """The five lanes of the matrix from one vector, and the three of the right-hand side from another."""
    return vwhere_less(vcount(0), vset(5), matrix, right)


cdef inline Py_ssize_t whole_part(double position) noexcept nogil:
    """The floor of a position or half-cell index that may lie in the early cells."""
    return <Py_ssize_t>(position + 2 * EARLY_CELLS) - 2 * EARLY_CELLS


cdef inline void observe(double* cells, double position, double weight, double level) noexcept nogil:
    cdef Py_ssize_t j = whole_part(position)
    cdef double* sums = cells + 8 * (EARLY_CELLS + j)
    cdef vec weights = by_side(vset(weight), vset(weight * level))
    vstore_f64(sums, vfma(products(position - j), weights, vload_f64(sums)))


cdef inline void observe_row(
    double* cells, double first, const double* weights, const double* weighted
) noexcept nogil:
    """Add BINS levels half a cell apart. Both arrays have a zero before them and two after."""
    cdef Py_ssize_t half = whole_part(2 * first), odd = half & 1, i
    cdef double u = first - 0.5 * half
    cdef double* sums = cells + 8 * EARLY_CELLS + 4 * (half - odd)
    cdef vec zero = vset(0), early = products(u), late = products(u + 0.5), total
    cdef vec early_matrix = by_side(early, zero), early_right = by_side(zero, early)
    cdef vec late_matrix = by_side(late, zero), late_right = by_side(zero, late)
    weights -= odd
    weighted -= odd
    for i in range(0, BINS + 2, 2):
        total = vfma(vset(weights[i]), early_matrix, vload_f64(sums + 4 * i))
        total = vfma(vset(weighted[i]), early_right, total)
        total = vfma(vset(weights[i + 1]), late_matrix, total)
        vstore_f64(sums + 4 * i, vfma(vset(weighted[i + 1]), late_right, total))
