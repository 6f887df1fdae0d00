# What happens in one lead: a beat comes, a cell ends, the curve is drawn further, the lead starts anew.

from libc.stdint cimport int64_t
from libc.string cimport memset

from constants.live cimport (
    AFTER_QRS, ANCHOR, BEFORE_QRS, FIRST_BEAT, LIGHTEST_CELL, LONGEST_BEAT, MEDIAN_CELLS, PAUSE, PAUSE_FADE,
    TICKS,
)
from constants.template cimport BINS
from live.breaks cimport find_break
from live.curve cimport clear_cells, copy_cells, draw, settle, solve_back
from live.knots cimport sureness
from live.peers cimport add_peer
from live.reading cimport has_whole_qrs, read_bins, read_upcoming
from live.samples cimport Span, span_of_samples
from live.spline cimport observe, products, sums_of
from live.state cimport (
    CELL_MEMORY, CELLS, EARLY_CELLS, FACTOR_RING, FADING_VALUES, KEPT_CELLS, OPEN_CELLS, SWING_TICKS, Cell,
    Curve, Knot, Lead, Machine, Model, Row, Trace, any_lost, cells_between, clip, latest, tick_of, upcoming,
)
from live.templates cimport make_template
from live.weighing cimport Earlier, bins_before, expect_next, find_owned, observe_beat, p_wave_lead


cdef inline bint can_read(const Trace* trace, int64_t mark) noexcept nogil:
    cdef const Model* model = &trace.machine.model
    if trace.lead.start < 0 or mark < trace.lead.start + FIRST_BEAT * model.width:
        return False
    cdef int64_t tick = tick_of(model, mark), first = tick_of(model, trace.lead.start) + 1
    return not any_lost(trace.lead, max(tick - BEFORE_QRS, first), tick + AFTER_QRS)


cdef inline bint is_foreseen(const Lead* lead, int64_t mark) noexcept nogil:
    return upcoming(lead).foreseen and upcoming(lead).knot.mark == mark


cdef inline Earlier shown_before(const Lead* lead) noexcept nogil:
    """By the beat before the lead's latest beat."""
    return Earlier(lead.left, lead.counted, lead.knots[0].doubt) if lead.chained > 1 else Earlier(0, 0, 0)


cdef inline double end_before(const Knot* following) noexcept nogil:
    return following.interval - p_wave_lead(following.interval)


cdef inline void close_beat(const Trace* trace, const Knot* following) noexcept nogil:
    """The lead's latest beat is over. `following` is the next one's knot, or NULL if none came."""
    cdef Lead* lead = trace.lead
    cdef Row owned
    cdef double until = end_before(following) if following else BINS
    read_bins(trace, latest(lead), bins_before(until))
    find_owned(latest(lead), until, &owned)
    observe_beat(&trace.machine.model, lead, latest(lead), &owned, shown_before(lead), lead.curve.sums)
    add_peer(&trace.machine.model, lead, &owned, bins_before(until), following)
    lead.knots[1], lead.knots[0] = lead.knots[0], latest(lead).knot
    lead.left, lead.counted = latest(lead).left, latest(lead).counted


cdef inline void take_beat(const Trace* trace, int64_t mark) noexcept nogil:
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    if not can_read(trace, mark):
        return
    if not is_foreseen(lead, mark):
        read_upcoming(trace, mark)
    if lead.chained:
        close_beat(trace, &upcoming(lead).knot)
    make_template(model, &lead.past, upcoming(lead))
    upcoming(lead).foreseen, lead.turn = False, 1 - lead.turn
    lead.chained += 1
    lead.last_beat = cells_between(model, lead.start, mark)
    cdef double setback = (model.weights.hold + model.weights.fade) * (1 - sureness(&latest(lead).knot))
    lead.last_sure = max(lead.last_sure, lead.last_beat - setback)


cdef inline void foresee(const Trace* trace, int64_t mark) noexcept nogil:
    """Make a likely beat the lead's upcoming one."""
    cdef Lead* lead = trace.lead
    if is_foreseen(lead, mark):
        read_bins(trace, upcoming(lead), BINS)
        return
    read_upcoming(trace, mark)
    make_template(&trace.machine.model, &lead.past, upcoming(lead))
    upcoming(lead).foreseen = has_whole_qrs(trace, upcoming(lead))


cdef inline void observe_unsettled(
    const Trace* trace, int64_t likely, double until, double* sums
) noexcept nogil:
    """The sums of the cells up to now, with what is known so far of the last beat and of a `likely` one."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef Earlier earlier = Earlier(0, 0, 0)
    cdef Row owned
    cdef bint eager = likely >= 0 and can_read(trace, likely)
    cdef int64_t cells = trace.cells + 2 - lead.curve.settled
    cdef int64_t unused = EARLY_CELLS if lead.curve.settled * model.width > lead.start else 0
    copy_cells(sums + 8 * unused, lead.curve.sums + 8 * unused, EARLY_CELLS - unused + cells)
    if eager:
        foresee(trace, likely)
        until = end_before(&upcoming(lead).knot)
    if lead.chained:
        read_bins(trace, latest(lead), BINS)
        find_owned(latest(lead), until, &owned)
        if not eager:
            expect_next(latest(lead), &owned)
        observe_beat(model, lead, latest(lead), &owned, shown_before(lead), sums)
        earlier = Earlier(latest(lead).left, latest(lead).counted, latest(lead).knot.doubt)
    if eager:
        find_owned(upcoming(lead), BINS, &owned)
        observe_beat(model, lead, upcoming(lead), &owned, earlier, sums)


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
    draw(trace, z, cell, stop, fade)


cdef inline void update(const Trace* trace, int64_t likely, int64_t stop) noexcept nogil:
    """Draw the baseline up to sample `stop`, from all that is known now."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef double sums[(EARLY_CELLS + OPEN_CELLS) * 8]
    cdef int64_t cell = trace.cells, final = cell - KEPT_CELLS
    if lead.start < 0:
        return
    if lead.chained and trace.now - latest(lead).knot.mark >= LONGEST_BEAT * model.width:
        close_beat(trace, NULL)
        lead.chained, upcoming(lead).foreseen = 0, False
    if lead.chained:
        final = min(final, latest(lead).footing.cell)
    settle(&lead.curve, final, cell + 1, model.weights.tension)
    observe_unsettled(trace, likely, BINS, sums)
    solve_and_draw(trace, sums, cell + 2, stop, stop - lead.curve.drawn)


