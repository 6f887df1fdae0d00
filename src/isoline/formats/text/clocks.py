"""Which columns of a text table hold times or count rows, and which of them to follow."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._checks import HIGHEST_RATE, LOWEST_RATE
from ..._labels import Label, names_index, names_lead, names_time, seconds_in
from ..._types import Doubles
from .cells import Kind
from .layout import Layout
from .rate import AGREEMENT, JITTER_ROWS, Tick, measure, simplest_rate

WILD = 1e30  # no time is this large, and its square is still finite
_UNITS = {"s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}  # 1000 apart, so at most one gives a rate in range
_DAY = 86400.0
_LEAST_UNTOLD_ROWS, _LEAST_UNTOLD_RISES = 100, 20  # a signal may rise steadily for fewer
_EPOCH_S, _EPOCH_MS = 1e9, 1e11  # times since 1970 are above these, and no sample count is above the second
_LONGEST_DECIMAL_WRAP = 1000  # a longer count that starts again is likelier a second recording
_BY_ONE = Tick(1.0, 0.0, 0.5)


@dataclass(frozen=True)
class Clock:
    """A column of times, or of sample numbers if `seconds` is None."""

    column: int
    tick: Tick
    seconds: float | None  # in one unit of the column
    wrap: float | None = None  # by how much it falls when it starts again
    rows: int = 0  # that it was measured on
    assumed_unit: str = ""
    counter: "Clock | None" = None  # shows the gaps that are too short for these times

    @property
    def fs(self) -> float | None:
        if self.seconds is None or self.tick.doubt > AGREEMENT:
            return None
        return simplest_rate(1 / (self.tick.period * self.seconds), self.tick.doubt, self.rows)

    def allows(self, fs: float, margin: float = 0.0) -> bool:
        """Whether the times could be those of this rate."""
        share = max(self.tick.doubt, margin)
        return bool(self.seconds and abs(fs * self.seconds * self.tick.period - 1) <= share)

    def at(self, fs: float) -> "Clock":
        """With the exact period of this rate if the times allow it, so that a long gap is counted exactly."""
        if self.seconds and self.allows(fs):
            return replace(self, tick=self.tick._replace(period=1 / (fs * self.seconds)))
        return self

    def stamps(self, table: Doubles) -> Doubles:
        """Its column of a table, with a stamp in every row, and counted on where it starts again."""
        return _unwrapped(_filled(table[self.column]), self.wrap)

    def skipped(self, table: Doubles) -> Doubles:
        """The samples that the counter skips before each row, where the times leave room for them."""
        skips = np.zeros(table.shape[1])
        if self.counter:
            counted = np.diff(self.counter.stamps(table)) - 1
            room = np.diff(self.stamps(table)) / self.tick.period + 2 * self.tick.slack
            skips[1:] = np.where((counted > 0) & (counted <= room), np.rint(counted), 0)
        return skips


def _unwrapped(times: Doubles, wrap: float | None) -> Doubles:
    if wrap is None:
        return times
    falls = np.diff(times, prepend=times[:1]) < (-wrap / 2 if wrap == _DAY else 0)
    return times + wrap * np.cumsum(falls) if falls.any() else times


def _filled(times: Doubles) -> Doubles:
    """A row with no stamp shares the one before it. A wild stamp stays wild, but cannot overflow."""
    times = np.clip(times, -WILD, WILD)
    blank = np.isnan(times)
    if not blank.any():
        return times
    return times[np.maximum.accumulate(np.where(blank, blank.argmin(), np.arange(len(times))))]


def _rises(values: Doubles, per_fall: int) -> int:
    """How often the values rise, or 0 if they fall as a signal does: twice running, or often."""
    values = values[~np.isnan(values)]
    falls = (values[1:] < values[:-1])[values[1:] != values[:-1]]
    rises = len(falls) - np.count_nonzero(falls)
    return 0 if (falls[1:] & falls[:-1]).any() or rises < per_fall * (len(falls) - rises) else int(rises)


def _counts_up(label: Label, values: Doubles, last: bool) -> bool:
    """Whether the column behaves as counters and times do. A name such as "index" needs less proof."""
    if label.name and names_index(label) and not last:
        return _rises(values, per_fall=2) > 0
    if label.unit and not (seconds_in(label.unit) or names_index(label)):
        return False  # a measurement that happens to grow, which its unit keeps from being a lead
    return len(values) >= _LEAST_UNTOLD_ROWS and _rises(values, per_fall=10) >= _LEAST_UNTOLD_RISES


def _says_time(label: Label, kind: Kind, values: Doubles) -> bool:
    """By its form, or by its name unless it often falls, as a measured interval or a signal called s does."""
    if kind is Kind.CLOCK:
        return True
    since_1970 = np.fmin.reduce(values) >= _EPOCH_S and not names_lead(label) and _rises(values, per_fall=5)
    named = names_time(label) and (values[1:] < values[:-1]).sum() <= 1 + len(values) / 10
    return bool(since_1970 or named)


def _counter(column: int, values: Doubles) -> Clock | None:
    """The column as sample numbers, if it mostly rises by one."""
    steps = np.diff(values)
    if (values != np.rint(values)).any() or 2 * (steps == 1).sum() < len(steps) or values.max() > _EPOCH_MS:
        return None
    if 10 * (steps < 1).sum() > len(steps):
        return None
    span = float(np.ptp(values)) + 1
    usual = span >= 10 and (span <= _LONGEST_DECIMAL_WRAP or math.log2(span).is_integer())
    wraps = usual and values.min() in (0, 1) and (steps == 1 - span).any()
    return Clock(column, _BY_ONE, None, span if wraps else None)


def _counts_packets(label: Label, values: Doubles, fs: float | None) -> bool:
    """Whether whole numbers count packets or pairs of rows, and not milliseconds: by name, or by the rate."""
    if (values % 1).any() or not names_index(label):
        return False
    return len(label.name) > 1 or bool(fs and fs < 1000 and 10 * (np.diff(values) > 1).sum() < len(values))


def _clock(column: int, layout: Layout, values: Doubles, fs: float | None, told: bool) -> Clock | None:
    """The column as a clock. Unless it is `told` to be times, it must rise steadily."""
    label, kind = layout.labels[column], layout.kinds[column]
    values = _filled(np.where(np.abs(values) < WILD, values, np.nan))
    if np.isnan(values).any():
        return None
    seconds = 1.0 if kind is Kind.CLOCK else seconds_in(label.unit) or seconds_in(label.name)
    if not seconds and (told or label.name or len(values) > 2) and (counter := _counter(column, values)):
        return counter
    if not (told or seconds) and _counts_packets(label, values, fs):
        return None
    wrap = _DAY if kind is Kind.CLOCK else None
    tick = measure(_unwrapped(values, wrap), 1 / (fs * seconds) if fs and seconds else None)
    if tick is None or not (told or (len(values) > 2 and _is_steady(values, tick))):
        return None
    if not seconds:
        for unit, length in _UNITS.items():
            if LOWEST_RATE * (1 - AGREEMENT) <= 1 / (tick.period * length) <= HIGHEST_RATE * (1 + AGREEMENT):
                return Clock(column, tick, length, None, len(values), unit)
    return Clock(column, tick, seconds, wrap, len(values))


def _is_steady(values: Doubles, tick: Tick) -> bool:
    """Whether the values rise evenly and seldom fall. Whole numbers that start again are no times."""
    steps = np.diff(values)
    wraps = 10 * steps.min() < -np.ptp(values) and not (values % 1).any()
    return bool(JITTER_ROWS * (steps < 0).sum() <= len(steps) and not wraps and tick.doubt <= AGREEMENT)


def _is_borne_out(clock: Clock, label: Label, head: Doubles, fs: float | None) -> bool:
    """Whether to follow a column that only its values show to be a clock."""
    if clock.tick is _BY_ONE:
        return bool((np.diff(clock.stamps(head)) >= 0).all())
    if fs:
        return clock.allows(fs, AGREEMENT)
    return bool(clock.seconds and (label.unit or not label.name))


def _best(clocks: list[Clock], layout: Layout, head: Doubles, fs: float | None) -> Clock | None:
    """The most exact times, helped by a counter if they are coarse. A counter alone cannot see a pause."""
    counter = min((c for c in clocks if c.tick is _BY_ONE), key=lambda c: c.wrap is None, default=None)
    times = [c for c in clocks if c.fs or (fs and c.allows(fs))]
    best = min(times or clocks, key=lambda c: (c.fs is None, c.tick.slack, c.tick.doubt), default=None)
    if not (best and times and counter) or best.tick.slack <= _BY_ONE.slack:
        return best
    best = replace(best, counter=counter)
    lost = np.append(best.skipped(head)[1:], 0)
    if 0 < lost.sum() <= len(lost):  # rows that the times did not miss made them seem slow
        whole = np.repeat(head[best.column], 1 + lost.astype(np.int64))
        again = _clock(best.column, layout, whole, fs, told=True)
        if again and again.seconds == best.seconds:
            return replace(again, counter=counter)
    return best


def find_clocks(layout: Layout, head: Doubles, fs: float | None) -> tuple[list[int], Clock | None]:
    """The columns that hold times or counts, and the one to follow. `head` is columns x rows."""
    columns: list[int] = []
    clocks: list[Clock] = []
    numeric = [i for i, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.CLOCK)]
    for place, i in enumerate(numeric):
        label, last = layout.labels[i], i == numeric[-1]
        if layout.preamble.ours and columns:
            break  # any name after the first is a channel's
        told = _says_time(label, layout.kinds[i], head[i])
        leading = place == len(columns)
        stated = layout.preamble.lead or layout.preamble.unit or any(clock.fs for clock in clocks)
        if not told and (names_lead(label) or (leading and last and stated)):
            continue  # where a recording is evident, the one column that is left is its signal
        expected = told or (leading and not last and names_index(label))
        counts = told or _counts_up(label, head[i], last)
        clock = _clock(i, layout, head[i], fs, told) if expected or counts else None
        if clock and (expected or _is_borne_out(clock, label, head, fs)):
            clocks.append(clock)
        if clock or counts:
            columns.append(i)
    return columns, _best(clocks, layout, head, fs)
