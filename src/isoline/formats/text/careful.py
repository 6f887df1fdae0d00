"""The rules for one line of a table. The kernel gives the same values, and leaves here what it doubts."""

import datetime
import math
import re
from functools import cache

from ...constants.text import CLOCKS, DATES, LONGEST_CLOCK
from .cells import COMMENT, MISSING, SINGLE, SPACES

_COMMENT = re.compile(rb"[ \t]*" + COMMENT.pattern.removeprefix(r"\s*").encode())
_BRACKETS = re.compile(rb"'?(\[[^\]]{1,40}\])'?")
_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.(\d*))?)?)?"
    r" ?(?:Z|([-+])([01]?\d|2[0-3])(?::?([0-5]\d))?)?)?"
)
_DATE_WITH_TIME = re.compile(r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?\.? )?(?:(\d{1,6}):)?(\d{1,6}):(\d\d?(?:\.\d+)?)(?::(\d{3}))?(?: ?([ap])m)?",
    re.IGNORECASE,
)
_FIRST_DAY = datetime.datetime.min.replace(tzinfo=datetime.UTC)


def ascii_signs(text: bytes) -> bytes:
    """The same lines with ASCII's minus signs and spaces."""
    if b"\xe2" in text:
        text = text.replace("−".encode(), b"-").replace("\u202f".encode(), b" ")
    return text.replace("\xa0".encode(), b" ").replace(b"\xa0", b" ") if b"\xa0" in text else text


def plain(line: bytes, separator: str) -> bytes:
    """The line with decimal points, ASCII signs and no single quotes; nothing if it is a comment."""
    line = ascii_signs(line)
    if _COMMENT.match(line) or (separator == SINGLE and not line.strip(b",;")):
        return b""
    if separator == SPACES:
        line = _BRACKETS.sub(rb'"\1"', line)
    return (line if separator == "," else line.replace(b",", b".")).replace(b"'", b"")


@cache
def _cell(separator: str) -> re.Pattern[str]:
    """A separator and the cell after it: an opening quote, what is quoted, a closing quote, and the rest."""
    ends, padding = (" \t", " \t") if separator == SPACES else (re.escape(separator), " ")
    return re.compile(f'[{ends}][{padding}]*+(?:(")((?:[^"]|"")*+)("?))?([^{ends}]*)')


def cells(line: bytes, separator: str) -> list[str] | None:
    """The cells of a plain line, with points for quoted decimal commas. None if a quote is not closed."""
    text = line.decode("latin-1")
    found = _cell(separator).findall(separator + (text.rstrip(" \t") if separator == SPACES else text))
    if found[-1][0] and not found[-1][2]:
        return None
    return [(quoted + rest).replace(",", ".").strip() for _, quoted, _, rest in found]


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def _date(cell: str) -> datetime.datetime | None:
    """A date and time in ISO order, to the µs. It is in UTC unless it says otherwise."""
    if not (match := _DATE.fullmatch(cell)):
        return None
    *fields, decimals, sign, hours, minutes = match.groups("0")
    year, month, day, hour, minute, second = map(int, fields)
    zone = datetime.timezone(datetime.timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    try:
        return datetime.datetime(
            year, month, day, hour, minute, second, int(decimals[:6].ljust(6, "0")), zone
        )
    except ValueError:
        return None


def first_date(cell: str) -> datetime.datetime | None:
    """The date and time of a cell that shows its column to hold them."""
    return _date(cell) if _DATE_WITH_TIME.match(cell) else None


def microseconds(moment: datetime.datetime) -> int:
    """From day 0 of Python's calendar, in UTC."""
    return (moment - _FIRST_DAY + datetime.timedelta(1)) // datetime.timedelta(microseconds=1)


def _clock_seconds(cell: str) -> float | None:
    """Seconds from midnight or from the start. A date beside them is ignored: 01/02 has two readings."""
    if not (match := _CLOCK.search(cell[:LONGEST_CLOCK])):
        return None
    days, hours, minutes, seconds, milliseconds, half = match.groups("0")
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half in "pP")
    return int(days) * 86400 + hour * 3600 + int(minutes) * 60 + float(seconds) + int(milliseconds) / 1000


def value(cell: str, kind: int, epoch: int) -> float | None:
    """The value of a cell in a column of some kind, or None if it has none. One that overflows is missing."""
    if kind == CLOCKS:
        return _clock_seconds(cell)
    if kind == DATES:
        return (microseconds(moment) - epoch) / 1e6 if (moment := _date(cell)) else None
    try:
        number = float(cell)
    except ValueError:
        return None
    return None if "_" in cell else number if math.isfinite(number) else math.nan
