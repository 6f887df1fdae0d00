"""The compiled parser and formatter, against Python's own and against the careful reading of each line."""

import datetime
import math
from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from isoline._kernels import text as kernel
from isoline.constants.text import CELL_BYTES, CLOCKS, DATES, NUMBERS, ODD, ROW, SPARE, SPARSE, WORDS
from isoline.formats.text import careful, table
from isoline.formats.text.cells import MISSING, SINGLE
from isoline.formats.text.digits import csv_rows
from isoline.reference import text as twin

EPOCH = datetime.datetime(2024, 2, 28, 23, 59, 58, 4000, datetime.UTC)


def exact(text):
    """The bytes with nothing after them, so that a sanitizer sees a read past their end."""
    return np.frombuffer(text, np.uint8).copy()


def parse(lines, separator=",", kinds=(NUMBERS,)):
    """Lines x columns, the state of each line, and the columns with words."""
    text = exact("".join(f"{line}\n" for line in lines).encode("latin-1"))
    found = np.empty((len(kinds), len(lines))), np.empty(len(lines), np.uint8), np.zeros(len(kinds), bool)
    epochs = np.full(len(kinds), careful.microseconds(EPOCH))
    kernel.read_rows(text, ord(separator), bytes([*kinds, SPARE]), 0, epochs, table._MISSING, *found)
    return found[0].T, *found[1:]


def assert_as_float(cells, least_share=0.0):
    values, states, _ = parse(cells)
    read = states == ROW
    assert read.mean() >= least_share
    assert values[read, 0].tobytes() == np.array([float(cell) for cell in cells])[read].tobytes()


def any_doubles(count):
    values = np.random.default_rng(0).integers(0, 2**64, count, np.uint64).view(np.float64)
    return values[np.isfinite(values)].tolist()


@pytest.mark.parametrize("form", ["", ".18e", ".17g", ".3f", ".6f", ".25f", "+.7E", ".0f", "024.10f"])
def test_usual_numbers_are_read_by_the_kernel_as_float_reads_them(form):
    rng = np.random.default_rng(0)
    values = rng.normal(size=4000) * 10.0 ** rng.integers(-6, 7, 4000)
    values = [*values.tolist(), *values.astype(np.float32).tolist(), 0.0, -0.0, 0.5, 1.7e18]
    assert_as_float([format(value, form) for value in values], 0.995 if form == ".25f" else 1)


def test_numbers_of_any_size_are_rounded_correctly():
    assert_as_float(
        [format(value, form) for value in any_doubles(4000) for form in ("", ".18e", ".4e")], 0.99
    )


@settings(max_examples=80)
@given(st.floats(0, 1e308), st.integers(16, 40), st.integers(-2, 2))
@example(2.0**53, 16, 0)
@example(2.0**52 + 1, 17, 0)
def test_numbers_beside_a_tie_are_rounded_correctly_or_left(value, digits, nudge):
    with localcontext(prec=digits):
        tie = (Decimal(value) + Decimal(math.nextafter(value, math.inf))) / 2
        assert_as_float([str(tie + Decimal(nudge).scaleb(tie.adjusted() + 1 - digits))])


digits = st.text("0123456789", max_size=25)


@settings(max_examples=80)
@given(
    st.sampled_from(["", "-", "+"]), digits, digits, st.just("") | st.integers(-400, 400).map("e{}".format)
)
@example("", "18446744073709551616", "", "")
@example("", "1", "", "e18446744073709551617")
def test_any_digits_are_rounded_correctly_or_left(sign, whole, decimals, exponent):
    assert_as_float([f"{sign}{whole or 0}{exponent}", f"{sign}{whole}.{decimals or 0}{exponent}"])


moments = st.datetimes(
    timezones=st.none()
    | st.integers(-1439, 1439).map(lambda m: datetime.timezone(datetime.timedelta(minutes=m)))
)
CLOCK_FORMS = [
    "%H:%M:%S.%f",
    "%M:%S.%f",
    "[%H:%M:%S %d/%m/%Y]",
    "%d %b %Y %I:%M:%S.%f %p",
    "%j days %H:%M:%S",
]
CELLS = {
    NUMBERS: st.floats(-1e6, 1e6).map("{:.5f}".format)
    | st.sampled_from(["", "NaN", "NA", "#N/A", "-", "1e-3"]),
    CLOCKS: st.builds(format, moments, st.sampled_from(CLOCK_FORMS)),
    DATES: st.builds(datetime.datetime.isoformat, moments, st.sampled_from("T ")),
    WORDS: st.sampled_from(["N", "P 7", "a, b; c", 'say ""x""', "é", "it's", "/data/7"]),
}


@settings(max_examples=60)
@given(st.data(), st.sampled_from(",;\t| "), st.lists(st.sampled_from(list(CELLS)), min_size=2, max_size=5))
def test_well_formed_rows_need_no_care(data, separator, kinds):
    def spelt(cell):
        cell = cell.replace(".", data.draw(st.sampled_from(".,")))
        needs_quotes = separator in cell or '"' in cell or not cell
        forms = ['"{}"', ' "{}"'] if needs_quotes else ["{}", " {}", '"{}"', "'{}'"]
        return data.draw(st.sampled_from(forms)).format(cell.strip("[]") if separator == " " else cell)

    lines = [separator.join(spelt(data.draw(CELLS[kind])) for kind in kinds) for _ in range(2)]
    values, states, _ = parse(lines, separator, kinds)
    assert (states == ROW).all()
    expected = twin.read_rows(lines, separator, kinds, EPOCH, MISSING)
    np.testing.assert_allclose(values, expected, rtol=np.finfo(float).eps)  # one unit in the last place