cdef inline void finish(const Trace* trace, int64_t stop, bint cut) noexcept nogil:
    """Draw the rest of the baseline, up to sample `stop`. At a cut, what follows there is not the lead's."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef double sums[(EARLY_CELLS + OPEN_CELLS) * 8]
    cdef int64_t cell = stop // model.width
    cdef double until = BINS
    if lead.start < 0 or lead.curve.drawn >= stop:
        return
    if cut:
        until = cells_between(model, latest(lead).knot.mark, stop) - latest(lead).shift - 0.5
    observe_unsettled(trace, -1, until, sums)
    if cut and cell > lead.start // model.width:
        clear_cells(sums_of(&lead.curve, sums, cell), 2, model.weights.tension)
    solve_and_draw(trace, sums, cell + 2, stop, model.step * model.width // TICKS)


cdef inline void start_anew(const Trace* trace, int64_t sample) noexcept nogil:
    """Cut the lead before a sample. Its templates stay, since they do not depend on its level."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    finish(trace, sample, True)
    cdef int64_t drawn = max(lead.curve.drawn, sample)
    memset(&lead.curve, 0, sizeof(Curve))
    clear_cells(lead.curve.sums, EARLY_CELLS + OPEN_CELLS, model.weights.tension)
    lead.curve.settled, lead.curve.drawn = sample // model.width, drawn
    lead.start, lead.origin = sample, trace.signal[sample - trace.machine.base]
    lead.chained, upcoming(lead).foreseen, lead.last_beat, lead.last_sure = 0, False, 0, 0
    cdef double u = (sample % model.width + 0.5) * model.per_width
    observe(sums_of(&lead.curve, lead.curve.sums, lead.curve.settled), products(u), ANCHOR, 0)


cdef inline double median_of_five(const double* x) noexcept nogil:
    cdef double low = max(min(x[0], x[1]), min(x[2], x[3])), high = min(max(x[0], x[1]), max(x[2], x[3]))
    return max(min(low, high), min(max(low, high), x[4]))


cdef inline void observe_slow_content(const Trace* trace, const Cell* last) noexcept nogil:
    """The baseline follows the median of the last cells in a pause, and their mean in a run of beats."""
    cdef const Model* model = &trace.machine.model
    cdef Lead* lead = trace.lead
    cdef int64_t i, first = trace.cells - MEDIAN_CELLS
    cdef double means[MEDIAN_CELLS]
    if lead.start < 0 or first * model.width < lead.start or first * TICKS <= lead.gaps.last_lost:
        return
    for i in range(MEDIAN_CELLS):
        means[i] = last[i + 1 - MEDIAN_CELLS].mean
    cdef double time = cells_between(model, lead.start, first * model.width) + 0.5 * MEDIAN_CELLS
    cdef double median = median_of_five(means), weight = 0, excess = 0
    cdef double pause = time - lead.last_beat - PAUSE, adrift = time - lead.last_sure - model.weights.hold
    if pause > 0 or adrift > 0:
        pause, adrift = clip(pause * (1 / PAUSE_FADE), 0, 1), clip(adrift / model.weights.fade, 0, 1)
        weight = model.weights.slow * max(pause, adrift)
        for i in range(MEDIAN_CELLS):
            excess += weight * (1 - pause) * (1.0 / MEDIAN_CELLS) * (means[i] - median)
    weight += LIGHTEST_CELL
    cdef double* sums = sums_of(&lead.curve, lead.curve.sums, first + MEDIAN_CELLS // 2)
    observe(sums, products(0.5), weight, weight * (median - lead.origin) + excess)


cdef inline void end_cell(const Trace* trace) noexcept nogil:
    cdef const Machine* machine = trace.machine
    cdef Py_ssize_t i, width = machine.model.width, place = trace.cells - 1 - machine.second * CELLS
    cdef const double* ticks = trace.lead.envelope.means + SWING_TICKS + place * TICKS
    cdef Cell* cell = trace.lead.cells + CELL_MEMORY + place
    cdef Span span = span_of_samples(trace.signal + (trace.now - width - machine.base), width)
    cdef double mean = ticks[0]
    for i in range(1, TICKS):
        mean += machine.shares[i] * (ticks[i] - ticks[0])
    cell[0] = Cell(span.low, span.high, mean)
    cdef int64_t sample = find_break(trace, cell)
    if sample > trace.lead.start:
        start_anew(trace, sample)
    observe_slow_content(trace, cell)
