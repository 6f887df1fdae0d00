"""Remove baseline wander from ECG and put the isoelectric line at zero.

The names in ``__all__`` and their twins in `isoline.reference` are public. Every other module is private.
"""

from importlib import import_module as _import_module

from . import _kernels  # noqa: F401  (it refuses a wrong ISOLINE_SIMD at once)
from ._moved import keep_old_names as _keep_old_names
from ._version import __version__ as __version__

# Each name loads on first use, so a command waits only for what it needs. Editors read __init__.pyi.
_NAMES_IN = {
    "_errors": "IsolineWarning",
    "_include": "get_include",
    "engine.bias": "isoelectric_bias",
    "engine.grades": "Grades grade",
    "engine.measures": "Measures measure",
    "engine.segments": "WanderSegments wander_segments",
    "engine.smoothing": "lowess moving_median",
    "engine.stream": "Stream",
    "engine.whole": "baseline clean detect_beats",
    "formats.common.errors": "FileError",
    "grading.tree": "Tree",
    "jobs.cohort.running": "clean_files",
    "jobs.file.cleaning": "clean_file",
    "jobs.file.summary": "Summary",
    "jobs.recording": "Recording read",
    "jobs.writing": "write",
    "methods": "Cluster Gradient Highpass Live Median Qvr Selective Spline Template TwoStep Wavelet",
    "methods.base": "Method",
    "report.making": "report_file",
    "report.plotting": "plot",
    "simulation": "Simulation simulate",
    "validation.scoring": "score",
}
_HOMES = {name: module for module, names in _NAMES_IN.items() for name in names.split()}

__all__ = sorted([*_HOMES, "__version__"])

_keep_old_names()


def __getattr__(name: str) -> object:
    if name == "reference":
        return _import_module(".reference", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
