"""``isoline grade``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from ..engine.grades import GRADE_NAMES
from ..engine.threads import thread_count
from ..formats.common.atomic import atomic_file
from ..formats.common.errors import blaming
from ..formats.registry import open_ecg
from ..grading.tree import Tree
from ..jobs.file.grades import grade_file
from . import options
from .arrays import choosing
from .messages import JSON_VERSION, print_json, print_table, progress_bar, say, say_notes


@click.command(short_help="Grade the wander of a recording.")
@options.source
@click.option(
    "-o",
    "--output",
    metavar="FILE.csv",
    callback=options.output_of("a CSV table", ".csv"),
    help="Write the features and grade of every segment.",
)
@click.option("--tree", metavar="FILE.json", help="A decision tree of your own, saved with Tree.save.")
@options.reading
@choosing
@options.overwrite
@options.as_json
def grade(
    source: str, output: str | None, tree: str | None, overwrite: bool, as_json: bool, **reading: Any
) -> None:
    """Grade the wander in every 5 s of each ECG lead, and print the share of each grade."""
    with blaming(tree or ""):
        classifier = None if tree is None else Tree.load(tree)
    with (
        open_ecg(source, **reading) as reader,
        atomic_file(output, overwrite=overwrite, inputs=[*reader.files, *([Path(tree)] if tree else [])])
        if output is not None
        else nullcontext() as table,
        progress_bar(reader.path.name) as progress,
    ):
        reader.threads = thread_count(None)
        shares = grade_file(reader, classifier, table, progress)
    say_notes(reader.path, reader.notes)
    if output is not None:
        say("", f"wrote {output}")
    if as_json:
        channels = reader.header.channels
        leads = [{"channel": i, "lead": channels[i].name, "grades": own} for i, own in shares.items()]
        print_json(
            {"format_version": JSON_VERSION, "file": reader.path, "leads": leads, "notes": reader.notes}
        )
        return
    names = list(GRADE_NAMES.values())
    rows = [
        [reader.header.channels[i].name, *(f"{own[name]:.1%}" if own else "-" for name in names)]
        for i, own in shares.items()
    ]
    print_table([["lead", *names], *rows])