PIECES = [
    *",,;;\t\t  \"\"''#%/-+.:e[]_TZ\x0b\x85é",
    *["0", "1", "12", "004", "1.5", "9" * 20, "e400", "nan", "INF", "#N/A", "#NV", "x", " days ", "pm", "//"],
    *["10:00:00", "0:00.003", "2024-02-29T23:59:59", "2023/02/29 00:00:00", "+01:00", "-0530", "[1:02 a]"],
]


@pytest.mark.parametrize(
    ("separator", "first"), [*product(",;\t ", [NUMBERS, SPARSE, CLOCKS, DATES, WORDS]), (SINGLE, NUMBERS)]
)
def test_whatever_the_kernel_reads_is_read_alike_with_care(separator, first):
    rng, kinds, epoch = np.random.default_rng(first), (first, NUMBERS), careful.microseconds(EPOCH)
    picks = rng.integers(0, len(PIECES), (2500, 5)).tolist()
    lines = ["".join(PIECES[i] for i in row[: 1 + k % 5]) for k, row in enumerate(picks)]
    values, states, _ = parse(lines, separator, kinds)
    assert (states == ROW).sum() > 50
    for k in np.flatnonzero(states == ROW):
        plain = careful.plain(lines[k].encode("latin-1"), separator)
        assert plain.strip(b" " if separator == "\t" else b" \t"), lines[k]
        expected = [math.nan] * 2
        for i, cell in enumerate(careful.cells(plain, separator)):
            if not (careful.is_missing(cell) or kinds[i] == WORDS):
                expected[i] = careful.value(cell, kinds[i], epoch)
        if expected[0] is None and parse([lines[k]], separator, kinds)[2][0]:
            expected[0] = math.nan
        assert list(map(repr, values[k].tolist())) == list(map(repr, expected)), lines[k]


@pytest.mark.parametrize(
    "line", ["1e", "1.2.3", "0x10", "1_0", ".", "1 2", '"1', "1,2", "1,,", "# 1", " ", "1e999"]
)
def test_doubtful_lines_are_left(line):
    assert parse(["1", line, "2"])[1].tolist() == [ROW, ODD, ROW]


@given(
    st.lists(st.sampled_from([b"\r", b"\n", b"1" * 100]) | st.binary(max_size=2), max_size=30).map(b"".join)
)
@example(b"\n" * 1000)
def test_line_ends_and_control_characters(text):
    assert kernel.survey(exact(text)) == twin.survey(text)
    out = np.empty(len(text), np.uint8)
    assert out[: kernel.line_feeds(exact(text), out)].tobytes() == twin.line_feeds(text)


def test_each_byte_is_a_control_character_or_not():
    assert all(kernel.survey(bytes([c])) == twin.survey(bytes([c])) for c in range(256))


@settings(max_examples=80)
@given(
    st.lists(st.tuples(st.floats(-1e5, 1e5), st.floats(-1, 1), st.floats()), min_size=1, max_size=8),
    st.lists(st.none() | st.integers(0, 17), min_size=3, max_size=3),
)
@example([(0.99999999, -1e-9, 123456789012.5)], [7, 7, 1])
def test_rows_are_written_as_the_twin_writes_them(rows, decimals):
    columns = np.array(rows).T
    assert bytes(csv_rows(columns, decimals)).decode() == twin.write_rows(columns.tolist(), decimals)


@pytest.mark.parametrize("decimals", [0, 3, 7, 9])
def test_fixed_decimals_are_those_that_python_prints(decimals):
    values = (np.random.default_rng(0).normal(size=3000) * 10).tolist()
    cells = bytes(csv_rows(np.array([values]), [decimals])).decode().split()
    assert list(map(Decimal, cells)) == [Decimal(f"{value:.{decimals}f}") for value in values]


def test_all_digits_are_those_of_repr():
    noise = np.random.default_rng(0).normal(size=3000)
    edges = [*(2.0**k for k in range(-1074, 1024)), *(float(f"1e{k}") for k in range(-323, 309))]
    values = [
        *any_doubles(6000),
        *noise.tolist(),
        *noise.astype(np.float32).tolist(),
        *noise.round(3).tolist(),
    ]
    values += [math.nextafter(edge, toward) for edge in edges for toward in (0, edge, math.inf)] + [-0.0]
    assert bytes(csv_rows(np.array([values]), [None])).decode().split() == list(map(repr, values))


def test_arrays_that_do_not_fit_are_refused():
    def read(text=b"1\n", kinds=bytes([NUMBERS]), lines=1):
        out = np.empty((1, 1)), np.empty(lines, np.uint8), np.zeros(1, bool)
        kernel.read_rows(text, ord(","), kinds, 0, np.zeros(1, np.int64), table._MISSING, *out)

    read()
    for wrong in {"text": b"1"}, {"text": b"1\n2\n"}, {"text": b""}, {"lines": 2}, {"kinds": bytes(2)}:
        with pytest.raises(ValueError, match=r"line|columns"):
            read(**wrong)
    with pytest.raises(ValueError, match="room"):
        kernel.write_rows(np.ones((1, 2)), np.zeros(1, np.int64), np.empty(2 * CELL_BYTES - 1, np.uint8))
    with pytest.raises(ValueError, match="shorter"):
        kernel.line_feeds(b"12", np.empty(1, np.uint8))
