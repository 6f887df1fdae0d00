"""The engine's passes over a block: moving leads in and out, finding gaps and swings, and subtracting."""

from cython cimport floating
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, int64_t, uint16_t

from samples.finite cimport is_recorded, is_whole
from samples.layouts cimport copy_any, transpose
from samples.views cimport READ, STRIDED, WRITTEN, View, floats_of, is_single, lead_of, row_of, view_like, view_of
from simd.vec cimport vec, vload, vmax, vmin, vset, vstore


cdef bint transposed(const View* woven, const View* apart, bint weave) noexcept nogil:
    if is_single(woven):
        return transpose(<float*>woven.data, woven, apart, weave)
    return transpose(<double*>woven.data, woven, apart, weave)


cdef void copy_leads(const View* source, char letter, const View* target) noexcept nogil:
    """Copy leads x samples into floats, between any two layouts.

    `letter` is the source's type: one of "fdhHiq", as in views.pxd. float32 goes only into float32,
    and integers only into float64.
    """
    cdef const char* x = source.data
    cdef double* out = <double*>target.data
    if letter == (c"f" if is_single(target) else c"d"):
        if transposed(source, target, False) or transposed(target, source, True):
            return
    if letter == c"f":
        copy_any(<const float*>x, source, <float*>out, target)
    elif is_single(target):
        copy_any(<const double*>x, source, <float*>out, target)
    elif letter == c"d":
        copy_any(<const double*>x, source, out, target)
    elif letter == c"h":
        copy_any(<const int16_t*>x, source, out, target)
    elif letter == c"H":
        copy_any(<const uint16_t*>x, source, out, target)
    elif letter == c"i":
        copy_any(<const int32_t*>x, source, out, target)
    else:
        copy_any(<const int64_t*>x, source, out, target)


def copy(source, target):
    """Copy leads x samples of one float type between any two layouts."""
    cdef View read = floats_of(source, 2, STRIDED), written = view_like(target, 2, &read, STRIDED | WRITTEN)
    with nogil:
        copy_leads(&read, c"f" if is_single(&read) else c"d", &written)


def has_gaps(block):
    """Whether any sample is missing. Rows are contiguous."""
    cdef View leads = floats_of(block, 2, READ)
    cdef Py_ssize_t lead
    cdef bint finite = True
    with nogil:
        for lead in range(leads.rows):
            finite = finite and is_whole(lead_of(&leads, lead))
    return not finite


cdef double swing_of(const floating* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, done = n // 8 * 8
    cdef vec highs = vset(-INFINITY), lows = vset(INFINITY)
    cdef double[16] ends
    cdef double high = -INFINITY, low = INFINITY
    for i in range(0, done, 8):
        highs, lows = vmax(vload(x + i), highs), vmin(vload(x + i), lows)
    vstore(&ends[0], highs)
    vstore(&ends[8], lows)
    for i in range(16):
        high, low = max(high, ends[i]), min(low, ends[i])
    if not (is_recorded(high) and is_recorded(low)):
        high, low, done = -INFINITY, INFINITY, 0
    for i in range(done, n):
        if is_recorded(x[i]):
            high, low = max(high, <double> x[i]), min(low, <double> x[i])
    return high - low


def swings(block, Py_ssize_t count, Py_ssize_t step, Py_ssize_t length):
    """Lead by lead, the range of the recorded samples in `count` windows `step` apart; -inf if there are none."""
    cdef View leads = floats_of(block, 2, READ)
    if min(count, step, length) < 1 or (count - 1) * step + length > leads.n:
        raise ValueError("the windows do not lie within the leads")
    cdef Py_ssize_t lead, k
    found = []
    for lead in range(leads.rows):
        for k in range(count):
            if is_single(&leads):
                found.append(swing_of(<const float*> row_of(&leads, lead) + k * step, length))
            else:
                found.append(swing_of(<const double*> row_of(&leads, lead) + k * step, length))
    return found


cdef inline void subtract_row(
    const floating* x, const double* baseline, Py_ssize_t n, floating* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = <floating> (x[i] - baseline[i])


def subtract(x, baseline, out):
    """out = x - baseline, rounded once. out may be x."""
    cdef View read = floats_of(x, 1, READ), written = view_like(out, 1, &read, WRITTEN)
    cdef const double* wander = <const double*> view_of(baseline, 1, b"d", READ).data
    with nogil:
        if is_single(&read):
            subtract_row(<const float*> read.data, wander, read.n, <float*> written.data)
        else:
            subtract_row(<const double*> read.data, wander, read.n, <double*> written.data)
