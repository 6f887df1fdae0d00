from collections.abc import Sequence
from typing import Any

from .._types import Floats, Indices
from .._workspace import Workspace
from ..engine.driver import Route
from ..engine.pieces import Piece

def run(
    pieces: Sequence[Piece], route: Route, together: int, looks: int, work: Workspace
) -> tuple[list[Any], int]:
    """Fill each piece's `out`, and return a result for each, and the number of blocks that were found sound.

    A result is the piece's own beats if the route has no model, the arrays of `Findings` if it has a gauge,
    and otherwise True. It is None, and `out` is untouched, for a piece with a gap, with arrays of an unusual
    kind, or with beats that call for a closer look.

    Parameters
    ----------
    pieces
        None is longer than a block.
    route
        What is wanted.
    together
        How many pieces share a call of the method's kernel.
    looks
        How many blocks should have their beats judged.
    work
        Lends the scratch memory.
    """

def glance(
    signal: Floats, runs: Indices, beats: Indices, fs: float
) -> tuple[int, int, int, int, bool, bool] | None:
    """A quick test of a block with these live runs and beats; None if no run is long enough to tell.

    Returns the longest run's lead, first and stop, the samples at each of its ends that were not looked at,
    whether its beats come at an everyday pace, and whether the leads are steep together.
    """

def plan(fs: float, span: float, cutoff: float) -> tuple[int, int, float, float]: ...
