"""The default method's idea with a bounded look-ahead, as a state machine."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _kernels
from .._checks import positive
from .._types import Doubles, Floats, Indices
from ..constants import live, template
from ..constants.dead import LONGEST_BRIDGE
from ..constants.template_plan import CELL_SECONDS
from .base import Machine, Method, Plan, Stretch

_SHORTEST_DELAY, _LONGEST_DELAY = 0.25, 5
_PATIENT_TICKS = 30  # with less delay, a beat is used before it is certain
_SHORTEST_STEP, _LONGEST_STEP = 2, 20  # ticks between solutions
_AHEAD_TICKS = 35  # a longer look ahead gains little, so what a delay has beyond it lengthens the step
_BRIEF_GAP = 0.025  # s; over so short a gap, the last sample can stand for the missing ones
# Those of `template` that place and judge a knot, in the order of `KnotWeights` in cext/live/state.pxd.
_KNOT_WEIGHTS = "pq_lead", "pq_spread", "pq_far", "flat", "recovery", "widening", "activity"
# In cells: the detector's memory, the templates' with the beats that level their oldest, and the spline's.
_MEMORY = 80 + live.SPAN + 5 * live.LONGEST_BEAT + 250


@dataclass(frozen=True)
class Live(Method):
    """For monitors: subtracts from each beat the average of similar beats before it, with a short delay.

    The PQ segment is put at zero, as by `Template`. `clean` gives the same samples as a `Stream`.
    The result does not depend on the signal's scale, polarity or offset.

    Parameters
    ----------
    delay : float
        The most, in seconds, by which a `Stream` lags, everything included; from 0.25 to 5.
        Accuracy improves up to about 1 s.

    Examples
    --------
    >>> import isoline
    >>> sim = isoline.simulate(30, 360)
    >>> stream = isoline.Stream(360, leads=1, method=isoline.Live(delay=0.5))
    >>> y = stream.push(sim.signal)[:, 0]
    >>> stream.latency, len(sim.signal) - len(y) <= 0.5 * 360
    (0.5, True)
    >>> bool(abs(y - sim.clean[: len(y)]).mean() < 0.01)  # mV
    True
    """

    delay: float = 1.0

    _name = "live"
    _needs_beats = True

    def __post_init__(self) -> None:
        self._keep(delay=positive("delay (seconds)", self.delay, _LONGEST_DELAY))
        if self.delay < _SHORTEST_DELAY:
            raise ValueError(f"delay (seconds) must be at least {_SHORTEST_DELAY}, not {self.delay!r}")

    def _plan(self, fs: float, per_mv: float) -> Plan:
        return plan_with(self, fs, live.fitted)


class Timing(NamedTuple):
    """The settings in samples and ticks, in the order of `Model` in cext/live/state.pxd."""

    width: int  # samples in a cell
    step: int  # ticks between solutions
    lag: int  # ticks from the newest sample to the last that a solution makes final
    eager: bool  # whether a beat is used before it is certain
    brief: int  # samples in the longest gap that counts as recorded,
    longest: int  # and in the longest that does not cut its lead

    @classmethod
    def of(cls, settings: Live, fs: float) -> "Timing":
        width = round(CELL_SECONDS * fs)
        ticks = live.TICKS * int(settings.delay * fs) // width
        step = min(max(ticks // 5, ticks - _AHEAD_TICKS, _SHORTEST_STEP), _LONGEST_STEP)
        eager = ticks < _PATIENT_TICKS
        return cls(width, step, ticks - step, eager, int(_BRIEF_GAP * fs), int(LONGEST_BRIDGE * fs))


def plan_with(settings: Live, fs: float, weights: live.Weights) -> Plan:
    """The plan for any weights, which a script that fits them can vary."""
    timing = Timing.of(settings, fs)
    shared = [getattr(template.fitted, name) for name in _KNOT_WEIGHTS]
    model = np.array(timing, np.int64).tobytes() + np.array([1 / timing.width, *weights, *shared]).tobytes()
    grid = timing.width * live.SECOND // live.TICKS

    def begin(leads: int, start: int) -> Doubles:
        state = np.empty(_kernels.live.state_size(model, leads))
        _kernels.live.begin(state, model, leads, start)
        return state

    def run(x: Floats, start: int, first: int, out: Floats, subtract: bool, beats: Indices | None) -> None:
        early = -start % grid
        state = begin(x.shape[1], start + early)
        _kernels.live.run(state, x[early:], out, first - early, subtract, beats)

    def push(state: Doubles, x: Floats, dtype: type, ended: bool) -> Floats:
        return _kernels.live.push(state, x, dtype, ended)

    def estimate(stretch: Stretch, out: Doubles) -> None:
        run(stretch.signal[:, None], 0, 0, out[:, None], False, stretch.beats)

    machine = Machine(settings.delay, (live.STATE_VERSION, model), begin, push, run)
    return Plan(math.ceil(_MEMORY * timing.width) + grid, estimate, machine=machine)
