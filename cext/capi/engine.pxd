# What engine/ does for a finite recording, without Python: cut it where it is dead, and go through it in
# blocks, so that the scratch does not grow with its length. A function that returns a `bint` says whether
# there was memory, and has written no result if not.

from libc.math cimport ceil, pi, pow, rint
from libc.stdint cimport int64_t, uintptr_t
from libc.stdlib cimport free, malloc

from beats.search cimport Needs, Search
from capi.embedded cimport Kernels
from constants.dead cimport (
    BESIDE_SECONDS, INNER_SECONDS, LONGEST_BRIDGE, OUTER_SAMPLES, OUTER_SECONDS, REST_SECONDS,
)
from constants.template_plan cimport CELL_SECONDS, DECAY_SECONDS, SHORTEST_TAPERED_SPAN, USUAL_CUTOFF
from samples.runs cimport Rule, Run, Table, append, most_parts
from samples.views cimport View
from simd.samples cimport doubles
from template.task cimport Model, Task, task_of

cdef enum:
    BLOCK_REACHES = 32  # a block this many reaches long spends a sixteenth more on its surroundings
    CACHE_LINE = 64


cdef struct Recording:
    const Kernels* kernels
    const double* x  # one lead after another
    Py_ssize_t n  # samples in each; not 0
    Py_ssize_t leads
    double fs
    Table live  # these two are filled by `cut`
    Table dead


cdef struct Beats:
    int64_t* marks
    Py_ssize_t capacity
    Py_ssize_t count  # which may exceed the capacity


cdef inline void* aligned(void* memory) noexcept nogil:
    """The first cache line of memory that was asked for with one to spare."""
    return <char*>memory + (CACHE_LINE - <uintptr_t>memory % CACHE_LINE)


cdef inline bint cut(Recording* ecg) noexcept nogil:
    """List the live and the dead runs. The caller frees `ecg.live.runs`, which holds both."""
    cdef Rule rule = Rule(
        inner=<Py_ssize_t>rint(INNER_SECONDS * ecg.fs),
        outer=max(<Py_ssize_t>OUTER_SAMPLES, <Py_ssize_t>rint(OUTER_SECONDS * ecg.fs)),
        beside=<Py_ssize_t>rint(BESIDE_SECONDS * ecg.fs),
        rest=<Py_ssize_t>rint(REST_SECONDS * ecg.fs),
        margin=<Py_ssize_t>(LONGEST_BRIDGE * ecg.fs) + 1,
    )
    cdef Py_ssize_t lead, most = ecg.leads * most_parts(ecg.n, &rule)
    ecg.live = Table(<Run*>malloc(2 * most * sizeof(Run)), 0)
    if not ecg.live.runs:
        return False
    ecg.dead = Table(ecg.live.runs + most, 0)
    for lead in range(ecg.leads):
        ecg.kernels.split_run(
            doubles(ecg.x + lead * ecg.n, ecg.n), Run(lead, 0, ecg.n), &rule, &ecg.live, &ecg.dead
        )
    return True


