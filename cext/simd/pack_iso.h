/* `pack` in ISO C, with one lane. Include pack.h, not this file. */
#define ISOLINE_PACK 1

typedef float pack;

typedef struct {
    float v[4];
} quad;

static inline pack pset(float a) { return a; }
static inline pack pload(const float *p) { return *p; }
static inline pack pload_once(const float *p) { return pload(p); }
static inline void pstore(float *p, pack a) { *p = a; }
static inline pack pmin(pack a, pack b) { return a < b ? a : b; }
static inline pack pmax(pack a, pack b) { return a > b ? a : b; }
static inline pack pabs(pack a) { return fabsf(a); }
static inline pack psqrt(pack a) { return sqrtf(a); }
static inline pack pfma(pack a, pack b, pack c) { return a * b + c; }
static inline pack pwhere_less(pack a, pack b, pack yes, pack no) { return a < b ? yes : no; }
static inline pack pif_less(pack a, pack b, pack yes) { return a < b ? yes : 0; }
static inline unsigned pless(pack a, pack b) { return a < b; }
static inline pack pload_steps(const double *a, const double *b) { return (float)(*a - *b); }
static inline float psum(pack a) { return a; }
static inline float pleast(pack a) { return a; }

static inline pack psplit(pack a, pack *exponent) {
    int power;
    pack half = frexpf(a, &power);
    *exponent = (float)(power - 1);
    return 2 * half;
}

static inline pack ptag(pack a, int tag) {
    union {
        float number;
        int bits;
    } both = {a};
    both.bits = (both.bits & -32) | tag;
    return both.number;
}

static inline int lowest_bit(unsigned long long bits) {
    int index = 0;
    while (!(bits >> index & 1)) index++;
    return index;
}

static inline quad qload(const float *p) {
    quad q = {{p[0], p[1], p[2], p[3]}};
    return q;
}

static inline void qstore(float *p, quad a) {
    for (int i = 0; i < 4; i++) p[i] = a.v[i];
}

static inline quad qload_less(const double *p, double origin) {
    quad q;
    for (int i = 0; i < 4; i++) q.v[i] = (float)(p[i] - origin);
    return q;
}

static inline void qadd_to(double *p, quad a) {
    for (int i = 0; i < 4; i++) p[i] += a.v[i];
}

static inline void pcolumns(const quad *q, pack *out) { qstore(out, q[0]); }
static inline void prows(const pack *columns, quad *out) { out[0] = qload(columns); }
