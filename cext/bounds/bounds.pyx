"""QRS onsets and J points: takes the beats a tile at a time through steps.pxd, slopes.pxd and activity.pxd."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t

from bounds.activity cimport Activity, Ends, Lead, add_lead, find_ends
from bounds.placing cimport Bounds, Design
from bounds.slopes cimport blank, compare, remove_wander, smooth
from bounds.spikes cimport is_paced
from bounds.steps cimport Reading, read_steps, window_length
from bounds.tile cimport OWN, WIDTH, Tile
from constants.bounds cimport (
    J_RULE, MARK, NEIGHBOUR_SECONDS, NEIGHBOURS, ONSET_RULE, POINT_SECONDS, POINTS, SHIFT, SURE_MARGIN,
    SURE_SECONDS, SURE_SPREAD,
)
from samples.views cimport PACKED, READ, WRITTEN, View, floats_of, is_single, row_of, view_of
from simd.pack cimport PACK, WIDEST_PACK, pack


cdef inline int half_way(int64_t mark, int64_t later, double fs) noexcept nogil:
    """The points from one mark to half way to the next."""
    if mark < 0 or later < 0:
        return POINTS
    return <int>min((later - mark) * (1 / (2 * POINT_SECONDS * fs)) + 1e-6, <double>POINTS)


cdef inline void start_tile(const int64_t* marks, Py_ssize_t columns, double fs, Tile* tile) noexcept nogil:
    """`columns` counts the own beats, in whole packs."""
    cdef Py_ssize_t c, later
    cdef int64_t furthest = <int64_t>(NEIGHBOUR_SECONDS * fs)
    cdef const int64_t* own = marks + NEIGHBOURS
    for c in range(columns + WIDEST_PACK):
        for later in range(NEIGHBOURS):
            tile.close[later][c] = marks[c + later + 1] - marks[c] <= furthest
    for c in range(columns):
        tile.seen_first[c] = tile.seen_stop[c] = MARK
        tile.own_first[c] = MARK - half_way(own[c - 1], own[c], fs)
        tile.own_stop[c] = MARK + half_way(own[c], own[c + 1], fs) + 1


cdef void read_lead(
    const View* x, Py_ssize_t lead, const int64_t* marks, Py_ssize_t listed, Py_ssize_t columns,
    const Reading* reading, Tile* tile,
) noexcept nogil:
    """Fill the tile with a lead's slopes and likenesses. Only the first `listed` marks may be beats."""
    cdef pack[POINTS] slopes
    cdef Py_ssize_t c = 0
    while c < listed:
        if is_single(x):
            read_steps(<const float*>row_of(x, lead), x.n, marks, reading, tile, c)
        else:
            read_steps(<const double*>row_of(x, lead), x.n, marks, reading, tile, c)
        smooth(reading.design, reading.steps, slopes)
        remove_wander(slopes, tile, c)
        c += PACK
    while c < columns + 2 * WIDEST_PACK:
        blank(tile, c)
        c += PACK
    c = 0
    while c < columns + NEIGHBOURS:
        compare(tile, c)
        c += PACK


cdef inline Py_ssize_t in_samples(float points, const double* rule, double fs) noexcept nogil:
    return <Py_ssize_t>(max(points * POINT_SECONDS + rule[SHIFT], 0.0) * fs + 0.5)


cdef inline bint is_clear(
    const Tile* tile, Py_ssize_t c, const Ends* before, const Ends* after, Py_ssize_t lane
) noexcept nogil:
    """Whether a trusted lead shows the complex with a margin, and neither end has a rival."""
    return (
        MARK - <int>(before.points[lane] + 0.5) - SURE_MARGIN >= max(tile.seen_first[c], tile.own_first[c])
        and MARK + <int>(after.points[lane] + 0.5) + SURE_MARGIN < min(tile.seen_stop[c], tile.own_stop[c])
        and max(before.spread[lane], after.spread[lane]) < SURE_SPREAD
    )


cdef Design design_of(object design) except *:
    """Point into the arrays of a `Design` of beats/bounds.py."""
    cdef View taps = view_of(design.taps, 2, b"f", PACKED)
    return Design(
        design.fs, design.before, <const int64_t*>view_of(design.starts, 1, b"q", READ).data,
        <const int64_t*>view_of(design.stops, 1, b"q", READ).data, <const float*>taps.data, taps.n,
        design.spike_lag, design.spike_lead,
    )


cdef Py_ssize_t floats_for(Py_ssize_t leads, const Design* design) noexcept nogil:
    """The scratch that `place` needs."""
    cdef size_t tables = OWN // PACK * sizeof(Activity) + sizeof(Tile) + leads * sizeof(Lead)
    return 3 * PACK * window_length(design) + tables // sizeof(float)


cdef void place(
    const View* x, const int64_t* beats, Py_ssize_t count, const Design* design, float* memory, Bounds out
) noexcept nogil:
    """Write the bounds of `count` beats, which are sorted samples of `x`. `memory` begins at a cache line."""
    cdef Py_ssize_t length = window_length(design), start = 0, used, listed, packs
    cdef Py_ssize_t lead, c, i, k, lane, earliest
    cdef Reading reading = Reading(design, length, memory + PACK * length, memory)
    cdef Activity* sums = <Activity*>(memory + 3 * PACK * length)
    cdef Tile* tile = <Tile*>(sums + OWN // PACK)
    cdef Lead* leads = <Lead*>(tile + 1)
    cdef double fs = design.fs
    cdef int64_t[WIDTH] marks
    cdef Ends before, after
    while start < count:
        used = min(count - start, <Py_ssize_t>OWN)
        packs, listed = (used + PACK - 1) // PACK, NEIGHBOURS + min(count - start, used + NEIGHBOURS)
        for c in range(WIDTH):
            i = start + c - NEIGHBOURS
            marks[c] = beats[i] if 0 <= i < count else -1
        start_tile(marks, packs * PACK, fs, tile)
        for lead in range(x.rows):
            read_lead(x, lead, marks, listed, packs * PACK, &reading, tile)
            for k in range(packs):
                add_lead(tile, k * PACK, lead == 0, leads + lead, sums + k)
        for k in range(packs):
            find_ends(tile, k * PACK, sums + k, &before, &after)
            for c in range(k * PACK, min((k + 1) * PACK, used)):
                i, lane = start + c, c - k * PACK
                out.onset[i] = max(beats[i] - in_samples(before.points[lane], ONSET_RULE, fs), 0)
                out.j[i] = min(beats[i] + in_samples(after.points[lane], J_RULE, fs), x.n - 1)
                out.sure[i] = (
                    is_clear(tile, c, &before, &after, lane)
                    and out.onset[i] < beats[i] < out.j[i]
                    and out.j[i] - out.onset[i] <= SURE_SECONDS * fs
                )
                earliest = max(out.onset[i] - design.spike_lead, beats[i] - design.before + design.spike_lag)
                out.paced[i] = is_paced(x, earliest, out.j[i], design.spike_lag, leads, c)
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
