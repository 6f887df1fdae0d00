"""Bridging short gaps, and cutting leads at long ones and at dead stretches."""

import numpy as np

from cython cimport floating
from libc.math cimport NAN
from libc.stdint cimport uint8_t
from libc.string cimport memchr

from constants.samples cimport LEVEL_SAMPLES
from samples.dead cimport Span, next_constant, split
from samples.finite cimport is_recorded
from samples.runs cimport Rule, Run, Table, append, most_parts, rule_at, rule_reach
from samples.views cimport PACKED, READ, WRITTEN, View, floats_of, is_single, lead_of, row_of, view_of
from simd.samples cimport Samples


cdef double level(
    const floating* x, const uint8_t* missing, Py_ssize_t n, Py_ssize_t at, Py_ssize_t step
) noexcept nogil:
    """The median of the recorded samples among at, at + step, ...; x[at] is one."""
    cdef double[LEVEL_SAMPLES] ordered
    cdef Py_ssize_t count = 0, j
    for _ in range(LEVEL_SAMPLES):
        if 0 <= at < n and not missing[at]:
            j = count
            while j and ordered[j - 1] > x[at]:
                ordered[j] = ordered[j - 1]
                j -= 1
            ordered[j] = x[at]
            count += 1
        at += step
    return 0.5 * (ordered[(count - 1) // 2] + ordered[count // 2])


cdef void fill(
    floating* x, const uint8_t* missing, Py_ssize_t n, Py_ssize_t first, Py_ssize_t stop,
    Py_ssize_t brief, Py_ssize_t step,
) noexcept nogil:
    cdef double left = x[first - 1], right = x[stop]
    cdef Py_ssize_t i
    if stop - first > brief:
        # A neighbour may sit on an R wave, and a long line from there would pass for wander.
        left, right = level(x, missing, n, first - 1, -step), level(x, missing, n, stop, step)
    for i in range(first, stop):
        x[i] = <floating> (left + (right - left) * (i - first + 1) / (stop - first + 1))


cdef struct Bridging:  # as in engine/blocks.py
    Py_ssize_t brief
    Py_ssize_t longest
    Py_ssize_t step


cdef void bridge_lead(
    floating* x, uint8_t* flags, Py_ssize_t n, Bridging rule, Py_ssize_t lead, Table* found
) noexcept nogil:
    cdef Py_ssize_t i, gap
    cdef uint8_t* following
    for i in range(n):
        flags[i] = not is_recorded(x[i])
    i = 0
    while True:
        gap = i
        while i < n and flags[i]:
            i += 1
        if i == n:
            return
        if gap > 0 and i - gap <= rule.longest:
            fill(x, flags, n, gap, i, rule.brief, rule.step)
        else:
            append(found, lead, i, n)
        following = <uint8_t*> memchr(flags + i, 1, n - i)
        i = following - flags if following else n
        found.runs[found.count - 1].stop = i


def bridge(block, missing, runs, Py_ssize_t brief, Py_ssize_t longest, Py_ssize_t step):
    """Fill inner gaps of up to `longest` samples, and list the finite stretches that result.

    `missing` is set where `block` was not recorded. `runs` receives rows of (lead, first, stop), and has
    room for n // (longest + 1) + 1 of them for each lead. Returns their count.
    """
    cdef View leads = floats_of(block, 2, WRITTEN), masks = view_of(missing, 2, b"B", WRITTEN)
    cdef Table found = Table(<Run*> view_of(runs, 2, b"q", PACKED | WRITTEN).data, 0)
    cdef Bridging rule = Bridging(brief, longest, step)
    cdef Py_ssize_t lead
    cdef uint8_t* flags
    with nogil:
        for lead in range(leads.rows):
            flags = <uint8_t*> row_of(&masks, lead)
            if is_single(&leads):
                bridge_lead(<float*> row_of(&leads, lead), flags, leads.n, rule, lead, &found)
            else:
                bridge_lead(<double*> row_of(&leads, lead), flags, leads.n, rule, lead, &found)
    return found.count


cdef bint has_constant(Samples x, Run run, const Rule* rule) noexcept nogil:
    cdef Span span = Span(run.first, run.stop)
    if x.single:
        return next_constant(<const float*> x.data, run.first, span, rule).first < run.stop
    return next_constant(<const double*> x.data, run.first, span, rule).first < run.stop


cdef void split_run(Samples x, Run run, const Rule* rule, Table* live, Table* dead) noexcept nogil:
    """Add each sample of a run of the lead `x` to one of the two tables."""
    if x.single:
        split(<const float*> x.data, run.lead, Span(run.first, run.stop), rule, live, dead)
    else:
        split(<const double*> x.data, run.lead, Span(run.first, run.stop), rule, live, dead)


def dead_rule(double fs):
    """The fields of `DeadRule` at a sampling rate."""
    cdef Rule rule = rule_at(fs)
    return rule.inner, rule.outer, rule.beside, rule.rest, rule.margin, rule_reach(&rule)


def cut_dead(block, runs, lengths):
    """Split `runs` into live and dead ones, or return None if none has a long constant span.

    All three are rows of (lead, first, stop). The rows of `block` are contiguous. `lengths` is a `DeadRule`.
    """
    cdef View leads = floats_of(block, 2, READ), listed = view_of(runs, 2, b"q", PACKED)
    cdef const Run* whole = <const Run*> listed.data
    cdef Rule rule = Rule(lengths[0], lengths[1], lengths[2], lengths[3], lengths[4])
    cdef Py_ssize_t k, most = 0
    cdef bint found = False
    with nogil:
        for k in range(listed.rows):
            most += most_parts(whole[k].stop - whole[k].first, &rule)
            found = found or has_constant(lead_of(&leads, whole[k].lead), whole[k], &rule)
    if not found:
        return None
    tables = np.empty((2 * most, 3), np.int64)
    cdef Run* room = <Run*> view_of(tables, 2, b"q", PACKED | WRITTEN).data
    cdef Table live = Table(room, 0), dead = Table(room + most, 0)
    with nogil:
        for k in range(listed.rows):
            split_run(lead_of(&leads, whole[k].lead), whole[k], &rule, &live, &dead)
    return tables[: live.count], tables[most : most + dead.count]


cdef inline void restore_lead(floating* x, const uint8_t* flags, Py_ssize_t n) noexcept nogil:
    cdef const uint8_t* following = <const uint8_t*> memchr(flags, 1, n)
    cdef Py_ssize_t i
    while following:
        i = following - flags
        while i < n and flags[i]:
            x[i] = NAN
            i += 1
        following = <const uint8_t*> memchr(flags + i, 1, n - i)


def restore(rows, missing):
    """Put NaN back where samples were missing. The rows of both are contiguous."""
    cdef View leads = floats_of(rows, 2, WRITTEN), masks = view_of(missing, 2, b"B", READ)
    cdef Py_ssize_t lead
    with nogil:
        for lead in range(leads.rows):
            if is_single(&leads):
                restore_lead(<float*> row_of(&leads, lead), <const uint8_t*> row_of(&masks, lead), leads.n)
            else:
                restore_lead(<double*> row_of(&leads, lead), <const uint8_t*> row_of(&masks, lead), leads.n)
