# `pack`: PACK floats, one register's worth, with + - * / lane by lane. Loads and stores need no alignment.
#
# Cython is told that a pack is a float, so that it writes the operators out. A number may stand beside a pack
# only as a `float`, so cast a double: `<float>0.1 * a`. Anywhere else a number needs `pset`.

cdef enum:
    WIDEST_PACK = 8  # a multiple of PACK on every path, for the sizes of arrays


cdef extern from "simd/pack.h" nogil:
    enum: PACK "ISOLINE_PACK"  # 8 with AVX2, 4 with SSE2 or NEON, and 1 in ISO C

    ctypedef float pack

    pack pset(float a)
    pack pload(const float* p)
    pack pload_once(const float* p)                       # likewise, but kept in a register for several uses
    void pstore(float* p, pack a)
    pack pmin(pack a, pack b)                             # b if a is NaN
    pack pmax(pack a, pack b)                             # likewise
    pack pabs(pack a)
    pack psqrt(pack a)
    pack pfma(pack a, pack b, pack c)                     # c + a b, rounded alike wherever it is used
    pack pwhere_less(pack a, pack b, pack yes, pack no)   # yes where a < b, else no
    pack pif_less(pack a, pack b, pack yes)               # yes where a < b, else 0
    pack ptag(pack a, int tag)                            # a with `tag` in place of its five lowest bits
    unsigned pless(pack a, pack b)                        # bit i is set where a[i] < b[i]
    pack pload_steps(const double* a, const double* b)    # a[i] - b[i], rounded to float
    pack psplit(pack a, pack* exponent)                   # m in [1, 2): a = m 2^exponent, for a normal a > 0
    float psum(pack a)
    float pleast(pack a)
    int lowest_bit(unsigned long long bits)               # its index, for `pless`; bits is not 0

    # Four floats in a row, on their way between one lane and memory.
    ctypedef struct quad:
        pass

    quad qload(const float* p)
    quad qload_less(const double* p, double origin)       # p[i] - origin, rounded to float
    void qstore(float* p, quad a)
    void qadd_to(double* p, quad a)
    void pcolumns(const quad* rows, pack* columns)        # PACK quads to 4 packs: columns[i][k] = rows[k][i]
    void prows(const pack* columns, quad* rows)           # and back
