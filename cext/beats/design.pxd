# The detector's grids and filters at one sampling rate. beats/detector.py says what each member is.

from libc.math cimport M_SQRT1_2, ceil, cos, pi, rint, sin

from beats.types cimport (
    BULGE, CELL, DEALT_HALO, DEALT_ROW, LEAK_TAPS, MOST_BAND_TAPS, MOST_SMOOTHING_TAPS, SHAPE, Filters,
    Scales, Tap,
)
from constants.detector cimport (
    BIN_HZ, CONTEXT_SECONDS, DIP_SECONDS, FLOOR_SECONDS, FRAME_HZ, HIGHEST_CENTRE, HUMP_SECONDS, LEAK,
    LEAK_AROUND, LEAK_BETWEEN, LEVEL_STEP_SECONDS, MOST_QRS_BINS, MOST_SEARCH_BINS, OWN_T_SECONDS,
    PROMINENCE_SECONDS, PROMINENCE_SMOOTHING, QRS_SECONDS, REFRACTORY_SECONDS, SEARCH_SECONDS, SHADOW_SECONDS,
    SHADOW_STEP, SHARP_BAND, SHIFT_SECONDS, SLEW_SECONDS, SMOOTHING_SECONDS, STEADY_SECONDS, TOP_SECONDS,
    WAVE_SECONDS, WIDE_BAND, WINDOW_SHARE,
)


cdef inline Py_ssize_t rounded(double value) noexcept nogil:
    return <Py_ssize_t>rint(value)


cdef inline Scales scales_at(double fs) noexcept nogil:
    cdef Scales scales
    cdef int k
    scales.bin_samples = max(1, rounded(fs / <double>BIN_HZ))
    cdef double bin_hz = fs / scales.bin_samples
    scales.frame_bins = rounded(bin_hz / <double>FRAME_HZ)
    cdef double frame_hz = bin_hz / scales.frame_bins, cell_hz = frame_hz / <double>CELL
    scales.frame_hz = frame_hz
    scales.slew_bins = rounded(SLEW_SECONDS * bin_hz)
    scales.top_cells = rounded(TOP_SECONDS * cell_hz - 0.5)
    scales.level_cells = rounded(LEVEL_STEP_SECONDS * cell_hz)
    scales.hump_frames = rounded(HUMP_SECONDS * frame_hz)
    scales.search_bins = min(rounded(SEARCH_SECONDS * bin_hz), <Py_ssize_t>MOST_SEARCH_BINS)
    scales.shadow_before = rounded(SHADOW_SECONDS[0] * frame_hz / <double>SHADOW_STEP)
    scales.shadow_after = rounded(SHADOW_SECONDS[1] * frame_hz / <double>SHADOW_STEP)
    scales.steady_frames = <Py_ssize_t>(STEADY_SECONDS * frame_hz)
    scales.dip_frames = rounded(DIP_SECONDS * frame_hz)
    scales.floor_frames = rounded(FLOOR_SECONDS * frame_hz)
    scales.qrs_bins = min(rounded(QRS_SECONDS * bin_hz), <Py_ssize_t>MOST_QRS_BINS)
    scales.shift_bins = rounded(SHIFT_SECONDS * bin_hz)
    for k in range(6):
        scales.own_t_bins[k] = rounded(OWN_T_SECONDS[k] * bin_hz)
    return scales


cdef inline void fill_circle(
    double first, double step, Py_ssize_t count, double* x, double* y
) noexcept nogil:
    """The cosines and sines of (first + k) steps, for a `first` of 0 or 1/2, each by turning the last."""
    cdef double half_x = cos(step / 2), half_y = sin(step / 2)
    cdef double step_x = half_x * half_x - half_y * half_y, step_y = 2 * half_x * half_y
    cdef Py_ssize_t k
    x[0], y[0] = half_x if first else 1, half_y if first else 0
    for k in range(1, count):
        x[k], y[k] = x[k - 1] * step_x - y[k - 1] * step_y, y[k - 1] * step_x + x[k - 1] * step_y


cdef inline Py_ssize_t fill_hann(double first, double half, double* window) noexcept nogil:
    """A Hann window at first, first + 1, ... towards `half`. Returns the number of those."""
    cdef double[MOST_BAND_TAPS] sines
    cdef Py_ssize_t k, count = <Py_ssize_t>ceil(WINDOW_SHARE * half - first)
    fill_circle(first, pi / half, count, window, &sines[0])
    for k in range(count):
        window[k] = (1 + window[k]) / 2
    return count


