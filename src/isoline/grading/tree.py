"""The decision tree that turns a segment's three features into a grade."""

import os
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _kernels
from .._checks import positive, real_array, whole
from .._types import Doubles
from ..constants.grading import LARGE, MINIMAL, MISSING, MODERATE
from . import c45, tree_format
from .tree_format import FEATURES, LABELS, Branch, Leaf, Nodes

_MOST_BYTES = 16 << 20  # of a file

# Table III: a feature weighs 1/9, and 1/9 more for each of its limits that it exceeds.
_LIMITS = np.array([(0.1, 0.03, 50), (0.25, 0.05, 100)])


def rule_labels(features: Doubles) -> NDArray[np.int8]:
    """The label by Table III, for finite features. The paper omits a sum of 6/9, which is moderate here."""
    ninths = 3 + (features[..., None, :] > _LIMITS).sum(axis=(-2, -1))
    return np.select([ninths <= 3, ninths <= 6], [MINIMAL, MODERATE], LARGE).astype(np.int8)


@dataclass(frozen=True, repr=False)
class Tree:
    """A C4.5 decision tree that grades wander.

    Get one from `default`, `train` or `load`. Printing it shows its tests.

    Examples
    --------
    >>> import isoline
    >>> features = [[0.05, 0.01, 10], [0.06, 0.01, 12], [0.5, 0.2, 900], [0.6, 0.2, 950]]
    >>> print(isoline.Tree.train(features))
    range <= 0.28: minimal (2)
    range > 0.28: large (2)
    """

    _nodes: Nodes

    def __post_init__(self) -> None:
        if not isinstance(self._nodes, tuple):
            raise TypeError("a Tree comes from Tree.default(), Tree.train(features) or Tree.load(path)")
        tree_format.check(self._nodes)

    @staticmethod
    @cache
    def default() -> "Tree":
        """The shipped tree, trained on 36 MIT-BIH records labelled by Haider and Alhussein's rule.

        Examples
        --------
        >>> import isoline
        >>> isoline.Tree.default()
        <Tree with ... leaves>
        """
        return Tree.load(Path(__file__).with_name("tree.json"))

    @classmethod
    def train(
        cls,
        features: ArrayLike,
        labels: ArrayLike | None = None,
        *,
        confidence: float = 0.25,
        min_cases: int = 2,
    ) -> "Tree":
        """Grow a tree by gain ratio, and prune it.

        Parameters
        ----------
        features : array_like
            Each segment's range, standard deviation and AUC along the last axis, as in `Grades.features`.
        labels : array_like of int, optional
            Each segment's grade: 0, 1 or 2. By default, that of the rule in Haider and Alhussein's
            Table III. Segments with the label -1 or a missing feature are left out.
        confidence : float
            C4.5's confidence factor, up to 0.5. A lower one prunes more.
        min_cases : int
            The fewest segments on either side of a test.

        Examples
        --------
        >>> import isoline
        >>> grades = isoline.grade(isoline.simulate(300, 360, wander=0.1).signal, 360)
        >>> isoline.Tree.train(grades.features, 2 * (grades.range > 0.2))
        <Tree with 2 leaves>
        """
        confidence, min_cases = positive("confidence", confidence, 0.5), whole("min_cases", min_cases)
        values = _checked_features(features)
        grades = rule_labels(values) if labels is None else _checked_labels(labels, values.shape[:-1])
        known = np.isfinite(values).all(axis=-1) & (grades != MISSING)
        if not known.any():
            raise ValueError("features holds no segment with a label and finite values; grade at least 5 s")
        values, cases = values[known], np.eye(len(LABELS), dtype=np.int64)[grades[known]]
        return cls(_flatten(c45.prune(c45.grow(values, cases, min_cases), values, cases, confidence), 0))

    def classify(self, features: ArrayLike) -> NDArray[np.int8]:
        """The grade of each segment of `features`, as for `train`; -1 where one is missing.

        Examples
        --------
        >>> import isoline
        >>> isoline.Tree.default().classify([[0.05, 0.01, 10], [0.5, 0.2, 900], [float("nan"), 0, 0]])
        array([ 0,  2, -1], dtype=int8)
        """
        values = _checked_features(features)
        labels = np.empty(values.shape[:-1], np.int8)
        _kernels.grading.classify(self._table, values.reshape(-1, len(FEATURES)), labels.reshape(-1))
        return labels

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the tree as JSON. An existing file is replaced only with `overwrite`.

        Examples
        --------
        >>> import isoline
        >>> tree = isoline.Tree.default()
        >>> tree.save("tree.json")
        >>> tree.save("tree.json")
        Traceback (most recent call last):
        FileExistsError: tree.json exists; choose another name, or pass overwrite=True
        """
        path = Path(path)
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists; choose another name, or pass overwrite=True")
        partial = path.with_name(f".{path.name}.{os.getpid()}.part")
        try:
            partial.write_bytes(tree_format.to_json(self._nodes).encode())
            partial.replace(path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from error
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Tree":
        """Read a file that `save` wrote. A damaged one raises `ValueError`.

        Examples
        --------
        >>> import isoline
        >>> isoline.Tree.default().save("tree.json")
        >>> isoline.Tree.load("tree.json") == isoline.Tree.default()
        True
        """
        with Path(path).open("rb") as file:
            text = file.read(_MOST_BYTES + 1)
        try:
            if len(text) > _MOST_BYTES:
                raise ValueError(f"it is larger than {_MOST_BYTES >> 20} MiB")
            return cls(tree_format.from_json(text))
        except ValueError as error:
            raise ValueError(f"{path}: not a usable tree: {error}; write it again with Tree.save") from error

    def __repr__(self) -> str:
        return f"<Tree with {(len(self._nodes) + 1) // 2} leaves>"

    def __str__(self) -> str:
        """A line for each outcome of a test. A leaf shows its training cases, and its errors if any."""
        lines, pending = [], [(0, -1, "")]
        while pending:
            number, depth, condition = pending.pop()
            node, line = self._nodes[number], "|   " * depth + condition
            if isinstance(node, Leaf):
                counts = f"{node.cases}/{node.errors}" if node.errors else node.cases
                line = f"{line}: {node.label} ({counts})".removeprefix(": ")
            else:
                for child, sign in ((node.high, ">"), (node.low, "<=")):
                    pending.append((child, depth + 1, f"{node.feature} {sign} {node.threshold}"))
            lines.append(line)
        return "\n".join(filter(None, lines))

    @cached_property
    def _table(self) -> Doubles:
        """The rows that cext/grading/features.pxd walks."""
        rows = [
            (-1, LABELS.index(node.label), 0, 0)
            if isinstance(node, Leaf)
            else (FEATURES.index(node.feature), node.threshold, node.low, node.high)
            for node in self._nodes
        ]
        return np.array(rows, np.float64)


def nodes_of(tree: Tree) -> Nodes:
    return tree._nodes


def table_of(tree: Tree) -> Doubles:
    return tree._table


def checked_tree(tree: Any) -> Tree:
    """The tree that was given, or for None the shipped one."""
    if not isinstance(tree, Tree | None):
        raise TypeError(f"tree must be an isoline.Tree, not {tree!r}; read a saved one with Tree.load")
    return tree or Tree.default()


def _flatten(node: c45.Node, number: int) -> Nodes:
    """A subtree, parents first, whose root gets this number."""
    if node.test is None:
        cases = int(node.counts.sum())
        return (Leaf(LABELS[node.counts.argmax()], cases, cases - int(node.counts.max())),)
    low = _flatten(node.test.low, number + 1)
    high = number + 1 + len(low)
    root = Branch(FEATURES[node.test.feature], node.test.threshold, number + 1, high)
    return (root, *low, *_flatten(node.test.high, high))


def _checked_features(features: Any) -> Doubles:
    values = real_array("features", features)
    if values.shape[-1:] != (len(FEATURES),):
        raise ValueError(
            f"features must have range, std and auc along its last axis, not shape {values.shape}; "
            "pass Grades.features"
        )
    return np.ascontiguousarray(np.where(np.ma.getmask(features), np.nan, values), np.float64)


def _checked_labels(labels: Any, shape: tuple[int, ...]) -> NDArray[np.int8]:
    grades = real_array("labels", labels)
    if grades.shape != shape:
        raise ValueError(f"labels must have one entry for each segment, shape {shape}, not {grades.shape}")
    grades = np.where(np.ma.getmask(labels), np.int8(MISSING), grades)
    if not np.isin(grades, (MISSING, MINIMAL, MODERATE, LARGE)).all():
        raise ValueError("labels must be 0 (minimal), 1 (moderate), 2 (large) or -1 (left out)")
    return grades.astype(np.int8)
