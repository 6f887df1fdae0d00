# The samples on their way in and out, their gaps, and sums and ranges of a few of them.

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uintptr_t
from libc.string cimport memcpy, memmove, memset

from constants.live cimport FIRST_LANES
from live.state cimport (
    LOST_RING, RING, Gaps, Lead, Machine, cleaned_of, lead_of, missing_of, signal_of, tick_start,
)
from samples.finite cimport add_squares, are_modest, is_recorded
from simd.prefetch cimport prefetch
from simd.vec cimport vadd, vec, vload_f64, vmax, vmin, vmul, vset, vstore_f64, vsub, vsum


cdef struct Table:  # samples x leads, of either float type and any strides
    char* data
    Py_ssize_t samples, sample_stride, lead_stride
    bint single


cdef struct Span:
    double low, high


cdef inline double rise_from_first(const double* x, Py_ssize_t whole, Py_ssize_t count) noexcept nogil:
    """The sum less the first value, so that a constant has an exact mean.

    `whole` is a multiple of eight, and at most eight less than `count`. Eight values beyond it are touched.
    """
    cdef vec first = vset(x[0])
    cdef vec total = vmul(vsub(vload_f64(x + whole), first), vload_f64(FIRST_LANES + 8 - (count - whole)))
    cdef Py_ssize_t i
    for i in range(0, whole, 8):
        total = vadd(total, vsub(vload_f64(x + i), first))
    return vsum(total)


cdef inline Span span_of_samples(const double* x, Py_ssize_t count) noexcept nogil:
    cdef double lows[8]
    cdef double highs[8]
    cdef Py_ssize_t i
    cdef Span span = Span(x[0], x[0])
    if count < 8:
        for i in range(1, count):
            span = Span(min(span.low, x[i]), max(span.high, x[i]))
        return span
    cdef vec low = vload_f64(x + count - 8), high = low
    for i in range(0, count - 8, 8):
        low, high = vmin(low, vload_f64(x + i)), vmax(high, vload_f64(x + i))
    vstore_f64(lows, low)
    vstore_f64(highs, high)
    for i in range(4):
        lows[i], highs[i] = min(lows[i], lows[i + 4]), max(highs[i], highs[i + 4])
    span.low = min(min(lows[0], lows[2]), min(lows[1], lows[3]))
    span.high = max(max(highs[0], highs[2]), max(highs[1], highs[3]))
    return span


cdef inline void fetch_next(const Table* table, const char* these, Py_ssize_t count) noexcept nogil:
    """Ask for as many samples after some of a lead. Steps are too far apart for the processor to foresee."""
    cdef Py_ssize_t i, size = count * table.sample_stride
    for i from size <= i < 2 * size by max(table.sample_stride, 64):
        prefetch(<uintptr_t>these + i)


cdef inline void append(Machine* machine, const Table* x, Py_ssize_t done, Py_ssize_t count) noexcept nogil:
    """Take samples from index `done` of the input, which need not be aligned."""
    cdef Py_ssize_t i, k, stride = x.sample_stride
    cdef const char* source
    cdef double* signal
    cdef float single
    for k in range(machine.leads if count else 0):
        source = x.data + k * x.lead_stride + done * stride
        signal = signal_of(machine, k) + (machine.received - machine.base)
        if done + count < x.samples:
            fetch_next(x, source, count)
        if x.single:
            for i in range(count):
                memcpy(&single, source + i * stride, sizeof(float))
                signal[i] = single
        elif stride == sizeof(double):
            memcpy(signal, source, count * sizeof(double))
        else:
            for i in range(count):
                memcpy(signal + i, source + i * stride, sizeof(double))
    machine.received += count


