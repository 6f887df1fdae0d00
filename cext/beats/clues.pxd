# What is known of a doubtful peak. reference/beats/clues.py says what each clue means.

from libc.math cimport INFINITY, fabs, fabsf, logf
from libc.stdint cimport uintptr_t

from beats.lanes cimport least_of, packs_in, steps_at
from beats.types cimport (
    BULGE, SHAPE, Filters, Leads, Peak, Scales, Span, best_lead, exceeds, frame_of, larger, smaller, span_at,
)
from constants.detector cimport (
    CONSTANT_ENVELOPE, CONTEXT_SECONDS, FLANK_MARGIN, FLANK_SCORE, FLAT_HEIGHT, HUMP_OFFSET, LEAST_ENERGY,
    LEAST_FLOOR, LIKENESS_MARGIN, LONGEST_USUAL_SECONDS, LONGEST_WAIT_SECONDS, MOST_MISFIT, NO_LAG_SECONDS,
    OWN_T_RANGE, WAVE_SECONDS,
)
from simd.pack cimport PACK, pabs, pack, pfma, pif_less, pleast, pload, pmin, pset, pstore, psum, pwhere_less
from simd.prefetch cimport prefetch

cdef enum:
    BEFORE = 24  # slopes around a peak that are read, at the highest bin rate
    AFTER = 80
    MOST_NEARBY = 32  # more peaks than the refractory period leaves in a context


cdef struct Neighbour:  # against the peak
    float height
    float sharpness


cdef struct Ratios:  # the clues that count by their logarithms, which are taken for all peaks at once
    float height
    float contrast
    float sharp_contrast
    float sharpness
    float own_t
    Neighbour[2] neighbours  # before and after


cdef struct Doubt:  # a peak that is no plain case
    Peak* peak
    const Span* span  # of the best lead, from which its shape is taken
    Ratios* logs
    float dip
    float step
    float[2] lags  # of its neighbours
    float t_wave_score


cdef struct Rhythm:
    float hole
    float misfit
    float wait


cdef struct Context:  # the peaks around a doubtful one
    const Peak* first
    const Peak* stop
    const Peak* before  # its flanks, or NULL
    const Peak* after


cdef inline const float* slopes_around(
    double time, const Span* span, const Scales* scales, float* spare
) noexcept nogil:
    """The slope at `time`, amid BEFORE + AFTER that are zero outside the run. `spare` has room for those."""
    cdef Py_ssize_t centre = <Py_ssize_t>((time + HUMP_OFFSET) * scales.frame_bins), k
    if span.first_bin < centre - BEFORE and centre + AFTER <= span.stop_bin:
        return span.slopes + centre
    for k in range(-BEFORE, AFTER):
        spare[BEFORE + k] = span.slopes[centre + k] if span.first_bin < centre + k < span.stop_bin else 0
    return spare + BEFORE


cdef inline pack shape_at(const float* slope, Py_ssize_t p, const Filters* filters) noexcept nogil:
    """Pack p of SHAPE slopes over two bins, centred on slope[0], and zero beyond a QRS complex."""
    slope += p * PACK - SHAPE // 2
    return (pload(slope) + pload(slope - 1)) * pload(&filters.shape[p * PACK])


