# What the beat detector's stages share. Bins, frames and cells are counted from the last cell
# boundary at or before the block's start.

from constants.detector cimport BEST_SHARE, CELL_FRAMES, MOST_QRS_BINS, TIE_RATIO

cdef enum:
    CELL = CELL_FRAMES
    LANES = 32  # entries that plain loops take at once, for the compiler to vectorise
    MOST_FRAME_BINS = 4  # this and the next three bound the design at any rate
    MOST_BAND_TAPS = 17
    MOST_SMOOTHING_TAPS = 5
    MOST_PROMINENCE_TAPS = 11
    LEAK_TAPS = 3
    SHAPE = 2 * MOST_QRS_BINS
    BULGE = 48  # slopes that hold a T wave, in whole packs
    TILE_FRAMES = 192  # are taken from samples to energies at once, within the first-level cache
    TILE_BINS = TILE_FRAMES * MOST_FRAME_BINS
    DEALT_HALO = 8  # frames: more than a band's filter looks to either side
    DEALT_ROW = TILE_FRAMES + 96  # leaves room for the halos, the frames left from the last tile, and zeros


cdef struct Scales:  # see beats/detector.py
    double frame_hz
    Py_ssize_t bin_samples
    Py_ssize_t frame_bins
    Py_ssize_t slew_bins
    Py_ssize_t top_cells
    Py_ssize_t level_cells
    Py_ssize_t search_bins
    Py_ssize_t hump_frames
    Py_ssize_t shadow_before
    Py_ssize_t shadow_after
    Py_ssize_t steady_frames
    Py_ssize_t dip_frames
    Py_ssize_t floor_frames
    Py_ssize_t qrs_bins
    Py_ssize_t shift_bins
    Py_ssize_t[6] own_t_bins


cdef struct Tap:  # the weights of two slopes that lie equally far from a frame's middle
    int early  # their places among the dealt slopes (see envelope.pxd)
    int late
    float wide  # of their difference
    float odd
    float even  # of their sum
    float leak


cdef struct Filters:  # see there too
    Tap[MOST_BAND_TAPS] taps
    float[MOST_SMOOTHING_TAPS] smoothing
    float[MOST_PROMINENCE_TAPS] prominence
    float[SHAPE] shape  # 1 for the slopes that give a peak's shape, and else 0
    float[2][BULGE] bulges  # 1 for the slopes up an early and a late T wave, -1 for those down it, and then 0
    Py_ssize_t wide_taps
    Py_ssize_t sharp_taps  # fewer
    Py_ssize_t smoothing_taps
    Py_ssize_t prominence_taps


cdef struct Span:  # a run that is long enough to show a beat, on each grid
    Py_ssize_t lead
    Py_ssize_t first  # samples, counted from the block's start
    Py_ssize_t stop
    Py_ssize_t first_bin  # whole ones
    Py_ssize_t stop_bin
    Py_ssize_t first_frame
    Py_ssize_t stop_frame
    float* slopes  # its lead's rows: the slope into each bin,
    float* wide  # and each frame's envelopes
    float* sharp


cdef struct Fusion:  # for each frame, sums over bands and leads
    float* height  # weight x envelope / QRS level
    float* noise  # weight x noise floor / QRS level
    float* weight  # of one lead
    bint is_first  # that lead begins the sums, which hold nothing yet


cdef struct Peak:
    double time  # in frames: a multiple of 1/256, so that differences are exact wherever the block starts
    float height
    float noise
    float score  # its first: the log odds that it is a beat, by its shape and its nearest neighbours
    char is_highest  # within the refractory period
    char is_in_fast_run
    char is_like_qrs  # and so no P or T wave of a beat inside a gap
    char is_beat


cdef struct Beat:
    double time
    char is_beat  # and not only a voter
    char is_likely  # by its first score, which gives it a vote on the marks of like beats
    float balance  # above 0 if the earlier of its two most prominent deflections is to be marked
    const Span* span
    Py_ssize_t centre  # the bin in the middle of its hump
    Py_ssize_t[2] bins  # of the two deflections
    float[2] sizes  # their signed prominences; 0 if there is none


cdef struct Leads:  # what the envelope stage leaves behind
    Py_ssize_t count
    float* weights  # a row of frames for each lead
    Py_ssize_t stride
    Span* spans  # sorted by lead and time
    Py_ssize_t span_count
    Py_ssize_t phase  # samples from the grid's origin to the block's start


cdef inline float best_weight(const Leads* leads, Py_ssize_t frame) noexcept nogil:
    cdef Py_ssize_t lead
    cdef float best = 0
    for lead in range(leads.count):
        best = larger(best, leads.weights[lead * leads.stride + frame])
    return best


cdef inline Py_ssize_t best_lead(const Leads* leads, Py_ssize_t frame) noexcept nogil:
    """The first of equals."""
    if leads.count == 1:
        return 0
    cdef float bar = <float>BEST_SHARE * best_weight(leads, frame)
    cdef Py_ssize_t lead
    for lead in range(leads.count):
        if leads.weights[lead * leads.stride + frame] > bar:
            return lead
    return 0


cdef inline const Span* span_at(const Leads* leads, Py_ssize_t lead, Py_ssize_t frame) noexcept nogil:
    cdef const Span* spans = leads.spans
    cdef Py_ssize_t lo = 0, hi = leads.span_count, middle
    while hi - lo > 1:
        middle = (lo + hi) // 2
        if spans[middle].lead < lead or (spans[middle].lead == lead and spans[middle].first_frame <= frame):
            lo = middle
        else:
            hi = middle
    return spans + lo


cdef inline Py_ssize_t frame_of(double time) noexcept nogil:
    return <Py_ssize_t>(time + 0.5)


cdef inline bint exceeds(float a, float b) noexcept nogil:
    return a > <float>TIE_RATIO * b


# These compile to one instruction each, and give `b` when `a` is NaN.
cdef inline float smaller(float a, float b) noexcept nogil:
    return a if a < b else b


cdef inline float larger(float a, float b) noexcept nogil:
    return a if a > b else b
