"""A recording that arrives in chunks: the buffer under streams and cleaning in place."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Indices
from . import blocks
from .cleaner import Cleaner, Piece

_FEW_SAMPLES = 512  # NumPy copies fewer in less time than it takes to call the kernel that transposes


class Rolling:
    """Keeps the samples that are not yet cleaned, and one halo before them. Arrays are leads x samples."""

    def __init__(
        self, cleaner: Cleaner, leads: int, dtype: type = np.float64, beats: Indices | None = None
    ) -> None:
        self._cleaner = cleaner
        self._beats = beats
        self._buffer: Floats = np.empty((leads, 0), dtype)
        self._start = 0  # index in the recording of the buffer's first sample
        self._done = 0  # samples of the buffer that were emitted
        self._filled = 0

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._buffer.dtype

    def widen(self) -> None:
        """Hold float64 from now on."""
        self._buffer = self._buffer[:, : self._filled].astype(np.float64)

    def held(self) -> tuple[Floats, int, int]:
        """A copy of the samples still needed, the index of the first, and how many of them were emitted."""
        dropped = max(0, self._done - self._cleaner.halo)
        return self._buffer[:, dropped : self._filled].copy(), self._start + dropped, self._done - dropped

    def resume(self, samples: Floats, start: int, done: int) -> None:
        """Go on from what `held` gave."""
        self._buffer, self._start, self._done, self._filled = samples.copy(), start, done, samples.shape[1]

    def reserve(self, count: int) -> None:
        """Make room at once for chunks of `count` samples, if all that is ready is emitted after each."""
        self._buffer = np.empty((len(self._buffer), count + 5 * self._cleaner.halo // 2), self.dtype)

    def feed(self, chunk: NDArray[Any]) -> None:
        """Append samples of any real type and layout."""
        count = chunk.shape[1]
        if self._filled + count > self._buffer.shape[1]:
            self._make_room(count)
        if count < _FEW_SAMPLES and type(chunk) is np.ndarray:
            self._buffer[:, self._filled : self._filled + count] = chunk
        else:
            blocks.copy(chunk, self._buffer[:, self._filled : self._filled + count])
        self._filled += count

    def _make_room(self, count: int) -> None:
        """Drop what no halo needs. Room to spare keeps small chunks from doing this every time."""
        halo = self._cleaner.halo
        dropped = max(0, self._done - halo)
        kept = self._buffer[:, dropped : self._filled]
        held = kept.shape[1]
        spare = min(halo, held)  # so that a short recording never pays for a whole halo
        if held + count + spare // 2 > self._buffer.shape[1]:
            self._buffer = np.empty((len(kept), held + count + spare), self.dtype)
        for row, samples in zip(self._buffer, kept):  # row by row, an overlap needs no temporary
            row[:held] = samples
        self._start, self._done, self._filled = self._start + dropped, self._done - dropped, held

    def ready(self, ended: bool = False) -> int:
        """How many samples can be emitted: those with a halo after them, or all if the input has ended."""
        return max(0, self._filled - self._done - (0 if ended else self._cleaner.halo))

    def emit(self, out: NDArray[Any]) -> None:
        """Fill `out` with the next results, at most `ready()`."""
        if out.size:
            self._cleaner.run(
                [Piece(self._buffer[:, : self._filled], self._start, self._done, out, self._beats)]
            )
        self._done += out.shape[1]
