"""A small WFDB record of the commonest kind, read and written in memory: that of a database of resting ECGs.

A plain record has one signal file, which holds only ECG leads of one rate and unit, and no annotations.
Nothing about it calls for a note or an error. Any other is for `WfdbReader` and `WfdbWriter`, which give the
same bytes for a plain one, but decide anew for each record what its whole database shares.
"""

import os
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._types import Doubles
from ..common.coded_writer import Layout
from ..common.errors import FileError
from ..common.header import Channel, Header
from ..common.leads import choose_leads
from ..common.packing import PACKINGS, TILE, Bytes, Codes, pack
from ..common.whole import Contents, read_whole
from .annotation_files import find_annotation_files
from .checksums import Checksums
from .header import PROVENANCE, Record, Storage, parse_text, read_header
from .header_text import HeaderText
from .reader import describe
from .signals import frame_of
from .writer import layout_on, plan

_MOST_BYTES = 1 << 20


class NotPlain(Exception):
    """The record is not plain, or its cleaned samples need another gain."""


class _Kind:
    """What records share that have the same signal lines, but for their first codes and checksums."""

    def __init__(self, channels: tuple[Channel, ...], storages: tuple[Storage, ...]) -> None:
        self.header = Header(channels)
        self.names = tuple(channel.name for channel in channels)
        self.per_mv = channels[0].per_mv
        self.runs = [1] * len(channels)
        self.slots = frame_of(storages)[1]
        self._grids, self._layout = plan(channels, ())

    @cached_property
    def usual(self) -> tuple[Layout, HeaderText]:
        return self._layout, HeaderText(self.header.channels, self.runs, self._layout)

    @cached_property
    def wider(self) -> tuple[Layout, HeaderText]:
        """For a lead that filled 16 bits, as the wfdb package makes each do, and so outgrows them."""
        layout = layout_on(self._grids, 24)
        return layout, HeaderText(self.header.channels, self.runs, layout)


@lru_cache(maxsize=16)
def _kind(names: tuple[str, ...], storages: tuple[Storage, ...], fs: float) -> _Kind | None:
    format, offset = storages[0].format, storages[0].offset
    if format not in PACKINGS or format == 8 or offset % 4:
        return None
    if not all((one.format, one.run, one.skew) == (format, 1, 0) and one.gain for one in storages):
        return None
    notes: list[str] = []
    described = describe(tuple(zip(names, storages)), (storages,), fs, 1)[0]
    channels = choose_leads(Path(), Header(described), None, None, notes)[0].channels
    if notes or {channel.per_mv for channel in channels} != {channels[0].per_mv or 0}:
        return None
    return _Kind(channels, storages)


class PlainRecord(NamedTuple):
    """`files` has the header and the signal file, by name."""

    record: Record
    kind: _Kind
    frames: int
    packed: Bytes
    files: dict[str, Contents]

    @classmethod
    def load(cls, path: Path) -> "PlainRecord":
        """Raises `NotPlain`, also for whatever is wrong with the record."""
        try:
            return cls._load(path)
        except (FileError, OSError):
            raise NotPlain from None

    @classmethod
    def _load(cls, path: Path) -> "PlainRecord":
        text = read_header(path)
        record = parse_text(path, text.data)
        if not (record.signals and record.frames) or record.notes:
            raise NotPlain
        files, storages, _, _, names = zip(*record.signals)
        count, name = record.frames * len(names), files[0]
        if count > TILE or len(set(files)) > 1 or name in ("~", path.name):
            raise NotPlain
        if any(line.startswith(PROVENANCE) for line in record.comments):
            raise NotPlain
        if not (kind := _kind(names, storages, record.fs)) or any(find_annotation_files(path, {name})):
            raise NotPlain
        packing, offset = PACKINGS[storages[0].format], storages[0].offset
        size = count // packing.codes * packing.size
        signals = read_whole(os.path.join(os.path.dirname(path), name), _MOST_BYTES)
        if count % packing.codes or not signals or len(signals.data) < offset + size:
            raise NotPlain
        packed = np.frombuffer(signals.data, np.uint8, size, offset)
        return cls(record, kind, record.frames, packed, {path.name: text, name: signals})

    def decode(self, out: Doubles) -> None:
        """Fill leads x samples. Raises `NotPlain` if a checksum is wrong."""
        signals, notes = self.record.signals, list[str]()
        codes = PACKINGS[signals[0].storage.format].unpack(self.packed)
        Checksums(signals, self.frames, len(signals), notes).add(0, codes)
        if notes:
            raise NotPlain
        _kernels.codes.decode(codes, len(signals), self.kind.slots, 0, out, 0, self.frames)

    def encode(self, name: str, leads: Doubles, provenance: str) -> tuple[Bytes, bytes]:
        """The signal file and the header of a record of this name, with other samples."""
        record, kind = self.record, self.kind
        layout, text = kind.usual
        coded = _coded(leads, kind, layout)
        if coded is None and layout.bits == 16:
            layout, text = kind.wider
            coded = _coded(leads, kind, layout)
        if coded is None:
            raise NotPlain
        codes, sums = coded
        header = kind.header.changed(
            date=record.date,
            time=record.time,
            counter=record.counter,
            comments=record.comments,
            provenance=provenance,
        )
        firsts = codes[: len(leads)].tolist()
        return pack(codes, layout.bits), text.of(name, header, self.frames, firsts, sums)


def _coded(leads: Doubles, kind: _Kind, layout: Layout) -> tuple[Codes, list[int]] | None:
    """The frames of codes and the sum of each lead's; None if a value does not fit."""
    codes = np.empty(leads.size, "i2" if layout.bits == 16 else "i4")
    tallies = _kernels.codes.encode(leads, layout.scales, kind.runs, codes, len(leads))
    return None if tallies is None else (codes, [total for _, total in tallies])
