# Which peaks are beats. Plain cases are settled at a glance, so only doubtful peaks cost time.

from libc.math cimport fabsf

from beats.clues cimport (
    Context, Doubt, Neighbour, Ratios, Rhythm, context_of, likeness_for, likeness_of, rhythm_of,
)
from beats.types cimport Beat, Filters, Leads, Peak, Scales, best_weight, frame_of, smaller
from constants.detector cimport (
    ARTEFACT, EDGE_HEIGHT, EDGE_SECONDS, FIRM_SCORE, LATE_T_WAVE, LEAD_IN, LEAST_CONTRAST, MOST_SCORE,
    PLAIN_HEIGHT, PLAIN_NOISE_GAIN, PLAIN_RATIO, RIPPLE, RUN_BLUNTNESS, SLOW_WAVE, STRAY, T_WAVE,
    WAVE_SECONDS,
)


cdef inline bint is_plain_beat(
    const Peak* peaks, Py_ssize_t count, Py_ssize_t i, double frame_hz
) noexcept nogil:
    cdef const Peak* peak = &peaks[i]
    cdef float last = <float>PLAIN_RATIO[0] * peak.height, coming = <float>PLAIN_RATIO[1] * peak.height
    cdef bint is_plain = peak.height > <float>PLAIN_HEIGHT[0] + <float>PLAIN_NOISE_GAIN * peak.noise
    cdef Py_ssize_t k
    is_plain &= peak.height < <float>PLAIN_HEIGHT[1]
    for k in range(1, 3):  # the refractory period leaves room for no more
        if i >= k:
            is_plain &= (peak.time - peak[-k].time >= WAVE_SECONDS[0] * frame_hz) | (peak[-k].height <= last)
        if i + k < count:
            is_plain &= (peak[k].time - peak.time >= WAVE_SECONDS[1] * frame_hz) | (peak[k].height <= coming)
    return is_plain


cdef inline bint is_faint(const Peak* peak) noexcept nogil:
    return peak.height < <float>LEAST_CONTRAST * peak.noise


cdef inline Py_ssize_t list_doubts(
    Peak* peaks, Py_ssize_t count, double frame_hz, Doubt* doubts
) noexcept nogil:
    """Settle the plain cases. List the other peaks, and return their number."""
    cdef Py_ssize_t i, found = 0
    cdef Peak* peak
    cdef bint is_plain
    for i in range(count):
        peak = &peaks[i]
        is_plain = is_plain_beat(peaks, count, i, frame_hz)
        peak.is_beat = peak.is_like_qrs = is_plain
        peak.score = <float>MOST_SCORE * (2 * is_plain - 1)
        doubts[found].peak = peak
        found += (not is_plain) & ((not is_faint(peak)) | peak.is_in_fast_run)
    return found


cdef inline float against_t_wave(const Doubt* doubt) noexcept nogil:
    cdef const Ratios* own = doubt.logs
    cdef Neighbour last = own.neighbours[0]
    cdef const double* w = T_WAVE
    return (
        w[0] + w[1] * doubt.lags[0] + w[2] * last.height + w[3] * last.sharpness + w[4] * own.own_t
        + w[5] * own.sharpness
    )


cdef inline float first_score(const Doubt* doubt) noexcept nogil:
    cdef const Ratios* own = doubt.logs
    cdef Neighbour last = own.neighbours[0], coming = own.neighbours[1]
    cdef const double* w = LEAD_IN
    cdef float lead_in = (
        w[0] + w[1] * doubt.lags[1] + w[2] * coming.height + w[3] * coming.sharpness + w[4] * own.contrast
        + w[5] * doubt.step + w[6] * own.own_t
    )
    w = ARTEFACT
    cdef float artefact = (
        w[0] + w[1] * doubt.peak.noise + w[2] * doubt.step + w[3] * doubt.dip + w[4] * own.sharpness
        + w[5] * own.sharp_contrast
    )
    w = RIPPLE
    cdef float ripple = (
        w[0] + w[1] * own.height + w[2] * own.contrast + w[3] * own.sharp_contrast + w[4] * own.own_t
        + w[5] * own.sharpness + w[6] * last.height
    )
    return smaller(smaller(doubt.t_wave_score, lead_in), smaller(artefact, ripple))


