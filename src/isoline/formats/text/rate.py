"""The step of a time column whose stamps may be rounded, late, shared by many rows, or parted by gaps."""

import math
from typing import NamedTuple

import numpy as np

from ..._types import Doubles, Indices

AGREEMENT = 0.01  # two rates that differ by less than this share are taken for the same
_GAP_COST = 12  # what claiming a gap costs, against log(scatter) for each row
JITTER_ROWS = 50  # times that step back more often than once in so many rows jitter
_LIMITS = 1.55, 2.05, 3.1, *(5 * 2.0 ** np.arange(18))  # tried as the longest ordinary step, in median steps


class Tick(NamedTuple):
    """How a column advances, in its own unit."""

    period: float  # from one sample to the next
    doubt: float  # the most by which the period may be wrong, as a share of it
    slack: float  # a lasting delay of more than this many periods is a gap


def _median(values: Doubles) -> float:
    """NumPy's own first loads its masked arrays, which takes longer than reading a short file."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return float(np.sort(values)[middle].mean())


def _longest_ordinary(steps: Doubles, expected: float | None) -> float:
    """The longest step that is no gap.

    Rounding and jitter cancel over time and gaps do not. So the right limit leaves times that keep to a
    straight line once the longer steps are cut out, and it needs few cuts.
    """
    typical = _median(steps[steps > 0])
    costs: dict[float, tuple[bool, bool, float]] = {}
    count = 0
    for limit in typical * np.array(_LIMITS):
        ordinary = steps[steps <= limit]
        if len(ordinary) == count or (period := float(ordinary.mean())) <= 0:
            continue
        count, gaps = len(ordinary), len(steps) - len(ordinary)
        scatter = np.cumsum(ordinary - period).std() / typical + 0.1 * period / typical
        unexpected = expected is not None and abs(period / expected - 1) > AGREEMENT
        # Rows that arrive in bursts are not a fast recording that is mostly gaps.
        bursts = gaps > 5 + len(steps) / 500 and _median(steps[steps > limit]) * gaps > 2 * ordinary.sum()
        costs[limit] = unexpected, bool(bursts), len(steps) * math.log(scatter) + _GAP_COST * gaps
    return min(costs, key=costs.__getitem__, default=0.0)


def _fit(samples: Doubles, times: Doubles, stretch: Indices) -> tuple[float, float]:
    """The slope that stretches of points share, and its relative error if all scatter leaned one way."""
    sizes = np.maximum(np.bincount(stretch), 1)
    x, y = (values - (np.bincount(stretch, values) / sizes)[stretch] for values in (samples, times))
    if not x.any() or (slope := float((x * y).sum() / (x * x).sum())) <= 0:
        return math.nan, math.inf
    return slope, float(np.ptp(y - slope * x) / slope / math.sqrt(12 * np.mean(x * x)))


def measure(times: Doubles, expected: float | None = None) -> Tick | None:
    """The tick of some finite times, or None if they do not advance. `expected` is a period to prefer."""
    times = times - times[:1]
    steps = np.diff(times)
    if not (steps > 0).any() or steps[steps > 0].min() < 1e-30:
        return None
    # Frequent small steps back are jitter, which cancels. Any other ends a stretch, and is reported later.
    jitter = _median(steps[steps > 0]) if JITTER_ROWS * (steps < 0).sum() > len(steps) else 0
    steps_forward = np.where(steps < -jitter, np.inf, steps)
    ordinary = steps_forward <= _longest_ordinary(steps_forward[np.isfinite(steps_forward)], expected)
    # Of rows that share a stamp, only the first is known to lie close to it.
    fresh = np.append(False, ordinary & (steps > 0))
    fresh[0] = bool(fresh[1] and (steps > 0).all())
    if not fresh.any():
        return None
    samples = np.arange(len(times), dtype=np.float64)
    period, doubt = _fit(samples[fresh], times[fresh], np.append(0, np.cumsum(~ordinary))[fresh])
    if math.isnan(period):
        return None
    # Weighted by duration, so that the one long step between two bursts of rows counts.
    rises = np.sort(steps[fresh[1:]])
    longest = float(rises[np.searchsorted(np.cumsum(rises), 0.9 * rises.sum())])
    slack = max(0.5, 1.25 * (longest / period - 1))
    if slack == 0.5 and (steps > 0).all():
        # A clock this fine lets a few dropped samples be counted, which joins the stretches up again.
        counted = steps_forward < 10 * period
        samples[1:] = np.cumsum(np.where(counted, np.rint(steps / period), 1))
        joined = _fit(samples[fresh], times[fresh], np.append(0, np.cumsum(~counted))[fresh])
        if joined[1] < doubt and abs(joined[0] / period - 1) < AGREEMENT:
            period, doubt = joined
    return Tick(period, doubt, slack)


def simplest_rate(rate: float, doubt: float, rows: int) -> float:
    """The rate with the fewest decimals that the times allow."""
    for decimals in range(10):
        # Over many rows errors mostly cancel, so only a whole number gets the benefit of all the doubt.
        allowed = doubt * (min(1.0, 10 / math.sqrt(rows)) if decimals else 1.0) + 1e-12
        if abs(round(rate, decimals) - rate) <= allowed * rate:
            return round(rate, decimals)
    return rate
