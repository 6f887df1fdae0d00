/* Which back end this compilation takes: exactly one of the five names below is defined.
 *
 * The portable path gets the 128-bit vectors that every x86-64 and 64-bit ARM processor has, unless the
 * build defines ISOLINE_ISO_C itself.
 */
#ifndef ISOLINE_TARGET_H
#define ISOLINE_TARGET_H

#if defined(ISOLINE_ISO_C)
#elif defined(__AVX512F__)
#define ISOLINE_AVX512
#elif defined(__AVX2__)
#define ISOLINE_AVX2
#elif defined(__aarch64__) && defined(__ARM_NEON) || defined(_M_ARM64)
#define ISOLINE_NEON
#elif defined(__SSE2__) || defined(_M_X64)
#define ISOLINE_SSE2
#else
#define ISOLINE_ISO_C
#endif

#endif
