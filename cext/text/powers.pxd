# Powers of ten, and the float64 that is nearest to a decimal number.
#
# Short numbers take one exact division (Clinger, "How to read floating point numbers accurately", 1990), and
# long ones a product with 128 bits of the power (Lemire, "Number parsing at a gigabyte per second", 2021).

from libc.math cimport NAN
from libc.stdint cimport UINT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

from text.words cimport high_product, high_zeros

cdef extern from * nogil:
    """
    enum { MOST_POWER = 330 };
    typedef struct { uint64_t high, low; int exponent; } Wide;
    static Wide WIDE_TENS[2 * MOST_POWER + 1];
    static double TENS[23];
    static uint64_t WHOLE_TENS[20];
    """
    enum:
        MOST_POWER

    ctypedef struct Wide:  # (high + low / 2**64) * 2**exponent, rounded down
        uint64_t high
        uint64_t low
        int exponent

    # Constant once the module is loaded.
    Wide WIDE_TENS[]  # from 10**-MOST_POWER on, each with its top bit set
    double TENS[]  # all that a float64 holds exactly
    uint64_t WHOLE_TENS[]


cdef inline int fill_powers() except -1:
    cdef object power = 1, bits, size
    cdef int k
    for k in range(MOST_POWER + 1):
        size = power.bit_length()
        bits = (<object>1 << size + 127) // power
        if k:
            WIDE_TENS[MOST_POWER - k] = Wide(bits >> 64, bits & UINT64_MAX, -size - 63)
        bits = power << 128 >> size
        WIDE_TENS[MOST_POWER + k] = Wide(bits >> 64, bits & UINT64_MAX, size - 64)
        if k < 23:
            TENS[k] = power
        if k < 20:
            WHOLE_TENS[k] = power
        power *= 10
    return 0


cdef inline Wide times_power(uint64_t number, int power) noexcept nogil:
    """number * 10**power, short by less than 2 in `low`. One of the two top bits is set."""
    cdef const Wide* ten = &WIDE_TENS[MOST_POWER + power]
    cdef int spare = high_zeros(number)
    cdef Wide product
    number <<= spare
    cdef uint64_t carried = high_product(number, ten.low)
    product.low = number * ten.high + carried
    product.high = high_product(number, ten.high) + (product.low < carried)
    product.exponent = ten.exponent + 64 - spare
    return product


cdef inline double nearest_by_product(uint64_t number, int64_t power) noexcept nogil:
    if number == 0 or power == 0:
        return <double>number
    if not -MOST_POWER <= power <= MOST_POWER:
        return NAN
    cdef Wide product = times_power(number, <int>power)
    cdef int dropped = 10 + <int>(product.high >> 63), exponent = product.exponent + dropped + 1075
    cdef uint64_t half = 1ULL << (dropped - 1), rest = product.high & (2 * half - 1)
    if (rest == half and product.low == 0) or (rest == half - 1 and product.low >= UINT64_MAX - 1):
        return NAN
    if not 0 < exponent < 2046:
        return NAN
    # The leading bit of the 53 adds one to the exponent, and so does a carry out of them.
    cdef uint64_t bits = (<uint64_t>(exponent - 1) << 52) + (product.high >> dropped) + (rest >= half)
    cdef double value
    memcpy(&value, &bits, 8)
    return value


cdef inline double nearest(uint64_t number, int64_t power) noexcept nogil:
    """number * 10**power, correctly rounded. NaN if that is nearly a tie, or at an end of the range."""
    if number >> 53 == 0 and -22 <= power <= 0:
        return <double><int64_t>number / TENS[-power]
    return nearest_by_product(number, power)
