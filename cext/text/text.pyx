"""Between delimited text and numbers. It needs no vector code, so it is built once for all processors."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcpy

from constants.text cimport CELL_BYTES, EMPTY, MOST_DIGITS, ODD, ROW, SPARE
from samples.views cimport PACKED, READ, WRITTEN, View, view_of
from text.digits cimport fill_digits, write_fixed, write_shortest
from text.powers cimport TENS, fill_powers
from text.rows cimport Dialect, read_row
from text.words cimport Text, behind

cdef enum:
    RUN = 240  # bytes whose line feeds one byte can count, in whole vectors

fill_powers()
fill_digits()


cdef inline Py_ssize_t survey_run(Text p, Py_ssize_t n, uint8_t* controls, uint8_t* bits) noexcept nogil:
    cdef uint8_t feeds = 0, found = 0, seen = 0, c
    cdef Py_ssize_t i
    for i in range(n):
        c = p[i]
        feeds += c == c"\n"
        found |= (c < 32) & (<uint8_t>(c - 9) > 4) & (<uint8_t>(c - 26) > 1)
        seen |= c
    controls[0] |= found
    bits[0] |= seen
    return feeds


def survey(text):
    """The count of line feeds, whether there is a control character, and whether all is ASCII.

    White space, the escape character and DOS's end of file do not count as control characters.
    """
    cdef View view = view_of(text, 1, b"B", READ)
    cdef Py_ssize_t lines = 0, k, rest = view.n % RUN
    cdef uint8_t controls = 0, bits = 0
    with nogil:
        for k in range(view.n // RUN):
            lines += survey_run(<Text>view.data + k * RUN, RUN, &controls, &bits)
        lines += survey_run(<Text>view.data + view.n - rest, rest, &controls, &bits)
    return lines, controls != 0, bits < 128


def line_feeds(text, out):
    """Copy the text with a line feed for each CR CR LF, CR LF or lone CR, and return the new length."""
    cdef View source = view_of(text, 1, b"B", READ), target = view_of(out, 1, b"B", WRITTEN)
    cdef Text p = <Text>source.data, end = p + source.n, found
    cdef char* to = target.data
    if target.n < source.n:
        raise ValueError("the output is shorter than the text")
    with nogil:
        while p < end:
            found = <Text>memchr(p, c"\r", end - p)
            if found == NULL:
                found = end
            memcpy(to, p, found - p)
            to += found - p
            if found == end:
                break
            to[0] = c"\n"
            to += 1
            p = found + 1
            if p < end and p[0] == c"\n":
                p += 1
            elif end - p > 1 and p[0] == c"\r" and p[1] == c"\n":
                p += 2
    return to - target.data


def read_rows(text, uint8_t separator, kinds, Py_ssize_t least, epochs, missing, values, states, worded):
    """Read lines into numbers.

    Parameters
    ----------
    text
        Lines that each end in a line feed.
    separator
        Its code. A space stands for any run of spaces and tabs.
    kinds
        The kind of each cell that a line may have: one for each column, and then `SPARE`.
    least
        How many cells a line must have. Any others that it lacks are missing values.
    epochs
        For each column of dates, the moment that it counts from, in µs from day 0 of Python's calendar.
    missing
        The spellings of a missing value, in lower case, each as the little-endian number of its bytes.
    values
        Written: columns x lines, with NaN for missing values and words. Only rows have values.
    states
        Written: the state of each line.
    worded
        For each sparse column, set if it has a word, and otherwise left as it is.
    """
    cdef View source = view_of(text, 1, b"B", READ), table = view_of(values, 2, b"d", WRITTEN | PACKED)
    cdef View of_cells = view_of(kinds, 1, b"B", READ), of_lines = view_of(states, 1, b"B", WRITTEN)
    cdef View starts = view_of(epochs, 1, b"q", READ), words = view_of(worded, 1, b"?", WRITTEN)
    cdef View spellings = view_of(missing, 1, b"q", READ)
    cdef Py_ssize_t i, line = 0
    cdef Text p = <Text>source.data, after
    cdef Dialect d = Dialect(
        end=p + source.n,
        separator=separator,
        other=c"\t" if separator == c" " else separator,
        mark=c"." if separator == c"," else c",",
        columns=table.rows,
        least=least,
        most=of_cells.n,
        kinds=<Text>of_cells.data,
        epochs=<const int64_t*>starts.data,
        missing=<const uint64_t*>spellings.data,
        spellings=spellings.n,
        worded=<uint8_t*>words.data,
    )
    if not (starts.n == words.n == d.columns <= d.most and of_lines.n == table.n):
        raise ValueError("the arrays do not agree on the number of columns or lines")
    for i in range(d.most):
        if d.kinds[i] > SPARE or (d.kinds[i] == SPARE) != (i >= d.columns):
            raise ValueError("the kinds do not fit the columns")
    if source.n and behind(d.end, 1) != c"\n":
        raise ValueError("the text must end in a line feed")
    with nogil:
        while p < d.end and line < table.n:
            after = read_row(&d, p, <double*>table.data + line, table.n)
            if after == NULL:
                of_lines.data[line] = EMPTY if p[0] == c"\n" else ODD
                after = <Text>memchr(p, c"\n", d.end - p)
            else:
                of_lines.data[line] = ROW
            p = after + 1
            line += 1
    if p < d.end or line < table.n:
        raise ValueError("the text has another number of lines than the values")


cdef uint8_t* write_table(const View* table, int64_t* decimals, uint8_t* start) except NULL nogil:
    cdef Py_ssize_t row = 0, column, columns = table.rows, rows = table.n
    cdef const double* values = <const double*>table.data
    cdef uint8_t* out = start
    cdef int64_t places
    cdef double value
    while row < rows:
        for column in range(columns):
            value, places = values[column * rows + row], decimals[column]
            if 0 <= places <= MOST_DIGITS and fabs(value) < TENS[MOST_DIGITS - places]:
                out = write_fixed(out, value, places)
            elif fabs(value) < INFINITY:
                if places >= 0:
                    decimals[column], row, out = -1, 0, start
                    break
                out = write_shortest(out, value)
            out[0] = c","
            out += 1
        else:
            (out - 1)[0] = c"\n"
            row += 1
    return out


def write_rows(values, decimals, out):
    """Write CSV with a line for each row, and empty cells for what is not finite. Returns its length.

    Parameters
    ----------
    values
        Columns x rows.
    decimals
        How many each column is rounded to, or -1 for as many as give each value back. It is set to -1 for a
        column that would have more than `MOST_DIGITS` digits.
    out
        Written: room for `CELL_BYTES` for each value.
    """
    cdef View table = view_of(values, 2, b"d", READ | PACKED), places = view_of(decimals, 1, b"q", WRITTEN)
    cdef View target = view_of(out, 1, b"B", WRITTEN)
    cdef uint8_t* end
    if not 0 < places.n == table.rows or target.n // CELL_BYTES < table.rows * table.n:
        raise ValueError("each column needs its decimals, and each value its room")
    with nogil:
        end = write_table(&table, <int64_t*>places.data, <uint8_t*>target.data)
    return end - <uint8_t*>target.data
