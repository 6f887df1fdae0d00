"""The rows that the benchmarks fill, gathered into tables."""

import json
from itertools import takewhile
from typing import NamedTuple

from isoline.validation.table import Table


class Gain(float):
    """A figure that should not go down. A column whose name begins "times faster" needs no such mark."""


class Cost(float):
    """A figure that should not go up."""


class Goal(NamedTuple):
    """How many times as fast as its peer a call must be, and how many we would like."""

    required: float
    aim: float

    def cells(self, ratio):
        met = "aim" if ratio >= self.aim else "required" if ratio >= self.required else "neither"
        return {"times faster": ratio, "required": f"{self.required:g}", "aim": f"{self.aim:g}", "met": met}


class Results:
    def __init__(self):
        self.test = ""  # the one that is running
        self._tables = {}
        self._figures = []

    def add(self, title, cells):
        """Add a row, given as {column: value}, to the table of that title."""
        self._tables.setdefault(title, []).append(cells)
        for column, value in cells.items():
            if isinstance(value, Gain | Cost) or (column.startswith("times faster") and not _is_text(value)):
                self._figures.append(
                    {
                        "test": self.test,
                        "table": title,
                        "row": _label(cells),
                        "column": column,
                        "value": float(value),
                        "is_cost": isinstance(value, Cost),
                    }
                )

    def add_goal(self, name, goal, ours, theirs, samples):
        """Add a call on an array, with its seconds and those of sosfiltfilt, to the table of goals."""
        times = {"ours": 1e9 * ours / samples, "sosfiltfilt": 1e9 * theirs / samples}
        self.add(
            "Goals for arrays: one thread, in ns a sample",
            {"call": name, **times, **goal.cells(theirs / ours)},
        )

    def figures(self):
        """What tools/compare_benchmarks.py watches, as JSON."""
        return json.dumps({"version": 1, "figures": self._figures}, indent=1)

    def __str__(self):
        return "\n\n".join(str(_table(title, rows)) for title, rows in self._tables.items())


def _table(title, rows):
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return Table(title, columns, [[_cell(row.get(column, "")) for column in columns] for row in rows])


def _label(cells):
    """A row's name: its first cell, and the text that follows before any number."""
    first, *others = cells.values()
    return ", ".join([_cell(first), *takewhile(_is_text, others)])


def _is_text(value):
    return isinstance(value, str)


def _cell(value):
    if _is_text(value):
        return value
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"
