"""What a method is given, and what it gives the engine."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

from .._types import Doubles, Floats, Indices, Mask
from .._workspace import Workspace


class Stretch(NamedTuple):
    """Consecutive finite samples of one lead. Each end is a true end, or a cut with a halo before it."""

    signal: Floats  # contiguous, at least one sample, in the input's units
    start: int  # index of signal[0] in the recording, to which every grid is fixed
    beats: Indices  # R peaks, as sorted indices into signal
    bridged: Mask | None  # 1 where a short gap was filled in; None if nowhere
    work: Workspace


class Windows(NamedTuple):
    """Places in a stretch at which to read the cleaned signal. Each lies wholly inside it."""

    starts: Indices  # in any order
    length: int


class Readings(NamedTuple):
    """One entry for each window."""

    level: Doubles  # the mean of the cleaned signal
    uncertainty: Doubles  # the baseline's error stays under this 19 times in 20; infinite if none can be told


class GapFound(Exception):
    """A kernel met a missing sample in a stretch that was not searched for gaps."""


class Machine(NamedTuple):
    """A method that carries its state from sample to sample, for all leads of a recording together.

    It finds its own beats, gaps and dead stretches, since the engine would look too far ahead for them.
    Its arrays are samples x leads of native floats, with any strides.

    Attributes
    ----------
    delay
        A sample is final at most this many seconds after it came.
    signature
        Equal for two machines only if each can go on from the other's state.
    begin
        ``begin(leads, start)`` is the state before the first sample; in a stream, `start` is 0.
    push
        ``push(state, x, dtype, ended)`` advances the state, and returns the cleaned samples now final.
    run
        ``run(x, start, first, out, subtract, beats)`` fills `out` with the results from ``x[first]`` on.
        `x` begins at sample `start` of its recording, in which `beats`, if there are any, are indices too.
    """

    delay: float
    signature: tuple[int, bytes]
    begin: Callable[[int, int], Doubles]
    push: Callable[[Doubles, Floats, type, bool], Floats]
    run: Callable[[Floats, int, int, Floats, bool, Indices | None], None]


class Model(NamedTuple):
    """The settings of `template` as its kernel takes them."""

    width: int  # samples in a cell of the spline
    span: float  # in cells
    slow: float  # the weight of a cell of slow content, with which half of a sine at the cutoff goes
    weights: bytes  # `Weights` and then `Caution`, as doubles


class Plan(NamedTuple):
    """A method made ready for one sampling rate and one unit. Threads share it.

    Attributes
    ----------
    reach
        An output sample depends on no sample or beat further away than this many samples.
    estimate
        ``estimate(stretch, out)`` writes the stretch's baseline into `out`.
    subtract
        Optional, to spare a pass over memory. ``subtract(stretch, first, out)`` fills `out` with the signal
        less its baseline, from sample `first` on. `out` has the signal's type, and may be those very samples.
    finds_gaps
        Whether `subtract` raises `GapFound` at a missing sample, which spares the engine its search for one.
    assess
        Optional, for a method that can bound its error. ``assess(stretch, windows, first, out)`` reads the
        windows and, unless `out` is None, also does what `subtract` does.
    machine
        Optional, for a method with a short look-ahead. The engine then runs it in place of all the others.
    model
        Only for `template`, whose kernel the engine's compiled driver calls without Python.
    """

    reach: int
    estimate: Callable[[Stretch, Doubles], None]
    subtract: Callable[[Stretch, int, Floats], None] | None = None
    finds_gaps: bool = False
    assess: Callable[[Stretch, Windows, int, Floats | None], Readings] | None = None
    machine: Machine | None = None
    model: Model | None = None


@dataclass(frozen=True)
class Method(ABC):
    """The settings of one way to estimate the baseline, in seconds, Hz and mV.

    It is the base of `Template`, `Highpass` and the other settings, for use in type annotations.
    Settings cannot be changed once made; they compare by value, and can be pickled.

    Examples
    --------
    >>> import isoline
    >>> isinstance(isoline.Highpass(cutoff=0.5), isoline.Method)
    True
    """

    # A subclass fills in the underscored members. Other code reads them through `traits` and `plan`.
    _name: ClassVar[str]
    _needs_beats: ClassVar[bool] = False
    _has_mv_thresholds: ClassVar[bool] = False

    def _keep(self, **checked: object) -> None:
        """Store checked settings as plain Python values, which hash, print and go into JSON."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @abstractmethod
    def _plan(self, fs: float, per_mv: float) -> Plan:
        """Prepare for `fs` Hz and a signal in which 1 mV is `per_mv`."""


class Traits(NamedTuple):
    """What holds for a method whatever its settings."""

    name: str
    needs_beats: bool  # if so, its stretches come with beats
    has_mv_thresholds: bool  # if so, the engine warns of implausible amplitudes


def traits(method: Method | type[Method]) -> Traits:
    return Traits(method._name, method._needs_beats, method._has_mv_thresholds)


@lru_cache(maxsize=64)
def plan(method: Method, fs: float, per_mv: float) -> Plan:
    """The method made ready for `fs` Hz and a signal in which 1 mV is `per_mv`."""
    return method._plan(fs, per_mv)