cdef inline Py_ssize_t fill_band(
    const double* band, double bin_hz, double first, double* odd, double* even
) noexcept nogil:
    """A windowed sine and cosine, which pass no constant and have unit gain at the band's centre."""
    cdef double[MOST_BAND_TAPS] window, cosines, sines
    cdef Py_ssize_t k, count = fill_hann(first, band[1] * bin_hz, &window[0])
    cdef double mass = 0, moment = 0, odd_gain = 0, even_gain = 0
    fill_circle(first, 2 * pi * min(band[0] / bin_hz, HIGHEST_CENTRE), count, &cosines[0], &sines[0])
    if not first:  # the middle slope is both of its pair
        window[0] /= 2
    for k in range(count):
        mass += window[k]
        moment += window[k] * cosines[k]
    for k in range(count):
        odd[k], even[k] = window[k] * sines[k], window[k] * (cosines[k] - moment / mass)
        odd_gain += 2 * odd[k] * sines[k]
        even_gain += 2 * even[k] * cosines[k]
    for k in range(count):
        odd[k] *= 1 / odd_gain
        even[k] *= 1 / even_gain
    return count


cdef inline int dealt_place(int bin, int group) noexcept nogil:
    """Of the slope that lies `bin` bins from a frame's first."""
    bin += DEALT_HALO * group
    return bin % group * DEALT_ROW + bin // group - DEALT_HALO


cdef inline void fill_taps(double bin_hz, int group, Filters* filters) noexcept nogil:
    cdef double[MOST_BAND_TAPS] wide, odd, even
    cdef double first = 0 if group % 2 else 0.5  # from a frame's middle to the nearest slope
    cdef const double* leak = &LEAK_BETWEEN[0] if first else &LEAK_AROUND[0]
    cdef Tap* tap
    cdef int k
    filters.wide_taps = fill_band(WIDE_BAND, bin_hz, first, &wide[0], &even[0])
    filters.sharp_taps = fill_band(SHARP_BAND, bin_hz, first, &odd[0], &even[0])
    for k in range(filters.wide_taps):
        tap = &filters.taps[k]
        tap.early, tap.late = dealt_place((group - 1) // 2 - k, group), dealt_place(group // 2 + k, group)
        tap.wide = wide[k]
        # Two filters in quadrature share a band's energy.
        tap.odd = M_SQRT1_2 * odd[k] if k < filters.sharp_taps else 0
        tap.even = M_SQRT1_2 * even[k] if k < filters.sharp_taps else 0
        tap.leak = LEAK * leak[k] if k < LEAK_TAPS else 0


cdef inline void fill_masks(const Scales* scales, Filters* filters) noexcept nogil:
    cdef int k, wave, top, end, half = scales.qrs_bins
    for k in range(SHAPE):
        filters.shape[k] = (SHAPE // 2 - half <= k) & (k < SHAPE // 2 + half)
    for wave in range(2):
        top = scales.own_t_bins[3 * wave + 1] - scales.own_t_bins[3 * wave]
        end = scales.own_t_bins[3 * wave + 2] - scales.own_t_bins[3 * wave]
        for k in range(BULGE):
            filters.bulges[wave][k] = 2 * (k < top) - (k < end)


cdef inline void fill_filters(double fs, const Scales* scales, Filters* filters) noexcept nogil:
    cdef double bin_hz = fs / scales.bin_samples, weight
    cdef double[MOST_SMOOTHING_TAPS] window = [0, 0, 0, 0, 0]
    cdef Py_ssize_t k
    fill_taps(bin_hz, <int>scales.frame_bins, filters)
    fill_masks(scales, filters)
    filters.smoothing_taps = fill_hann(0, SMOOTHING_SECONDS * scales.frame_hz, &window[0])
    for k in range(MOST_SMOOTHING_TAPS):
        filters.smoothing[k] = window[k]
    # A bin less a mean of its surroundings, lightly smoothed by the smaller first weight.
    filters.prominence_taps = rounded(PROMINENCE_SECONDS * bin_hz)
    for k in range(filters.prominence_taps):
        weight = (1 - (k + 0.5) / (2 * filters.prominence_taps)) / 2
        filters.prominence[k] = <float>(weight if k else weight * PROMINENCE_SMOOTHING)


cdef inline double reach_seconds(const Scales* scales) noexcept nogil:
    # Two cells more: the one in which a peak lies, and a partial one at a cut.
    cdef double level = (2 * scales.level_cells + scales.top_cells + 2) * CELL / scales.frame_hz
    # A peak in the context is scored by its own neighbours, each of which is listed or not by its own.
    cdef double peaks = CONTEXT_SECONDS + WAVE_SECONDS[0] + REFRACTORY_SECONDS
    cdef double filters = SHADOW_SECONDS[0] + SMOOTHING_SECONDS + WIDE_BAND[1]
    # A mark lies beside its peak, and must follow the last mark.
    return level + peaks + filters + 2 * (HUMP_SECONDS + SEARCH_SECONDS)
