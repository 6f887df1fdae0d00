/* `pack` for NEON on 64-bit ARM. Include pack.h, not this file. */
#include <arm_neon.h>

#define ISOLINE_PACK 4

typedef float32x4_t pack;
typedef float32x4_t quad;

static inline pack pset(float a) { return vdupq_n_f32(a); }
static inline pack pload(const float *p) { return vld1q_f32(p); }
static inline pack pload_once(const float *p) { return pload(p); }
static inline void pstore(float *p, pack a) { vst1q_f32(p, a); }
static inline pack pmin(pack a, pack b) { return vminnmq_f32(a, b); }
static inline pack pmax(pack a, pack b) { return vmaxnmq_f32(a, b); }
static inline pack pabs(pack a) { return vabsq_f32(a); }
static inline pack psqrt(pack a) { return vsqrtq_f32(a); }
static inline pack pfma(pack a, pack b, pack c) { return vfmaq_f32(c, a, b); }
static inline pack pwhere_less(pack a, pack b, pack yes, pack no) { return vbslq_f32(vcltq_f32(a, b), yes, no); }
static inline float psum(pack a) { return vaddvq_f32(a); }
static inline float pleast(pack a) { return vminnmvq_f32(a); }
static inline int lowest_bit(unsigned long long bits) { return __builtin_ctzll(bits); }
static inline quad qload(const float *p) { return vld1q_f32(p); }
static inline void qstore(float *p, quad a) { vst1q_f32(p, a); }

static inline unsigned pless(pack a, pack b) {
    const uint32x4_t bits = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(vcltq_f32(a, b), bits));
}

static inline pack pload_steps(const double *a, const double *b) {
    float32x2_t low = vcvt_f32_f64(vsubq_f64(vld1q_f64(a), vld1q_f64(b)));
    return vcvt_high_f32_f64(low, vsubq_f64(vld1q_f64(a + 2), vld1q_f64(b + 2)));
}

static inline pack pif_less(pack a, pack b, pack yes) {
    return vreinterpretq_f32_u32(vcltq_f32(a, b) & vreinterpretq_u32_f32(yes));
}

static inline pack ptag(pack a, int tag) { return vreinterpretq_f32_s32((vreinterpretq_s32_f32(a) & -32) | tag); }

static inline pack psplit(pack a, pack *exponent) {
    int32x4_t bits = vreinterpretq_s32_f32(a);
    *exponent = vcvtq_f32_s32((bits >> 23) - 127);
    return vreinterpretq_f32_s32((bits & 0x007FFFFF) | 0x3F800000);
}

static inline quad qload_less(const double *p, double origin) {
    float64x2_t both = vdupq_n_f64(origin);
    return vcvt_high_f32_f64(vcvt_f32_f64(vsubq_f64(vld1q_f64(p), both)), vsubq_f64(vld1q_f64(p + 2), both));
}

static inline void qadd_to(double *p, quad a) {
    vst1q_f64(p, vaddq_f64(vld1q_f64(p), vcvt_f64_f32(vget_low_f32(a))));
    vst1q_f64(p + 2, vaddq_f64(vld1q_f64(p + 2), vcvt_high_f64_f32(a)));
}

static inline void pcolumns(const quad *q, pack *out) {
    pack ac_low = vzip1q_f32(q[0], q[2]), ac_high = vzip2q_f32(q[0], q[2]);
    pack bd_low = vzip1q_f32(q[1], q[3]), bd_high = vzip2q_f32(q[1], q[3]);
    out[0] = vzip1q_f32(ac_low, bd_low);
    out[1] = vzip2q_f32(ac_low, bd_low);
    out[2] = vzip1q_f32(ac_high, bd_high);
    out[3] = vzip2q_f32(ac_high, bd_high);
}

static inline void prows(const pack *columns, quad *out) { pcolumns(columns, out); }
