"""Sniffing a text file: where its table starts, how cells are separated, and what each column is."""

import re
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice, pairwise, repeat, zip_longest
from pathlib import Path
from string import digits

from ..._labels import (
    Label,
    as_unit,
    is_lead_name,
    is_unit,
    names_index,
    names_time,
    parse_label,
    volts_per_mv,
)
from ..common.errors import FileError
from ..common.header import MOST_CHANNELS, MOST_TEXT_BYTES
from . import cells, labchart
from .cells import COMMENT, SINGLE, SPACES, Kind, kind_of, split
from .devices import read_preamble
from .fold import Fold, find_fold
from .labels import parse_own_label
from .lines import blocks, decode, opening
from .preamble import Preamble, rate_of_period

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 300, 50_000
_MOST_PREAMBLE_LINES = 2000  # not counting blank rows
_LONGEST_NAME = 80  # characters; a longer line above a single column is a title
_MOST_COLUMNS = MOST_CHANNELS + 8  # some hold times or text
_LEAST_WORDY_ROWS = 25  # fewer with more words than numbers are prose, or a header alone
_LEAST_RISES = 10  # a signal may rise for fewer rows on end
_DIGIT = re.compile("[0-9]")
_STARTS_AS_DATA = re.compile(r"[\s,;|\"'\[]*[-+−]?[.,]?\d")
# The commonest of those starts, which spare most lines the patterns.
_PLAIN_STARTS = {a + b for a in f"{digits}-\"' " for b in digits} | {a + b for a in digits for b in ".,;:\t "}
_NO_TABLE = "this is not a format that isoline reads: it is text, with no rows of numbers"
_SPOILT_NUMBER = re.compile(r"\(\d[\d.,]*\)|\d[\d.,]*-|#[A-Z/0]+[!?]")  # (1.5), 1.5- and #DIV/0!
_COUNT = re.compile(r"(?:[1-9]\d+(?: samples)?)?")
_CALIBRATION = {"cal", "raw", "uncal"}  # Shimmer puts a row of these between the names and the units


@dataclass(frozen=True)
class Layout:
    """A table. `labels` and `kinds` have an entry for each column."""

    first_line: int  # of the data, from 1
    separator: str
    labels: list[Label]
    kinds: list[Kind]
    cells: int  # the most that a line holds, with blank ones at its end
    double_spaced: bool
    preamble: Preamble
    fold: Fold | None  # if set, all of the above describes the unfolded text


def _head(path: Path, fold: Fold | None) -> list[str]:
    text = b""
    with closing(blocks(path, fold)) as source:
        for block in source:
            text += block.text
            if len(text) > MOST_TEXT_BYTES:
                break
    if labchart.is_export(decode(text[:_SAMPLE_CHARACTERS]).split("\n")[:_SAMPLE_LINES]):
        text = labchart.without_comments(text)
    return text.decode().split("\n") if text.isascii() else list(map(decode, text.split(b"\n")))