cdef inline float against_waves(const Doubt* doubt, Rhythm place) noexcept nogil:
    cdef const Ratios* own = doubt.logs
    cdef const double* w = SLOW_WAVE
    return smaller(
        LATE_T_WAVE[0] + LATE_T_WAVE[1] * doubt.t_wave_score + LATE_T_WAVE[2] * place.hole,
        w[0] + w[1] * doubt.peak.score + w[2] * place.wait + w[3] * own.own_t + w[4] * own.height
        + w[5] * own.sharpness,
    )


cdef inline float against_stray(const Doubt* doubt, Rhythm place, float likeness, float flank) noexcept nogil:
    cdef const double* w = STRAY
    return (
        w[0] + w[1] * doubt.peak.score + w[2] * likeness + w[3] * flank + w[4] * place.misfit
        + w[5] * place.hole + w[6] * place.wait + w[7] * doubt.logs.contrast + w[8] * doubt.logs.height
    )


cdef inline Py_ssize_t judge_alone(Doubt* doubts, Py_ssize_t count) noexcept nogil:
    """Give each its first score. Keep those that this does not settle, and return their number."""
    cdef Py_ssize_t i, kept = 0
    cdef Doubt* doubt
    cdef Peak* peak
    cdef Neighbour last
    for i in range(count):
        doubts[kept] = doubts[i]
        doubt = &doubts[kept]
        peak, last = doubt.peak, doubt.logs.neighbours[0]
        peak.is_like_qrs = (peak.height > <float>EDGE_HEIGHT) | (doubt.logs.sharpness > 0)
        doubt.t_wave_score = against_t_wave(doubt)
        if not is_faint(peak):
            peak.score = first_score(doubt)
        peak.is_beat = (peak.score > <float>FIRM_SCORE) | (
            peak.is_in_fast_run & (last.sharpness - last.height < <float>RUN_BLUNTNESS)
        )
        kept += (not peak.is_beat) & (fabsf(peak.score) <= <float>FIRM_SCORE)
    return kept


cdef inline bint is_beat_in_context(
    const Doubt* doubt, const Peak* peaks, Py_ssize_t count, const Scales* scales, const Filters* filters
) noexcept nogil:
    cdef Context near = context_of(doubt.peak, peaks, count, scales.frame_hz)
    cdef Rhythm place = rhythm_of(doubt.peak, &near, scales.frame_hz)
    cdef float least = likeness_for(0), most = likeness_for(1), likeness, flank
    # Likeness costs the most and only raises the score, so it is measured only where it can turn the verdict.
    if against_waves(doubt, place) <= 0 or against_stray(doubt, place, most, most) <= 0:
        return False
    if against_stray(doubt, place, least, least) > 0:
        return True
    likeness, flank = likeness_of(doubt.peak, &near, doubt.span, scales, filters)
    return against_stray(doubt, place, likeness, flank) > 0


cdef inline bint is_seen_whole(
    const Leads* leads, Py_ssize_t frames, double time, double frame_hz
) noexcept nogil:
    cdef Py_ssize_t centre = frame_of(time), half = <Py_ssize_t>(EDGE_SECONDS * frame_hz + 0.5), k
    if centre < half or centre + half >= frames:
        return False
    for k in range(centre - half, centre + half + 1):
        if best_weight(leads, k) == 0:
            return False
    return True


cdef inline Py_ssize_t list_beats(
    const Peak* peaks, Py_ssize_t count, const Leads* leads, Py_ssize_t frames, double frame_hz, Beat* beats
) noexcept nogil:
    """List the beats, and with them the other peaks that have a vote on their marks."""
    cdef Py_ssize_t i, found = 0
    for i in range(count):
        beats[found].time, beats[found].is_likely = peaks[i].time, peaks[i].score > 0
        beats[found].is_beat = peaks[i].is_beat and (
            peaks[i].is_like_qrs or is_seen_whole(leads, frames, peaks[i].time, frame_hz)
        )
        found += beats[found].is_beat | beats[found].is_likely
    return found
