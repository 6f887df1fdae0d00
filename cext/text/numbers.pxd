# Reading a decimal number. The text ends in a line feed, just before `end`, which stops every scan.

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from text.powers cimport WHOLE_TENS, nearest
from text.words cimport EACH_BYTE, Text, is_digit, load_word, low_zeros, number_of

cdef enum:
    HELD_DIGITS = 19  # by 64 bits


cdef inline Text add_digits(Text p, uint64_t* number) noexcept nogil:
    """Append the digits at `p` to a number, which may overflow, and return where they end."""
    while is_digit(p[0]):
        number[0] = number[0] * 10 + <uint64_t>(p[0] - 48)
        p += 1
    return p


cdef inline Text add_decimals(Text p, Text end, uint64_t* number) noexcept nogil:
    """The same with no branch on their count, which dropped zeros make unpredictable."""
    cdef uint64_t word, others
    cdef int count
    while end - p >= 8:
        word = load_word(p) ^ 48 * EACH_BYTE
        others = (word | (word + 118 * EACH_BYTE)) & 128 * EACH_BYTE  # bytes over 9
        if others:
            count = low_zeros(others) >> 3
            number[0] = number[0] * WHOLE_TENS[count] + number_of(word << 8 << (56 - 8 * count))
            return p + count
        number[0] = number[0] * 100000000 + number_of(word)
        p += 8
    return add_digits(p, number)


cdef inline double nearest_to_many(Text p, Text stop, int64_t power) noexcept nogil:
    """For more digits than a word holds. Those that are cut off must make no difference."""
    cdef uint64_t number = 0
    cdef bint cut = False
    while p < stop:
        if is_digit(p[0]):
            if number < WHOLE_TENS[HELD_DIGITS - 1]:
                number = number * 10 + <uint64_t>(p[0] - 48)
            else:
                cut |= p[0] != c"0"
                power += 1
        p += 1
    cdef double value = nearest(number, power)
    return NAN if cut and value != nearest(number + 1, power) else value


cdef inline Text read_number(Text p, Text end, uint8_t mark, double* value) noexcept nogil:
    """Read a number whose decimal mark is a point or `mark`. Returns its end, or NULL if in any doubt."""
    cdef uint64_t number = 0, exponent = 0, negative = p[0] == c"-", bits
    cdef int64_t power = 0
    cdef Text first = p + (negative | (p[0] == c"+")), stop, after
    cdef double size
    p = add_digits(first, &number)
    cdef Py_ssize_t count = p - first
    if p[0] == mark or p[0] == c".":
        after = p + 1
        p = add_decimals(after, end, &number)
        power = after - p
        count -= power
    if count == 0:
        return NULL
    stop = p
    if p[0] | 32 == c"e":
        after = p + 1 + (p[1] == c"-" or p[1] == c"+")
        p = add_digits(after, &exponent)
        if not 0 < p - after < 9:
            return NULL
        power += -<int64_t>exponent if stop[1] == c"-" else <int64_t>exponent
    size = nearest(number, power) if count <= HELD_DIGITS else nearest_to_many(first, stop, power)
    if size != size:
        return NULL
    memcpy(&bits, &size, 8)
    bits |= negative << 63  # a branch on the sign of an ECG would often be mistaken
    memcpy(value, &bits, 8)
    return p
