/* `dpack`: the doubles that fill the register of a `pack`. dpack.pxd says what each operation does. */
#ifndef ISOLINE_DPACK_H
#define ISOLINE_DPACK_H

#include <stddef.h>

#include "simd/pack.h"

#if ISOLINE_PACK == 8

#define ISOLINE_DPACK 4
typedef __m256d dpack;

static inline dpack dset(double a) { return _mm256_set1_pd(a); }
static inline dpack dload_f64(const double *p) { return _mm256_loadu_pd(p); }
static inline dpack dload_f32(const float *p) { return _mm256_cvtps_pd(_mm_loadu_ps(p)); }
static inline void dstore_f64(double *p, dpack a) { _mm256_storeu_pd(p, a); }

static inline void dcolumns(const double *p, ptrdiff_t stride, dpack *out) {
    dpack even = _mm256_set_m128d(_mm_loadu_pd(p + 2 * stride), _mm_loadu_pd(p));
    dpack odd = _mm256_set_m128d(_mm_loadu_pd(p + 3 * stride), _mm_loadu_pd(p + stride));
    out[0] = _mm256_unpacklo_pd(even, odd);
    out[1] = _mm256_unpackhi_pd(even, odd);
}

#elif ISOLINE_PACK == 4 && defined(__aarch64__)

#define ISOLINE_DPACK 2
typedef float64x2_t dpack;

static inline dpack dset(double a) { return vdupq_n_f64(a); }
static inline dpack dload_f64(const double *p) { return vld1q_f64(p); }
static inline dpack dload_f32(const float *p) { return vcvt_f64_f32(vld1_f32(p)); }
static inline void dstore_f64(double *p, dpack a) { vst1q_f64(p, a); }

static inline void dcolumns(const double *p, ptrdiff_t stride, dpack *out) {
    out[0] = vzip1q_f64(vld1q_f64(p), vld1q_f64(p + stride));
    out[1] = vzip2q_f64(vld1q_f64(p), vld1q_f64(p + stride));
}

#elif ISOLINE_PACK == 4

#define ISOLINE_DPACK 2
typedef __m128d dpack;

static inline dpack dset(double a) { return _mm_set1_pd(a); }
static inline dpack dload_f64(const double *p) { return _mm_loadu_pd(p); }
static inline dpack dload_f32(const float *p) { return _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadu_si64(p))); }
static inline void dstore_f64(double *p, dpack a) { _mm_storeu_pd(p, a); }

static inline void dcolumns(const double *p, ptrdiff_t stride, dpack *out) {
    out[0] = _mm_unpacklo_pd(_mm_loadu_pd(p), _mm_loadu_pd(p + stride));
    out[1] = _mm_unpackhi_pd(_mm_loadu_pd(p), _mm_loadu_pd(p + stride));
}

#else

#define ISOLINE_DPACK 1
typedef double dpack;

static inline dpack dset(double a) { return a; }
static inline dpack dload_f64(const double *p) { return *p; }
static inline dpack dload_f32(const float *p) { return *p; }
static inline void dstore_f64(double *p, dpack a) { *p = a; }

static inline void dcolumns(const double *p, ptrdiff_t stride, dpack *out) {
    (void)stride;
    out[0] = p[0];
    out[1] = p[1];
}

#endif

#endif
