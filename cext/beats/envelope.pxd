# From the slopes of one finite run to its QRS envelope in each band.
#
# The bands are filtered once a frame, with consecutive frames in the lanes. For that the slopes are first
# dealt into rows, one for each place in a frame.

from libc.stdint cimport uintptr_t

from beats.binning cimport Fetch, fetch, mirror_end, mirror_start, tile_slopes
from beats.lanes cimport four_columns, packs_in
from beats.types cimport (
    DEALT_HALO, DEALT_ROW, LEAK_TAPS, MOST_FRAME_BINS, MOST_SMOOTHING_TAPS, TILE_FRAMES, Filters, Scales,
    Span, Tap,
)
from constants.detector cimport LEAST_ENERGY
from simd.pack cimport PACK, WIDEST_PACK, pack, pfma, pload, pload_once, pset, psqrt, pstore
from simd.samples cimport Samples

cdef enum:
    ABREAST = 3  # packs of frames that are filtered at once, so that no sum waits for its last term


cdef struct Bands:  # the outputs of the filters in a `Tap`
    pack wide
    pack odd
    pack even
    pack leak


cdef inline void deal(const float* slopes, Py_ssize_t size, Py_ssize_t frames, float* dealt) noexcept nogil:
    """Put the slopes of `frames` frames of `size` bins into rows of `dealt`, with zeros after them."""
    cdef pack[MOST_FRAME_BINS] four
    cdef Py_ssize_t p, row, packs = packs_in(frames)
    for p in range(packs):
        four_columns(slopes + p * PACK * size, size, &four[0])
        for row in range(MOST_FRAME_BINS):
            if row < size:
                pstore(dealt + row * DEALT_ROW + p * PACK, four[row])
    for row in range(size):
        for p in range(ABREAST):
            pstore(dealt + row * DEALT_ROW + (packs + p) * PACK, pset(0))


cdef inline void add_pair(const float* dealt, const Tap* tap, Bands* sums) noexcept nogil:
    cdef pack early = pload_once(dealt + tap.early), late = pload_once(dealt + tap.late)
    sums.wide = pfma(late - early, pset(tap.wide), sums.wide)
    sums.odd = pfma(late - early, pset(tap.odd), sums.odd)
    sums.even = pfma(late + early, pset(tap.even), sums.even)
    sums.leak = pfma(late + early, pset(tap.leak), sums.leak)


cdef inline void band_energies(
    const float* dealt, const Filters* filters, float* wide, float* sharp
) noexcept nogil:
    """Both bands' energies in ABREAST packs of frames."""
    cdef Bands[ABREAST] sums
    cdef pack[ABREAST] floor
    cdef pack nothing = pset(0), step
    cdef const Tap* tap
    cdef Py_ssize_t p, k
    for p in range(ABREAST):
        sums[p] = Bands(nothing, nothing, nothing, nothing)
        for k in range(LEAK_TAPS):
            add_pair(dealt + p * PACK, &filters.taps[k], &sums[p])
        floor[p] = pfma(sums[p].leak, sums[p].leak, pset(LEAST_ENERGY))
    for k in range(LEAK_TAPS, filters.sharp_taps):  # the leak is read no more, so the compiler drops it
        for p in range(ABREAST):
            add_pair(dealt + p * PACK, &filters.taps[k], &sums[p])
    for k in range(filters.sharp_taps, filters.wide_taps):
        tap = &filters.taps[k]
        for p in range(ABREAST):
            step = pload(dealt + tap.late + p * PACK) - pload(dealt + tap.early + p * PACK)
            sums[p].wide = pfma(step, pset(tap.wide), sums[p].wide)
    for p in range(ABREAST):
        pstore(wide + p * PACK, pfma(sums[p].wide, sums[p].wide, floor[p]))
        pstore(sharp + p * PACK, pfma(sums[p].odd, sums[p].odd, pfma(sums[p].even, sums[p].even, floor[p])))


