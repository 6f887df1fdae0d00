"""A check that a signal said to be in some unit has the size of an ECG."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._errors import warn
from . import blocks

_PLAUSIBLE_MV = (0.01, 30.0)  # peak to peak; an ECG in V or uV taken for mV falls well outside
_PROBES, _PROBE_SECONDS = 9, 2.0


def check_amplitude(source: NDArray[Any], fs: float, per_mv: float, user: str) -> bool:
    """Warn if leads x samples is far too large or small for `user`, which has thresholds in mV.

    Returns False if the samples that were looked at are all flat or missing, and so tell nothing.
    """
    length = min(source.shape[1], round(_PROBE_SECONDS * fs))
    if not source.size:
        return False
    count = min(_PROBES, source.shape[1] // length)
    step = source.shape[1] // count
    if not blocks.is_plain(source, blocks.working_type(source.dtype)):
        probes = source[:, : count * step].reshape(len(source), count, step)[..., :length]
        probes = np.ma.filled(probes.astype(np.float64, order="C"), np.nan)
        source, step = probes.reshape(len(source), -1), length
    swings = sorted([swing for swing in _kernels.blocks.swings(source, count, step, length) if swing > 0])
    if not swings:
        return False
    swing = swings[len(swings) // 2] / per_mv
    if not _PLAUSIBLE_MV[0] <= swing <= _PLAUSIBLE_MV[1]:
        warn(
            f"the signal swings by {swing:.3g} mV, which is not the size of an ECG, and {user} has "
            "thresholds in mV; set units to 'mV', 'uV', 'V' or the counts per mV"
        )
    return True
