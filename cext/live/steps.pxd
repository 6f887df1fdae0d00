# The order of events. Nothing is handed out within a step, so its samples are only kept until it is whole.

from libc.stdint cimport int64_t
from libc.string cimport memmove

from constants.live cimport ENVELOPE_LAG, PEAK_TICKS, SECOND, TICKS
from constants.template cimport CLOSEST
from live.finding cimport News, announce, find_beats, find_rises, likely_beat, weigh_leads
from live.lead cimport end_cell, finish, start_anew, take_beat, update
from live.samples cimport Table, append, emit, make_room, mend
from live.state cimport (
    CELL_MEMORY, CELLS, LOST_RING, RING, Cell, Gaps, Machine, Model, Trace, lead_of, tick_of, tick_start,
    trace_of,
)


cdef struct Call:
    Machine* machine
    Table x, out
    int64_t first          # the sample that `out` begins with
    bint subtract
    bint given             # whether the caller has marked the beats
    const int64_t* marks
    Py_ssize_t mark_count, next_mark


cdef inline int64_t given_beat(Call* call, int64_t tick) noexcept nogil:
    """The caller's next mark, if it is no later than a tick. One too close after another is no beat."""
    cdef const Model* model = &call.machine.model
    while 0 < call.next_mark < call.mark_count and (
        call.marks[call.next_mark] - call.marks[call.next_mark - 1] < CLOSEST * model.width
    ):
        call.next_mark += 1
    if call.next_mark == call.mark_count:
        return -1
    cdef int64_t mark = call.marks[call.next_mark]
    return mark if mark < tick_start(model, tick + 1) else -1


cdef inline void announce_given(Call* call, int64_t stop, News* news) noexcept nogil:
    """They become certain no sooner than detected beats would."""
    cdef int64_t tick, mark
    for tick in range(call.machine.tick, stop):
        mark = given_beat(call, tick - ENVELOPE_LAG - PEAK_TICKS)
        if mark >= 0:
            announce(news, tick, mark)
            call.next_mark += 1


cdef inline void resume(const Trace* trace, int64_t tick) noexcept nogil:
    """Start the lead anew if a long gap ends in this tick."""
    cdef int64_t sample = trace.lead.gaps.resumed[tick & (RING - 1)]
    if sample >= tick_start(&trace.machine.model, tick):
        start_anew(trace, sample)


cdef inline void follow_lead(Trace* trace, int64_t stop, const News* news) noexcept nogil:
    """Take one lead up to tick `stop`, from one event to the next."""
    cdef Gaps* gaps = &trace.lead.gaps
    cdef int64_t tick = trace.machine.tick - 1, beat_tick, cell_tick
    cdef Py_ssize_t beats = 0
    while tick < stop - 1:
        beat_tick = news.ticks[beats] if beats < news.count else stop
        cell_tick = TICKS * trace.cells + TICKS - 1
        tick = tick + 1 if tick < gaps.troubled else min(beat_tick, cell_tick, stop - 1)
        trace.now, trace.cells = tick_start(&trace.machine.model, tick + 1), trace.cells + (tick == cell_tick)
        if tick <= gaps.troubled:
            if gaps.lost[tick & (LOST_RING - 1)] == tick:
                gaps.last_lost = tick
            resume(trace, tick)
        if tick == beat_tick:
            take_beat(trace, news.marks[beats])
            beats += 1
        if tick == cell_tick:
            end_cell(trace)


cdef inline void end_second(Machine* machine) noexcept nogil:
    cdef Py_ssize_t k
    weigh_leads(machine)
    for k in range(machine.leads):
        memmove(lead_of(machine, k).cells, lead_of(machine, k).cells + CELLS, CELL_MEMORY * sizeof(Cell))
    machine.second, machine.phase = machine.second + 1, 0


cdef inline void take_ticks(Call* call, int64_t stop, int64_t final) noexcept nogil:
    """Those up to `stop`, all of one step and one second. Only the beats are common to the leads.

    If they end the step, the baseline is drawn up to sample `final`.
    """
    cdef Machine* machine = call.machine
    cdef int64_t likely = -1
    cdef unsigned rises = find_rises(machine, stop - machine.tick)
    cdef bint ends_step = stop == machine.step_end
    cdef Py_ssize_t k
    cdef Trace trace
    cdef News news
    news.count = 0
    if call.given:
        announce_given(call, stop, &news)
    else:
        find_beats(machine, rises, stop, &news)
    if ends_step and machine.model.eager:
        likely = given_beat(call, stop - 2 - ENVELOPE_LAG) if call.given else likely_beat(machine, stop - 1)
    for k in range(machine.leads):
        trace = trace_of(machine, k)
        follow_lead(&trace, stop, &news)
        if ends_step:
            update(&trace, likely, final)
    machine.tick, machine.phase = stop, machine.phase + (stop - machine.tick)
    if machine.phase == SECOND:
        end_second(machine)


cdef inline void finish_leads(Machine* machine) noexcept nogil:
    cdef Py_ssize_t k
    cdef Trace trace
    for k in range(machine.leads):
        trace = trace_of(machine, k)
        trace.now = machine.received
        resume(&trace, machine.tick)
        finish(&trace, machine.received, False)


cdef inline void take_step(Call* call) noexcept nogil:
    """Work through the samples that were kept. If they are less than a step, the recording is over."""
    cdef Machine* machine = call.machine
    cdef bint over = machine.received < machine.step_stop
    cdef int64_t stop = tick_of(&machine.model, machine.received) if over else machine.step_end
    cdef int64_t final = machine.received if over else tick_start(&machine.model, stop - machine.model.lag)
    cdef Py_ssize_t k
    for k in range(machine.leads):
        mend(machine, k)
    while machine.tick < stop:
        take_ticks(call, min(stop, (machine.second + 1) * SECOND), final)
    if over:
        finish_leads(machine)
    emit(machine, final, &call.out, call.first, call.subtract)


cdef inline void advance(Call* call, bint ended) noexcept nogil:
    cdef Machine* machine = call.machine
    cdef Py_ssize_t count, done = 0
    while True:
        count = min(machine.step_stop - machine.received, call.x.samples - done)
        append(machine, &call.x, done, count)
        done += count
        if machine.received == machine.step_stop or ended:
            take_step(call)
        if machine.received < machine.step_stop:
            return
        machine.step_end += machine.model.step
        machine.step_stop = tick_start(&machine.model, machine.step_end)
        make_room(machine)
