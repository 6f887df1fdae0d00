/* `pack`: as many floats as one register holds, with C's arithmetic operators. pack.pxd says what each
 * operation does. GCC and Clang give their vector types those operators; for any other compiler a pack is
 * one float.
 */
#ifndef ISOLINE_PACK_H
#define ISOLINE_PACK_H

#include <math.h>

#if defined(__GNUC__) && defined(__SSE2__) && !defined(ISOLINE_ISO_C)
#include "simd/pack_x86.h"
#elif defined(__GNUC__) && defined(__aarch64__) && !defined(ISOLINE_ISO_C)
#include "simd/pack_neon.h"
#else
#include "simd/pack_iso.h"
#endif

#endif
