/* `vec`: eight doubles, as one AVX-512 register, two of AVX2, four of SSE2 or NEON, or a struct of ISO C.
 *
 * Every path has eight lanes, so a kernel is written once. vec.pxd says what each operation does.
 */
#ifndef ISOLINE_SIMD_H
#define ISOLINE_SIMD_H

#include <math.h>

#include "simd/target.h"

#if defined(ISOLINE_AVX512)
#include "simd/avx512.h"
#elif defined(ISOLINE_AVX2)
#include "simd/avx2.h"
#elif defined(ISOLINE_SSE2)
#include "simd/sse2.h"
#include "simd/pairs.h"
#elif defined(ISOLINE_NEON)
#include "simd/neon.h"
#include "simd/pairs.h"
#else
#include "simd/iso_c.h"
#endif

static inline int vkeep(double *out, vec a, unsigned bits) {
#if defined(ISOLINE_AVX512)
    vstore_f64(out, _mm512_maskz_compress_pd((__mmask8)bits, a));
    return _mm_popcnt_u32(bits);
#else
    double lanes[8];
    int count = 0;
    vstore_f64(lanes, a);
    for (int i = 0; i < 8; i++) {
        out[count] = lanes[i];
        count += bits >> i & 1;
    }
    return count;
#endif
}

#endif
