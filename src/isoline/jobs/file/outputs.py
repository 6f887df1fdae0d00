"""What the outputs of every kind of cleaning share."""

import os
from collections.abc import Iterator
from pathlib import Path

from .recipe import Recipe

BASELINE_MARK = "-baseline"
BEATS_MARK = "-beats.csv"


def baseline_path(destination: Path) -> Path:
    """Where what was removed is written."""
    return destination.with_stem(destination.stem + BASELINE_MARK)


def beats_path(destination: Path) -> Path:
    """Where the table of beats is written. It keeps the output's ending, so no two outputs share one."""
    return destination.with_name(destination.name + BEATS_MARK)


def earlier_work(provenance: str, destination: Path, recipe: Recipe) -> Iterator[str]:
    """Notes on the outputs of earlier runs that this one meets. `provenance` is the input's."""
    if provenance:
        yield "isoline made this file; it is cleaned again, and the output records only this cleaning"
    if not os.path.exists(destination):
        return
    for left, renewed, option in (
        (baseline_path(destination), recipe.baseline, "--baseline"),
        (beats_path(destination), recipe.measure, "--measure"),
    ):
        if not renewed and left.exists():
            yield f"{left.name} is left from an earlier run; remove it, or pass {option} to renew it"
