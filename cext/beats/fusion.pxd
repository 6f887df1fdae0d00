# From a lead's envelopes to its share of the fused one: scaled by QRS level, weighted by contrast.

from libc.string cimport memcpy, memset

from beats.envelope cimport hold_ends
from beats.lanes cimport four_columns, packs_in
from beats.types cimport CELL, LANES, Fusion, Leads, Scales, Span, larger
from constants.detector cimport (
    CONSTANT_ENVELOPE, FADED_GAIN, FLAT_HEIGHT, KNEE_HEIGHT, KNEE_SLOPE, LEAST_LEVEL, LEAST_NOISE,
    LEAST_WEIGHT, RAIL_DISCOUNT,
)
from simd.pack cimport PACK, pack, pfma, pif_less, pload, pmax, pmin, pset, pstore


cdef struct Cells:  # scratch rows of one band, with an entry for each cell
    float* top  # the envelope's maximum
    float* low  # and minimum
    float* near  # the maximum of the cells around
    float* noise
    float* gain
    float* weight


cdef inline void cell_extremes(
    const float* envelope, Py_ssize_t cells, float* top, float* low
) noexcept nogil:
    """Reads and writes whole packs of cells."""
    cdef pack[CELL] frames
    cdef pack most, least
    cdef Py_ssize_t p, k
    for p in range(packs_in(cells)):
        for k in range(0, CELL, 4):
            four_columns(envelope + p * PACK * CELL + k, CELL, &frames[k])
        most = least = frames[0]
        for k in range(1, CELL):
            most, least = pmax(most, frames[k]), pmin(least, frames[k])
        pstore(top + p * PACK, most)
        pstore(low + p * PACK, least)


