# What the detector's stages do with packs beyond arithmetic.

from cython cimport floating
from libc.math cimport M_LN2, M_SQRT2

from simd.pack cimport (
    PACK, WIDEST_PACK, pack, pcolumns, pfma, pleast, pload, pload_steps, pmin, pset, psplit, pstore, qload,
    quad,
)


cdef inline Py_ssize_t packs_in(Py_ssize_t count) noexcept nogil:
    return <size_t>(count + PACK - 1) // <size_t>PACK


cdef inline pack steps_at(const floating* x, Py_ssize_t lag) noexcept nogil:
    """x[i + lag] - x[i]. Only the difference is rounded to float, so an offset costs no precision."""
    if floating is float:
        return pload(x + lag) - pload(x)
    else:
        return pload_steps(x + lag, x)


cdef inline void four_columns(const float* row, Py_ssize_t stride, pack* columns) noexcept nogil:
    """Lane k of columns[i] is row[k stride + i]."""
    cdef quad[WIDEST_PACK] rows
    cdef Py_ssize_t k
    for k in range(PACK):
        rows[k] = qload(row + k * stride)
    pcolumns(&rows[0], columns)


cdef inline void gather_four(const float** starts, Py_ssize_t first, pack* columns) noexcept nogil:
    """Lane k of columns[i] is starts[k][first + i]."""
    cdef quad[WIDEST_PACK] rows
    cdef Py_ssize_t k
    for k in range(PACK):
        rows[k] = qload(starts[k] + first)
    pcolumns(&rows[0], columns)


cdef inline float least_of(const float* row, Py_ssize_t count) noexcept nogil:
    """The least of `count` > 0 entries."""
    cdef pack least = pset(row[0])
    cdef Py_ssize_t k
    if count < PACK:
        for k in range(1, count):
            least = pmin(least, pset(row[k]))
    else:
        for k in range(packs_in(count)):
            least = pmin(least, pload(row + min(k * PACK, count - PACK)))
    return pleast(least)


cdef inline pack logarithm(pack a) noexcept nogil:
    """Of positive numbers, to about 1e-7, by the series of 2 atanh((m - 1) / (m + 1)) for m near 1."""
    cdef pack exponent, root = pset(M_SQRT2), mantissa = psplit(a * root, &exponent)
    cdef pack z = (mantissa - root) / (mantissa + root), square = z * z
    cdef pack series = pfma(square, pset(2.0 / 7), pset(2.0 / 5))
    series = pfma(square, pfma(square, series, pset(2.0 / 3)), pset(2))
    return pfma(z, series, exponent * <float>M_LN2)


cdef inline void take_logarithms(float* row, Py_ssize_t count) noexcept nogil:
    """In place, in whole packs."""
    cdef Py_ssize_t p
    pstore(row + count, pset(1))
    for p in range(packs_in(count)):
        pstore(row + p * PACK, logarithm(pload(row + p * PACK)))
