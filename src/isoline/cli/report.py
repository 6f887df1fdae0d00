"""``isoline report``."""

from typing import Any

import click

from ..formats.registry import open_ecg
from ..jobs.recording import checked_span
from ..report.making import write_report
from . import options
from .arrays import choosing
from .messages import progress_bar, say, say_notes


@click.command(short_help="Write a page of ST trends, wander and strips.")
@options.source
@click.option(
    "-o",
    "--output",
    metavar="FILE.html",
    required=True,
    callback=options.output_of("an HTML page", ".html"),
    help="The page to write.",
)
@click.option(
    "--start", type=float, metavar="S", help="Begin at this time, in seconds from the first sample."
)
@click.option("--stop", type=float, metavar="S", help="End at this time, in seconds from the first sample.")
@options.method
@options.reading
@choosing
@options.overwrite
def report(
    source: str,
    output: str,
    start: float | None,
    stop: float | None,
    method: options.NamedMethod,
    overwrite: bool,
    **reading: Any,
) -> None:
    """Write one HTML page: heart rate, ST levels and how certain they are, the wander removed, and strips.

    With a method that gives no bound on its error, it shows only the wander and strips. This is no diagnosis.
    """
    settings = method.settings()
    try:
        span = checked_span(start, stop)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint=["--start", "--stop"]) from None
    with open_ecg(source, **reading) as reader, progress_bar(reader.path.name) as progress:
        notes = write_report(reader, output, settings, span, overwrite, progress=progress)
    say_notes(reader.path, notes)
    say("", f"wrote {output}")
