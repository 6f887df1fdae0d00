"""The ways to estimate a baseline: one module each, with its settings, reach and kernels."""

from functools import cache
from typing import Any, Literal

from .base import Method, traits
from .cluster import Cluster
from .gradient import Gradient
from .highpass import Highpass
from .live import Live
from .median import Median
from .qvr import Qvr
from .selective import Selective
from .spline import Spline
from .template import Template
from .two_step import TwoStep
from .wavelet import Wavelet

# The engine, the command line, the contract test and the benchmarks all go by this list.
_METHODS = (Template, Live, Selective, TwoStep, Cluster, Median, Gradient, Highpass, Spline, Qvr, Wavelet)

# For editors, which cannot run the list above. Annotations add `str`, so that a variable is accepted too.
MethodName = Literal[
    "template",
    "live",
    "selective",
    "two-step",
    "cluster",
    "median",
    "gradient",
    "highpass",
    "spline",
    "qvr",
    "wavelet",
]

NAMES = tuple(traits(method).name for method in _METHODS)
DEFAULT = traits(Template).name


def resolve(method: Any) -> Method:
    """The settings for a method's name, or the settings that were given."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(f"method must be a name or settings such as isoline.Gradient(), not {method!r}")
    if method not in NAMES:
        raise ValueError(f"method must be one of {', '.join(NAMES)}, not {method!r}")
    return _usual_settings(method)


@cache
def _usual_settings(name: str) -> Method:
    return _METHODS[NAMES.index(name)]()
