/* `pack`: as many floats as one register holds, with C's arithmetic operators. pack.pxd says what each
 * operation does. GCC and Clang give their vector types those operators; for any other compiler, such as
 * MSVC, a pack is one float.
 */
#ifndef ISOLINE_PACK_H
#define ISOLINE_PACK_H

#include <math.h>

#include "simd/target.h"

#if defined(ISOLINE_ISO_C) || !(defined(__GNUC__) || defined(__clang__))
#include "simd/pack_iso.h"
#elif defined(ISOLINE_NEON)
#include "simd/pack_neon.h"
#else
#include "simd/pack_x86.h"
#endif

#endif
