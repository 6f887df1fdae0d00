import numpy as np
from numpy.typing import NDArray

from .._types import Doubles, Indices

def survey(text: bytes) -> tuple[int, bool, bool]: ...
def line_feeds(text: bytes, out: NDArray[np.uint8]) -> int: ...
def read_rows(
    text: bytes,
    separator: int,
    kinds: bytes,
    least: int,
    epochs: Indices,
    missing: Indices,
    values: Doubles,
    states: NDArray[np.uint8],
    worded: NDArray[np.bool_],
) -> None: ...
def write_rows(values: Doubles, decimals: Indices, out: NDArray[np.uint8]) -> int: ...
