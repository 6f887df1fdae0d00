"""Where each QRS complex begins and ends, over all leads.

Each lead's slope is read on a fixed grid around the R mark and averaged with like beats nearby. The leads
are weighted by how clearly they show a complex, and the complex lasts for as long as their slope and bend
stay mostly above a bar. ``reference/bounds.py`` spells out the algorithm.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._types import Floats, Indices
from .._workspace import Workspace
from ..constants import bounds as tuned


class Bounds(NamedTuple):
    """An entry for each beat. Always ``onset <= beat <= j``, and all are samples of the signal."""

    onset: Indices
    j: Indices
    sure: NDArray[np.bool_]  # false if the complex is cut off, drowned in noise, or has no clear end
    paced: NDArray[np.bool_]  # a pacing spike shows; many recorders blunt it beyond telling


class Design(NamedTuple):
    """The grid at one sampling rate. A step is the difference of two successive samples."""

    fs: float
    before: int  # the samples by which a beat's window starts before its mark
    starts: Indices  # for each point, the steps of the window that give its slope
    stops: Indices
    taps: NDArray[np.float32]  # for each point, the weights of those steps, with zeros up to the longest
    spike_lag: int  # 0 if the rate is too low to tell a spike
    spike_lead: int


@lru_cache(maxsize=32)
def design(fs: float) -> Design:
    """The grid and its filters for `fs` Hz."""
    long, short = (fs / hz for hz in tuned.MAINS_HZ)
    half = (long + short) / 2
    centres = (np.arange(tuned.POINTS) - tuned.MARK) * tuned.POINT_SECONDS * fs
    starts, stops = np.floor(centres - half).astype(np.int64), np.ceil(centres + half).astype(np.int64)
    lags = (starts - centres)[:, None] + np.arange((stops - starts).max() + 1)
    # The two moving averages' response to a step, whose differences weigh the steps between samples.
    lags = np.clip(lags + half, 0, 2 * half)
    response = lags**2 - np.maximum(lags - short, 0) ** 2 - np.maximum(lags - long, 0) ** 2
    taps = (np.diff(response) * tuned.POINT_SECONDS * fs / (2 * long * short)).astype(np.float32)
    lag = round(tuned.SPIKE_SECONDS * fs) if fs >= tuned.SPIKE_LEAST_HZ else 0
    first = int(starts[0])
    return Design(fs, -first, starts - first, stops - first, taps, lag, round(tuned.SPIKE_LEAD_SECONDS * fs))


def reach(fs: float) -> int:
    """A beat's bounds depend on no sample and no other beat further away than this many samples."""
    grid = design(fs)
    return int(tuned.NEIGHBOUR_SECONDS * fs) + int(grid.stops[-1]) - grid.before


def find(signal: Floats, beats: Indices, fs: float, work: Workspace) -> Bounds:
    """The bounds of the complexes that the sorted `beats` mark, anywhere within them.

    `signal` is leads x samples as recorded, each lead contiguous, with any wander, unit and gaps.
    """
    return Bounds(*_kernels.bounds.find(signal, np.ascontiguousarray(beats), design(fs), work))
