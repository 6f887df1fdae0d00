# The samples around a QRS: its centre, and the running sum from which its slopes and levels are read.

from libc.math cimport sqrt

from constants.template cimport CENTRING, LARGEST_SHIFT, LEAST_SPREAD, RAMP_ENERGY, TINY_ENERGY
from live.state cimport PQ_PLACES, SLOPES, Taper, clip
from simd.vec cimport vadd, vec, vfma, vfnma, vload_f64, vmul, vset, vstore_f64, vsub, vsum


cdef enum:
    QRS_EDGES = 32


cdef struct Window:
    # The running sum of the samples around one beat
    double* sums
    Py_ssize_t count
    double origin                # taken from every sample
    double centre                # of the QRS, in samples from its start
    double qrs_edges[QRS_EDGES]  # the sum at tenths of a cell, from 2 cells before the centre


cdef inline Py_ssize_t taper_room(Py_ssize_t width) noexcept nogil:
    """For the taper's weights, and as much for its times: one entry a sample, then zeros to fill a vector."""
    return (2 * (<Py_ssize_t>(CENTRING * width) + 1) + 7) & ~7


cdef inline Py_ssize_t tables_room(Py_ssize_t width) noexcept nogil:
    """For those two, and then the running sum of a window."""
    return 2 * taper_room(width) + 5 * width + 32


cdef inline void accumulate(
    const double* x, Py_ssize_t samples, Py_ssize_t first, Py_ssize_t count, double origin, double* sums
) noexcept nogil:
    """sums[i] adds up i samples from `first`, less `origin`, for i up to `count`. The end samples repeat."""
    cdef Py_ssize_t i, inside = min(count, samples - first) & ~1 if first >= 0 else 0
    cdef double running = 0, one
    sums[0] = 0
    for i in range(0, inside, 2):  # in pairs, which halves the chain of additions
        one = x[first + i] - origin
        sums[i + 1] = running + one
        running += one + (x[first + i + 1] - origin)
        sums[i + 2] = running
    for i in range(inside, count):
        running += x[min(max(first + i, 0), samples - 1)] - origin
        sums[i + 1] = running


cdef inline void read_between(
    const Window* window, double offset, double step, int count, double* out
) noexcept nogil:
    """The running sum at `count` places `step` apart, from `offset` after the centre. Its end is held."""
    cdef const double* sums = window.sums
    cdef double first = window.centre + offset, last = window.count - 1
    cdef int i, whole
    cdef double place
    for i in range(count):
        place = min(first + i * step, last)
        whole = <int>place
        out[i] = sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])


cdef inline Taper make_taper(Py_ssize_t width, double* weights) noexcept nogil:
    cdef Taper taper = Taper(0, 0, <Py_ssize_t>(CENTRING * width) + 1, (width + 2) // 5)
    cdef double* times = weights + taper_room(width)  # in cells from the mark
    cdef Py_ssize_t i
    for i in range(taper_room(width)):
        times[i] = (i + 0.5 - taper.half) / width
        weights[i] = max(1 - times[i] * times[i] / (CENTRING * CENTRING), 0.0)
        taper.total += weights[i]
        taper.moment += weights[i] * times[i] * times[i]
    return taper


cdef inline double centre_of_slopes(
    const double* sums, const Taper* taper, const double* weights, const double* times, double* spread
) noexcept nogil:
    """Cells from the sample that sums[0] precedes to the centre of the squared slopes around it."""
    cdef const double* around = sums + 1 - taper.half
    cdef Py_ssize_t i
    cdef vec slope, tapered, time
    cdef vec slopes = vset(0), squares = slopes, slopes_1 = slopes, squares_1 = slopes  # moments 0 and 1
    cdef vec slopes_2 = slopes, squares_2 = slopes
    for i in range(0, 2 * taper.half, 8):
        slope = vadd(vload_f64(around + i - taper.lag), vload_f64(around + i + taper.lag))
        slope = vfnma(vset(2), vload_f64(around + i), slope)
        tapered, time = vmul(vload_f64(weights + i), slope), vload_f64(times + i)
        slopes, squares = vadd(slopes, tapered), vfma(tapered, slope, squares)
        tapered = vmul(tapered, time)
        slopes_1, squares_1 = vadd(slopes_1, tapered), vfma(tapered, slope, squares_1)
        tapered = vmul(tapered, time)
        slopes_2, squares_2 = vadd(slopes_2, tapered), vfma(tapered, slope, squares_2)
    # The mean slope is wander: take it out of every sum.
    cdef double mean = vsum(slopes) / taper.total
    cdef double energy = vsum(vfnma(vset(mean), slopes, vmul(squares, vset(1 + RAMP_ENERGY))))
    cdef double per_energy = 1 / (energy + TINY_ENERGY)
    cdef double centre = vsum(vfnma(vset(2 * mean), slopes_1, squares_1)) * per_energy
    cdef double second = vsum(vfnma(vset(2 * mean), slopes_2, squares_2)) + mean * mean * taper.moment
    spread[0] = sqrt(second * per_energy - centre * centre + LEAST_SPREAD)
    return clip(centre, -LARGEST_SHIFT, LARGEST_SHIFT)


cdef inline void describe_qrs(Window* window, double width, double* slopes, double* levels) noexcept nogil:
    cdef const double* edges = window.qrs_edges
    cdef double scale = 5 / width
    cdef Py_ssize_t i
    cdef vec value
    for i in range(0, SLOPES, 8):
        value = vadd(vload_f64(edges + i + 3), vload_f64(edges + i))
        value = vsub(value, vadd(vload_f64(edges + i + 2), vload_f64(edges + i + 1)))
        vstore_f64(slopes + i, vmul(value, vset(scale)))
    for i in range(0, PQ_PLACES, 8):
        value = vsub(vload_f64(edges + i + 3), vload_f64(edges + i + 1))
        vstore_f64(levels + i, vfma(value, vset(scale), vset(window.origin)))
