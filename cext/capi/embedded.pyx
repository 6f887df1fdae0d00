"""The kernels behind `isoline.capi`, for one vector path."""

from cpython.pycapsule cimport PyCapsule_New

from capi.embedded cimport Kernels
from capi.engine cimport detect, fit_baseline
from isoline._kernels.gradient cimport smooth_alone
from isoline._kernels.median cimport median_alone
from isoline._kernels.recursive cimport lowpass
from samples.finite cimport all_recorded
from simd.samples cimport doubles


cdef bint recorded_doubles(const double* x, Py_ssize_t n) noexcept nogil:
    return all_recorded(x, n)


cdef void highpass(const double* x, Py_ssize_t n, int order, double cutoff, double* out) noexcept nogil:
    lowpass(doubles(x, n), order, cutoff, out)


cdef Kernels kernels
kernels.all_recorded = recorded_doubles
kernels.highpass = highpass
kernels.gradient = smooth_alone
kernels.median = median_alone
kernels.detect = detect
kernels.fit_baseline = fit_baseline
capsule = PyCapsule_New(&kernels, b"isoline.kernels", NULL)
