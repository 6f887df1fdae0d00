"""What the writers of integer formats share: nothing clips, although the range is not known in advance.

Samples go straight to the file, at the input's resolution, for as long as they fit. If one does not, or a
channel's resolution or length is not stated, they go to a spool and are coded at the end, when all is known.
"""

import math
import os
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import add
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ... import _kernels
from ..._labels import volts_per_mv
from ..._types import Floats
from ..._workspace import Workspace
from .atomic import Staging
from .errors import FileError, ResolutionError
from .header import Channel, Header
from .packing import PACKINGS, TILE, Bytes, Slot, pack, read_bytes
from .spool import Extent, Spool, fill_frames
from .writer import Writer

# A lead that outgrows the format is coded more coarsely, with a note. Steps this fine lose nothing of an ECG.
_FINE_MV = 1e-3
# Cleaning a lead that ran from rail to rail doubles its range or a little more, and that must be writable.
# It may cost two bits, while the step stays within what Holter recorders use.
_MOST_GROWTH, _COARSEST_MV = 4, 8e-3
_LARGEST_FRAME = 1 << 22


class Scale(NamedTuple):
    """Values are ``(code - zero) / gain`` for codes from `low` to `high`. Missing samples get `fill`."""

    gain: float
    zero: float
    low: int
    high: int
    fill: int


class Layout(NamedTuple):
    """Frames of `bits`-bit codes from byte `offset` on, each with `spare` more codes after its samples."""

    bits: int
    scales: list[Scale]
    offset: int = 0
    spare: int = 0

    @property
    def code_type(self) -> type[np.int16] | type[np.int32]:
        """That of the codes in memory, before they are packed."""
        return np.int16 if self.bits == 16 else np.int32


@lru_cache(maxsize=32)
def _least_frame(*rates: float) -> tuple[int, ...]:
    ratios = [Fraction(fs / max(rates)).limit_denominator(_LARGEST_FRAME) for fs in rates]
    samples = math.lcm(*(ratio.denominator for ratio in ratios))
    return tuple(int(ratio * samples) for ratio in ratios)


def common_frame(path: Path, rates: Sequence[float]) -> list[int]:
    """The fewest samples of each rate that last equally long."""
    frame = list(_least_frame(*rates))
    if min(frame) < 1 or sum(frame) > _LARGEST_FRAME:
        raise FileError(
            path, "the rates of the channels are too far apart for this format; write .npy or .csv"
        )
    return frame


def in_volts(channel: Channel) -> Channel:
    """A lead in counts, described in mV: the formats here have a gain for that."""
    if channel.per_mv is None or channel.unit == "mV" or volts_per_mv(channel.unit):
        return channel
    step = channel.step and channel.step / channel.per_mv
    return replace(channel, unit="mV", per_mv=1.0, step=step, offset=channel.offset / channel.per_mv)


