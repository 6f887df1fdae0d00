# The loops between codes and values, for a tile of one channel's samples as 32-bit codes.

from cython cimport floating
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

ctypedef fused code:
    int16_t
    int32_t

cdef extern from * nogil:
    """
    #include <math.h>
    /* x / gain, given step = 1 / gain. One fused correction of the product rounds as the division does,
       and takes less time. */
    #ifdef __FMA__
    static inline double quotient(double x, double gain, double step) {
        return fma(fma(-(x * step), gain, x), step, x * step);
    }
    #else
    static inline double quotient(double x, double gain, double step) { (void) step; return x / gain; }
    #endif
    """
    double quotient(double x, double gain, double step)


cdef inline void take(const code* source, Py_ssize_t stride, int32_t* tile, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        tile[i] = source[i * stride]


cdef inline void take_tile(const code* source, Py_ssize_t stride, int32_t* tile, Py_ssize_t n) noexcept nogil:
    # A stride that the compiler knows becomes vector shuffles.
    if stride == 1:
        take(source, 1, tile, n)
    elif stride == 2:
        take(source, 2, tile, n)
    elif stride == 3:
        take(source, 3, tile, n)
    else:
        take(source, stride, tile, n)


cdef inline void put(const int32_t* tile, code* target, Py_ssize_t stride, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    if stride == 1:
        for i in range(n):
            target[i] = <code> tile[i]
    else:
        for i in range(n):
            target[i * stride] = <code> tile[i]


cdef inline int32_t nearest(double value) noexcept nogil:
    """Of a value within the range of int32. Adding 1.5 * 2**52 leaves the nearest integer in the low bits."""
    cdef uint64_t bits
    value += 6755399441055744.0
    memcpy(&bits, &value, 8)
    return <int32_t> <uint32_t> bits


cdef inline void to_values(
    const int32_t* tile, Py_ssize_t n, double gain, double zero, bint marks, int32_t mark, floating* values
) noexcept nogil:
    cdef double step = 1 / gain
    cdef int32_t marked = 0
    cdef Py_ssize_t i
    for i in range(n):
        # Division gives the very doubles that other readers give; float32 cannot tell.
        if floating is float:
            values[i] = <float> ((tile[i] - zero) * step)
        else:
            values[i] = quotient(tile[i] - zero, gain, step)
        marked |= tile[i] == mark
    if marks and marked:
        for i in range(n):
            values[i] = <floating> NAN if tile[i] == mark else values[i]


cdef struct Coding:
    double gain
    double offset  # the value of code 0
    double least  # a scaled value between these two has a code
    double most
    int32_t fill


cdef inline Py_ssize_t to_codes(const floating* x, Py_ssize_t n, Coding coding, int32_t* tile) noexcept nogil:
    """Returns how many values are missing, or -1 if one has no code."""
    cdef int64_t inside = 0, absent = 0
    cdef Py_ssize_t i
    cdef double scaled
    cdef bint finite
    for i in range(n):
        scaled = (x[i] - coding.offset) * coding.gain
        inside += (scaled > coding.least) & (scaled < coding.most)
        tile[i] = nearest(scaled)
    if inside < n:
        for i in range(n):
            finite = fabs(x[i]) < INFINITY
            absent += not finite
            tile[i] = tile[i] if finite else coding.fill
    return absent if inside + absent == n else -1
