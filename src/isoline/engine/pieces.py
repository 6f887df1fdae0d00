"""What the engine is asked to work on: some samples of a recording, with their surroundings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Doubles, Indices


class Piece(NamedTuple):
    """Samples to clean, with what surrounds them.

    Either side of them `source` holds `Cleaner.halo` more samples, or ends where the recording does.
    """

    source: NDArray[Any]  # leads x samples, of any real type and layout; may be masked
    start: int  # index of source[:, 0] in the recording
    first: int  # index in source of the first sample to clean
    out: NDArray[Any]  # leads x the samples to clean
    beats: Indices | None = None  # the caller's own, as indices in the recording

    @property
    def stop(self) -> int:
        """The index in `source` after the last sample to clean."""
        return self.first + self.out.shape[1]

    def trimmed(self, halo: int) -> "Piece":
        """The piece with no more than `halo` samples on either side."""
        edge = max(0, self.first - halo)
        source = self.source[:, edge : self.stop + halo]
        return Piece(source, self.start + edge, self.first - edge, self.out, self.beats)


def no_output(length: int) -> Doubles:
    """The `out` of a piece of `length` samples of which only beats or measures are wanted."""
    return np.empty((0, length))


def cut_up(pieces: Sequence[Piece], spans: list[tuple[int, int]]) -> Sequence[Piece]:
    """Each piece in turn, cut into the same spans of its own samples."""
    if len(spans) == 1:
        return pieces
    return [
        Piece(source, start, first + lo, out[:, lo:hi], beats)
        for source, start, first, out, beats in pieces
        for lo, hi in spans
    ]
