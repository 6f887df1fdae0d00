"""The method `live`: one state machine for all leads. reference/live/ tells it in order."""

from cpython.buffer cimport (
    PyBUF_SIMPLE, PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from constants.live cimport SECOND, TICKS
from live.knots cimport tabulate_places
from live.qrs cimport make_taper, tables_room
from live.samples cimport Table
from live.state cimport KEPT_CELLS, RING, SPILL, Lead, Machine, Model, lead_of, tables_of, tick_of, tick_start
from live.steps cimport Call, advance

cdef object empty
from numpy import empty


cdef struct Words:  # of eight bytes
    void* data
    Py_ssize_t count


cdef Words words_of(object array, int flags) except *:
    """A contiguous array, which the caller keeps alive. A memoryview would be slow beside a small push."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, flags)
    cdef Words words = Words(view.buf, view.len // 8)
    PyBuffer_Release(&view)
    return words


cdef Model model_of(bytes packed) except *:
    cdef Model model
    if len(packed) != sizeof(Model):
        raise ValueError("the weights do not match the kernel; rebuild it")
    memcpy(&model, <const char*>packed, sizeof(Model))
    return model


cdef inline int64_t samples_kept(const Model* model) noexcept nogil:
    return (tick_start(model, max(model.lag + 1, KEPT_CELLS * TICKS)) + 7) & ~7


cdef inline int64_t lead_stride(const Model* model) noexcept nogil:
    """Three times what is kept for the signal, twice for the cleaned samples, and bytes for the missing."""
    return 5 * samples_kept(model) + 2 * SPILL + samples_kept(model) // 4


def state_size(bytes model, Py_ssize_t leads):
    """The doubles that the state takes."""
    cdef Model settings = model_of(model)
    cdef Py_ssize_t each = sizeof(Lead) // sizeof(double) + lead_stride(&settings)
    return sizeof(Machine) // sizeof(double) + leads * each + tables_room(settings.width)


def begin(state, bytes model, Py_ssize_t leads, int64_t start):
    """Make `state` that of a recording which begins at sample `start`, the first of a second of the grid."""
    cdef Words words = words_of(state, PyBUF_WRITABLE)
    if words.count != state_size(model, leads):
        raise ValueError("the state does not have the size that the model needs")
    cdef Machine* machine = <Machine*>words.data
    cdef const Model* settings = &machine.model
    cdef Lead* lead
    cdef Py_ssize_t k
    memset(machine, 0, words.count * sizeof(double))
    machine.model = model_of(model)
    machine.leads, machine.kept, machine.stride = leads, samples_kept(settings), lead_stride(settings)
    machine.room = 3 * machine.kept
    machine.base = machine.received = machine.emitted = start
    machine.tick, machine.peak = tick_of(settings, start), -1
    machine.second = machine.tick // SECOND
    machine.step_end = (machine.tick // settings.step + 1) * settings.step
    machine.step_stop = tick_start(settings, machine.step_end)
    machine.taper = make_taper(settings.width, tables_of(machine))
    tabulate_places(&settings.knots, &machine.places)
    for k in range(RING):
        machine.ticks[k].length = tick_start(settings, k + 1) - tick_start(settings, k)
        machine.ticks[k].per_sample = 1.0 / machine.ticks[k].length
    for k in range(TICKS):
        machine.shares[k] = machine.ticks[k].length * settings.per_width
    for k in range(leads):
        lead = lead_of(machine, k)
        lead.start = lead.gaps.lost[0] = lead.gaps.resumed[0] = lead.gaps.last_missing = -1
        lead.gaps.last_lost = lead.gaps.troubled = machine.tick - 1
        lead.gaps.missing, lead.envelope.gain = settings.longest + 1, 1


cdef Table table_of(object array, int flags, Py_ssize_t leads) except *:
    """Samples x leads in native floats. The caller keeps the array alive."""
    cdef Py_buffer view
    cdef Table table
    PyObject_GetBuffer(array, &view, flags)
    cdef bint fits = view.ndim == 2 and view.shape[1] == leads and view.itemsize in (4, 8)
    if fits:
        table = Table(<char*>view.buf, view.shape[0], view.strides[0], view.strides[1], view.itemsize == 4)
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError("the kernel takes samples x leads of float32 or float64")
    return table


cdef Call call_on(object state, object x) except *:
    """To clean `x`, with the detector's beats."""
    cdef Call call
    call.machine = <Machine*>words_of(state, PyBUF_WRITABLE).data
    call.x = table_of(x, PyBUF_STRIDED_RO, call.machine.leads)
    call.out, call.first, call.subtract = Table(NULL, 0, 0, 0, False), call.machine.emitted, True
    call.given, call.marks, call.mark_count, call.next_mark = False, NULL, 0, 0
    return call


def push(state, x, dtype, bint ended):
    """Take samples x leads, and return those that are now final."""
    cdef Call call = call_on(state, x)
    cdef const Model* model = &call.machine.model
    cdef int64_t stop = call.machine.received + call.x.samples
    if not ended:
        stop = tick_start(model, tick_of(model, stop) // model.step * model.step - model.lag)
    out = empty((max(stop - call.first, 0), call.machine.leads), dtype)
    if stop > call.first:
        call.out = table_of(out, PyBUF_STRIDED, call.machine.leads)
    with nogil:
        advance(&call, ended)
    return out


def run(state, x, out, int64_t skip, bint subtract, beats):
    """Take all samples x leads, in a state that has just begun, and fill `out` from sample `skip` on.

    `out` is aligned, and may be the samples of `x` that it is for. `beats`, in int64, replaces the detector.
    """
    cdef Call call = call_on(state, x)
    call.out = table_of(out, PyBUF_STRIDED, call.machine.leads)
    call.first, call.subtract, call.given = call.first + skip, subtract, beats is not None
    cdef Words marks = words_of(beats, PyBUF_SIMPLE) if call.given else Words(NULL, 0)
    call.marks, call.mark_count = <const int64_t*>marks.data, marks.count
    with nogil:
        advance(&call, True)
