# `vec`: eight doubles on every vector path. Loads and stores need no alignment.

from cython cimport floating


cdef extern from "simd/vec.h" nogil:
    ctypedef struct vec:
        pass

    vec vload_f64(const double* p)
    vec vload_f32(const float* p)
    void vstore_f64(double* p, vec a)
    void vstore_f32(float* p, vec a)
    vec vset(double a)
    vec vadd(vec a, vec b)
    vec vsub(vec a, vec b)
    vec vmul(vec a, vec b)
    vec vdiv(vec a, vec b)
    vec vmin(vec a, vec b)                          # b where either is NaN
    vec vmax(vec a, vec b)                          # likewise
    vec vabs(vec a)
    vec vrecip(vec a)                               # 1 / a within 2 ulp; a is finite and not 0
    vec vfma(vec a, vec b, vec c)                   # c + a b
    vec vfnma(vec a, vec b, vec c)                  # c - a b
    vec vwhere_less(vec a, vec b, vec yes, vec no)  # yes where a < b, else no
    unsigned vless(vec a, vec b)                    # bit i is set where a[i] < b[i]
    int vkeep(double* out, vec a, unsigned bits)    # store and count the chosen lanes; may write 8
    double vsum(vec a)
    vec vprefix(vec a)                              # inclusive running sum across the lanes
    vec vlast(vec a)                                # lane 7 in every lane
    vec vswap(vec a)                                # lanes 1 0 3 2 5 4 7 6
    void vtranspose(vec* rows)                      # 8 x 8, in place


cdef inline vec vload(const floating* p) noexcept nogil:
    if floating is float:
        return vload_f32(p)
    else:
        return vload_f64(p)


cdef inline void vstore(floating* p, vec a) noexcept nogil:
    if floating is float:
        vstore_f32(p, a)
    else:
        vstore_f64(p, a)


cdef inline vec vcount(double first) noexcept nogil:
    """first, first + 1, ... first + 7."""
    cdef double[8] steps = [0, 1, 2, 3, 4, 5, 6, 7]
    return vadd(vload_f64(steps), vset(first))
