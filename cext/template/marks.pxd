# The stretches of a call, and their beats laid end to end.

from libc.math cimport fabs, frexp, ldexp
from libc.stdint cimport int64_t
from libc.string cimport memset

from constants.template cimport CLOSEST, FAR, LOUDEST
from simd.pack cimport PACK
from simd.samples cimport Samples
from template.layout cimport BEAT_ROWS, MARGIN, ROWS_AFTER, ROWS_BEFORE, Beats, Mark, Stretch, Work, band_size
from template.task cimport Task


cdef enum:
    GAUGES = 3  # beats whose median size gives a stretch's gain


cdef inline double sample_at(Samples x, Py_ssize_t i) noexcept nogil:
    """The end samples repeat."""
    i = min(max(i, 0), x.n - 1)
    return (<const float*>x.data)[i] if x.single else (<const double*>x.data)[i]


cdef inline Py_ssize_t keep_marks(const Stretch* stretch, Py_ssize_t width, Mark* kept) noexcept nogil:
    """List the marks that do not follow another too closely to be beats, and return their number."""
    cdef const int64_t* marks = stretch.task.beats
    cdef Py_ssize_t k, count = 0
    for k in range(stretch.task.beat_count):
        if k == 0 or marks[k] - marks[k - 1] >= CLOSEST * width:
            kept[count] = Mark(stretch, marks[k])
            count += 1
    if count and kept[count - 1].sample < 3 * width:  # no PQ segment is sure to be in the stretch
        return 0
    return count


cdef inline double gain_for(Samples x, const Mark* marks, Py_ssize_t count, Py_ssize_t width) noexcept nogil:
    """It need only be right within a factor of a thousand or so, and as a power of two changes no digit."""
    cdef double sizes[GAUGES]  # sorted
    cdef double peak, size
    cdef Py_ssize_t gauge, i, at, found = 0
    cdef int exponent = 0
    for gauge in range(GAUGES if count else 0):
        at = marks[count * (2 * gauge + 1) // (2 * GAUGES)].sample
        peak = sample_at(x, at)
        size = fabs(peak - sample_at(x, at - width)) + fabs(peak - sample_at(x, at + width))
        if size > 0:
            i = found
            while i and sizes[i - 1] > size:
                sizes[i] = sizes[i - 1]
                i -= 1
            sizes[i], found = size, found + 1
    if found:
        frexp(sizes[found // 2], &exponent)
    return ldexp(1, -max(exponent, -100))


cdef inline void time_beats(const Stretch* stretch, Py_ssize_t width, Beats* beats) noexcept nogil:
    """An interval that crosses an end of the stretch is like its neighbour, unless that end is further."""
    cdef Py_ssize_t k, first = stretch.first_beat, last = stretch.stop_beat - 1, n = stretch.task.x.n
    cdef const Mark* marks = beats.marks
    cdef double cell = 1.0 / width
    for k in range(first, last):
        beats.after[k] = beats.before[k + 1] = <float>((marks[k + 1].sample - marks[k].sample) * cell)
    for k in range(first, last + 1):
        beats.follows[k], beats.elapsed[k], beats.remaining[k] = k > first, FAR, FAR
    if first == last:
        beats.before[first] = beats.after[first] = 20
    else:
        beats.before[first] = max(beats.after[first], <float>(marks[first].sample * cell))
        beats.after[last] = max(beats.before[last], <float>((n - marks[last].sample) * cell))
    k = first
    while k <= last and marks[k].sample < FAR * width:
        beats.elapsed[k] = <float>((marks[k].sample + 0.5) * cell)
        k += 1
    k = last
    while k >= first and n - marks[k].sample < FAR * width:
        beats.remaining[k] = <float>((n - marks[k].sample - 0.5) * cell)
        k -= 1


cdef inline void blank_margins(Beats* beats, Py_ssize_t count) noexcept nogil:
    """Fill the last pair of groups with beats that own nothing, and clear what is read around them."""
    cdef Py_ssize_t k
    cdef float* row
    beats.count = (count + 2 * PACK - 1) // (2 * PACK) * (2 * PACK)
    for k in range(count, beats.count):
        beats.marks[k] = beats.marks[count - 1]
    for k in range(BEAT_ROWS):
        row = (&beats.before)[k]
        memset(row - MARGIN, 0, MARGIN * sizeof(float))
        memset(row + count, 0, MARGIN * sizeof(float))
    beats.gap[beats.count] = LOUDEST
    memset(beats.band - MARGIN, 0, band_size(beats.count) * sizeof(float))


cdef inline void list_stretches(Work* work, const Task* tasks, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t k, kept, rows = 0, count = 0
    cdef Stretch* stretch
    for k in range(work.count):
        stretch = work.stretches + k
        stretch.task, stretch.phase = tasks + k, tasks[k].start % width
        stretch.cells = (tasks[k].x.n + stretch.phase + width - 1) // width
        stretch.row = rows + ROWS_BEFORE
        rows = stretch.row + stretch.cells + ROWS_AFTER
        kept = keep_marks(stretch, width, work.beats.marks + count)
        stretch.gain = gain_for(tasks[k].x, work.beats.marks + count, kept, width)
        stretch.first_beat, stretch.stop_beat = count, count + kept
        count += kept
        if kept:
            time_beats(stretch, width, &work.beats)
    work.spline.rows, work.beats.count = rows, 0
    if count:
        blank_margins(&work.beats, count)
