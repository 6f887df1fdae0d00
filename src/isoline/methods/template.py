"""The default method: subtract the expected beat, and smooth what is left."""

from dataclasses import dataclass

import numpy as np

from .. import _kernels
from .._checks import positive
from .._types import Doubles, Floats
from ..constants.template import Caution, Weights, caution, fitted
from ..constants.template_plan import HIGHEST_CUTOFF, LONGEST_SPAN, LOWEST_CUTOFF, USUAL_CUTOFF
from .base import Method, Model, Plan, Readings, Stretch, Windows


@dataclass(frozen=True)
class Template(Method):
    """Subtracts from each beat the average of similar beats nearby, which leaves the wander in view.

    The PQ segment is put at zero. The result does not depend on the signal's scale, polarity or offset.

    Parameters
    ----------
    span : float
        A beat's template is made of beats within this many seconds of it, at most 12 on each side.
        A shorter span, down to 5 s, shortens the latency of a stream and lets more wander through.
    cutoff : float
        Where there are no beats, or no isoelectric line between them, wander below this frequency in Hz
        is removed; from 0.1 to 2.

    Examples
    --------
    >>> import isoline
    >>> sim = isoline.simulate(30, 360)
    >>> y = isoline.clean(sim.signal, 360, method=isoline.Template(span=5))
    >>> bool(abs(y - sim.clean).mean() < 0.005)  # mV
    True
    """

    span: float = 10.0
    cutoff: float = USUAL_CUTOFF

    _name = "template"
    _needs_beats = True

    def __post_init__(self) -> None:
        self._keep(
            span=positive("span (seconds)", self.span, LONGEST_SPAN),
            cutoff=positive("cutoff (Hz)", self.cutoff, HIGHEST_CUTOFF),
        )
        if self.cutoff < LOWEST_CUTOFF:
            raise ValueError(f"cutoff (Hz) must be at least {LOWEST_CUTOFF}, not {self.cutoff!r}")

    def _plan(self, fs: float, per_mv: float) -> Plan:
        return plan_with(self, fs, fitted, caution)


def plan_with(settings: Template, fs: float, weights: Weights, bound: Caution) -> Plan:
    """The plan for any weights, which a script that fits them can vary."""
    reach, width, span, slow = _kernels.driver.plan(fs, settings.span, settings.cutoff)
    model = Model(width, span, slow, np.hstack([*weights, bound]).astype(np.float64).tobytes())

    def estimate(stretch: Stretch, out: Doubles) -> None:
        _kernels.template.baseline(stretch, model, out)

    def subtract(stretch: Stretch, first: int, out: Floats) -> None:
        _kernels.template.subtract(stretch, model, first, out)

    def assess(stretch: Stretch, windows: Windows, first: int, out: Floats | None) -> Readings:
        readings = np.empty((2, len(windows.starts)))
        _kernels.template.assess(stretch, model, windows, readings, first, out)
        return Readings(readings[0], readings[1])

    return Plan(reach, estimate, subtract, assess=assess, model=model)
