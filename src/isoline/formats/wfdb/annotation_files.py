"""Which files hold the annotations of a WFDB record. They have any ending, and no marker."""

import os
import re
import time
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..common.errors import blaming
from ..common.marks import GZIP

SKIP, AUX = 59, 63
_LAST_TYPE = 49  # the codes from here to SKIP are not in use
_BLOCK_WORDS = 1 << 16
_HEAD_BYTES = 1024
_OTHER_KINDS = {
    "hea", "dat", "mat", "edf", "bdf", "rec", "npy", "npz", "h5", "hdf5", "dcm", "gz", "zip", "wav", "xls",
    "xlsx", "pdf", "png", "jpg", "jpeg",
}  # fmt: skip
_CROWD = 1000  # files in a folder: listing so many for each record would cost more than cleaning it
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
# Entries of 16 bytes that begin with a zero and a letter, then the filling of the last block.
_AHA = re.compile(rb"(?:\0[A-Z\[\]].{14})+(?:\xff*|\0*)", re.DOTALL)


def _head(path: Path) -> bytes:
    with blaming(path), path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_binary(path: Path) -> bool:
    """Regular beats can spell letters and tabs, so the end of the file, with its end mark, counts too."""
    head = _head(path)
    if head[:2] in (b"\xff\xfe", b"\xfe\xff") or (len(head) > 16 and any(head[::2]) != any(head[1::2])):
        return False  # UTF-16
    with blaming(path), path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2, 0))
        return bool(_CONTROL.search(head + file.read(2)))


def is_aha(path: Path) -> bool:
    """Whether a file begins as annotations in the AHA format."""
    return bool(_AHA.fullmatch(_head(path)))


def _is_padding(file: BinaryIO) -> bool:
    """Whether the rest of a file is what tapes and old systems fill a block with."""
    return not any(block.strip(b"\0\xff\x1a\r\n ") for block in iter(lambda: file.read(1 << 16), b""))


def _is_mit(file: BinaryIO) -> bool:
    """Whether the file is a chain of annotations up to its end, or up to an end mark and padding."""
    start = resume = 0
    regular, typed = True, False
    while len(raw := file.read(2 * _BLOCK_WORDS)) > 1:
        words = np.frombuffer(raw, "<u2", len(raw) // 2)
        kinds = words >> 10
        unused = (kinds > _LAST_TYPE) & (kinds < SKIP)
        typed = typed or 2 * int(np.count_nonzero((kinds > 0) & (kinds < AUX))) > len(words)
        special = np.flatnonzero((words == 0) | (kinds == SKIP) | (kinds == AUX) | unused)
        for at, word in zip((start + special).tolist(), words[special].tolist()):
            if at < resume:
                continue
            if not word:
                file.seek(2 * at)
                return _is_padding(file)
            if word >> 10 < SKIP:
                regular = False
            else:
                resume = at + (3 if word >> 10 == SKIP else 1 + ((word & 0xFF) + 1) // 2)
        start += len(words)
    return regular and typed  # any bytes are a chain, so one with no end mark must look the part


def holds_annotations(path: Path) -> bool:
    """Whether a file holds annotations, in the MIT or the AHA format."""
    if not _is_binary(path) or _head(path).startswith(GZIP):
        return False
    with blaming(path), path.open("rb") as file:
        return is_aha(path) or _is_mit(file)


class _Listing(NamedTuple):
    """The files of a folder that may hold annotations."""

    folder: str
    changed_ns: int  # the folder's time, just before it was listed
    listed_ns: int
    size: int
    endings: dict[str, list[str]]  # for each stem

    @classmethod
    def of(cls, folder: str, changed_ns: int) -> "_Listing":
        listed_ns, names = time.time_ns(), os.listdir(folder)
        endings: dict[str, list[str]] = {}
        for name in names:
            stem, _, ending = name.rpartition(".")
            if ending.lower() not in _OTHER_KINDS:
                endings.setdefault(stem, []).append(ending)
        return cls(folder, changed_ns, listed_ns, len(names), endings)

    def is_current(self, changed_ns: int) -> bool:
        """A folder's time is coarse, to 2 s at worst. It tells of a further change only once it is older."""
        tick_ns = 1e8 if self.changed_ns % 10**7 else 3e9
        return os.name == "posix" and changed_ns == self.changed_ns < self.listed_ns - tick_ns

    def is_recent(self) -> bool:
        return self.size > _CROWD and 0 <= time.time_ns() - self.listed_ns < 5e9


_listings: deque[_Listing] = deque(
    maxlen=4
)  # the latest, since a cohort can hold 100,000 files in one folder


def _endings(header: Path, roughly: bool) -> list[str]:
    folder = os.path.dirname(header if header.is_absolute() else header.absolute())
    changed_ns = os.stat(folder).st_ctime_ns
    listing = next((one for one in [*_listings] if one.folder == folder), None)
    if not (listing and (listing.is_current(changed_ns) or (roughly and listing.is_recent()))):
        _listings.appendleft(listing := _Listing.of(folder, changed_ns))
    return sorted(listing.endings.get(header.stem, ()))


def find_annotation_files(
    header: Path, known: Iterable[str], roughly: bool = False
) -> tuple[list[Path], list[Path]]:
    """Of the files that bear a record's name: those that hold annotations, and the other binary ones.

    Those whose names are `known` are left out. With `roughly`, one that came to a crowded folder in the last
    seconds may be missed.
    """
    stem, left_out = header.stem, set(map(os.path.normcase, known))
    names = [f"{stem}.{ending}" for ending in _endings(header, roughly)]
    paths = [header.with_name(name) for name in names if os.path.normcase(name) not in left_out]
    paths = [path for path in paths if path.is_file()]
    found = [path for path in paths if holds_annotations(path)]
    return found, [path for path in paths if path not in found and _is_binary(path)]
