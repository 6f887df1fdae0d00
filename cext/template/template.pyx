"""The default method. reference/template/ tells it in order; the .pxd files here have the loops."""

from libc.stdint cimport int64_t, uint8_t

from simd.arrays cimport room_in, samples_of
from template.bound cimport read_windows, weigh_beats
from template.drawing cimport Cell, draw, tabulate_cell
from template.fit cimport fit_curves
from template.layout cimport Work, lay_out
from template.marks cimport list_stretches
from template.task cimport Model, Task, task_of
from template.tuning cimport Tuning, tune, weight_count


cdef Py_ssize_t scratch_for(const Task* tasks, Py_ssize_t count, const Model* model) noexcept nogil:
    """The doubles of scratch for `fit`. It grows with each `x.n` and `beat_count`, and with nothing else."""
    cdef Work work
    return lay_out(&work, NULL, tasks, count, model.width)


cdef void fit(
    const Task* tasks, Py_ssize_t count, const Model* model, double* scratch, bint subtract
) noexcept nogil:
    """Do the tasks, which are independent and of one float type. The scratch begins at a cache line."""
    cdef Work work
    cdef Tuning tuning
    cdef Py_ssize_t k
    cdef bint measures = False
    if not count:
        return
    for k in range(count):
        measures |= tasks[k].window_count > 0
    lay_out(&work, scratch, tasks, count, model.width)
    tune(&tuning, model, work.table)
    list_stretches(&work, tasks, model.width)
    fit_curves(&work, &tuning, measures)
    if measures:
        weigh_beats(&work.beats, &work.spline, &tuning.caution)
    cdef Cell cell = tabulate_cell(model.width, work.table)
    for k in range(count):
        read_windows(&work, work.stretches + k, cell)
        draw(&work.spline, work.stretches + k, cell, subtract)


cdef Task task_for(stretch) except *:
    """A task that points into the arrays of a `Stretch`."""
    cdef const int64_t[::1] beats = stretch.beats
    cdef const uint8_t[::1] bridged = stretch.bridged
    cdef Task task = task_of(samples_of(stretch.signal), stretch.start, NULL, beats.shape[0])
    if beats.shape[0]:
        task.beats = &beats[0]
    if bridged is not None:
        task.bridged = &bridged[0]
    return task


cdef int run(const Task* task, settings, work, bint subtract) except -1:
    cdef bytes weights = settings.weights
    if len(weights) != weight_count() * <Py_ssize_t>sizeof(double):
        raise ValueError("the weights do not match the kernel; rebuild it")
    cdef const char* values = weights
    cdef Model model = Model(settings.width, settings.span, settings.slow, <const double*>values)
    cdef double[::1] scratch = work.take("template", scratch_for(task, 1, &model))
    with nogil:
        fit(task, 1, &model, &scratch[0], subtract)
    return 0


def baseline(stretch, model, double[::1] out):
    """Write the stretch's baseline into `out`."""
    cdef Task task = task_for(stretch)
    task.count, task.out = task.x.n, &out[0]
    run(&task, model, stretch.work, False)


def subtract(stretch, model, Py_ssize_t first, out):
    """Write the signal less that baseline, from sample `first` on, into `out`, which may be those samples."""
    cdef Task task = task_for(stretch)
    task.first, task.count, task.out = first, len(out), room_in(out, task.x)
    run(&task, model, stretch.work, True)


def assess(stretch, model, windows, double[:, ::1] readings, Py_ssize_t first, out):
    """Write each window's level and bound into the rows of `readings`, and `subtract` if there is an `out`."""
    cdef Task task = task_for(stretch)
    cdef const int64_t[::1] starts = windows.starts
    cdef Py_ssize_t i
    task.window_count, task.window_length = starts.shape[0], windows.length
    for i in range(task.window_count):
        if not 0 <= starts[i] < starts[i] + task.window_length <= task.x.n:
            raise ValueError("a window must lie inside its stretch")
    if task.window_count:
        task.windows, task.levels, task.bounds = &starts[0], &readings[0, 0], &readings[1, 0]
    if out is not None:
        task.first, task.count, task.out = first, len(out), room_in(out, task.x)
    run(&task, model, stretch.work, True)
