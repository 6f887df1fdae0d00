"""The wander grades of a file's leads, taken chunk by chunk."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import BinaryIO

import numpy as np

from ..._errors import collecting
from ..._types import Floats
from ...engine.grades import GRADE_NAMES, SEGMENT_SECONDS, Grader, Grades
from ...formats.common.header import Header
from ...formats.common.reader import Reader
from ...formats.text.labels import as_text
from ...grading.tree import MISSING, Tree
from .blocks import Progress, plain_chunks
from .tables import csv_lines

_TABLE_VERSION = 1
_LABELS = np.array([*GRADE_NAMES], np.int8)
_COLUMNS = [
    "channel", "lead", "start_s", "start_sample", "range", "std", "auc", "label", "grade", "format_version",
]  # fmt: skip


class FileGrader:
    """Grades leads of any rates and units, and counts the grades of each."""

    def __init__(
        self, header: Header, notes: list[str], tree: Tree | None = None, check_units: bool = True
    ) -> None:
        """With `check_units`, leads that are not the size of an ECG are mentioned in `notes`."""
        self._notes = notes
        self._channels = header.channels
        self._units = [channel.per_mv or 1.0 for channel in header.channels]
        self._tree = tree
        self._check_units = check_units
        self._graders: dict[int, Grader] = {}
        self._early: dict[int, Floats] = {}  # the samples so far, until they make a segment
        self._counts = np.zeros((len(header.channels), len(GRADE_NAMES)), np.int64)

    def push(self, leads: Sequence[int], chunk: Floats) -> list[tuple[Sequence[int], Grades]]:
        """Take the next samples of `leads`, which share a rate. Returns the segments that they complete."""
        if leads and leads[0] not in self._graders:
            # A grader takes room for a whole segment, which may be far more than a short file holds.
            if leads[0] in self._early:
                chunk = np.hstack([self._early.pop(leads[0]), chunk])
            if chunk.shape[1] < int(SEGMENT_SECONDS * self._channels[leads[0]].fs):
                self._early[leads[0]] = chunk.copy()
                return []
        graded, row = [], 0
        for per_mv, group in groupby(leads, self._units.__getitem__):
            alike = list(group)
            if alike[0] not in self._graders:
                fs = self._channels[alike[0]].fs
                self._graders[alike[0]] = Grader(fs, per_mv, self._tree, check_units=self._check_units)
            with collecting(self._notes):
                grades = self._graders[alike[0]].push(chunk[row : row + len(alike)])
            self._counts[alike] += np.add.reduce(grades.label[..., None] == _LABELS, axis=1)
            graded.append((leads[row : row + len(alike)], grades))
            row += len(alike)
        return graded

    def shares(self, leads: Sequence[int]) -> dict[str, float]:
        """The share of each grade among the segments of `leads`; empty if there was no whole segment."""
        return shares_of(np.add.reduce(self._counts.take(leads, axis=0)).tolist())


def shares_of(counts: Sequence[int]) -> dict[str, float]:
    """From the number of segments of each grade."""
    total = sum(counts)
    return {name: count / total for name, count in zip(GRADE_NAMES.values(), counts)} if total else {}


def _rows(header: Header, leads: Sequence[int], grades: Grades) -> Iterator[list[object]]:
    """The rows of the table, segment by segment."""
    names = [as_text(header.channels[i].name) for i in leads]
    fs = header.channels[leads[0]].fs
    features = grades.features.swapaxes(0, 1).tolist()
    for start, values, labels in zip(grades.start.tolist(), features, grades.label.T.tolist()):
        for i, name, own, label in zip(leads, names, values, labels):
            cells = [f"{value:.6g}" if label != MISSING else "" for value in own]
            yield [i, name, round(start / fs), start, *cells, label, GRADE_NAMES[label], _TABLE_VERSION]


def grade_file(
    reader: Reader, tree: Tree | None, table: BinaryIO | None, progress: Progress | None
) -> dict[int, dict[str, float]]:
    """The shares of the grades of each ECG lead. Every segment's grade is written to `table` as CSV."""
    header = reader.header
    grader = FileGrader(header, reader.notes, tree)
    if table:
        table.write(csv_lines([_COLUMNS]))
    for leads, chunk in plain_chunks(reader, header.leads, progress):
        for alike, grades in grader.push(leads, chunk):
            if table:
                table.write(csv_lines(_rows(header, alike, grades)))
    shares = {i: grader.shares([i]) for i in header.leads}
    if not any(shares.values()):
        reader.notes.append(f"the recording is shorter than one segment of {SEGMENT_SECONDS} s")
    return shares
