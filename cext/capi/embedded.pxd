# What `isoline.capi`, which is built once, needs of the vector path in force. Arguments are checked already.

from libc.stdint cimport int64_t

from beats.search cimport Needs, Search
from samples.runs cimport Rule, Run, Table
from simd.samples cimport Samples
from template.task cimport Model, Task


cdef struct Kernels:
    bint (*all_recorded)(const double*, Py_ssize_t) noexcept nogil
    void (*highpass)(const double*, Py_ssize_t, int, double, double*) noexcept nogil
    # These two return whether there was memory for their scratch.
    bint (*gradient)(const double*, Py_ssize_t, Py_ssize_t, Py_ssize_t, double, double*) noexcept nogil
    bint (*median)(const double*, Py_ssize_t, Py_ssize_t, double*) noexcept nogil
    # The rest are those of the same name in _kernels/gaps.pxd, detector.pxd and template.pxd.
    void (*split_run)(Samples, Run, const Rule*, Table*, Table*) noexcept nogil
    Py_ssize_t (*reach_at)(double) noexcept nogil
    Needs (*needs_of)(Py_ssize_t, Py_ssize_t, double) noexcept nogil
    Py_ssize_t (*find_marks)(const Search*, float*, int64_t*) noexcept nogil
    Py_ssize_t (*scratch_for)(const Task*, Py_ssize_t, const Model*) noexcept nogil
    void (*fit)(const Task*, Py_ssize_t, const Model*, double*, bint) noexcept nogil
