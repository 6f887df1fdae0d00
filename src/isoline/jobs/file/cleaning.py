"""Cleaning one file into another, in memory that does not grow with its length."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..._errors import warn
from ..._types import Doubles
from ...engine.threads import thread_count
from ...formats.common.atomic import Staging
from ...formats.common.errors import FileError, SetError, one_line
from ...formats.common.header import Header
from ...formats.common.leads import Leads
from ...formats.common.reader import Reader
from ...formats.common.writer import Writer
from ...formats.registry import REWRITTEN, detect, open_ecg, open_writer, output_format
from ...formats.sets.choosing import UNSAID, Choice
from ...methods import DEFAULT
from ...methods.base import Method, traits
from ..wording import for_python
from .blocks import Part, Progress, clean_blocks
from .grades import FileGrader
from .outputs import baseline_path, beats_path, earlier_work
from .recipe import Recipe
from .summary import Summary, distinct, summary_in_python

if TYPE_CHECKING:
    from .arrays import ArrayCleaning


class Cleaning(ExitStack):
    """One input and its outputs. Leaving the ``with`` block before `commit` leaves no file behind."""

    records = 1
    reader: Reader
    writers: list[Writer]  # the main output last, since its name marks the whole as complete

    def __init__(
        self,
        source: Path | str,
        destination: Path,
        recipe: Recipe,
        overwrite: bool,
        inputs: Iterable[Path] = (),
        choice: Choice = UNSAID,
    ) -> None:
        """`inputs` are files besides this recording's own that may never be written over."""
        super().__init__()
        self._destination = destination
        self._recipe = recipe
        self._choice = choice
        output_format(destination)
        with ExitStack() as opened:
            self.reader = opened.enter_context(
                open_ecg(source, fs=recipe.fs, units=recipe.units, leads=recipe.leads, choice=choice)
            )
            self.inputs = self.reader.files
            kept = [*self.inputs, *inputs]
            self.writers = [
                opened.enter_context(open_writer(path, header, overwrite=overwrite, inputs=kept))
                for path, header in self._outputs()
            ]
            self._beside = Staging(overwrite=overwrite, inputs=kept)  # of the table, if there is one
            self._table = None
            if recipe.measure:
                from .measures import BeatTable

                opened.callback(self._beside.discard)
                path = beats_path(destination)
                self._table = BeatTable(self.reader.header, path, self._beside.create(path))
            self._stagings = [self._beside, *(writer.staging for writer in self.writers)]
            self.push(opened.pop_all())

    @property
    def outputs(self) -> list[Path]:
        """The name of each output, the main one last."""
        return [*self._beside.targets, *(writer.path for writer in self.writers)]

    @property
    def coarsened(self) -> bool:
        """Whether `run` wrote a lead in steps that lose detail, which a wider format would keep."""
        return any(writer.coarsened for writer in self.writers)

    @property
    def files(self) -> list[Path]:
        """Every file of the outputs, under its final name."""
        return [path for staging in self._stagings for path in staging.targets]

    @property
    def temporaries(self) -> dict[Path, Path]:
        """Where each of `files` lies until `commit`."""
        return {path: part for staging in self._stagings for path, part in staging.temporaries.items()}

    def _outputs(self) -> list[tuple[Path, Header]]:
        header = self.reader.header
        cleaned = self._choice.added_to(self._recipe.provenance("cleaned"))
        outputs = [(self._destination, header.changed(provenance=cleaned))]
        if self._recipe.baseline:
            leads = tuple(header.channels[i] for i in header.leads)
            baseline = self._choice.added_to(self._recipe.provenance("baseline"))
            removed = Header(leads, header.date, header.time, provenance=baseline)
            outputs.insert(0, (baseline_path(self._destination), removed))
        return outputs

    def run(self, threads: int, progress: Progress | None = None, graded: bool = True) -> Summary:
        """Write the outputs whole, under their temporary names."""
        header, leads = self.reader.header, self.reader.header.leads
        doubts: list[str] = []
        grader = FileGrader(header, doubts, check_units=not traits(self._recipe.method).has_mv_thresholds)
        lengths: dict[int, int] = defaultdict(int)
        seconds = 0.0
        for writer in self.writers:
            writer.threads = threads

        def write(parts: list[Part]) -> None:
            nonlocal seconds
            rows: dict[int, Doubles] = {}
            removed: dict[int, Doubles] = {}
            for channels, recorded, cleaned, _ in parts:
                raw = recorded[: len(cleaned)]
                rows.update(zip(channels, [*cleaned, *recorded[len(cleaned) :]]))
                if self._recipe.baseline:
                    removed.update(zip(channels, raw - cleaned))
                if graded:
                    grader.push(channels[: len(raw)], raw)
                lengths[channels[0]] += recorded.shape[1]
            self.writers[-1].write([rows[i] for i in range(len(rows))])
            if removed:
                self.writers[0].write([removed[i] for i in leads])
            if self._table:
                self._table.write(parts)
            seconds = max(length / header.channels[i].fs for i, length in lengths.items())
            if progress:
                progress(seconds, header.seconds)

        clean_blocks(self.reader, self._recipe.method, threads, doubts, write, self._recipe.wanted)
        if not seconds:
            raise FileError(self.reader.path, "the file holds no samples")
        for writer in self.writers:
            writer.finish()
        self._beside.seal()
        notes = [*self.reader.notes, *doubts, *(self._table.notes() if self._table else ())]
        notes += earlier_work(header.provenance, self._destination, self._recipe)
        notes += [note for writer in self.writers for note in writer.notes]
        names = tuple([header.channels[i].name for i in leads])
        return Summary(
            self.reader.path,
            self._destination,
            "cleaned",
            seconds,
            names,
            grader.shares(leads),
            distinct(notes),
        )

    def commit(self) -> None:
        """Give the outputs their names."""
        if self._table:
            self._beside.commit()
        for writer in self.writers:
            writer.commit()


