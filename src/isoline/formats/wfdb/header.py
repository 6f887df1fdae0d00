"""The text of a WFDB header.

The wfdb package parses it too, but importing that takes longer than cleaning a day of ECG, and it reads
what it does not understand as defaults.
"""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from ..common.errors import FileError
from ..common.header import MONTHS, MOST_TEXT_BYTES, check_channel_count
from ..common.whole import Contents, read_whole

DEFAULT_GAIN = 200.0
PROVENANCE = "isoline: "

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RATE = re.compile(rf"({_NUMBER})(?:/({_NUMBER}(?:\({_NUMBER}\))?)|/.*)?")
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(([-+]?\d+)\))?(?:/(.*))?")
_WHOLE = r"(?:\s++([-+]?\d++)(?!\S))?"
# File, layout, gain; resolution, ADC zero, initial value, checksum, block size; name. It may end anywhere.
_SIGNAL = re.compile(rf"(\S++)\s++(\S++)(?:\s++(\S++){_WHOLE * 5}\s*+(.*))?")
_NOT_IN_NAME = re.compile(r"[^-\w]", re.ASCII)
_NOT_BESIDE = re.compile(r"[/\\:\x00]")


class Storage(NamedTuple):
    """How a signal lies in its file. `gain` is 0 for an uncalibrated signal."""

    format: int
    run: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str


class Signal(NamedTuple):
    """A signal line. `checksum` is 0 if none is stated."""

    file: str
    storage: Storage
    initial: int
    checksum: int
    name: str


@dataclass
class Record:
    """A header. It has either signals, or segments as pairs of a name and a number of frames."""

    path: Path
    fs: float
    frames: int | None
    counter: str = ""
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    date: datetime.date | None = None
    time: datetime.time | None = None
    notes: list[str] = field(default_factory=list)


def record_name(stem: str) -> str:
    """The stem with every character that a record's name cannot hold turned into an underscore."""
    return _NOT_IN_NAME.sub("_", unicodedata.normalize("NFC", stem)) or "_"


def _whole(text: str, least: int = 0, bits: int = 62) -> int:
    if not least <= int(text) < 1 << bits:
        raise ValueError(text)
    return int(text)


