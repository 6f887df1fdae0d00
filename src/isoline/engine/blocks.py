"""Turning a window of any array into a block that kernels can read, and storing their results.

A gap of up to `LONGEST_BRIDGE` is filled with a line, so that a dropped packet costs a method nothing.
A longer one cuts the lead, and each side is cleaned as a recording of its own: an electrode seldom
comes back at the level where it left, and no filter can ring across a cut.

Where beats are needed, a dead stretch cuts the lead too. That is a long run of equal samples, such as padding
or a rail, unless the signal beside it soon rests at the same level, as noise-free beats and a lone pulse do.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._types import Floats, Indices, Mask
from .._workspace import Workspace
from ..constants.dead import LONGEST_BRIDGE
from ..constants.samples import LEVEL_SAMPLES

BRIEF_GAP = 0.025  # s; up to this the line joins the gap's two neighbours
LEVEL_SPAN = 0.1  # s; beyond it, the medians of this much signal on either side


class Bridging(NamedTuple):
    """The gap rules, in samples."""

    brief: int
    longest: int
    step: int

    @classmethod
    @lru_cache(maxsize=8)
    def at(cls, fs: float) -> "Bridging":
        return cls(
            int(BRIEF_GAP * fs), int(LONGEST_BRIDGE * fs), max(1, round(LEVEL_SPAN * fs / LEVEL_SAMPLES))
        )

    @property
    def reach(self) -> int:
        return self.longest + LEVEL_SAMPLES * self.step


class DeadRule(NamedTuple):
    """The rule for dead stretches, in samples. Each edge of a span is judged alone, for a finite reach."""

    inner: int  # the shortest span inside a lead
    outer: int  # the shortest at an end
    beside: int  # how far from an edge the signal may come to rest
    rest: int  # how long it must then stay constant, or half as long as the span if that is less
    margin: int  # what is dead of a span that cuts at one edge only: as much as the shortest gap that cuts
    reach: int

    @classmethod
    @lru_cache(maxsize=8)
    def at(cls, fs: float) -> "DeadRule":
        return cls(*_kernels.gaps.dead_rule(fs))


class Block(NamedTuple):
    """Leads x samples in native floats, with contiguous rows."""

    signal: Floats
    runs: Indices  # rows of (lead, first, stop): the finite stretches, short gaps bridged
    missing: Mask | None  # 1 where the input was not finite; None if nowhere
    is_scratch: bool  # a copy, which may be written over
    searched: bool  # if not, the block is only presumed to have no gaps
    dead: Indices | None = None  # rows as in `runs`, and taken out of them by `cut_dead`


def working_type(dtype: np.dtype[Any]) -> type:
    """float32 stays float32, and anything else becomes float64."""
    return np.float32 if dtype.kind == "f" and dtype.itemsize == 4 else np.float64


def is_plain(array: NDArray[Any], dtype: type) -> bool:
    """Whether kernels can use the rows of a 2-D array as they are."""
    return is_native(array, dtype) and array.strides[1] == array.itemsize


def is_native(array: NDArray[Any], dtype: type) -> bool:
    """Whether kernels that take any strides can use an array as it is."""
    return type(array) is np.ndarray and array.dtype == dtype and array.flags.aligned


def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy leads x samples between any types and layouts. Masked samples become NaN."""
    dtype = working_type(source.dtype)
    if source.strides[1] != target.strides[1] and is_native(source, dtype) and is_native(target, dtype):
        _kernels.blocks.copy(source, target)
        return
    np.copyto(target, source, casting="unsafe")
    if type(source) is not np.ndarray:
        np.copyto(target, np.nan, where=np.ma.getmask(source))


def scratch_copy(window: NDArray[Any], work: Workspace, name: str = "block") -> Floats:
    """Leads x samples in native floats with contiguous rows, valid until the next copy of that name."""
    scratch = work.take(name, window.size, working_type(window.dtype)).reshape(window.shape)
    copy(window, scratch)
    return scratch


def load(window: NDArray[Any], work: Workspace) -> Block:
    """The block for a non-empty window of leads x samples. It is copied only if it must be.

    A search for gaps is a pass over memory, which a kernel that notices them itself can spare.
    """
    is_scratch = not is_plain(window, working_type(window.dtype))
    signal = scratch_copy(window, work) if is_scratch else window
    return Block(signal, _whole_runs(*window.shape), None, is_scratch, searched=False)


@lru_cache(maxsize=8)
def _whole_runs(leads: int, n: int) -> Indices:
    return np.array([(lead, 0, n) for lead in range(leads)], np.int64)


def mend(block: Block, bridging: Bridging, work: Workspace) -> Block:
    """The block with its gaps found, and the short ones bridged."""
    if block.searched or not _kernels.blocks.has_gaps(block.signal):
        return block._replace(searched=True)
    leads, n = block.signal.shape
    signal = block.signal if block.is_scratch else scratch_copy(block.signal, work)
    missing = work.take("missing", leads * n, np.uint8).reshape(leads, n)
    runs = np.empty((leads * (n // (bridging.longest + 1) + 1), 3), np.int64)
    count = _kernels.gaps.bridge(signal, missing, runs, *bridging)
    return Block(signal, runs[:count], missing, is_scratch=True, searched=True)


def cut_dead(block: Block, rule: DeadRule) -> Block:
    """The block with its dead stretches taken out of its runs. It costs a look at four samples a second."""
    split = _kernels.gaps.cut_dead(block.signal, block.runs, rule)
    return block if split is None else block._replace(runs=split[0], dead=split[1])
