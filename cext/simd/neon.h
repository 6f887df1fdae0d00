/* `pair`: two doubles in a NEON register of 64-bit ARM. Include vec.h, not this file. */
#include <arm_neon.h>

typedef float64x2_t pair;

static inline pair pair_load_f64(const double *p) { return vld1q_f64(p); }
static inline void pair_store_f64(double *p, pair a) { vst1q_f64(p, a); }
static inline pair pair_load_f32(const float *p) { return vcvt_f64_f32(vld1_f32(p)); }
static inline void pair_store_f32(float *p, pair a, pair b) { vst1q_f32(p, vcvt_high_f32_f64(vcvt_f32_f64(a), b)); }
static inline pair pair_set(double a) { return vdupq_n_f64(a); }
static inline pair pair_add(pair a, pair b) { return vaddq_f64(a, b); }
static inline pair pair_sub(pair a, pair b) { return vsubq_f64(a, b); }
static inline pair pair_mul(pair a, pair b) { return vmulq_f64(a, b); }
static inline pair pair_div(pair a, pair b) { return vdivq_f64(a, b); }
static inline pair pair_abs(pair a) { return vabsq_f64(a); }
static inline pair pair_fma(pair a, pair b, pair c) { return vfmaq_f64(c, a, b); }
static inline pair pair_fnma(pair a, pair b, pair c) { return vfmsq_f64(c, a, b); }
static inline pair pair_swap(pair a) { return vextq_f64(a, a, 1); }
static inline pair pair_firsts(pair a, pair b) { return vzip1q_f64(a, b); }
static inline pair pair_seconds(pair a, pair b) { return vzip2q_f64(a, b); }
static inline double pair_sum(pair a) { return vaddvq_f64(a); }
static inline pair pair_where_less(pair a, pair b, pair yes, pair no) { return vbslq_f64(vcltq_f64(a, b), yes, no); }

/* NEON's own minimum and maximum treat a NaN in another way than vec.pxd promises. */
static inline pair pair_min(pair a, pair b) { return pair_where_less(a, b, a, b); }
static inline pair pair_max(pair a, pair b) { return pair_where_less(b, a, a, b); }

static inline unsigned pair_less(pair a, pair b) {
    static const uint64_t bits[2] = {1, 2};
    return (unsigned)vaddvq_u64(vandq_u64(vcltq_f64(a, b), vld1q_u64(bits)));
}