cdef inline void aim(Search* search, const Recording* ecg, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Point a search at the samples from `first` up to `stop`."""
    cdef Py_ssize_t k, size = sizeof(double)
    cdef Run run
    search.signal = View(<char*>(ecg.x + first), ecg.leads, stop - first, ecg.n * size, size, size)
    search.start, search.fs, search.searched, search.live.count = first, ecg.fs, True, 0
    for k in range(ecg.live.count):
        run = ecg.live.runs[k]
        append(&search.live, run.lead, max(run.first, first) - first, min(run.stop, stop) - first)


cdef inline bint detect(const Recording* ecg, Beats* beats) noexcept nogil:
    """Count the beats of a recording that was cut, and list as many as there is room for."""
    cdef Py_ssize_t reach = ecg.kernels.reach_at(ecg.fs), core = BLOCK_REACHES * reach, first = 0, k, at
    cdef Needs needs = ecg.kernels.needs_of(ecg.leads, min(ecg.n, core + 2 * reach), ecg.fs)
    cdef size_t tables = needs.marks * sizeof(int64_t) + ecg.live.count * sizeof(Run)
    cdef char* memory = <char*>malloc(tables + CACHE_LINE + needs.floats * sizeof(float))
    if not memory:
        return False
    cdef int64_t* marks = <int64_t*>memory
    cdef Search search
    search.live.runs = <Run*>(marks + needs.marks)
    beats.count = 0
    while first < ecg.n:
        aim(&search, ecg, max(0, first - reach), min(ecg.n, first + core + reach))
        for k in range(ecg.kernels.find_marks(&search, <float*>aligned(memory + tables), marks)):
            at = search.start + marks[k]
            if first <= at < first + core:
                if beats.count < beats.capacity:
                    beats.marks[beats.count] = at
                beats.count += 1
        first += core
    free(memory)
    return True


cdef inline bint detect_all(const Recording* ecg, Beats* beats) noexcept nogil:
    """As `detect`, into a new list that the caller frees."""
    beats.capacity = ecg.kernels.needs_of(ecg.leads, ecg.n, ecg.fs).marks
    beats.marks = <int64_t*>malloc(beats.capacity * sizeof(int64_t))
    return beats.marks != NULL and detect(ecg, beats)


cdef inline Py_ssize_t plan(Model* model, double fs, double span, double cutoff) noexcept nogil:
    """Set the model and return its reach, as methods.template.plan_with does."""
    model.width = <Py_ssize_t>rint(CELL_SECONDS * fs)
    model.span = span * fs / model.width
    model.slow = pow(2 * pi * cutoff * model.width / fs, 4)
    cdef double decay = DECAY_SECONDS * max(1.0, USUAL_CUTOFF / cutoff)
    return <Py_ssize_t>ceil((2 * max(span, SHORTEST_TAPERED_SPAN) + decay) * fs)


cdef inline Py_ssize_t count_before(const Beats* beats, Py_ssize_t sample) noexcept nogil:
    cdef Py_ssize_t lo = 0, hi = beats.count, middle
    while lo < hi:
        middle = (lo + hi) // 2
        if beats.marks[middle] < sample:
            lo = middle + 1
        else:
            hi = middle
    return lo


cdef inline bint fit(
    const Recording* ecg, const Beats* beats, const Model* model, Py_ssize_t reach, double* out
) noexcept nogil:
    """Write the baseline of one lead that was cut. Where the lead is dead, it is its own baseline."""
    cdef Py_ssize_t core = BLOCK_REACHES * reach, longest = min(ecg.n, core + 2 * reach), most = 0
    cdef Py_ssize_t i, k = 0, first, skipped
    for i in range(beats.count):  # the most beats that any block can hold
        while beats.marks[i] - beats.marks[k] >= longest:
            k += 1
        most = max(most, i - k + 1)
    cdef Task task = task_of(doubles(NULL, longest), 0, NULL, most)
    cdef Py_ssize_t room = ecg.kernels.scratch_for(&task, 1, model)
    cdef int64_t* marks = <int64_t*>malloc(most * sizeof(int64_t) + CACHE_LINE + room * sizeof(double))
    if not marks:
        return False
    cdef double* scratch = <double*>aligned(marks + most)
    cdef Run run
    task.beats = marks
    for k in range(ecg.live.count):
        run = ecg.live.runs[k]
        first = run.first
        while first < run.stop:
            task.start = max(run.first, first - reach)
            task.x = doubles(ecg.x + task.start, min(run.stop, first + core + reach) - task.start)
            skipped = count_before(beats, task.start)
            task.beat_count = count_before(beats, task.start + task.x.n) - skipped
            for i in range(task.beat_count):
                marks[i] = beats.marks[skipped + i] - task.start
            task.first, task.count, task.out = first - task.start, min(core, run.stop - first), out + first
            ecg.kernels.fit(&task, 1, model, scratch, False)
            first += core
    for k in range(ecg.dead.count):
        run = ecg.dead.runs[k]
        for i in range(run.first, run.stop):
            out[i] = ecg.x[run.first]
    free(marks)
    return True