def start_cleaning(
    source: Path | str,
    destination: Path,
    recipe: Recipe,
    overwrite: bool,
    inputs: Iterable[Path] = (),
    choice: Choice = UNSAID,
) -> "Cleaning | ArrayCleaning":
    """A set of records is written back in its own layout, and so is any file of arrays if the ending asks."""
    if destination.suffix.lower() not in REWRITTEN or detect(source)[0] not in REWRITTEN.values():
        with suppress(SetError):
            return Cleaning(source, destination, recipe, overwrite, inputs, choice)
    from .arrays import ArrayCleaning

    return ArrayCleaning(source, destination, recipe, choice, overwrite, inputs)


def clean_file(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str],
    *,
    method: str | Method = DEFAULT,
    fs: float | None = None,
    units: str | float | None = None,
    leads: Leads | None = None,
    array: str | Sequence[str] | None = None,
    axis: int | None = None,
    baseline: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
) -> Summary:
    """Clean the ECG leads of a file of any length into a new file, and carry its other channels through.

    The result is that of `clean` on the whole array, to the resolution of the output's format. The output
    appears whole or not at all.

    Parameters
    ----------
    source : str or path
        A recording in any format that `read` takes, or a set of records in ``.npy``, ``.npz`` or HDF5.
    destination : str or path
        The output. Its ending picks the format: ``.hea`` (WFDB), ``.edf``, ``.bdf``, ``.csv`` or ``.npy``.
        A set keeps its format and layout, and so may one recording in ``.npz`` or HDF5.
    method, threads
        As for `clean`.
    fs, units, leads, array, axis
        As for `read`. `array` may also be a pattern such as ``"X_*"``, or a list, to clean several.
    baseline : bool
        Also write what was removed, with ``-baseline`` added to the name of the output.
    overwrite : bool
        Replace existing files. A file of the input is never replaced.

    Returns
    -------
    Summary

    Raises
    ------
    FileError
        If a file cannot be read or written, or another run is writing the output. The message names the
        file and the cause.

    Warns
    -----
    IsolineWarning
        For each of the summary's notes.

    Examples
    --------
    >>> import isoline
    >>> isoline.write("raw.edf", isoline.simulate(60, 250).signal, 250, leads=["II"])
    >>> isoline.clean_file("raw.edf", "clean.hea")
    <Summary: cleaned raw.edf -> clean.hea, 60 s of II>
    """
    recipe = Recipe.checked(method, fs, units, leads, baseline)
    workers, choice = thread_count(threads), Choice.checked(array, axis)
    with (
        for_python(),
        start_cleaning(os.fspath(source), Path(destination), recipe, overwrite, (), choice) as cleaning,
    ):
        summary = cleaning.run(workers)
        cleaning.commit()
    summary = summary_in_python(summary)
    for note in summary.notes:
        warn(one_line(f"{summary.source}: {note}"))
    return summary
