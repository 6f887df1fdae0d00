# The cleaned level in a window, and a bound on the baseline's error there.

from cython cimport floating
from libc.math cimport INFINITY, sqrt

from constants.template cimport BINS, BINS_BEFORE, LEAST_COMPANY, PEERS
from simd.pack cimport PACK, pack, pload, pset, pstore
from template.drawing cimport Cell, one_value
from template.layout cimport (
    BAND_STRIDE, Beats, Group, Spline, Stretch, Work, band_at, group_of, lane_of, square,
)
from template.solver cimport variance_at
from template.task cimport Task
from template.tuning cimport Caution
from template.votes cimport CLEANED_ROWS, st_level, take_baseline


cdef inline pack sum_with_peers(const pack* likeness, const float* values) noexcept nogil:
    """A group's own values plus their peers', each times its likeness."""
    cdef pack later = pload(values), earlier = pset(0)
    cdef Py_ssize_t lag
    for lag in range(1, PEERS + 1):
        later += likeness[PEERS + lag] * pload(values + lag)
        earlier += likeness[PEERS - lag] * pload(values - lag)
    return later + earlier


cdef inline void weigh_beats(Beats* beats, const Spline* spline, const Caution* caution) noexcept nogil:
    """Make `wander` the part of the squared bound that the posterior scales, and `bias` the rest."""
    cdef float* missed = beats.unrest  # by how much the baseline misses each trusted knot
    cdef Group* group
    cdef pack left, shared
    cdef Py_ssize_t g, k
    for g in range(beats.count // PACK):
        group, k = beats.groups + g, g * PACK
        take_baseline(beats, spline, k)
        pstore(missed + k, pload(beats.trust + k) * group.missed)
        left = st_level(band_at(beats, CLEANED_ROWS, k), BAND_STRIDE) - group.st
        group.wander = caution.wander * group.wander + caution.bends * pload(beats.bend + k)
        group.bias = caution.bias * group.bias + caution.steep * group.steep + caution.residual * square(left)
    for g in range(beats.count // PACK):
        group, k = beats.groups + g, g * PACK
        shared = caution.offset * square(sum_with_peers(group.likeness, missed + k))
        shared += caution.noise * sum_with_peers(group.likeness, beats.noise + k)
        group.bias += shared / square(1 + pload(beats.company + k))


cdef inline double since_centre(const Beats* beats, Py_ssize_t k, double sample, double width) noexcept nogil:
    return (sample - beats.marks[k].sample) / width - beats.shift[k]


cdef inline Py_ssize_t beat_before(
    const Beats* beats, const Stretch* stretch, double sample, double width, Py_ssize_t guess
) noexcept nogil:
    """The last beat centred at or before a time, or one before the first. The search walks from `guess`."""
    while guess + 1 < stretch.stop_beat and since_centre(beats, guess + 1, sample, width) >= 0:
        guess += 1
    while guess >= stretch.first_beat and since_centre(beats, guess, sample, width) < 0:
        guess -= 1
    return guess


cdef inline double bound_at(
    const Work* work, const Stretch* stretch, Py_ssize_t k, double sample, double width
) noexcept nogil:
    cdef const Beats* beats = &work.beats
    if k < stretch.first_beat or since_centre(beats, k, sample, width) > 0.5 * (BINS - BINS_BEFORE):
        return INFINITY
    cdef float before = beats.linked[k] * beats.company[k - 1]
    cdef float after = beats.linked[k + 1] * beats.company[k + 1]
    if beats.adrift[k] > 0 or max(before, beats.company[k], after) < LEAST_COMPANY:
        return INFINITY
    cdef double position = (sample + stretch.phase + 0.5) / width
    cdef Py_ssize_t cell = <Py_ssize_t>position
    cdef double variance = variance_at(&work.spline, stretch.row + cell, position - cell)
    cdef const Group* group = group_of(beats, k)
    return sqrt(variance * lane_of(&group.wander, k)[0] + lane_of(&group.bias, k)[0]) / stretch.gain


cdef inline double cleaned_mean(
    const floating* x, const double* z, Cell cell, Py_ssize_t at, Py_ssize_t length
) noexcept nogil:
    """Of `length` samples, the first of which is sample `at` of the cell of `z`."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(length):
        total += x[i] - one_value(cell, z, at)
        at += 1
        if at == cell.width:
            z, at = z + 1, 0
    return total / length


cdef inline void read_windows(const Work* work, const Stretch* stretch, Cell cell) noexcept nogil:
    """Write the level and the bound of each window of a stretch's task."""
    cdef const Task* task = stretch.task
    cdef Py_ssize_t i, first, whole, at, length = task.window_length, k = stretch.first_beat - 1
    cdef const double* z
    cdef double middle
    for i in range(task.window_count):
        first = task.windows[i]
        whole = <Py_ssize_t>((first + stretch.phase + 0.5) / cell.width)
        z, at = work.spline.values + stretch.row + whole, first + stretch.phase - whole * cell.width
        if task.x.single:
            task.levels[i] = cleaned_mean(<const float*>task.x.data + first, z, cell, at, length)
        else:
            task.levels[i] = cleaned_mean(<const double*>task.x.data + first, z, cell, at, length)
        middle = first + 0.5 * (length - 1)
        k = beat_before(&work.beats, stretch, middle, cell.width, k)
        task.bounds[i] = bound_at(work, stretch, k, middle, cell.width)
