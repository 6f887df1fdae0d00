"""Warnings for beats that cannot be right: none, too fast, too slow, or different in each lead.

Only the first few blocks of a call or file that can tell are looked at, and their majority decides. Each look
begins with a test of microseconds that ordinary ECG passes; only what fails it is searched for beats again.
"""

from collections import Counter
from itertools import combinations

import numpy as np

from .. import _kernels
from .._checks import LOWEST_RATE
from .._errors import warn
from .._types import Floats, Indices
from .._workspace import Workspace
from ..beats import detector
from ..constants.doubts import MOST_LEADS_COMPARED, QRS_SECONDS, SHORTEST_LOOK, SLOPE_SECONDS, TOGETHER
from .arrays import MOST_LEADS_OF_A_HEART
from .blocks import Block

_NOT_HUMAN = (
    "the signal is lively, but gives no beats, or beats too fast or too slow for a human heart; check fs. "
    "For a small animal, divide fs: by 2.5 for a rabbit, and by 6 for a mouse"
)
_NOT_TOGETHER = (
    "the leads do not beat together, yet are given one list of beats; if they are separate recordings, take "
    "them one at a time, or pass a 3-D array of recordings x leads x samples, such as x[:, None, :]"
)

_LOOKS = 3
_FEWEST_BEATS = 5  # that show a rhythm

_SHORTEST_INTERVAL, _LONGEST_INTERVAL = 0.23, 2.5  # s; just beyond the detector's 250 to 25 beats a minute
_HURRIED_INTERVAL = 0.3  # s; from 200 beats a minute on, it can lose narrow beats
_SLOWING = 4  # brings both a rabbit and a mouse within the detector's range
_FLICKER_LEVELS = 4  # a converter with no input wavers among this many values

_SAME_BEAT = 0.15  # s; two leads can mark a paced beat 0.11 s apart
_ALIKE = 0.8  # the correlation of a lead's beats with their mean, under which they may be noise


class Doubts:
    """What the blocks of one call or file say of their beats. Threads may share it."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._looks: list[list[str]] = []  # the doubts that each raised
        self._given: set[str] = set()

    @property
    def wanted(self) -> int:
        """How many more blocks should be looked at."""
        return _LOOKS - len(self._looks)

    def pass_over(self, count: int) -> None:
        """Note that so many blocks passed the first test."""
        self._looks += [[]] * min(count, self.wanted)

    def look(self, block: Block, beats: Indices, work: Workspace) -> None:
        """Judge a block, which was searched for gaps and dead stretches, by the beats found in it."""
        if self.wanted <= 0 or not (
            seen := _kernels.driver.glance(block.signal, block.runs, beats, self._fs)
        ):
            return
        lead, first, stop, spare, usual, together = seen
        middle = block.signal[:, first + spare : stop - spare]
        doubts = []
        if not usual:
            own = beats[beats.searchsorted(first) : beats.searchsorted(stop)]
            if len(own) < _FEWEST_BEATS and not _is_lively(middle[lead], self._fs):
                return
            found = int(np.count_nonzero((own >= first + spare) & (own < stop - spare)))
            if _is_too_slow(own, stop - first, self._fs) or _is_too_fast(middle, found, self._fs, work):
                doubts.append(_NOT_HUMAN)
        if not together and len(middle) <= MOST_LEADS_OF_A_HEART and _beat_apart(middle, self._fs, work):
            doubts = [_NOT_TOGETHER]  # their joint rhythm means nothing
        self._looks.append(doubts)

    def warn(self) -> None:
        """Give each warning that most looks so far call for, once."""
        if not any(self._looks):
            return
        for doubt, count in Counter(doubt for look in self._looks for doubt in look).items():
            if 2 * count > len(self._looks) and doubt not in self._given:
                self._given.add(doubt)
                warn(doubt)


def _is_lively(x: Floats, fs: float) -> bool:
    """Whether a lead travels its own range once a second, as drift, a step or a lone pulse does not."""
    travel = np.abs(np.diff(x)).sum(dtype=np.float64)
    return bool(travel > float(np.ptp(x)) * len(x) / fs) and len(np.unique(x)) > _FLICKER_LEVELS


def _is_too_slow(beats: Indices, n: int, fs: float) -> bool:
    """Whether there are next to no beats in `n` samples, or long intervals are the rule, and no pauses."""
    if len(beats) < max(1, n // (2 * SHORTEST_LOOK * fs)):
        return True
    return len(beats) >= _FEWEST_BEATS and bool(np.median(np.diff(beats)) > _LONGEST_INTERVAL * fs)


def _beats_of(leads: Floats, fs: float, work: Workspace) -> Indices:
    """The beats of those of leads x samples that have no gap."""
    whole = np.flatnonzero([not _kernels.blocks.has_gaps(lead[None]) for lead in leads])
    runs = np.array([(lead, 0, leads.shape[1]) for lead in whole], np.int64).reshape(-1, 3)
    beats = detector.find(leads, runs, 0, fs, work)
    assert beats is not None
    return beats


def _is_too_fast(leads: Floats, found: int, fs: float, work: Workspace) -> bool:
    """Whether the leads, played slowly, show a rhythm that outruns the `found` beats or a human."""
    slow_fs = max(fs / _SLOWING, LOWEST_RATE)
    beats = _beats_of(leads[:MOST_LEADS_COMPARED], slow_fs, work)
    if len(beats) < _FEWEST_BEATS:
        return False
    short, typical, long = np.percentile(np.diff(beats), [25, 50, 75]) / fs
    if typical >= (_HURRIED_INTERVAL if found < 0.9 * len(beats) else _SHORTEST_INTERVAL):
        return False
    # Noise and T waves that were taken for beats are neither steady nor alike.
    return bool(long - short < 0.4 * typical) or _are_alike(leads[0], beats, slow_fs)


def _beat_apart(leads: Floats, fs: float, work: Workspace) -> bool:
    """Whether many pairs of leads each have clear beats, but not the same ones."""
    some = leads[:: -(-len(leads) // MOST_LEADS_COMPARED)]
    found = [(lead, _beats_of(lead[None], fs, work)) for lead in some]
    clear = [beats for lead, beats in found if _are_alike(lead, beats, fs)]
    apart = [_share_in_common(a, b, _SAME_BEAT * fs) < TOGETHER for a, b in combinations(clear, 2)]
    return 3 * sum(apart) > len(apart)


def _are_alike(x: Floats, beats: Indices, fs: float) -> bool:
    """Whether most beats of a lead have one shape, which marks on noise have not."""
    lag, half = max(1, round(SLOPE_SECONDS * fs)), round(QRS_SECONDS * fs)
    inside = beats[(beats >= half) & (beats < len(x) - half)]
    if len(inside) < _FEWEST_BEATS:
        return False
    shapes = np.diff(x[inside[:, None] + np.arange(-half, half + 1, lag)].astype(np.float64))
    others = shapes.sum(axis=0) - shapes
    sizes = np.linalg.norm(shapes, axis=1) * np.linalg.norm(others, axis=1)
    return bool(2 * np.count_nonzero((shapes * others).sum(axis=1) > _ALIKE * sizes) > len(inside))


def _share_in_common(a: Indices, b: Indices, tolerance: float) -> float:
    """The share of the shorter list's beats that the other has too."""
    matches = np.abs(a[:, None] - b) <= tolerance
    return float(matches.any(axis=int(len(a) < len(b))).mean())
