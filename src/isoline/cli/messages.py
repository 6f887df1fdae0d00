"""What the commands print: results on standard output, and messages and progress on standard error."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..formats.common.errors import one_line

if TYPE_CHECKING:
    from ..jobs.file.blocks import Progress

JSON_VERSION = 1
_SHARE_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
_OPEN_BAR = "{desc} {n:.0f} s of signal, {elapsed}"


def say(kind: str, message: str) -> None:
    """One line on standard error, above any progress bar. `kind` is "error", "warning" or ""."""
    line = f"isoline: {kind}{': ' if kind else ''}{one_line(message)}"
    if bars := sys.modules.get("tqdm"):
        bars.tqdm.write(line, sys.stderr)
    else:
        click.echo(line, err=True)


def say_notes(path: Path | str, notes: Iterable[str]) -> None:
    for note in notes:
        say("warning", f"{path}: {note}")


@contextmanager
def progress_bar(label: str, unit: str | None = None) -> Iterator["Progress | None"]:
    """A bar that counts `unit`, or else seconds of signal; None unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # no thread of its own, which would forbid a cohort's workers to be forked
    with tqdm(
        desc=one_line(label), unit=unit or "s", file=sys.stderr, leave=False, delay=0.2, miniters=0
    ) as bar:

        def show(done: float, total: float | None) -> None:
            bar.total = total
            if unit is None:
                bar.bar_format = _SHARE_BAR if total else _OPEN_BAR
            bar.update(min(done, total or done) - bar.n)

        yield show


def clock(seconds: float) -> str:
    """A duration as hours, minutes and seconds."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Columns aligned on the left."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    for row in cells:
        print_text("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def print_text(text: str) -> None:
    """What the encoding of standard output lacks, such as µ in ASCII, is escaped."""
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def print_json(value: Any) -> None:
    click.echo(json.dumps(value, indent=2, default=str, allow_nan=False))
