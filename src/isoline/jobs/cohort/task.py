"""The work on one recording of a cohort, the same in a local process and on a Dask worker."""

import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ..._version import __version__
from ...formats.common.atomic import Staging, reserving
from ...formats.common.errors import FileError, NoRecordingError, ResolutionError, SetError, blaming
from ...formats.registry import open_arrays, open_reader
from ...formats.sets.choosing import UNSAID, Choice
from ...formats.wfdb.plain import NotPlain, PlainRecord
from ..file.cleaning import start_cleaning
from ..file.outputs import BEATS_MARK, baseline_path, beats_path
from ..file.plain import clean_plain, may_be_plain
from ..file.recipe import Recipe
from ..file.summary import Summary, failure
from .receipts import Receipt, Stamp

_PATIENCE_SECONDS = 60.0  # for a worker of an interrupted run to finish or drop the same recording
_SIDE_BY_SIDE = 8  # tasks; each keeps a few files open, and macOS allows a process 256
_SMALL_BYTES = 1 << 20  # a larger recording waits for no other

Steps = Generator[None, None, Summary]  # the work on a recording, with pauses between its stages


@dataclass(frozen=True)
class Task:
    """A recording to clean. Running it twice, or again after a kill at any point, does no harm."""

    source: Path
    destination: Path
    recipe: Recipe
    overwrite: bool
    may_widen: bool  # whether BDF may stand in for EDF, because the user did not pick the format
    protected: tuple[Path, ...]  # other inputs, which lie where the outputs go
    version: str = __version__
    named: bool = True  # by the user, and not just found in a folder
    choice: Choice = UNSAID
    size: int = 0  # about the bytes of the recording; 0 if unknown

    @property
    def provenance(self) -> str:
        return self.choice.added_to(self.recipe.provenance("cleaned"))

    def failure(self, error: BaseException | str) -> Summary:
        return failure(self.source, self.destination, error)


def run_task(task: Task, threads: int) -> Summary:
    """Clean a recording unless its output is up to date. A failure is returned, not raised."""
    (ended,) = run_tasks([task], threads)
    return ended[0]


def run_tasks(tasks: Sequence[Task], threads: int) -> Generator[dict[int, Summary], None, None]:
    """The summaries by the tasks' numbers, for as many at a time as end together.

    A few tasks go through each stage together. Opening and closing a small recording are then faster, since
    their code is still in the processor's caches, from which the cleaning would drive it.
    """
    for first in range(0, len(tasks), _SIDE_BY_SIDE):
        with ExitStack() as unfinished:
            going = {
                k: unfinished.enter_context(closing(_steps(task, threads)))
                for k, task in enumerate(tasks[first : first + _SIDE_BY_SIDE], first)
            }
            while going:
                ended = {}
                for k, steps in [*going.items()]:
                    try:
                        next(steps)
                    except StopIteration as end:
                        ended[k] = end.value
                        del going[k]
                if ended:
                    yield ended


def _steps(task: Task, threads: int) -> Steps:
    if task.version != __version__:
        return task.failure(f"a worker has isoline {__version__}; install {task.version} on every machine")
    # Workers can outlive their run and its lock on the folder. This lock spans the receipt and the output.
    try:
        with reserving(task.destination, _PATIENCE_SECONDS):
            return (yield from _bring_up_to_date(task, threads))
    except Exception as error:
        if not task.named and isinstance(error, NoRecordingError):
            return Summary(task.source, task.destination, "ignored", notes=(error.cause,))
        return task.failure(error)


def _input_files(task: Task) -> list[Path]:
    try:
        with open_reader(task.source, fs=task.recipe.fs, choice=task.choice) as reader:
            return reader.files
    except SetError:
        with open_arrays(task.source, fs=task.recipe.fs, choice=task.choice) as arrays:
            return arrays.store.files


def _why_stale(task: Task, receipt: Receipt) -> str:
    """How the making of an output differs from what is asked for now; "" if it does not."""
    if receipt.provenance != task.provenance:
        return "with other settings" if receipt.version == __version__ else f"by version {receipt.version}"
    return (
        "" if receipt.has_inputs(_input_files(task)) else "from another input, or one that has since changed"
    )


def _is_complete(recipe: Recipe, receipt: Receipt, output: Path) -> bool:
    """Whether all that is asked for was written, and all that was written is still as it was."""
    has_table = output.name + BEATS_MARK in receipt.outputs
    asked_for = receipt.has_baseline >= recipe.baseline and has_table >= recipe.measure
    return asked_for and receipt.has_outputs_beside(output)


def _with_what_is_there(recipe: Recipe, receipt: Receipt, output: Path) -> Recipe:
    """A recipe that also renews an earlier baseline or table, so that the new receipt accounts for them."""
    return replace(
        recipe,
        baseline=recipe.baseline or receipt.has_output(baseline_path(output)),
        measure=recipe.measure or receipt.has_output(beats_path(output)),
    )


