"""The table of a file's beats, with a row for each beat and lead, written block by block."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._types import Doubles
from ...engine.measurer import WIDE_SECONDS, Findings, is_wide
from ...engine.measures import COLUMNS, TABLE_VERSION
from ...formats.common.errors import FileError, blaming
from ...formats.common.header import Header
from ...formats.common.reader import Reader
from ...formats.text.digits import csv_rows
from ...formats.text.labels import as_text
from ...methods import DEFAULT, resolve
from .blocks import Part, Progress, Wanted, clean_blocks
from .summary import distinct
from .tables import csv_lines

CERTAIN_MV = 0.05  # half of the 0.1 mV by which an ST segment is usually called shifted

_DECIMALS = 6  # of seconds and of mV, to which files and arrays agree
_HEADING = csv_lines([COLUMNS])
_ROW_END = csv_lines([["", "mV", TABLE_VERSION]])


class Tally(NamedTuple):
    """How many beats a lead has, and how many of them have each thing."""

    beats: int
    level: int
    bound: int
    certain: int  # a bound of at most `CERTAIN_MV`
    wide: int


def is_beat_table(path: Path) -> bool:
    """Whether a file begins as this table does."""
    if path.suffix.lower() != ".csv" or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.readline(1024).removeprefix(b"\xef\xbb\xbf").rstrip() == _HEADING.rstrip()
    except OSError:
        return False


class BeatTable:
    """Writes the rows of leads of any rates and units, in mV and in the order of time."""

    def __init__(self, header: Header, path: Path, file: BinaryIO) -> None:
        """`file` is open for writing, and will get the name `path`."""
        self._channels, self._path, self._file = header.channels, path, file
        self._is_cleaned = bool(header.provenance)
        self._rates = header.by_rate(header.leads)
        self._lead_cells = {
            i: csv_lines([["", i, as_text(header.channels[i].name), ""]]).rstrip() for i in header.leads
        }
        self._counts = np.zeros((len(header.channels), len(Tally._fields)), np.int64)
        self._append(_HEADING)

    def _append(self, text: bytes) -> None:
        with blaming(self._path):
            self._file.write(text)

    def write(self, parts: list[Part]) -> None:
        """Add the beats of the next block."""
        rates = [self._rows(part.channels, part.findings) for part in parts if part.findings is not None]
        times, rows = map(np.concatenate, zip(*rates))
        self._append(b"".join(rows[times.argsort(kind="stable")].ravel().tolist()))

    def _rows(self, channels: list[int], found: Findings) -> tuple[Doubles, NDArray[np.object_]]:
        """The time of each row, and its text in four pieces. A beat's cells are spelt once for all leads."""
        count, leads = len(found.beats), channels[: found.st.shape[1]]
        fs = self._channels[leads[0]].fs
        times = found.beats / fs
        text = np.empty((count, len(leads), 4), object)
        if count:
            numbers = np.arange(count) + self.tally(leads[0]).beats
            of_beats = np.array([numbers, times, found.beats, found.onset, found.j], np.float64)
            st, bound = found.st, found.uncertainty
            # What is not finite is spelt as an empty cell, which in the last column must not stand.
            levels = bytes(csv_rows(np.array([st.ravel(), bound.ravel()], np.float64), [_DECIMALS] * 2))
            text[..., 0] = _lines(bytes(csv_rows(of_beats, [0, _DECIMALS, 0, 0, 0])))[:, None]
            text[..., 1] = np.array([self._lead_cells[i] for i in leads], object)
            text[..., 2] = _lines(levels.replace(b",\n", b",inf\n")).reshape(st.shape)
            text[..., 3].fill(_ROW_END)
            has = [np.ones(st.shape, bool), np.isfinite(st), np.isfinite(bound), bound <= CERTAIN_MV]
            wide = np.broadcast_to(is_wide(found.onset, found.j, fs)[:, None], st.shape)
            self._counts[leads] += np.sum([*has, wide], axis=1).T
        return times.repeat(len(leads)), text.reshape(-1, 4)

    def tally(self, lead: int) -> Tally:
        return Tally(*self._counts[lead].tolist())

    def notes(self) -> Iterator[str]:
        """What a reader of the whole table should know."""
        if self._is_cleaned:
            yield "this file was cleaned before, so the bounds cannot show its wander; measure the original"
        total = Tally(*self._counts.sum(axis=0).tolist())
        if not total.beats:
            yield "no beats were found, so the table of beats has no rows"
        if 2 * total.wide > total.beats:
            yield f"most QRS complexes last over {1000 * WIDE_SECONDS:g} ms, so their ST levels have no bound"
        if len(self._rates) > 1:
            rates = " and ".join(f"{self._channels[leads[0]].fs:g}" for leads in self._rates)
            yield (
                f"the leads at {rates} Hz are measured apart: each rate has its own beats and sample "
                "numbers, so match them by time_s"
            )


def _lines(text: bytes) -> NDArray[np.object_]:
    return np.array(text.splitlines(), object)


def measure_file(reader: Reader, table: BeatTable, threads: int, progress: Progress | None) -> None:
    """Write the beats of a file's ECG leads to `table`. What is doubtful is added to the reader's notes."""
    header = reader.header
    lengths: Counter[int] = Counter()

    def write(parts: list[Part]) -> None:
        table.write(parts)
        lengths.update({part.channels[0]: part.recorded.shape[1] for part in parts})
        if progress:
            progress(max(length / header.channels[i].fs for i, length in lengths.items()), header.seconds)

    doubts: list[str] = []
    clean_blocks(reader, resolve(DEFAULT), threads, doubts, write, Wanted.MEASURES)
    if not lengths:
        raise FileError(reader.path, "the file holds no samples")
    reader.notes.extend(distinct([*doubts, *table.notes()]))
