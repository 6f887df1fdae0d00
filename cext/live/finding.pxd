# Finding each QRS within a quarter of a second, from all leads.

from libc.stdint cimport int64_t
from libc.string cimport memcpy

from constants.live cimport (
    BEAT_SHARE, ENVELOPE_LAG, HIGHER, PEAK_TICKS, SECOND, SECONDS, T_WAVE_SHARE, T_WAVE_TICKS, TICKS,
)
from live.samples cimport rise_from_first, span_of_samples
from live.state cimport (
    LOST_RING, PEAK_MEMORY, RING, SWING_TICKS, Envelope, Gaps, Machine, Tick, lead_of, signal_of, tick_start,
)
from simd.pack cimport lowest_bit
from simd.vec cimport vabs, vadd, vec, vfma, vless, vload_f64, vmax, vmul, vset, vstore_f64, vsub


cdef struct News:  # the beats that become certain in some ticks
    Py_ssize_t count
    int64_t ticks[RING]
    int64_t marks[RING]


cdef inline void announce(News* news, int64_t tick, int64_t mark) noexcept nogil:
    news.ticks[news.count], news.marks[news.count] = tick, mark
    news.count += 1


cdef inline void average_ticks(
    Machine* machine, Py_ssize_t k, Py_ssize_t count, double* means
) noexcept nogil:
    cdef const double* x = signal_of(machine, k) + (tick_start(&machine.model, machine.tick) - machine.base)
    cdef const Tick* ticks = machine.ticks + machine.phase % TICKS
    cdef Py_ssize_t i, whole = machine.ticks[0].length & ~7  # the first is among the shortest
    for i in range(count):
        means[i] = x[0] + rise_from_first(x, whole, ticks[i].length) * ticks[i].per_sample
        x += ticks[i].length


cdef inline void blank_lost(const Gaps* gaps, int64_t first, Py_ssize_t count, double* swings) noexcept nogil:
    cdef int64_t tick, last_lost = gaps.last_lost
    for tick in range(first, first + count):
        if gaps.lost[tick & (LOST_RING - 1)] == tick:
            last_lost = tick
        if tick - last_lost <= SWING_TICKS:
            swings[tick - first] = 0


cdef inline void follow_envelope(Machine* machine, Py_ssize_t k, Py_ssize_t count) noexcept nogil:
    """Add one lead to the envelope of the next ticks: how sharply it bends, smoothed over 0.1 s."""
    cdef Envelope* envelope = &lead_of(machine, k).envelope
    cdef Py_ssize_t i, at = machine.phase
    cdef double* means = envelope.means + SWING_TICKS + at
    cdef double* swings = envelope.swings + SWING_TICKS + at
    cdef double* joint = machine.heights + PEAK_MEMORY + at
    cdef vec middle, height
    average_ticks(machine, k, count, means)
    for i in range(0, count, 8):
        middle = vload_f64(means + i - 2)
        height = vadd(vsub(middle, vload_f64(means + i)), vsub(middle, vload_f64(means + i - 4)))
        vstore_f64(swings + i, vabs(height))
    if machine.tick <= lead_of(machine, k).gaps.troubled + SWING_TICKS:
        blank_lost(&lead_of(machine, k).gaps, machine.tick, count, swings)
    for i in range(0, count, 8):
        height = vadd(vload_f64(swings + i), vload_f64(swings + i - 4))
        height = vfma(vset(3), vload_f64(swings + i - 2), height)
        height = vfma(vset(2), vadd(vload_f64(swings + i - 1), vload_f64(swings + i - 3)), height)
        vstore_f64(envelope.heights + at + i, height)
        vstore_f64(joint + i, vfma(vset(envelope.gain), height, vload_f64(joint + i) if k else vset(0)))


cdef inline unsigned find_rises(Machine* machine, Py_ssize_t count) noexcept nogil:
    """Take the next ticks, all of one second. Bit i is set if the envelope rises to a new peak in the ith."""
    cdef const double* joint = machine.heights + PEAK_MEMORY + machine.phase
    cdef Py_ssize_t i, k
    cdef unsigned rises = 0
    cdef vec highest
    for k in range(machine.leads):
        follow_envelope(machine, k, count)
    for i in range(0, count, 8):
        highest = vload_f64(joint + i - PEAK_TICKS)
        for k in range(PEAK_TICKS - 1, 0, -1):
            highest = vmax(highest, vload_f64(joint + i - k))
        rises |= vless(vmul(vset(HIGHER), highest), vload_f64(joint + i)) << i
    return rises & ((1 << count) - 1)


