"""The rows of a text table as numbers, a block at a time.

The kernel reads every line that is a row beyond doubt, on several threads. The few others are read with care,
in their order, and only they can raise an error.
"""

import datetime
import io
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernels import text as kernel
from ..._types import Doubles, Indices, Mask
from ...constants.text import CLOCKS, DATES, EMPTY, NUMBERS, ODD, ROW, SPARE, SPARSE, WORDS
from ..common.errors import FileError
from . import careful, labchart
from .ahead import in_order
from .cells import MISSING, SINGLE, SPACES, Kind, split
from .layout import Layout
from .lines import Block, blocks, decode

Flags = NDArray[np.bool_]

_BLOCK_CELLS = 1 << 19
_MOST_FOOTER_LINES = 50
_ALIKE_LINES = 200  # so many with equally many decimals are in a fixed format, not so by chance
_PROSE = re.compile(rb"[^\w,;\t]*[a-zA-Z]|\D*$")
_CODES = {Kind.NUMBER: NUMBERS, Kind.BLANK: SPARSE, Kind.CLOCK: CLOCKS, Kind.TEXT: WORDS}
_MISSING = np.array([int.from_bytes(word.encode(), "little") for word in sorted(MISSING) if len(word) <= 8])


class Rows(NamedTuple):
    values: Doubles  # columns x rows, with clock times in seconds, and NaN for blanks and text
    lines: Indices  # the number of each row's line

    def take(self, rows: slice | Flags) -> "Rows":
        return Rows(self.values[:, rows], self.lines[rows])

    def followed_by(self, other: "Rows") -> "Rows":
        return Rows._make(map(np.hstack, zip(self, other)))


class Batch(NamedTuple):
    rows: Rows
    empty: Indices  # how many empty lines come right before each row


class _Parsed(NamedTuple):
    block: Block
    values: Doubles  # columns x lines
    states: Mask
    worded: Flags  # the sparse columns that have text


