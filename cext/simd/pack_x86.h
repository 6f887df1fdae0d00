/* `pack` for SSE2 and, with eight lanes, for AVX2 and AVX-512. Include pack.h, not this file. */
#ifdef __AVX2__
#include <immintrin.h>
#define ISOLINE_PACK 8
#define ISOLINE_PS(operation) _mm256_##operation##_ps
typedef __m256 pack;
#else
#include <emmintrin.h>
#define ISOLINE_PACK 4
#define ISOLINE_PS(operation) _mm_##operation##_ps
typedef __m128 pack;
#endif

typedef __m128 quad;

static inline pack pset(float a) { return ISOLINE_PS(set1)(a); }
static inline pack pload(const float *p) { return ISOLINE_PS(loadu)(p); }
static inline void pstore(float *p, pack a) { ISOLINE_PS(storeu)(p, a); }
static inline pack pmin(pack a, pack b) { return ISOLINE_PS(min)(a, b); }
static inline pack pmax(pack a, pack b) { return ISOLINE_PS(max)(a, b); }
static inline pack pabs(pack a) { return ISOLINE_PS(andnot)(pset(-0.0f), a); }
static inline pack psqrt(pack a) { return ISOLINE_PS(sqrt)(a); }
static inline pack pif_less(pack a, pack b, pack yes) { return ISOLINE_PS(and)((pack)(a < b), yes); }
static inline unsigned pless(pack a, pack b) { return ISOLINE_PS(movemask)((pack)(a < b)); }
static inline int lowest_bit(unsigned long long bits) { return __builtin_ctzll(bits); }
static inline quad qload(const float *p) { return _mm_loadu_ps(p); }
static inline void qstore(float *p, quad a) { _mm_storeu_ps(p, a); }

/* GCC would load it again for each use. */
static inline pack pload_once(const float *p) {
    pack a = pload(p);
    __asm__("" : "+x"(a));
    return a;
}

typedef int isoline_ints __attribute__((vector_size(sizeof(pack))));

static inline pack ptag(pack a, int tag) { return (pack)(((isoline_ints)a & -32) | tag); }

static inline pack psplit(pack a, pack *exponent) {
    *exponent = __builtin_convertvector(((isoline_ints)a >> 23) - 127, pack);
    return (pack)(((isoline_ints)a & 0x007FFFFF) | 0x3F800000);
}

static inline float isoline_quad_sum(quad a) {
    a += _mm_movehl_ps(a, a);
    return a[0] + a[1];
}

static inline float isoline_quad_least(quad a) {
    a = _mm_min_ps(a, _mm_movehl_ps(a, a));
    return a[0] < a[1] ? a[0] : a[1];
}

/* Transposes each 128-bit half. */
static inline void isoline_transpose_quads(pack a, pack b, pack c, pack d, pack *out) {
    pack ab_low = ISOLINE_PS(unpacklo)(a, b), ab_high = ISOLINE_PS(unpackhi)(a, b);
    pack cd_low = ISOLINE_PS(unpacklo)(c, d), cd_high = ISOLINE_PS(unpackhi)(c, d);
    out[0] = ISOLINE_PS(shuffle)(ab_low, cd_low, 0x44);
    out[1] = ISOLINE_PS(shuffle)(ab_low, cd_low, 0xEE);
    out[2] = ISOLINE_PS(shuffle)(ab_high, cd_high, 0x44);
    out[3] = ISOLINE_PS(shuffle)(ab_high, cd_high, 0xEE);
}

#ifdef __AVX2__

static inline pack pfma(pack a, pack b, pack c) { return _mm256_fmadd_ps(a, b, c); }
static inline float psum(pack a) { return isoline_quad_sum(_mm256_castps256_ps128(a) + _mm256_extractf128_ps(a, 1)); }

static inline float pleast(pack a) {
    return isoline_quad_least(_mm_min_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1)));
}

static inline pack pload_steps(const double *a, const double *b) {
    return _mm256_set_m128(_mm256_cvtpd_ps(_mm256_loadu_pd(a + 4) - _mm256_loadu_pd(b + 4)),
                           _mm256_cvtpd_ps(_mm256_loadu_pd(a) - _mm256_loadu_pd(b)));
}

static inline pack pwhere_less(pack a, pack b, pack yes, pack no) {
    return _mm256_blendv_ps(no, yes, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
}

static inline quad qload_less(const double *p, double origin) {
    return _mm256_cvtpd_ps(_mm256_loadu_pd(p) - origin);
}

static inline void qadd_to(double *p, quad a) { _mm256_storeu_pd(p, _mm256_loadu_pd(p) + _mm256_cvtps_pd(a)); }

static inline void pcolumns(const quad *q, pack *out) {
    isoline_transpose_quads(_mm256_set_m128(q[4], q[0]), _mm256_set_m128(q[5], q[1]),
                            _mm256_set_m128(q[6], q[2]), _mm256_set_m128(q[7], q[3]), out);
}

static inline void prows(const pack *columns, quad *out) {
    pack both[4];
    isoline_transpose_quads(columns[0], columns[1], columns[2], columns[3], both);
    for (int i = 0; i < 4; i++) {
        out[i] = _mm256_castps256_ps128(both[i]);
        out[i + 4] = _mm256_extractf128_ps(both[i], 1);
    }
}

#else

static inline pack pfma(pack a, pack b, pack c) { return a * b + c; }
static inline float psum(pack a) { return isoline_quad_sum(a); }
static inline float pleast(pack a) { return isoline_quad_least(a); }

static inline pack pload_steps(const double *a, const double *b) {
    return _mm_movelh_ps(_mm_cvtpd_ps(_mm_loadu_pd(a) - _mm_loadu_pd(b)),
                         _mm_cvtpd_ps(_mm_loadu_pd(a + 2) - _mm_loadu_pd(b + 2)));
}

static inline pack pwhere_less(pack a, pack b, pack yes, pack no) {
    pack less = _mm_cmplt_ps(a, b);
    return _mm_or_ps(_mm_and_ps(less, yes), _mm_andnot_ps(less, no));
}

static inline quad qload_less(const double *p, double origin) {
    return _mm_movelh_ps(_mm_cvtpd_ps(_mm_loadu_pd(p) - origin), _mm_cvtpd_ps(_mm_loadu_pd(p + 2) - origin));
}

static inline void qadd_to(double *p, quad a) {
    _mm_storeu_pd(p, _mm_loadu_pd(p) + _mm_cvtps_pd(a));
    _mm_storeu_pd(p + 2, _mm_loadu_pd(p + 2) + _mm_cvtps_pd(_mm_movehl_ps(a, a)));
}

static inline void pcolumns(const quad *q, pack *out) { isoline_transpose_quads(q[0], q[1], q[2], q[3], out); }
static inline void prows(const pack *columns, quad *out) { pcolumns(columns, out); }

#endif
