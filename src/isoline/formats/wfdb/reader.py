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
from .header import DEFAULT_GAIN, PROVENANCE, Record, Signal, parse
from .signals import Segment, code_limits, is_stored


class _Part(NamedTuple):
    """A segment that begins at frame `start`. `numbers` gives its signal for each channel."""

    start: int
    segment: Segment
    numbers: Sequence[int | None]


class _Coding(NamedTuple):
    """What a signal line says of the values of its codes."""

    run: int
    gain: float
    baseline: int
    unit: str
    format: int


@lru_cache(maxsize=256)
def _describe(name: str, fs: float, length: int, codings: tuple[_Coding, ...]) -> Channel:
    """The channel whose segments are coded in these ways. Those of a database's records recur."""
    first = codings[0]
    gains = [abs(one.gain or DEFAULT_GAIN) / _factor(one.unit, first.unit) for one in codings]
    gain, codes, offset = max(gains), None, 0.0
    if len(codings) == 1:
        codes = code_limits(first.format)
        offset = -first.baseline / (first.gain or DEFAULT_GAIN)
    # Segments with other gains share a resolution only if each is a multiple of the finest.
    shared = all(abs(gain / other - round(gain / other)) < 1e-9 for other in gains)
    return Channel(name, fs, first.unit, length, 1 / gain if shared else None, offset, codes)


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
        self._runs = [signal.run for signal in layout]
        self._uncalibrated: dict[str, None] = {}
        channels = tuple(self._channel(i, signal, record.fs, frames) for i, signal in enumerate(layout))
        self._units = [channel.unit for channel in channels]
        if self._uncalibrated:
            self.notes.append(
                f"the header gives no gain for {', '.join(self._uncalibrated)}; took WFDB's 200"
            )
        stored = sum(
            part.segment.frames * file.frame for part in self._parts for file in part.segment.files.values()
        )
        check_gaps(path, stored, frames * sum(self._runs))
        self.files += dict.fromkeys(file.path for part in self._parts for file in part.segment.files.values())
        annotation_files, unknown_files = find_annotation_files(path, self.files)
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

    def _channel(self, index: int, signal: Signal, fs: float, frames: int) -> Channel:
        codings: dict[_Coding, None] = {}
        for _, segment, numbers in self._parts:
            if (n := numbers[index]) is not None and is_stored(one := segment.signals[n]):
                codings[_Coding(one.run, one.gain, one.baseline, one.unit, one.format)] = None
        if not codings:
            return Channel(
                signal.name, fs * signal.run, signal.unit, frames * signal.run, step=1.0, codes=(0, 1)
            )
        channel = _describe(signal.name, fs * signal.run, frames * signal.run, (*codings,))
        for run, gain, _, unit, _ in codings:
            if run != signal.run:
                raise FileError(self.path, f"the rate of {signal.name} differs between segments")
            if unit != channel.unit and not (volts_per_mv(unit) and volts_per_mv(channel.unit)):
                raise FileError(self.path, f"the unit of {signal.name} differs between segments")
            if not gain:
                self._uncalibrated[signal.name] = None
        return channel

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
                for k, (i, n) in enumerate(zip(channels, numbers)):
                    if n is not None and part.segment.signals[n].unit != self._units[i]:
                        out[k, low:high] *= _factor(part.segment.signals[n].unit, self._units[i])
                done = high
        out[:, done:] = np.nan
        return count


def _factor(unit: str, target: str) -> float:
    """What turns values in one unit of voltage into values in another."""
    return 1.0 if unit == target else (volts_per_mv(target) or 1.0) / (volts_per_mv(unit) or 1.0)
