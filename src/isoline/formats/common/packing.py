"""How integer codes lie in bytes, and reading channels from a file of frames of codes."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ..._types import Floats
from .errors import FileError

Codes = NDArray[Any]  # int16 or int32
Bytes = NDArray[np.uint8]

TILE = 1 << 18  # codes handled at once: they stay in the cache between the file and the kernel


class Packing(NamedTuple):
    """Groups of `codes` codes of `bits` bits, each group in `size` bytes."""

    bits: int
    codes: int
    size: int
    unpack: Callable[[Bytes], Codes]

    @property
    def limits(self) -> tuple[int, int]:
        return -(1 << self.bits - 1), (1 << self.bits - 1) - 1


def _unpack_212(packed: Bytes) -> Codes:
    codes = np.empty(len(packed) // 3 * 2, np.int16)
    _kernels.codes.unpack_212(packed, codes)
    return codes


def _unpack_24(packed: Bytes) -> Codes:
    codes = np.empty(len(packed) // 3, np.int32)
    _kernels.codes.unpack_24(packed, codes)
    return codes


def _ten_bits(*columns: NDArray[Any]) -> Codes:
    return ((np.column_stack(columns).ravel().astype(np.int16) & 0x3FF) ^ 0x200) - 0x200


def _unpack_310(packed: Bytes) -> Codes:
    a, b = packed.view("<u2").reshape(-1, 2).T
    return _ten_bits(a >> 1, b >> 1, a >> 11 | b >> 11 << 5)


def _unpack_311(packed: Bytes) -> Codes:
    words = packed.view("<u4")
    return _ten_bits(words, words >> 10, words >> 20)


# Keyed by WFDB's format numbers. EDF and ISHNE use 16, and BDF 24.
PACKINGS = {
    8: Packing(8, 1, 1, lambda packed: packed.view(np.int8).astype(np.int16)),
    16: Packing(16, 1, 2, lambda packed: packed.view("<i2").astype(np.int16, copy=False)),
    24: Packing(24, 1, 3, _unpack_24),
    32: Packing(32, 1, 4, lambda packed: packed.view("<i4").astype(np.int32, copy=False)),
    61: Packing(16, 1, 2, lambda packed: packed.view(">i2").astype(np.int16)),
    80: Packing(8, 1, 1, lambda packed: packed.astype(np.int16) - 128),
    160: Packing(16, 1, 2, lambda packed: (packed.view("<u2") ^ 0x8000).view(np.int16)),
    212: Packing(12, 2, 3, _unpack_212),
    310: Packing(10, 3, 4, _unpack_310),
    311: Packing(10, 3, 4, _unpack_311),
}


def pack(codes: Codes, bits: int) -> Bytes:
    """Little-endian codes of 16, 24 or 32 bits."""
    if bits != 24:
        return codes.astype(f"<i{bits // 8}", copy=False).view(np.uint8)
    packed = np.empty(3 * len(codes), np.uint8)
    _kernels.codes.pack_24(codes, packed)
    return packed


def read_bytes(file: BinaryIO, position: int, size: int, spare: int = 0) -> Bytes:
    """`size` bytes from `position`. The last `spare` of them may lie past the end of the file."""
    buffer = np.empty(size, np.uint8)
    file.seek(position)
    filled = 0
    while filled < size and (more := file.readinto(buffer[filled:])):  # type: ignore[attr-defined]
        filled += more
    if filled < size - spare:
        raise FileError(file.name, "the file became shorter while it was being read")
    return buffer


class Slot(NamedTuple):
    """A channel's `run` codes in each frame, from index `first`. Its values are ``(code - zero) / gain``."""

    first: int
    run: int
    gain: float
    zero: float = 0.0
    missing: int | None = None


class FrameFile:
    """Frames of `frame` codes, from byte `offset` of a file. Each read opens it: threads share nothing."""

    def __init__(self, path: Path, offset: int, packing: Packing, frame: int) -> None:
        self.path, self.offset, self.packing, self.frame = path, offset, packing, frame
        self.size = max(path.stat().st_size - offset, 0)
        self.frames = self.size * packing.codes // packing.size // frame
        self.watch: Callable[[int, Codes], None] = lambda position, codes: None  # sees what `read` decodes

    def _codes(self, file: BinaryIO, start: int, count: int) -> Codes:
        _, per_group, size, unpack = self.packing
        group, skip = divmod(start, per_group)
        groups = -(-(skip + count) // per_group)
        spare = size - 1 if per_group > 1 else 0  # writers leave the last group short
        return unpack(read_bytes(file, self.offset + group * size, groups * size, spare))[skip : skip + count]

    def _frames(self, file: BinaryIO, start: int, stop: int) -> Codes:
        return self._codes(file, start * self.frame, (stop - start) * self.frame)

    def read(self, slots: Sequence[Slot], start: int, rows: Sequence[Floats] | Floats) -> None:
        """Fill rows of one length, from sample `start`, with channels that have one `run`."""
        run, count, done = slots[0].run, len(rows[0]), 0
        with self.path.open("rb", buffering=0) as file:
            while done < count:
                at, skip = divmod(start + done, run)
                if self.frame > TILE:  # an EDF file can be one huge record: read only the wanted part
                    n = min(count - done, run - skip, TILE)
                    for slot, row in zip(slots, rows):
                        codes = self._codes(file, at * self.frame + slot.first + skip, n)
                        self.watch(at * self.frame + slot.first + skip, codes)
                        _kernels.codes.decode(codes, 1, [slot._replace(first=0, run=1)], 0, [row], done, n)
                else:
                    n = min(count - done, TILE // self.frame * run - skip)
                    codes = self._frames(file, at, at - (-(skip + n) // run))
                    self.watch(at * self.frame, codes)
                    _kernels.codes.decode(codes, self.frame, slots, skip, rows, done, n)
                done += n
                del codes  # or malloc would hand both tiles back to the system, and map them anew
