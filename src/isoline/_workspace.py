"""Scratch memory for kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CACHE_LINE = 64


class Workspace:
    """Scratch arrays that one thread reuses from block to block, so that their pages stay mapped."""

    def __init__(self) -> None:
        self._arrays: dict[tuple[str, type], NDArray[Any]] = {}
        self.nbytes = 0

    def take(self, name: str, size: int, dtype: type = np.float64) -> NDArray[Any]:
        """`size` uninitialised, cache-aligned entries, valid until `name` is taken again."""
        array = self._arrays.get((name, dtype))
        if array is None or len(array) < size:
            del array
            self._arrays.pop((name, dtype), None)  # so that both are never held at once
            length = (size + size // 8) * np.dtype(dtype).itemsize
            raw = np.empty(length + _CACHE_LINE, np.uint8)
            skip = -raw.ctypes.data % _CACHE_LINE
            array = self._arrays[name, dtype] = raw[skip : skip + length].view(dtype)
            self.nbytes = sum(held.nbytes for held in self._arrays.values())
        return array[:size]
