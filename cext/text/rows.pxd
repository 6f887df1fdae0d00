# Reading a line of a table. Whatever is in doubt is left to formats/text/careful.py, which has the rules.

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint64_t

from constants.text cimport CLOCKS, DATES, LONGEST_CLOCK, SPARE, SPARSE, WORDS
from text.numbers cimport read_number
from text.stamps cimport clock_seconds, date_seconds
from text.words cimport Text, behind, is_digit, lower

cdef enum:
    LONGEST_BRACKET = 40


cdef struct Dialect:
    Text end  # of the text, just after a line feed
    uint8_t separator  # a space stands for any run of spaces and tabs
    uint8_t other  # the tab in that case, and otherwise the separator again
    uint8_t mark  # the decimal mark beside the point, outside quotes
    Py_ssize_t columns
    Py_ssize_t least  # cells that a line must have
    Py_ssize_t most  # and may have; `kinds` has as many
    const uint8_t* kinds
    const int64_t* epochs
    const uint64_t* missing  # the spellings of a missing value, in lower case and padded with zeros
    Py_ssize_t spellings
    uint8_t* worded  # set for each sparse column in which a word is met


cdef struct Cell:
    Text start  # without quotes and padding
    Text stop
    Text after  # the separator or the line feed
    bint quoted
    bint plain  # with no apostrophe inside


cdef inline bint ends_cell(const Dialect* d, uint8_t c) noexcept nogil:
    return c == d.separator or c == c"\n" or c == d.other


cdef inline bint is_padding(uint8_t c) noexcept nogil:
    return c == c" " or c == c"\t" or c == c"'"


cdef inline Text past_spaces(const Dialect* d, Text p) noexcept nogil:
    while p[0] == c" " or (p[0] == c"\t" and d.separator == c" "):
        p += 1
    return p


cdef inline bint may_be_comment(Text p) noexcept nogil:
    while p[0] != c"\n" and (p[0] <= c" " or p[0] == c'"'):
        p += 1
    if p[0] == c"#":
        return not (p[1] == c"N" and (p[2] == c"V" or (p[2] == c"/" and p[3] == c"A")))
    return p[0] == c"%" or (p[0] == c"/" and p[1] == c"/")


cdef inline bint find_cell(const Dialect* d, Text p, Cell* cell) noexcept nogil:
    """Find the bounds of the cell at `p`, unless its quotes or brackets are irregular."""
    cdef bint spaced = d.separator == c" "
    cdef bint bracketed = spaced and p[p[0] == c"'"] == c"["
    cdef Text start = p, stop
    cdef Py_ssize_t apostrophes = 0
    cell.quoted = p[0] == c'"'
    if cell.quoted:
        start = p = p + 1
        while p[0] != c'"' or p[1] == c'"':
            if p[0] == c"\n" or (spaced and p[0] == c"["):
                return False
            apostrophes += p[0] == c"'"
            p += 1 + (p[0] == c'"')
        stop = p
        p += 1
        while not spaced and p[0] == c" ":
            p += 1
    elif bracketed:
        start = p = p + (p[0] == c"'")
        while p[0] != c"]":
            if p[0] == c"\n" or p[0] == c'"' or p[0] == c"'" or p - start > LONGEST_BRACKET:
                return False
            p += 1
        stop = p + 1
        p = stop + (stop[0] == c"'")
    else:
        while not ends_cell(d, p[0]):
            # A quote opens nothing here, unless only apostrophes, which count for nothing, come before it.
            if (p[0] == c'"' and is_padding(start[0])) or (spaced and p[0] == c"["):
                return False
            apostrophes += p[0] == c"'"
            p += 1
        stop = p
    if not ends_cell(d, p[0]) or stop - start == apostrophes > 0:
        return False
    while start < stop and is_padding(start[0]):
        apostrophes -= start[0] == c"'"
        start += 1
    while start < stop and is_padding(behind(stop, 1)):
        apostrophes -= behind(stop, 1) == c"'"
        stop -= 1
    cell.start, cell.stop, cell.after, cell.plain = start, stop, p, apostrophes == 0
    return True


cdef inline bint is_missing(const Dialect* d, const Cell* cell) noexcept nogil:
    cdef uint64_t word = 0
    cdef Py_ssize_t i
    if cell.stop - cell.start > 8:
        return False
    for i in range(cell.stop - cell.start):
        word |= <uint64_t>lower(cell.start[i]) << 8 * i
    for i in range(d.spellings):
        if word == d.missing[i]:
            return True
    return False


cdef inline bint is_word(const Cell* cell) noexcept nogil:
    """Whether a cell that `is_missing` has turned down is sure to be neither a number nor missing."""
    cdef uint8_t last = behind(cell.stop, 1)  # which might otherwise be a rare kind of space
    return c"a" <= lower(cell.start[0]) <= c"z" and last > c" " and last != 0x85


cdef inline Text read_cell(const Dialect* d, Text p, Py_ssize_t column, double* value) noexcept nogil:
    """Read a cell of any kind. Returns the place of what ends it, or NULL if in any doubt."""
    cdef uint8_t kind = d.kinds[column]
    cdef Cell cell
    value[0] = NAN
    if not find_cell(d, p, &cell):
        return NULL
    if kind == WORDS or cell.start == cell.stop:
        return cell.after
    if not cell.plain:
        return NULL
    if kind == CLOCKS:
        if cell.after - p <= LONGEST_CLOCK:
            value[0] = clock_seconds(cell.start, cell.stop)
    elif kind == DATES:
        value[0] = date_seconds(cell.start, cell.stop, d.epochs[column])
    elif kind != SPARE:
        if read_number(cell.start, d.end, c"," if cell.quoted else d.mark, value) != cell.stop:
            value[0] = NAN
    if value[0] == value[0] or is_missing(d, &cell):
        return cell.after
    if kind == SPARSE and is_word(&cell):
        d.worded[column] = True
        return cell.after
    return NULL


cdef inline Text read_row(const Dialect* d, Text line, double* values, Py_ssize_t step) noexcept nogil:
    """Read a value for each column, `step` apart. Returns the line feed's place, or NULL if in any doubt."""
    cdef Py_ssize_t column = 0
    cdef Text p = line, after
    cdef double unused
    if not (is_digit(p[0]) | (p[0] == c"-")):
        if may_be_comment(p):
            return NULL
        while is_padding(p[0]) and not (p[0] == c"\t" == d.separator):
            p += 1
        if p[0] == c"\n":  # a blank line is no row of missing values
            return NULL
        p = line
    while True:
        if p[0] <= c" ":
            p = past_spaces(d, p)
            if p[0] == c"\n" and d.separator == c" ":
                break
        if column == d.most:
            return NULL
        # Nearly every cell is a bare number, whose end need not be looked for first.
        after = read_number(p, d.end, d.mark, values + column * step) if d.kinds[column] <= SPARSE else NULL
        if after == NULL or not ends_cell(d, after[0]):
            after = read_cell(d, p, column, values + column * step if column < d.columns else &unused)
            if after == NULL:
                return NULL
        p = after
        column += 1
        if p[0] == c"\n":
            break
        p += 1
    if column < d.least:
        return NULL
    for column in range(column, d.columns):
        values[column * step] = NAN
    return p
