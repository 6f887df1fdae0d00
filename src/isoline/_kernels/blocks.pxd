# What other kernels may cimport from cext/samples/blocks.pyx.

from samples.views cimport View


cdef void copy_leads(const View* source, char letter, const View* target) noexcept nogil