class CodedWriter(Writer):
    """A subclass sets `frame`, calls `_begin`, and implements `_plan`."""

    wider_format: str

    def __init__(self, path: Path, header: Header, staging: Staging) -> None:
        super().__init__(path, header, staging)
        self.channels = [in_volts(channel) for channel in header.channels]
        self._counts = [
            (old.per_mv or 1) / (new.per_mv or 1) for old, new in zip(header.channels, self.channels)
        ]
        self._spool: Spool | None = None
        self._work = Workspace()
        self.frames = 0
        self.lengths = [0] * len(self.channels)
        self.checksums = [0] * len(self.channels)

    @abstractmethod
    def _plan(self, extents: Sequence[Extent] | None) -> Layout | None:
        """A layout that holds the extents. Without them: a likely one that loses nothing, or None."""

    def _complete_frames(self, packed: Bytes) -> None:
        """Fill the spare bytes of frames x bytes, which are about to be appended."""

    def _saw_missing(self, index: int, start: int, row: Floats) -> None:
        """Called with each stretch of a channel, from sample `start`, that has missing samples."""

    def _restore_missing(self, index: int, start: int, row: Floats) -> None:
        """Set the missing samples of a stretch that was read back to NaN, if no code marks them."""

    def _begin(self, file: BinaryIO) -> None:
        self.file = file
        if all(channel.step and channel.length for channel in self.channels) and (layout := self._plan(None)):
            self._restart(layout)
        else:
            self._spool = Spool(self.staging.scratch(), self.channels)

    def _restart(self, layout: Layout) -> None:
        self.layout, self.frames, self.checksums = layout, 0, [0] * len(self.channels)
        self.firsts = list(accumulate(self.frame[:-1], initial=0))
        if self.file.seek(0, os.SEEK_END):  # ext4 writes a truncated file out when it is closed
            self.file.truncate(0)
        self.file.seek(layout.offset)

    def _tiles(self, rows: Sequence[Floats]) -> Iterator[list[Floats]]:
        frames, stride = len(rows[0]) // self.frame[0], max(TILE // sum(self.frame), 1)
        if frames <= stride:
            yield list(rows)
            return
        for at in range(0, frames, stride):
            yield [row[at * run : (at + stride) * run] for row, run in zip(rows, self.frame)]

    def _accept(self, rows: Sequence[Floats]) -> list[Floats]:
        """Count the samples, and give them in the units of `channels`."""
        self.lengths = list(map(add, self.lengths, map(len, rows)))
        if set(self._counts) == {1}:
            return list(rows)
        return [row if n == 1 else np.divide(row, n, dtype=np.float64) for row, n in zip(rows, self._counts)]

    def _write(self, rows: list[Floats]) -> None:
        for tile in map(self._accept, self._tiles(rows)):
            if self._spool or not self._append(tile):
                self._to_spool().append(tile)

    def _append(self, rows: Sequence[Floats]) -> bool:
        """Code and write whole frames. If a value does not fit, write nothing and return False."""
        bits, scales, _, spare = self.layout
        frames, size = len(rows[0]) // self.frame[0], sum(self.frame) + spare
        codes = self._work.take("codes", frames * size, self.layout.code_type)
        tallies = _kernels.codes.encode(rows, scales, self.frame, codes, size)
        if tallies is None:
            return False
        for i, (missing, checksum) in enumerate(tallies):
            self.checksums[i] += checksum
            if missing:
                self._saw_missing(i, self.frames * self.frame[i], rows[i])
        packed = pack(codes, bits)
        self._complete_frames(packed.reshape(frames, -1))
        self.file.write(packed.data)
        self.frames += frames
        return True

    def _to_spool(self) -> Spool:
        """The spool; on the first call, with all that the file holds so far."""
        if not self._spool:
            self._spool = Spool(self.staging.scratch(), self.channels)
            bits, scales, offset, spare = self.layout
            size, width = sum(self.frame) + spare, bits // 8
            stride = max(TILE // size, 1)
            for at in range(0, self.frames, stride):
                frames = min(stride, self.frames - at)
                codes = PACKINGS[bits].unpack(
                    read_bytes(self.file, offset + at * size * width, frames * size * width)
                )
                rows = [np.empty(frames * run) for run in self.frame]
                for i, (row, scale, first, run) in enumerate(zip(rows, scales, self.firsts, self.frame)):
                    mark = scale.fill if scale.fill < scale.low else None
                    slot = Slot(first, run, scale.gain, scale.zero, mark)
                    _kernels.codes.decode(codes, size, [slot], 0, [row], 0, len(row))
                    self._restore_missing(i, at * run, row)
                self._spool.append(rows)
        return self._spool

    def _write_rest(self, rest: list[Floats]) -> None:
        """Fill the last frame up with missing samples, and code what is spooled."""
        rest = self._accept(rest)
        if not any(self.lengths):
            raise FileError(self.path, "there are no samples to write")
        if any(map(len, rest)) and (self._spool or not self._append(fill_frames(rest, self.frame))):
            self._to_spool().append(rest)
        if self._spool:
            self.channels = self._spool.channels
            layout = self._plan(self._spool.extents)
            assert layout
            for channel, scale in zip(self.channels, layout.scales):
                self._check_resolution(channel, 1 / scale.gain, layout.bits)
            self._recode(layout)

    def _recode(self, layout: Layout) -> None:
        """Write the file anew in another layout."""
        spool = self._to_spool()
        self._restart(layout)
        for rows in spool.frames(self.frame):
            if len(rows[0]) and not self._append(rows):
                raise FileError(self.path, "the values are too large for this format; write .npy")

    def _check_resolution(self, channel: Channel, step: float, bits: int) -> None:
        if channel.step and step <= channel.step * 1.001:
            return
        cause = (
            f"{bits} bits hold the range of {channel.name} only in steps of {step:.4g} {channel.unit}".strip()
        )
        if channel.step:
            cause += f", not the input's {channel.step:.4g}"
        if channel.per_mv and step > _FINE_MV * channel.per_mv:
            if step > min(_MOST_GROWTH * (channel.step or 0), _COARSEST_MV * channel.per_mv):
                raise self._refusal(channel, cause, step * 2**bits)
            self.coarsened = True
        if channel.step or (bits == 16 and not channel.per_mv):
            self.notes.append(f"{cause}; {self.wider_format} holds more")

    def _refusal(self, channel: Channel, cause: str, span: float) -> ResolutionError:
        if channel.unit_assumed:
            return ResolutionError(
                self.path,
                f"{channel.name} has no unit, and as mV it spans {span:.3g}, too much for ECG and for this "
                "format; give its unit, or its counts per mV, with --units (units=)",
            )
        return ResolutionError(self.path, f"{cause}; write {self.wider_format} instead")
