"""Writing a WFDB record chunk by chunk, which `wfdb.wrsamp` cannot."""

import math
import os
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from ..._types import Floats
from ..common.atomic import Staging
from ..common.coded_writer import CodedWriter, Layout, Scale, common_frame
from ..common.errors import FileError
from ..common.header import Channel, Header
from ..common.packing import PACKINGS, read_bytes
from ..common.spool import Extent
from .annotation_files import find_annotation_files
from .annotations import MOST_NOTE_BYTES, encode_annotations, note_bytes
from .header import record_name
from .header_text import HeaderText, decimal

_LARGEST_CODE = (1 << 31) - 1
_KEPT = 0.01  # of its step: how far the values of a copied channel may move without a note


class _Grid(NamedTuple):
    """A gain and a baseline, and the most by which they move a copied channel's values, in its steps."""

    gain: float
    baseline: int
    error: float = 0.0

    def largest_code(self, extent: Extent) -> float:
        return max(abs(extent[0] * self.gain + self.baseline), abs(extent[1] * self.gain + self.baseline))


def lead_gain(step: float) -> float:
    """The gain with which a lead is written. Its baseline is 0."""
    return float(decimal(1 / step))


def _on_grid(channel: Channel, extent: Extent) -> _Grid | None:
    """A grid on which a lead keeps its resolution, and any other channel its values."""
    assert channel.step
    if channel.per_mv:
        return _Grid(lead_gain(channel.step), 0)
    zero = -channel.offset / channel.step
    if not abs(zero) < _LARGEST_CODE:
        return None
    # WFDB's baseline is a whole code and EDF's often is not: divide the step until it is, or nearly.
    near = Fraction(zero).limit_denominator(min(100, int(_LARGEST_CODE / (abs(zero) + 1))) or 1)
    gain, error = near.denominator / channel.step, abs(zero - near)
    # Far from zero, a slight change of gain takes up the rest, and leaves an error only at large codes.
    reach = max(abs(value - channel.offset) for value in extent)
    if error > _KEPT / 2 and reach < abs(channel.offset):
        gain, error = -near.numerator / channel.offset, error * reach / abs(channel.offset)
    return _Grid(float(decimal(gain)), near.numerator, error) if gain else None


def _fit(channel: Channel, extent: Extent) -> _Grid:
    """The channel's own grid if 32 bits hold the extent on it; else one with a power of ten as gain."""
    if channel.step and (grid := _on_grid(channel, extent)) and grid.largest_code(extent) <= _LARGEST_CODE:
        return grid
    size = max(-extent[0], extent[1])
    gain = 10.0 ** min(math.floor(math.log10(_LARGEST_CODE / size)), 24) if size > 1e-30 else 1e6
    return _Grid(gain, 0, 0.5 / gain / channel.step if channel.step and not channel.per_mv else 0.0)


class WfdbWriter(CodedWriter):
    """One signal file, in format 16 if that holds the values at their resolution, else in 24 or 32."""

    wider_format = ".npy"
    holds_counter = True

    def __init__(self, path: Path, header: Header, staging: Staging) -> None:
        super().__init__(path, header, staging)
        if path.name != f"{record_name(path.stem)}.hea":
            raise FileError(
                path,
                f"a WFDB record's name has only letters, digits, _ and -; use {record_name(path.stem)}.hea",
            )
        rates = [channel.fs for channel in header.channels]
        # Annotation files count frames, so a WFDB record keeps its frame.
        self.frame = common_frame(path, [*rates, header.annotation_fs or rates[0]])[:-1]
        signals = staging.create(path.with_suffix(".dat"), part_of=path)
        for source in header.annotation_files:
            with source.open("rb") as file:
                copy = staging.create(path.with_suffix(source.suffix), part_of=path)
                copy.writelines(iter(partial(file.read, 1 << 16), b""))
        if header.annotations:
            events = staging.create(path.with_suffix(".atr"), part_of=path)
            events.write(encode_annotations(header.annotations, max(rates)))
            if cut := sum(len(note_bytes(one)) > MOST_NOTE_BYTES for one in header.annotations):
                self.notes.append(f"{cut} annotations are cut to WFDB's {MOST_NOTE_BYTES} bytes")
        self._text = staging.create(path)
        own = [target.name for target in staging.targets]
        if os.path.exists(path) and (old := find_annotation_files(path, own, roughly=True)[0]):
            names = ", ".join(file.name for file in old)
            self.notes.append(f"{names} annotated the record that is replaced; remove what no longer applies")
        self._begin(signals)

    def _plan(self, extents: Sequence[Extent] | None) -> Layout:
        self._grids, layout = _plan(tuple(self.channels), tuple(extents or ()))
        return layout

    def _finish(self, rest: list[Floats]) -> None:
        self._write_rest(rest)
        if self.lengths != [self.frames * run for run in self.frame]:
            self.notes.append("the last frame is filled up with missing samples")
        for channel, grid in zip(self.channels, self._grids):
            if grid.error > _KEPT:
                self.notes.append(
                    f"WFDB holds the values of {channel.name} only to {grid.error:.2g} of their step, "
                    "since they lie so far from 0; .npy holds them exactly"
                )
        bits, text = self.layout.bits, HeaderText(self.channels, self.frame, self.layout)
        first_frame = PACKINGS[bits].unpack(read_bytes(self.file, 0, sum(self.frame) * bits // 8))
        firsts = first_frame[self.firsts].tolist()
        self._text.write(text.of(self.path.stem, self.header, self.frames, firsts, self.checksums))


@lru_cache(maxsize=16)
def _plan(channels: tuple[Channel, ...], extents: tuple[Extent, ...]) -> tuple[list[_Grid], Layout]:
    """The grids, and the narrowest layout that holds the extents, or else the likely ones, on them."""
    extents = extents or tuple(map(_likely_extent, channels))
    grids = list(map(_fit, channels, extents))
    largest = max(map(_Grid.largest_code, grids, extents))
    bits = next((bits for bits in (16, 24) if largest < PACKINGS[bits].limits[1] + 0.25), 32)
    return grids, layout_of([(gain, baseline) for gain, baseline, _ in grids], bits)


def layout_of(scales: Iterable[tuple[float, int]], bits: int) -> Layout:
    """From each channel's gain and baseline."""
    missing, high = PACKINGS[bits].limits
    return Layout(bits, [Scale(gain, baseline, missing + 1, high, missing) for gain, baseline in scales])


def _likely_extent(channel: Channel) -> Extent:
    """The input's range. The lowest code is rarely used, and 32 bits are rarely needed."""
    assert channel.step
    low, high = channel.codes or (0, 0)
    low, high = max(low + 1, 1 - (1 << 23)), min(high, (1 << 23) - 1)
    offset = 0.0 if channel.per_mv else channel.offset
    return offset + low * channel.step, offset + high * channel.step