class Table:
    """Parses the data lines of a file.

    Attributes
    ----------
    origin
        The first date and time, for a column in ISO form. Its values are seconds from there.
    """

    def __init__(self, path: Path, layout: Layout, notes: list[str]) -> None:
        self._path = path
        self._layout = layout
        self._notes = notes
        self._kinds = layout.kinds
        self._last = max(i for i, kind in enumerate(self._kinds) if kind is Kind.NUMBER)
        self._least = self._last + 1 if layout.separator == SPACES else 0  # cells that a row must have
        self._codes = bytes(map(_CODES.__getitem__, self._kinds)).ljust(layout.cells + 1, bytes([SPARE]))
        self.origin: datetime.datetime | None = None
        self._epochs = np.zeros(len(self._kinds), np.int64)  # of the columns of dates
        self._unseen = [i for i, kind in enumerate(self._kinds) if kind is Kind.CLOCK]  # with no stamp so far
        self._footer: FileError | None = None  # what to raise if more data follows some text
        self._footer_lines = 0

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def parts(self, threads: int = 1) -> Generator[tuple[labchart.Heading, Iterator[Batch]]]:
        """Every row from the start, in batches, under the heading of its part. Most files have one part."""
        with closing(blocks(self._path, self._layout.fold)) as source:
            for heading, part in self._headed(source):
                with closing(in_order(self._parse, self._blocks(part), threads)) as parsed:
                    yield heading, self._batches(parsed)

    def _headed(self, source: Iterable[Block]) -> Iterator[tuple[labchart.Heading, Iterable[Block]]]:
        if not self._layout.preamble.in_blocks:
            yield labchart.Heading(1, []), source
            return
        for heading, part in groupby(labchart.headed(source), itemgetter(0)):
            yield heading, (self._uncommented(block) for _, block in part)

    def _uncommented(self, block: Block) -> Block:
        text = labchart.without_comments(block.text)
        if len(text) < len(block.text):
            self.note("the comments beside the values are left out")
        return block._replace(text=text)

    def _blocks(self, source: Iterable[Block]) -> Iterator[Block]:
        """The lines of data, so few at a time that their values take little memory however short they are."""
        most = _BLOCK_CELLS // len(self._codes)
        for line, text, lines in source:
            above = max(0, self._layout.first_line - line)
            if above >= max(lines, 1):
                continue
            if above:
                line, text, lines = line + above, text.split(b"\n", above)[-1], lines - above
            self._look_at_stamps(text)
            if lines <= most:
                yield Block(line, text, lines)
                continue
            starts = np.append(0, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")) + 1)
            for first in range(0, lines, most):
                stop = min(first + most, lines)
                yield Block(line + first, text[starts[first] : starts[stop]], stop - first)

    def _look_at_stamps(self, text: bytes) -> None:
        """The first stamp of a column tells whether it has dates, and from when they count."""
        separator = self._layout.separator
        for line in io.BytesIO(text):
            if not self._unseen:
                return
            cells = careful.cells(careful.plain(line.rstrip(b"\n"), separator), separator) or []
            for i in [i for i in self._unseen if i < len(cells) and not careful.is_missing(cells[i])]:
                self._unseen.remove(i)
                if start := careful.first_date(cells[i]):
                    self._epochs[i] = careful.microseconds(start)
                    self._codes = self._codes[:i] + bytes([DATES]) + self._codes[i + 1 :]
                    self.origin = self.origin or start.replace(tzinfo=None)

    def _parse(self, block: Block) -> _Parsed:
        text = careful.ascii_signs(block.text if block.lines else block.text + b"\n")
        columns, lines = len(self._kinds), block.lines or 1
        found = _Parsed(block, np.empty((columns, lines)), np.empty(lines, np.uint8), np.zeros(columns, bool))
        separator = ord(self._layout.separator)
        kernel.read_rows(text, separator, self._codes, self._least, self._epochs, _MISSING, *found[1:])
        return found

    def _batches(self, source: Iterable[_Parsed]) -> Iterator[Batch]:
        """Comments and empty lines are no rows."""
        self._footer, self._footer_lines = None, 0
        empty = 0  # lines since the last row
        before: list[bytes] = []  # the last two blocks
        for parsed in source:
            block, values, states, _ = parsed
            if not block.lines and block.line > self._layout.first_line and self._is_cut_off(block, before):
                last = "value" if self._layout.fold else f"line ({block.line})"
                self.note(f"the last {last} is cut off, and is left out")
                break
            before = [*before[-1:], block.text]
            rows = Rows(values, np.arange(block.line, block.line + len(states)))
            self._settle(parsed)
            if (states == ROW).all():
                counts, after = np.zeros(len(states), np.int64), 0
            else:
                rows, total = rows.take(states == ROW), np.cumsum(states == EMPTY)
                counts = np.diff(total[states == ROW], prepend=0)
                after = int(total[-1] - counts.sum())
            if len(counts):
                counts[0], empty = counts[0] + empty, 0
                yield Batch(rows, counts)
            empty += after
        if self._footer:
            self.note("the text after the last row of numbers is ignored")

    def _is_cut_off(self, last: Block, before: list[bytes]) -> bool:
        """Whether a last line with no line end lacks cells, or decimals that the lines `before` all have."""
        if not re.match(rb"[-\d'\"]", last.text):
            return False
        separator = self._layout.separator
        if self._layout.preamble.ours or len(split(decode(last.text), separator)) <= self._last:
            return True
        lines = b"".join([*before, last.text]).rsplit(b"\n", _ALIKE_LINES + 1)[-_ALIKE_LINES - 1 :]
        cells = [split(decode(line), separator)[-1:] for line in lines]
        *usual, own = (len(re.sub(r"^[^.,]*", "", "".join(cell))) for cell in cells)
        return len(usual) == _ALIKE_LINES and own < min(usual) == max(usual)

    def _settle(self, parsed: _Parsed) -> None:
        """Read the odd lines. Those that stay odd are comments or closing text; any other is an error."""
        block, values, states, worded = parsed
        separator = self._layout.separator
        odd = np.flatnonzero(states == ODD).tolist()
        lines = block.text.split(b"\n") if odd else []
        plain = {row: careful.plain(lines[row], separator) for row in odd}
        bad = {row: self._read(block.line + row, plain[row], values[:, row], worded) for row in odd}
        for i in np.flatnonzero(worded).tolist():
            self.note(f"the text in column {i + 1} is left out")
        if not (odd or self._footer):
            return
        blank = np.isnan(values)
        good = (states != EMPTY) & ~(blank[self._last] if separator == SPACES else blank.all(axis=0))
        good[[row for row in odd if bad[row] is not None]] = False
        last_good = np.flatnonzero(good).max(initial=-1)
        if self._footer and last_good >= 0:
            raise self._footer
        for row, column in bad.items():
            if column is not None:
                self._footer = self._footer or self._bad_cell(block.line + row, decode(lines[row]), column)
                self._footer_lines += 1
                if row < last_good or not _PROSE.match(plain[row]) or self._footer_lines > _MOST_FOOTER_LINES:
                    raise self._footer
            elif not plain[row].strip(b" " if separator == "\t" else None):
                states[row] = ODD if lines[row].strip() else EMPTY
            elif len(plain[row].split()) < self._least:
                cause = "lacks a value, and spaces do not show which; write NaN for it"
                raise FileError(self._path, f"line {block.line + row} {cause}")
            else:
                states[row] = ROW

    def _read(self, number: int, line: bytes, values: Doubles, worded: Flags) -> int | None:
        """Fill in the values of a plain line, and return the first column that has a bad cell."""
        cells = careful.cells(line, self._layout.separator)
        if cells is None:
            raise FileError(self._path, f"line {number} has a quote that is not closed on that line")
        if len(cells) > len(self._codes):
            raise self._too_many(number)
        values[:], bad = np.nan, []
        for i, (cell, code) in enumerate(zip(cells, self._codes)):
            if code == WORDS or careful.is_missing(cell):
                continue
            if code != SPARE and (value := careful.value(cell, code, int(self._epochs[i]))) is not None:
                values[i] = value
            elif code == SPARSE:
                worded[i] = True
            else:
                bad.append(i)
        return min(bad, default=None)

    def _too_many(self, line: int) -> FileError:
        cause = f"line {line} has more cells than the {len(self._kinds)} before it; correct or remove it"
        return FileError(self._path, cause)

    def _bad_cell(self, number: int, line: str, column: int) -> FileError:
        if column >= len(self._kinds):
            return self._too_many(number)
        cell = "".join(split(line, self._layout.separator)[column : column + 1])[:40]
        where = "" if self._layout.separator == SINGLE else f", column {column + 1}"
        wanted = "time" if self._kinds[column] is Kind.CLOCK else "number"
        return FileError(
            self._path, f"{self._place(number)}{where}: {cell!r} is not a {wanted}; correct it or blank it"
        )

    def _place(self, line: int) -> str:
        fold = self._layout.fold
        return f"value {line - fold.lines} of the row" if fold else f"line {line}"
