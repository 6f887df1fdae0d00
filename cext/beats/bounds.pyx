"""QRS onsets and J points: takes the beats a tile at a time through slopes.pxd and activity.pxd."""

import numpy as np

from cython cimport floating
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from beats.activity cimport Ends, Lead, add_lead, combine, find_ends
from beats.placing cimport Bounds, Design
from beats.slopes cimport Grid, average, compare, read_steps, remove_wander, smooth
from beats.tile cimport COLUMNS, WIDTH, Tile, least, most
from constants.bounds cimport (
    J_RULE, MARK, NEIGHBOUR_SECONDS, NEIGHBOURS, ONSET_RULE, POINT_SECONDS, POINTS, SHIFT, SPIKE_CONTRAST,
    SPIKE_RISE_POINTS, SPIKE_SHARE, SURE_MARGIN, SURE_SECONDS, SURE_SPREAD, SURE_TRUST,
)
from samples.finite cimport all_recorded
from samples.views cimport PACKED, READ, WRITTEN, View, floats_of, is_single, row_of, view_of

cdef enum:
    TILE_BEATS = COLUMNS - 2 * NEIGHBOURS


cdef inline int half_way(int64_t mark, int64_t later, double fs) noexcept nogil:
    """The points from one mark to half way to the next."""
    if mark < 0 or later < 0:
        return POINTS
    return <int>min((later - mark) / (2 * POINT_SECONDS * fs) + 1e-6, <double>POINTS)


cdef inline void start_tile(const int64_t* marks, Py_ssize_t columns, double fs, Tile* tile) noexcept nogil:
    cdef Py_ssize_t c, later
    cdef int64_t furthest = <int64_t>(NEIGHBOUR_SECONDS * fs)
    cdef const int64_t* own = marks + NEIGHBOURS
    memset(tile.slope, 0, sizeof(tile.slope))
    memset(tile.bend, 0, sizeof(tile.bend))
    memset(tile.weight, 0, sizeof(tile.weight))
    for c in range(columns):
        for later in range(NEIGHBOURS):
            tile.close[later][c] = marks[c + later + 1] - marks[c] <= furthest
        tile.seen_first[c] = tile.seen_stop[c] = MARK
        tile.own_first[c] = MARK - half_way(own[c - 1], own[c], fs)
        tile.own_stop[c] = MARK + half_way(own[c], own[c + 1], fs) + 1


cdef inline Py_ssize_t in_samples(float points, const double* rule, double fs) noexcept nogil:
    return <Py_ssize_t>(max(points * POINT_SECONDS + rule[SHIFT], 0.0) * fs + 0.5)


cdef inline bint is_clear(
    const Tile* tile, const Ends* before, const Ends* after, Py_ssize_t c
) noexcept nogil:
    """Whether a trusted lead shows the complex with a margin, and neither end has a rival."""
    return (
        MARK - <int>(before.points[c] + 0.5) - SURE_MARGIN >= most(tile.seen_first[c], tile.own_first[c])
        and MARK + <int>(after.points[c] + 0.5) + SURE_MARGIN < least(tile.seen_stop[c], tile.own_stop[c])
        and most(before.spread[c], after.spread[c]) < SURE_SPREAD
    )


cdef inline bint has_spike(const floating* x, Py_ssize_t count, Py_ssize_t lag, double bar) noexcept nogil:
    """Whether a spike higher than `bar` is among `count` samples, which have `lag` more on either side."""
    cdef Py_ssize_t i
    cdef double rise, fall, height = 0, usual = 0
    for i in range(count):
        rise, fall = <double>x[i] - x[i - lag], <double>x[i] - x[i + lag]
        height = max(height, max(min(rise, fall), -max(rise, fall)))
        usual += fabs(rise + fall)
    return height > max(bar, SPIKE_CONTRAST * usual / (2 * count)) and all_recorded(x - lag, count + 2 * lag)


cdef inline bint is_paced(
    const View* signal, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t lag, const Lead* leads, Py_ssize_t c
) noexcept nogil:
    cdef Py_ssize_t i
    cdef float best = 0, bar
    if not lag or first < lag or stop + lag > signal.n:
        return False
    for i in range(signal.rows):
        best = most(best, leads[i].weight[c])
    for i in range(signal.rows):
        bar = SPIKE_RISE_POINTS * leads[i].steepest[c]
        if (
            lag * leads[i].tallest_step[c] > bar  # or there can be none, which spares most beats the search
            and leads[i].trust[c] > <float>SURE_TRUST
            and leads[i].weight[c] > SPIKE_SHARE * best
            and (
                has_spike(<const float*>row_of(signal, i) + first, stop - first, lag, bar)
                if is_single(signal)
                else has_spike(<const double*>row_of(signal, i) + first, stop - first, lag, bar)
            )
        ):
            return True
    return False


