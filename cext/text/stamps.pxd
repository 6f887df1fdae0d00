# Reading a cell that holds a clock time, or a date and time. Each function gives NaN if in any doubt.
#
# The cell lies from `p` up to `stop`, where there is a character that is no digit.

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint64_t

from text.numbers cimport HELD_DIGITS, add_digits
from text.powers cimport WHOLE_TENS, nearest
from text.words cimport Text, behind, is_digit, lower


cdef inline bint is_mark(Text p, Text stop) noexcept nogil:
    """Whether decimals start here."""
    return p < stop and (p[0] == c"." or p[0] == c",") and is_digit(p[1])


cdef inline bint is_colon(Text p, Text stop) noexcept nogil:
    """Whether another field starts here."""
    return p < stop and p[0] == c":" and is_digit(p[1])


cdef inline Text digits_before(Text start, Text p) noexcept nogil:
    while p > start and is_digit(behind(p, 1)):
        p -= 1
    return p


cdef inline double days_before(Text start, Text p) noexcept nogil:
    """The 2 of "2 days, " if that ends at `p`, and otherwise 0."""
    cdef uint64_t days = 0
    if p - start < 6 or behind(p, 1) != c" ":
        return 0
    p -= 1 + (behind(p, 2) == c"," or behind(p, 2) == c".")
    p -= lower(behind(p, 1)) == c"s"
    if p - start < 5 or not (
        behind(p, 4) == c" "
        and lower(behind(p, 3)) == c"d" and lower(behind(p, 2)) == c"a" and lower(behind(p, 1)) == c"y"
    ):
        return 0
    start = digits_before(start, p - 4)
    return <double>days if add_digits(start, &days) - start <= 5 else NAN


cdef inline double clock_seconds(Text start, Text stop) noexcept nogil:
    """The seconds of the first [hours:]minutes:seconds in the cell."""
    cdef uint64_t hours = 0, minutes = 0, seconds = 0, milliseconds = 0
    cdef Text colon = start, p, field
    cdef Py_ssize_t decimals = 0
    while colon < stop and colon[0] != c":":
        colon += 1
    field = digits_before(start, colon)
    if not (is_colon(colon, stop) and 0 < colon - field <= 6):
        return NAN
    cdef double days = days_before(start, field)
    add_digits(field, &minutes)
    field = colon + 1
    p = add_digits(field, &seconds)
    if p - field <= 6 and is_colon(p, stop):
        hours, minutes, seconds, field = minutes, seconds, 0, p + 1
        p = add_digits(field, &seconds)
    if p - field > 2:
        return NAN
    if is_mark(p, stop):
        field = p + 1
        p = add_digits(field, &seconds)
        decimals = p - field
        if decimals > HELD_DIGITS - 2:
            return NAN
    if is_colon(p, stop):
        field = p + 1
        p = add_digits(field, &milliseconds)
        if p - field != 3:
            return NAN
    p += p < stop and p[0] == c" "
    if stop - p >= 2 and lower(p[1]) == c"m" and (lower(p[0]) == c"a" or lower(p[0]) == c"p"):
        hours = hours % 12 + 12 * (lower(p[0]) == c"p")
    cdef double whole = days * 86400 + <double><int64_t>(hours * 3600 + minutes * 60)
    return whole + nearest(seconds, -decimals) + <double><int64_t>milliseconds / 1000


cdef inline int two_digits(Text p) noexcept nogil:
    """Their value, or one that is too large for any field."""
    return (p[0] - 48) * 10 + p[1] - 48 if is_digit(p[0]) and is_digit(p[1]) else 10000


cdef inline int days_in(int year, int month) noexcept nogil:
    if month == 2:
        return 28 + (year % 4 == 0 and (year % 100 != 0 or year % 400 == 0))
    return 30 + (month + month // 8) % 2


cdef inline int64_t day_number(int year, int month, int day) noexcept nogil:
    """As Python counts, from 1 on 1 January of the year 1. From March on, five months have 153 days."""
    if month < 3:
        year, month = year - 1, month + 12
    return 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day - 306


cdef inline double date_seconds(Text p, Text stop, int64_t epoch) noexcept nogil:
    """The seconds to 2024-05-01T10:00:00[.004][Z or +01:00] from `epoch`, which is in µs from day 0, UTC."""
    if stop - p < 19 or not (
        (p[4] == c"-" or p[4] == c"/") and p[7] == p[4] and (p[10] == c"T" or p[10] == c" ")
        and p[13] == c":" and p[16] == c":"
    ):
        return NAN
    cdef int year = 100 * two_digits(p) + two_digits(p + 2)
    cdef int month = two_digits(p + 5), day = two_digits(p + 8)
    cdef int hour = two_digits(p + 11), minute = two_digits(p + 14), second = two_digits(p + 17)
    cdef int ahead_hours = 0, ahead_minutes = 0, sign = 1, places = 0
    cdef int64_t micro = 0
    if not (0 < year < 10000 and 0 < month <= 12 and 0 < day <= days_in(year, month)):
        return NAN
    p += 19
    if is_mark(p, stop):
        p += 1
        while is_digit(p[0]):
            if places < 6:
                micro, places = 10 * micro + (p[0] - 48), places + 1
            p += 1
        micro *= <int64_t>WHOLE_TENS[6 - places]
    p += p < stop and p[0] == c" "
    if stop - p >= 3 and (p[0] == c"+" or p[0] == c"-"):
        sign, ahead_hours = 1 if p[0] == c"+" else -1, two_digits(p + 1)
        p += 3
        if stop - p >= 2 and stop - p == 2 + (p[0] == c":"):
            ahead_minutes, p = two_digits(stop - 2), stop
    elif p < stop and p[0] == c"Z":
        p += 1
    if p != stop or max(hour, ahead_hours) > 23 or max(minute, second, ahead_minutes) > 59:
        return NAN
    minute += 60 * hour - sign * (60 * ahead_hours + ahead_minutes)
    micro += ((day_number(year, month, day) * 1440 + minute) * 60 + second) * 1000000
    return <double>(micro - epoch) / 1e6
