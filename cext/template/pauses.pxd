# Where there are no beats, the baseline follows a running median of the cells' means.

from cython cimport floating

from simd.dpack cimport DPACK, dload, dpack, dset, dstore_f64
from template.layout cimport Mark, Point, Stretch, Work
from template.spline cimport observe


cdef inline double mean_of(const floating* x, Py_ssize_t count) noexcept nogil:
    cdef dpack totals = dset(0)
    cdef double lanes[DPACK]
    cdef double total = 0
    cdef Py_ssize_t i, whole = count // DPACK
    for i in range(whole):
        totals += dload(x + i * DPACK)
    dstore_f64(lanes, totals)
    for i in range(DPACK):
        total += lanes[i]
    for i in range(whole * DPACK, count):
        total += x[i]
    return total / count


cdef inline double cell_mean(const Stretch* stretch, Py_ssize_t width, Py_ssize_t cell) noexcept nogil:
    """The end cells repeat."""
    cell = min(max(cell, 0), stretch.cells - 1)
    cdef Py_ssize_t first = max(cell * width - stretch.phase, 0)
    cdef Py_ssize_t count = min((cell + 1) * width - stretch.phase, stretch.task.x.n) - first
    if stretch.task.x.single:
        return mean_of(<const float*>stretch.task.x.data + first, count)
    return mean_of(<const double*>stretch.task.x.data + first, count)


cdef inline double median_of_five(const double* v) noexcept nogil:
    # The lowest and the highest of four values cannot be the median of five.
    cdef double low = max(min(v[0], v[1]), min(v[2], v[3])), high = min(max(v[0], v[1]), max(v[2], v[3]))
    return max(min(low, high), min(max(low, high), v[4]))


cdef inline void add_pause(
    Work* work, const Stretch* stretch, Py_ssize_t width, Py_ssize_t since, Py_ssize_t until, double weight
) noexcept nogil:
    """The cells between two samples, with weights that rise over two cells from each."""
    since, until = since + stretch.phase, until + stretch.phase
    cdef Py_ssize_t first = max(since, 0) // width, stop = min(until // width + 1, stretch.cells), cell, i
    cdef Py_ssize_t end = stretch.phase + stretch.task.x.n
    cdef double means[5]
    cdef double middle, depth, per_width = 1.0 / width
    if first >= stop:
        return
    for i in range(1, 5):
        means[i] = cell_mean(stretch, width, first + i - 3)
    for cell in range(first, stop):
        for i in range(4):
            means[i] = means[i + 1]
        means[4] = cell_mean(stretch, width, cell + 2)
        # The middle of the part of the cell that is in the stretch
        middle = 0.5 * (max(cell * width, stretch.phase) + min((cell + 1) * width, end))
        depth = min(middle - (since + 0.5), until + 0.5 - middle) * per_width
        work.pauses[work.pause_count] = Point(
            stretch.row + cell, (middle - cell * width) * per_width, weight * min(0.5 * depth, 1.0),
            median_of_five(means),
        )
        work.pause_count += depth > 0


cdef inline void find_pauses(
    Work* work, const Stretch* stretch, Py_ssize_t width, double weight
) noexcept nogil:
    """A pause runs from 8 cells after one beat to 3 cells before the next."""
    cdef const Mark* marks = work.beats.marks
    cdef Py_ssize_t k, since = -4 * width, until
    if stretch.first_beat < stretch.stop_beat and marks[stretch.first_beat].sample < 15 * width:
        since = 6 * width  # it may open on an unseen beat's T wave
    for k in range(stretch.first_beat, stretch.stop_beat):
        until = marks[k].sample - 3 * width
        if since < until:
            add_pause(work, stretch, width, since, until, weight)
        since = marks[k].sample + 8 * width
    add_pause(work, stretch, width, since, stretch.task.x.n + 4 * width, weight)


cdef inline void observe_pauses(Work* work) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(work.pause_count):
        observe(&work.spline, work.pauses[j])