def _sample(path: Path, lines: list[str]) -> tuple[list[str], list[str]]:
    """Lines that are most likely data: some that follow one another, and some from all over the head."""
    numeric = [x for x in lines if x[:2] in _PLAIN_STARTS or (_DIGIT.search(x) and not COMMENT.match(x))]
    late = numeric[min(len(numeric) // 2, _MOST_PREAMBLE_LINES) :]
    plain = [line for line in late if line[:2] in _PLAIN_STARTS or _STARTS_AS_DATA.match(line)]
    late = plain if 8 * len(plain) >= len(late) else late
    if not late:
        raise FileError(path, _NO_TABLE)
    count = max(1, min(_SAMPLE_LINES, _SAMPLE_CHARACTERS // max(map(len, late))))
    return late[:count], late[:: len(late) // count + 1]


def _trimmed(row: list[str]) -> list[str]:
    return row[: next((end for end in range(len(row), 0, -1) if row[end - 1]), 0)]


def _column_kinds(path: Path, rows: list[list[str]]) -> list[Kind]:
    width = max(len(_trimmed(row)) for row in rows)
    if width > _MOST_COLUMNS:
        cause = (
            f"{width} columns are more than the limit of {MOST_CHANNELS} channels; write one sample a line"
        )
        raise FileError(path, cause)
    kinds = []
    for column in islice(zip_longest(*rows, fillvalue=""), width):
        if example := cells.grouped_number(column):
            cause = f"{example!r} seems to have a thousands separator; save the numbers without one"
            raise FileError(path, cause)
        if cells.all_numbers(column):
            kinds.append(Kind.NUMBER)
            continue
        counts = Counter(Kind.NUMBER if _SPOILT_NUMBER.fullmatch(cell) else kind_of(cell) for cell in column)
        del counts[Kind.BLANK]
        kinds.append(max(Kind, key=counts.__getitem__))
    if Kind.NUMBER not in kinds or (len(rows) < _LEAST_WORDY_ROWS and 2 * kinds.count(Kind.TEXT) > width):
        raise FileError(path, _NO_TABLE)
    return kinds


def _is_data(row: list[str], kinds: list[Kind]) -> bool:
    """Whether the row is data, even with a bad cell: that is then reported, not skipped as a title."""
    found = [(kind_of(cell), kind) for cell, kind in zip(row, kinds) if kind in (Kind.NUMBER, Kind.CLOCK)]
    fitting = sum(own is kind for own, kind in found)
    if len(row) == 1 < len(kinds) or not fitting:
        return False
    if len(row) > 1 and [cell for cell in row if cell] == [str(i) for i in range(len(row) - (not row[0]))]:
        return False  # the names that pandas gives to unnamed columns
    return found[0][0] in (found[0][1], Kind.BLANK) and 2 * sum(own is Kind.TEXT for own, _ in found) <= len(
        found
    )


def _first_data(path: Path, lines: list[str], separator: str, kinds: list[Kind]) -> int:
    filled = (i for i, line in enumerate(lines) if _DIGIT.search(line) and not COMMENT.match(line))
    for i in islice(filled, _MOST_PREAMBLE_LINES):
        if _is_data(split(lines[i], separator), kinds):
            return i
    raise FileError(path, f"no table of numbers starts in the first {_MOST_PREAMBLE_LINES} lines")


def _names_in(line: str, separator: str, width: int) -> list[str]:
    if COMMENT.match(line):
        line = line.lstrip("#%/ ")
    if separator != SPACES:
        return _trimmed(split(line, separator))
    # Names may hold spaces too: "Time (s)   Lead II (mV)".
    glued = re.sub(r" (?=[(\[])|(?<=\b[lL]ead) (?=\w)", "\xa0", line)
    options = (split(line, SPACES), re.split(r"\t| {2,}", line.strip()), re.findall(r"[^ \t]+", glued))
    return next((names for names in options if len(names) == width), options[0])


def _is_telling(row: list[str]) -> bool:
    labels = [parse_label(cell) for cell in row if cell]
    return any(names_time(x) or names_index(x) or x.unit or is_lead_name(x.name) for x in labels)


def _is_units(row: list[str]) -> bool:
    units = [as_unit(cell) for cell in row if kind_of(cell) is not Kind.BLANK]
    told = [unit for unit in units if is_unit(unit)]
    named = any(names_time(Label(unit)) or is_lead_name(unit) for unit in units if unit not in told)
    return bool(told) and not named and (2 * len(told) >= len(units) or any(map(volts_per_mv, told)))


def _may_be_names(line: str, row: list[str], separator: str) -> bool:
    """False for what is more likely a remark, a title, or a key with its value."""
    if (COMMENT.match(line) and separator in (SPACES, SINGLE)) or line.startswith(("```", "sep=")):
        return False
    if len(row) == 1:
        return len(line.split()) <= 2 and len(line) <= _LONGEST_NAME
    return list(map(kind_of, row)) != [Kind.TEXT, Kind.NUMBER]


def _heading(above: list[str | None], separator: str, width: int) -> tuple[list[str], list[str]]:
    """The rows of names and of units among the lines above the data, where None is a statement.

    Either may be empty. Names that say nothing about times or leads are believed only right above the data.
    """
    units: list[str] = []
    adjacent = True
    for line in above[:-9:-1]:
        if line is None:
            adjacent = False
            continue
        row = _names_in(line, separator, width)[: _MOST_COLUMNS + 1]
        if not row or {cell.lower() for cell in row} <= _CALIBRATION or not re.search(r"\w", line):
            continue
        commented, fits = COMMENT.match(line), len(row) == width
        told = _is_telling(row) and (fits or (len(row) > 1 and not commented))
        if not units and _is_units(row):
            units = row
        elif told or (adjacent and fits and _may_be_names(line, row, separator)):
            return row, units
        elif not commented:
            adjacent = False
    # With no names above it, a row such as "Sample,Seconds,Voltage" is the names.
    if all(kind_of(cell) is Kind.BLANK or is_unit(as_unit(cell)) for cell in units):
        return [], units
    return units, []


def _is_missing_row(line: str, separator: str) -> bool:
    return all(kind_of(cell) is Kind.BLANK for cell in split(line, separator))


def _is_spoilt_row(line: str, separator: str, kinds: list[Kind]) -> bool:
    """Whether a line that has text where its first number should be is data nonetheless."""
    row = _trimmed(split(line, separator))
    numbers = any(kind_of(cell) is Kind.NUMBER or _SPOILT_NUMBER.fullmatch(cell) for cell in row)
    wide_enough = len(row) > 1 or kinds.count(Kind.NUMBER) == 1  # its last cells may be blank
    return (
        wide_enough and len(row) <= len(kinds) and numbers and not (COMMENT.match(line) or _is_telling(row))
    )


def _is_plainly_data(row: list[str], kinds: list[Kind]) -> bool:
    """Whether a row with a bad first cell cannot be names: it has a spreadsheet's error, or measurements."""
    fits = len(row) == len(kinds) > 2 and list(map(kind_of, row[1:])) == kinds[1:]
    return bool(_SPOILT_NUMBER.fullmatch(row[0])) or (fits and not all(map(str.isdigit, row[1:])))


def _above(
    path: Path, lines: list[str], separator: str, kinds: list[Kind]
) -> tuple[int, Preamble, list[str | None]]:
    """The index of the first line of data, what is stated above it, and the lines there for `_heading`."""
    first = top = _first_data(path, lines, separator, kinds)
    while top and _is_missing_row(lines[top - 1], separator):
        top -= 1
    preamble = read_preamble(path, lines[: min(top, _MOST_PREAMBLE_LINES)], kinds)
    above = [None if i in preamble.statements else line for i, line in enumerate(lines[:top])]
    last = above[-1] if above else ""
    if last and _is_spoilt_row(last, separator, kinds):
        evident = preamble.labels or _is_plainly_data(split(last, separator), kinds)
        if evident or _is_telling(_heading(above[:-1], separator, len(kinds))[0]):
            return top - 1, preamble, above[:-1]
    elif last is not None or re.search(r'[\w!]|""', "".join(lines[top:first])):
        first = next(
            i for i in range(top, first + 1) if lines[i].strip()
        )  # it may start with missing samples
    return first, preamble, above


def _has_decimal_commas(path: Path, lines: list[str], run: list[str]) -> bool:
    """For a file whose lines could be one value or two."""
    by_values = cells.comma_is_decimal(run)
    _, preamble, above = _above(path, lines, SINGLE, [Kind.NUMBER])
    if pair := _heading(above, ",", 2)[0]:
        return len(pair) == 2 and bool(by_values) and not _is_telling(pair)
    if (preamble.lead and preamble.unit) or (preamble.in_blocks and len(preamble.names) == 1):
        return True
    if by_values is None and not _heading(above, SINGLE, 1)[0]:
        cause = (
            f"{run[0].strip()!r} may be two values, or one with a decimal comma; add a line of column names"
        )
        raise FileError(path, cause)
    return by_values is not False


def _counts_rows(column: list[str]) -> bool:
    return all(re.fullmatch("[0-9]{1,15}", cell) for cell in column) and all(
        int(b) - int(a) == 1 for a, b in pairwise(column)
    )


def _labels(names: list[str], units: list[str], preamble: Preamble) -> list[Label]:
    labels = preamble.labels or [(parse_own_label if preamble.ours else parse_label)(name) for name in names]
    if not units and len(preamble.units) == len(labels):
        units = preamble.units
    labels = labels or [Label("")] * len(units)
    return [
        label if kind_of(unit) is Kind.BLANK else Label(label.name, as_unit(unit))
        for label, unit in zip(labels, chain(units, repeat("")))
    ]


def _mostly_rises(column: list[str]) -> bool:
    values = [
        float(cell.replace(",", ".").replace("−", "-")) for cell in column if kind_of(cell) is Kind.NUMBER
    ]
    return sum(a < b for a, b in pairwise(values)) > max(0.9 * len(values), _LEAST_RISES)


def _listed_labels(preamble: Preamble, kinds: list[Kind], run: list[list[str]]) -> list[Label]:
    """A label for each column from a list of the channels, which may leave out a first column of times."""
    listed = [parse_label(name) for name in preamble.names[: _MOST_COLUMNS + 1]]
    if len(preamble.units) == len(listed):
        listed = [
            Label(name, unit) if unit else x for x, name, unit in zip(listed, preamble.names, preamble.units)
        ]
    columns = [i for i, kind in enumerate(kinds) if kind is not Kind.TEXT]
    spare = len(columns) - len(listed)
    rising = kinds[columns[0]] is Kind.CLOCK or _mostly_rises(
        [row[columns[0]] for row in run if row[columns[0] :]]
    )
    if preamble.in_blocks:  # here empty channels may lack a column, and events may have one
        timed = spare > 0 or (rising and len(columns) > 1)
    elif not spare or (spare == 1 and rising):
        timed = bool(spare)
    else:
        return []
    labels = iter([Label("time")] * timed + listed)
    return [Label("") if kind is Kind.TEXT else next(labels, Label("")) for kind in kinds] + list(labels)


def sniff(path: Path) -> Layout:
    """Work out the layout from the first mebibyte."""
    fold = find_fold(path, opening(path))
    lines = _head(path, fold)
    run, sample = _sample(path, lines)
    separator = cells.find_separator(sample)
    if separator == "," and all(map(cells.could_be_one_value, run + sample)):
        separator = SINGLE if _has_decimal_commas(path, lines, run) else ","
    rows = [split(line, separator) for line in sample]
    kinds = _column_kinds(path, rows)
    first, preamble, above = _above(path, lines, separator, kinds)
    labels = _labels(*_heading(above, separator, len(kinds)), preamble)
    if preamble.names and not any(label.name for label in labels):
        labels = _listed_labels(preamble, kinds, [split(line, separator) for line in run]) or labels
    if preamble.counts_samples and all(_COUNT.fullmatch(cell) for cell in split(lines[first], separator)):
        first += 1
    if labels and labels[0].name.lower() == "sample interval":  # PhysioNet gives it in place of a unit
        preamble.fs = preamble.fs or rate_of_period(labels[0].unit)

    if 0 < len(labels) == len(kinds) - 1 and _counts_rows([split(line, separator)[0] for line in run]):
        labels.insert(0, Label(""))  # R gives no name to its column of row numbers
    if len(labels) > _MOST_COLUMNS:
        raise FileError(path, f"the header names more than the limit of {MOST_CHANNELS} channels")
    if labels and Kind.NUMBER in kinds[len(labels) :]:
        cause = (
            f"line {first + 1} on has {len(kinds)} cells under {len(labels)} names; name every column, "
            "and do not use commas both as separators and as decimal marks"
        )
        raise FileError(path, cause)
    labels += [Label("")] * (len(kinds) - len(labels))
    kinds += [Kind.BLANK] * (len(labels) - len(kinds))

    following = [bool(line.strip()) for line in lines[first : first + _SAMPLE_LINES]]
    return Layout(
        first_line=first + 1,
        separator=separator,
        labels=labels,
        kinds=kinds,
        cells=min(max(len(kinds), *map(len, rows)), 2 * _MOST_COLUMNS),
        double_spaced=sum(following) > 2 and not any(following[1::2]),
        preamble=preamble,
        fold=fold,
    )
