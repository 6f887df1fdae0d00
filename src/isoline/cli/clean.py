"""``isoline clean``. What needs NumPy is imported only once there is something to clean."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..formats.common.errors import FileError
from ..formats.registry import ENDINGS, REWRITTEN, output_format
from ..formats.sets.choosing import Choice
from ..jobs.cohort.patterns import EVERYTHING, Patterns
from ..jobs.cohort.places import Places
from ..jobs.file.summary import Summary, failure
from ..jobs.wording import counted, named_leads
from . import options
from .arrays import choosing
from .messages import JSON_VERSION, clock, print_json, progress_bar, say, say_notes

if TYPE_CHECKING:
    from ..jobs.file.recipe import Recipe


@click.command(short_help="Remove baseline wander from recordings.")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="OUTPUT", required=True, help="The file or folder to write.")
@options.method
@options.reading
@choosing
@click.option(
    "--format", type=click.Choice(list(ENDINGS), case_sensitive=False),
    help="The format of the outputs in a folder; by default each input's own, or the nearest.",
)  # fmt: skip
@click.option(
    "--include", metavar="GLOB", multiple=True,
    help="Clean only the recordings whose name or folder matches, such as '*.edf'. May be repeated.",
)  # fmt: skip
@click.option("--exclude", metavar="GLOB", multiple=True, help="Leave out those that match. May be repeated.")
@click.option("--baseline", is_flag=True, help="Also write what was removed, as NAME-baseline.")
@click.option("--measure", is_flag=True, help="Also write the table of isoline measure, as FILE-beats.csv.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="The cores to use; by default all.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster of this scheduler.")
@options.overwrite
@options.as_json
def clean(
    sources: tuple[str, ...],
    output: str,
    format: str | None,
    include: tuple[str, ...],
    exclude: tuple[str, ...],
    jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    as_json: bool,
    choice: Choice,
    **choices: Any,
) -> int:
    """Remove baseline wander from the ECG leads of recordings, and carry their other channels through.

    For one recording, OUTPUT is a file whose ending picks the format: .hea (WFDB), .edf, .bdf, .csv or .npy.
    A set of records in .npy, .npz or HDF5 is written back in its own format.

    For several, or a folder, OUTPUT is a folder. It gets the structure of the inputs' folders and a
    summary.csv. Run again, the command does only what is missing or failed.
    """
    try:
        patterns = Patterns.checked(include, exclude)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    if scheduler is not None and jobs is not None:
        raise click.UsageError("--jobs counts this machine's cores; leave it out with --scheduler")
    if not _writes_folder(sources, output, format):
        if scheduler is not None:
            raise click.UsageError("--scheduler needs a folder as OUTPUT; end its name with /")
        if patterns != EVERYTHING:
            raise click.UsageError("--include and --exclude need a folder as OUTPUT; end its name with /")
        recipe = _recipe(**choices)
        summary = _clean_one(sources[0], Path(output), recipe, choice, overwrite, _cores(jobs), as_json)
        if as_json:
            print_json(_record(summary))
        return _exit_status({summary.status})

    from ..jobs.cohort.ledger import Ledger
    from .cohort import clean_cohort, report_rerun

    places = Places.checked(sources, output)
    # A setting can name a file, whose content counts.
    settings = _recipe(**choices).provenance("cleaned") if choices["method"].assignments else ""
    ledger = Ledger(places, [sorted(choices.items()), settings, format, patterns, choice])
    if rerun := ledger.rerun():
        report_rerun(rerun, output)
        summaries, statuses = rerun.summaries(places) if as_json else [], set(rerun.counts)
    else:
        from ..jobs.cohort.running import Cohort

        cohort = Cohort(sources, output, _recipe(**choices), format, overwrite, patterns, choice, ledger)
        summaries = clean_cohort(cohort, output, _cores(jobs), scheduler)
        statuses = {summary.status for summary in summaries}
    if as_json:
        print_json([_record(summary) for summary in summaries])
    return _exit_status(statuses)


def _recipe(method: options.NamedMethod, **others: Any) -> "Recipe":
    from ..jobs.file.recipe import Recipe

    try:
        return Recipe.checked(method.settings(), **others)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _cores(jobs: int | None) -> int:
    from ..engine.threads import thread_count

    return thread_count(jobs)


def _exit_status(statuses: set[str]) -> int:
    return int("failed" in statuses or statuses == {"ignored"})


def _record(summary: Summary) -> dict[str, Any]:
    return {"format_version": JSON_VERSION, **asdict(summary)}


def _names_folder(path: str) -> bool:
    return os.path.isdir(path) or path.endswith(("/", os.sep))


def _writes_folder(sources: tuple[str, ...], output: str, format: str | None) -> bool:
    if not output:
        raise click.UsageError("OUTPUT is empty; name a file or a folder")
    if _names_folder(output):
        return True
    several = len(sources) > 1 or _names_folder(sources[0])
    try:
        rewritten = None if several else REWRITTEN.get(Path(output).suffix.lower())
        picked = rewritten or output_format(output)
    except FileError as error:
        if several or (format and not Path(output).suffix):
            return True
        raise click.UsageError(f"{error}; for a folder, end the name with /") from None
    if several:
        raise click.UsageError(
            f"for several inputs or a folder, OUTPUT is a folder, not a file like {output}"
        )
    if format not in (None, picked):
        raise click.UsageError(f"--format {format} contradicts the ending of {output}")
    return False


def _clean_one(
    source: str, output: Path, recipe: "Recipe", choice: Choice, overwrite: bool, cores: int, graded: bool
) -> Summary:
    from ..jobs.file.cleaning import start_cleaning

    try:
        with (
            start_cleaning(source, output, recipe, overwrite, (), choice) as cleaning,
            progress_bar(output.name) as progress,
        ):
            summary = cleaning.run(cores, progress, graded)
            cleaning.commit()
    except Exception as error:
        summary = failure(Path(source), output, error)
        say("error", summary.error)
        return summary
    say_notes(summary.source, summary.notes)
    written = " and ".join(map(str, reversed(cleaning.outputs)))
    what = named_leads(summary.leads)
    if cleaning.records > 1:
        what = f"{cleaning.records} records of {counted(len(summary.leads), 'lead')}"
    say("", f"wrote {written}: {what} cleaned, {clock(summary.seconds or 0)} long")
    return summary
