"""Handing blocks to the compiled driver, many at a time, and to Python those that it leaves.

The driver does for the default method, or for the beats alone, what `Cleaner` does for any method, so that a
short record costs no Python. It leaves whatever is unusual, such as a gap. No result depends on who does it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from .. import _kernels
from .._workspace import Workspace
from ..beats.bounds import Design
from ..methods.base import Model
from . import cutting
from .doubts import Doubts
from .pieces import Piece
from .scratch import first_workspaces
from .threads import map_all


class Gauge(NamedTuple):
    """Where a beat's ST level is read, in samples."""

    design: Design  # of the QRS bounds
    reach: int  # no beat further away than this bears on another's bounds or window
    to_window: int  # from the J point to the window's first sample
    window_length: int
    wide: float  # the level after a longer complex has no bound


class Route(NamedTuple):
    """What the driver is asked to do with each block."""

    fs: float
    halo: int
    reach: int = 0
    model: Model | None = None  # None if only the beats are wanted
    subtract: bool = True
    gauge: Gauge | None = None  # None unless measures are wanted


def drive(
    route: Route,
    blocks: Sequence[Piece],
    otherwise: Callable[[Piece, Workspace], Any],
    doubts: Doubts,
    workspaces: list[Workspace],
    workers: int,
) -> list[Any]:
    """The driver's result for each block, or else what `otherwise` makes of it. They are of like size."""

    def run(batch: Sequence[Piece], work: Workspace, together: int = 1) -> list[Any]:
        results, sound = _kernels.driver.run(batch, route, together, doubts.wanted, work)
        doubts.pass_over(sound)
        return [otherwise(block, work) if own is None else own for block, own in zip(batch, results)]

    if len(blocks) == 1:
        return run(blocks, first_workspaces(workspaces, 1)[0])
    leads, n = blocks[0].trimmed(route.halo).source.shape
    together = cutting.blocks_together(leads, n / route.fs)
    size = cutting.blocks_a_call(len(blocks), leads * n, together, workers)
    batches = [blocks[k : k + size] for k in range(0, len(blocks), size)]
    found = map_all(
        partial(run, together=together), batches, first_workspaces(workspaces, min(workers, len(batches)))
    )
    return list(chain.from_iterable(found))
