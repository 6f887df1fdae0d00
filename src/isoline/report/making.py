"""Making a report of a file or an array."""

import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from numpy.typing import ArrayLike

from .._errors import collecting, warn
from ..engine.threads import thread_count
from ..formats.common.atomic import atomic_file
from ..formats.common.errors import FileError, one_line
from ..formats.common.leads import Leads
from ..formats.common.reader import Reader
from ..formats.registry import open_ecg
from ..formats.sets.choosing import Choice
from ..jobs.file.blocks import Progress
from ..jobs.file.recipe import Recipe
from ..jobs.recording import checked_span
from ..jobs.wording import for_python, in_python
from ..methods import DEFAULT, resolve
from ..methods.base import Method
from .page import render
from .sources import Source, from_array, from_reader
from .survey import Survey

# A column is then a pixel wide or more, and a page stays under 5 MB with the 512 leads that a file may have.
_MOST_COLUMNS, _COLUMNS_OF_ALL_LEADS = 800, 16_000
_NOT_PAGES = {".pdf", ".png", ".jpg", ".svg", ".docx"}  # what a report may be hoped to be


def report_file(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    method: str | Method = DEFAULT,
    fs: float | None = None,
    units: str | float | None = None,
    leads: Leads | None = None,
    array: str | None = None,
    axis: int | None = None,
    start: float | None = None,
    stop: float | None = None,
    overwrite: bool = False,
    threads: int | None = None,
) -> None:
    """Write one self-contained HTML page about a recording of any length, as ``isoline report`` does.

    It shows the heart rate, each lead's ST level and how certain that is, the wander that was removed, and
    strips before and after cleaning. It measures, and diagnoses nothing. It appears whole or not at all.

    Parameters
    ----------
    source : str or path
        A recording in any format that `read` takes.
    destination : str or path
        The page, such as ``"report.html"``.
    method, threads
        As for `clean`. With a method that gives no bound on its error, the page shows no beats or ST levels.
    fs, units, leads, array, axis
        As for `read`.
    start, stop : float, optional
        Report only on the part from `start` up to `stop`, in seconds from the first sample. It is cleaned and
        measured just as it is in the whole recording, and keeps its times.
    overwrite : bool
        Replace an existing file. A file of the input is never replaced.

    Raises
    ------
    FileError
        If a file cannot be read or written, or the recording ends before `start`.

    Warns
    -----
    IsolineWarning
        For what had to be assumed about the file, or is doubtful. The page says it too.

    Examples
    --------
    >>> import isoline, pathlib
    >>> isoline.write("raw.edf", isoline.simulate(300, 250).signal, 250, leads=["II"])
    >>> isoline.report_file("raw.edf", "report.html", start=60, stop=180)
    >>> "0:01:00 to 0:03:00" in pathlib.Path("report.html").read_text("utf-8")
    True
    """
    recipe = Recipe.checked(method, fs, units, leads, baseline=False)
    span, choice, workers = checked_span(start, stop), Choice.checked(array, axis), thread_count(threads)
    if (ending := Path(destination).suffix.lower()) in _NOT_PAGES:
        raise FileError(destination, f"a report is an HTML page, so end its name with .html, not {ending}")
    with (
        for_python(),
        open_ecg(source, fs=recipe.fs, units=recipe.units, leads=recipe.leads, choice=choice) as reader,
    ):
        notes = write_report(reader, destination, recipe.method, span, overwrite, workers)
    for note in notes:
        warn(one_line(f"{reader.path}: {in_python(note)}"))


def write_report(
    reader: Reader,
    destination: str | os.PathLike[str],
    method: Method,
    span: tuple[float, float],
    overwrite: bool,
    threads: int | None = None,
    progress: Progress | None = None,
) -> list[str]:
    """Report on the ECG leads within a span of seconds, and return what was assumed or is doubtful."""
    header, reader.threads = reader.header, thread_count(threads)
    total = header.seconds and min(header.seconds, span[1]) - span[0]

    def tell(seconds: float) -> None:
        if progress:
            progress(seconds, total)

    with atomic_file(destination, overwrite=overwrite, inputs=reader.files) as file:
        sources = [from_reader(reader, group) for group in header.by_rate(header.leads)]
        with collecting(reader.notes):
            surveys = _surveys(sources, method, span, threads, tell)
        if not all(survey.length for survey in surveys):
            raise FileError(reader.path, _why_empty(span, header.seconds))
        notes = list(dict.fromkeys(reader.notes))
        if header.provenance:
            notes.append(
                "isoline has cleaned this file, so the page cannot show the wander that it had, nor the "
                "error of removing it; report on the original"
            )
        file.write(render(reader.path.name, method, surveys, notes).encode())
    return notes


def report_array(
    signal: ArrayLike,
    fs: float,
    *,
    method: str | Method = DEFAULT,
    leads: Sequence[str] | None = None,
    title: str = "ECG",
) -> str:
    """The page for one lead, or for samples x leads, in mV. `leads` are their names."""
    settings, notes = resolve(method), list[str]()
    with collecting(notes):
        surveys = _surveys([from_array(signal, fs, leads, axis=0)], settings, (0, math.inf))
    return render(title, settings, surveys, list(dict.fromkeys(notes)))


def _surveys(
    sources: list[Source],
    method: Method,
    span: tuple[float, float],
    threads: int | None = None,
    tell: Callable[[float], None] = lambda _: None,
) -> list[Survey]:
    columns = min(_MOST_COLUMNS, math.ceil(_COLUMNS_OF_ALL_LEADS / sum(len(s.names) for s in sources)))
    surveys = [Survey(source, method, span, columns, threads) for source in sources]
    for survey in surveys:
        survey.run(lambda: tell(sum(s.seconds for s in surveys) / len(surveys)))
    return surveys


def _why_empty(span: tuple[float, float], seconds: float | None) -> str:
    start, stop = span
    if span == (0, math.inf):
        return "the file holds no samples"
    ending = "" if seconds is None else f", and the recording ends at {seconds:g} s"
    part = f"from {start:g} s on" if stop == math.inf else f"between {start:g} s and {stop:g} s"
    return f"there are no samples {part}{ending}; give start and stop in seconds from its beginning"
