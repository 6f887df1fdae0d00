from . import reference as reference
from ._errors import IsolineWarning
from ._include import get_include
from ._version import __version__
from .engine.bias import isoelectric_bias
from .engine.grades import Grades, grade
from .engine.measures import Measures, measure
from .engine.segments import WanderSegments, wander_segments
from .engine.smoothing import lowess, moving_median
from .engine.stream import Stream
from .engine.whole import baseline, clean, detect_beats
from .formats.common.errors import FileError
from .grading.tree import Tree
from .jobs.cohort.running import clean_files
from .jobs.file.cleaning import clean_file
from .jobs.file.summary import Summary
from .jobs.recording import Recording, read
from .jobs.writing import write
from .methods import (
    Cluster,
    Gradient,
    Highpass,
    Live,
    Median,
    Qvr,
    Selective,
    Spline,
    Template,
    TwoStep,
    Wavelet,
)
from .methods.base import Method
from .report.making import report_file
from .report.plotting import plot
from .simulation import Simulation, simulate
from .validation.scoring import score

__all__ = [
    "Cluster",
    "FileError",
    "Grades",
    "Gradient",
    "Highpass",
    "IsolineWarning",
    "Live",
    "Measures",
    "Median",
    "Method",
    "Qvr",
    "Recording",
    "Selective",
    "Simulation",
    "Spline",
    "Stream",
    "Summary",
    "Template",
    "Tree",
    "TwoStep",
    "WanderSegments",
    "Wavelet",
    "__version__",
    "baseline",
    "clean",
    "clean_file",
    "clean_files",
    "detect_beats",
    "get_include",
    "grade",
    "isoelectric_bias",
    "lowess",
    "measure",
    "moving_median",
    "plot",
    "read",
    "report_file",
    "score",
    "simulate",
    "wander_segments",
    "write",
]
