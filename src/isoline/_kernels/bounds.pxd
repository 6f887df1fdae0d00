# What other kernels may cimport from cext/bounds/bounds.pyx.

from libc.stdint cimport int64_t

from bounds.placing cimport Bounds, Design
from samples.views cimport View


cdef Design design_of(object design) except *
cdef Py_ssize_t floats_for(Py_ssize_t leads, const Design* design) noexcept nogil
cdef void place(
    const View* x, const int64_t* beats, Py_ssize_t count, const Design* design, float* memory, Bounds out
) noexcept nogil
