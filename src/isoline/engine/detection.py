"""The beat detector, block by block."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Indices
from .._workspace import Workspace
from ..beats import detector
from . import blocks, cutting
from .doubts import Doubts
from .driver import Route, drive
from .pieces import Piece, cut_up, no_output
from .scratch import borrowed_workspaces


def between(beats: Indices, first: int, stop: int) -> Indices:
    """The beats from `first` up to `stop`."""
    return beats[beats.searchsorted(first) : beats.searchsorted(stop)]


def _on_recorded_samples(beats: Indices, block: blocks.Block, brief: int) -> Indices:
    """Move a beat in a bridged gap to a recorded sample within `brief`, or else drop it."""
    if block.missing is None or not block.missing[:, beats].all(axis=0).any():
        return beats
    shifts = np.array(sorted(range(-brief, brief + 1), key=abs))
    nearby = np.clip(beats[:, None] + shifts, 0, block.missing.shape[1] - 1)
    recorded = block.missing[:, nearby].min(axis=0) == 0
    return np.unique(nearby[np.arange(len(beats)), recorded.argmax(axis=1)][recorded.any(axis=1)])


@lru_cache(maxsize=8)
def _rules_at(fs: float) -> tuple[blocks.Bridging, blocks.DeadRule, int]:
    """The rules for gaps and dead stretches, and the halo that they and the detector need together."""
    bridging, dead = blocks.Bridging.at(fs), blocks.DeadRule.at(fs)
    return bridging, dead, detector.reach(fs) + dead.reach + bridging.reach + bridging.brief


class Detector:
    """Finds the beats of recordings at one sampling rate."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._bridging, self._dead_rule, self.halo = _rules_at(fs)
        self.doubts = Doubts(fs)

    def in_block(self, block: blocks.Block, start: int, work: Workspace) -> tuple[blocks.Block, Indices]:
        """A block that begins at sample `start` of its recording, mended and cut, and its beats within it."""
        live = blocks.cut_dead(block, self._dead_rule)
        beats = detector.find(live.signal, live.runs, start, self._fs, work, block.searched)
        if beats is None:
            return self.in_block(blocks.mend(block, self._bridging, work), start, work)
        self.doubts.look(live, beats, work)
        return live, _on_recorded_samples(beats, block, self._bridging.brief)

    def in_span(self, source: NDArray[Any], start: int, first: int, stop: int, work: Workspace) -> Indices:
        """The beats in ``source[:, first:stop]``, relative to `source`, which begins at sample `start`."""
        found = []
        for lo, hi in cutting.spans(first, stop, cutting.core_length(len(source), self.halo)):
            edge = max(0, lo - self.halo)
            _, beats = self.in_block(blocks.load(source[:, edge : hi + self.halo], work), start + edge, work)
            found.append(between(beats + edge, lo, hi))
        return np.concatenate(found)

    def in_recordings(self, sources: NDArray[Any], threads: int) -> list[Indices]:
        """The beats of each of recordings x leads x samples."""
        count, leads, n = sources.shape
        if not sources.size:
            return [np.empty(0, np.int64) for _ in range(count)]
        core, workers = cutting.layout(leads, n, self.halo, threads, self._fs)
        spans, out = cutting.spans(0, n, core, workers), no_output(n)
        pieces = cut_up([Piece(source, 0, 0, out) for source in sources], spans)
        with borrowed_workspaces() as workspaces:
            found = drive(
                Route(self._fs, self.halo), pieces, self._in_piece, self.doubts, workspaces, workers
            )
        self.doubts.warn()
        if len(spans) == 1:
            return found
        return [np.concatenate(found[k : k + len(spans)]) for k in range(0, len(found), len(spans))]

    def _in_piece(self, piece: Piece, work: Workspace) -> Indices:
        return self.in_span(piece.source, piece.start, piece.first, piece.stop, work) + piece.start
