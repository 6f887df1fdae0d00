# What happens in one lead: a beat comes, a cell ends, the curve is drawn further, the lead starts anew.

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from constants.live cimport (
    AFTER_QRS, ANCHOR, BEFORE_QRS, FIRST_BEAT, LIGHTEST_CELL, LONGEST_BEAT, MEDIAN_CELLS, PAUSE, PAUSE_FADE,
    TICKS,
)
from constants.template cimport BINS
from live.curve cimport draw, settle, solve_back
from live.peers cimport add_peer, sureness
from live.reading cimport Trace, cells_between, read_beat, read_bins
from live.spline cimport observe
from live.state cimport (
    EARLY_CELLS, FACTOR_RING, FADING_VALUES, KEPT_CELLS, OPEN_CELLS, RING, Beat, Curve, Knot, Lead, Model,
    Row, any_lost, clip, tick_of,
)
from live.templates cimport make_template
from live.weighing cimport Earlier, expect_next, find_owned, observe_beat, p_wave_lead


cdef inline bint can_read(const Trace* trace, int64_t mark) noexcept nogil:
    cdef const Model* model = &trace.machine.model
    if trace.lead.start < 0 or mark < trace.lead.start + FIRST_BEAT * model.width:
        return False
    cdef int64_t tick = tick_of(model, mark), first = tick_of(model, trace.lead.start) + 1
    return not any_lost(trace.lead, max(tick - BEFORE_QRS, first), tick + AFTER_QRS)


cdef inline Earlier shown_before(const Lead* lead) noexcept nogil:
    """By the beat before the lead's `beat`."""
    return Earlier(lead.left, lead.counted, lead.knots[0].doubt) if lead.chained > 1 else Earlier(0, 0, 0)


cdef inline double end_before(const Knot* following) noexcept nogil:
    return following.interval - p_wave_lead(following.interval)


cdef inline void close_beat(const Trace* trace, const Knot* following) noexcept nogil:
    """The lead's `beat` is over. `following` is the next one's knot, or NULL if none came."""
    cdef Lead* lead = trace.lead
    cdef Row owned
    read_bins(trace, &lead.beat)
    find_owned(&lead.beat, end_before(following) if following else BINS, &owned)
    observe_beat(&trace.machine.model, lead, &lead.beat, &owned, shown_before(lead), lead.curve.sums)
    add_peer(&trace.machine.model, lead, &owned, following)
    lead.knots[1], lead.knots[0] = lead.knots[0], lead.beat.knot
    lead.left, lead.counted = lead.beat.left, lead.beat.counted


cdef inline void take_beat(const Trace* trace, int64_t mark) noexcept nogil:
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef Beat beat
    if not can_read(trace, mark):
        return
    read_beat(trace, mark, &beat)
    if lead.chained:
        close_beat(trace, &beat.knot)
    make_template(model, lead, &beat)
    lead.beat = beat
    lead.chained += 1
    lead.last_beat = cells_between(model, lead.start, mark)
    cdef double setback = (model.weights.hold + model.weights.fade) * (1 - sureness(&beat.knot))
    lead.last_sure = max(lead.last_sure, lead.last_beat - setback)


