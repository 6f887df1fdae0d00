"""LabChart's text export: blocks of rows, each under a header of lines such as ``Interval=``."""

import datetime
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._labels import as_unit, volts_per_mv
from ..._types import Doubles
from ..common.errors import FileError
from .cells import SPACES, split
from .lines import Block, decode
from .preamble import Preamble, rate_of_period, set_start

_KEYS = "interval|(?:excel)?datetime|(?:time|date)format|channeltitle|range|unitname|(?:top|bottom)value"
_LINE = re.compile(rf"""[ "']*({_KEYS})=["']? *([\t;,|]?)(.*)""", re.I)
_LINES = re.compile(rf"""(?im)^((?:[ "']*(?:{_KEYS})=.*\n)+)""".encode())
_MOST_HEADER_LINES = 20
_COMMENT = re.compile(rb"""[\t;,| ]["']?#[*\d].*""")  # after the values: "#*" for all channels, "#2" for one
_EXCEL_EPOCH = datetime.datetime(1899, 12, 30)


class Heading(NamedTuple):
    """The header of a block."""

    line: int  # the number of its first line
    lines: list[str]


def _fields(lines: Iterable[str]) -> dict[str, list[str]]:
    fields = {}
    for match in filter(None, map(_LINE.match, lines)):
        key, separator, rest = match[1].lower(), match[2], match[3]
        if not separator and key in ("interval", "range"):
            fields[key] = re.findall(r"[^\s\"]+ +[^\s\"]+", rest)  # each value has a space before its unit
        else:
            fields[key] = split(rest, separator or SPACES)
    return fields


def is_export(lines: list[str]) -> bool:
    fields = _fields(lines)
    return "channeltitle" in fields or {"interval", "timeformat"} <= fields.keys()


def without_comments(text: bytes) -> bytes:
    return _COMMENT.sub(b"", text) if b"#" in text else text


def _set_start(found: Preamble, cells: list[str]) -> None:
    """From the number of days, since the date spelt beside it may have its day or its month first."""
    with suppress(ValueError, OverflowError, IndexError):
        days = float(cells[0].replace(",", "."))
        start = _EXCEL_EPOCH + datetime.timedelta(milliseconds=round(days * 86_400_000, 2))
        spelt = Preamble(date=start.date(), time=start.time())
        set_start(spelt, f"at {' '.join(cells[1:])}")  # so that only the time is read
        if spelt.start and abs((spelt.start - start).total_seconds()) <= 1:  # a spreadsheet rounds the number
            found.date, found.time = start.date(), start.time()


def read_header(lines: list[str]) -> Preamble:
    """The rate, start, names and units of a block."""
    fields = _fields(lines)
    found = Preamble(in_blocks=True, statements=set(range(len(lines))))
    found.fs = rate_of_period(as_unit("".join(fields.get("interval", [])[:1])))
    _set_start(found, fields.get("exceldatetime", []))
    titles, ranges, converted = (fields.get(key, []) for key in ("channeltitle", "range", "unitname"))
    count = max((i + 1 for cells in (titles, ranges) for i, cell in enumerate(cells) if cell), default=0)
    found.names, ranges, converted = (
        [*cells, *[""] * count][:count] for cells in (titles, ranges, converted)
    )
    # Values are in the unit of the range, unless they were converted to another. "*" stands for none.
    found.units = [
        as_unit(unit.strip("*") or re.sub(r"^[-+±\d.,]+(?:[eE][-+]?\d+)?|^\*", "", span))
        for span, unit in zip(ranges, converted)
    ]
    return found


def headed(source: Iterable[Block]) -> Iterator[tuple[Heading, Block]]:
    """The rows of a file, each stretch with the header of the block that it belongs to."""
    heading, in_rows = Heading(1, []), False
    for line, text, count in source:
        for i, piece in enumerate(_LINES.split(text) if b"=" in text else [text]):
            lines = count if piece is text else piece.count(b"\n")
            if i % 2:
                heading, in_rows = Heading(line, []) if in_rows else heading, False
                heading.lines.extend(map(decode, piece.splitlines()))
                del heading.lines[:-_MOST_HEADER_LINES]
            elif in_rows or piece.strip():
                in_rows = True
                if piece:
                    yield heading, Block(line, piece, lines)
            line += lines


def scales(path: Path, first: Preamble, later: Preamble, line: int) -> Doubles:
    """What brings each channel of a later block to the unit of the first. Other changes are refused."""
    factors = []
    change = ""
    if later.fs != first.fs:
        change = "has another rate than"
    elif later.names != first.names:
        change = "has other channels than"
    for name, wanted, own in zip(first.names, first.units, later.units):
        per_mv, own_per_mv = volts_per_mv(wanted), volts_per_mv(own)
        factors.append(per_mv / own_per_mv if per_mv and own_per_mv else 1.0)
        if own and own != wanted and not (per_mv and own_per_mv):
            change = change or f"has another unit for {name} than"
    if change:
        raise FileError(
            path, f"the block at line {line} {change} the first; export each block to its own file"
        )
    return np.array(factors)
