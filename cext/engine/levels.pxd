# Measuring a block without gaps: its complexes, the ST windows of each task, and the levels read in them.
# engine/measurer.py has the rules, and applies them to any other block.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t

from bounds.placing cimport Bounds, Design
from engine.block cimport Block, beats_before
from isoline._kernels.bounds cimport place
from template.task cimport Task


cdef struct Gauge:  # as in engine/measurer.py
    Design design
    Py_ssize_t reach
    Py_ssize_t to_window
    Py_ssize_t window_length
    double wide


cdef struct Findings:
    Py_ssize_t first     # the block's own beats, as indices into all of its beats
    Py_ssize_t stop
    Py_ssize_t placed    # the end of those that have bounds
    Bounds bounds        # indexed like the beats. Each of the rest has room for them in every lead.
    double* st           # own beats x leads
    double* uncertainty
    int64_t* windows     # these three are shared out among the tasks
    double* levels
    double* errors


cdef inline void place_complexes(
    const Block* block, const Gauge* gauge, void* scratch, Findings* found
) noexcept nogil:
    cdef Py_ssize_t lo = beats_before(block, block.first - gauge.reach)
    cdef Bounds all = found.bounds
    found.placed = beats_before(block, block.stop + gauge.reach)
    place(
        &block.signal, block.beats + lo, found.placed - lo, &gauge.design, <float*>scratch,
        Bounds(all.onset + lo, all.j + lo, all.sure + lo, all.paced + lo),
    )


cdef inline bint has_level(
    const Findings* found, const Gauge* gauge, Py_ssize_t k, Py_ssize_t lo, Py_ssize_t hi
) noexcept nogil:
    """Whether a stretch holds a beat to the end of its window, and the next complex begins no sooner."""
    cdef Py_ssize_t end = found.bounds.j[k] + gauge.to_window + gauge.window_length
    cdef const int64_t* onset = found.bounds.onset
    return lo <= onset[k] and end <= hi and (k + 1 == found.placed or end <= onset[k + 1])


cdef inline void open_windows(
    const Block* block, const Gauge* gauge, const Findings* found, Task* tasks
) noexcept nogil:
    """Give the task of each live run its windows."""
    cdef Py_ssize_t i, k, lo, hi, used = 0, before
    for i in range(block.live.count):
        lo, before = tasks[i].start - block.start, used
        hi = lo + tasks[i].x.n
        for k in range(max(found.first, beats_before(block, lo)), min(found.stop, beats_before(block, hi))):
            if has_level(found, gauge, k, lo, hi):
                found.windows[used] = found.bounds.j[k] + gauge.to_window - lo
                used += 1
        tasks[i].windows, tasks[i].window_count = found.windows + before, used - before
        tasks[i].window_length = gauge.window_length
        tasks[i].levels, tasks[i].bounds = found.levels + before, found.errors + before


cdef inline void enter_levels(
    const Block* block, const Gauge* gauge, const Findings* found, const Task* tasks
) noexcept nogil:
    """Fill `st` and `uncertainty` from the tasks, which are done."""
    cdef Py_ssize_t leads = block.signal.rows, i, k, lo, hi, at, used = 0
    cdef Bounds bounds = found.bounds
    for at in range((found.stop - found.first) * leads):
        found.st[at], found.uncertainty[at] = NAN, INFINITY
    for i in range(block.live.count):
        lo = tasks[i].start - block.start
        hi = lo + tasks[i].x.n
        for k in range(max(found.first, beats_before(block, lo)), min(found.stop, beats_before(block, hi))):
            if has_level(found, gauge, k, lo, hi):
                at = (k - found.first) * leads + block.live.runs[i].lead
                found.st[at] = found.levels[used]
                if bounds.sure[k] and not bounds.paced[k] and bounds.j[k] - bounds.onset[k] <= gauge.wide:
                    found.uncertainty[at] = found.errors[used]
                used += 1
