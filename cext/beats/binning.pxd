# From the samples of one finite run to the slopes between its bins.
#
# Every slope is a fixed expression of its neighbours, with no running sum, so it does not depend on the
# block's cut.

from cython cimport floating
from libc.math cimport fabs
from libc.stdint cimport uintptr_t

from beats.lanes cimport four_columns, packs_in, steps_at
from beats.types cimport TILE_BINS, Scales, larger, smaller
from constants.detector cimport LEAST_SLOPE, MOST_SLOPE, SLEW_GAIN, SLEW_PAIR_GAIN
from samples.finite cimport is_whole
from simd.dpack cimport DPACK, dcolumns, dpack, dstore_f64
from simd.pack cimport PACK, WIDEST_PACK, pabs, pack, pfma, pload, pmax, pmin, pset, pstore, psum
from simd.prefetch cimport prefetch
from simd.samples cimport Samples, part_of

cdef enum:
    SLEW_HALO = 8  # slopes: more than the limit on one looks to either side
    CHUNK = 1024  # steps between samples that are held at once, unless a pack of bins has more
    ZEROS = 64  # follow a row's mirrored end, so that spare lanes meet no subnormal number, which is slow


cdef struct Fetch:  # the next tile's samples, which are asked for bit by bit during the work on this one
    uintptr_t at
    Py_ssize_t pace  # bytes for each bin that a stage works on


cdef inline void fetch(Fetch* coming, Py_ssize_t bins) noexcept nogil:
    cdef Py_ssize_t line
    for line in range(0, bins * coming.pace, 64):
        prefetch(coming.at + line)
    coming.at += bins * coming.pace


