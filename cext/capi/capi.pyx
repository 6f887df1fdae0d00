"""isoline's core kernels for Cython, C and Numba. capi.pxd, beside this module, declares them."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport rint
from libc.stdint cimport int64_t, uintptr_t

from capi.embedded cimport Beats, Kernels, Recording
from constants.template_plan cimport HIGHEST_CUTOFF, LONGEST_SPAN, LOWEST_CUTOFF

import numpy as np

from isoline import _checks, _kernels
from isoline.constants import template
from isoline.methods import gradient, highpass

# Set once, on import, from the Python API's own limits and defaults.
cdef const Kernels* kernels = <Kernels*> PyCapsule_GetPointer(_kernels.embedded.capsule, b"isoline.kernels")
cdef double lowest_rate = _checks.LOWEST_RATE, highest_rate = _checks.HIGHEST_RATE
cdef double highest_cutoff = highpass.HIGHEST_CUTOFF, longest_window = gradient.LONGEST_WINDOW
cdef double lag = gradient.Gradient.lag, floor = gradient.Gradient.floor
cdef bytes weights = np.hstack([*template.fitted, template.caution]).astype(np.float64).tobytes()
cdef const double* template_weights = <const double*> <const char*> weights

cdef enum:
    LARGEST_MEDIAN = 1 << 24  # keeps the size of its scratch far from overflow


cdef bint overlap(const void* a, Py_ssize_t a_count, const void* b, Py_ssize_t b_count) noexcept nogil:
    """Whether two arrays of 8-byte entries share memory."""
    if not (a_count and b_count):
        return False
    if <uintptr_t> a <= <uintptr_t> b:
        return (<uintptr_t> b - <uintptr_t> a) // 8 < <size_t> a_count
    return (<uintptr_t> a - <uintptr_t> b) // 8 < <size_t> b_count


cdef int refusal(bint settings_fit, const double* x, Py_ssize_t n, const double* out) noexcept nogil:
    if not settings_fit or n < 0 or n and (not x or not out or overlap(x, n, out, n)):
        return BAD_ARGUMENT
    return OK if kernels.all_recorded(x, n) else NOT_FINITE


cdef int highpass_baseline(
    const double* x, Py_ssize_t n, double fs, double cutoff, int order, double* out
) noexcept nogil:
    cdef bint fits = lowest_rate <= fs <= highest_rate and 0 < cutoff <= highest_cutoff and 1 <= order <= 4
    cdef int status = refusal(fits, x, n, out)
    if status == OK and n:
        kernels.highpass(x, n, order, cutoff / fs, out)
    return status


cdef int gradient_baseline(const double* x, Py_ssize_t n, double fs, double window, double* out) noexcept nogil:
    cdef int status = refusal(lowest_rate <= fs <= highest_rate and 0 < window <= longest_window, x, n, out)
    if status != OK or not n:
        return status
    cdef Py_ssize_t half = max(2, <Py_ssize_t> rint(window * fs / 2)), step = max(1, <Py_ssize_t> rint(lag * fs))
    return OK if kernels.gradient(x, n, half, step, floor, out) else NO_MEMORY


cdef int moving_median(const double* x, Py_ssize_t n, Py_ssize_t size, double* out) noexcept nogil:
    cdef int status = refusal(1 <= size <= LARGEST_MEDIAN, x, n, out)
    if status != OK or not n:
        return status
    return OK if kernels.median(x, n, size, out) else NO_MEMORY


cdef int detect_beats(
    const double* x, Py_ssize_t n, Py_ssize_t leads, double fs, int64_t* beats, Py_ssize_t capacity,
    Py_ssize_t* count,
) noexcept nogil:
    if not (lowest_rate <= fs <= highest_rate and leads >= 1 and 0 <= n <= PY_SSIZE_T_MAX // 8 // leads):
        return BAD_ARGUMENT
    if n and not x or capacity < 0 or capacity and not beats or not count:
        return BAD_ARGUMENT
    if overlap(x, leads * n, beats, capacity):
        return BAD_ARGUMENT
    if not kernels.all_recorded(x, leads * n):
        return NOT_FINITE
    cdef Beats found = Beats(beats, capacity, 0)
    cdef Recording ecg = Recording(x, n, leads, fs)
    if n and not kernels.detect(&ecg, &found):
        return NO_MEMORY
    count[0] = found.count
    return OK if found.count <= capacity else TOO_MANY_BEATS


cdef bint are_beats_of(const int64_t* beats, Py_ssize_t count, Py_ssize_t n) noexcept nogil:
    """Whether they are rising indices of `n` samples."""
    cdef Py_ssize_t k
    if count < 0 or count and not beats:
        return False
    for k in range(count):
        if not (beats[k - 1] if k else -1) < beats[k] < n:
            return False
    return True


cdef int template_baseline(
    const double* x, Py_ssize_t n, double fs, double span, double cutoff, const int64_t* beats,
    Py_ssize_t count, double* out,
) noexcept nogil:
    cdef bint fits = lowest_rate <= fs <= highest_rate and 0 < span <= <double> LONGEST_SPAN
    fits = fits and LOWEST_CUTOFF <= cutoff <= <double> HIGHEST_CUTOFF
    if count == FIND_BEATS:
        fits = fits and not beats
    else:
        fits = fits and are_beats_of(beats, count, n) and not overlap(beats, count, out, n)
    cdef int status = refusal(fits, x, n, out)
    if status != OK or not n:
        return status
    cdef Recording ecg = Recording(x, n, 1, fs)
    cdef Beats listed = Beats(<int64_t*> beats, count, count)
    cdef Beats* given = NULL if count == FIND_BEATS else &listed
    return OK if kernels.fit_baseline(&ecg, given, template_weights, span, cutoff, out) else NO_MEMORY
