"""Reading WFDB records, of one segment or many."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._labels import volts_per_mv
from ..._types import Floats
from ..common.errors import FileError
from ..common.header import Channel, Header, check_gaps
from ..common.reader import Reader
from .annotation_files import find_annotation_files
from .header import DEFAULT_GAIN, PROVENANCE, Record, Signal, Storage, parse
from .signals import Segment, code_limits


class _Part(NamedTuple):
    """A segment that begins at frame `start`. `numbers` gives its signal for each channel."""

    start: int
    segment: Segment
    numbers: Sequence[int | None]


def _channel(name: str, listed: Storage, found: list[Storage], fs: float, frames: int) -> Channel:
    """The channel that the record lists so, and whose segments store it in the ways `found`."""
    if not found:
        return Channel(name, fs * listed.run, listed.unit, frames * listed.run, step=1.0, codes=(0, 1))
    unit = found[0].unit
    if any(one.run != listed.run for one in found):
        raise ValueError(f"the rate of {name} differs between segments")
    if not all(one.unit == unit or (volts_per_mv(one.unit) and volts_per_mv(unit)) for one in found):
        raise ValueError(f"the unit of {name} differs between segments")
    gains = [abs(one.gain or DEFAULT_GAIN) / _factor(one.unit, unit) for one in found]
    gain, codes, offset = max(gains), None, 0.0
    if len({(one.gain, one.baseline, one.unit, one.format) for one in found}) == 1:
        codes = code_limits(found[0].format)
        offset = -found[0].baseline / (found[0].gain or DEFAULT_GAIN)
    # Segments with other gains share a resolution only if each is a multiple of the finest.
    shared = all(abs(gain / other - round(gain / other)) < 1e-9 for other in gains)
    step = 1 / gain if shared else None
    return Channel(name, fs * listed.run, unit, frames * listed.run, step, offset, codes)


@lru_cache(maxsize=16)
def _describe(
    layout: tuple[tuple[str, Storage], ...],
    segments: tuple[tuple[Storage | None, ...], ...],
    fs: float,
    frames: int,
) -> tuple[tuple[Channel, ...], str, bool]:
    """The channels, the names of those without a gain, and whether a segment has a unit of its own.

    `segments` has each way in which a segment stores the channels. A database's records agree in all this.
    """
    found = [[*filter(None, column)] for column in zip(*segments)]
    channels = tuple(_channel(name, listed, own, fs, frames) for (name, listed), own in zip(layout, found))
    uncalibrated = {name: None for (name, _), own in zip(layout, found) if not all(one.gain for one in own)}
    return channels, ", ".join(uncalibrated), any(one.unit != own[0].unit for own in found for one in own)


def _match(layout: list[Signal], signals: list[Signal]) -> list[int | None]:
    """Pair signals with the layout's by name, and repeated names in their order."""
    unused: dict[str, list[int]] = {}
    for number, signal in enumerate(signals):
        unused.setdefault(signal.name, []).append(number)
    return [unused[signal.name].pop(0) if unused.get(signal.name) else None for signal in layout]


class WfdbReader(Reader):
    format = "wfdb"

    def __init__(self, path: Path, fs: float | None = None) -> None:
        super().__init__(path)
        record = parse(path)
        self.notes += record.notes
        if record.segments:
            layout, frames = self._open_segments(record)
        else:
            segment = Segment(record, record.frames, self.notes)
            self._parts = [_Part(0, segment, range(len(record.signals)))]
            layout, frames = record.signals, segment.frames
        self._runs = [signal.storage.run for signal in layout]
        listed = tuple([(signal.name, signal.storage) for signal in layout])
        ways = {segment.storages(numbers): None for _, segment, numbers in self._parts}
        try:
            channels, uncalibrated, self._has_mixed_units = _describe(listed, (*ways,), record.fs, frames)
        except ValueError as error:
            raise FileError(path, str(error)) from None
        if uncalibrated:
            self.notes.append(f"the header gives no gain for {uncalibrated}; took WFDB's 200")
        stored = sum(
            part.segment.frames * file.frame for part in self._parts for file in part.segment.files.values()
        )
        check_gaps(path, stored, frames * sum(self._runs))
        self.files += dict.fromkeys(file.path for part in self._parts for file in part.segment.files.values())
        annotation_files, unknown_files = find_annotation_files(path, {file.name for file in self.files})
        self.files += annotation_files
        ours = [line for line in record.comments if line.startswith(PROVENANCE)][-1:]
        self.header = Header(
            channels,
            record.date,
            record.time,
            annotation_files=tuple(annotation_files),
            annotation_fs=record.fs,
            unknown_files=tuple(unknown_files),
            counter=record.counter,
            comments=tuple(line for line in record.comments if line not in ours),
            provenance=ours[0].removeprefix(PROVENANCE) if ours else "",
        )

    def _open_segments(self, record: Record) -> tuple[list[Signal], int]:
        """A first segment of no length lists the signals; the others hold them in any order, or lack some."""
        self._parts = []
        layout: list[Signal] = []
        variable, start = record.segments[0][1] == 0, 0
        opened: dict[tuple[str, int], tuple[Segment, Sequence[int | None]]] = {}
        for name, frames in record.segments:
            if name != "~" and (name, frames) not in opened:
                inner = parse(self.path.with_name(f"{name}.hea"))
                self.files.append(inner.path)
                layout = layout or inner.signals
                numbers = _match(layout, inner.signals) if variable else range(len(layout))
                if inner.segments or abs(inner.fs - record.fs) > 1e-6 * record.fs:
                    raise FileError(self.path, f"segment {name} has another rate, or segments of its own")
                if len(inner.signals) != sum(number is not None for number in numbers):
                    raise FileError(self.path, f"the signals of segment {name} are not those of the record")
                if frames:
                    opened[name, frames] = Segment(inner, frames, self.notes), numbers
            if (name, frames) in opened:
                self._parts.append(_Part(start, *opened[name, frames]))
            start += frames
        if not self._parts:
            raise FileError(self.path, "the record holds no samples")
        if record.frames not in (None, start):
            raise FileError(
                self.path, f"the header claims {record.frames} samples, but its segments hold {start}"
            )
        return layout, start

    def _read(self, channels: Sequence[int], start: int, out: Floats) -> int:
        run, count, done = self._runs[channels[0]], out.shape[1], 0
        first = max(bisect_right(self._parts, start // run, key=lambda part: part.start) - 1, 0)
        for part in self._parts[first:]:
            begin = part.start * run - start
            low, high = max(begin, 0), min(begin + part.segment.frames * run, count)
            if low >= count:
                break
            if low < high:
                out[:, done:low] = np.nan
                numbers = [part.numbers[i] for i in channels]
                part.segment.read(numbers, low - begin, out[:, low:high])
                if self._has_mixed_units:
                    for row, i, storage in zip(out, channels, part.segment.storages(numbers)):
                        if storage:
                            row[low:high] *= _factor(storage.unit, self.header.channels[i].unit)
                done = high
        out[:, done:] = np.nan
        return count


def _factor(unit: str, target: str) -> float:
    """What turns values in one unit of voltage into values in another."""
    return 1.0 if unit == target else (volts_per_mv(target) or 1.0) / (volts_per_mv(unit) or 1.0)
