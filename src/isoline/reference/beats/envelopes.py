"""From samples to one envelope of all leads, in which each beat is a hump about 1 high."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._types import Doubles, Floats, Indices
from ...beats.detector import Design, Scales
from ...constants import detector as tuned


class Run(NamedTuple):
    """A finite stretch of a lead. Samples, bins and frames are counted from a cell's start."""

    lead: int
    first: int
    samples: Doubles
    first_bin: int
    slope: Doubles  # into each bin after the first
    first_frame: int
    wide: Doubles  # the two bands' envelopes
    sharp: Doubles


class Fused(NamedTuple):
    """The leads together, frame by frame."""

    height: Doubles
    noise: Doubles  # the floor between beats, on the same scale
    weights: Doubles  # a row for each lead
    runs: list[Run]

    def best_leads(self, frames: Indices) -> Indices:
        weights = self.weights[:, frames]
        return np.argmax(weights > tuned.BEST_SHARE * weights.max(axis=0), axis=0)

    def runs_at(self, leads: Indices, frames: Indices) -> Indices:
        """Which of the runs holds each frame of each lead."""
        starts = np.array([run.lead * len(self.height) + run.first_frame for run in self.runs], np.int64)
        return starts.searchsorted(leads * len(self.height) + frames, "right") - 1


def limited_slopes(means: Doubles, away: int) -> Doubles:
    """Differences, with jumps much steeper than their surroundings (spikes, pops, rails) cut down."""
    slope = np.diff(means)
    size = np.pad(np.abs(slope), away + 1, "symmetric")
    at = {lag: size[away + 1 + lag :][: len(slope)] for lag in range(-away - 1, away + 2)}
    # A spike spans at most three slopes, so it cannot hold both of a pair; a narrow QRS complex does.
    pairs = np.minimum(at[-2], at[1]) + np.minimum(at[-1], at[2])
    most = tuned.SLEW_GAIN * (
        at[-away - 1] + at[-away] + at[away] + at[away + 1] + tuned.SLEW_PAIR_GAIN * pairs
    )
    return np.clip(slope, -most, most)


def envelopes(slope: Doubles, starts: Indices, plan: Design) -> list[Doubles]:
    """The wide and the sharp band's root energy in the frames that begin at the run's bins `starts`."""
    group, lags = plan.scales["frame_bins"], np.arange(len(plan.wide))
    padded = np.pad(slope, (len(lags) + 1, len(lags)), "symmetric")
    middles = starts[:, None] + len(lags)
    early, late = padded[middles + (group - 1) // 2 - lags], padded[middles + group // 2 + lags]
    # A floor drowns what a slow wave or rounding leaks through a band. Smoothing keeps mains out of it.
    floor = ((late + early) @ plan.leak) ** 2 + tuned.LEAST_ENERGY
    wide = ((late - early) @ plan.wide) ** 2
    # The square of one filter in this band would swing too fast for the frames. That of a pair does not.
    sharp = ((late - early) @ plan.sharp_odd) ** 2 + ((late + early) @ plan.sharp_even) ** 2
    window = np.r_[plan.smoothing[:0:-1], plan.smoothing]
    return [np.sqrt(np.correlate(np.pad(e + floor, len(window) // 2, "edge"), window)) for e in (wide, sharp)]


def repeated(row: Doubles, extent: int) -> Doubles:
    before, after = row[:extent], row[-extent:]
    return np.r_[np.resize(before[::-1], extent)[::-1], row, np.resize(after, extent)]


def shares(heights: Doubles, first: int, scales: Scales) -> Doubles:
    """Rows of weight x height, weight x noise and weight, for an envelope that starts at frame `first`."""
    before = first % tuned.CELL_FRAMES
    cells = np.pad(heights, (before, -(before + len(heights)) % tuned.CELL_FRAMES), "edge").reshape(
        -1, tuned.CELL_FRAMES
    )
    step, half, count = scales["level_cells"], scales["top_cells"], len(cells)
    top, low = cells.max(axis=1), cells.min(axis=1)
    maxima = sliding_window_view(repeated(top, 2 * step + half), 2 * half + 1).max(axis=1)
    five = [maxima[k * step : k * step + count] for k in range(5)]
    level = np.maximum(np.median(five, axis=0), tuned.LEAST_LEVEL * five[2])
    lows = repeated(low, 2 * step + half)[step + half : -step - half]
    noise = sliding_window_view(lows, 2 * step + 1).mean(axis=1) / level
    contrast = np.minimum(tuned.FADED_GAIN * five[2] / level, 1) / (noise + tuned.LEAST_NOISE)
    # A lead counts for less if its maxima disagree, as among artefacts, and for nothing where it is flat.
    _, second, third, _ = np.sort(five[:2] + five[3:], axis=0)
    weight = np.where(top / level > tuned.FLAT_HEIGHT, np.maximum(contrast - 1, 0) ** 2 * second / third, 0)
    railed = sliding_window_view(lows < tuned.CONSTANT_ENVELOPE, 2 * step + 1).mean(axis=1)
    weight /= 1 + tuned.RAIL_DISCOUNT * railed

    level, noise, weight = (
        np.repeat(row, tuned.CELL_FRAMES)[before : before + len(heights)] for row in (level, noise, weight)
    )
    compressed = np.minimum(heights / level, tuned.KNEE_HEIGHT + tuned.KNEE_SLOPE * heights / level)
    return np.array([weight * compressed, weight * noise, weight])


def fuse(signal: Floats, runs: Indices, phase: int, plan: Design) -> Fused:
    """Average the envelopes of a block that begins `phase` samples into a cell."""
    scales = plan.scales
    width, group = scales["bin_samples"], scales["frame_bins"]
    sums = np.zeros((3, len(signal), (phase + signal.shape[1]) // (width * group) + 1))
    usable = []
    for lead, first, stop in runs.tolist():
        x = signal[lead, first:stop].astype(np.float64)
        lo, hi = -(-(first + phase) // width), (stop + phase) // width
        first_frame, stop_frame = -(-lo // group), hi // group
        if stop_frame - first_frame < tuned.SHORTEST_RUN_SECONDS * scales["frame_hz"]:
            continue
        means = x[lo * width - phase - first : hi * width - phase - first].reshape(-1, width).mean(axis=1)
        slope = limited_slopes(means, scales["slew_bins"])
        wide, sharp = envelopes(slope, np.arange(first_frame, stop_frame) * group - lo, plan)
        usable.append(Run(lead, first + phase, x, lo, slope, first_frame, wide, sharp))
        both = shares(wide, first_frame, scales) + shares(sharp, first_frame, scales)
        sums[:, lead, first_frame:stop_frame] = both
    height, noise = sums[:2].sum(axis=1) / np.maximum(sums[2].sum(axis=0), tuned.LEAST_WEIGHT)
    return Fused(height, noise, sums[2], usable)
