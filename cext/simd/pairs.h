/* `vec` as four 128-bit registers, each a `pair` of sse2.h or neon.h. Include vec.h, not this file. */
typedef struct {
    pair p0, p1, p2, p3;
} vec;

static inline vec vjoin(pair p0, pair p1, pair p2, pair p3) {
    vec r = {p0, p1, p2, p3};
    return r;
}

#define ISOLINE_PAIRS(each, op) vjoin(each(op, 0), each(op, 1), each(op, 2), each(op, 3))
#define ISOLINE_AT(op, i) op(p + 2 * i)
#define ISOLINE_OF_1(op, i) op(a.p##i)
#define ISOLINE_OF_2(op, i) op(a.p##i, b.p##i)
#define ISOLINE_OF_3(op, i) op(a.p##i, b.p##i, c.p##i)
#define ISOLINE_OF_4(op, i) op(a.p##i, b.p##i, yes.p##i, no.p##i)

static inline vec vrepeat(pair a) { return vjoin(a, a, a, a); }
static inline vec vset(double a) { return vrepeat(pair_set(a)); }
static inline vec vload_f64(const double *p) { return ISOLINE_PAIRS(ISOLINE_AT, pair_load_f64); }
static inline vec vload_f32(const float *p) { return ISOLINE_PAIRS(ISOLINE_AT, pair_load_f32); }
static inline vec vadd(vec a, vec b) { return ISOLINE_PAIRS(ISOLINE_OF_2, pair_add); }
static inline vec vsub(vec a, vec b) { return ISOLINE_PAIRS(ISOLINE_OF_2, pair_sub); }
static inline vec vmul(vec a, vec b) { return ISOLINE_PAIRS(ISOLINE_OF_2, pair_mul); }
static inline vec vdiv(vec a, vec b) { return ISOLINE_PAIRS(ISOLINE_OF_2, pair_div); }
static inline vec vmin(vec a, vec b) { return ISOLINE_PAIRS(ISOLINE_OF_2, pair_min); }
static inline vec vmax(vec a, vec b) { return ISOLINE_PAIRS(ISOLINE_OF_2, pair_max); }
static inline vec vabs(vec a) { return ISOLINE_PAIRS(ISOLINE_OF_1, pair_abs); }
static inline vec vswap(vec a) { return ISOLINE_PAIRS(ISOLINE_OF_1, pair_swap); }
static inline vec vfma(vec a, vec b, vec c) { return ISOLINE_PAIRS(ISOLINE_OF_3, pair_fma); }
static inline vec vfnma(vec a, vec b, vec c) { return ISOLINE_PAIRS(ISOLINE_OF_3, pair_fnma); }
static inline vec vwhere_less(vec a, vec b, vec yes, vec no) { return ISOLINE_PAIRS(ISOLINE_OF_4, pair_where_less); }
static inline vec vrecip(vec a) { return vdiv(vset(1.0), a); }
static inline vec vlast(vec a) { return vrepeat(pair_seconds(a.p3, a.p3)); }
static inline double vsum(vec a) { return pair_sum(pair_add(pair_add(a.p0, a.p2), pair_add(a.p1, a.p3))); }

static inline void vstore_f64(double *p, vec a) {
    pair_store_f64(p, a.p0);
    pair_store_f64(p + 2, a.p1);
    pair_store_f64(p + 4, a.p2);
    pair_store_f64(p + 6, a.p3);
}

static inline void vstore_f32(float *p, vec a) {
    pair_store_f32(p, a.p0, a.p1);
    pair_store_f32(p + 4, a.p2, a.p3);
}

static inline unsigned vless(vec a, vec b) {
    return pair_less(a.p0, b.p0) | pair_less(a.p1, b.p1) << 2 | pair_less(a.p2, b.p2) << 4 |
           pair_less(a.p3, b.p3) << 6;
}

static inline pair pair_prefix(pair a) { return pair_add(a, pair_firsts(pair_set(0.0), a)); }
static inline pair pair_after(pair before, pair a) { return pair_add(pair_seconds(before, before), a); }

static inline vec vprefix(vec a) {
    a = ISOLINE_PAIRS(ISOLINE_OF_1, pair_prefix);
    a.p1 = pair_after(a.p0, a.p1);
    a.p2 = pair_after(a.p1, a.p2);
    a.p3 = pair_after(a.p2, a.p3);
    return a;
}

#define ISOLINE_COLUMN(op, i) vjoin(op(a.p##i, b.p##i), op(c.p##i, d.p##i), op(e.p##i, f.p##i), op(g.p##i, h.p##i))
#define ISOLINE_COLUMNS(i) r[2 * i] = ISOLINE_COLUMN(pair_firsts, i), r[2 * i + 1] = ISOLINE_COLUMN(pair_seconds, i)

static inline void vtranspose(vec *r) {
    vec a = r[0], b = r[1], c = r[2], d = r[3], e = r[4], f = r[5], g = r[6], h = r[7];
    ISOLINE_COLUMNS(0), ISOLINE_COLUMNS(1), ISOLINE_COLUMNS(2), ISOLINE_COLUMNS(3);
}
