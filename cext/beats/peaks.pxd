# From the fused envelope to the peaks that may be beats.

from libc.math cimport fabs
from libc.stdint cimport uint64_t

from beats.types cimport Peak, Scales, exceeds, smaller
from constants.detector cimport (
    LEAST_HEIGHT, REFRACTORY_SECONDS, RUN_CONTRAST, RUN_EVENNESS, RUN_HEIGHT, RUN_PEAKS, RUN_SECONDS,
    SHADOW_RATIO, SHADOW_STEP, TIE_RATIO, TIME_STEPS,
)
from simd.pack cimport PACK, lowest_bit, pack, pless, pload, pmax, pset

cdef enum:
    MOST_SHADOW_STEPS = 6  # at any rate


cdef inline unsigned flag_peaks(const float* height, const float* noise, const Scales* scales) noexcept nogil:
    """Flag the maxima in a pack of frames that rise above the noise and are not dwarfed."""
    cdef pack own = pload(height), most = own, least
    cdef Py_ssize_t step
    for step in range(1, MOST_SHADOW_STEPS + 1):
        if step <= scales.shadow_before:
            most = pmax(most, pload(height - step * SHADOW_STEP))
        if step <= scales.shadow_after:
            most = pmax(most, pload(height + step * SHADOW_STEP))
    least = pmax(pmax(<float>SHADOW_RATIO * most, <float>RUN_CONTRAST * pload(noise)), pset(LEAST_HEIGHT))
    least = pmax(least, <float>TIE_RATIO * pload(height - 1))
    return pless(least, own) & ~pless(<float>TIE_RATIO * own, pload(height + 1))


cdef inline Py_ssize_t pick_peaks(
    const float* height, const float* noise, Py_ssize_t frames, const Scales* scales, Peak* peaks
) noexcept nogil:
    """List the flagged maxima, no two of which are adjacent. Both rows are zero beyond their ends."""
    cdef uint64_t flags
    cdef Py_ssize_t first, p, i, count = 0
    cdef float left, top, right, vertex
    for first in range(0, frames, 64):
        flags = 0
        for p in range(64 // PACK):
            i = first + p * PACK
            flags |= <uint64_t>flag_peaks(height + i, noise + i, scales) << (p * PACK)
        while flags:
            i = first + lowest_bit(flags)
            flags &= flags - 1
            left, top = height[i - 1], height[i]
            right = smaller(height[i + 1], top)
            vertex = (top - left) / ((top - left) + (top - right))  # from half a frame before i
            peaks[count].time = i - 0.5 + <int>(<float>TIME_STEPS * vertex + <float>0.5) / <double>TIME_STEPS
            peaks[count].height, peaks[count].noise = top, noise[i]
            peaks[count].is_highest, peaks[count].is_in_fast_run = True, False
            count += 1
    return count


cdef inline Py_ssize_t drop_refractory(Peak* peaks, Py_ssize_t count, double frame_hz) noexcept nogil:
    """Keep the highest peak of each refractory period, the earlier of equals."""
    cdef Py_ssize_t i, j, kept = 0
    cdef bint is_higher
    for i in range(count):
        for j in range(i - 1, -1, -1):
            if peaks[i].time - peaks[j].time >= REFRACTORY_SECONDS * frame_hz:
                break
            is_higher = exceeds(peaks[i].height, peaks[j].height)
            peaks[i].is_highest &= is_higher
            peaks[j].is_highest &= not is_higher
    for i in range(count):
        peaks[kept] = peaks[i]
        kept += peaks[i].is_highest
    return kept


cdef inline void find_fast_runs(Peak* peaks, Py_ssize_t count, double frame_hz) noexcept nogil:
    """Note which are among tall peaks at a fast, even pace."""
    cdef Py_ssize_t i, j, steps = RUN_PEAKS - 1
    cdef double span
    for i in range(count - steps):
        span = peaks[i + steps].time - peaks[i].time
        if span > RUN_SECONDS * frame_hz:
            continue
        for j in range(i, i + RUN_PEAKS):
            if peaks[j].height < <float>RUN_HEIGHT:
                break
            if j > i and RUN_EVENNESS * fabs(steps * (peaks[j].time - peaks[j - 1].time) - span) > span:
                break
        else:
            for j in range(i, i + RUN_PEAKS):
                peaks[j].is_in_fast_run = True
