"""Cleaning a plain WFDB record in memory. The outcome is that of `Cleaning`, with less Python."""

from pathlib import Path

from ..._errors import collecting
from ...engine.cleaner import Cleaner, Piece
from ...engine.grades import Grader
from ...engine.scratch import borrowed_workspaces, first_workspaces
from ...formats.common.packing import Bytes
from ...formats.wfdb.plain import PlainRecord
from ...methods.base import traits
from .grades import shares_of
from .recipe import Recipe
from .summary import Summary, distinct


def may_be_plain(source: Path, destination: Path, recipe: Recipe) -> bool:
    """Whether the names and the options allow it. The record itself tells when it is loaded."""
    options = (recipe.fs, recipe.units, recipe.leads, recipe.baseline, recipe.measure)
    return source.suffix == destination.suffix == ".hea" and options == (None, None, None, False, False)


def clean_plain(plain: PlainRecord, destination: Path, recipe: Recipe) -> tuple[Summary, Bytes, bytes]:
    """The summary, the signal file and the header. Raises `NotPlain`."""
    fs, kind, notes = plain.record.fs, plain.kind, list[str]()
    with borrowed_workspaces() as workspaces, collecting(notes):
        cleaner = Cleaner(fs, recipe.method, kind.per_mv)
        (work,) = cleaner.workspaces = first_workspaces(workspaces, 1)
        shape = len(kind.names), plain.frames
        recorded = work.take("recorded 0", shape[0] * shape[1]).reshape(shape)
        cleaned = work.take("cleaned 0", recorded.size).reshape(shape)
        plain.decode(recorded)
        cleaner.run([Piece(recorded, 0, 0, cleaned)])
        signals, header = plain.encode(destination.stem, cleaned, recipe.provenance("cleaned"))
        grader = Grader(fs, kind.per_mv, check_units=not traits(recipe.method).has_mv_thresholds)
        grades = shares_of(grader.count(recorded))
    summary = Summary(
        plain.record.path, destination, "cleaned", plain.frames / fs, kind.names, grades, distinct(notes)
    )
    return summary, signals, header
