# The steps that take a block without gaps from its samples to the tasks of `template`. They allocate nothing.

from libc.stdint cimport int64_t

from beats.search cimport Search
from isoline._kernels.detector cimport find_marks
from isoline._kernels.gaps cimport split_run
from samples.runs cimport Rule, Run, Table
from samples.views cimport View, is_single, lead_of, row_of
from simd.samples cimport part_of
from template.task cimport Task, task_of


cdef struct Block:
    View signal        # leads x samples of floats, each lead contiguous
    Py_ssize_t start   # the index of its first sample in the recording
    Py_ssize_t first   # its own samples, without the halos
    Py_ssize_t stop
    Table live         # each table has room for `most_parts` runs a lead
    Table dead
    int64_t* beats     # sorted indices into the signal
    Py_ssize_t beat_count


cdef inline Py_ssize_t count_before(const int64_t* beats, Py_ssize_t count, Py_ssize_t sample) noexcept nogil:
    cdef Py_ssize_t lo = 0, middle
    while lo < count:
        middle = (lo + count) // 2
        if beats[middle] < sample:
            lo = middle + 1
        else:
            count = middle
    return lo


cdef inline Py_ssize_t beats_before(const Block* block, Py_ssize_t sample) noexcept nogil:
    return count_before(block.beats, block.beat_count, sample)


cdef inline Py_ssize_t copy_between(
    const int64_t* beats, Py_ssize_t count, Py_ssize_t first, Py_ssize_t stop, int64_t* out
) noexcept nogil:
    """Write the beats from `first` up to `stop`, counted from `first`, and return their number."""
    cdef Py_ssize_t i, lo = count_before(beats, count, first), hi = count_before(beats, count, stop)
    for i in range(lo, hi):
        out[i - lo] = beats[i] - first
    return hi - lo


cdef inline void cut(Block* block, const Rule* rule) noexcept nogil:
    """List the live and the dead runs."""
    cdef Py_ssize_t lead
    block.live.count = block.dead.count = 0
    for lead in range(block.signal.rows):
        split_run(lead_of(&block.signal, lead), Run(lead, 0, block.signal.n), rule, &block.live, &block.dead)


cdef inline bint find_beats(Block* block, double fs, bint searched, void* scratch) noexcept nogil:
    """List the beats of a block that was cut. False if it was not `searched` and may have a gap."""
    cdef Search search
    search.signal, search.live = block.signal, block.live
    search.start, search.fs, search.searched = block.start, fs, searched
    block.beat_count = find_marks(&search, <float*>scratch, block.beats)
    return block.beat_count >= 0


cdef inline void list_tasks(
    Block* block, Py_ssize_t reach, const View* rows, Task* tasks, int64_t* marks
) noexcept nogil:
    """Keep the live runs that hold some of the block's own samples, and write a task for each.

    The results go to `rows`, unless it has none. `marks` has room for the block's beats in every lead.
    """
    cdef Py_ssize_t k, kept = 0, lo, hi, first, stop, count = 0
    cdef Task* task
    cdef Run run
    for k in range(block.live.count):
        run = block.live.runs[k]
        first, stop = max(run.first, block.first), min(run.stop, block.stop)
        if first >= stop:
            continue
        lo, hi = max(run.first, block.first - reach), min(run.stop, block.stop + reach)
        if not (kept and task.start == block.start + lo and task.x.n == hi - lo):  # most leads are cut alike
            marks += count
            count = copy_between(block.beats, block.beat_count, lo, hi, marks)
        task = tasks + kept
        task[0] = task_of(part_of(lead_of(&block.signal, run.lead), lo, hi), block.start + lo, marks, count)
        if rows.rows:
            task.first, task.count = first - lo, stop - first
            task.out = row_of(rows, run.lead) + (first - block.first) * rows.itemsize
        block.live.runs[kept] = run
        kept += 1
    block.live.count = kept


cdef inline void fill_dead(const Block* block, const View* rows, bint subtract) noexcept nogil:
    """Where a lead is dead, it is its own baseline."""
    cdef Py_ssize_t k, i
    cdef double level = 0
    cdef const char* x
    cdef char* out
    cdef Run run
    for k in range(block.dead.count):
        run = block.dead.runs[k]
        x, out = row_of(&block.signal, run.lead), row_of(rows, run.lead)
        if not subtract:
            level = (<const float*>x)[run.first] if is_single(&block.signal) else (<const double*>x)[run.first]
        for i in range(max(run.first, block.first) - block.first, min(run.stop, block.stop) - block.first):
            if is_single(rows):
                (<float*>out)[i] = <float>level
            else:
                (<double*>out)[i] = level
