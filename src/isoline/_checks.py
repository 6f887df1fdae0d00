"""Checks of the arguments that many calls share. Each returns the value in its plain form."""

import math
import reprlib
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._types import Indices

LOWEST_RATE, HIGHEST_RATE = 50, 32_000
_PER_MV = {"mv": 1.0, "uv": 1e3, "µv": 1e3, "μv": 1e3, "v": 1e-3}


def _number(name: str, value: Any) -> float:
    if type(value) in (int, float):  # asking `Real` takes microseconds
        return float(value)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        shape = getattr(value, "shape", ())
        shown = f"an array of shape {shape}" if shape else reprlib.repr(value)
        raise TypeError(f"{name} must be a number, not {shown}")
    return float(value)


def positive(name: str, value: Any, most: float = math.inf) -> float:
    """A finite number above 0 and at most `most`."""
    number = _number(name, value)
    if not (0 < number <= most and math.isfinite(number)):
        limit = f"at most {most:g}" if math.isfinite(most) else "finite"
        raise ValueError(f"{name} must be above 0 and {limit}, not {value!r}")
    return number


def whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """An integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        limit = f"from {least} to {most}" if math.isfinite(most) else f"at least {least}"
        raise ValueError(f"{name} must be {limit}, not {value!r}")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[Any, ...]) -> Any:
    """One of a few fixed values."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def sampling_rate(fs: Any) -> float:
    """A rate in Hz at which an ECG can be recorded."""
    rate = _number("fs", fs)
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise ValueError(
            f"fs must be the sampling rate in Hz, from {LOWEST_RATE} to {HIGHEST_RATE}, not {fs!r}; "
            "resample a recording whose rate is outside that range"
        )
    return rate


def units_per_mv(units: Any) -> float:
    """How many of the input's units make one millivolt."""
    if not isinstance(units, str):
        return positive("units (counts per mV)", units)
    if units.lower() not in _PER_MV:
        raise ValueError(f"units must be 'mV', 'uV', 'V' or a number of counts per mV, not {units!r}")
    return _PER_MV[units.lower()]


def real_array(name: str, values: Any, remedy: str | None = None) -> NDArray[Any]:
    """An array of integers or floats, without a copy where `values` already is one. A mask is not applied."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        remedy = remedy or "give every lead one length"
        raise ValueError(f"{name} must be a rectangular array of numbers; {remedy}") from error
    if array.dtype.kind not in "iuf":
        kind = {"c": "complex numbers", "U": "text", "S": "text", "b": "booleans"}.get(array.dtype.kind)
        remedy = remedy or "convert it to floats, with NaN for missing samples"
        raise TypeError(f"{name} must hold real numbers, not {kind or array.dtype}; {remedy}")
    return array


def beat_indices(beats: Any, length: int) -> Indices:
    """Strictly increasing sample indices within a recording of `length` samples."""
    marks = real_array("beats", beats, "pass the R peaks' sample indices, such as numpy.flatnonzero(is_peak)")
    if marks.ndim != 1:
        raise ValueError(f"beats must be one list of sample indices, not an array of shape {marks.shape}")
    if np.ma.is_masked(beats) or np.isnan(marks).any():
        raise ValueError("beats must hold no NaN or masked entries; leave those out")
    if not np.array_equal(marks, np.round(marks)):
        raise ValueError("beats must be whole sample indices; multiply times in seconds by fs, and round")
    if len(marks) and not (marks.min() >= 0 and marks.max() < length):
        raise ValueError(
            f"beats must lie from 0 to {length - 1}, but run from {marks.min()} to {marks.max()}; "
            "give sample indices into this signal"
        )
    indices = np.ascontiguousarray(marks, dtype=np.int64)
    if (np.diff(indices) <= 0).any():
        raise ValueError("beats must be sorted and hold no index twice; pass numpy.unique(beats)")
    return indices
