"""The default method. reference/template/ tells it in order; the .pxd files here have the loops."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

from simd.arrays cimport room_in, samples_of
from template.bound cimport Covariance, invert, read_windows, weigh_beats
from template.fit cimport Marks, observe_all, read_stretch
from template.layout cimport Caution, Grid, Weights, Work, grid_of, lay_out
from template.layout cimport Model as Tuning
from template.solver cimport solve
from template.spline cimport fill_places, halve, render, subtract_curve
from template.task cimport Model, Task, task_of


cdef void fit_one(const Task* task, const Tuning* tuning, double* scratch, bint subtract) noexcept nogil:
    cdef Marks marks = Marks(task.beats, task.beat_count, task.bridged)
    cdef Grid grid = grid_of(task.x.n, task.start, tuning.width)
    cdef const void* x = task.x.data
    cdef Work work
    cdef Covariance band  # in the pauses' rows, which are free once they are observed
    lay_out(&work, scratch, &grid, marks.count)
    band.same, band.next, band.second = work.pauses.position, work.pauses.weight, work.pauses.level
    if task.x.single:
        read_stretch(<const float*>x, &marks, &grid, tuning, &work)
    else:
        read_stretch(<const double*>x, &marks, &grid, tuning, &work)
    observe_all(&work, &grid, tuning)
    if task.window_count:
        invert(&work.spline, band)
    solve(&work.spline)
    if task.window_count:
        halve(&work.spline)
        if work.beats.count:
            weigh_beats(&work.beats, &work.spline, &tuning.caution)
        read_windows(task, &work, &grid, band)
    if not task.count:
        return
    if not subtract:
        fill_places(grid.width, work.window)
        render(&work.spline, &grid, work.window, task.first, task.count, task.count, <double*>task.out)
    elif task.x.single:
        subtract_curve(&work.spline, &grid, work.window, <const float*>x, task.first, task.count, <float*>task.out)
    else:
        subtract_curve(&work.spline, &grid, work.window, <const double*>x, task.first, task.count, <double*>task.out)


cdef Py_ssize_t scratch_for(const Task* tasks, Py_ssize_t count, const Model* model) noexcept nogil:
    """The doubles of scratch for `fit`. It depends only on each `x.n` and `beat_count`, and grows with both."""
    cdef Py_ssize_t k, most = 0
    cdef Work work
    cdef Grid grid
    for k in range(count):
        grid = grid_of(tasks[k].x.n, model.width - 1, model.width)
        most = max(most, lay_out(&work, NULL, &grid, tasks[k].beat_count))
    return most


cdef void fit(
    const Task* tasks, Py_ssize_t count, const Model* model, double* scratch, bint subtract
) noexcept nogil:
    """Do the tasks, which are independent. The scratch begins at a cache line."""
    cdef Tuning tuning
    cdef Py_ssize_t k
    tuning.width, tuning.span, tuning.slow = model.width, model.span, model.slow
    memcpy(&tuning.weights, model.weights, sizeof(Weights))
    memcpy(&tuning.caution, <const char*>model.weights + sizeof(Weights), sizeof(Caution))
    for k in range(count):
        fit_one(tasks + k, &tuning, scratch, subtract)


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
    if len(weights) != sizeof(Weights) + sizeof(Caution):
        raise ValueError("the weights do not match the kernel; rebuild it")
    cdef Model model = Model(settings.width, settings.span, settings.slow, <const double*><const char*>weights)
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
    """Write each window's level and bound into the two rows of `readings`, and `subtract` unless `out` is None."""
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
