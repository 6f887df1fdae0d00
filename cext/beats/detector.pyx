"""The beat detector: lays out the scratch memory and chains the stages in the .pxd files here."""

import numpy as np

from libc.math cimport ceil
from libc.stdint cimport int64_t, uintptr_t

from beats.binning cimport chunk_bins
from beats.clues cimport Doubt, Ratios, choose_span, take_clues
from beats.deflections cimport measure
from beats.design cimport fill_filters, reach_seconds, scales_at
from beats.envelope cimport take_envelopes
from beats.fusion cimport Cells, average, clear, fuse
from beats.judging cimport is_beat_in_context, judge_alone, list_beats, list_doubts
from beats.lanes cimport take_logarithms
from beats.marks cimport fetch_samples, mark, prefers_later
from beats.peaks cimport drop_refractory, find_fast_runs, pick_peaks
from beats.search cimport Needs, Search
from beats.types cimport CELL, Beat, Filters, Fusion, Leads, Peak, Scales, Span, Tap
from constants.detector cimport SHORTEST_RUN_SECONDS
from samples.finite cimport is_whole
from samples.runs cimport Run, Table
from samples.views cimport PACKED, READ, WRITTEN, View, floats_of, lead_of, view_of
from simd.samples cimport Samples, part_of

cdef enum:
    MARGIN = 96  # spare entries before and after each scratch row: more than any window and LANES together
    AHEAD = 8  # peaks by which fetching from memory leads the work on them


cdef struct Scratch:
    float* steps  # between samples
    Cells[2] bands
    float* slopes  # for each lead
    float* envelopes  # two for each lead
    float* weights  # for each lead
    Span* spans
    float* height
    float* noise
    Peak* peaks
    Doubt* doubts
    Ratios* ratios  # for each doubt
    Beat* beats


cdef inline Py_ssize_t stride(Py_ssize_t length) noexcept nogil:
    return (length + 15) // 16 * 16 + 2 * MARGIN


cdef inline Py_ssize_t most_beats(Py_ssize_t frames) noexcept nogil:
    return frames // 4 + 1  # a refractory period apart


cdef inline float* carve(
    float* memory, Py_ssize_t* used, Py_ssize_t length, Py_ssize_t rows=1
) noexcept nogil:
    cdef float* row = memory + used[0] + MARGIN if memory else NULL
    used[0] += rows * stride(length)
    return row


