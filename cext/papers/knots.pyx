"""Knots: levels at known times, the windows that they are read from, and the lines between them.

constants/knots.py states the rules. Pointers into a Python object are valid for as long as it lives.
"""

from cython cimport floating
from libc.stdint cimport int64_t, uint8_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memmove

from papers.gather cimport gather_rows
from papers.means cimport mean_between
from papers.placing cimport append, sample_after
from simd.arrays cimport room_in, samples_of
from simd.prefetch cimport AHEAD, AHEAD_OF_OUTPUT, prefetch
from simd.vec cimport vadd, vcount, vec, vfma, vload, vload_f64, vset, vstore, vsub


cdef Lead lead_of(object stretch) except *:
    cdef const uint8_t[::1] bridged = stretch.bridged
    cdef Lead lead = Lead(samples_of(stretch.signal), stretch.start, NULL)
    if bridged is not None:
        lead.bridged = &bridged[0]
    return lead


cdef Canvas canvas_of(object canvas, const Lead* lead) except *:
    cdef double[::1] slow = canvas.slow
    cdef Py_ssize_t first = canvas.first
    rest = canvas.rest
    if rest is None:
        return Canvas(&slow[0], NULL, 0, slow.shape[0])
    return Canvas(&slow[0], room_in(rest, lead.x), first, first + len(rest))


cdef int open_knots(Knots* knots, object stretch, object spacing, Py_ssize_t each) except -1:
    """Make room for `each` knots a beat and for pauses, and keep the beats that are not refractory."""
    cdef const int64_t[::1] beats = stretch.beats
    cdef Py_ssize_t count = beats.shape[0], refractory = spacing.refractory, k
    knots.cell, knots.clearance = spacing.cell, spacing.clearance
    knots.room = each * count + len(stretch.signal) // knots.cell + 2
    knots.time = <double*> malloc(8 * (2 * knots.room + count))
    if knots.time == NULL:
        raise MemoryError
    knots.level = knots.time + knots.room
    knots.beats = <int64_t*> (knots.level + knots.room)
    knots.count = knots.beat_count = 0
    for k in range(count):
        if k == 0 or beats[k] - beats[k - 1] >= refractory:
            knots.beats[knots.beat_count] = beats[k]
            knots.beat_count += 1
    return 0


cdef void close_knots(Knots* knots) noexcept nogil:
    free(knots.time)


cdef void gather(
    Samples x, const double* slow, const uint8_t* bridged,
    const int64_t* anchors, Py_ssize_t count, Py_ssize_t shift, Py_ssize_t width, double* rows,
) noexcept nogil:
    """Load x - slow from anchors[lane] + shift on; lanes beyond the `count` anchors repeat the last.

    A sample that is outside x, bridged or missing becomes +infinity. `slow` and `bridged` may be NULL.
    """
    if x.single:
        gather_rows(<const float*> x.data, slow, bridged, x.n, anchors, count, shift, width, rows)
    else:
        gather_rows(<const double*> x.data, slow, bridged, x.n, anchors, count, shift, width, rows)


cdef double mean_of(Samples x, const double* slow, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    if x.single:
        return mean_between(<const float*> x.data, slow, first, stop)
    return mean_between(<const double*> x.data, slow, first, stop)


cdef void fill_pauses(Knots* knots, const Lead* lead, const double* slow, bint at_zero) noexcept nogil:
    """Add a knot in each cell that is clear of knots: the cell's mean of the lead less `slow`, or 0.

    Afterwards there is at least one knot.
    """
    cdef Py_ssize_t n = lead.x.n, k = knots.room - knots.count, edge = -(lead.start % knots.cell), first, stop
    cdef double centre, previous = -knots.clearance
    # The knots move to the top of their arrays, and are merged back down among the new ones.
    memmove(knots.time + k, knots.time, 8 * knots.count)
    memmove(knots.level + k, knots.level, 8 * knots.count)
    knots.count = 0
    while edge < n:
        first, stop = max(edge, 0), min(edge + knots.cell, n)
        centre = 0.5 * (first + stop - 1)
        while k < knots.room and knots.time[k] < centre + knots.clearance:
            previous = knots.time[k]
            append(knots, previous, knots.level[k])
            k += 1
        if centre - previous >= knots.clearance and 2 * (stop - first) >= knots.cell:
            append(knots, centre, 0.0 if at_zero else mean_of(lead.x, slow, first, stop))
        edge += knots.cell
    if not knots.count:
        append(knots, 0.5 * (n - 1), 0.0 if at_zero else mean_of(lead.x, slow, 0, n))


cdef inline void draw_line(
    const floating* x, const Canvas* canvas, Py_ssize_t first, Py_ssize_t stop, double level, double slope
) noexcept nogil:
    cdef Py_ssize_t lo = max(first, canvas.first)
    cdef int i, count = <int> (min(stop, canvas.stop) - lo)
    cdef double* slow = canvas.slow + lo
    cdef floating* rest
    cdef vec line
    level += slope * (lo - first)
    if not canvas.rest:
        for i in range(count):
            slow[i] += level + slope * i
    elif count > 0:
        x, rest = x + lo, <floating*> canvas.rest + (lo - canvas.first)
        line = vfma(vcount(0), vset(slope), vset(level))
        for i in range(0, count - 7, 8):
            prefetch(<uintptr_t> (x + i) + AHEAD)
            prefetch(<uintptr_t> (slow + i) + AHEAD)
            prefetch(<uintptr_t> (rest + i) + AHEAD_OF_OUTPUT)
            vstore(rest + i, vsub(vload(x + i), vadd(vload_f64(slow + i), vfma(vset(i), vset(slope), line))))
        for i in range(count & ~7, count):
            rest[i] = <floating> (x[i] - (slow[i] + (level + slope * i)))


cdef void add_line(
    const Lead* lead, const Canvas* canvas, Py_ssize_t first, Py_ssize_t stop, double level, double slope
) noexcept nogil:
    """Draw from sample `first`, where the line is at `level`, up to `stop`."""
    if lead.x.single:
        draw_line(<const float*> lead.x.data, canvas, first, stop, level, slope)
    else:
        draw_line(<const double*> lead.x.data, canvas, first, stop, level, slope)


cdef void add_lines(const Lead* lead, const Knots* knots, const Canvas* canvas) noexcept nogil:
    """Draw straight lines through the knots, held level beyond the first and the last."""
    cdef Py_ssize_t n = lead.x.n, first = sample_after(knots.time[0], n), stop, k
    cdef double slope
    add_line(lead, canvas, 0, first, knots.level[0], 0.0)
    for k in range(knots.count - 1):
        stop = sample_after(knots.time[k + 1], n)
        slope = (knots.level[k + 1] - knots.level[k]) / (knots.time[k + 1] - knots.time[k])
        add_line(lead, canvas, first, stop, knots.level[k] + slope * (first - knots.time[k]), slope)
        first = stop
    add_line(lead, canvas, first, n, knots.level[knots.count - 1], 0.0)
