"""The interface that every format is written through."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import floordiv
from pathlib import Path
from typing import Self

import numpy as np

from ..._types import Floats
from .atomic import Staging
from .errors import blaming
from .header import Header


def split_frames(rows: Sequence[Floats], frame: Sequence[int]) -> tuple[list[Floats], list[Floats]]:
    """The frames that all rows fill, and what is left of each row."""
    frames = min(map(floordiv, map(len, rows), frame))
    if sum(map(len, rows)) == frames * sum(frame):
        return list(rows), [np.empty(0)] * len(rows)
    pairs = [(row[: frames * run], row[frames * run :]) for row, run in zip(rows, frame)]
    return [whole for whole, _ in pairs], [rest for _, rest in pairs]


class Writer(ABC):
    """A recording being written. Nothing appears under its final name before `commit`.

    A subclass opens its files with ``staging.create``, and implements `_write` and `_finish`. Leaving a
    ``with`` block without a commit removes everything.

    Attributes
    ----------
    kept, frame
        The channels that the format can hold, and how many samples of each make up one frame.
    notes
        What the output could not hold, one line each. Complete after `commit`.
    coarsened
        Whether a lead was written in steps that lose detail, which a wider format would keep.
    threads
        How many threads `write` may use.
    """

    holds_counter = False
    threads = 1

    def __init__(self, path: Path, header: Header, staging: Staging) -> None:
        self.path = path
        self.header = header
        self.staging = staging
        self.notes: list[str] = []
        self.kept = list(range(len(header.channels)))
        self.frame = [1] * len(self.kept)
        self.coarsened = False
        self._waiting: list[Floats] = []
        if names := ", ".join(file.name for file in header.unknown_files):
            self.notes.append(f"left out, since it is in no WFDB annotation format: {names}")
        if header.counter and not self.holds_counter:
            self.notes.append("only WFDB holds the header's counter frequency; it is left out")

    @property
    def files(self) -> list[Path]:
        """Every file that the output consists of, under its final name, the header last."""
        return self.staging.targets

    @abstractmethod
    def _write(self, rows: list[Floats]) -> None:
        """Append one or more whole frames: a contiguous row for each kept channel."""

    @abstractmethod
    def _finish(self, rest: list[Floats]) -> None:
        """Complete the files. `rest` has what remains of each kept channel: less than a frame, as a rule."""

    def write(self, rows: Sequence[Floats] | Floats) -> None:
        """Append samples: one float32 or float64 row for each channel of the header, NaN where missing.

        Rows may differ in length, or be empty: what is ahead of the other channels is copied and waits.
        No reference to a row is kept.
        """
        fresh = [np.ascontiguousarray(rows[i]) for i in self.kept]
        if any(map(len, self._waiting)):
            # Complete the waiting frames first, so that the bulk is written without a copy.
            frames = max(-(-len(row) // size) for row, size in zip(self._waiting, self.frame))
            needs = [frames * size - len(row) for row, size in zip(self._waiting, self.frame)]
            if any(len(row) < need for row, need in zip(fresh, needs)):
                fresh = [np.concatenate(pair) for pair in zip(self._waiting, fresh)]
            else:
                self._write_frames(
                    [np.concatenate([a, b[:n]]) for a, b, n in zip(self._waiting, fresh, needs)]
                )
                fresh = [row[need:] for row, need in zip(fresh, needs)]
        self._waiting = [row.copy() if len(row) else row for row in self._write_frames(fresh)]

    def _write_frames(self, rows: list[Floats]) -> list[Floats]:
        """Write the whole frames, and return what is left."""
        whole, rest = split_frames(rows, self.frame)
        if len(whole[0]):
            with blaming(self.path):
                self._write(whole)
        return rest

    def finish(self) -> None:
        """Complete the files under their temporary names, so that a commit has only renaming left."""
        if not self.staging.sealed:
            with blaming(self.path):
                self._finish(self._waiting or [np.empty(0) for _ in self.kept])
                self.staging.seal()

    def commit(self) -> None:
        """Complete the files and give them their final names."""
        self.finish()
        with blaming(self.path):
            self.staging.commit()

    def keep_one_rate(self, format_name: str) -> None:
        """For a format with one rate and no events: keep the first lead's rate, and note what is left out."""
        channels = self.header.channels
        fs = channels[(self.header.leads or [0])[0]].fs
        self.kept = [i for i, channel in enumerate(channels) if channel.fs == fs]
        self.frame = [1] * len(self.kept)
        if others := [f"{c.name} ({c.fs:g} Hz)" for c in channels if c.fs != fs]:
            self.notes.append(f"{format_name} holds one rate ({fs:g} Hz); left out: {', '.join(others)}")
        if self.header.annotations or self.header.annotation_files:
            self.notes.append(f"{format_name} cannot hold the annotations; they are left out")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.staging.discard()