cdef inline double usual(const double* seconds, int64_t last, int64_t count) noexcept nogil:
    """The third largest of some seconds' values, so that two artefacts do not count; of few, a larger one."""
    cdef double first = 0, second = 0, third = 0, value
    cdef int64_t k, lively = 0
    for k in range(count):
        value = seconds[(last - k) & 7]
        lively += value > 0
        third = max(third, min(second, value))
        second = max(second, min(first, value))
        first = max(first, value)
    return third if lively >= 5 else second if lively >= 3 else first


cdef inline void weigh_leads(Machine* machine) noexcept nogil:
    """At the end of a second: a lead counts by how far its peaks stand out from the rest of its envelope."""
    cdef int64_t second = machine.second
    cdef Py_ssize_t k
    cdef Envelope* envelope
    cdef double area, ratio, best = 0
    for k in range(machine.leads):
        envelope = &lead_of(machine, k).envelope
        envelope.tops[second & 7] = span_of_samples(envelope.heights, SECOND).high
        area = rise_from_first(envelope.heights, SECOND & ~7, SECOND)
        envelope.areas[second & 7] = SECOND * envelope.heights[0] + area
        area = usual(envelope.areas, second, SECONDS)
        ratio = usual(envelope.tops, second, SECONDS) / area if area > 0 else 0
        envelope.gain, envelope.floor = (ratio * ratio) * (ratio * ratio), area * (1.0 / SECOND)
        best = max(best, envelope.gain)
        memcpy(envelope.means, envelope.means + SECOND, SWING_TICKS * sizeof(double))
        memcpy(envelope.swings, envelope.swings + SECOND, SWING_TICKS * sizeof(double))
    for k in range(machine.leads):
        envelope = &lead_of(machine, k).envelope
        envelope.gain = envelope.gain / best if best > 0 else 1
    memcpy(machine.heights, machine.heights + SECOND, PEAK_MEMORY * sizeof(double))


cdef inline bint peak_is_beat(Machine* machine, int64_t tick) noexcept nogil:
    """As far as is known at the end of a tick."""
    cdef int64_t k, second = machine.second, at = machine.phase + (tick - machine.tick)
    cdef const double* peak = machine.heights + PEAK_MEMORY + at - (tick - machine.peak)
    cdef double threshold = 0
    cdef Envelope* envelope
    if peak[0] < T_WAVE_SHARE * span_of_samples(peak - T_WAVE_TICKS, T_WAVE_TICKS - PEAK_TICKS).high:
        return False
    for k in range(machine.leads):
        envelope = &lead_of(machine, k).envelope
        envelope.tops[second & 7] = span_of_samples(envelope.heights, at + 1).high
        threshold += envelope.gain * (envelope.floor + BEAT_SHARE * usual(envelope.tops, second, SECONDS + 1))
    return peak[0] > threshold


cdef inline int64_t mark_of_peak(const Machine* machine) noexcept nogil:
    cdef int64_t tick = machine.peak - ENVELOPE_LAG
    return (tick_start(&machine.model, tick) + tick_start(&machine.model, tick + 1)) // 2


cdef inline void find_beats(Machine* machine, unsigned rises, int64_t stop, News* news) noexcept nogil:
    """In the ticks up to `stop`: a peak is final once the envelope has not risen above it for a while."""
    cdef int64_t due, rise = machine.tick
    while rise < stop:
        due, rise = machine.peak + PEAK_TICKS, machine.tick + lowest_bit(rises) if rises else stop
        if due < rise and machine.peak >= 0:
            if peak_is_beat(machine, due):
                announce(news, due, mark_of_peak(machine))
            machine.peak = -1
        if rises:
            machine.peak, rises = rise, rises & (rises - 1)


cdef inline int64_t likely_beat(Machine* machine, int64_t tick) noexcept nogil:
    """The mark of a beat that a higher peak may still replace, or -1."""
    return mark_of_peak(machine) if 0 <= machine.peak < tick and peak_is_beat(machine, tick) else -1
