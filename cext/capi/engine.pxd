# A finite recording in C's hands, taken block by block through the steps of engine/block.pxd, so that the
# scratch does not grow with its length. A function that returns a `bint` says whether there was memory, and
# has written no result if not.

from libc.stdint cimport int64_t, uintptr_t
from libc.stdlib cimport free, malloc

from beats.search cimport Needs
from capi.embedded cimport Beats, Recording
from engine.block cimport Block, beats_before, copy_between, cut, fill_dead, find_beats, list_tasks
from engine.plan cimport plan_model
from isoline._kernels.detector cimport needs_of, reach_at
from isoline._kernels.template cimport fit, scratch_for
from samples.runs cimport Rule, Run, most_parts, rule_at, rule_reach
from samples.views cimport View
from simd.samples cimport doubles
from template.task cimport Model, Task, task_of

cdef enum:
    BLOCK_HALOS = 32  # a block this many halos long spends a sixteenth more on them
    CACHE_LINE = 64


cdef struct Walk:  # through the blocks of a recording
    const Recording* ecg
    Rule rule
    Py_ssize_t halo
    Py_ssize_t longest  # of the blocks, with their halos
    Py_ssize_t runs     # the most in a block
    Block block
    void* scratch       # at a cache line
    void* memory        # which holds the scratch and the block's tables; the caller frees it


cdef inline void begin(Walk* walk, const Recording* ecg, Py_ssize_t reach) noexcept nogil:
    walk.ecg, walk.rule = ecg, rule_at(ecg.fs)
    walk.halo = reach + reach_at(ecg.fs) + rule_reach(&walk.rule)
    walk.longest = min(ecg.n, (BLOCK_HALOS + 2) * walk.halo)
    walk.runs = ecg.leads * most_parts(walk.longest, &walk.rule)
    walk.block.start = walk.block.stop = 0


cdef inline bint allocate(Walk* walk, Py_ssize_t beats, size_t scratch) noexcept nogil:
    cdef size_t tables = beats * sizeof(int64_t) + 2 * walk.runs * sizeof(Run)
    walk.memory = malloc(tables + CACHE_LINE + scratch)
    if not walk.memory:
        return False
    cdef char* end = <char*>walk.memory + tables
    walk.block.beats = <int64_t*>walk.memory
    walk.block.live.runs = <Run*>(walk.block.beats + beats)
    walk.block.dead.runs = walk.block.live.runs + walk.runs
    walk.scratch = end + (CACHE_LINE - <uintptr_t>end % CACHE_LINE)
    return True


cdef inline bint advance(Walk* walk) noexcept nogil:
    """Go on to the next block and cut it, if there is one."""
    cdef const Recording* ecg = walk.ecg
    cdef Block* block = &walk.block
    cdef Py_ssize_t first = block.start + block.stop, stop = min(ecg.n, first + BLOCK_HALOS * walk.halo)
    if first == ecg.n:
        return False
    block.start = max(0, first - walk.halo)
    block.first, block.stop = first - block.start, stop - block.start
    block.signal = View(
        <char*>(ecg.x + block.start), ecg.leads, min(ecg.n, stop + walk.halo) - block.start,
        ecg.n * sizeof(double), sizeof(double), sizeof(double),
    )
    cut(block, &walk.rule)
    return True


cdef inline bint detect(const Recording* ecg, Beats* beats) noexcept nogil:
    """Count the beats, and list as many as there is room for."""
    cdef Walk walk
    cdef Block* block = &walk.block
    cdef Py_ssize_t k
    begin(&walk, ecg, 0)
    cdef Needs needs = needs_of(ecg.leads, walk.longest, ecg.fs)
    if not allocate(&walk, needs.marks, needs.floats * sizeof(float)):
        return False
    beats.count = 0
    while advance(&walk):
        find_beats(block, ecg.fs, True, walk.scratch)
        for k in range(beats_before(block, block.first), beats_before(block, block.stop)):
            if beats.count < beats.capacity:
                beats.marks[beats.count] = block.start + block.beats[k]
            beats.count += 1
    free(walk.memory)
    return True


cdef inline Py_ssize_t most_within(const Beats* beats, Py_ssize_t samples) noexcept nogil:
    cdef Py_ssize_t i, k = 0, most = 0
    for i in range(beats.count):
        while beats.marks[i] - beats.marks[k] >= samples:
            k += 1
        most = max(most, i - k + 1)
    return most


cdef inline bint fit_baseline(
    const Recording* ecg, const Beats* given, const double* weights, double span, double cutoff, double* out
) noexcept nogil:
    """Write the baseline of one lead. Its beats are found if `given` is NULL."""
    cdef Walk walk
    cdef Block* block = &walk.block
    cdef Model model
    cdef Py_ssize_t k, reach = plan_model(&model, ecg.fs, span, cutoff)
    cdef View rows = View(NULL, 1, 0, 0, sizeof(double), sizeof(double))
    model.weights = weights
    begin(&walk, ecg, reach)
    cdef Needs needs = needs_of(1, walk.longest, ecg.fs)
    if given:
        needs = Needs(0, most_within(given, walk.longest))
    cdef Task largest = task_of(doubles(NULL, walk.longest), 0, NULL, needs.marks)
    cdef size_t scratch = max(needs.floats * sizeof(float), scratch_for(&largest, 1, &model) * sizeof(double))
    cdef Task* tasks = <Task*>malloc(walk.runs * sizeof(Task))
    if not (tasks and allocate(&walk, 2 * needs.marks, scratch)):
        free(tasks)
        return False
    while advance(&walk):
        if given:
            block.beat_count = copy_between(
                given.marks, given.count, block.start, block.start + block.signal.n, block.beats
            )
        else:
            find_beats(block, ecg.fs, True, walk.scratch)
        rows.data = <char*>(out + block.start + block.first)
        list_tasks(block, reach, &rows, tasks, block.beats + needs.marks)
        for k in range(block.live.count):
            fit(tasks + k, 1, &model, <double*>walk.scratch, False)
        fill_dead(block, &rows, False)
    free(walk.memory)
    free(tasks)
    return True
