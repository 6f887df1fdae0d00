"""The table of what became of each recording of a cohort."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from ...engine.grades import GRADE_NAMES
from ...formats.text.labels import as_text
from ..file.summary import Summary
from ..file.tables import csv_lines
from .places import SUMMARY_NAME, Places, below

_VERSION = 1
_PLAIN = re.compile(r"\w[\w./-]*")  # no spreadsheet takes this for a formula
_COLUMNS = ["input", "output", "status", "seconds", *GRADE_NAMES.values(), "error", "notes", "format_version"]


def is_summary_table(path: Path) -> bool:
    """Whether isoline wrote this file as a cohort's table."""
    if path.name != SUMMARY_NAME or not path.is_file():
        return False
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            return file.readline(1024).rstrip().split(",") == _COLUMNS
    except OSError:
        return False


def _path_cell(path: Path, top: str) -> str:
    name = below(path, top).replace(os.sep, "/")
    return name if _PLAIN.fullmatch(name) else as_text(name)


def _row(summary: Summary, root: str, output: str) -> list[object]:
    written, grades = summary.status in ("cleaned", "skipped"), summary.grades
    return [
        _path_cell(summary.source, root),
        _path_cell(summary.destination, output) if written else "",
        summary.status,
        f"{summary.seconds:.3f}" if written else "",
        *[f"{grades[name]:.4f}" if grades else "" for name in GRADE_NAMES.values()],
        summary.error and as_text(summary.error),
        as_text(" | ".join(summary.notes)) if summary.notes else "",
        _VERSION,
    ]


def tables_of(summaries: Iterable[Summary], places: Places) -> tuple[bytes, bytes]:
    """The table, and what it would be if all that was cleaned had been skipped."""
    root, output = str(places.root), str(places.output)
    rows: list[list[object]] = [[*_COLUMNS], *(_row(summary, root, output) for summary in summaries)]
    table, status = csv_lines(rows), _COLUMNS.index("status")
    for row in rows:
        if row[status] == "cleaned":
            row[status] = "skipped"
    return table, csv_lines(rows)
