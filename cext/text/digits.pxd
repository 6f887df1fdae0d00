# Writing a finite number. Each function returns where it ends, and may use `CELL_BYTES` from `out` on.

from cpython.conversion cimport PyOS_double_to_string
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, llrint, signbit
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset, strlen

from text.powers cimport TENS, WHOLE_TENS, Wide, nearest, times_power
from text.words cimport EACH_BYTE, high_zeros, low_zeros, store_word

cdef extern from "Python.h":
    const int Py_DTSF_ADD_DOT_0

cdef extern from * nogil:
    "static uint32_t FOURS[10000];"
    uint32_t FOURS[]  # the four digits of each number, as bytes from 0 to 9; constant once loaded

cdef enum:
    EIGHT = 100000000  # the numbers of up to eight digits


cdef inline void fill_digits() noexcept nogil:
    cdef uint32_t n
    for n in range(10000):
        FOURS[n] = n // 1000 | n // 100 % 10 << 8 | n // 10 % 10 << 16 | n % 10 << 24


cdef inline uint64_t digits_of(uint64_t number) noexcept nogil:
    cdef uint32_t upper = <uint32_t>number // 10000U
    return FOURS[upper] | <uint64_t>FOURS[<uint32_t>number - upper * 10000U] << 32


cdef inline uint8_t* write_eight(uint8_t* out, uint64_t number) noexcept nogil:
    store_word(out, digits_of(number) + 48 * EACH_BYTE)
    return out + 8


cdef inline uint8_t* write_leading(uint8_t* out, uint64_t number) noexcept nogil:
    """Up to eight digits, with no zeros before them."""
    if number < 10:
        out[0] = <uint8_t>(48 + number)
        return out + 1
    cdef uint64_t digits = digits_of(number)
    cdef int zeros = low_zeros(digits) >> 3
    store_word(out, (digits + 48 * EACH_BYTE) >> 8 * zeros)
    return out + 8 - zeros


cdef inline uint8_t* write_trailing(uint8_t* out, uint64_t number) noexcept nogil:
    """Eight digits that are not all 0, less the zeros at their end."""
    cdef uint64_t digits = digits_of(number)
    store_word(out, digits + 48 * EACH_BYTE)
    return out + 8 - (high_zeros(digits) >> 3)


cdef inline uint8_t* write_decimals(uint8_t* out, uint64_t fraction, int64_t decimals) noexcept nogil:
    """The point and up to 16 decimals, less the zeros at their end; nothing if all are 0."""
    if fraction == 0:
        return out
    out[0] = c"."
    if decimals <= 8:
        return write_trailing(out + 1, fraction * WHOLE_TENS[8 - decimals])
    fraction *= WHOLE_TENS[16 - decimals]
    if fraction % EIGHT == 0:
        return write_trailing(out + 1, fraction // EIGHT)
    return write_trailing(write_eight(out + 1, fraction // EIGHT), fraction % EIGHT)


cdef inline uint8_t* write_fixed(uint8_t* out, double value, int64_t decimals) noexcept nogil:
    """Rounded to some decimals, with which it has at most `MOST_DIGITS` digits."""
    cdef uint64_t scaled = <uint64_t>llrint(fabs(value) * TENS[decimals])
    cdef uint64_t whole = <uint64_t><int64_t>fabs(value), fraction = scaled - whole * WHOLE_TENS[decimals]
    if fraction == WHOLE_TENS[decimals]:
        whole, fraction = whole + 1, 0
    out[0] = c"-"
    out += (value < 0) & (scaled != 0)
    if whole < EIGHT:
        out = write_leading(out, whole)
    else:
        out = write_eight(write_leading(out, whole // EIGHT), whole % EIGHT)
    return write_decimals(out, fraction, decimals)


cdef inline uint64_t fewest_digits(double size, int* power) noexcept nogil:
    """The 17 digits, ending in as many zeros as may be, that times 10**power give a size back. 0 if in doubt.

    If any number of up to 15 digits gives it back, the size rounded to 15 does. Likewise for 16, except at a
    power of two, where the neighbours are not equally far.
    """
    cdef uint64_t bits, whole, unit, digits
    cdef int64_t past_half
    cdef Wide product
    cdef int point, attempt
    cdef double again
    if not 1e-290 < size < 1e290:
        return 0
    memcpy(&bits, &size, 8)
    cdef int exponent = <int>(bits >> 52) - 1075
    cdef uint64_t mantissa = bits & ((1ULL << 52) - 1)
    power[0] = ((exponent + 52) * 78913 >> 18) - 17  # 78913 / 2**18 is log10(2)
    whole = WHOLE_TENS[17]
    while whole >= WHOLE_TENS[17]:
        power[0] += 1
        product = times_power(mantissa | 1ULL << 52, -power[0])
        point = -(product.exponent + exponent)
        whole = product.high >> point
    cdef uint64_t fraction = (product.high << (64 - point) | product.low >> point) >> 32
    for attempt in range(3):
        unit = 100 if attempt == 0 else 10 if attempt == 1 else 1
        past_half = <int64_t>(whole % unit << 32 | fraction) - <int64_t>(unit << 31)
        digits = whole // unit + (past_half > 0)
        again = nearest(digits, power[0] + 2 - attempt)
        if again == size:
            if -2 < past_half < 2:
                return 0
            if digits * unit == WHOLE_TENS[17]:
                power[0] += 1
                return WHOLE_TENS[16]
            return digits * unit
        if again != again or mantissa == 0:
            return 0
    return 0


cdef inline uint8_t* write_by_python(uint8_t* out, double value) except NULL with gil:
    cdef char* text = PyOS_double_to_string(value, c"r", 0, Py_DTSF_ADD_DOT_0, NULL)
    cdef size_t size = strlen(text)
    memcpy(out, text, size)
    PyMem_Free(text)
    return out + size


cdef inline uint8_t* write_shortest(uint8_t* out, double value) except NULL nogil:
    """As Python's `repr` does."""
    cdef uint8_t[17] spelt
    cdef int power = -16, count
    cdef uint64_t digits = fewest_digits(fabs(value), &power)
    if digits == 0 and value != 0:
        return write_by_python(out, value)
    out[0] = c"-"
    out += signbit(value) != 0
    power += 16  # that of the first digit
    if not -4 <= power < 16:
        out = write_decimals(write_leading(out, digits // WHOLE_TENS[16]), digits % WHOLE_TENS[16], 16)
        out[0], out[1], out[2] = c"e", c"-" if power < 0 else c"+", c"0"
        return write_leading(out + 2 + (-10 < power < 10), <uint64_t>(-power if power < 0 else power))
    spelt[0] = <uint8_t>(48 + digits // EIGHT // EIGHT)
    write_eight(write_eight(spelt + 1, digits // EIGHT % EIGHT), digits % EIGHT)
    if power < 0:
        memset(out, c"0", 5)
        out[1] = c"."
        memcpy(out + 1 - power, spelt, 17)
        count = 18 - power
    else:
        memcpy(out, spelt, 16)
        out[power + 1] = c"."
        memcpy(out + power + 2, spelt + power + 1, 16 - power)
        count = 18
    while out[count - 1] == c"0" and out[count - 2] != c".":
        count -= 1
    return out + count
