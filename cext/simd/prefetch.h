/* A hint that the cache line at an address will be used soon. Any address is safe. */
#ifndef ISOLINE_PREFETCH_H
#define ISOLINE_PREFETCH_H

#include <stdint.h>

static inline void prefetch(uintptr_t address) {
#if defined(__GNUC__)
    __builtin_prefetch((const void *)address, 0, 2);
    __asm__ volatile(""); /* or GCC drops a function that does nothing but prefetch */
#else
    (void)address;
#endif
}

#endif
