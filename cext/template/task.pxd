# What the engine and `isoline.capi` ask of the kernel of `template`.

from libc.stdint cimport int64_t, uint8_t

from simd.samples cimport Samples


cdef struct Model:
    Py_ssize_t width       # samples in a cell of the spline
    double span            # of a template, in cells
    double slow            # the weight of a cell where the baseline follows the signal's slow content
    const double* weights  # `Weights` and then `Caution`, of constants/template.py


cdef struct Task:  # a stretch of one lead, and what is wanted of it
    Samples x               # finite, and at least one
    Py_ssize_t start        # the index of x[0] in the recording
    const int64_t* beats    # sorted indices into x
    Py_ssize_t beat_count
    const uint8_t* bridged  # 1 where a sample was filled in; may be NULL
    Py_ssize_t first        # the samples wanted, which may be none
    Py_ssize_t count
    void* out               # cleaned samples like x, or a float64 baseline; if like x, it may be x + first
    const int64_t* windows  # where the windows to read begin, in any order; each lies inside x
    Py_ssize_t window_count
    Py_ssize_t window_length
    double* levels          # for each window, the mean of the cleaned signal
    double* bounds          # and a bound on the baseline's error


cdef inline Task task_of(Samples x, Py_ssize_t start, const int64_t* beats, Py_ssize_t count) noexcept nogil:
    """A stretch without gaps, of which nothing is wanted yet."""
    return Task(x, start, beats, count, NULL, 0, 0, NULL, NULL, 0, 0, NULL, NULL)