cdef inline bint surely_recorded(const double* x, Py_ssize_t count) noexcept nogil:
    """True for any real signal without a gap, unless it is very short."""
    cdef Py_ssize_t i
    if count < 8:
        return False
    cdef vec squares = add_squares(x + count - 8, vset(1)), others = add_squares(x, vset(1))
    for i in range(count & 7, count - 15, 16):
        squares, others = add_squares(x + i, squares), add_squares(x + i + 8, others)
    return are_modest(vadd(squares, others))


cdef inline void mend(Machine* machine, Py_ssize_t k) noexcept nogil:
    """Note the gaps in one lead's samples of this step, and hold the last recorded sample across them."""
    cdef Gaps* gaps = &lead_of(machine, k).gaps
    cdef int64_t tick = machine.tick, first = tick_start(&machine.model, tick), tick_end = first
    cdef Py_ssize_t i, count = machine.received - first
    cdef double* signal = signal_of(machine, k) + (first - machine.base)
    cdef uint8_t* missing = missing_of(machine, k) + (first - machine.emitted)
    if not gaps.missing and surely_recorded(signal, count):
        gaps.held = signal[count - 1]
        return
    tick -= 1
    for i in range(count):
        if first + i == tick_end:
            tick += 1
            tick_end = tick_start(&machine.model, tick + 1)
        if is_recorded(signal[i]):
            if gaps.missing > machine.model.longest:
                gaps.resumed[tick & (RING - 1)], gaps.troubled = first + i, tick
            gaps.held, gaps.missing = signal[i], 0
        else:
            signal[i], missing[i], gaps.last_missing = gaps.held, 1, first + i
            gaps.missing += 1
            if gaps.missing > machine.model.brief:
                gaps.lost[tick & (LOST_RING - 1)] = gaps.troubled = tick


cdef inline void put(const double* values, Py_ssize_t count, const Table* out, char* target) noexcept nogil:
    cdef Py_ssize_t i, stride = out.sample_stride
    if out.single:
        for i in range(count):
            (<float*>(target + i * stride))[0] = <float>values[i]
    elif stride == sizeof(double):
        memcpy(target, values, count * sizeof(double))
    else:
        for i in range(count):
            (<double*>(target + i * stride))[0] = values[i]


cdef inline void emit(
    Machine* machine, int64_t stop, const Table* out, int64_t first, bint subtract
) noexcept nogil:
    """Hand out the samples up to `stop`, as far as `out`, which begins at sample `first`, is for them."""
    cdef Py_ssize_t i, k, count = stop - machine.emitted, later = machine.received - stop
    cdef Py_ssize_t skipped = max(first - machine.emitted, 0), place = machine.emitted + skipped - first
    cdef Py_ssize_t wanted = min(count - skipped, out.samples - place)
    cdef const Lead* lead
    cdef const double* signal
    cdef double* cleaned
    cdef uint8_t* missing
    if count <= 0:
        return
    for k in range(machine.leads):
        lead, cleaned, missing = lead_of(machine, k), cleaned_of(machine, k), missing_of(machine, k)
        signal = signal_of(machine, k) + (machine.emitted - machine.base)
        if not subtract:
            for i in range(count):
                cleaned[i] = signal[i] - cleaned[i]
        if lead.gaps.last_missing >= machine.emitted:
            for i in range(count):
                if missing[i]:
                    cleaned[i] = NAN
            memmove(missing, missing + count, later)
            memset(missing + later, 0, count)
        if wanted > 0:
            put(cleaned + skipped, wanted, out, out.data + k * out.lead_stride + place * out.sample_stride)
        if lead.curve.drawn > stop:
            memmove(cleaned, cleaned + count, (lead.curve.drawn - stop) * sizeof(double))
    machine.emitted = stop


cdef inline void make_room(Machine* machine) noexcept nogil:
    """For the next step."""
    cdef Py_ssize_t k, dropped = machine.received - machine.kept - machine.base
    if machine.step_stop > machine.base + machine.room:
        for k in range(machine.leads):
            memmove(signal_of(machine, k), signal_of(machine, k) + dropped, machine.kept * sizeof(double))
        machine.base += dropped
