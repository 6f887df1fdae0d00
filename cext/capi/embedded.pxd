# What `isoline.capi`, which is built once, needs of the vector path in force. Arguments are checked already.

from libc.stdint cimport int64_t


cdef struct Recording:
    const double* x  # one lead after another
    Py_ssize_t n  # samples in each; not 0
    Py_ssize_t leads
    double fs


cdef struct Beats:
    int64_t* marks
    Py_ssize_t capacity
    Py_ssize_t count  # which may exceed the capacity


cdef struct Kernels:
    bint (*all_recorded)(const double*, Py_ssize_t) noexcept nogil
    void (*highpass)(const double*, Py_ssize_t, int, double, double*) noexcept nogil
    # The rest return whether there was memory for their scratch. The last two are in engine.pxd.
    bint (*gradient)(const double*, Py_ssize_t, Py_ssize_t, Py_ssize_t, double, double*) noexcept nogil
    bint (*median)(const double*, Py_ssize_t, Py_ssize_t, double*) noexcept nogil
    bint (*detect)(const Recording*, Beats*) noexcept nogil
    bint (*fit_baseline)(const Recording*, const Beats*, const double*, double, double, double*) noexcept nogil
