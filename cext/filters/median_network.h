/* The sorting networks of median.pyx, unrolled so that they run in registers.
 *
 * A `row` holds one sample from each of LANES stretches of the signal. It is one register wide,
 * where `vec` is always eight doubles, because a network needs up to 16 rows in registers at once.
 * The networks are Batcher's (1968). "Bitonic" here means: some rotation rises, then falls.
 */
#ifndef ISOLINE_MEDIAN_NETWORK_H
#define ISOLINE_MEDIAN_NETWORK_H

#include <stddef.h>

#include "simd/vec.h"

#if defined(__GNUC__)
#define UNROLLED static inline __attribute__((always_inline))
#define UNALIASED __restrict
#elif defined(_MSC_VER)
#define UNROLLED static __forceinline
#define UNALIASED __restrict
#else
#define UNROLLED static inline
#define UNALIASED restrict
#endif

#if defined(ISOLINE_AVX512)
enum { LANES = 8 };
typedef vec row;
#define lower vmin
#define upper vmax
#elif defined(ISOLINE_AVX2)
enum { LANES = 4 };
typedef __m256d row;
#define lower _mm256_min_pd
#define upper _mm256_max_pd
#elif defined(ISOLINE_SSE2)
enum { LANES = 2 };
typedef pair row;
#define lower _mm_min_pd
#define upper _mm_max_pd
#elif defined(ISOLINE_NEON)
enum { LANES = 2 };
typedef pair row;
#define lower vminq_f64
#define upper vmaxq_f64
#else
enum { LANES = 2 };
typedef struct {
    double v[LANES];
} row;
UNROLLED row lower(row a, row b) {
    for (int i = 0; i < LANES; i++) a.v[i] = a.v[i] < b.v[i] ? a.v[i] : b.v[i];
    return a;
}
UNROLLED row upper(row a, row b) {
    for (int i = 0; i < LANES; i++) a.v[i] = a.v[i] > b.v[i] ? a.v[i] : b.v[i];
    return a;
}
#endif

typedef union {
    row whole;
    double lane[LANES];
} lanes;

UNROLLED row row_of(double value) {
    lanes r;
    for (int i = 0; i < LANES; i++) r.lane[i] = value;
    return r.whole;
}

/* Eight samples of each lane to eight rows, and back. The lanes begin `stride` samples apart. */
UNROLLED void read_rows(const double *x, ptrdiff_t stride, row *rows) {
#if defined(ISOLINE_AVX512)
    for (int i = 0; i < 8; i++) rows[i] = vload_f64(x + i * stride);
    vtranspose(rows);
#else
    for (int j = 0; j < 8; j++) {
        lanes r;
        for (int i = 0; i < LANES; i++) r.lane[i] = x[i * stride + j];
        rows[j] = r.whole;
    }
#endif
}

UNROLLED void write_rows(row *rows, double *out, ptrdiff_t stride) {
#if defined(ISOLINE_AVX512)
    vtranspose(rows);
    for (int i = 0; i < 8; i++) vstore_f64(out + i * stride, rows[i]);
#else
    for (int j = 0; j < 8; j++) {
        lanes r = {rows[j]};
        for (int i = 0; i < LANES; i++) out[i * stride + j] = r.lane[i];
    }
#endif
}

UNROLLED void order(row *a, row *b) {
    row least = lower(*a, *b);
    *b = upper(*a, *b);
    *a = least;
}

UNROLLED row clamp(row a, row least, row most) { return lower(upper(a, least), most); }

UNROLLED void stage(row *r, int count, int gap) {
    for (int i = 0; i < count; i++)
        if (gap < count && !(i & gap)) order(r + i, r + i + gap);
}

/* Sort a bitonic sequence of 2, 4, 8 or 16 rows. */
UNROLLED void sort_few(row *r, int count) {
    stage(r, count, 8);
    stage(r, count, 4);
    stage(r, count, 2);
    stage(r, count, 1);
}

UNROLLED void sort_eight_apart(row *first, ptrdiff_t step) {
    row r[8];
    for (int k = 0; k < 8; k++) r[k] = first[k * step];
    sort_few(r, 8);
    for (int k = 0; k < 8; k++) first[k * step] = r[k];
}

/* Finish sorting `count` rows that are in order but for bitonic runs of `run` rows, a power of 8. */
static void sort_runs(row *rows, ptrdiff_t count, ptrdiff_t run) {
    for (row *first = rows; first < rows + count; first += run) {
        if (run == 8) {
            sort_eight_apart(first, 1);
        } else {
            for (ptrdiff_t i = 0; i < run / 8; i++) sort_eight_apart(first + i, run / 8);
            sort_runs(first, run, run / 8);
        }
    }
}