cdef inline void tile_energies(
    const float* slopes, Py_ssize_t frames, Py_ssize_t size, const Filters* filters, float* wide,
    float* sharp, Fetch* coming,
) noexcept nogil:
    """Each band's energy in `frames` frames of `size` bins, and in up to ABREAST packs more."""
    cdef float[MOST_FRAME_BINS * DEALT_ROW] dealt
    cdef Py_ssize_t first = 0
    deal(slopes - DEALT_HALO * size, size, frames + 2 * DEALT_HALO, &dealt[0])
    while first < frames:
        fetch(coming, ABREAST * PACK * size)
        band_energies(&dealt[DEALT_HALO + first], filters, wide + first, sharp + first)
        first += ABREAST * PACK


cdef inline void hold_ends(float* row, Py_ssize_t count, Py_ssize_t before, Py_ssize_t after) noexcept nogil:
    cdef Py_ssize_t k
    cdef float first = row[0], last = row[count - 1]
    for k in range(before):
        row[-1 - k] = first
    for k in range(after):
        row[count + k] = last


cdef inline void smooth_root(
    float* energies, Py_ssize_t count, const Filters* filters, float* row
) noexcept nogil:
    """The root of the smoothed energies, in whole packs. `row` may overlap them from a pack before."""
    cdef pack[MOST_SMOOTHING_TAPS] taps
    cdef pack total
    cdef Py_ssize_t p, lag, used = filters.smoothing_taps
    for lag in range(MOST_SMOOTHING_TAPS):
        taps[lag] = pset(filters.smoothing[lag])
    hold_ends(energies, count, MOST_SMOOTHING_TAPS, MOST_SMOOTHING_TAPS + PACK)
    for p in range(packs_in(count)):
        total = pload(energies)
        for lag in range(1, MOST_SMOOTHING_TAPS):
            if lag < 3 or lag < used:
                total = pfma(pload(energies - lag) + pload(energies + lag), taps[lag], total)
        pstore(row + p * PACK, psqrt(total))
        energies += PACK


cdef inline bint take_envelopes(
    Samples x, const Span* span, const Scales* scales, const Filters* filters, bint searched, float* steps
) noexcept nogil:
    """Fill a span's slopes and envelopes from `x`, the samples of its whole bins.

    The two stages take turns tile by tile, so that their arithmetic hides the wait for the next tile's
    samples. Unless they were `searched` for gaps, it stops at one, and returns false.
    """
    cdef Py_ssize_t size = scales.bin_samples, group = scales.frame_bins
    cdef Py_ssize_t count = span.stop_bin - span.first_bin - 1, frames = span.stop_frame - span.first_frame
    cdef Py_ssize_t skipped = span.first_frame * group - span.first_bin
    cdef float* slopes = span.slopes + span.first_bin + 1
    # Energies wait a little further on in the envelopes' rows, at a round address.
    cdef Py_ssize_t waiting = (span.first_frame + 2 * WIDEST_PACK - 1) & -WIDEST_PACK
    cdef Py_ssize_t bin_bytes = size * (sizeof(float) if x.single else sizeof(double))
    cdef Py_ssize_t first = -((span.first_bin + 1) % PACK), stop, framed = 0, ready
    cdef Fetch coming = Fetch(0, min(bin_bytes, 32) // 2)
    while first < count:
        stop = min(first + TILE_FRAMES * group, count)
        coming.at = <uintptr_t>x.data + stop * bin_bytes
        if not (tile_slopes(x, first, stop, count, scales, steps, slopes, &coming) or searched):
            return False
        if first <= 0:
            mirror_start(slopes, filters.wide_taps)
        if stop == count:
            mirror_end(slopes + count, filters.wide_taps)
            ready = frames - framed
        else:
            ready = (stop - skipped) // group - DEALT_HALO - framed
            ready -= ready % (ABREAST * PACK)
        tile_energies(
            slopes + skipped - 1 + framed * group, ready, group, filters, span.wide + waiting + framed,
            span.sharp + waiting + framed, &coming,
        )
        first, framed = stop, framed + ready
    smooth_root(span.wide + waiting, frames, filters, span.wide + span.first_frame)
    smooth_root(span.sharp + waiting, frames, filters, span.sharp + span.first_frame)
    return True
