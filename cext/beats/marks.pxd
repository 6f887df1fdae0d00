# From a beat's two deflections to the sample of its R peak.

from cython cimport floating
from libc.float cimport FLT_MIN
from libc.math cimport INFINITY, fabsf
from libc.stdint cimport uintptr_t

from beats.lanes cimport packs_in, steps_at
from beats.types cimport Beat, Scales
from constants.detector cimport CLOSE_BALANCE, CONTEXT_SECONDS, LEAST_COUNTS, LIKE_BALANCE, TIE_SHARE
from simd.pack cimport PACK, pabs, pack, pif_less, pless, pmax, pmin, pset
from simd.prefetch cimport prefetch
from simd.samples cimport Samples

cdef enum:
    NEAR = 8  # samples to either side of a deflection, which nearly always show that it is a wave


cdef inline bint prefers_later(
    const Beat* beats, Py_ssize_t count, Py_ssize_t i, double frame_hz
) noexcept nogil:
    """Whether beat i is marked at its later deflection. Like beats nearby settle a close call."""
    cdef const Beat* own = &beats[i]
    cdef const Beat* other
    cdef float votes = own.balance
    cdef Py_ssize_t j = i
    if fabsf(votes) > <float>CLOSE_BALANCE:
        return votes < 0
    while j > 0 and own.time - beats[j - 1].time < CONTEXT_SECONDS * frame_hz:
        j -= 1
    while j < count and beats[j].time - own.time < CONTEXT_SECONDS * frame_hz:
        other = &beats[j]
        if (
            (j != i) & other.is_likely & (other.span.lead == own.span.lead)
            & ((other.sizes[0] > 0) == (own.sizes[0] > 0)) & ((other.sizes[1] > 0) == (own.sizes[1] > 0))
            & (fabsf(other.balance - own.balance) < <float>LIKE_BALANCE)
        ):
            votes += other.balance
        j += 1
    return (votes < 0) & (own.sizes[1] != 0)


cdef inline bint is_wave(const floating* x, Py_ssize_t first, Py_ssize_t stop, float size) noexcept nogil:
    """False for a stretch that never turns, and for a deflection of only a count or two."""
    cdef Py_ssize_t k, count = stop - first - 1
    cdef bint is_short = count < PACK
    cdef pack zero = pset(0), rise = zero, fall = zero, finest = pset(INFINITY), steps
    for k in range(count if is_short else packs_in(count)):
        if is_short:
            steps = pset(x[first + k + 1] - x[first + k])
        else:
            steps = steps_at(x + first + min(k * PACK, count - PACK), 1)
        rise, fall = pmax(rise, steps), pmin(fall, steps)
        finest = pmin(finest, pabs(steps) + pif_less(pabs(steps), pset(FLT_MIN), pset(INFINITY)))
    return pless(zero, rise) and pless(fall, zero) and pless(<float>LEAST_COUNTS * finest, pset(size))


cdef inline Py_ssize_t sharpen(
    const floating* x, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t half, double size
) noexcept nogil:
    """Where the sum within `half` peaks with the sign of `size`. Of equal peaks, the first."""
    cdef Py_ssize_t k, best = first
    cdef double total = 0, top = 0, per_size = 1 / size
    for k in range(first + 1, stop):
        total += per_size * (<double>x[k + half] - x[k - half - 1])
        best += (k - best) & -<Py_ssize_t>(total > top + TIE_SHARE)
        top = max(top, total)
    return best


cdef inline void fetch_samples(
    Samples x, const Beat* beat, Py_ssize_t phase, const Scales* scales
) noexcept nogil:
    """Ask for what `mark` is likely to read, which has left the cache since the slopes were taken."""
    cdef Py_ssize_t size = scales.bin_samples, bytes = sizeof(float) if x.single else sizeof(double), line
    cdef uintptr_t at = <uintptr_t>x.data + bytes * (beat.bins[beat.balance < 0] * size - phase)
    for line in range(-64, 128, 64):
        prefetch(at + line)


cdef inline Py_ssize_t mark_in(
    const floating* x, const Beat* beat, bint later, Py_ssize_t phase, const Scales* scales
) noexcept nogil:
    cdef Py_ssize_t size = scales.bin_samples, half = size // 3, wide = scales.search_bins * size
    cdef Py_ssize_t lo = beat.span.first, hi = beat.span.stop, at = beat.bins[later] * size - phase
    cdef Py_ssize_t first = max(at - wide, lo), stop = min(at + wide, hi)
    cdef Py_ssize_t near = max(<Py_ssize_t>NEAR, 2 * size)
    cdef float height = fabsf(beat.sizes[later])
    if not height or not (
        is_wave(x, max(at - near, first), min(at + near + 1, stop), height) or is_wave(x, first, stop, height)
    ):
        return -1
    return sharpen(x, max(at - size, lo + half), min(at + 2 * size, hi - half), half, beat.sizes[later])


cdef inline Py_ssize_t mark(
    Samples x, const Beat* beat, bint later, Py_ssize_t phase, const Scales* scales
) noexcept nogil:
    """The R peak's index in its lead `x`, or -1 if there is none."""
    if x.single:
        return mark_in(<const float*>x.data, beat, later, phase, scales)
    return mark_in(<const double*>x.data, beat, later, phase, scales)