cdef inline void repeat_ends(float* row, Py_ssize_t count, Py_ssize_t extent) noexcept nogil:
    """Extend a row by repeating its ends, which keeps the rate of beats as a mirror would not."""
    cdef Py_ssize_t k, period = min(count, extent)
    if period == extent:
        memcpy(row - extent, row, extent * sizeof(float))
        memcpy(row + count, row + count - extent, extent * sizeof(float))
    else:
        for k in range(extent):
            row[-1 - k] = row[period - 1 - k]
            row[count + k] = row[count + k - period]
    for k in range(LANES // PACK):
        pstore(row + count + extent + k * PACK, pset(0))


cdef inline void window_max(const float* row, Py_ssize_t count, Py_ssize_t half, float* out) noexcept nogil:
    cdef float[LANES] most
    cdef Py_ssize_t chunk, first, i, lag
    for chunk in range((count + LANES - 1) // LANES):
        first = chunk * LANES
        for i in range(LANES):
            most[i] = larger(row[first + i - half], row[first + i + half])
        for lag in range(1 - half, half):
            for i in range(LANES):
                most[i] = larger(most[i], row[first + i + lag])
        for i in range(LANES):
            out[first + i] = most[i]


cdef inline void window_mean(const float* row, Py_ssize_t count, Py_ssize_t half, float* out) noexcept nogil:
    cdef float[LANES] total
    cdef float share = 1.0 / (2 * half + 1)
    cdef Py_ssize_t chunk, first, i, lag
    for chunk in range((count + LANES - 1) // LANES):
        first = chunk * LANES
        for i in range(LANES):
            total[i] = row[first + i - half] + row[first + i + 1 - half]
        for lag in range(2 - half, half + 1):
            for i in range(LANES):
                total[i] += row[first + i + lag]
        for i in range(LANES):
            out[first + i] = total[i] * share


cdef inline void weigh_cells(Cells rows, Py_ssize_t cells, Py_ssize_t step) noexcept nogil:
    """Set gain to 1 / the QRS level, noise to its share of that level, and weight."""
    cdef pack own, a, b, c, d, second, third, gain, noise, floor, excess
    cdef const float* near
    cdef Py_ssize_t p, at
    for p in range(packs_in(cells)):
        at = p * PACK
        near = rows.near + at
        own = pload(near)
        # The second and third in size of the maxima one and two steps to either side.
        a, b = pload(near - 2 * step), pload(near - step)
        c, d = pload(near + step), pload(near + 2 * step)
        a, b = pmax(pmin(a, b), pmin(c, d)), pmin(pmax(a, b), pmax(c, d))
        second, third = pmin(a, b), pmax(a, b)
        gain = pset(1) / pmax(pmax(second, pmin(third, own)), <float>LEAST_LEVEL * own)
        noise = pload(rows.noise + at) * gain
        floor = noise + <float>LEAST_NOISE
        excess = pmax(pmin(<float>FADED_GAIN * own * gain, pset(1)) - floor, pset(0))  # of contrast, x floor
        excess = pif_less(pset(FLAT_HEIGHT), pload(rows.top + at) * gain, excess)
        pstore(rows.gain + at, gain)
        pstore(rows.noise + at, noise)
        pstore(rows.weight + at, second * excess * excess / (third * floor * floor))


cdef inline void discount_rails(Cells rows, Py_ssize_t cells, Py_ssize_t step) noexcept nogil:
    """Lower the weight by the share of nearby cells that touch a constant run. Spends `low` and `near`."""
    cdef Py_ssize_t c
    cdef int railed = 0
    for c in range(cells):
        railed += rows.low[c] < <float>CONSTANT_ENVELOPE
    if not railed:
        return
    for c in range(-step, cells + step):
        rows.low[c] = <float>1 if rows.low[c] < <float>CONSTANT_ENVELOPE else <float>0
    window_mean(rows.low, cells, step, rows.near)
    for c in range(cells):
        rows.weight[c] /= <float>1 + <float>RAIL_DISCOUNT * rows.near[c]


cdef inline void weigh_band(
    float* envelope, Py_ssize_t first, Py_ssize_t stop, const Scales* scales, Cells rows
) noexcept nogil:
    """Fill `rows` for the cells that the frames from `first` up to `stop` touch."""
    cdef Py_ssize_t origin = first // CELL * CELL, cells = (stop - origin + CELL - 1) // CELL
    cdef Py_ssize_t step = scales.level_cells, extent = 2 * step + scales.top_cells
    cdef float[CELL] earlier  # frames of the last run, which are read again later
    memcpy(earlier, envelope + origin, sizeof(earlier))
    hold_ends(envelope + first, stop - first, first - origin, CELL)
    cell_extremes(envelope + origin, cells, rows.top, rows.low)
    memcpy(envelope + origin, earlier, sizeof(earlier))
    repeat_ends(rows.top, cells, extent)
    repeat_ends(rows.low, cells, extent)
    window_max(rows.top - 2 * step, cells + 4 * step, scales.top_cells, rows.near - 2 * step)
    window_mean(rows.low, cells, step, rows.noise)
    weigh_cells(rows, cells, step)
    discount_rails(rows, cells, step)


cdef inline pack compressed(pack height) noexcept nogil:
    return pmin(height, pfma(height, pset(KNEE_SLOPE), pset(KNEE_HEIGHT)))


cdef inline void add_cell(
    const float* wide, const float* sharp, Cells low, Cells high, Py_ssize_t c, Fusion sums
) noexcept nogil:
    cdef pack wide_weight, sharp_weight, height, noise
    cdef Py_ssize_t p, at
    for p in range(CELL // PACK):
        at = c * CELL + p * PACK
        wide_weight, sharp_weight = pset(low.weight[c]), pset(high.weight[c])
        height = noise = pset(0)
        if not sums.is_first:
            height, noise = pload(sums.height + at), pload(sums.noise + at)
        height = pfma(wide_weight, compressed(pload(wide + at) * low.gain[c]), height)
        height = pfma(sharp_weight, compressed(pload(sharp + at) * high.gain[c]), height)
        noise = pfma(sharp_weight, pset(high.noise[c]), pfma(wide_weight, pset(low.noise[c]), noise))
        pstore(sums.height + at, height)
        pstore(sums.noise + at, noise)
        pstore(sums.weight + at, wide_weight + sharp_weight)


cdef inline void clear(Fusion sums, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """A lead adds nothing from `first` up to `stop`."""
    memset(sums.weight + first, 0, (stop - first) * sizeof(float))
    if sums.is_first:
        memset(sums.height + first, 0, (stop - first) * sizeof(float))
        memset(sums.noise + first, 0, (stop - first) * sizeof(float))


cdef inline void fuse(const Span* span, const Scales* scales, const Cells* bands, Fusion sums) noexcept nogil:
    """Add a span's two envelopes to `sums`."""
    cdef float* wide = span.wide
    cdef float* sharp = span.sharp
    cdef Py_ssize_t first = span.first_frame, stop = span.stop_frame
    cdef Py_ssize_t origin = first // CELL * CELL, cells = (stop - origin + CELL - 1) // CELL, c, k
    cdef (float*)[3] rows = [sums.height, sums.noise, sums.weight]
    cdef float[3][2][CELL] beyond  # whole cells are added, and what lies beyond the run is then put back
    cdef Cells low = bands[0], high = bands[1]
    weigh_band(wide, first, stop, scales, low)
    weigh_band(sharp, first, stop, scales, high)
    for k in range(3):
        memcpy(beyond[k][0], rows[k] + first - CELL, CELL * sizeof(float))
        memcpy(beyond[k][1], rows[k] + stop, CELL * sizeof(float))
    sums = Fusion(sums.height + origin, sums.noise + origin, sums.weight + origin, sums.is_first)
    for c in range(cells):
        add_cell(wide + origin, sharp + origin, low, high, c, sums)
    for k in range(3):
        memcpy(rows[k] + first - CELL, beyond[k][0], CELL * sizeof(float))
        memcpy(rows[k] + stop, beyond[k][1], CELL * sizeof(float))


cdef inline void average(float* height, float* noise, const Leads* leads, Py_ssize_t frames) noexcept nogil:
    """Divide the sums by the leads' weights."""
    cdef const float* weights = leads.weights
    cdef Py_ssize_t p, lead, at, count = leads.count, stride = leads.stride
    cdef pack total, share
    for p in range(frames // PACK):
        at = p * PACK
        total = pload(weights + at)
        for lead in range(1, count):
            total += pload(weights + lead * stride + at)
        share = pset(1) / pmax(total, pset(LEAST_WEIGHT))
        pstore(height + at, pload(height + at) * share)
        pstore(noise + at, pload(noise + at) * share)