cdef Py_ssize_t lay_out(
    Scratch* scratch, float* memory, Py_ssize_t leads, Py_ssize_t frames, const Scales* scales
) noexcept nogil:
    """Point `scratch` into `memory`, which may be NULL, and return the number of floats that it needs."""
    cdef Py_ssize_t used = 16 - <uintptr_t>memory // sizeof(float) % 16  # rows start on a cache line
    cdef Py_ssize_t bins = frames * scales.frame_bins, cells = frames // CELL, band
    cdef Py_ssize_t most_peaks = frames // 2 + 1
    scratch.steps = carve(memory, &used, chunk_bins(scales.bin_samples) * scales.bin_samples)
    for band in range(2):
        scratch.bands[band].top = carve(memory, &used, cells)
        scratch.bands[band].low = carve(memory, &used, cells)
        scratch.bands[band].near = carve(memory, &used, cells)
        scratch.bands[band].noise = carve(memory, &used, cells)
        scratch.bands[band].gain = carve(memory, &used, cells)
        scratch.bands[band].weight = carve(memory, &used, cells)
    scratch.slopes = carve(memory, &used, bins, leads)
    scratch.envelopes = carve(memory, &used, frames, 2 * leads)
    scratch.weights = carve(memory, &used, frames, leads)
    scratch.height = carve(memory, &used, frames)
    scratch.noise = carve(memory, &used, frames)
    scratch.spans = <Span*>carve(memory, &used, leads * cells * (sizeof(Span) // sizeof(float)))
    scratch.peaks = <Peak*>carve(memory, &used, most_peaks * (sizeof(Peak) // sizeof(float)))
    scratch.doubts = <Doubt*>carve(memory, &used, most_beats(frames) * (sizeof(Doubt) // sizeof(float)))
    scratch.ratios = <Ratios*>carve(memory, &used, most_beats(frames) * (sizeof(Ratios) // sizeof(float)))
    scratch.beats = <Beat*>carve(memory, &used, most_beats(frames) * (sizeof(Beat) // sizeof(float)))
    return used


cdef inline Span span_of(
    const Run* run, Py_ssize_t phase, Py_ssize_t frames, const Scales* scales, const Scratch* scratch
) noexcept nogil:
    cdef Py_ssize_t size = scales.bin_samples, group = scales.frame_bins
    cdef Py_ssize_t lo = (run.first + phase + size - 1) // size, hi = (run.stop + phase) // size
    cdef float* wide = scratch.envelopes + 2 * run.lead * stride(frames)
    return Span(
        run.lead, run.first, run.stop, lo, hi, (lo + group - 1) // group, hi // group,
        scratch.slopes + run.lead * stride(frames * group), wide, wide + stride(frames),
    )


cdef bint add_leads(
    const Search* search, Leads* leads, Py_ssize_t frames, const Scales* scales, const Filters* filters,
    Scratch* scratch,
) noexcept nogil:
    """List the spans and sum their envelopes. False at a gap in a block that was not searched."""
    cdef const Run* run = search.live.runs
    cdef Py_ssize_t lead, done, head, tail
    cdef Span span
    cdef Samples x
    cdef Fusion sums
    for lead in range(leads.count):
        x, done = lead_of(&search.signal, lead), -MARGIN
        sums = Fusion(scratch.height, scratch.noise, leads.weights + lead * leads.stride, lead == 0)
        while run < search.live.runs + search.live.count and run.lead == lead:
            span = span_of(run, leads.phase, frames, scales, scratch)
            head = tail = span.first
            if span.stop_frame - span.first_frame >= SHORTEST_RUN_SECONDS * scales.frame_hz:
                head = span.first_bin * scales.bin_samples - leads.phase
                tail = span.stop_bin * scales.bin_samples - leads.phase
                if not take_envelopes(
                    part_of(x, head, tail), &span, scales, filters, search.searched, scratch.steps
                ):
                    return False
                clear(sums, done, span.first_frame)
                fuse(&span, scales, &scratch.bands[0], sums)
                leads.spans[leads.span_count], done = span, span.stop_frame
                leads.span_count += 1
            if not (
                search.searched
                or (is_whole(part_of(x, run.first, head)) and is_whole(part_of(x, tail, run.stop)))
            ):
                return False
            run += 1
        clear(sums, done, frames + MARGIN)
    return True


cdef Py_ssize_t choose_beats(
    const Leads* leads, Py_ssize_t frames, const Scales* scales, const Filters* filters, Scratch* scratch
) noexcept nogil:
    """List the beats in the fused envelope, and return their number."""
    cdef Py_ssize_t i, count, doubts
    cdef Doubt* doubt
    average(scratch.height, scratch.noise, leads, frames)
    count = pick_peaks(scratch.height, scratch.noise, frames, scales, scratch.peaks)
    count = drop_refractory(scratch.peaks, count, scales.frame_hz)
    find_fast_runs(scratch.peaks, count, scales.frame_hz)
    doubts = list_doubts(scratch.peaks, count, scales.frame_hz, scratch.doubts)
    for i in range(-AHEAD, doubts):
        if i + AHEAD < doubts:
            scratch.doubts[i + AHEAD].logs = &scratch.ratios[i + AHEAD]
            choose_span(&scratch.doubts[i + AHEAD], leads, scales)
        if i >= 0:
            take_clues(&scratch.doubts[i], scratch.peaks, count, scratch.height, scales, filters)
    take_logarithms(<float*>scratch.ratios, doubts * (sizeof(Ratios) // sizeof(float)))
    for i in range(judge_alone(scratch.doubts, doubts)):
        doubt = &scratch.doubts[i]
        doubt.peak.is_beat = is_beat_in_context(doubt, scratch.peaks, count, scales, filters)
    return list_beats(scratch.peaks, count, leads, frames, scales.frame_hz, scratch.beats)


cdef Py_ssize_t mark_beats(
    const View* signal, Py_ssize_t count, const Leads* leads, const Scales* scales, const Filters* filters,
    Scratch* scratch, int64_t* marks,
) noexcept nogil:
    """Write the R peaks of the `count` beats that were chosen, and return their number."""
    cdef Py_ssize_t i, at, found = 0
    cdef const Beat* coming
    cdef Beat* beats = scratch.beats
    cdef Beat again
    cdef bint later
    measure(beats, count, scratch.height, leads, False, scales, filters)
    for i in range(count):
        coming = &beats[min(i + AHEAD, count - 1)]
        fetch_samples(lead_of(signal, coming.span.lead), coming, leads.phase, scales)
        if not beats[i].is_beat:
            continue
        later = prefers_later(beats, count, i, scales.frame_hz)
        at = mark(lead_of(signal, beats[i].span.lead), &beats[i], later, leads.phase, scales)
        if at < 0 and leads.count > 1:  # no wave in that lead, but the best one may have it
            again = beats[i]
            measure(&again, 1, scratch.height, leads, True, scales, filters)
            if again.span.lead != beats[i].span.lead:
                later = again.balance < 0 and again.sizes[1] != 0
                at = mark(lead_of(signal, again.span.lead), &again, later, leads.phase, scales)
        if at > (marks[found - 1] if found else -1):
            marks[found] = at
            found += 1
    return found


cdef inline Py_ssize_t cell_samples(const Scales* scales) noexcept nogil:
    return CELL * scales.frame_bins * scales.bin_samples


cdef void filters_at(double fs, const Scales* scales, Filters* filters) noexcept nogil:
    fill_filters(fs, scales, filters)  # compiled here once, and not into each caller


cdef Py_ssize_t reach_at(double fs) noexcept nogil:
    cdef Scales scales = scales_at(fs)
    return <Py_ssize_t>ceil(reach_seconds(&scales) * fs)


cdef Needs needs_of(Py_ssize_t leads, Py_ssize_t n, double fs) noexcept nogil:
    cdef Scales scales = scales_at(fs)
    cdef Scratch scratch
    cdef Py_ssize_t frames = (n // cell_samples(&scales) + 2) * CELL
    return Needs(lay_out(&scratch, NULL, leads, frames, &scales), most_beats(frames))


cdef Py_ssize_t find_marks(const Search* search, float* memory, int64_t* marks) noexcept nogil:
    """Write a block's R peaks and return their number, or -1 at a gap in a block that was not searched."""
    if not search.live.count:
        return 0
    cdef Scales scales = scales_at(search.fs)
    cdef Filters filters
    filters_at(search.fs, &scales, &filters)
    cdef Py_ssize_t cell = cell_samples(&scales), phase = search.start % cell, count = search.signal.rows
    cdef Py_ssize_t frames = (phase + search.signal.n + cell - 1) // cell * CELL
    cdef Scratch scratch
    lay_out(&scratch, memory, count, frames, &scales)
    cdef Leads leads = Leads(count, scratch.weights, stride(frames), scratch.spans, 0, phase)
    if not add_leads(search, &leads, frames, &scales, &filters, &scratch):
        return -1
    count = choose_beats(&leads, frames, &scales, &filters, &scratch)
    return mark_beats(&search.signal, count, &leads, &scales, &filters, &scratch, marks)


def find(signal, runs, Py_ssize_t start, bint searched, double fs, work):
    """The R peaks of a block. _kernels/detector.pyi describes the arguments."""
    cdef View listed = view_of(runs, 2, b"q", PACKED)
    cdef Search search
    search.signal, search.live = floats_of(signal, 2, READ), Table(<Run*>listed.data, listed.rows)
    search.start, search.fs, search.searched = start, fs, searched
    cdef Needs needs = needs_of(search.signal.rows, search.signal.n, fs)
    scratch = work.take("beats", needs.floats, np.float32)
    marks = work.take("beat marks", needs.marks, np.int64)
    cdef View memory = view_of(scratch, 1, b"f", WRITTEN), room = view_of(marks, 1, b"q", WRITTEN)
    cdef Py_ssize_t found
    with nogil:
        found = find_marks(&search, <float*>memory.data, <int64_t*>room.data)
    return marks[:found].copy() if found >= 0 else None


def reach(double fs):
    """A beat depends on no sample further away than this many."""
    return reach_at(fs)


def design(double fs):
    """The scales, and the taps of the filters. _kernels/detector.pyi says which."""
    cdef Scales scales = scales_at(fs)
    cdef Filters filters
    filters_at(fs, &scales, &filters)
    return (
        scales,
        (<const char*>filters.taps)[: filters.wide_taps * sizeof(Tap)],
        (<const char*>filters.smoothing)[: filters.smoothing_taps * sizeof(float)],
        (<const char*>filters.prominence)[: filters.prominence_taps * sizeof(float)],
    )