cdef inline void observe_unsettled(
    const Trace* trace, int64_t likely, double until, int64_t cells, double* sums
) noexcept nogil:
    """The sums of the next `cells`, with what is known so far of the last beat and of a `likely` one."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef Earlier earlier = Earlier(0, 0, 0)
    cdef Beat beat
    cdef Row owned
    cdef bint eager = likely >= 0 and can_read(trace, likely)
    memcpy(sums, lead.curve.sums, 8 * (EARLY_CELLS + cells + BINS // 2) * sizeof(double))
    if eager:
        read_beat(trace, likely, &beat)
        make_template(model, lead, &beat)
        until = end_before(&beat.knot)
    if lead.chained:
        read_bins(trace, &lead.beat)
        find_owned(&lead.beat, until, &owned)
        if not eager:
            expect_next(&lead.beat, &owned)
        observe_beat(model, lead, &lead.beat, &owned, shown_before(lead), sums)
        earlier = Earlier(lead.beat.left, lead.beat.counted, lead.beat.knot.doubt)
    if eager:
        find_owned(&beat, BINS, &owned)
        observe_beat(model, lead, &beat, &owned, earlier, sums)


cdef inline void solve_and_draw(
    const Trace* trace, const double* sums, int64_t end, int64_t stop, int64_t fade
) noexcept nogil:
    """Solve for a curve that ends before cell `end`, and subtract it up to sample `stop`."""
    cdef const Model* model = &trace.machine.model
    cdef Curve* curve = &trace.lead.curve
    cdef double z[FACTOR_RING + FADING_VALUES]
    cdef int64_t cell = curve.drawn // model.width
    memset(z + end - cell, 0, FADING_VALUES * sizeof(double))
    solve_back(curve, sums, cell, end, model.weights.tension, z)
    cdef double* cleaned = trace.cleaned + (curve.drawn - trace.machine.base)
    draw(curve, model, z, cell, trace.lead.origin, stop, fade, cleaned)


cdef inline void update(const Trace* trace, int64_t likely, int64_t stop) noexcept nogil:
    """Draw the baseline up to sample `stop`, from all that is known now."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef double sums[(EARLY_CELLS + OPEN_CELLS) * 8]
    cdef int64_t cell = (trace.machine.tick + 1) // TICKS, final = cell - KEPT_CELLS
    if lead.start < 0:
        return
    if lead.chained and trace.now - lead.beat.knot.mark >= LONGEST_BEAT * model.width:
        close_beat(trace, NULL)
        lead.chained = 0
    if lead.chained:
        final = min(final, lead.beat.knot.mark // model.width - EARLY_CELLS)
    settle(&lead.curve, final, cell + 1, model.weights.tension)
    observe_unsettled(trace, likely, BINS, cell + 2 - lead.curve.settled, sums)
    solve_and_draw(trace, sums, cell + 2, stop, stop - lead.curve.drawn)


cdef inline void finish(const Trace* trace, int64_t stop, bint cut) noexcept nogil:
    """Draw the rest of the baseline, up to sample `stop`. At a cut, what follows there is not the lead's."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef double sums[(EARLY_CELLS + OPEN_CELLS) * 8]
    cdef int64_t cell = stop // model.width, open_cells = cell - lead.curve.settled
    cdef double until = BINS
    if lead.start < 0 or lead.curve.drawn >= stop:
        return
    if cut:
        until = cells_between(model, lead.beat.knot.mark, stop) - lead.beat.shift - 0.5
    observe_unsettled(trace, -1, until, open_cells + 2, sums)
    if cut and cell > lead.start // model.width:
        memset(sums + 8 * (EARLY_CELLS + open_cells), 0, 2 * 8 * sizeof(double))
    solve_and_draw(trace, sums, cell + 2, stop, model.step * model.width // TICKS)


cdef inline void start_anew(const Trace* trace, int64_t sample) noexcept nogil:
    """Cut the lead before a sample. Its templates stay, since they do not depend on its level."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    finish(trace, sample, True)
    cdef int64_t drawn = max(lead.curve.drawn, sample)
    memset(&lead.curve, 0, sizeof(Curve))
    lead.curve.settled, lead.curve.drawn = sample // model.width, drawn
    lead.start, lead.origin = sample, trace.signal[sample - trace.machine.base]
    lead.chained, lead.last_beat, lead.last_sure = 0, 0, 0
    observe(lead.curve.sums, (sample % model.width + 0.5) / model.width, ANCHOR, 0)


cdef inline double median_of_five(const double* x) noexcept nogil:
    cdef double low = max(min(x[0], x[1]), min(x[2], x[3])), high = min(max(x[0], x[1]), max(x[2], x[3]))
    return max(min(low, high), min(max(low, high), x[4]))


cdef inline void observe_slow_content(const Trace* trace, int64_t cells) noexcept nogil:
    """After so many cells: the baseline follows their median in a pause, and their mean in a run of beats."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef int64_t i, first = cells - MEDIAN_CELLS
    if lead.start < 0 or first * model.width < lead.start or first * TICKS <= lead.last_lost:
        return
    cdef double totals[MEDIAN_CELLS]
    for i in range(MEDIAN_CELLS):
        totals[i] = lead.total[(first + i) & (RING - 1)]
    cdef double time = cells_between(model, lead.start, first * model.width) + 0.5 * MEDIAN_CELLS
    cdef double pause = clip((time - lead.last_beat - PAUSE) * (1 / PAUSE_FADE), 0, 1)
    cdef double adrift = clip((time - lead.last_sure - model.weights.hold) / model.weights.fade, 0, 1)
    cdef double median = median_of_five(totals), level = median
    for i in range(MEDIAN_CELLS):
        level += (1 - pause) * (1.0 / MEDIAN_CELLS) * (totals[i] - median)
    cdef double position = first - lead.curve.settled + 0.5 * MEDIAN_CELLS
    cdef double weight = model.weights.slow * max(pause, adrift)
    level = (weight * level + LIGHTEST_CELL * median) / ((weight + LIGHTEST_CELL) * model.width)
    observe(lead.curve.sums, position, weight + LIGHTEST_CELL, level - lead.origin)
