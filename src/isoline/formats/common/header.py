"""What a recording holds apart from its samples, in the same terms for every format."""

import datetime
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .errors import FileError

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
MOST_CHANNELS = 512
MOST_TEXT_BYTES = 1 << 20  # of a line of text or a WFDB header


@dataclass(frozen=True)
class Channel:
    """One signal of a recording.

    Attributes
    ----------
    name, fs, unit
        Label, rate in Hz, and unit as the file spells it ("" if it gives none). Samples are in this unit.
    length
        Samples, or None if that is known only after reading them.
    step, offset
        Samples are ``offset + step * code`` for whole codes. `step` is None for floating-point data.
    codes
        The lowest and highest code that the file allows, if it says.
    per_mv
        Units in one millivolt. Set on the ECG leads, by `choose_leads`, and on no other channel.
    unit_assumed
        Whether a lead is taken to be in mV for want of a stated unit.
    sensor, filters
        EDF's free text on the transducer and the prefiltering.
    aliases
        Other names by which `leads` may ask for the channel.
    """

    name: str
    fs: float
    unit: str = ""
    length: int | None = None
    step: float | None = None
    offset: float = 0.0
    codes: tuple[int, int] | None = None
    per_mv: float | None = None
    sensor: str = ""
    filters: str = ""
    unit_assumed: bool = False
    aliases: tuple[str, ...] = ()


class Annotation(NamedTuple):
    """An event, in seconds from the first sample."""

    onset: float
    duration: float | None
    text: str


class ArrayForm(NamedTuple):
    """How an array lay in its file, so that a ``.npy`` output can take the same form."""

    ndim: int = 2
    time_axis: int = 0
    single: bool = False


@dataclass(frozen=True)
class Header:
    """The description of a recording.

    Attributes
    ----------
    date, time
        Of the first sample, where known.
    annotations
        Events that the file itself holds.
    annotation_files, annotation_fs
        WFDB annotation files beside the record, and the rate of their sample numbers.
    unknown_files
        Binary files that bear a WFDB record's name and are in no annotation format.
    counter
        A WFDB record's counter frequency and base counter value, as in ``360(5)``.
    comments
        The comment lines of a WFDB header.
    provenance
        One line on how isoline made this file; "" for any other file.
    edf_identity
        EDF's patient and recording fields. They go into an EDF or BDF output, and are shown nowhere.
    """

    channels: tuple[Channel, ...]
    date: datetime.date | None = None
    time: datetime.time | None = None
    annotations: tuple[Annotation, ...] = ()
    annotation_files: tuple[Path, ...] = ()
    annotation_fs: float | None = None
    comments: tuple[str, ...] = ()
    provenance: str = ""
    edf_identity: tuple[str, str] = field(default=("", ""), repr=False)
    form: ArrayForm = field(default_factory=ArrayForm)
    unknown_files: tuple[Path, ...] = ()
    counter: str = ""

    def changed(self, **fields: Any) -> "Header":
        """What `dataclasses.replace` gives, in a tenth of its time."""
        other = object.__new__(Header)
        vars(other).update(vars(self), **fields)
        return other

    @property
    def leads(self) -> list[int]:
        """Indices of the ECG leads."""
        return [i for i, channel in enumerate(self.channels) if channel.per_mv is not None]

    @property
    def seconds(self) -> float | None:
        """The duration, or None if that is known only after reading."""
        return max([c.length / c.fs for c in self.channels if c.length is not None], default=None)

    def by_rate(self, indices: list[int] | None = None) -> list[list[int]]:
        """The given channels (default: all) in groups that can be read together."""
        groups: dict[float, list[int]] = {}
        for i in range(len(self.channels)) if indices is None else indices:
            groups.setdefault(self.channels[i].fs, []).append(i)
        return list(groups.values())


def check_channel_count(path: Path, count: int) -> None:
    """Refuse a file with no channels or too many. Call it before allocating anything for them."""
    if count < 1:
        raise FileError(path, "the file holds no signals")
    if count > MOST_CHANNELS:
        raise FileError(path, f"{count} channels are more than the limit of {MOST_CHANNELS}")


def check_unpacked(path: Path, claimed: int) -> None:
    """Refuse a compressed file that claims to hold `claimed` bytes. ECG shrinks about tenfold at most."""
    if claimed > 200 * path.stat().st_size + (256 << 20):
        raise FileError(
            path,
            f"the file claims to unpack to {claimed:.3g} bytes or more, past the limit of 200 times its size "
            "plus 256 MiB; if that is true, save it without compression",
        )


def check_gaps(path: Path, stored: int, total: float) -> None:
    """Refuse a header whose gaps would blow a few stored samples up into `total` samples."""
    if total > 1000 * stored + (1 << 27):
        raise FileError(path, f"the header claims {total:.3g} samples, but the file holds only {stored}")
