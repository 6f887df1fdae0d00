/* Each operation of `vec`, `pack` and `dpack`, for test_back_ends.py. `in` has rows of lanes. */
#include "simd/dpack.h"
#include "simd/pack.h"
#include "simd/vec.h"

#define VEC(name, statement)                                                                          \
    void name##_of(const double *in, double *out) {                                                   \
        vec a = vload_f64(in), b = vload_f64(in + 8), c = vload_f64(in + 16), d = vload_f64(in + 24); \
        statement;                                                                                    \
    }
#define VEC_LANES(name, ...) VEC(name, vstore_f64(out, name(__VA_ARGS__)))

VEC_LANES(vset, in[0])
VEC_LANES(vadd, a, b)
VEC_LANES(vsub, a, b)
VEC_LANES(vmul, a, b)
VEC_LANES(vdiv, a, b)
VEC_LANES(vmin, a, b)
VEC_LANES(vmax, a, b)
VEC_LANES(vabs, a)
VEC_LANES(vrecip, a)
VEC_LANES(vfma, a, b, c)
VEC_LANES(vfnma, a, b, c)
VEC_LANES(vwhere_less, a, b, c, d)
VEC_LANES(vprefix, a)
VEC_LANES(vlast, a)
VEC_LANES(vswap, a)
VEC(vless, out[0] = vless(a, b))
VEC(vsum, out[0] = vsum(a))
VEC(vkeep, out[0] = vkeep(out + 1, c, vless(a, b)))

void widen(const float *in, double *out) { vstore_f64(out, vload_f32(in)); }
void narrow(const double *in, float *out) { vstore_f32(out, vload_f64(in)); }

void vtranspose_of(const double *in, double *out) {
    vec rows[8];
    for (int i = 0; i < 8; i++) rows[i] = vload_f64(in + 8 * i);
    vtranspose(rows);
    for (int i = 0; i < 8; i++) vstore_f64(out + 8 * i, rows[i]);
}

enum { N = ISOLINE_PACK };

int pack_lanes(void) { return N; }

#define PACK(name, statement)                                                                \
    void name##_of(const float *in, float *out) {                                            \
        pack a = pload(in), b = pload(in + N), c = pload(in + 2 * N), d = pload(in + 3 * N); \
        statement;                                                                           \
    }
#define PACK_LANES(name, ...) PACK(name, pstore(out, name(__VA_ARGS__)))

PACK_LANES(pset, in[0])
PACK_LANES(pmin, a, b)
PACK_LANES(pmax, a, b)
PACK_LANES(pabs, a)
PACK_LANES(psqrt, a)
PACK_LANES(pfma, a, b, c)
PACK_LANES(pwhere_less, a, b, c, d)
PACK(pless, out[0] = (float)pless(a, b))
PACK(psum, out[0] = psum(a))
PACK(pleast, out[0] = pleast(a))
PACK(psplit, pstore(out, psplit(a, &b)); pstore(out + N, b))
PACK(operators, pstore(out, (0.5f * a + b) / c - -d))

void load_less(const double *in, float *out) { qstore(out, qload_less(in, in[4])); }
void load_steps(const double *in, float *out) { pstore(out, pload_steps(in + 1, in)); }
int lowest_bit_of(unsigned long long bits) { return lowest_bit(bits); }
void add_to(const float *in, double *out) { qadd_to(out, qload(in)); }

void pcolumns_of(const float *in, float *out) {
    quad rows[N];
    pack columns[4];
    for (int i = 0; i < N; i++) rows[i] = qload(in + 4 * i);
    pcolumns(rows, columns);
    for (int i = 0; i < 4; i++) pstore(out + N * i, columns[i]);
}

void prows_of(const float *in, float *out) {
    quad rows[N];
    pack columns[4];
    for (int i = 0; i < 4; i++) columns[i] = pload(in + N * i);
    prows(columns, rows);
    for (int i = 0; i < N; i++) qstore(out + 4 * i, rows[i]);
}

int dpack_lanes(void) { return ISOLINE_DPACK; }
void dwiden(const float *in, double *out) { dstore_f64(out, dload_f32(in) - dset(in[8])); }

void dcolumns_of(const double *in, double *out) {
    dpack two[2];
    dcolumns(in, 8, two);
    dstore_f64(out, two[0]);
    dstore_f64(out + ISOLINE_DPACK, two[1]);
}
