# The whole fit, from the stretches' samples and marks to their curves.
#
# A step that needs a beat's later peers runs in the same pass as the one that feeds it, STEP beats behind.

from simd.pack cimport PACK
from template.knots cimport find_knots, find_typical, measure_drift
from template.layout cimport STEP, Beats, Work, group_of
from template.observations cimport Evidence, blank_bins, observe_evidence, observe_knots
from template.pauses cimport find_pauses, observe_pauses
from template.peers cimport compare_beats, compare_with_last, gather_company, measure_unrest, note_kinks
from template.polls cimport Poll, poll_peers
from template.refine cimport weigh_evidence
from template.rows cimport read_beats
from template.solver cimport solve
from template.spline cimport start_curves, start_equations
from template.tuning cimport Tuning
from template.votes cimport cast_votes, take_baseline


cdef inline bint is_beat(const Beats* beats, Py_ssize_t k) noexcept nogil:
    return 0 <= k < beats.count


cdef inline void describe_beats(Work* work, const Tuning* tuning) noexcept nogil:
    cdef Beats* beats = &work.beats
    cdef Py_ssize_t k = 0
    while k < beats.count + STEP + 2 * PACK:
        if is_beat(beats, k):
            read_beats(work, k, tuning)
            note_kinks(beats, k)
        if is_beat(beats, k - STEP - 2 * PACK):
            gather_company(beats, k - STEP - 2 * PACK)
            find_knots(beats, k - STEP - 2 * PACK, tuning)
        if is_beat(beats, k):
            compare_with_last(beats, k, tuning)
        if is_beat(beats, k - PACK):
            measure_unrest(beats, k - PACK)
        if is_beat(beats, k - PACK - STEP):
            compare_beats(beats, k - PACK - STEP, tuning)
        k += PACK
    find_typical(beats, &tuning.weights)
    measure_drift(beats)


cdef inline void refine(Work* work, const Tuning* tuning, bint second) noexcept nogil:
    cdef Beats* beats = &work.beats
    cdef Py_ssize_t k = 0, behind
    cdef Poll poll
    cdef Evidence evidence
    blank_bins(&evidence, 0)
    while k < beats.count + STEP + PACK:
        behind = k - STEP - PACK
        if is_beat(beats, k):
            take_baseline(beats, &work.spline, k)
            cast_votes(beats, k, second, &tuning.weights)
        if is_beat(beats, behind):
            if behind % (2 * PACK) == 0:
                poll_peers(beats, behind, second, &work.spline, &poll)
            weigh_evidence(beats, behind, &poll, tuning, second, &evidence)
            observe_evidence(&work.spline, group_of(beats, behind), &evidence)
        k += PACK


cdef inline void fit_curves(Work* work, const Tuning* tuning, bint with_variances) noexcept nogil:
    """Fit a spline through the PQ knots and the pauses, and refine it twice."""
    cdef Py_ssize_t k, round, rounds = 3 if work.beats.count else 1
    work.pause_count = 0
    describe_beats(work, tuning)
    for k in range(work.count):
        find_pauses(work, work.stretches + k, tuning.width, tuning.slow)
    start_curves(work)
    for round in range(rounds):
        start_equations(work)
        if round:
            refine(work, tuning, round == 2)
        else:
            for k in range(work.beats.count // PACK):
                observe_knots(&work.spline, &work.beats, k * PACK, tuning.slow)
        observe_pauses(work)
        solve(&work.spline, with_variances and round == 2)