cdef inline float dot(const float* a, const float* b, Py_ssize_t count) noexcept nogil:
    cdef pack total = pload(a) * pload(b)
    cdef Py_ssize_t p
    for p in range(1, count // PACK):
        total = pfma(pload(a + p * PACK), pload(b + p * PACK), total)
    return psum(total)


cdef inline void take_shape(
    Doubt* doubt, const float* height, const Scales* scales, const Filters* filters
) noexcept nogil:
    cdef float[BEFORE + AFTER] spare
    cdef const Peak* peak = doubt.peak
    cdef const Span* span = doubt.span
    cdef const float* slope = slopes_around(peak.time, span, scales, &spare[0])
    cdef Py_ssize_t frame = frame_of(peak.time), near = scales.dip_frames, far = scales.floor_frames, p
    cdef Py_ssize_t first = max(frame - far, span.first_frame), stop = min(frame + far + 1, span.stop_frame)
    cdef pack steps = pset(0), sizes = steps
    for p in range(SHAPE // PACK):
        steps += shape_at(slope, p, filters)
        sizes += pabs(shape_at(slope, p, filters))
    cdef float path = psum(sizes) + <float>CONSTANT_ENVELOPE, sharp = span.sharp[frame], own_t = 0
    for p in range(2):
        own_t = larger(own_t, fabsf(dot(slope + scales.own_t_bins[3 * p] + 1, filters.bulges[p], BULGE)))
    cdef float floors = least_of(span.sharp + first, frame + 1 - first)
    floors += least_of(span.sharp + frame, stop - frame)
    cdef float dip = larger(least_of(height + frame - near, near + 1), least_of(height + frame, near + 1))
    doubt.dip = dip / peak.height
    doubt.step = fabsf(psum(steps)) / path
    doubt.logs.height = peak.height
    doubt.logs.contrast = peak.height / (peak.noise + <float>FLAT_HEIGHT)
    doubt.logs.sharp_contrast = sharp / (<float>0.5 * floors + <float>LEAST_FLOOR * sharp)
    doubt.logs.sharpness = sharp / span.wide[frame]
    doubt.logs.own_t = smaller(<float>2 * own_t / path, OWN_T_RANGE[1]) + <float>OWN_T_RANGE[0]


cdef inline void take_neighbour(
    Doubt* doubt, bint after, const Peak* peaks, Py_ssize_t count, double frame_hz
) noexcept nogil:
    """The sharpest peak just before or just `after`."""
    cdef const Span* span = doubt.span
    cdef double most = WAVE_SECONDS[after] * frame_hz
    cdef Py_ssize_t i = doubt.peak - peaks, way = 1 if after else -1, j = i + way, best = i, frame
    cdef float sharp = 0
    while 0 <= j < count and fabs(peaks[j].time - peaks[i].time) < most:
        frame = frame_of(peaks[j].time)
        if span.first_frame <= frame < span.stop_frame and exceeds(span.sharp[frame], sharp):
            best, sharp = j, span.sharp[frame]
        j += way
    if best == i:
        doubt.lags[after], doubt.logs.neighbours[after] = NO_LAG_SECONDS, Neighbour(1, 1)
        return
    doubt.lags[after] = <float>fabs(peaks[best].time - peaks[i].time) / <float>frame_hz
    doubt.logs.neighbours[after] = Neighbour(
        peaks[best].height / peaks[i].height, sharp / span.sharp[frame_of(peaks[i].time)]
    )


cdef inline void choose_span(Doubt* doubt, const Leads* leads, const Scales* scales) noexcept nogil:
    """And ask for the rows that `take_clues` will read, which have left the cache."""
    cdef Py_ssize_t frame = frame_of(doubt.peak.time), line
    doubt.span = span_at(leads, best_lead(leads, frame), frame)
    for line in range(-16, 80, 16):
        prefetch(<uintptr_t>(doubt.span.slopes + frame * scales.frame_bins + line))
    for line in range(-16, 32, 16):
        prefetch(<uintptr_t>(doubt.span.sharp + frame + line))
    prefetch(<uintptr_t>(doubt.span.wide + frame))


cdef inline void take_clues(
    Doubt* doubt, const Peak* peaks, Py_ssize_t count, const float* height, const Scales* scales,
    const Filters* filters,
) noexcept nogil:
    """All that a first score needs, with the ratios in place of their logarithms."""
    take_shape(doubt, height, scales, filters)
    take_neighbour(doubt, False, peaks, count, scales.frame_hz)
    take_neighbour(doubt, True, peaks, count, scales.frame_hz)


cdef inline Context context_of(
    const Peak* peak, const Peak* peaks, Py_ssize_t count, double frame_hz
) noexcept nogil:
    cdef Context near = Context(peak, peak + 1, NULL, NULL)
    cdef float bar = smaller(peak.score, FLANK_SCORE) - <float>FLANK_MARGIN
    while near.first > peaks and peak.time - (near.first - 1).time < CONTEXT_SECONDS * frame_hz:
        near.first -= 1
        if near.before == NULL and near.first.score > bar:
            near.before = near.first
    while near.stop < peaks + count and near.stop.time - peak.time < CONTEXT_SECONDS * frame_hz:
        if near.after == NULL and near.stop.score > bar:
            near.after = near.stop
        near.stop += 1
    return near


cdef inline float energy_of(const float* slope, const Filters* filters, float* shape) noexcept nogil:
    """Write the shape around slope[0], and return the sum of its squares."""
    cdef Py_ssize_t p
    for p in range(SHAPE // PACK):
        pstore(shape + p * PACK, shape_at(slope, p, filters))
    return dot(shape, shape, SHAPE)


cdef inline float match(
    const float* own, float energy, const float* slope, const Scales* scales, const Filters* filters
) noexcept nogil:
    """From 0 to 1: how near the shape `own`, which has `energy`, comes to the one around slope[0]."""
    cdef float[SHAPE] theirs
    cdef Py_ssize_t shift
    # A shape is the sum of two neighbouring rows of slopes, so each product serves two shifts.
    cdef float best = 0, last = dot(own, slope - SHAPE // 2 - scales.shift_bins - 1, SHAPE), now
    for shift in range(-scales.shift_bins, scales.shift_bins + 1):
        now = dot(own, slope - SHAPE // 2 + shift, SHAPE)
        best, last = larger(best, last + now), now
    return smaller(<float>2 * best / (energy + energy_of(slope, filters, &theirs[0])), 1)


cdef inline float likeness_for(float match) noexcept nogil:
    return -logf(<float>LIKENESS_MARGIN - match)


cdef inline (float, float) likeness_of(
    const Peak* peak, const Context* near, const Span* span, const Scales* scales, const Filters* filters
) noexcept nogil:
    """To any likely beat nearby, and to either flank."""
    cdef float[BEFORE + AFTER] spare
    cdef float[SHAPE] own
    cdef const float* slope = slopes_around(peak.time, span, scales, &spare[0])
    cdef float energy = energy_of(slope, filters, &own[0]) + <float>LEAST_ENERGY, likely = 0, flank = 0, share
    cdef const Peak* other
    cdef Py_ssize_t j
    for j in range(near.stop - near.first):
        other = near.first + j
        if other == near.before or other == near.after or (other != peak and other.score > 0):
            slope = slopes_around(other.time, span, scales, &spare[0])
            share = match(&own[0], energy, slope, scales, filters)
            if other.score > 0:
                likely = larger(likely, share)
            if other == near.before or other == near.after:
                flank = larger(flank, share)
    return likeness_for(likely), likeness_for(flank)


cdef inline float usual_interval(const Peak* peak, const Context* near, double frame_hz) noexcept nogil:
    """The median interval of the other likely beats, in seconds."""
    cdef float[MOST_NEARBY + 8] times
    cdef const Peak* other
    cdef Py_ssize_t j, p, count = -1
    for j in range(near.stop - near.first):
        other = near.first + j
        times[count + 1] = other.time - peak.time
        count += (other != peak) & (other.score > 0)
    # The median is the least interval that has half of them at or below it. Counting needs no branch.
    cdef pack least = pset(INFINITY), intervals, longer
    pstore(&times[count + 1], least)
    for p in range(packs_in(count)):
        intervals, longer = steps_at(&times[p * PACK], 1), pset(0)
        for j in range(count):
            longer += pif_less(intervals, pset(times[j + 1] - times[j]), pset(1))
        least = pmin(pwhere_less(longer, pset(count // 2 + 1), intervals, least), least)
    return smaller(pleast(least) / <float>frame_hz, LONGEST_USUAL_SECONDS)


cdef inline float misfit(float ratio) noexcept nogil:
    return smaller(fabsf(logf(ratio)), MOST_MISFIT)


cdef inline Rhythm rhythm_of(const Peak* peak, const Context* near, double frame_hz) noexcept nogil:
    cdef float usual = usual_interval(peak, near, frame_hz), before = NO_LAG_SECONDS, after = NO_LAG_SECONDS
    if near.before:
        before = smaller((peak.time - near.before.time) / frame_hz, before)
    if near.after:
        after = smaller((near.after.time - peak.time) / frame_hz, after)
    return Rhythm(
        hole=smaller(larger((before + after) / usual, 1), 2),
        misfit=misfit(before / usual) + misfit(after / usual),
        wait=logf(smaller(before, LONGEST_WAIT_SECONDS)),
    )
