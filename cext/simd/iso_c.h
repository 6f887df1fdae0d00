/* `vec` in ISO C. Include vec.h, not this file.
 *
 * Lanes are named members, not an array in a loop: compilers then keep them in registers, and pair
 * them up for whatever vectors the target has.
 */
typedef struct {
    double v0, v1, v2, v3, v4, v5, v6, v7;
} vec;

static inline vec vjoin(double v0, double v1, double v2, double v3, double v4, double v5, double v6, double v7) {
    vec r = {v0, v1, v2, v3, v4, v5, v6, v7};
    return r;
}

#define ISOLINE_EACH(lane) lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)
#define ISOLINE_LANES(lane) vjoin(ISOLINE_EACH(lane))

#define ISOLINE_LOAD(i) p[i]
#define ISOLINE_STORE(i) p[i] = a.v##i
#define ISOLINE_NARROW(i) p[i] = (float)a.v##i
#define ISOLINE_ADD(i) a.v##i + b.v##i
#define ISOLINE_SUB(i) a.v##i - b.v##i
#define ISOLINE_MUL(i) a.v##i * b.v##i
#define ISOLINE_DIV(i) a.v##i / b.v##i
#define ISOLINE_ABS(i) fabs(a.v##i)
#define ISOLINE_WHERE(i) a.v##i < b.v##i ? yes.v##i : no.v##i
#define ISOLINE_BIT(i) bits |= (unsigned)(a.v##i < b.v##i) << i

static inline vec vload_f64(const double *p) { return ISOLINE_LANES(ISOLINE_LOAD); }
static inline vec vload_f32(const float *p) { return ISOLINE_LANES(ISOLINE_LOAD); }
static inline void vstore_f64(double *p, vec a) { ISOLINE_EACH(ISOLINE_STORE); }
static inline void vstore_f32(float *p, vec a) { ISOLINE_EACH(ISOLINE_NARROW); }
static inline vec vset(double a) { return vjoin(a, a, a, a, a, a, a, a); }
static inline vec vadd(vec a, vec b) { return ISOLINE_LANES(ISOLINE_ADD); }
static inline vec vsub(vec a, vec b) { return ISOLINE_LANES(ISOLINE_SUB); }
static inline vec vmul(vec a, vec b) { return ISOLINE_LANES(ISOLINE_MUL); }
static inline vec vdiv(vec a, vec b) { return ISOLINE_LANES(ISOLINE_DIV); }
static inline vec vabs(vec a) { return ISOLINE_LANES(ISOLINE_ABS); }
static inline vec vwhere_less(vec a, vec b, vec yes, vec no) { return ISOLINE_LANES(ISOLINE_WHERE); }
static inline vec vmin(vec a, vec b) { return vwhere_less(a, b, a, b); }
static inline vec vmax(vec a, vec b) { return vwhere_less(b, a, a, b); }
static inline vec vrecip(vec a) { return vdiv(vset(1.0), a); }
static inline vec vfma(vec a, vec b, vec c) { return vadd(c, vmul(a, b)); }
static inline vec vfnma(vec a, vec b, vec c) { return vsub(c, vmul(a, b)); }
static inline vec vlast(vec a) { return vset(a.v7); }
static inline vec vswap(vec a) { return vjoin(a.v1, a.v0, a.v3, a.v2, a.v5, a.v4, a.v7, a.v6); }
static inline double vsum(vec a) { return ((a.v0 + a.v4) + (a.v2 + a.v6)) + ((a.v1 + a.v5) + (a.v3 + a.v7)); }

static inline unsigned vless(vec a, vec b) {
    unsigned bits = 0;
    ISOLINE_EACH(ISOLINE_BIT);
    return bits;
}

static inline vec vprefix(vec a) {
    a.v1 += a.v0, a.v2 += a.v1, a.v3 += a.v2, a.v4 += a.v3, a.v5 += a.v4, a.v6 += a.v5, a.v7 += a.v6;
    return a;
}

#define ISOLINE_COLUMN(i) \
    r[i] = vjoin(a.v##i, b.v##i, c.v##i, d.v##i, e.v##i, f.v##i, g.v##i, h.v##i)

static inline void vtranspose(vec *r) {
    vec a = r[0], b = r[1], c = r[2], d = r[3], e = r[4], f = r[5], g = r[6], h = r[7];
    ISOLINE_EACH(ISOLINE_COLUMN);
}
