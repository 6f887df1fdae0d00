"""The calls into the beat detector's kernel, and what its time scales and filters mean.

``reference/beats/`` spells out the algorithm. It runs on three grids, all fixed to the start of the
recording: samples are averaged into bins, bins are grouped into frames, and frames into cells.
"""

from functools import lru_cache
from typing import NamedTuple, TypedDict

import numpy as np

from .. import _kernels
from .._types import Floats, Indices, Singles
from .._workspace import Workspace


class Scales(TypedDict):
    """Lengths on the detector's grids. A window's length is counted to either side of its centre."""

    frame_hz: float
    bin_samples: int
    frame_bins: int
    slew_bins: int  # a slope is limited by the slopes this far away
    top_cells: int  # a window that holds a beat even at 25 a minute
    level_cells: int  # the step between the five such windows that give the QRS level
    hump_frames: int  # a QRS complex's hump in the envelope
    search_bins: int  # an R peak is this near to the hump's middle
    shadow_before: int  # the steps that lead back from a T wave to its QRS complex
    shadow_after: int  # and on from a P wave
    steady_frames: int  # the lead that gives a mark must be good this far away too
    dip_frames: int  # a hump falls to the floor within these
    floor_frames: int  # these hold a quiet moment
    qrs_bins: int  # these give a peak's shape
    shift_bins: int  # the most by which two shapes are shifted to match
    own_t_bins: list[int]  # from a peak to the start, top and end of an early and a late T wave


class Design(NamedTuple):
    """The detector at one sampling rate."""

    scales: Scales
    # Filters on slopes, as the weights of each pair around a frame's middle, the nearest first. If a slope
    # lies on the middle, it is both of the first pair.
    wide: Singles  # of the later less the earlier
    sharp_odd: Singles  # likewise
    sharp_even: Singles  # of their sum: the same band, in quadrature
    leak: Singles  # likewise: a floor under both bands
    smoothing: Singles  # the taps at 0, 1, ... frames of an even filter on energies
    prominence: Singles  # the weights of the 1st, 2nd, ... slope to either side of a bin


@lru_cache(maxsize=32)
def design(fs: float) -> Design:
    """The grids and filters for `fs` Hz. The kernel works them out, since C callers need them too."""
    scales, *filters = _kernels.detector.design(fs)
    taps, smoothing, prominence = (np.frombuffer(each, np.float32) for each in filters)
    _, _, wide, sharp_odd, sharp_even, leak = taps.reshape(-1, 6).T  # the members of the kernel's Tap
    return Design(scales, wide, sharp_odd, sharp_even, leak, smoothing, prominence)


def reach(fs: float) -> int:
    """A beat depends on no sample further away than this many."""
    return _kernels.detector.reach(fs)


def find(
    signal: Floats, runs: Indices, start: int, fs: float, work: Workspace, searched: bool = True
) -> Indices | None:
    """The sorted R peaks of a block of leads x samples that begins at sample `start` of its recording.

    `runs` lists the finite stretches, as sorted rows of (lead, first, stop). Unless the block was `searched`
    for gaps they are only presumed finite, and the result is None if they are not.
    """
    return _kernels.detector.find(signal, runs, start=start, searched=searched, fs=fs, work=work)
