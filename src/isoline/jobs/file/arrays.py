"""Cleaning the ECG in a file of arrays into a file of the same layout, a few records at a time."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import collecting
from ..._types import Floats
from ...engine.arrays import as_recordings
from ...engine.cleaner import Cleaner, Piece
from ...engine.grades import GRADE_NAMES, Grader
from ...formats.common.atomic import Staging
from ...formats.common.errors import FileError, blaming
from ...formats.registry import FORMATS, open_arrays
from ...formats.sets.choosing import Choice
from ...formats.sets.reader import ArrayReader
from .blocks import Part, Progress, clean_blocks
from .measures import BeatTable
from .outputs import baseline_path, beats_path, earlier_work
from .recipe import Recipe
from .summary import Summary, distinct

_BYTES_A_THREAD = 4 << 20  # of the records that are cleaned at once
_MOST_READ_BYTES = 128 << 20  # of the records that are read at once, because the file stores them together

# The values as recorded and as cleaned, in the axes of their array, and the seconds of signal in them.
Take = Callable[[NDArray[Any], Floats, float], None]


def batches(reader: ArrayReader, threads: int = 1) -> Iterator[NDArray[Any]]:
    """The records of a set, as many at a time as are cheap to read."""
    array = reader.array
    each = math.prod(array.shape[1:]) * array.cleaned_type.itemsize
    count = max(1, threads * _BYTES_A_THREAD // each)
    count = max(1, min(count + -count % array.grain, _MOST_READ_BYTES // each))
    for start in range(0, reader.count, count):
        yield reader.records(start, start + count)


class _Work:
    """The cleaning and grading of one array."""

    def __init__(
        self, reader: ArrayReader, recipe: Recipe, threads: int, grades: NDArray[Any] | None
    ) -> None:
        self._reader, self._recipe, self._threads, self._grades = reader, recipe, threads, grades
        self._leads = reader.header.leads
        channels = [reader.header.channels[i] for i in self._leads]
        self._fs = channels[0].fs
        self._by_unit = {
            per_mv: [k for k, channel in enumerate(channels) if channel.per_mv == per_mv]
            for per_mv in {channel.per_mv for channel in channels}
        }

    def _graders(self) -> dict[float | None, Grader]:
        return {unit: Grader(self._fs, unit, check_units=False) for unit in self._by_unit}

    def _grade(self, graders: dict[float | None, Grader], leads: NDArray[Any]) -> None:
        """Count the grades of leads x samples, or of several records of them."""
        if self._grades is not None:
            for unit, rows in self._by_unit.items():
                labels = graders[unit].push(leads[..., rows, :].reshape(-1, leads.shape[-1])).label
                self._grades += [np.count_nonzero(labels == label) for label in GRADE_NAMES]

    def one_recording(self, take: Take, table: BeatTable | None) -> None:
        reader, graders = self._reader, self._graders()

        def gather(parts: list[Part]) -> None:
            if table:
                table.write(parts)
            recorded = np.empty((len(reader.header.channels), parts[0].recorded.shape[1]))
            for part in parts:
                recorded[part.channels] = part.recorded
            cleaned = recorded.astype(reader.array.cleaned_type)
            cleaned[self._leads] = parts[0].cleaned
            self._grade(graders, parts[0].recorded)
            seconds = recorded.shape[1] / self._fs
            if len(reader.array.shape) == 1:
                take(recorded[0], cleaned[0], seconds)
            else:
                take(*((recorded, cleaned) if reader.time_axis else (recorded.T, cleaned.T)), seconds)

        clean_blocks(reader, self._recipe.method, self._threads, reader.notes, gather, self._recipe.wanted)

    def many_records(self, take: Take) -> None:
        reader = self._reader
        if len(self._by_unit) > 1:
            raise FileError(
                reader.path, "the leads of a set must share one unit; convert them, or see --leads"
            )
        cleaner = Cleaner(self._fs, self._recipe.method, next(iter(self._by_unit)), self._threads)
        for recorded in batches(reader, self._threads):
            take(recorded, self._cleaned(cleaner, recorded), len(recorded) * (reader.header.seconds or 0))

    def _cleaned(self, cleaner: Cleaner, recorded: NDArray[Any]) -> Floats:
        """Records with their leads cleaned, and their other channels as they are."""
        reader, dtype = self._reader, self._reader.array.cleaned_type
        has_others = len(self._leads) < len(reader.header.channels)
        leads = self._leads if has_others else slice(None)  # a list copies, and a slice does not
        cleaned = recorded.astype(dtype, "C") if has_others else np.empty(recorded.shape, dtype)
        step = max(1, self._threads * _BYTES_A_THREAD // cleaned[0].nbytes)
        for first in range(0, len(recorded), step):
            before, after = (
                as_recordings(a[first : first + step], reader.time_axis) for a in (recorded, cleaned)
            )
            sources, outs = before[:, leads], after[:, leads]
            with collecting(reader.notes):
                cleaner.run([Piece(source, 0, 0, out) for source, out in zip(sources, outs)])
            if has_others:
                after[:, leads] = outs
            self._grade(self._graders(), sources)
        return cleaned


class ArrayCleaning(ExitStack):
    """A file of arrays and its outputs. It is used as a `Cleaning` is."""

    coarsened = False

    def __init__(
        self,
        source: Path | str,
        destination: Path,
        recipe: Recipe,
        choice: Choice,
        overwrite: bool,
        inputs: Iterable[Path] = (),
    ) -> None:
        super().__init__()
        self._destination, self._recipe = destination, recipe
        # The main output is last, since its name marks the whole as complete.
        copies = [baseline_path(destination)] * recipe.baseline + [destination]
        self.outputs = [beats_path(destination)] * recipe.measure + copies
        with ExitStack() as opened:
            self._arrays = arrays = opened.enter_context(open_arrays(source, fs=recipe.fs, choice=choice))
            self.inputs = arrays.store.files
            if destination.suffix.lower() not in (endings := FORMATS[arrays.format].endings.split()):
                raise FileError(
                    arrays.path,
                    f"it is written back in its own format, so the output must end in {endings[0]}",
                )
            arrays.mark_leads(recipe.leads, recipe.units)
            self._staging = Staging(overwrite=overwrite, inputs=[*self.inputs, *inputs])
            opened.callback(self._staging.discard)
            with blaming(destination):
                self._staging.check(destination)
                self._table = self._beat_table() if recipe.measure else None
                self._copies = [
                    opened.enter_context(closing(arrays.store.copy(path, self._staging))) for path in copies
                ]
            self.push(opened.pop_all())

    @property
    def records(self) -> int:
        return self._arrays.count

    @property
    def files(self) -> list[Path]:
        """Every file of the outputs, under its final name."""
        return self._staging.targets

    @property
    def temporaries(self) -> dict[Path, Path]:
        """Where each of `files` lies until `commit`."""
        return self._staging.temporaries

    def _beat_table(self) -> BeatTable:
        first, *others = self._arrays.readers
        if others or first.is_set:
            raise FileError(
                self._arrays.path,
                "--measure takes one recording, and this is a set of records; leave it out, or load the set "
                "and pass it to isoline.measure",
            )
        path = beats_path(self._destination)
        return BeatTable(first.header, path, self._staging.create(path))

    def _provenance(self, content: str) -> str:
        """It always has the rate, so that the output opens without one."""
        record = json.loads(self._arrays.choice.added_to(self._recipe.provenance(content)))
        return json.dumps({**record, "fs": self._arrays.readers[0].header.channels[0].fs})

    def _remarks(self) -> Iterator[str]:
        yield from earlier_work(self._arrays.store.provenance, self._destination, self._recipe)
        if self._table:
            yield from self._table.notes()
        for array in (reader.array for reader in self._arrays.readers):
            if array.dtype.itemsize < 4 or array.dtype.kind != "f":
                yield f"{array.dtype.name} is written as {array.cleaned_type.name}, to avoid rounding"

    def run(self, threads: int, progress: Progress | None = None, graded: bool = True) -> Summary:
        """Write the outputs whole, under their temporary names."""
        arrays, grades = self._arrays, np.zeros(len(GRADE_NAMES), np.int64)
        done, total = 0.0, arrays.seconds

        def write(recorded: NDArray[Any], cleaned: Floats, seconds: float) -> None:
            nonlocal done
            self._copies[-1].append(cleaned)
            if self._recipe.baseline:
                with np.errstate(invalid="ignore"):
                    self._copies[0].append(np.subtract(recorded, cleaned, out=cleaned))
            done += seconds
            if progress:
                progress(done, total)

        with blaming(self._destination):
            for reader in arrays.readers:
                for copy in self._copies:
                    copy.begin(reader.name, 0 if reader.is_set else reader.time_axis)
                work = _Work(reader, self._recipe, threads, grades if graded else None)
                if reader.is_set:
                    work.many_records(write)
                else:
                    work.one_recording(write, self._table)
            for copy, content in zip(reversed(self._copies), ["cleaned", "baseline"]):
                copy.finish(self._provenance(content))
            self._staging.seal()
        header = arrays.readers[0].header
        return Summary(
            arrays.path,
            self._destination,
            "cleaned",
            total,
            tuple(header.channels[i].name for i in header.leads),
            dict(zip(GRADE_NAMES.values(), (grades / grades.sum()).tolist())) if grades.any() else {},
            distinct([*arrays.notes, *self._remarks()]),
        )

    def commit(self) -> None:
        """Give the outputs their names."""
        with blaming(self._destination):
            self._staging.commit()
