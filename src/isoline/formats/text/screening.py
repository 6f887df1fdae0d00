"""Telling a recording from the other tables that lie in the same folders."""

import math
import re
from pathlib import Path

import numpy as np

from ..._checks import LOWEST_RATE
from ..._labels import Label, names_lead
from ..._types import Doubles
from ..common.errors import FileError, NoRecordingError
from .cells import Kind
from .layout import Layout

_SIGNAL_WORDS = (
    "ch|chan|channel|kanal|sig|signal|volt|voltage|amplitude|adc|raw|data|sample|value|col|column|a"
)
_SIGNAL_NAME = re.compile(rf"(?:{_SIGNAL_WORDS})s?[ _]?\d*|\d*", re.I)
_LAGS = 8  # enough to span a period of mains hum at the rates where it hides the likeness of neighbours
_LEAST_LEVELS = 8  # a column with fewer different values holds classes
_LARGEST_CODE = 255  # ages, classes and scores are whole numbers up to this, which few signals keep to
_LEAST_UNNAMED_ROWS = 10
_FLAT_SHARE = 0.9  # if so many of the rows are the same, the leads are off; patients differ
_MOST_LEADS = 64
# Isoline's own tables all end in a column of their version. Each is told from the others by one more.
_RESULTS = {"j_sample": "table of beats", "grade": "table of grades", "status": "summary of a cohort"}


def refuse_results(path: Path, layout: Layout) -> None:
    """Refuse a table of isoline's results, whose times and levels could pass for a recording's."""
    names = [label.name for label in layout.labels]
    for column, table in _RESULTS.items():
        if column in names and names[-1] == "format_version":
            raise NoRecordingError(
                path, f"this is not a recording, but isoline's {table}; name the ECG that it describes"
            )


def _moves_as_a_signal(values: Doubles) -> bool:
    """Whether the values go up and down, and each resembles those just before it."""
    values = values[~np.isnan(values)]
    values = values[
        np.append(True, values[1:] != values[:-1])[: len(values)]
    ]  # a patient may fill several rows
    falls = np.count_nonzero(values[1:] < values[:-1])
    _, levels, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(counts) < _LEAST_LEVELS or not 0.05 < falls / len(values) < 0.95:
        return False
    ranks = (np.cumsum(counts) - counts / 2)[levels]  # equal values share the middle of their ranks
    ranks = ranks - ranks.mean()
    likeness = max(abs(ranks[lag:] @ ranks[:-lag]) for lag in range(1, _LAGS + 1)) / (ranks @ ranks)
    return bool(likeness > 0.2 + 3 / math.sqrt(len(values)))  # chance gives about 1 / sqrt(n)


def _may_be_signal(label: Label, values: Doubles, alone: bool) -> bool:
    """`alone` says that the table has nothing but signals, as far as its names tell."""
    known = values[~np.isnan(values)]
    codes = ((known >= 0) & (known <= _LARGEST_CODE) & (known == np.rint(known))).all()
    if alone and (label.name or label.unit or len(values) < _LEAST_UNNAMED_ROWS):
        return True
    return bool(not codes and (names_lead(label) or not label.name)) or _moves_as_a_signal(values)


def check_recording(path: Path, layout: Layout, columns: list[int], head: Doubles, timed: bool) -> None:
    """Refuse a table with time along its rows, or with no sign of a signal. `head` holds those `columns`."""
    stated, labels = layout.preamble, [layout.labels[i] for i in columns]
    if stated.ours:
        return
    across = len(labels) > _MOST_LEADS and head.shape[1] < LOWEST_RATE
    if across and not any(map(names_lead, labels)) and _moves_as_a_signal(head[:, -1]):
        shape = f"{head.shape[1]} rows of {len(labels)} values"
        raise FileError(path, f"time seems to run along the rows ({shape}); write one sample a line")
    if timed or stated.fs or stated.unit or stated.lead:
        return
    numbers_only = Kind.TEXT not in layout.kinds
    if numbers_only and head.shape[1] > 1 and (head == head[:, -1:]).all(axis=0).mean() >= _FLAT_SHARE:
        return
    alone = numbers_only and all(names_lead(x) or _SIGNAL_NAME.fullmatch(x.name) for x in labels)
    if not any(_may_be_signal(label, values, alone) for label, values in zip(labels, head)):
        raise NoRecordingError(
            path,
            "this table is not a recording: it has no rate or times, and no column looks like a signal; "
            "if it is one, state its rate in a first line such as 'fs = 500'",
        )
