"""Between delimited text and numbers, by Python's own parsing and formatting."""

import csv
import datetime
import math
import re
from collections.abc import Collection, Sequence
from decimal import Decimal

from ..constants.text import CLOCKS, DATES, MOST_DIGITS, WORDS


def survey(text: bytes) -> tuple[int, bool, bool]:
    """The count of line feeds, whether there is a control character, and whether all is ASCII."""
    controls = set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b")
    return text.count(b"\n"), bool(controls & set(text)), text.isascii()


def line_feeds(text: bytes) -> bytes:
    return re.sub(rb"\r\r\n|\r\n|\r", b"\n", text)


def clock_seconds(cell: str) -> float:
    """Of a cell such as ``1:02.5``, ``2 days 10:00:00.004`` or ``1/2/2024 11:59:59 PM``."""
    words = cell.strip("[]").upper().split()
    *larger, seconds = next(word for word in words if ":" in word).split(":")
    hours, minutes = [0, *map(int, larger)][-2:]
    if words[-1] in ("AM", "PM"):
        hours = hours % 12 + 12 * (words[-1] == "PM")
    days = int(words[0]) if "DAY" in cell.upper() else 0
    return datetime.timedelta(days, hours=hours, minutes=minutes).total_seconds() + float(seconds)


def date_seconds(cell: str, epoch: datetime.datetime) -> float:
    moment = datetime.datetime.fromisoformat(cell)
    return (moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - epoch).total_seconds()


def read_rows(
    lines: Sequence[str],
    separator: str,
    kinds: Sequence[int],
    epoch: datetime.datetime,
    missing: Collection[str],
) -> list[list[float]]:
    """The values of well-formed rows, with NaN for words and missing values."""

    def value(cell: str, kind: int) -> float:
        cell = cell.strip(" '").replace(",", ".")
        if kind == WORDS or cell.lower() in missing:
            return math.nan
        return (
            clock_seconds(cell)
            if kind == CLOCKS
            else date_seconds(cell, epoch)
            if kind == DATES
            else float(cell)
        )

    return [
        list(map(value, row, kinds)) for row in csv.reader(lines, delimiter=separator, skipinitialspace=True)
    ]


def write_rows(columns: Sequence[Sequence[float]], decimals: Sequence[int | None]) -> str:
    """CSV. Each value is scaled in float64 and then rounded, as `numpy.round` does."""

    def cells(column: Sequence[float], places: int | None) -> list[str]:
        peak = max((abs(value) for value in column if math.isfinite(value)), default=0)
        if places is None or places > MOST_DIGITS or peak >= 10 ** (MOST_DIGITS - places):
            return [repr(value) if math.isfinite(value) else "" for value in column]
        return [
            f"{Decimal(round(value * 10**places)).scaleb(-places).normalize():f}"
            if math.isfinite(value)
            else ""
            for value in column
        ]

    return "".join(",".join(row) + "\n" for row in zip(*map(cells, columns, decimals)))
