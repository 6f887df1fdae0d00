from .._types import Floats, Indices
from .._workspace import Workspace
from ..beats.detector import Scales

def find(
    signal: Floats, runs: Indices, start: int, searched: bool, fs: float, work: Workspace
) -> Indices | None:
    """The sorted R peaks of a block, as indices into it. Only `work` is written.

    Parameters
    ----------
    signal
        Leads x samples, each lead contiguous.
    runs
        The finite stretches, as sorted rows of (lead, first, stop).
    start
        The block's first sample in its recording, to which the grids are fixed.
    searched
        Whether the runs are known to be finite. If not, the result is None when one holds a gap.
    fs
        The sampling rate in Hz.
    work
        Lends the scratch memory.
    """

def reach(fs: float) -> int: ...
def design(fs: float) -> tuple[Scales, bytes, bytes, bytes]:
    """The scales, the bands' taps as `Tap` structs, and the float32 taps of smoothing and prominence."""
