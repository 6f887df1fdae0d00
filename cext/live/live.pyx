"""The method `live`: one state machine for all leads. reference/live/ tells it in order."""

from cpython.buffer cimport PyBUF_RECORDS, PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from constants.live cimport ENVELOPE_LAG, PEAK_TICKS, SECOND, TICKS
from constants.template cimport CLOSEST
from live.breaks cimport find_break
from live.finding cimport certain_beat, follow_envelope, likely_beat, weigh_leads
from live.knots cimport tabulate_places
from live.lead cimport finish, observe_slow_content, start_anew, take_beat, update
from live.qrs cimport Taper, make_taper
from live.reading cimport Trace, window_room
from live.state cimport (
    KEPT_CELLS, LOST_RING, RING, Lead, Machine, Model, cleaned_of, lead_of, scratch_of, signal_of, tick_of,
    tick_start,
)
from samples.finite cimport all_recorded, is_recorded
from simd.vec cimport vadd, vcount, vec, vload_f64, vset, vsub, vsum, vwhere_less


cdef struct Table:  # samples x leads, of either float type and any strides
    char* data
    Py_ssize_t samples, sample_stride, lead_stride
    bint single


cdef struct Call:
    Machine* machine
    Table x, out
    int64_t first, stop    # the samples that `out` is for
    bint subtract
    bint given             # whether the caller has marked the beats
    const int64_t* marks
    Py_ssize_t mark_count, next_mark
    Taper taper


cdef inline Trace trace_of(Call* call, Py_ssize_t lead, int64_t now) noexcept nogil:
    cdef Machine* machine = call.machine
    return Trace(
        machine, lead_of(machine, lead), signal_of(machine, lead), cleaned_of(machine, lead), now,
        &call.taper, scratch_of(machine),
    )


cdef void take_samples(Call* call, Py_ssize_t k, Py_ssize_t done, Py_ssize_t count) noexcept nogil:
    """Append samples to one lead, from index `done` of the input, and note its gaps."""
    cdef Machine* machine = call.machine
    cdef Lead* lead = lead_of(machine, k)
    cdef Py_ssize_t i, stride = call.x.sample_stride
    cdef const char* x = call.x.data + k * call.x.lead_stride + done * stride
    cdef double* signal = signal_of(machine, k) + (machine.received - machine.base)
    cdef double* cleaned = cleaned_of(machine, k) + (machine.received - machine.base)
    cdef int64_t tick
    if stride == sizeof(double) and not call.x.single:
        memcpy(signal, x, count * sizeof(double))
    elif call.x.single:
        for i in range(count):
            signal[i] = (<const float*>(x + i * stride))[0]
    else:
        for i in range(count):
            signal[i] = (<const double*>(x + i * stride))[0]
    memcpy(cleaned, signal, count * sizeof(double))
    if not lead.missing and all_recorded(signal, count):
        lead.held = signal[count - 1]
        return
    for i in range(count):
        if is_recorded(signal[i]):
            if lead.missing > machine.model.longest:
                lead.resumed = machine.received + i
            lead.held, lead.missing = signal[i], 0
        else:
            signal[i], cleaned[i] = lead.held, NAN
            lead.missing += 1
            if lead.missing > machine.model.brief:
                tick = tick_of(&machine.model, machine.received + i)
                lead.lost[tick & (LOST_RING - 1)] = tick


cdef void resume(Call* call, Py_ssize_t k, int64_t now) noexcept nogil:
    cdef Trace trace = trace_of(call, k, now)
    start_anew(&trace, trace.lead.resumed)
    trace.lead.resumed = -1


cdef inline double rise_from_first(const double* x, Py_ssize_t count) noexcept nogil:
    """The sum less the first sample, so that a constant has an exact mean and no envelope at all.

    It reads up to seven values past the end, which lie within the state.
    """
    cdef vec first = vset(x[0]), total = vset(0)
    cdef Py_ssize_t i = 0
    while count - i > 8:
        total = vadd(total, vsub(vload_f64(x + i), first))
        i += 8
    return vsum(vwhere_less(vcount(0), vset(count - i), vadd(total, vsub(vload_f64(x + i), first)), total))


