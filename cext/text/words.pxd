# Eight characters at a time, in a 64-bit word whose lowest byte is the first of them.

from libc.stdint cimport uint8_t, uint64_t

ctypedef const uint8_t* Text

cdef extern from * nogil:
    """
    #include <stdint.h>
    #include <string.h>
    #ifdef _MSC_VER
    #include <intrin.h>
    static inline int low_zeros(uint64_t x) { unsigned long i; _BitScanForward64(&i, x); return (int) i; }
    static inline int high_zeros(uint64_t x) {
        unsigned long i;
        _BitScanReverse64(&i, x);
        return 63 - (int) i;
    }
    #define high_product __umulh
    #else
    #define low_zeros __builtin_ctzll
    #define high_zeros __builtin_clzll
    static inline uint64_t high_product(uint64_t a, uint64_t b) {
    #ifdef __SIZEOF_INT128__
        return (uint64_t) ((unsigned __int128) a * b >> 64);
    #else
        uint64_t a0 = (uint32_t) a, b0 = (uint32_t) b, middle = (a >> 32) * b0 + (a0 * b0 >> 32);
        return (a >> 32) * (b >> 32) + (middle >> 32) + ((a0 * (b >> 32) + (uint32_t) middle) >> 32);
    #endif
    }
    #endif
    #if PY_LITTLE_ENDIAN
    #define first_lowest(x) (x)
    #else
    #define first_lowest __builtin_bswap64
    #endif
    static inline uint64_t load_word(const uint8_t* p) {
        uint64_t x;
        memcpy(&x, p, 8);
        return first_lowest(x);
    }
    static inline void store_word(uint8_t* p, uint64_t x) { x = first_lowest(x); memcpy(p, &x, 8); }
    #define EACH_BYTE UINT64_C(0x0101010101010101)
    """
    int low_zeros(uint64_t x)  # of a word that is not 0
    int high_zeros(uint64_t x)
    uint64_t high_product(uint64_t a, uint64_t b)  # the upper half of the 128 bits
    uint64_t load_word(Text p)
    void store_word(uint8_t* p, uint64_t x)
    const uint64_t EACH_BYTE


cdef inline uint8_t behind(Text p, int count) noexcept nogil:
    return (p - count)[0]


cdef inline bint is_digit(uint8_t c) noexcept nogil:
    return <uint8_t>(c - 48) < 10


cdef inline uint8_t lower(uint8_t c) noexcept nogil:
    return c + 32 if <uint8_t>(c - 65) < 26 else c


cdef inline uint64_t number_of(uint64_t digits) noexcept nogil:
    """The number that eight digits spell, each a byte from 0 to 9. Neighbours are joined three times."""
    digits = (digits * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FFULL
    digits = (digits * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFFULL
    return digits * (10000ULL << 32 | 1) >> 32
