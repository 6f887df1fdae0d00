from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats

def decode(
    codes: NDArray[np.signedinteger[Any]],
    frame: int,
    slots: Sequence[tuple[int, int, float, float, int | None]],
    skip: int,
    rows: Sequence[Floats] | Floats,
    at: int,
    count: int,
) -> None: ...
def encode(
    rows: Sequence[Floats] | Floats,
    scales: Sequence[tuple[float, float, int, int, int]],
    runs: Sequence[int],
    codes: NDArray[np.signedinteger[Any]],
    frame: int,
) -> list[tuple[int, int]] | None: ...
def add_up(codes: NDArray[np.signedinteger[Any]], position: int, sums: NDArray[np.int16]) -> None: ...
def unpack_212(packed: NDArray[np.uint8], codes: NDArray[np.int16]) -> None: ...
def unpack_24(packed: NDArray[np.uint8], codes: NDArray[np.int32]) -> None: ...
def pack_24(codes: NDArray[np.int32], packed: NDArray[np.uint8]) -> None: ...