def _fields(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    if not (match := pattern.fullmatch(text)):
        raise ValueError(text)
    return match.groups("")


@lru_cache(maxsize=256)
def _storage(layout: str, scale: str, zero: str) -> Storage:
    """From three words of a signal line. Those of a database's records recur."""
    kind, run, skew, offset = _fields(_FORMAT, layout)
    gain, baseline, unit = _fields(_GAIN, scale or "0")
    if float(gain) and not 1e-30 < abs(float(gain)) < 1e30:
        raise ValueError(gain)
    return Storage(
        _whole(kind),
        _whole(run or "1", 0, 24) or 1,
        _whole(skew or "0", 0, 31),
        _whole(offset or "0"),
        float(gain),
        _whole(baseline or zero or "0", -(1 << 40), 40),
        unit or "mV",
    )


def _signal(line: str, number: int, files: dict[str, str], beside: Callable[[str], str]) -> Signal:
    """`files` keeps what `beside` has made of the names of files."""
    file, layout, scale, _, zero, initial, checksum, _, name = _fields(_SIGNAL, line)
    if file not in files:
        files[file] = beside(file)
    if abs(first := int(initial or zero or 0)) >> 40:
        raise ValueError(first)
    storage = _storage(layout, scale, zero)
    return Signal(files[file], storage, first, int(checksum or 0), name or f"signal {number}")


def _time(text: str) -> datetime.time:
    *larger, seconds = text.split(":")
    hour, minute = [0] * (2 - len(larger)) + [int(part) for part in larger]
    return datetime.time(hour, minute, *divmod(round(float(seconds) * 1e6), 10**6))


def _date(text: str) -> datetime.date | None:
    """WFDB's 31/12/1999, and the forms that cannot be mistaken: 1999-12-31 and 31-Dec-1999."""
    if not text.strip("0/"):
        return None
    day, month, year = re.split("[-/]", text.upper())
    if len(day) == 4:
        day, year = year, day
    elif "-" in text and month not in MONTHS:
        raise ValueError(text)
    return datetime.date(int(year), MONTHS.index(month) + 1 if month in MONTHS else int(month), int(day))


def _read_start(record: Record, words: list[str]) -> None:
    """The time should come first, but databases have been published with the date first."""
    try:
        for word in words[:2]:
            if re.search("[-/]", word):
                record.date = _date(word)
            elif record.time is None:
                record.time = _time(word)
    except (ValueError, OverflowError):
        record.notes.append("the start time in the header is not valid, and is left out")


def read_header(path: Path | str) -> Contents:
    if not (contents := read_whole(path, MOST_TEXT_BYTES)):
        raise FileError(path, "the WFDB header is larger than the limit of 1 MiB")
    return contents


def _lines(raw: bytes) -> list[str]:
    try:
        text = raw.decode().removeprefix("\ufeff")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return [*filter(None, map(str.strip, text.replace("\r", "\n").split("\n")))]


def _split_name(path: Path | str, name: str) -> tuple[str, int]:
    """The folder that some writers put before the record's name, and the number of segments."""
    before, slash, last = name.rpartition("/")
    if slash and last.isdecimal() and (last != Path(path).stem or before == last):
        return before.rpartition("/")[0], _whole(last)
    return before, 0


def _beside(path: Path | str, name: str, own_folder: str) -> str:
    """The name of a file beside the header, without the record's own folder before it."""
    folder, _, bare = name.rpartition("/")
    if folder and (
        folder in (".", own_folder) or Path(path).absolute().parent.as_posix().endswith(f"/{folder}")
    ):
        name = bare
    if _NOT_BESIDE.search(name) or name in ("", "-", ".", ".."):
        raise FileError(
            path,
            f"the header names {name[:80]!r}, which is not a file in its own folder; "
            "put the file beside the header, and name it there without a folder",
        )
    return name


def parse(path: Path) -> Record:
    """Read a header. Every file that it names is in its own folder."""
    return parse_text(path, read_header(path).data)


def parse_text(path: Path, raw: bytes) -> Record:
    """The header at `path`, from its bytes."""
    everything = _lines(raw)
    lines = [line for line in everything if line[0] != "#"] or [""]
    number = None  # of the signal or segment whose line is being read
    try:
        name, count, *words = lines[0].split()
        signals, (folder, segments) = _whole(count), _split_name(path, name)
        rate, counter = _fields(_RATE, words[0]) if words else ("0", "")
        fs = float(rate)
        if not (fs == 0 or 1e-9 < fs < math.inf):
            raise ValueError(fs)
        record = Record(path, fs or 250.0, (_whole(words[1]) or None) if len(words) > 1 else None, counter)
        if not fs:
            record.notes.append("the header gives no sampling rate; took WFDB's default of 250 Hz")
        _read_start(record, words[2:])
        check_channel_count(path, signals)
        expected, kind = (segments, "segment") if segments else (signals, "signal")
        files: dict[str, str] = {}
        beside = partial(_beside, path, own_folder=folder)
        for number, line in enumerate(lines[1 : 1 + expected]):
            if segments:
                segment, frames = line.split()[:2]
                record.segments.append((beside(segment), _whole(frames)))
            else:
                record.signals.append(_signal(line, number, files, beside))
    except FileError:
        raise
    except ValueError:
        where = "the record line" if number is None else f"the line of {kind} {number}"
        raise FileError(path, f"not a WFDB header: {where} is malformed") from None
    if len(lines) - 1 < expected:
        raise FileError(
            path, f"the header is cut off: it announces {expected} {kind}s and has {len(lines) - 1}"
        )
    record.comments = [line[1:].strip() for line in everything if line[0] == "#"]
    return record


def files_named_by(path: str) -> list[str]:
    """The signal files or the segment headers that a header names, at a fraction of the cost of `parse`."""
    first, *lines = [line for line in _lines(read_header(path).data) if line[0] != "#"] or [""]
    try:
        name, count = first.split()[:2]
        signals, (folder, segments) = _whole(count), _split_name(path, name)
    except ValueError:
        raise FileError(path, "not a WFDB header: the record line is malformed") from None
    names = {line.split(None, 1)[0]: None for line in lines[: segments or signals]}
    return [_beside(path, name, folder) + (".hea" if segments else "") for name in names]


def names_file(path: Path, name: str) -> bool:
    """Whether the header at `path` has signals in the file `name`."""
    return any(line.split()[0].rpartition("/")[2] == name for line in _lines(read_header(path).data))
