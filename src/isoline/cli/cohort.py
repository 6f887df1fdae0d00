"""What ``isoline clean`` does and says when its output is a folder."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..jobs.cohort.ledger import Rerun
from ..jobs.cohort.places import SUMMARY_NAME
from ..jobs.cohort.tally import kind_of, notes_by_kind
from ..jobs.file.summary import Summary
from ..jobs.wording import counted
from .messages import progress_bar, say

if TYPE_CHECKING:
    from ..jobs.cohort.running import Cohort

_MOST_ALIKE = 10  # errors of one kind that get a line each


@contextmanager
def _dask_client(address: str) -> Iterator[Any]:
    import logging

    try:
        from distributed import Client
    except ImportError:
        raise click.UsageError("--scheduler needs Dask: install isoline with its dask extra") from None
    # Dask would log a traceback beside each failure that is reported here in a line.
    logging.disable()
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"{address}: cannot reach a Dask scheduler there ({error})") from None
    with client:
        yield client


def clean_cohort(cohort: "Cohort", output: str, cores: int, scheduler: str | None) -> list[Summary]:
    """Errors are printed as they come, and warnings at the end, when they can be counted."""
    for note in cohort.notes:
        say("warning", note)
    errors: Counter[str] = Counter()
    with (
        nullcontext() if scheduler is None else _dask_client(scheduler) as client,
        progress_bar(output, unit="file") as progress,
        closing(cohort.run(cores, client)) as summaries,
    ):
        for done, summary in enumerate(summaries, 1):
            if summary.error:
                errors[kind := kind_of(summary.error, summary)] += 1
                if errors[kind] <= _MOST_ALIKE:
                    say("error", summary.error)
            if progress:
                progress(done, len(cohort))
    if cohort.refusal:
        say("error", f"{cohort.refusal}; nothing was changed")
        return cohort.summaries
    if unsaid := sum(max(0, count - _MOST_ALIKE) for count in errors.values()):
        say("error", f"{counted(unsaid, 'more recording')} failed in the same ways")
    _conclude(notes_by_kind(cohort.summaries), Counter(one.status for one in cohort.summaries), output)
    return cohort.summaries


def report_rerun(rerun: Rerun, output: str) -> None:
    for note in rerun.notes:
        say("warning", note)
    _conclude(rerun.warnings, rerun.counts, output)


def _conclude(warnings: Iterable[str], counts: Counter[str], output: str) -> None:
    for line in warnings:
        say("warning", line)
    ignored = f"{counts['ignored']} ignored as no recording, " if counts["ignored"] else ""
    say(
        "",
        f"{counts['cleaned']} cleaned, {counts['skipped']} skipped as up to date, {ignored}"
        f"{counts['failed']} failed; see {Path(output, SUMMARY_NAME)}",
    )
