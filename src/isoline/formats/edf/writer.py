"""Writing continuous EDF+ and BDF+.

pyEDFlib needs the limits before the first sample, pads the last record silently, and drops annotations
beyond a fixed number a record, so records are written here.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._types import Floats
from ..common.atomic import Staging
from ..common.coded_writer import CodedWriter, Layout, Scale, common_frame
from ..common.errors import FileError
from ..common.header import Annotation, Channel, Header
from ..common.packing import PACKINGS, Bytes
from ..common.spool import Extent
from ..wfdb.annotation_files import is_aha
from ..wfdb.annotations import all_annotations
from . import fields
from .annotations import (
    PADDING,
    PROVENANCE,
    RATE,
    Gaps,
    encode_annotation,
    gap_texts,
    place_entries,
    seconds_text,
)
from .header import YEARS, EdfHeader, Signal, as_field, identity_fields, render_header
from .prefilter import prefilter

_CLOCK_BYTES = 24  # at the start of each record's annotations, for the record's own time
_GAP_BYTES = 72  # room in each record for one gap that is yet to be found


class EdfWriter(CodedWriter):
    bits = 16
    wider_format = ".bdf or .hea"

    def __init__(self, path: Path, header: Header, staging: Staging) -> None:
        super().__init__(path, header, staging)
        self._top = PACKINGS[self.bits].limits[1]
        self._labels = [self._field(channel, channel.name, 16) for channel in self.channels]
        self._origin = header.time.microsecond / 1e6 if header.time else 0.0
        self._annotations = all_annotations(header)
        if names := ", ".join(file.name for file in header.annotation_files if is_aha(file)):
            self.notes.append(f"annotations in the AHA format go only into a WFDB output; left out: {names}")
        if header.provenance:
            self._annotations.insert(0, Annotation(0.0, None, PROVENANCE + header.provenance))
        self._fs = max(channel.fs for channel in self.channels)
        self.frame = self._least_frame = common_frame(path, [channel.fs for channel in self.channels])
        self._gaps = [Gaps() for _ in self.channels]
        self._room = 0
        self._begin(staging.create(path))

    def _field(self, channel: Channel, text: str, width: int) -> str:
        field = as_field(text, width)
        if field != text.strip().replace("µ", "u").replace("μ", "u"):
            self.notes.append(
                f"EDF holds {width} ASCII characters: {text!r} of {channel.name} became {field!r}"
            )
        return field

    def _scale(self, channel: Channel, extent: Extent | None) -> Scale | None:
        step, low, high = channel.step or 0.0, *(extent or (0.0, 0.0))
        if channel.per_mv and step and (usual := fields.centred(step, self._top)):
            if max(-low, high) * usual.gain <= usual.high:
                return usual
            channel = replace(channel, step=1 / usual.gain, offset=0.0, codes=None)
        if channel.codes and not channel.per_mv:
            least, most = (channel.offset + step * code for code in channel.codes)
            stated = (min(least, low), max(most, high)) if extent else (least, most)
            if scale := fields.on_grid(channel, stated, self._top):
                return scale
        if not extent:
            return None
        if max(-low, high) > 1e30:
            raise FileError(
                self.path, f"the values of {channel.name} are too large for this format; write .npy"
            )
        return fields.on_grid(channel, extent, self._top) or fields.stretched(extent, self._top)

    def _plan(self, extents: Sequence[Extent] | None) -> Layout | None:
        scales = [self._scale(c, extents[i] if extents else None) for i, c in enumerate(self.channels)]
        if None in scales:
            return None
        lengths = self.lengths if extents else [channel.length or 0 for channel in self.channels]
        frames = max(-(-length // run) for length, run in zip(lengths, self._least_frame))
        sizes = [len(encode_annotation(annotation, self._origin)) for annotation in self._annotations]
        overhead = max([*sizes, _GAP_BYTES])
        width = self.bits // 8
        free = fields.LARGEST_RECORD_BYTES - (_CLOCK_BYTES + overhead + 2 * _GAP_BYTES + width)
        most = int(free / (sum(self._least_frame) * width + sum(sizes) / frames))
        count = fields.choose_record(self._least_frame, self._fs, width, frames, overhead, most)
        self.frame = [count * run for run in self._least_frame]
        self._duration = fields.eight(max(self.frame) / self._fs)
        self._room = overhead + (sum(sizes) + 2 * _GAP_BYTES) // -(-frames // count)
        return self._layout([scale for scale in scales if scale])

    def _layout(self, scales: list[Scale]) -> Layout:
        spare = -(-(_CLOCK_BYTES + self._room) // (self.bits // 8))
        return Layout(self.bits, scales, 256 * (len(scales) + 2), spare)

    def _restart(self, layout: Layout) -> None:
        super()._restart(layout)
        self._gaps = [Gaps() for _ in self.channels]

    def _saw_missing(self, index: int, start: int, row: Floats) -> None:
        self._gaps[index].find(row, start)

    def _restore_missing(self, index: int, start: int, row: Floats) -> None:
        self._gaps[index].blank(row, start)

    def _clocks(self, first: int, count: int) -> list[bytes]:
        """What the annotations of consecutive records begin with: their times."""
        duration, records = float(self._duration), range(first, first + count)
        if not self._origin and (whole := int(duration)) == duration:  # as is usual, and much faster to spell
            return [b"+%d\x14\x14\0" % (k * whole) for k in records]
        return [f"+{seconds_text(self._origin + k * duration)}\x14\x14\0".encode() for k in records]

    def _complete_frames(self, packed: Bytes) -> None:
        size = self.layout.spare * self.bits // 8
        clocks = np.array(self._clocks(self.frames, len(packed)), f"S{size}")
        packed[:, -size:] = clocks.view(np.uint8).reshape(-1, size)

    def _own_annotations(self) -> list[Annotation]:
        """Gaps, padding and an inexact rate, timed by the rate that readers will find."""
        duration, own = float(self._duration), []
        end = self.lengths[self.frame.index(max(self.frame))] * duration / max(self.frame)
        for text, gaps, run in zip(gap_texts(self._labels), self._gaps, self.frame):
            for start, stop in zip(gaps.starts, gaps.stops):
                if (onset := start * duration / run) < end:
                    own.append(Annotation(onset, min(stop * duration / run, end) - onset, text))
        if end < (self.frames - 0.5 / max(self.frame)) * duration:
            own.append(Annotation(end, self.frames * duration - end, PADDING))
            self.notes.append(
                f"EDF holds whole records: {own[-1].duration:.3g} s are added, marked {PADDING}"
            )
        if abs(max(self.frame) / duration / self._fs - 1) > 1e-12:
            rate = np.format_float_positional(self._fs, trim="-")
            own.append(Annotation(0.0, None, f"{RATE}{rate} Hz"))
        return own

    def _finish(self, rest: list[Floats]) -> None:
        self._write_rest(rest)
        if self.frames >= 10**8:
            raise FileError(self.path, "the recording has more records than EDF can count; write .hea")
        annotations = sorted([*self._annotations, *self._own_annotations()], key=lambda one: one.onset)
        entries = [
            (int(one.onset / float(self._duration)), encode_annotation(one, self._origin))
            for one in annotations
        ]
        placed = place_entries(entries, self.frames, self._room)
        if placed is None:
            sizes = [len(entry) for _, entry in entries]
            self._room = max(sizes) + sum(sizes) // self.frames + 1
            self._recode(self._layout(self.layout.scales))
            placed = place_entries(entries, self.frames, self._room)
            assert placed is not None  # every record but the last then takes more than its share
        width = self.bits // 8
        samples, size = sum(self.frame) * width, (sum(self.frame) + self.layout.spare) * width
        if size > fields.LARGEST_RECORD_BYTES:
            self.notes.append(
                f"the rates and annotations need records of {size} bytes; some readers refuse more than "
                f"{fields.LARGEST_RECORD_BYTES}"
            )
        for record, text in placed.items():
            self.file.seek(self.layout.offset + record * size + samples)
            self.file.write(self._clocks(record, 1)[0] + text)
        header = self._edf_header()
        for name, identity in identity_fields(header).items():
            if len(identity) > 80:  # the note must not show the text
                self.notes.append(
                    f"EDF+ has less room for free text: the {name} field loses its last "
                    f"{len(identity) - 80} characters"
                )
        self.file.seek(0)
        self.file.write(render_header(header))

    def _edf_header(self) -> EdfHeader:
        signals = [
            Signal(
                label,
                channel.sensor,
                self._field(channel, channel.unit, 8),
                *fields.limits(scale),
                str(scale.low),
                str(scale.high),
                self._field(channel, prefilter(channel, self.header.provenance), 80),
                str(run),
            )
            for label, channel, scale, run in zip(self._labels, self.channels, self.layout.scales, self.frame)
        ]
        if any(signal.holds_annotations for signal in signals):
            raise FileError(self.path, "a channel bears the name that EDF+ keeps for annotations; rename it")
        label = "EDF Annotations" if self.bits == 16 else "BDF Annotations"
        signals.append(
            Signal(label, "", "", "-1", "1", str(-self._top - 1), str(self._top), "", str(self.layout.spare))
        )
        date = self.header.date
        if date and date.year not in YEARS:
            self.notes.append("EDF holds years from 1985 to 2084; the start date is left out")
            date = None
        if self.header.comments:
            self.notes.append("EDF cannot hold the comments of the header; they are left out")
        patient, recording = self.header.edf_identity
        return EdfHeader(
            self.bits, patient, recording, date, self.header.time, True, self.frames, self._duration, signals
        )


class BdfWriter(EdfWriter):
    bits = 24
    wider_format = ".hea"
