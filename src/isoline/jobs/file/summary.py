"""What became of one recording."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from ...formats.common.errors import FileError, one_line
from ..wording import counted, in_python, named_leads


@dataclass(frozen=True, repr=False)
class Summary:
    """What became of one recording.

    Attributes
    ----------
    source, destination : Path
        The input and the cleaned output.
    status : {"cleaned", "skipped", "ignored", "failed"}
        Only `clean_files` skips an output that is up to date, ignores a table in a folder that is no
        recording, or reports a failure in place of raising it.
    seconds : float or None
        The duration of the recording; None if it failed or was ignored.
    leads : tuple of str
        The channels that were cleaned.
    grades : dict
        The share, from 0 to 1, of the input's 5 s segments whose wander is ``"minimal"``, ``"moderate"``
        or ``"large"``, or that have ``"missing"`` samples, over all leads. Empty if there is no such segment.
    notes : tuple of str
        What was assumed, is doubtful, or did not fit the output's format.
    error : str
        After a failure, one line that names the file and the cause.

    Examples
    --------
    >>> import isoline
    >>> isoline.write("raw.edf", isoline.simulate(60, 250).signal, 250, leads=["II"])
    >>> summary = isoline.clean_file("raw.edf", "clean.edf")
    >>> summary.status, summary.seconds, summary.leads
    ('cleaned', 60.0, ('II',))
    >>> list(summary.grades)
    ['minimal', 'moderate', 'large', 'missing']
    """

    source: Path
    destination: Path
    status: Literal["cleaned", "skipped", "ignored", "failed"]
    seconds: float | None = None
    leads: tuple[str, ...] = ()
    grades: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    error: str = ""

    def __repr__(self) -> str:
        if self.status == "failed":
            return f"<Summary: failed, {self.error}>"
        if self.status == "ignored":
            return f"<Summary: ignored {self.source.name}, which is no recording>"
        notes = f", {counted(len(self.notes), 'note')}" if self.notes else ""
        return (
            f"<Summary: {self.status} {self.source.name} -> {self.destination.name}, "
            f"{self.seconds or 0:g} s of {named_leads(self.leads)}{notes}>"
        )


def failure(source: Path, destination: Path, error: BaseException | str) -> Summary:
    """The summary of a failure, whose message names the file."""
    if isinstance(error, FileError):
        message = str(error)
    else:
        cause = error if isinstance(error, str) else f"{type(error).__name__}: {error}"
        message = one_line(f"{source}: {cause}")
    return Summary(source, destination, "failed", error=message)


def summary_in_python(summary: Summary) -> Summary:
    """The summary for a Python caller, with arguments in place of flags."""
    if not (summary.notes or summary.error):
        return summary
    return replace(summary, notes=tuple(map(in_python, summary.notes)), error=in_python(summary.error))


def distinct(notes: Iterable[str]) -> tuple[str, ...]:
    """The notes without repeats, which may differ in a measured number when several threads gave them."""
    firsts: dict[str, str] = {}
    for note in notes:
        firsts.setdefault(re.sub(r"\d[\d.e+-]* mV", "", note), one_line(note))
    return tuple(firsts.values())