/* Sorted `added`, reversed and clamped between the halves of sorted `candidates`, is bitonic, and
 * holds exactly the middle third of them all. `out` may be either: each pass writes where it read. */
UNROLLED void middle_by(const row *candidates, const row *added, ptrdiff_t count, row *out, int radix) {
    ptrdiff_t step = count / radix;
    for (ptrdiff_t i = 0; i < step; i++) {
        row r[16], *first = out + (out == added ? step - 1 - i : i);
        for (int k = 0; k < radix; k++) {
            ptrdiff_t at = i + k * step;
            r[k] = clamp(added[count - 1 - at], candidates[at], candidates[count + at]);
        }
        sort_few(r, radix);
        for (int k = 0; k < radix; k++) first[k * step] = r[k];
    }
    if (step > 1) sort_runs(out, count, step);
}

/* Sorted `a`, then sorted `b` reversed, is bitonic. `out` may be `a`. */
UNROLLED void merge_by(const row *a, const row *b, ptrdiff_t count, row *out, int radix) {
    ptrdiff_t step = count / radix;
    for (ptrdiff_t i = 0; i < step; i++) {
        row r[16];
        for (int k = 0; k < radix / 2; k++) {
            r[k] = a[i + k * step];
            r[radix / 2 + k] = b[count / 2 - 1 - i - k * step];
        }
        sort_few(r, radix);
        for (int k = 0; k < radix; k++) out[i + k * step] = r[k];
    }
    if (step > 1) sort_runs(out, count, step);
}

/* The first pass takes 8, 16 or 4 rows at once, so as to leave runs of a power of 8. */
#define POWERS_OF_8 0x1249249249249249LL
#define BY_RADIX(network, a, b, count, out)                         \
    if (count == 8) network(a, b, 8, out, 8);                       \
    else if (count == 16) network(a, b, 16, out, 16);               \
    else if (count == 32) network(a, b, 32, out, 4);                \
    else if (count & POWERS_OF_8) network(a, b, count, out, 8);     \
    else if (count / 2 & POWERS_OF_8) network(a, b, count, out, 16); \
    else network(a, b, count, out, 4)

static void middle(const row *candidates, const row *added, ptrdiff_t count, row *out) {
    BY_RADIX(middle_by, candidates, added, count, out);
}

static void merge(const row *a, const row *b, ptrdiff_t count, row *out) {
    BY_RADIX(merge_by, a, b, count, out);
}

UNROLLED void sort_four(row *r) {
    stage(r, 4, 1);
    stage(r, 4, 2);
    order(r + 1, r + 2);
}

/* The recursion of median.pyx for four slots. */
UNROLLED void four_medians(const row *candidates, const row *old, const row *fresh, row *medians) {
    row two[2], added[4] = {old[2], old[3], fresh[0], fresh[1]};
    stage(added, 4, 1);
    for (int i = 0; i < 4; i += 2) {
        middle_by(candidates, added + i, 2, two, 2);
        medians[i] = clamp(old[i + 1], two[0], two[1]);
        medians[i + 1] = clamp(fresh[i], two[0], two[1]);
    }
}

/* The same for eight slots, which take their fresh samples from `x`. `out` may be NULL. */
static void eight_slots(const double *x, ptrdiff_t x_stride, const row *UNALIASED candidates,
                        row *UNALIASED old, row *UNALIASED sorted, double *out, ptrdiff_t out_stride) {
    row fresh[8], r[8];
    read_rows(x, x_stride, fresh);
    for (int i = 0; i < 8; i++) r[i] = fresh[i];
    sort_four(r);
    if (out) {
        row four[4], medians[8], added[4] = {old[4], old[5], old[6], old[7]};
        sort_four(added);
        middle_by(candidates, added, 4, four, 4);
        four_medians(four, old, fresh, medians);
        middle_by(candidates, r, 4, four, 4);
        four_medians(four, old + 4, fresh + 4, medians + 4);
        write_rows(medians, out, out_stride);
    }
    sort_four(r + 4);
    stage(r, 8, 4); /* an odd-even merge */
    stage(r + 2, 4, 2);
    stage(r + 1, 6, 1);
    for (int i = 0; i < 8; i++) {
        old[i] = fresh[i];
        sorted[i] = r[i];
    }
}

#endif
