/* `pair`: two doubles in an SSE2 register. Include vec.h, not this file. */
#include <emmintrin.h>

typedef __m128d pair;

static inline pair pair_load_f64(const double *p) { return _mm_loadu_pd(p); }
static inline void pair_store_f64(double *p, pair a) { _mm_storeu_pd(p, a); }

static inline pair pair_load_f32(const float *p) {
    return _mm_cvtps_pd(_mm_castsi128_ps(_mm_loadl_epi64((const __m128i *)p)));
}

static inline void pair_store_f32(float *p, pair a, pair b) {
    _mm_storeu_ps(p, _mm_movelh_ps(_mm_cvtpd_ps(a), _mm_cvtpd_ps(b)));
}

static inline pair pair_set(double a) { return _mm_set1_pd(a); }
static inline pair pair_add(pair a, pair b) { return _mm_add_pd(a, b); }
static inline pair pair_sub(pair a, pair b) { return _mm_sub_pd(a, b); }
static inline pair pair_mul(pair a, pair b) { return _mm_mul_pd(a, b); }
static inline pair pair_div(pair a, pair b) { return _mm_div_pd(a, b); }
static inline pair pair_min(pair a, pair b) { return _mm_min_pd(a, b); }
static inline pair pair_max(pair a, pair b) { return _mm_max_pd(a, b); }
static inline pair pair_abs(pair a) { return _mm_andnot_pd(_mm_set1_pd(-0.0), a); }
static inline pair pair_fma(pair a, pair b, pair c) { return _mm_add_pd(c, _mm_mul_pd(a, b)); }
static inline pair pair_fnma(pair a, pair b, pair c) { return _mm_sub_pd(c, _mm_mul_pd(a, b)); }
static inline pair pair_swap(pair a) { return _mm_shuffle_pd(a, a, 1); }
static inline pair pair_firsts(pair a, pair b) { return _mm_unpacklo_pd(a, b); }
static inline pair pair_seconds(pair a, pair b) { return _mm_unpackhi_pd(a, b); }
static inline double pair_sum(pair a) { return _mm_cvtsd_f64(_mm_add_sd(a, _mm_unpackhi_pd(a, a))); }
static inline unsigned pair_less(pair a, pair b) { return (unsigned)_mm_movemask_pd(_mm_cmplt_pd(a, b)); }

static inline pair pair_where_less(pair a, pair b, pair yes, pair no) {
    pair less = _mm_cmplt_pd(a, b);
    return _mm_or_pd(_mm_and_pd(less, yes), _mm_andnot_pd(less, no));
}