def _bring_up_to_date(task: Task, threads: int) -> Steps:
    receipt = Receipt.load(task.destination)
    if receipt:
        earlier = task.destination.with_suffix(receipt.ending)
        if stale := _why_stale(task, receipt):
            if earlier.exists() and not task.overwrite:
                raise FileError(earlier, f"it was made {stale}; pass --overwrite to replace it")
            receipt = None
        elif _is_complete(task.recipe, receipt, earlier):
            summary = Summary(task.source, earlier, "skipped", **receipt.findings)
            return replace(summary, leads=tuple(summary.leads), notes=tuple(summary.notes))
        else:
            task = replace(task, recipe=_with_what_is_there(task.recipe, receipt, earlier))
    elif task.choice == UNSAID and may_be_plain(task.source, task.destination, task.recipe):
        with suppress(NotPlain):
            return (yield from _clean_plain(task))
    try:
        return (yield from _clean(task, task.destination, receipt, threads))
    except ResolutionError:
        if not _may_become_bdf(task, task.destination):
            raise
    note = "16-bit EDF cannot hold the result at the input's resolution, so it is written as BDF"
    return (yield from _clean(task, task.destination.with_suffix(".bdf"), receipt, threads, note))


def _may_become_bdf(task: Task, destination: Path) -> bool:
    return task.may_widen and destination.suffix == ".edf"


def _check_ours(targets: Iterable[Path], receipt: Receipt) -> None:
    for target in targets:
        if os.path.lexists(target) and not receipt.has_output(target):
            raise FileError(target, "the file is not as isoline left it; pass --overwrite to replace it")


def _left_behind(task: Task, destination: Path) -> Iterator[str]:
    """A note on an earlier output that is not replaced, because one of the two is EDF and the other BDF."""
    earlier = Receipt.load(task.destination) if task.destination.suffix == ".edf" else None
    if earlier is None or earlier.ending == destination.suffix:
        return
    if names := [name for name in earlier.outputs if destination.with_name(name).exists()]:
        yield f"an earlier run's output in another format is still there; remove {', '.join(names)}"


def _save_receipt(task: Task, summary: Summary, inputs: dict[str, Stamp], outputs: dict[str, Stamp]) -> None:
    findings = {name: getattr(summary, name) for name in ("seconds", "leads", "grades", "notes")}
    receipt = Receipt(
        task.provenance, task.recipe.baseline, inputs, outputs, summary.destination.suffix, findings
    )
    receipt.save(task.destination)


def _clean_plain(task: Task) -> Steps:
    """Raises `NotPlain`, with nothing written, for all that `_clean` must judge, such as a name in use."""
    plain, header = PlainRecord.load(task.source), task.destination
    inputs = {os.path.basename(path): Stamp.from_bytes(*contents) for path, contents in plain.files.items()}
    yield
    summary, signals, text = clean_plain(plain, header, task.recipe)
    yield
    staging, outputs = Staging(inputs=[*plain.files, *task.protected]), {}
    try:
        for path, data in ((header.with_suffix(".dat"), signals.data), (header, text)):
            try:
                file = staging.create(path, part_of=header)
            except FileError:
                raise NotPlain from None
            with blaming(header):
                file.write(data)
                file.flush()
                outputs[path.name] = Stamp.from_bytes(data, os.fstat(file.fileno()).st_mtime_ns)
        _save_receipt(task, summary, inputs, outputs)
        yield
        with blaming(header):
            staging.commit()
    finally:
        staging.discard()
    return summary


def _clean(task: Task, destination: Path, receipt: Receipt | None, threads: int, *notes: str) -> Steps:
    """`receipt` is that of an incomplete output of the same making, whose remains may be replaced."""
    replacing = task.overwrite or receipt is not None
    with start_cleaning(
        task.source, destination, task.recipe, replacing, task.protected, task.choice
    ) as cleaning:
        if receipt and not task.overwrite:
            _check_ours(cleaning.files, receipt)
        inputs = {path.name: Stamp.of(path) for path in cleaning.inputs}
        pause = [None] if sum(stamp.size for stamp in inputs.values()) <= _SMALL_BYTES else []
        yield from pause
        summary = cleaning.run(threads)
        yield from pause
        if cleaning.coarsened and _may_become_bdf(task, destination):
            raise ResolutionError(destination, "16 bits hold the result only in coarser steps")
        if more := (*notes, *_left_behind(task, destination)):
            summary = replace(summary, notes=summary.notes + more)
        outputs = {path.name: Stamp.of(part) for path, part in cleaning.temporaries.items()}
        _save_receipt(task, summary, inputs, outputs)
        yield from pause
        cleaning.commit()
    return summary