cdef Design design_of(object design) except *:
    """Point into the arrays of a `Design` of beats/bounds.py."""
    cdef View taps = view_of(design.taps, 2, b"f", PACKED)
    return Design(
        design.fs, design.before, <const int64_t*>view_of(design.starts, 1, b"q", READ).data,
        <const int64_t*>view_of(design.stops, 1, b"q", READ).data, <const float*>taps.data, taps.n,
        design.spike_lag, design.spike_lead,
    )


cdef inline Py_ssize_t steps_of(const Design* design) noexcept nogil:
    return (design.starts[POINTS - 1] + design.width + 7) // 8 * 8


cdef Py_ssize_t floats_for(Py_ssize_t leads, const Design* design) noexcept nogil:
    """The scratch that `place` needs."""
    return (1 + WIDTH) * steps_of(design) + (sizeof(Tile) + leads * sizeof(Lead)) // sizeof(float)


cdef void place(
    const View* x, const int64_t* beats, Py_ssize_t count, const Design* design, float* memory, Bounds out
) noexcept nogil:
    """Write the bounds of `count` beats, which are sorted samples of `x`."""
    cdef Py_ssize_t steps = steps_of(design), lead_count = x.rows, length = x.n, i
    cdef const int64_t* at = beats
    cdef int64_t* onset = out.onset
    cdef int64_t* j = out.j
    cdef uint8_t* sure = out.sure
    cdef uint8_t* paced = out.paced
    cdef Grid grid = Grid(
        design.taps, design.starts, design.stops, design.width, design.before, steps, memory, memory + steps
    )
    cdef Tile* tile = <Tile*>&memory[(1 + WIDTH) * steps]
    cdef Lead* leads = <Lead*>(tile + 1)
    cdef double fs = design.fs
    cdef Py_ssize_t lag = design.spike_lag, spike_lead = design.spike_lead, start = 0, used, columns, lead, c
    cdef int64_t[WIDTH] marks
    cdef Ends before, after
    memset(tile, 0, <char*>tile.averaged - <char*>tile)  # spare columns are read, though to no effect
    while start < count:
        used = min(count - start, <Py_ssize_t>TILE_BEATS)
        columns = (used + 2 * NEIGHBOURS + 7) // 8 * 8
        for c in range(WIDTH):
            i = start + c - NEIGHBOURS
            marks[c] = at[i] if 0 <= i < count else -1
        start_tile(marks, columns, fs, tile)
        for lead in range(lead_count):
            if is_single(x):
                read_steps(<const float*>row_of(x, lead), length, marks, columns, &grid, tile)
            else:
                read_steps(<const double*>row_of(x, lead), length, marks, columns, &grid, tile)
            smooth(&grid, columns, tile)
            remove_wander(columns, tile)
            compare(columns, tile)
            average(columns, tile)
            add_lead(columns, tile, &leads[lead])
        combine(columns, tile)
        find_ends(columns, tile, -1, ONSET_RULE, &before)
        find_ends(columns, tile, 1, J_RULE, &after)
        for c in range(used):
            i = start + c
            onset[i] = max(at[i] - in_samples(before.points[c], ONSET_RULE, fs), 0)
            j[i] = min(at[i] + in_samples(after.points[c], J_RULE, fs), length - 1)
            sure[i] = (
                is_clear(tile, &before, &after, c)
                and onset[i] < at[i] < j[i]
                and j[i] - onset[i] <= SURE_SECONDS * fs
            )
            paced[i] = is_paced(
                x, max(onset[i] - spike_lead, at[i] - grid.before + lag), j[i], lag, leads, c
            )
        start += used


def find(signal, beats, design, work):
    """Each beat's onset and J point, and its two flags. _kernels/bounds.pyi describes the arguments."""
    cdef View x = floats_of(signal, 2, READ), listed = view_of(beats, 1, b"q", READ)
    cdef const int64_t* at = <const int64_t*>listed.data
    cdef Py_ssize_t i
    for i in range(listed.n):
        if not (at[i - 1] if i else 0) <= at[i] < x.n:
            raise ValueError("beats must be sorted samples of the signal")
    result = tuple([np.empty(listed.n, dtype) for dtype in (np.int64, np.int64, bool, bool)])
    cdef Bounds out = Bounds(
        <int64_t*>view_of(result[0], 1, b"q", WRITTEN).data,
        <int64_t*>view_of(result[1], 1, b"q", WRITTEN).data,
        <uint8_t*>view_of(result[2], 1, b"?", WRITTEN).data,
        <uint8_t*>view_of(result[3], 1, b"?", WRITTEN).data,
    )
    cdef Design grid = design_of(design)
    scratch = work.take("bounds", floats_for(x.rows, &grid), np.float32)
    cdef float* memory = <float*>view_of(scratch, 1, b"f", WRITTEN).data
    with nogil:
        place(&x, at, listed.n, &grid, memory, out)
    return result
