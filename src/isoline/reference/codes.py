"""Between the integer codes of a file and one channel's values, in plain NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Doubles, Floats, Indices


def channel(codes: NDArray[Any], frame: int, first: int, run: int) -> NDArray[Any]:
    """The codes of the channel that owns `run` codes of each frame, from index `first`."""
    return codes.reshape(-1, frame)[:, first : first + run].ravel()


def decode(codes: NDArray[Any], gain: float, zero: float, missing: int | None) -> Doubles:
    """Physical values, with NaN for the code `missing`."""
    return np.where(codes == missing, np.nan, (codes.astype(np.float64) - zero) / gain)


def encode(values: Floats, gain: float, zero: float, fill: int) -> Indices:
    """The nearest codes, with `fill` for what is not finite."""
    nearest = np.rint(values.astype(np.float64) * gain + zero)
    return np.where(np.isfinite(values), nearest, fill).astype(np.int64)


def add_up(codes: NDArray[Any], position: int, frame: int) -> list[int]:
    """The sum for each place in a frame, modulo 2**16, of codes that lie in a file from `position` on."""
    return [sum(codes[(place - position) % frame :: frame].tolist()) % 65536 for place in range(frame)]


def unpack_212(packed: bytes) -> list[int]:
    """WFDB format 212: two 12-bit codes in three bytes."""
    codes = []
    for low_a, highs, low_b in zip(packed[0::3], packed[1::3], packed[2::3]):
        codes += [highs % 16 * 256 + low_a, highs // 16 * 256 + low_b]
    return [code - 4096 if code >= 2048 else code for code in codes]


def unpack_24(packed: bytes) -> list[int]:
    """Little-endian 24-bit codes."""
    return [int.from_bytes(packed[i : i + 3], "little", signed=True) for i in range(0, len(packed), 3)]
