"""Cleaning many recordings into one folder."""

import os
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._checks import one_of, whole
from ..._errors import warn
from ...engine.threads import thread_count
from ...formats.common.atomic import Staging, atomic_file
from ...formats.common.errors import FileError, blaming, one_line
from ...formats.common.leads import Leads
from ...formats.common.locks import locked
from ...formats.registry import ENDINGS
from ...formats.sets.choosing import UNSAID, Choice
from ...methods import DEFAULT
from ...methods.base import Method
from ..file.recipe import Recipe
from ..file.summary import Summary, summary_in_python
from ..wording import for_python, in_python
from . import processes
from .inputs import find_recordings
from .ledger import Ledger
from .names import name_outputs
from .patterns import EVERYTHING, Patterns
from .places import Places, StrPath, in_order
from .receipts import Receipt
from .table import is_summary_table, tables_of
from .tally import notes_by_kind
from .task import Task
from .versions import folders_of, of_other_versions

if TYPE_CHECKING:
    from distributed import Client


def _size(source: str) -> int:
    for path in (f"{source[:-4]}.dat", f"{source[:-4]}.mat") if source.endswith(".hea") else (source,):
        with suppress(OSError):
            return os.stat(path).st_size
    return 0


def _in_the_way(files: Iterable[str], destinations: Sequence[Path]) -> list[tuple[Path, ...]]:
    """For each output, the inputs that one of its files might be."""
    real = cache(lambda folder: os.path.realpath(folder + os.sep))
    lying: dict[str, set[str]] = defaultdict(set)
    for file in files:
        for place in (file, os.path.realpath(file)) if os.path.islink(file) else (file,):
            folder, _, name = place.rpartition(os.sep)
            lying[real(folder)].add(name)
    folders = [real(str(path).rpartition(os.sep)[0]) for path in destinations]
    return [
        tuple(Path(folder, name) for name in lying[folder] if name.lower().startswith(path.stem.lower()))
        for folder, path in zip(folders, destinations)
    ]


def _is_whole(task: Task) -> bool:
    receipt = Receipt.load(task.destination)
    return receipt is not None and receipt.has_outputs_beside(task.destination)


class Cohort:
    """Recordings with a name for each output. Making one reads folders, and writes nothing."""

    def __init__(
        self,
        sources: Sequence[StrPath],
        folder: StrPath,
        recipe: Recipe,
        format: str | None,
        overwrite: bool,
        patterns: Patterns = EVERYTHING,
        choice: Choice = UNSAID,
        ledger: Ledger | None = None,
    ) -> None:
        self._places = places = Places.checked(sources, folder)
        self._ledger, output = ledger, places.output
        found = find_recordings(places, patterns)
        if not (found.recordings or found.failures):
            which = " that --include and --exclude leave" if patterns != EVERYTHING else ""
            raise FileError(", ".join(map(str, sources)), f"no recordings found{which}")
        self.table = places.table
        if os.path.lexists(self.table):
            Staging(overwrite=overwrite or is_summary_table(self.table), inputs=found.files).check(self.table)
        destinations = name_outputs(found.recordings, places.root, output, format)
        self.notes = found.notes
        self.summaries: list[Summary] = []
        self.refusal = ""  # why the whole folder was left as it is, if it was
        self._overwrite = overwrite
        self._unlisted = [Summary(Path(e.path), output, "failed", error=str(e)) for e in found.failures]
        self._tasks = [
            Task(
                source,
                destination,
                recipe,
                overwrite,
                format is None,
                protected,
                named=source in places.sources,
                choice=choice,
                size=_size(str(source)),
            )
            for source, destination, protected in zip(
                found.recordings, destinations, _in_the_way(found.files, destinations)
            )
        ]

    def __len__(self) -> int:
        return len(self._tasks) + len(self._unlisted)

    def run(
        self, cores: int, client: Any = None, reword: Callable[[Summary], Summary] = lambda summary: summary
    ) -> Generator[Summary, None, None]:
        """The summaries as they come. After the last, `summaries` is in order and the table is written.

        With a `refusal`, none comes, nothing is written, and `summaries` has a failure for each recording.
        """
        folder = self.table.parent
        busy = FileError(folder, "another run is cleaning into this folder; run again when it has ended")
        with locked(self._places.lock, busy) as exclusive:
            if not exclusive:
                warn(f"{folder}: this file system has no locks; start no other run in it until this one ends")
            written = set(map(Path, {os.path.dirname(task.destination) for task in self._tasks}))
            mixed = of_other_versions(folder, written)
            if mixed and not self._overwrite:
                self.refusal = str(
                    FileError(folder, f"{mixed}; pass --overwrite to clean again, or choose a new folder")
                )
                self.summaries = [
                    reword(Summary(task.source, task.destination, "failed", error=self.refusal))
                    for task in self._tasks
                ]
                return
            with blaming(folder):
                self.table.unlink(missing_ok=True)  # an earlier run's table must not pass for this one's
            self.summaries = []
            with closing(self._work(cores, client)) as done:
                for summary in map(reword, done):
                    self.summaries.append(summary)
                    yield summary
            self.summaries.sort(key=lambda summary: in_order(summary.source))
            table, table_of_rerun = tables_of(self.summaries, self._places)
            with atomic_file(self.table, overwrite=True) as file:
                file.write(table)
            if mixed and (left := of_other_versions(folder, written)):
                warn(one_line(f"{folder}: {left}; this run did not replace them, so move them elsewhere"))
            elif self._ledger and not any(summary.error for summary in self.summaries):
                folders = {*folders_of(folder), *written}
                self._ledger.keep(folders, self._is_whole, self.notes, self.summaries, table_of_rerun)

    def _is_whole(self) -> bool:
        """Whether every output is as its receipt says."""
        ignored = {summary.source for summary in self.summaries if summary.status == "ignored"}
        return all(_is_whole(task) or task.source in ignored for task in self._tasks)

    def _work(self, cores: int, client: Any) -> Generator[Summary, None, None]:
        yield from self._unlisted
        # The longest go first, so that none is left to run alone at the end.
        if tasks := sorted(self._tasks, key=lambda task: -task.size):
            if client is None:
                yield from processes.run_locally(tasks, cores)
            else:
                from .on_dask import run_on_dask

                yield from run_on_dask(tasks, client)


