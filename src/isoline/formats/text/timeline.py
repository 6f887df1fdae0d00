"""Where the times or sample numbers of a text table put each row."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ..._types import Doubles, Indices
from ..common.errors import FileError
from .clocks import WILD, Clock
from .rate import AGREEMENT
from .table import Rows

FREE_MISSING_VALUES = 20_000_000  # gaps may add this many, and then
MISSING_PER_VALUE = 10  # this many for each value read
_LONGEST_SLIP = 0.1  # s; a clock is corrected by less, and a packet that is sent twice goes back further
_WINDOW = 500  # rows in which a late stamp may catch up, and over which a gap is measured


@dataclass
class Tally:
    """What one pass through a file has met so far."""

    channels: int
    rows: int = 0
    gaps: int = 0
    missing: int = 0  # samples in those gaps
    paused: int = 0  # samples put in between blocks
    slips: int = 0  # small steps back in time
    first_slip: int = 0  # its line

    @property
    def room(self) -> float:
        """How many more missing samples may be put in."""
        return (
            FREE_MISSING_VALUES / self.channels + MISSING_PER_VALUE * self.rows - self.missing - self.paused
        )


class Timeline:
    """Follows a clock through some rows, and counts the samples that are missing before each."""

    def __init__(self, path: Path, clock: Clock, tally: Tally) -> None:
        self._path = path
        self._clock = clock
        self._tally = tally
        self._window = _WINDOW + 8 * math.ceil(min(clock.tick.slack, 50 * _WINDOW))
        self._drift = 2 * AGREEMENT * self._window + 2 * clock.tick.slack  # samples allowed over a window
        self._what = "time" if clock.seconds else "sample number"

    def place(self, batches: Iterable[Rows]) -> Iterator[tuple[Rows, Indices]]:
        """The same rows, each with the number of samples missing before it."""
        held: Rows | None = None  # a window of rows that are done, then those that need the rows after them
        done = 0
        for batch in chain(batches, [None]):
            if batch is not None:
                held = batch if held is None else held.followed_by(batch)
            if held is None:
                return
            stop = len(held.lines) - (0 if batch is None else self._window)
            if stop > done:
                missing = self._missing(held, done, stop)
                yield held.take(slice(done, stop)), missing
                dropped = max(0, stop - self._window)
                held, done = held.take(slice(dropped, None)), stop - dropped

    def _fail(self, line: int, what: str) -> FileError:
        return FileError(
            self._path, f"the {self._what} {what} at line {line}; correct it, or split the file there"
        )

    def _slack_near(self, times: Doubles, rows: Indices) -> Doubles:
        """The slack at some rows. Times with a fixed number of digits grow coarser as they rise."""
        changes = np.append(0, np.cumsum(np.diff(times) != 0))
        ends = np.minimum(rows + self._window, len(times) - 1)
        starts = np.maximum(ends - self._window, 0)
        sharing = (ends - starts) / np.maximum(changes[ends] - changes[starts], 1)  # rows to a stamp
        slack = self._clock.tick.slack
        return np.where(sharing > 1 + slack, sharing, slack)

    def _slips(self, times: Doubles, lines: Indices, first: int, stop: int) -> Doubles:
        """By how many samples the time steps back at each row, beyond its jitter. A long step is an error."""
        clock, tally = self._clock, self._tally
        steps = np.diff(times, prepend=times[:1])
        back = steps < -clock.tick.slack * clock.tick.period
        if not back.any():
            return np.zeros(len(times))
        if (far := back & (steps < (-_LONGEST_SLIP / clock.seconds if clock.seconds else 0))).any():
            raise self._fail(lines[far.argmax()], "goes back")
        if len(new := lines[first:stop][back[first:stop]]):
            tally.slips, tally.first_slip = tally.slips + len(new), tally.first_slip or int(new[0])
        return np.where(back, 1 - steps / clock.tick.period, 0)

    def _gaps(self, times: Doubles, delay: Doubles) -> Doubles:
        """A stamp can be late and then catch up. After a gap, all that follow are late."""
        slack, window = self._clock.tick.slack, self._window
        lasting = _least_ahead(delay, window)
        at = np.flatnonzero(np.diff(lasting) > slack) + 1
        missing = np.zeros(len(delay))
        if len(at):
            at = at[lasting[at] - lasting[at - 1] > self._slack_near(times, at)]
            edges = np.concatenate([[0], at, [len(delay)]])
            before, after = np.maximum(edges[:-2], at - window), np.minimum(edges[2:], at + window)
            total = np.append(0, np.cumsum(delay))
            jumps = (total[after] - total[at]) / (after - at) - (total[at] - total[before]) / (at - before)
            missing[at] = np.where(jumps > slack, np.rint(jumps), 0)
        return missing

    def _check_pace(self, steady: Doubles, slips: Doubles, lines: Indices) -> None:
        """`steady` is the delay that gaps do not explain."""
        window = self._window
        if _moves_within(steady, window, -self._drift, self._drift):
            return  # then so do its medians
        whole = len(steady) // window * window
        levels = np.median(steady[:whole].reshape(-1, window), axis=1)
        slipped = slips[:whole].reshape(-1, window).sum(axis=1)
        if (drifts := np.abs(np.diff(levels)) > self._drift + slipped[1:] + slipped[:-1]).any():
            raise self._fail(
                lines[(drifts.argmax() + 1) * window], "changes its pace, so the rate is uneven,"
            )

    def _is_even(self, times: Doubles) -> bool:
        """Whether the times alone rule out a slip, a gap and a change of pace, as they nearly always do."""
        (period, _, slack), window, drift = self._clock.tick, self._window, self._drift
        return (
            abs(times[0]) < WILD
            and _moves_within(times, 1, -slack * period, (1 + slack) * period)
            and _moves_within(times, window, (window - drift) * period, (window + drift) * period)
        )

    def _missing(self, rows: Rows, first: int, stop: int) -> Indices:
        clock, tally = self._clock, self._tally
        times, lines = clock.stamps(rows.values), rows.lines
        tally.rows += stop - first
        skipped = clock.skipped(rows.values)
        if self._is_even(times) and not (clock.counter and skipped.any()):
            return np.zeros(stop - first, np.int64)
        if np.isnan(times).any():
            raise self._fail(lines[first], "is missing from here on, starting")
        if (wild := np.abs(times) >= WILD).any():
            raise self._fail(lines[wild.argmax()], "is out of range")
        slips = self._slips(times, lines, first, stop)
        delay = (times - times[0]) / clock.tick.period - np.arange(len(times))  # in samples
        if clock.counter:
            delay -= np.cumsum(skipped)
        gaps = self._gaps(times, delay)
        missing = (gaps + skipped)[first:stop]
        if (over := np.cumsum(missing) > tally.room).any():
            row = int(over.argmax())
            raise self._fail(
                lines[first + row], f"jumps by {missing[row]:.3g} samples, over the limit on gaps,"
            )
        self._check_pace(delay - np.cumsum(gaps), slips, lines)
        tally.gaps += int(np.count_nonzero(missing))
        tally.missing += int(missing.sum())
        return missing.astype(np.int64)


def _moves_within(values: Doubles, rows: int, least: float, most: float) -> bool:
    """Whether every change over so many rows lies between two limits."""
    changes = values[rows:] - values[:-rows]
    return not len(changes) or bool(least <= changes.min() and changes.max() <= most)


def _least_ahead(values: Doubles, window: int) -> Doubles:
    """The least of each value and those after it within the window, by spans that double."""
    least, span = values, 1
    while span < min(window, len(values)):
        shift = min(span, window - span)
        least = np.append(np.minimum(least[:-shift], least[shift:]), least[-shift:])
        span += shift
    return least
