# One lead of a pack of beats: from the samples around each mark to the steps between them, a beat in each lane.

from cython cimport floating
from libc.stdint cimport int64_t, uintptr_t

from bounds.placing cimport Design
from bounds.tile cimport Tile
from constants.bounds cimport MARK, POINTS
from constants.samples cimport HUGE
from samples.finite cimport is_recorded
from simd.pack cimport (
    PACK, WIDEST_PACK, pabs, pack, pcolumns, pless, pmax, pset, pstore, qload, qload_less, quad,
)
from simd.prefetch cimport prefetch


cdef struct Reading:
    const Design* design
    Py_ssize_t length  # of a beat's window, in samples: a multiple of 8
    void* spare        # a window for each lane, where the signal's own will not do
    float* steps       # a pack for each sample of the windows: the step that leads to it


cdef inline Py_ssize_t window_length(const Design* design) noexcept nogil:
    return (design.starts[POINTS - 1] + design.width) // 8 * 8 + 8


cdef inline const floating* cut_window(
    const floating* x, Py_ssize_t n, Py_ssize_t mark, const Reading* reading, Tile* tile, Py_ssize_t column
) noexcept nogil:
    """A window of the recorded run around a mark, held level beyond that. Notes the points that it shows."""
    cdef const Design* design = reading.design
    cdef floating* window = <floating*>reading.spare + column % PACK * reading.length
    cdef Py_ssize_t origin = mark - design.before, low = mark, high = mark, first = 0, stop = 0, i
    if mark >= 0 and is_recorded(x[mark]):
        while low > max(origin, 0) and is_recorded(x[low - 1]):
            low -= 1
        while high < min(origin + reading.length, n) - 1 and is_recorded(x[high + 1]):
            high += 1
        for i in range(reading.length):
            window[i] = x[min(max(origin + i, low), high)]
        stop = POINTS
    else:
        for i in range(reading.length):
            window[i] = 0
    while first < stop and origin + design.starts[first] < low:
        first += 1
    while stop > first and origin + design.stops[stop - 1] > high:
        stop -= 1
    if not first <= MARK < stop:
        first = stop = 0
    tile.first[column], tile.stop[column] = first, stop
    return window


cdef inline unsigned take_steps(
    const floating** windows, const uintptr_t* coming, const Reading* reading, float* tallest_step
) noexcept nogil:
    """Write the steps, and return a bit for each lane whose steps are too small to lead to a missing sample."""
    cdef quad[WIDEST_PACK] rows
    cdef pack[4] samples
    cdef pack step, tallest = pset(0), path = pset(0), last = pset(0)
    cdef float* steps = reading.steps
    cdef Py_ssize_t i, k
    for i in range(0, reading.length, 4):
        for k in range(PACK):
            if floating is float:
                rows[k] = qload(windows[k] + i)
            else:
                rows[k] = qload_less(windows[k] + i, windows[k][0])
        if i % (64 // sizeof(floating)) == 0:
            for k in range(PACK):
                prefetch(coming[k] + i * sizeof(floating))
        pcolumns(rows, samples)
        if i == 0:
            last = samples[0]
        for k in range(4):
            step = samples[k] - last
            last = samples[k]
            pstore(steps + (i + k) * PACK, step)
            tallest = pmax(pabs(step), tallest)
            path = path + pabs(step)
    pstore(tallest_step, tallest)
    return pless(path, pset(<float>(HUGE / 4)))


cdef inline void read_steps(
    const floating* x, Py_ssize_t n, const int64_t* marks, const Reading* reading, Tile* tile, Py_ssize_t c
) noexcept nogil:
    """Fill `reading.steps` for the pack at column `c`. A negative mark stands for no beat."""
    cdef const floating* windows[WIDEST_PACK]
    cdef uintptr_t[WIDEST_PACK] coming
    cdef Py_ssize_t k, origin, before = reading.design.before
    cdef unsigned whole = 0, tame = 0
    cdef int attempt
    for k in range(PACK):
        origin = marks[c + k] - before
        coming[k] = <uintptr_t>x + (marks[c + k + PACK] - before) * sizeof(floating)
        if 0 <= origin <= n - reading.length and is_recorded(2.0 * x[origin]):
            windows[k], tile.first[c + k], tile.stop[c + k] = x + origin, 0, POINTS
            whole |= 1 << k
        else:
            windows[k] = cut_window(x, n, marks[c + k], reading, tile, c + k)
    for attempt in range(2):
        tame = take_steps(windows, coming, reading, &tile.tallest_step[c])
        if attempt or not whole & ~tame:
            return
        for k in range(PACK):
            if (whole & ~tame) >> k & 1:
                windows[k] = cut_window(x, n, marks[c + k], reading, tile, c + k)
