# `dpack`: DPACK doubles, one register's worth, with + - * / as pack.pxd explains them.

from cython cimport floating


cdef extern from "simd/dpack.h" nogil:
    enum: DPACK "ISOLINE_DPACK"  # 4 with AVX2, 2 with SSE2 or NEON, and 1 in ISO C

    ctypedef double dpack

    dpack dset(double a)
    dpack dload_f64(const double* p)
    dpack dload_f32(const float* p)
    void dstore_f64(double* p, dpack a)
    void dcolumns(const double* p, Py_ssize_t stride, dpack* two)  # two[i][k] = p[k stride + i]


cdef inline dpack dload(const floating* p) noexcept nogil:
    if floating is float:
        return dload_f32(p)
    else:
        return dload_f64(p)