cdef inline Py_ssize_t chunk_bins(Py_ssize_t size) noexcept nogil:
    return max(CHUNK // (size * WIDEST_PACK), 1) * WIDEST_PACK


cdef inline void put_steps(
    const floating* x, Py_ssize_t lag, Py_ssize_t count, float gain, float* out
) noexcept nogil:
    """gain (x[i + lag] - x[i]) for `count` of them, at least a pack."""
    cdef Py_ssize_t p
    for p in range(packs_in(count) - 1):
        pstore(out + p * PACK, gain * steps_at(x + p * PACK, lag))
    pstore(out + count - PACK, gain * steps_at(x + count - PACK, lag))


cdef inline void sum_singles(
    const float* steps, Py_ssize_t size, Py_ssize_t count, float* out
) noexcept nogil:
    """The sums of `count` groups of `size` steps, in whole packs."""
    cdef pack[4] four
    cdef pack total
    cdef Py_ssize_t p, j
    for p in range(packs_in(count)):
        total = pset(-0.0)  # which the compiler knows to add nothing
        for j in range(0, size, 4):
            four_columns(steps + j, size, &four[0])
            total += four[0]
            if j + 1 < size:
                total += four[1]
            if j + 2 < size:
                total += four[2]
            if j + 3 < size:
                total += four[3]
        pstore(out + p * PACK, total)
        steps += PACK * size


cdef inline void single_slopes(
    const float* x, Py_ssize_t size, Py_ssize_t count, float* steps, float* out
) noexcept nogil:
    """The slopes between count + 1 bins. Differences come first, since an offset would spoil sums."""
    cdef Py_ssize_t bins, first = 0, chunk = chunk_bins(size)
    while first < count:
        first = min(first, count - PACK)
        bins = min(chunk, (count - first) // PACK * PACK)
        put_steps(x + first * size, size, bins * size, <float>1 / size, steps)
        if size == 2:  # a constant size leaves no branch in the loop
            sum_singles(steps, 2, bins, out + first)
        elif size == 3:
            sum_singles(steps, 3, bins, out + first)
        elif size == 4:
            sum_singles(steps, 4, bins, out + first)
        else:
            sum_singles(steps, size, bins, out + first)
        first += bins


cdef inline void sum_doubles(const double* x, Py_ssize_t size, Py_ssize_t count, double* out) noexcept nogil:
    """The sums of `count` bins, at least a pack, of `size` > 1 samples."""
    cdef dpack[2] two
    cdef dpack total
    cdef Py_ssize_t p, j, at
    for p in range((count + DPACK - 1) // DPACK):
        at = min(p * DPACK, count - DPACK)
        dcolumns(x + at * size, size, &two[0])
        total = two[0] if size & 1 else two[0] + two[1]
        for j in range(2 - (size & 1), size, 2):
            dcolumns(x + at * size + j, size, &two[0])
            total += two[0] + two[1]
        dstore_f64(out + at, total)


cdef inline void double_slopes(const double* x, Py_ssize_t size, Py_ssize_t count, float* out) noexcept nogil:
    """The slopes between count + 1 bins. Sums come first, which leaves fewer numbers to round to float."""
    cdef double[TILE_BINS + 2 * SLEW_HALO + 1] sums
    if size == 2:
        sum_doubles(x, 2, count + 1, &sums[0])
    elif size == 3:
        sum_doubles(x, 3, count + 1, &sums[0])
    elif size == 4:
        sum_doubles(x, 4, count + 1, &sums[0])
    else:
        sum_doubles(x, size, count + 1, &sums[0])
    put_steps(&sums[0], 1, count, <float>1 / size, out)


cdef inline void take_slopes(
    Samples x, Py_ssize_t size, Py_ssize_t count, float* steps, float* out
) noexcept nogil:
    if x.single and size == 1:
        put_steps(<const float*>x.data, 1, count, 1, out)
    elif size == 1:
        put_steps(<const double*>x.data, 1, count, 1, out)
    elif x.single:
        single_slopes(<const float*>x.data, size, count, steps, out)
    else:
        double_slopes(<const double*>x.data, size, count, out)


cdef inline void mirror_start(float* row, Py_ssize_t extent) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(extent):
        row[-1 - k] = row[k]


cdef inline void mirror_end(float* row, Py_ssize_t extent) noexcept nogil:
    """Extend a row, which ends just before row[0], by `extent` mirrored entries and then by ZEROS."""
    cdef Py_ssize_t k
    for k in range(extent):
        row[k] = row[-1 - k]
    for k in range(ZEROS // PACK):
        pstore(row + extent + k * PACK, pset(0))


cdef inline float limit_slew(
    const float* raw, Py_ssize_t count, Py_ssize_t away, float* out, Fetch* coming
) noexcept nogil:
    """Cut down jumps that are much steeper than their surroundings: pacing spikes, pops and rails.

    Returns a sum that holds the size of every slope.
    """
    cdef float[TILE_BINS + WIDEST_PACK] halves  # entry k is half of the limit on slopes k - 1 and k
    cdef const float* at
    cdef pack pair, most, total = pset(0)
    cdef uintptr_t line = coming.at, pace = PACK * coming.pace
    cdef Py_ssize_t p
    coming.at += count * coming.pace
    for p in range(packs_in(count + 1)):
        at = raw + p * PACK
        prefetch(line)  # `fetch` without its loop, which would cost as much as the rest
        prefetch(line + pace // 2)
        line += pace
        # A spike spans at most three slopes, so it cannot hold both of a pair; a narrow QRS complex does.
        pair = pmin(pabs(pload(at - 2)), pabs(pload(at + 1)))
        most = pfma(pair, pset(SLEW_PAIR_GAIN), pabs(pload(at - away - 1)) + pabs(pload(at + away)))
        total += most
        pstore(&halves[p * PACK], pfma(most, pset(SLEW_GAIN), pset(-LEAST_SLOPE / 2)))
    for p in range(packs_in(count)):
        most = pmax(pload(&halves[p * PACK]) + pload(&halves[p * PACK + 1]), pset(0))
        pstore(out + p * PACK, pmin(pmax(pload(raw + p * PACK), -most), most))
    return psum(total)


cdef inline bint tile_slopes(
    Samples x, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t count, const Scales* scales, float* steps,
    float* slopes, Fetch* coming,
) noexcept nogil:
    """Write a tile of the `count` slopes between the bins of `x`, from `first` up to `stop`. False at a gap.

    `first` may lie up to a pack before the run, so that whole packs are stored at round addresses.
    """
    cdef float[2 * SLEW_HALO + TILE_BINS + 2 * SLEW_HALO + ZEROS] room
    cdef Py_ssize_t size = scales.bin_samples, k
    cdef Py_ssize_t lo = max(first - SLEW_HALO, 0), hi = min(stop + SLEW_HALO, count)
    cdef float* raw = &room[2 * SLEW_HALO + lo - first]
    cdef Samples part = part_of(x, lo * size, (hi + 1) * size)
    for k in range(2 * SLEW_HALO // PACK):
        pstore(&room[k * PACK], pset(0))
    take_slopes(part, size, hi - lo, steps, raw)
    if lo == 0:
        mirror_start(raw, SLEW_HALO)
    pstore(raw + hi - lo, pset(0))
    if hi == count:
        mirror_end(raw + hi - lo, SLEW_HALO)
    cdef float path = limit_slew(&room[2 * SLEW_HALO], stop - first, scales.slew_bins, slopes + first, coming)
    cdef double level = (<const float*>part.data)[0] if x.single else (<const double*>part.data)[0]
    if fabs(level) + size * path < MOST_SLOPE:  # from a modest sample, modest slopes lead to no missing one
        return True
    for k in range(first, stop):
        slopes[k] = smaller(larger(slopes[k], -MOST_SLOPE), MOST_SLOPE)
    return is_whole(part)
