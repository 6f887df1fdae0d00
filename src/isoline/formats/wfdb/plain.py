"""A small WFDB record of the commonest kind, read and written in memory: that of a database of resting ECGs.

A plain record has one signal file, which holds only ECG leads of one rate and unit, and no annotations.
Nothing about it calls for a note or an error. Any other is for `WfdbReader` and `WfdbWriter`, which give the
same bytes for a plain one, but decide anew for each record what its whole database shares.
"""

from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..._types import Doubles
from ..common.coded_writer import Layout
from ..common.errors import FileError
from ..common.header import Channel, Header
from ..common.leads import choose_leads
from ..common.packing import PACKINGS, TILE, Bytes, pack
from ..common.whole import Contents, read_whole
from .annotation_files import find_annotation_files
from .checksums import Checksums
from .header import PROVENANCE, Record, Storage, parse_text, read_header
from .header_text import HeaderText
from .signals import frame_of
from .writer import layout_of, lead_gain

_MOST_BYTES = 1 << 20


class NotPlain(Exception):
    """The record is not plain, or its cleaned samples outgrow 24 bits."""


@lru_cache(maxsize=16)
def _leads(names: tuple[str, ...], units: tuple[str, ...], fs: float) -> Header | None:
    """The signals, if all are taken for ECG leads in one unit, without a note."""
    notes: list[str] = []
    signals = Header(tuple(Channel(name, fs, unit) for name, unit in zip(names, units)))
    header, chosen = choose_leads(Path(), signals, None, None, notes)
    alike = len({channel.per_mv for channel in header.channels}) == 1
    return header if alike and len(chosen) == len(names) and not notes else None


class _Kind:
    """What records share that have the same signal lines, but for their first codes and checksums."""

    def __init__(self, names: tuple[str, ...], storages: tuple[Storage, ...], fs: float) -> None:
        formats, runs, skews, offsets, gains, _, units = zip(*storages)
        if set(zip(formats, runs, skews)) != {(formats[0], 1, 0)} or not all(gains):
            raise NotPlain
        if formats[0] not in PACKINGS or formats[0] == 8 or offsets[0] % 4:
            raise NotPlain
        if not (header := _leads(names, units, fs)):
            raise NotPlain
        self.header, self.names, self.runs, self.per_mv = header, names, runs, header.channels[0].per_mv
        self.packing, self.offset, self.slots = PACKINGS[formats[0]], offsets[0], frame_of(storages)[1]
        # The wfdb package makes each lead fill 16 bits, and then its cleaned samples outgrow them.
        self.widths = (16, 24) if self.packing.bits <= 16 else (24,)
        self._scales = [(lead_gain(1 / abs(gain)), 0) for gain in gains]
        self._layouts: dict[int, Layout] = {}
        self._texts: dict[int, HeaderText] = {}

    def layout(self, bits: int) -> Layout:
        if bits not in self._layouts:
            self._layouts[bits] = layout_of(self._scales, bits)
        return self._layouts[bits]

    def text(self, bits: int) -> HeaderText:
        if bits not in self._texts:
            self._texts[bits] = HeaderText(self.header.channels, self.runs, self.layout(bits))
        return self._texts[bits]


_kind = lru_cache(maxsize=16)(_Kind)


class PlainRecord(NamedTuple):
    """`files` has the header and the signal file, by their paths."""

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
        kind = _kind(names, storages, record.fs)
        if any(find_annotation_files(path, {name})):
            raise NotPlain
        groups, odd = divmod(count, kind.packing.codes)
        size = groups * kind.packing.size
        stored = str(path).removesuffix(path.name) + name
        signals = read_whole(stored, _MOST_BYTES)
        if odd or not signals or len(signals.data) < kind.offset + size:
            raise NotPlain
        packed = np.frombuffer(signals.data, np.uint8, size, kind.offset)
        return cls(record, kind, record.frames, packed, {str(path): text, stored: signals})

    def decode(self, out: Doubles) -> None:
        """Fill leads x samples. Raises `NotPlain` if a checksum is wrong."""
        signals, notes = self.record.signals, list[str]()
        codes = self.kind.packing.unpack(self.packed)
        Checksums(signals, self.frames, len(signals), notes).add(0, codes)
        if notes:
            raise NotPlain
        _kernels.codes.decode(codes, len(signals), self.kind.slots, 0, out, 0, self.frames)

    def encode(self, name: str, leads: Doubles, provenance: str) -> tuple[Bytes, bytes]:
        """The signal file and the header of a record of this name, with other samples."""
        record, kind = self.record, self.kind
        for bits in kind.widths:
            layout = kind.layout(bits)
            codes = np.empty(leads.size, layout.code_type)
            tallies = _kernels.codes.encode(leads, layout.scales, kind.runs, codes, len(leads))
            if tallies:
                break
        else:
            raise NotPlain
        header = kind.header.changed(
            date=record.date,
            time=record.time,
            counter=record.counter,
            comments=record.comments,
            provenance=provenance,
        )
        firsts, sums = codes[: len(leads)].tolist(), [total for _, total in tallies]
        return pack(codes, bits), kind.text(bits).of(name, header, self.frames, firsts, sums)
