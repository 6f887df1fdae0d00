"""Writing CSV a chunk at a time."""

import math
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ..._labels import Label, volts_per_mv
from ..._types import Doubles, Floats
from ..._workspace import Workspace
from ...constants.text import MOST_DIGITS
from ..common.atomic import Staging
from ..common.header import Channel, Header
from ..common.spool import fill_frames
from ..common.writer import Writer
from .ahead import in_order
from .digits import csv_rows
from .labels import SIGNATURE, VERSION, escape, spell_label

_BLOCK_VALUES = 1 << 15  # so that the temporaries stay in the cache
_TIME_DECIMALS = 6
_FINEST_MV = 1e-7  # a tenth of what results may differ by between runs
_LEAD_DIGITS = 7  # at least, in case the unit of a lead is not the one assumed


def _in_counts(channel: Channel) -> bool:
    return channel.per_mv is not None and volts_per_mv(channel.unit) != channel.per_mv


def _places(size: float) -> int:
    """The decimals that show a change of this size."""
    return max(0, math.ceil(-math.log10(size) - 1e-9))


def _exact_decimals(values: Doubles, tolerance: float) -> int | None:
    """The fewest decimals that move no value by more than the tolerance, or None if there are none."""
    for decimals in range(MOST_DIGITS + 1):
        if not any((np.abs(np.round(x, decimals) - x) > tolerance).any() for x in (values[:64], values)):
            return decimals
    return None


def _decimals(channel: Channel, values: Doubles, scale: float) -> int | None:
    """How finely to write some values, which were divided by `scale`."""
    if not math.isfinite(peak := float(np.abs(values).max())):
        values = values[np.isfinite(values)]
        peak = float(np.abs(values).max(initial=0))
    if not 0 < peak < 10.0**MOST_DIGITS:
        return None if peak else 0
    step = abs(channel.step or 0) / scale
    if channel.per_mv is None:
        return _exact_decimals(values, step / 1000)
    if step:
        return _places(step / 10)
    return max(_places(_FINEST_MV * channel.per_mv / scale), _places(peak) + _LEAD_DIGITS - 1)


class CsvWriter(Writer):
    """Comment lines, a line of names and units, and then the time and one sample of each channel a line."""

    def __init__(self, path: Path, header: Header, staging: Staging) -> None:
        super().__init__(path, header, staging)
        self.keep_one_rate("CSV")
        self._channels = [header.channels[i] for i in self.kept]
        self._scales = [(c.per_mv or 1.0) if _in_counts(c) else 1.0 for c in self._channels]
        self._fs = float(self._channels[0].fs)
        self._written = 0
        self._idle: list[Workspace] = []  # kept, since fresh pages cost a third as much as filling them

        lines = [f"# {SIGNATURE} {VERSION}", f"# Sampling rate: {self._fs!r} Hz"]
        if start := " ".join(part.isoformat() for part in (header.date, header.time) if part is not None):
            lines.append(f"# Start: {start}")
        if header.provenance:
            lines.append(f"# Provenance: {escape(header.provenance)}")
        labels = [
            Label("time", "s"),
            *(Label(c.name, "mV" if _in_counts(c) else c.unit) for c in self._channels),
        ]
        lines.append(",".join(map(spell_label, labels)))
        self._file = staging.create(path)
        self._file.write("".join(f"{line}\n" for line in lines).encode(errors="replace"))

    def _spell(self, rows: list[Floats], part: slice) -> tuple[memoryview, Workspace]:
        """The text of some rows, and the memory that it lies in."""
        try:
            work = self._idle.pop()
        except IndexError:
            work = Workspace()
        count, first = len(rows[0][part]), self._written + part.start
        table = work.take("table", (1 + len(rows)) * count).reshape(-1, count)
        columns = [np.arange(first, first + count, dtype=np.float64), *(row[part] for row in rows)]
        for target, column, scale in zip(table, columns, [self._fs, *self._scales]):
            target[:] = column
            if scale != 1:
                target /= scale
        decimals = map(_decimals, self._channels, table[1:], self._scales)
        return csv_rows(table, [_TIME_DECIMALS, *decimals], work), work

    def _write(self, rows: list[Floats]) -> None:
        size = max(1024, _BLOCK_VALUES // len(rows))
        parts = (slice(first, first + size) for first in range(0, len(rows[0]), size))
        with closing(in_order(partial(self._spell, rows), parts, self.threads)) as texts:
            for text, work in texts:
                self._file.write(text)
                self._idle.append(work)
        self._written += len(rows[0])

    def _finish(self, rest: list[Floats]) -> None:
        """Channels that are shorter than the others end in missing samples."""
        self._write(fill_frames(rest, self.frame))
