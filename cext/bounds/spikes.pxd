# Pacing spikes, which stand above or below the samples on both sides of them.

from cython cimport floating
from libc.math cimport fabs

from bounds.activity cimport Lead
from constants.bounds cimport SPIKE_CONTRAST, SPIKE_RISE_POINTS, SPIKE_SHARE, SURE_TRUST
from samples.finite cimport all_recorded
from samples.views cimport View, is_single, row_of


cdef inline bint has_spike(const floating* x, Py_ssize_t count, Py_ssize_t lag, double bar) noexcept nogil:
    """Whether a spike higher than `bar` is among `count` samples, which have `lag` more on either side."""
    cdef Py_ssize_t i
    cdef double rise, fall, height = 0, usual = 0
    for i in range(count):
        rise, fall = <double>x[i] - x[i - lag], <double>x[i] - x[i + lag]
        height = max(height, max(min(rise, fall), -max(rise, fall)))
        usual += fabs(rise + fall)
    return height > max(bar, SPIKE_CONTRAST * usual / (2 * count)) and all_recorded(x - lag, count + 2 * lag)


cdef inline bint is_paced(
    const View* signal, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t lag, const Lead* leads, Py_ssize_t c
) noexcept nogil:
    cdef Py_ssize_t i
    cdef float best = 0, bar
    if not lag or first < lag or stop + lag > signal.n:
        return False
    for i in range(signal.rows):
        best = max(best, leads[i].weight[c])
    for i in range(signal.rows):
        bar = SPIKE_RISE_POINTS * leads[i].steepest[c]
        if (
            lag * leads[i].tallest_step[c] > bar  # or there can be none, which spares most beats the search
            and leads[i].trust[c] > <float>SURE_TRUST
            and leads[i].weight[c] > SPIKE_SHARE * best
            and (
                has_spike(<const float*>row_of(signal, i) + first, stop - first, lag, bar)
                if is_single(signal)
                else has_spike(<const double*>row_of(signal, i) + first, stop - first, lag, bar)
            )
        ):
            return True
    return False
