"""The interface that every format is read through."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from ..._types import Floats
from .errors import blaming
from .header import Header
from .leads import Leads, choose_leads


class Reader(ABC):
    """An open recording. A subclass sets `header` in its constructor, and implements `_read`.

    Attributes
    ----------
    files
        Every file that the recording consists of, the header first.
    notes
        What was assumed or is doubtful, one line each. Reading can add to it. Readers do not warn themselves.
    seekable
        Whether `read` takes any position at no extra cost, and from several threads at once. If not, read
        forwards, from one thread, all the wanted channels in one call.
    threads
        How many threads a reader that is not seekable may start, to work ahead. Set it before reading.
    """

    format: str
    header: Header
    seekable = True
    threads = 1

    def __init__(self, path: Path, fs: float | None = None) -> None:
        self.path = path
        self.files = [path]
        self.notes: list[str] = []
        self._resources = ExitStack()

    @abstractmethod
    def _read(self, channels: Sequence[int], start: int, out: Floats) -> int:
        """Fill the rows of `out` from sample `start` on, and return how many columns were filled.

        `out` is not empty, has contiguous rows, and does not reach past a known length.
        """

    def mark_leads(self, leads: Leads | None, units: str | float | None) -> list[int]:
        """Mark the ECG leads in `header`, as `choose_leads` does, and return them in the order asked for."""
        self.header, chosen = choose_leads(self.path, self.header, leads, units, self.notes)
        return chosen

    def read(
        self,
        channels: Sequence[int],
        start: int,
        stop: int,
        *,
        dtype: DTypeLike = np.float64,
        out: Floats | None = None,
    ) -> Floats:
        """Samples `start` to `stop` of channels that share a rate: channels x samples, NaN where missing.

        Values are in each channel's own unit. The result is short only at the end of the recording. It is a
        view of `out` if that is given: float32 or float64, with contiguous rows that are long enough.
        """
        length = self.header.channels[channels[0]].length
        count = max((stop if length is None else min(stop, length)) - start, 0)
        block = np.empty((len(channels), count), dtype) if out is None else out[:, :count]
        if start < 0 or block.shape != (len(channels), count):
            raise ValueError(
                f"samples {start} to {stop} of {len(channels)} channels do not fit {block.shape}"
            )
        if not count:
            return block
        with blaming(self.path):
            return block[:, : self._read(channels, start, block)]

    def chunks(
        self, channels: Sequence[int], size: int, *, dtype: DTypeLike = np.float64
    ) -> Iterator[Floats]:
        """The whole of channels that share a rate, as new arrays of `size` samples and a shorter last one."""
        start = 0
        while (block := self.read(channels, start, start + size, dtype=dtype)).size:
            yield block
            start += block.shape[1]

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
