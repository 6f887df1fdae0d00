# Running sums of the samples around a group's beats, a beat in each lane.

from cython cimport floating
from libc.stdint cimport uintptr_t

from simd.pack cimport PACK, pabs, pack, pcolumns, pload, pset, pwhere_less, qload, qload_less, quad
from simd.prefetch cimport prefetch
from simd.samples cimport Samples
from template.layout cimport Mark, Work, window_length
from template.tuning cimport Edge


cdef inline const floating* window_of(
    const floating* x, Py_ssize_t n, Py_ssize_t first, Py_ssize_t count, floating* padded
) noexcept nogil:
    """`count` samples from `first`: in place, or else copied, with the end samples repeated."""
    cdef Py_ssize_t i, lo = min(max(-first, 0), count), hi = max(min(n - first, count), lo)
    if lo == 0 and hi == count:
        return x + first
    for i in range(lo):
        padded[i] = x[0]
    for i in range(lo, hi):
        padded[i] = x[first + i]
    for i in range(hi, count):
        padded[i] = x[n - 1]
    return padded


cdef inline void accumulate(
    const floating** windows, const double* origins, Py_ssize_t count, uintptr_t coming, pack* sums
) noexcept nogil:
    """sums[i] adds up i samples of each window, less its origin. Meanwhile it fetches from `coming` on."""
    cdef quad quads[PACK]
    cdef pack four[4]
    cdef float narrowed[PACK]
    cdef Py_ssize_t i, lane, line
    for lane in range(PACK):
        narrowed[lane] = <float>origins[lane]
    cdef pack origin = pload(narrowed), total = pset(0), early, late
    sums[0] = total
    for i in range(0, count, 4):
        if coming:
            for line in range(0, 4 * PACK * <Py_ssize_t>sizeof(floating), 64):
                prefetch(coming + line)
            coming += 4 * PACK * sizeof(floating)
        for lane in range(PACK):
            if floating is float:
                quads[lane] = qload(windows[lane] + i)
            else:
                quads[lane] = qload_less(windows[lane] + i, origins[lane])
        pcolumns(quads, four)
        if floating is float:
            for lane in range(4):
                four[lane] -= origin
        early = four[0] + four[1]
        late = four[2] + four[3]
        sums[i + 1] = total + four[0]
        sums[i + 2] = total + early
        sums[i + 3] = sums[i + 2] + four[2]
        total += early + late
        sums[i + 4] = total


cdef inline void sum_windows_of(
    floating* padded, Py_ssize_t room, const Mark* marks, const Py_ssize_t* firsts, const double* origins,
    Py_ssize_t count, bint fetch, pack* sums,
) noexcept nogil:
    cdef const floating* windows[PACK]
    cdef Py_ssize_t lane
    cdef Samples x
    for lane in range(PACK):
        x = marks[lane].stretch.task.x
        windows[lane] = window_of(<const floating*>x.data, x.n, firsts[lane], count, padded + lane * room)
    accumulate(windows, origins, count, <uintptr_t>(windows[PACK - 1] + count) if fetch else 0, sums)


cdef inline void sum_windows(
    Work* work, Py_ssize_t width, const Mark* marks, const Py_ssize_t* firsts, const double* origins,
    Py_ssize_t count, bint fetch,
) noexcept nogil:
    """Fill `work.sums` from at least `count` samples of each beat, and perhaps `fetch` the next group's."""
    cdef Py_ssize_t room = window_length(width)
    count = (count + 3) & ~3
    if marks.stretch.task.x.single:
        sum_windows_of(<float*>work.padded, room, marks, firsts, origins, count, fetch, work.sums)
    else:
        sum_windows_of(work.padded, room, marks, firsts, origins, count, fetch, work.sums)


cdef inline pack sum_before(const pack* sums, Edge edge, pack fraction) noexcept nogil:
    """The running sum, read between samples: at an edge and a further `fraction` of a sample."""
    cdef const pack* near = sums + edge.samples
    cdef pack beyond = fraction + (edge.fraction - <float>1)
    return near[1] + pabs(beyond) * (pwhere_less(beyond, pset(0), near[0], near[2]) - near[1])
