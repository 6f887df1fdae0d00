# A test of microseconds that ordinary ECG passes. engine/doubts.py looks more closely at what fails it.

from cython cimport floating
from libc.math cimport fabs, rint
from libc.stdint cimport int64_t

from constants.doubts cimport (
    CONCLUSIVE, LONGEST_LOOK, MOST_LEADS_COMPARED, QRS_SECONDS, SHORTEST_LOOK, SLOPE_SECONDS, TOGETHER,
    TRIAL_SECONDS, TRIALS, TYPICAL_INTERVALS, USUAL_COVER, USUAL_INTERVALS,
)
from engine.block cimport Block, beats_before
from samples.runs cimport Run
from samples.views cimport View, is_single, row_of


cdef struct Glance:
    Run run           # the longest live one
    Py_ssize_t spare  # the samples at each of its ends that are not looked at
    bint usual        # its beats fill it at an everyday pace
    bint together     # the leads are steep at the same times


cdef inline bint is_usual(const int64_t* beats, Py_ssize_t count, Py_ssize_t n, double fs) noexcept nogil:
    cdef int64_t[TYPICAL_INTERVALS] ordered
    cdef Py_ssize_t first = max(0, count // 2 - TYPICAL_INTERVALS // 2), i, k
    cdef Py_ssize_t intervals = min(count - first - 1, <Py_ssize_t>TYPICAL_INTERVALS)
    cdef int64_t interval
    if intervals < 1:
        return False
    for i in range(intervals):
        interval, k = beats[first + i + 1] - beats[first + i], i
        while k and ordered[k - 1] > interval:
            ordered[k] = ordered[k - 1]
            k -= 1
        ordered[k] = interval
    interval = ordered[intervals // 2]
    return USUAL_INTERVALS[0] * fs <= interval <= USUAL_INTERVALS[1] * fs and interval * count > USUAL_COVER * n


cdef inline double steepest(
    const floating* x, Py_ssize_t lag, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t* where
) noexcept nogil:
    """The size and number of the largest of the differences `first` to `stop`, each over `lag` samples."""
    cdef double most = 0, size
    cdef Py_ssize_t i, at = first
    for i in range(first, stop):
        size = fabs(x[(i + 1) * lag] - x[i * lag])
        if size > most:
            most, at = size, i
    where[0] = at
    return most


cdef inline bint is_steep_near(
    const floating* x, Py_ssize_t lag, Py_ssize_t at, Py_ssize_t near, double most
) noexcept nogil:
    return 2 * steepest(x, lag, at - near, at + near + 1, &at) >= most


cdef inline bint agree(
    const floating* a, const floating* b, Py_ssize_t lag, Py_ssize_t first, Py_ssize_t stop, Py_ssize_t near
) noexcept nogil:
    cdef Py_ssize_t at_a, at_b
    cdef double most_a = steepest(a, lag, first, stop, &at_a), most_b = steepest(b, lag, first, stop, &at_b)
    return is_steep_near(a, lag, at_b, near, most_a) or is_steep_near(b, lag, at_a, near, most_b)


cdef inline bint are_together(const View* signal, Py_ssize_t first, Py_ssize_t stop, double fs) noexcept nogil:
    """Whether, of two neighbouring leads, one is mostly steep where the other is steepest.

    Flat and missing leads agree with any. The samples from `first` to `stop` last `SHORTEST_LOOK` or more.
    """
    cdef Py_ssize_t every = (signal.rows - 1) // MOST_LEADS_COMPARED + 1, leads = (signal.rows - 1) // every + 1
    cdef Py_ssize_t lag = max(1, <Py_ssize_t>rint(SLOPE_SECONDS * fs)), agreed = 0, k, at
    cdef Py_ssize_t trial = <Py_ssize_t>rint(TRIAL_SECONDS * fs / lag)  # these three count slopes
    cdef Py_ssize_t near = <Py_ssize_t>rint(QRS_SECONDS / 2 * fs / lag)
    cdef Py_ssize_t room = (stop - first - 1) // lag - trial - 2 * near
    cdef const char* a
    cdef const char* b
    for k in range(TRIALS):
        a = row_of(signal, k % leads * every) + first * signal.itemsize
        b = row_of(signal, (k + 1) % leads * every) + first * signal.itemsize
        at = near + room * (5 * k % TRIALS) // (TRIALS - 1)  # out of order, so the first lie apart
        if is_single(signal):
            agreed += agree(<const float*>a, <const float*>b, lag, at, at + trial, near)
        else:
            agreed += agree(<const double*>a, <const double*>b, lag, at, at + trial, near)
        if agreed == k + 1 == CONCLUSIVE:
            return True
    return agreed >= TOGETHER * TRIALS


cdef inline bint glance_at(const Block* block, double fs, Glance* seen) noexcept nogil:
    """Judge a block by its live runs and beats. Returns false if no run is long enough to tell."""
    cdef Run run = Run(0, 0, 0)
    cdef Py_ssize_t k
    for k in range(block.live.count):
        if block.live.runs[k].stop - block.live.runs[k].first > run.stop - run.first:
            run = block.live.runs[k]
    cdef Py_ssize_t n = run.stop - run.first, skipped = beats_before(block, run.first)
    if n < SHORTEST_LOOK * fs:
        return False
    seen.run, seen.spare = run, max(0, n - <Py_ssize_t>rint(LONGEST_LOOK * fs)) // 2
    seen.usual = is_usual(block.beats + skipped, beats_before(block, run.stop) - skipped, n, fs)
    seen.together = block.signal.rows == 1 or are_together(
        &block.signal, run.first + seen.spare, run.stop - seen.spare, fs
    )
    return True