cdef inline double measure_tick(Call* call, int64_t first, int64_t now) noexcept nogil:
    """Add the tick to each lead's cell and envelope, and return the envelope over all leads."""
    cdef Machine* machine = call.machine
    cdef int64_t tick = machine.tick, cell = (tick // TICKS) & (RING - 1), second = tick // SECOND
    cdef Py_ssize_t k, count = now - first
    cdef double envelope = 0, rise, per_sample = machine.per_sample[tick % TICKS]
    cdef bint opens_cell = tick % TICKS == 0
    cdef const double* x
    cdef Lead* lead
    for k in range(machine.leads):
        lead, x = lead_of(machine, k), signal_of(machine, k) + (first - machine.base)
        if lead.lost[tick & (LOST_RING - 1)] == tick:
            lead.last_lost = tick
        if 0 <= lead.resumed < now:
            resume(call, k, now)
        rise = rise_from_first(x, count)
        envelope += lead.gain * follow_envelope(lead, tick, second, x[0] + rise * per_sample)
        lead.total[cell] = (0 if opens_cell else lead.total[cell]) + (rise + count * x[0])
    return envelope


cdef inline int64_t given_beat(Call* call, int64_t ticks_ago) noexcept nogil:
    """The caller's next mark, if it is so old. One that follows another too closely is no beat."""
    cdef const Model* model = &call.machine.model
    while 0 < call.next_mark < call.mark_count and (
        call.marks[call.next_mark] - call.marks[call.next_mark - 1] < CLOSEST * model.width
    ):
        call.next_mark += 1
    if call.next_mark == call.mark_count:
        return -1
    cdef int64_t mark = call.marks[call.next_mark]
    return mark if tick_of(model, mark) <= call.machine.tick - ticks_ago else -1


cdef void emit(Call* call, int64_t stop) noexcept nogil:
    """Hand out the samples up to `stop`, as far as `out` is for them."""
    cdef Machine* machine = call.machine
    cdef int64_t first = max(machine.emitted, call.first)
    cdef Py_ssize_t i, k, count = min(stop, call.stop) - first, stride = call.out.sample_stride
    cdef const double* signal
    cdef double* cleaned
    cdef char* out
    machine.emitted = max(machine.emitted, stop)
    for k in range(machine.leads if count > 0 else 0):
        signal = signal_of(machine, k) + (first - machine.base)
        cleaned = cleaned_of(machine, k) + (first - machine.base)
        out = call.out.data + k * call.out.lead_stride + (first - call.first) * stride
        if not call.subtract:
            for i in range(count):
                cleaned[i] = signal[i] - cleaned[i]
        if call.out.single:
            for i in range(count):
                (<float*>(out + i * stride))[0] = <float>cleaned[i]
        elif stride == sizeof(double):
            memcpy(out, cleaned, count * sizeof(double))
        else:
            for i in range(count):
                (<double*>(out + i * stride))[0] = cleaned[i]


cdef void end_cell(Call* call, int64_t now) noexcept nogil:
    cdef int64_t sample, cells = (call.machine.tick + 1) // TICKS
    cdef Py_ssize_t k
    cdef Trace trace
    for k in range(call.machine.leads):
        trace = trace_of(call, k, now)
        sample = find_break(&trace, cells)
        if sample > trace.lead.start:
            start_anew(&trace, sample)
        observe_slow_content(&trace, cells)


cdef void end_step(Call* call, int64_t now) noexcept nogil:
    cdef Machine* machine = call.machine
    cdef int64_t likely = -1, stop = tick_start(&machine.model, machine.tick + 1 - machine.model.lag)
    cdef Py_ssize_t k
    cdef Trace trace
    if machine.model.eager:
        likely = given_beat(call, ENVELOPE_LAG + 1) if call.given else likely_beat(machine)
    for k in range(machine.leads):
        trace = trace_of(call, k, now)
        update(&trace, likely, stop)
    emit(call, stop)


cdef inline void end_tick(Call* call, int64_t first, int64_t now, bint ends_step) noexcept nogil:
    cdef Machine* machine = call.machine
    cdef double envelope = measure_tick(call, first, now)
    cdef int64_t mark = (
        given_beat(call, ENVELOPE_LAG + PEAK_TICKS) if call.given else certain_beat(machine, envelope)
    )
    cdef Py_ssize_t k
    cdef Trace trace
    if mark >= 0:
        call.next_mark += 1
        for k in range(machine.leads):
            trace = trace_of(call, k, now)
            take_beat(&trace, mark)
    if (machine.tick + 1) % TICKS == 0:
        end_cell(call, now)
    if ends_step:
        end_step(call, now)
    if (machine.tick + 1) % SECOND == 0:
        weigh_leads(machine, machine.tick // SECOND)
    machine.tick += 1


cdef void make_room(Machine* machine) noexcept nogil:
    cdef Py_ssize_t k, dropped = machine.received - machine.kept - machine.base
    for k in range(machine.leads):
        memmove(signal_of(machine, k), signal_of(machine, k) + dropped, machine.kept * sizeof(double))
        memmove(cleaned_of(machine, k), cleaned_of(machine, k) + dropped, machine.kept * sizeof(double))
    machine.base += dropped


cdef void run(Call* call, bint ended) noexcept nogil:
    cdef Machine* machine = call.machine
    cdef const Model* model = &machine.model
    cdef Py_ssize_t k, count, done = 0
    cdef int64_t first, now, step_end = (machine.tick // model.step + 1) * model.step
    cdef Trace trace
    call.taper = make_taper(model.width, scratch_of(machine) + window_room(model.width))
    while done < call.x.samples:
        # No more than the longest gap, so that a lead resumes once at most before the ticks catch up.
        count = min(call.x.samples - done, tick_start(model, step_end) - machine.received, model.longest)
        if machine.received + count > machine.base + machine.room:
            make_room(machine)
        for k in range(machine.leads):
            take_samples(call, k, done, count)
        done += count
        machine.received += count
        first, now = tick_start(model, machine.tick), tick_start(model, machine.tick + 1)
        while now <= machine.received:
            end_tick(call, first, now, machine.tick + 1 == step_end)
            first, now = now, tick_start(model, machine.tick + 1)
        if machine.tick == step_end:
            step_end += model.step
    if ended:
        for k in range(machine.leads):
            trace = trace_of(call, k, machine.received)
            if trace.lead.resumed >= 0:
                resume(call, k, machine.received)
            finish(&trace, machine.received, False)
        emit(call, machine.received)


cdef Model model_of(bytes packed) except *:
    cdef Model model
    if len(packed) != sizeof(Model):
        raise ValueError("the weights do not match the kernel; rebuild it")
    memcpy(&model, <const char*>packed, sizeof(Model))
    return model


cdef inline int64_t samples_kept(const Model* model) noexcept nogil:
    return max(model.lag + model.step + TICKS, KEPT_CELLS * TICKS) * model.width // TICKS


cdef inline int64_t samples_room(const Model* model, Py_ssize_t spare) noexcept nogil:
    return 2 * samples_kept(model) + max(spare, 0)


def state_size(bytes model, Py_ssize_t leads, Py_ssize_t spare):
    """The doubles that the state takes. With room for `spare` more samples, they are moved less often."""
    cdef Model settings = model_of(model)
    cdef Py_ssize_t each = sizeof(Lead) // sizeof(double) + 2 * samples_room(&settings, spare)
    return sizeof(Machine) // sizeof(double) + leads * each + 2 * window_room(settings.width)


def begin(double[::1] state, bytes model, Py_ssize_t leads, Py_ssize_t spare, int64_t start):
    """Make `state` that of a recording which begins at sample `start`, the first of a second of the grid."""
    if state.shape[0] != state_size(model, leads, spare):
        raise ValueError("the state does not have the size that the model needs")
    cdef Machine* machine = <Machine*>&state[0]
    cdef Lead* lead
    cdef Py_ssize_t k
    memset(machine, 0, state.shape[0] * sizeof(double))
    machine.model = model_of(model)
    tabulate_places(&machine.model.knots, &machine.places)
    machine.leads, machine.kept, machine.peak = leads, samples_kept(&machine.model), -1
    machine.room = samples_room(&machine.model, spare)
    for k in range(TICKS):
        machine.per_sample[k] = 1.0 / (tick_start(&machine.model, k + 1) - tick_start(&machine.model, k))
    machine.base = machine.received = machine.emitted = start
    machine.tick = tick_of(&machine.model, start)
    for k in range(leads):
        lead = lead_of(machine, k)
        lead.missing, lead.last_lost = machine.model.longest + 1, machine.tick - 1
        lead.start, lead.resumed, lead.gain, lead.lost[0] = -1, -1, 1, -1


def due(double[::1] state, int64_t count, bint ended):
    """How many samples become final with `count` more."""
    cdef const Machine* machine = <const Machine*>&state[0]
    cdef const Model* model = &machine.model
    cdef int64_t stop = machine.received + count
    if not ended:
        stop = tick_start(model, tick_of(model, stop) // model.step * model.step - model.lag)
    return max(stop - machine.emitted, 0)


cdef Table table_of(object array, int flags, Py_ssize_t leads) except *:
    """Samples x leads in aligned, native floats. The caller keeps the array alive."""
    cdef Py_buffer view
    cdef Table table
    PyObject_GetBuffer(array, &view, flags)
    cdef bint fits = view.ndim == 2 and view.shape[1] == leads and view.format[0] in b"fd"
    if fits:
        table = Table(<char*>view.buf, view.shape[0], view.strides[0], view.strides[1], view.itemsize == 4)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("the kernel takes samples x leads of float32 or float64")
    return table


def advance(double[::1] state, x, out, int64_t skip, bint ended, bint subtract, const int64_t[::1] beats):
    """Take samples x leads. Of those that become final, pass over `skip` and put the next into `out`.

    `out` may be the samples of `x` that it is for.
    `beats` replaces the detector, in a state that has just begun.
    """
    cdef Call call
    call.machine = <Machine*>&state[0]
    call.x = table_of(x, PyBUF_RECORDS_RO, call.machine.leads)
    call.out = table_of(out, PyBUF_RECORDS, call.machine.leads)
    call.first = call.machine.emitted + skip
    call.stop, call.subtract = call.first + call.out.samples, subtract
    call.given, call.marks, call.mark_count, call.next_mark = beats is not None, NULL, 0, 0
    if call.given and beats.shape[0]:
        call.marks, call.mark_count = &beats[0], beats.shape[0]
    with nogil:
        run(&call, ended)
