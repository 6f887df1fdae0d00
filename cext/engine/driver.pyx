"""Many blocks in one call, from their samples to the results of `template`. job.pxd has the steps."""

import numpy as np

from cpython.buffer cimport PyBUF_RECORDS, PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy, strchr

from beats.search cimport Needs
from engine.block cimport Block, count_before
from engine.glance cimport Glance, glance_at
from engine.job cimport (
    Job, Room, Route, add_tasks, carve, lay_out_samples, lay_out_tables, load, most_runs, store,
)
from engine.levels cimport Gauge
from engine.plan cimport plan_model
from isoline._kernels.bounds cimport design_of, floats_for
from isoline._kernels.detector cimport needs_of
from isoline._kernels.template cimport fit, scratch_for
from samples.runs cimport Run, Table, rule_at
from samples.views cimport PACKED, READ, WRITTEN, View, floats_of, type_of, view_of
from template.task cimport Model, Task

cdef enum:
    MOST_BEATS = 1024  # in one call of `fit`, unless one stretch has more: its scratch should stay in the cache


cdef char peek(object array, int axes, int flags, View* view) except? 0:
    """View an array and return the letter of its type, or 0 if it is masked, unaligned or of a strange type."""
    cdef Py_buffer buffer
    if type(array) is not np.ndarray:
        return 0
    try:
        PyObject_GetBuffer(array, &buffer, flags)
    except ValueError:
        return 0
    cdef char letter = type_of(&buffer) if buffer.ndim == axes else 0
    if letter:
        view.data, view.itemsize = <char*>buffer.buf, buffer.itemsize
        view.rows, view.row_step = buffer.shape[0], buffer.strides[0]
        view.n, view.step = buffer.shape[axes - 1], buffer.strides[axes - 1]
    PyBuffer_Release(&buffer)
    if not letter or not strchr(b"fdhHiq", letter):
        return 0
    return 0 if (<uintptr_t>view.data | view.row_step | view.step) & (view.itemsize - 1) else letter


cdef bint accept(Job* job, object piece, const Route* route) except -1:
    """Point a job at the arrays of a piece, if they are of the usual kinds."""
    cdef Py_ssize_t start, first, edge, skipped
    cdef View listed
    source, start, first, out, beats = piece
    job.letter = peek(source, 2, PyBUF_RECORDS_RO, &job.source)
    if not job.letter:
        return False
    cdef char written = peek(out, 2, PyBUF_RECORDS, &job.out)
    if not written or job.out.rows and written != (c"f" if job.letter == c"f" else c"d"):
        return False
    if job.out.rows and job.out.rows != job.source.rows or not 0 <= first < first + job.out.n <= job.source.n:
        raise ValueError("a piece's `out` must match some samples of its source")
    edge = max(0, first - route.halo)
    job.source.data += edge * job.source.step
    job.source.n = min(job.source.n, first + job.out.n + route.halo) - edge
    job.block.start, job.block.first, job.block.stop = start + edge, first - edge, first - edge + job.out.n
    job.finds_beats = beats is None
    if not job.finds_beats:
        if peek(beats, 1, PyBUF_RECORDS_RO, &listed) != c"q" or listed.step != listed.itemsize:
            return False
        job.given = <const int64_t*>listed.data
        skipped = count_before(job.given, listed.n, job.block.start)
        job.given_count = count_before(job.given, listed.n, job.block.start + job.source.n) - skipped
        job.given += skipped
    return True


cdef struct Drive:
    Route route
    Job* jobs
    Py_ssize_t count
    Py_ssize_t together  # the jobs whose tasks are fitted at once
    Task* tasks          # theirs
    Py_ssize_t task_count
    double* scratch      # for one kernel after another, so that all find it in the cache
    Py_ssize_t doubles   # its size
    Py_ssize_t looks     # the blocks that are yet to be glanced at
    Py_ssize_t sound     # those that passed


cdef Py_ssize_t lay_out(Drive* drive, char* memory) noexcept nogil:
    """Give out `memory`, which may be NULL, and return the bytes needed. Also set the size of the scratch."""
    cdef Room room = Room(memory, 0)
    cdef Needs needs = Needs(0, 0)
    cdef Py_ssize_t k, floats = 0, runs = 0, samples, end, leads = 0, n = 0
    cdef Job* job
    for k in range(drive.count):
        job = drive.jobs + k
        if job.taken:
            if job.source.rows != leads or job.source.n != n:
                leads, n = job.source.rows, job.source.n
                needs = needs_of(leads, n, drive.route.fs)
            lay_out_tables(job, &drive.route, needs.marks if job.finds_beats else job.given_count, &room)
            runs, floats = max(runs, most_runs(job, &drive.route)), max(floats, needs.floats * job.finds_beats)
            if drive.route.gauge:
                floats = max(floats, floats_for(leads, &drive.route.gauge.design))
    drive.doubles = (floats + 1) // 2
    drive.tasks = <Task*>carve(&room, min(drive.together, drive.count) * runs * sizeof(Task))
    samples = end = room.used
    for k in range(drive.count):
        if k % drive.together == 0:
            room.used = samples
        if drive.jobs[k].taken:
            lay_out_samples(drive.jobs + k, &drive.route, &room)
        end = max(end, room.used)
    return end


