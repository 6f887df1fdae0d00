# Where a lead starts anew: it has gone constant, it has left a constant with a jump, or it has popped.
#
# A break is sought in one cell, once the `SETTLED` cells after it show that it lasts.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from constants.live cimport RANGE_CELLS, RANGE_MARGIN, SETTLED, TICKS
from constants.samples cimport SAME_LEVEL
from live.samples cimport Span
from live.state cimport Cell, Trace


cdef inline Span span_of(const Cell* cells, Py_ssize_t count) noexcept nogil:
    cdef Span span = Span(cells[0].low, cells[0].high)
    cdef Py_ssize_t i
    for i in range(1, count):
        span = Span(min(span.low, cells[i].low), max(span.high, cells[i].high))
    return span


cdef inline bint rests_at(const Cell* cell, double level) noexcept nogil:
    return cell.low == level == cell.high


cdef inline int64_t find_pop(const double* x, int64_t width, Span before, Span after) noexcept nogil:
    """Where the cell at `x` leaps out of the range `before` for good, or -1."""
    cdef double swing = before.high - before.low, middle = 0.5 * (before.low + before.high)
    cdef double side = 1 if after.low > middle else -1, limit = (0.5 + RANGE_MARGIN) * swing
    cdef int64_t at = width, tick = width // TICKS
    if not min(side * (after.low - middle), side * (after.high - middle)) > limit:
        return -1
    while at > 0 and side * (x[at - 1] - middle) > limit:
        at -= 1
    return at if side * (x[at + tick - 1] - x[at - tick]) > limit else -1


cdef inline int64_t break_in(const Cell* cell, int64_t whole, const double* x, int64_t width) noexcept nogil:
    """Samples to the break in a cell that is at `x` and follows `whole` recorded ones; or -1."""
    cdef int64_t at
    cdef Span after = span_of(cell + 1, SETTLED)
    if after.low == after.high and not rests_at(cell, after.low):
        at = width
        while x[at - 1] == after.low:
            at -= 1
        return at
    if whole == 0:
        return -1
    cdef Span before = span_of(cell - SETTLED, SETTLED) if whole >= SETTLED else span_of(cell - whole, whole)
    if before.low == before.high:  # a lone pulse comes to rest again, and a noise-free wave begins gently
        if rests_at(cell, before.low) or rests_at(cell + SETTLED, before.low):
            return -1
        at = 0
        while x[at] == before.low:
            at += 1
        return at if fabs(x[at] - before.low) > SAME_LEVEL * (after.high - after.low) else -1
    if whole < RANGE_CELLS or (after.low <= before.high and after.high >= before.low):
        return -1
    return find_pop(x, width, span_of(cell - RANGE_CELLS, RANGE_CELLS), after)


cdef inline int64_t find_break(const Trace* trace, const Cell* last) noexcept nogil:
    """At the end of the `last` cell: the sample to cut the lead before, or -1."""
    cdef int64_t width = trace.machine.model.width, cell = trace.cells - SETTLED - 1
    cdef int64_t at, whole = cell - (trace.lead.gaps.last_lost + TICKS) // TICKS
    if whole < 0:
        return -1
    at = break_in(last - SETTLED, whole, trace.signal + (cell * width - trace.machine.base), width)
    return cell * width + at if at >= 0 else -1
