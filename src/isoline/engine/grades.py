"""Grading the wander in each 5 s of a recording, whole or chunk by chunk."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from .._checks import sampling_rate, units_per_mv
from .._types import Doubles, Indices
from .._workspace import Workspace
from ..grading.features import SEGMENT_SECONDS, wander_model
from ..grading.tree import MISSING, Tree, checked_tree
from ..grading.tree_format import FEATURES, LABELS
from . import arrays, blocks, frames
from .amplitude import check_amplitude

GRADE_NAMES = {**dict(enumerate(LABELS)), MISSING: "missing"}

_LANES = 8  # segments that the kernel grades at once
_BLOCK_SAMPLES = 1 << 20  # of a lead for each call of the kernel, between which Ctrl-C is seen
_COPIED_SAMPLES = 1 << 17  # of all leads, where they must first be converted: this much stays in the cache


@dataclass(frozen=True, eq=False)
class Grades:
    """The wander in each 5 s segment. All but `start` have the signal's shape, with segments for samples.

    Attributes
    ----------
    start : ndarray of int64
        The index of each segment's first sample; ``start / fs`` is its time in seconds.
    range, std : ndarray of float64
        The wander's peak-to-peak size and standard deviation in mV; NaN where missing.
    auc : ndarray of float64
        The area under the cumulative sum of its square, in mV² with unit spacing at 72 Hz; NaN where missing.
    label : ndarray of int8
        0 minimal, 1 moderate, 2 large, or -1 if a sample of the segment is missing.

    Examples
    --------
    >>> import isoline
    >>> grades = isoline.grade(isoline.simulate(15, 360, wander=0).signal, 360)
    >>> grades
    <Grades of shape (3,): 3 minimal, 0 moderate, 0 large, 0 missing>
    >>> grades.start / 360
    array([ 0.,  5., 10.])
    """

    start: Indices
    range: Doubles
    std: Doubles
    auc: Doubles
    label: NDArray[np.int8]

    def __repr__(self) -> str:
        counts = (f"{np.count_nonzero(self.label == label)} {name}" for label, name in GRADE_NAMES.items())
        return f"<Grades of shape {self.label.shape}: {', '.join(counts)}>"

    @property
    def features(self) -> Doubles:
        """`range`, `std` and `auc` along a new last axis, as `Tree.train` takes them.

        Examples
        --------
        >>> import isoline
        >>> isoline.grade(isoline.simulate(20, 360).signal, 360).features.shape
        (4, 3)
        """
        return np.stack([self.range, self.std, self.auc], axis=-1)


def grade(
    x: ArrayLike, fs: float, *, units: str | float = "mV", axis: int | None = None, tree: Tree | None = None
) -> Grades:
    """Grade the baseline wander in each 5 s of an ECG as minimal, moderate or large.

    Parameters
    ----------
    x, fs, units, axis
        As for `clean`. Each lead is graded alone. A last part shorter than 5 s is left out.
    tree : Tree, optional
        The classifier to use in place of ``Tree.default()``.

    Returns
    -------
    Grades

    References
    ----------
    Haider and Alhussein (2019), Detection and classification of baseline-wander noise in ECG signals using
    discrete wavelet transform and decision tree classifier.

    Examples
    --------
    >>> import isoline, numpy as np
    >>> x = isoline.simulate(15, 360, wander=0).signal
    >>> x[1800:3600] += 2 * np.sin(np.linspace(0, 2 * np.pi, 1800))  # a swing in the second 5 s
    >>> isoline.grade(x, 360).label
    array([0, 2, 0], dtype=int8)
    """
    grader = Grader(fs, units, tree)
    values = arrays.samples_of("x", frames.only_leads(x, axis))
    axis = arrays.time_axis(values.shape, axis)
    bounds = grader.bounds(0, values.shape[axis])
    results = _room((*values.shape[:axis], len(bounds) - 1, *values.shape[axis + 1 :]))
    for source, *outputs in zip(*(arrays.as_recordings(array, axis) for array in (values, *results))):
        grader.fill(source, bounds, outputs)
    return Grades(bounds[:-1], *results)


def _room(shape: tuple[int, ...]) -> list[NDArray[Any]]:
    """Arrays for the three features and the labels."""
    return [*(np.empty(shape) for _ in FEATURES), np.empty(shape, np.int8)]


class Grader:
    """Grades leads of one rate and unit. It keeps scratch memory, so one caller uses it at a time."""

    def __init__(
        self, fs: Any, units: Any = "mV", tree: Tree | None = None, check_units: bool = True
    ) -> None:
        self._fs, self._per_mv = sampling_rate(fs), units_per_mv(units)
        self._period = SEGMENT_SECONDS * self._fs
        self._model = wander_model(self._fs, self._per_mv, checked_tree(tree))
        self._amplitude_checked = not check_units
        self._work = Workspace()
        self._pushed = self._graded = 0  # samples, and segments
        self._open: Doubles | None = None  # room for the segment in which the last chunk ended

    def bounds(self, first: int, n: int) -> Indices:
        """The borders of the whole segments from number `first` on, in a recording of `n` samples."""
        bounds = np.rint(np.arange(first, int(n / self._period) + 2) * self._period).astype(np.int64)
        return bounds[: np.searchsorted(bounds, n, "right")]

    def fill(self, source: NDArray[Any], bounds: Indices, results: list[NDArray[Any]]) -> None:
        """Grade leads x samples between `bounds`, into the leads x segments of each of `results`."""
        leads, count = results[0].shape
        if not leads * count:
            return
        if not self._amplitude_checked:
            self._amplitude_checked = check_amplitude(source, self._fs, self._per_mv, "grade")
        native = blocks.is_native(source, blocks.working_type(source.dtype))
        together = min(leads, _LANES)
        samples = _BLOCK_SAMPLES if native else _COPIED_SAMPLES // together
        step = _LANES * int(samples / (_LANES * self._period)) or math.ceil(_LANES / together)
        for lo in range(0, count, step):
            edges = bounds[lo : lo + step + 1]
            for lead in range(0, leads, together):
                where = np.s_[lead : lead + together, lo : lo + step]
                block = source[where[0], edges[0] : edges[-1]]
                if not native:
                    block = blocks.scratch_copy(block, self._work)
                _kernels.grading.grade(
                    block, edges - edges[0], self._model, *(array[where] for array in results)
                )

    def count(self, source: NDArray[Any]) -> list[int]:
        """How many segments of a whole recording, as leads x samples, have each grade of `GRADE_NAMES`."""
        bounds = self.bounds(0, source.shape[1])
        results = _room((len(source), len(bounds) - 1))
        self.fill(source, bounds, results)
        return list(map(results[-1].ravel().tolist().count, GRADE_NAMES))

    def push(self, chunk: NDArray[Any]) -> Grades:
        """The leads x segments that the recording's next leads x samples complete."""
        leads, n = chunk.shape
        room = min(int(self._period) + 1, self._pushed + n)  # a short recording needs no whole segment
        if self._open is None:
            self._open = np.empty((leads, room))
        elif self._open.shape[1] < room:
            self._open = np.pad(self._open, ((0, 0), (0, int(self._period) + 1 - self._open.shape[1])))
        bounds = self.bounds(self._graded, self._pushed + n)
        count = len(bounds) - 1
        results = _room((leads, count))
        edges, done = bounds - self._pushed, 0  # into the chunk; the first is negative if a segment is open
        if count and edges[0] < 0:
            blocks.copy(chunk[:, : edges[1]], self._open[:, -edges[0] : edges[1] - edges[0]])
            self.fill(
                self._open[:, : edges[1] - edges[0]],
                edges[:2] - edges[0],
                [array[:, :1] for array in results],
            )
            done = 1
        self.fill(chunk, edges[done:], [array[:, done:] for array in results])
        first = max(0, edges[-1])
        blocks.copy(chunk[:, first:], self._open[:, first - edges[-1] : n - edges[-1]])
        self._graded, self._pushed = self._graded + count, self._pushed + n
        return Grades(bounds[:-1], *results)