def clean_files(
    sources: StrPath | Iterable[StrPath],
    folder: StrPath,
    *,
    method: str | Method = DEFAULT,
    fs: float | None = None,
    units: str | float | None = None,
    leads: Leads | None = None,
    array: str | Sequence[str] | None = None,
    axis: int | None = None,
    format: str | None = None,
    baseline: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    client: "Client | None" = None,
) -> list[Summary]:
    """Clean many recordings into a folder, in worker processes or on a Dask cluster.

    The outputs keep the structure of the folders below the deepest one that holds all the sources, and
    ``summary.csv`` lists what became of each. A failure does not stop the rest. Called again, it does only
    what is missing or failed.

    Parameters
    ----------
    sources : path or iterable of paths
        Recordings, and folders to search for them at any depth.
    folder : str or path
        Where the outputs go.
    method, fs, units, leads, array, axis, baseline
        As for `clean_file`.
    format : {"wfdb", "edf", "bdf", "csv", "npy"}, optional
        The format of every output. By default each input's own, or the nearest that can be written.
    overwrite : bool
        Replace files that are in the way, such as outputs made with other settings, by another version, or
        from an input that has since changed. Outputs that are up to date are skipped all the same.
    jobs : int, optional
        The cores to use on this machine; by default, all that the process may use.
    client : dask.distributed.Client, optional
        Run on its cluster instead. Every worker must see the files under the same paths.

    Returns
    -------
    list of Summary
        One for each recording, in the order of their paths, which are absolute.

    Raises
    ------
    FileError
        If there are no recordings, the folder or its table cannot be written, or another run is using it.

    Warns
    -----
    IsolineWarning
        Once if some recordings failed, and once for each kind of note, with a count.

    Examples
    --------
    >>> import isoline
    >>> isoline.write("raw/a.edf", isoline.simulate(60, 250).signal, 250, leads=["II"])
    >>> isoline.clean_files("raw", "cleaned")
    [<Summary: cleaned a.edf -> a.edf, 60 s of II>]
    >>> isoline.clean_files("raw", "cleaned")
    [<Summary: skipped a.edf -> a.edf, 60 s of II>]
    """
    recipe = Recipe.checked(method, fs, units, leads, baseline)
    if format is not None:
        one_of("format", format, tuple(ENDINGS))
    if client is not None and not hasattr(client, "scheduler_info"):
        raise TypeError(f"client must be a dask.distributed.Client, not {client!r}; pass Client(address)")
    if client is not None and jobs is not None:
        raise ValueError("jobs counts this machine's cores; leave it out when a client is given")
    cores = thread_count(None) if jobs is None else whole("jobs", jobs)
    named = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not named:
        raise ValueError("sources must name at least one recording or folder")
    with for_python():
        places, choice = Places.checked(named, folder), Choice.checked(array, axis)
        ledger = Ledger(places, [recipe.provenance("cleaned"), recipe.baseline, format, choice])
        if rerun := ledger.rerun():
            for line in (*map(one_line, rerun.notes), *rerun.warnings):
                warn(line)
            return rerun.summaries(places)
        cohort = Cohort(named, folder, recipe, format, overwrite, choice=choice, ledger=ledger)
        for note in cohort.notes:
            warn(one_line(note))
        errors = [summary.error for summary in cohort.run(cores, client, summary_in_python) if summary.error]
    for line in notes_by_kind(cohort.summaries):
        warn(line)
    if cohort.refusal:
        warn(f"all {len(cohort)} recordings failed, and nothing was changed: {in_python(cohort.refusal)}")
    elif errors:
        warn(f"{len(errors)} of {len(cohort)} recordings failed (see {cohort.table}), such as {errors[0]}")
    return cohort.summaries
