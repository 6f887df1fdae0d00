"""The text of the WFDB headers that isoline writes."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from ..common.coded_writer import Layout
from ..common.errors import one_line
from ..common.header import Channel, Header
from .header import PROVENANCE


def decimal(number: float) -> str:
    """A number as a header spells it: to 15 digits, and with no exponent."""
    if "e" not in (text := f"{number:.15g}"):
        return text
    return np.format_float_positional(number, precision=15, fractional=False, trim="-")


@lru_cache(maxsize=64)
def _unit(unit: str) -> str:
    """The wfdb package takes any other character for the end of the unit, and no unit for mV."""
    plain = unicodedata.normalize("NFKD", re.sub("[µμ]", "u", unit.strip()).replace("°", "deg"))
    return re.sub(r"[^\w^?%/-]", "_", plain.encode("ascii", "ignore").decode()) or "NU"


def _start(header: Header) -> str:
    time, date = (header.time or datetime.time()).replace(tzinfo=None), header.date
    if date:
        return f" {time} {date.day:02}/{date.month:02}/{date.year:04}"
    return f" {time}" if time != datetime.time() else ""  # the WFDB library rejects a bare 00:00:00


class HeaderText:
    """For records whose signal file holds `channels` in `layout`, with `frame` samples of each a frame."""

    def __init__(self, channels: Sequence[Channel], frame: Sequence[int], layout: Layout) -> None:
        self._rate, bits = decimal(channels[0].fs / frame[0]), layout.bits
        self._signals = [
            (
                f"{bits}{f'x{run}' if run > 1 else ''} "
                f"{decimal(scale.gain)}({scale.zero})/{_unit(channel.unit)} {bits} 0",
                f"0 {one_line(channel.name).strip()}".rstrip(),
            )
            for channel, scale, run in zip(channels, layout.scales, frame)
        ]

    def of(self, name: str, header: Header, frames: int, firsts: Iterable[int], sums: Iterable[int]) -> bytes:
        """`firsts` has each channel's first code, and `sums` the sum of its codes."""
        rates = f"{self._rate}/{header.counter}" if header.counter else self._rate
        ours = [PROVENANCE + header.provenance] if header.provenance else []
        lines = [f"{name} {len(self._signals)} {rates} {frames}{_start(header)}"]
        lines += [
            f"{name}.dat {storage} {first} {(total + 0x8000) % 0x10000 - 0x8000} {label}"
            for (storage, label), first, total in zip(self._signals, firsts, sums)
        ]
        lines += [f"# {one_line(comment)}" for comment in [*header.comments, *ours]]
        return "\n".join([*lines, ""]).encode()
