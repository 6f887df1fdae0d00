# What other kernels may cimport from cext/template/template.pyx.

from template.task cimport Model, Task


cdef Py_ssize_t scratch_for(const Task* tasks, Py_ssize_t count, const Model* model) noexcept nogil
cdef void fit(
    const Task* tasks, Py_ssize_t count, const Model* model, double* scratch, bint subtract
) noexcept nogil
