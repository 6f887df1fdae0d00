"""The signal files of one WFDB segment."""

import os
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..._types import Floats
from ..common.errors import FileError, blaming
from ..common.packing import PACKINGS, TILE, Codes, FrameFile, Slot
from .checksums import Checksums
from .header import DEFAULT_GAIN, Record, Signal, Storage

_FLAC_BITS = {508: 8, 516: 16, 524: 24}


def code_limits(format: int) -> tuple[int, int]:
    """The codes of valid samples. The one below them marks a missing sample, except in format 8."""
    bits = 32 if format == 8 else _FLAC_BITS.get(format) or PACKINGS[format].bits
    return 1 - (1 << bits - 1), (1 << bits - 1) - 1


class _Differences(FrameFile):
    """Format 8 stores first differences. Sums noted at every tile let a read start anywhere.

    The wfdb package starts from the initial value wherever a read starts, so its chunks are wrong.
    """

    def __init__(self, path: Path, signals: list[Signal]) -> None:
        runs = [signal.storage.run for signal in signals]
        super().__init__(path, signals[0].storage.offset, PACKINGS[8], sum(runs))
        if self.frame > TILE:
            raise FileError(path, f"a frame of {self.frame} samples is too large for format 8")
        self._ends = np.cumsum(runs)
        self._stride = TILE // self.frame
        self._levels = [np.array([signal.initial for signal in signals])]
        with path.open("rb") as file:
            for stop in range(self._stride, self.frames, self._stride):
                self._levels.append(
                    self._frames(file, stop - self._stride, stop)[-self.frame :][self._ends - 1]
                )

    def _frames(self, file: BinaryIO, start: int, stop: int) -> Codes:
        tile, skip = divmod(start, self._stride)
        codes = super()._frames(file, start - skip, stop).astype(np.int32).reshape(-1, self.frame)
        for steps, level in zip(np.split(codes, self._ends[:-1], axis=1), self._levels[tile]):
            steps[:] = (np.cumsum(steps) + level).reshape(steps.shape)
        return codes[skip:].ravel()


class _Flac(FrameFile):
    """Formats 508, 516 and 524, decoded by the wfdb package."""

    def __init__(self, path: Path, record: Record, numbers: list[int]) -> None:
        signals = [record.signals[number].storage for number in numbers]
        super().__init__(path, 0, PACKINGS[32], sum(signal.run for signal in signals))
        if record.frames is None or any(signal.skew for signal in signals) or self.frame > TILE:
            raise FileError(record.path, "FLAC signals need a length in the header, small frames and no skew")
        self._record, self._numbers, self.frames = record.path, numbers, record.frames
        with path.open("rb") as file:
            self._frames(file, self.frames - 1, self.frames)

    def _frames(self, file: BinaryIO, start: int, stop: int) -> Codes:
        import wfdb

        name = str(self._record.absolute().with_suffix(""))
        if "::" in name:  # wfdb opens files through fsspec, which reads this as a chain of URLs
            raise FileError(self.path, "FLAC signals cannot be read from a path that holds '::'")
        try:
            part = wfdb.rdrecord(name, start, stop, self._numbers, physical=False, smooth_frames=False)
            return (
                np.hstack([row.reshape(stop - start, -1) for row in part.e_d_signal]).astype(np.int32).ravel()
            )
        except Exception as error:  # wfdb and libsndfile raise many kinds, bare Exception among them
            raise FileError(self.path, f"the FLAC signal file is cut off or damaged ({error})") from error


@lru_cache(maxsize=16)
def frame_of(storages: tuple[Storage, ...]) -> tuple[int, tuple[Slot, ...]]:
    """The codes in a frame of one file's signals, and the slot of each. A database's records share them."""
    first, slots, missing = 0, [], code_limits(storages[0].format)[0] - 1
    for storage in storages:
        slots.append(Slot(first, storage.run, storage.gain or DEFAULT_GAIN, storage.baseline, missing))
        first += storage.run
    return first, tuple(slots)


def _open(record: Record, numbers: list[int], signals: list[Signal]) -> tuple[FrameFile, tuple[Slot, ...]]:
    """The file of these signals, and their slots."""
    name, storages = signals[0].file, tuple([signal.storage for signal in signals])
    path, format = record.path.with_name(name), storages[0].format
    if len({storage.format for storage in storages}) > 1:
        raise FileError(record.path, f"the signals in {name} differ in format")
    if format not in PACKINGS and format not in _FLAC_BITS:
        raise FileError(record.path, f"{format} is not a WFDB sample format")
    if not os.path.isfile(path):
        raise FileError(record.path, f"its signal file {name} is missing")
    frame, slots = frame_of(storages)
    with blaming(path):
        if format in _FLAC_BITS:
            return _Flac(path, record, numbers), slots
        if format == 8:
            return _Differences(path, signals), slots
        return FrameFile(path, storages[0].offset, PACKINGS[format], frame), slots


def is_stored(signal: Signal) -> bool:
    """False for a null signal, which has no samples."""
    return signal.storage.format != 0 and signal.file != "~"


class Segment:
    """A single-segment record, whose files are checked to hold the frames that it claims.

    A wrong checksum is added to `notes` by the read that completes its file.
    """

    def __init__(self, record: Record, frames: int | None, notes: list[str]) -> None:
        self.signals = record.signals
        self.files: dict[str, FrameFile] = {}
        self._slots: dict[int, Slot] = {}
        numbers_in: dict[str, list[int]] = defaultdict(list)
        for n, signal in enumerate(record.signals):
            numbers_in[signal.file].append(n)
        signals_in = {name: [record.signals[n] for n in numbers] for name, numbers in numbers_in.items()}
        for name, signals in signals_in.items():
            if any(map(is_stored, signals)):
                self.files[name], slots = _open(record, numbers_in[name], signals)
                self._slots.update(zip(numbers_in[name], slots))
        self.frames = frames or min((file.frames for file in self.files.values()), default=0)
        for name, file in self.files.items():
            if file.frames < self.frames:
                raise FileError(
                    record.path,
                    f"{name} is cut off: it holds {file.frames} of the {self.frames} samples that the header "
                    "claims; copy it again, or correct the header",
                )
            if record.frames == self.frames and any(signal.checksum for signal in signals_in[name]):
                file.watch = Checksums(signals_in[name], self.frames, file.frame, notes).add

    def storages(self, numbers: Sequence[int | None]) -> tuple[Storage | None, ...]:
        """Those of some signals; None where there are no samples."""
        return tuple([self.signals[n].storage if n in self._slots else None for n in numbers])

    def read(self, numbers: Sequence[int | None], start: int, out: Floats) -> None:
        """Fill the rows of `out` with signals of one rate, and with NaN for None."""
        together: dict[tuple[str, int], tuple[list[Slot], list[Floats]]] = defaultdict(lambda: ([], []))
        for n, row in zip(numbers, out):
            if n in self._slots:
                signal = self.signals[n]
                slots, rows = together[signal.file, signal.storage.skew]
                slots.append(self._slots[n])
                rows.append(row)
            else:
                row[:] = np.nan
        for (name, skew), (slots, rows) in together.items():
            file, stored = self.files[name], self.frames * slots[0].run
            if skew and not start:  # the checksum covers the samples that the skew skips
                for at in range(0, min(skew, stored), TILE):
                    file.read(slots[:1], at, np.empty((1, min(skew - at, stored - at, TILE))))
            if (held := max(stored - skew - start, 0)) < out.shape[1]:  # a skewed signal ends early
                for row in rows:
                    row[held:] = np.nan
                rows = [row[:held] for row in rows]
            file.read(slots, start + skew, rows)