cdef void prepare(Drive* drive, Job* job) noexcept nogil:
    """Add the tasks of a job, or else leave it to Python, which then has the look at it too."""
    cdef Glance seen
    job.taken = job.taken and load(job, &drive.route, drive.scratch)
    if not job.taken:
        drive.looks -= 1
    elif drive.looks > 0 and job.finds_beats and glance_at(&job.block, drive.route.fs, &seen):
        job.taken = seen.usual and seen.together
        drive.looks -= 1
        drive.sound += job.taken
    if job.taken and drive.route.model:
        drive.task_count += add_tasks(job, &drive.route, drive.scratch, drive.tasks + drive.task_count)


cdef Py_ssize_t tasks_at_once(const Task* tasks, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k, beats = tasks[0].beat_count
    for k in range(1, count):
        beats += tasks[k].beat_count
        if beats > MOST_BEATS:
            return k
    return count


cdef void* borrow(object work, str name, Py_ssize_t doubles, dict held) except NULL:
    held[name] = None  # so that memory which was outgrown is freed first
    held[name] = work.take(name, max(1, doubles))
    return view_of(held[name], 1, b"d", WRITTEN).data


cdef int run_jobs(Drive* drive, object work, dict held) except -1:
    """`held` keeps the memory that is borrowed from `work`."""
    cdef Py_ssize_t first = 0, stop, k, count, needed
    lay_out(drive, <char*>borrow(work, "jobs", lay_out(drive, NULL) // 8, held))
    drive.scratch = <double*>borrow(work, "template", drive.doubles, held)
    with nogil:
        while first < drive.count:
            stop, drive.task_count = min(first + drive.together, drive.count), 0
            for k in range(first, stop):
                prepare(drive, drive.jobs + k)
            k = 0
            while k < drive.task_count:
                count = tasks_at_once(drive.tasks + k, drive.task_count - k)
                needed = scratch_for(drive.tasks + k, count, drive.route.model)
                if needed > drive.doubles:
                    with gil:
                        drive.doubles = needed
                        drive.scratch = <double*>borrow(work, "template", needed, held)
                fit(drive.tasks + k, count, drive.route.model, drive.scratch, drive.route.subtract)
                k += count
            for k in range(first, stop):
                if drive.jobs[k].taken:
                    store(drive.jobs + k, &drive.route)
            first = stop
    return 0


cdef object own_indices(const Job* job, const int64_t* of_each_beat):
    """An array for the job's own beats, counted from the start of the recording."""
    indices = np.empty(job.found.stop - job.found.first, np.int64)
    cdef View view = view_of(indices, 1, b"q", WRITTEN)
    cdef Py_ssize_t k
    for k in range(view.n):
        (<int64_t*>view.data)[k] = of_each_beat[job.found.first + k] + job.block.start
    return indices


cdef object own_levels(const Job* job, const double* levels):
    table = np.empty((job.found.stop - job.found.first, job.source.rows))
    cdef View view = view_of(table, 2, b"d", WRITTEN | PACKED)
    memcpy(view.data, levels, view.rows * view.n * sizeof(double))
    return table


cdef object result_of(const Job* job, const Route* route):
    if not job.taken:
        return None
    if not route.model:
        return own_indices(job, job.block.beats)
    if not route.gauge:
        return True
    return (
        own_indices(job, job.block.beats), own_indices(job, job.found.bounds.onset),
        own_indices(job, job.found.bounds.j), own_levels(job, job.found.st),
        own_levels(job, job.found.uncertainty),
    )


def run(pieces, route, Py_ssize_t together, Py_ssize_t looks, work):
    """Each piece's result, and how many were found sound. _kernels/driver.pyi describes the arguments."""
    cdef Drive drive
    cdef Model model
    cdef Gauge gauge
    cdef bytes weights
    cdef Py_ssize_t k
    cdef list listed = list(pieces)
    cdef dict held = {}
    drive.route.fs, drive.route.halo, drive.route.reach, settings, drive.route.subtract, rules = route
    drive.route.rule, drive.route.model, drive.route.gauge = rule_at(drive.route.fs), NULL, NULL
    if settings is not None:
        model.width, model.span, model.slow, weights = settings
        model.weights, drive.route.model = <const double*><const char*>weights, &model
    if rules is not None:
        design, gauge.reach, gauge.to_window, gauge.window_length, gauge.wide = rules
        gauge.design, drive.route.gauge = design_of(design), &gauge
    drive.count, drive.together, drive.looks, drive.sound = len(listed), max(1, together), looks, 0
    drive.jobs = <Job*>PyMem_Malloc(drive.count * sizeof(Job))
    if not drive.jobs:
        raise MemoryError
    try:
        for k in range(drive.count):
            drive.jobs[k].taken = accept(drive.jobs + k, listed[k], &drive.route)
        run_jobs(&drive, work, held)
        return [result_of(drive.jobs + k, &drive.route) for k in range(drive.count)], drive.sound
    finally:
        PyMem_Free(drive.jobs)


def glance(signal, runs, beats, double fs):
    """What a glance at a block shows, or None if it is too short. _kernels/driver.pyi has the details."""
    cdef View listed = view_of(runs, 2, b"q", PACKED), marks = view_of(beats, 1, b"q", READ)
    cdef Block block
    cdef Glance seen
    block.signal, block.live = floats_of(signal, 2, READ), Table(<Run*>listed.data, listed.rows)
    block.beats, block.beat_count = <int64_t*>marks.data, marks.n
    if not glance_at(&block, fs, &seen):
        return None
    return seen.run.lead, seen.run.first, seen.run.stop, seen.spare, seen.usual, seen.together


def plan(double fs, double span, double cutoff):
    """The reach of `template` with these settings, and the width, span and slow weight of its model."""
    cdef Model model
    cdef Py_ssize_t reach = plan_model(&model, fs, span, cutoff)
    return reach, model.width, model.span, model.slow
