# The loops between codes and values, for a tile of one channel's samples as 32-bit codes.

from cython cimport floating
from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from samples.weaving cimport TILE
from simd.prefetch cimport fetch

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


cdef inline uint64_t rounded(double value) noexcept nogil:
    """Adding 1.5 * 2**52 leaves the nearest integer in the low bits, and the bits keep the integers' order."""
    cdef uint64_t bits
    value += 6755399441055744.0
    memcpy(&bits, &value, 8)
    return bits


cdef struct Decoding:
    double gain
    double zero
    bint marks  # whether the code `mark` stands for a missing sample
    int32_t mark


cdef inline void to_values(const int32_t* tile, Py_ssize_t n, Decoding own, floating* values) noexcept nogil:
    cdef double step = 1 / own.gain
    cdef int32_t marked = 0
    cdef Py_ssize_t i
    for i in range(n):
        # Division gives the very doubles that other readers give; float32 cannot tell.
        if floating is float:
            values[i] = <float> ((tile[i] - own.zero) * step)
        else:
            values[i] = quotient(tile[i] - own.zero, own.gain, step)
        marked |= tile[i] == own.mark
    if own.marks and marked:
        for i in range(n):
            values[i] = <floating> NAN if tile[i] == own.mark else values[i]


cdef struct Coding:
    double gain
    double offset  # the value of code 0
    int64_t low    # the codes of valid samples
    int64_t high
    int32_t fill


cdef inline Py_ssize_t to_codes(const floating* x, Py_ssize_t n, Coding coding, int32_t* tile) noexcept nogil:
    """Returns how many values are missing, or -1 if one has no code."""
    cdef uint64_t bits, least = rounded(coding.low), most = rounded(coding.high)
    cdef uint64_t stray = 0  # its top bit is set by a value out of range, with no comparison that SSE2 lacks
    cdef Py_ssize_t i, absent = 0
    cdef double scaled[TILE]
    fetch(<uintptr_t> (x + n), n * sizeof(floating))  # the next tile
    for i in range(n):  # apart from `rounded`: fused with its sum, a tie would get another code on some paths
        scaled[i] = (x[i] - coding.offset) * coding.gain
    for i in range(n):
        bits = rounded(scaled[i])
        stray |= (bits - least) | (most - bits)
        tile[i] = <int32_t> <uint32_t> bits
    if not stray >> 63:
        return 0
    stray = 0
    for i in range(n):
        if fabs(x[i]) < INFINITY:
            bits = rounded(scaled[i])
            stray |= (bits - least) | (most - bits)
        else:
            tile[i] = coding.fill
            absent += 1
    return -1 if stray >> 63 else absent
