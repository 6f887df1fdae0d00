"""Output that appears whole or not at all, and never in place of an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from .errors import FileError, blaming
from .locks import hidden_name, locked

ANOTHER_RUN = "another run is writing this file; wait for it to end, or choose another name"
_TWO_FILES = "two files would get this name; choose another name for the output"

_reserved: ContextVar[tuple[tuple[str, bool], ...]] = ContextVar("reserved", default=())


@contextmanager
def reserving(target: Path, patience: float) -> Iterator[None]:
    """Lock an output for longer than its writing takes. A `Staging` made meanwhile shares the lock."""
    with locked(target, FileError(target, ANOTHER_RUN), patience) as exclusive:
        token = _reserved.set((*_reserved.get(), (str(target), exclusive)))
        try:
            yield
        finally:
            _reserved.reset(token)


def _status(path: Path | str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except (OSError, ValueError):
        return None


class Staging:
    """The files of one output, under temporary names until `commit` renames them in the order of creation.

    Each file is locked from `create` to `commit` or `discard`, so a second run that wants it is refused.

    Parameters
    ----------
    overwrite
        Whether existing files may be replaced.
    inputs
        Files that may not be replaced even then, under any name.
    """

    def __init__(self, *, overwrite: bool = False, inputs: Iterable[Path | str] = ()) -> None:
        self.targets: list[Path] = []
        self.temporaries: dict[Path, Path] = {}  # where each target is written first
        self.sealed = False
        self._overwrite = overwrite
        self._inputs = list(inputs)
        self._open: dict[Path, BinaryIO] = {}
        self._scratch: list[BinaryIO] = []
        self._locks = ExitStack()
        self._exclusive = dict(_reserved.get())  # for each name that is locked: whether the lock holds

    def check(self, target: Path) -> None:
        """Refuse a name that may not be written."""
        if not os.path.lexists(target):
            return
        if self._is_input(target):
            raise FileError(target, "this file is part of the input; choose another name for the output")
        # /dev/stdout passes for a regular file while it is redirected to one.
        if (target.exists() and not target.is_file()) or target.parent.resolve() == Path("/dev"):
            raise FileError(target, "this is a folder or a device, not a file; choose another name")
        if not self._overwrite:
            raise FileError(target, "the file exists; choose another name, or pass --overwrite to replace it")

    def _is_input(self, path: Path | str) -> bool:
        found = _status(path) if self._inputs else None
        others = map(_status, self._inputs)
        return found is not None and any(other and os.path.samestat(found, other) for other in others)

    def _lock(self, name: Path) -> bool:
        if (key := str(name)) not in self._exclusive:
            self._exclusive[key] = self._locks.enter_context(locked(name, FileError(name, ANOTHER_RUN)))
        return self._exclusive[key]

    def create(self, target: Path, part_of: Path | None = None) -> BinaryIO:
        """An empty file, open for writing and reading, that will become `target`. Leave it open.

        A file that is `part_of` another beside it, as samples are of their header, shares that one's lock.
        """
        with blaming(target):
            self.check(target)
            if target in self._open:
                raise FileError(target, _TWO_FILES)
            # The fixed name lets a rerun clear what a killed run left, but only a lock makes it safe.
            ending = "part" if self._lock(part_of or target) else f"{os.urandom(4).hex()}.part"
            self.temporaries[target] = temporary = target.with_name(hidden_name(target.name, ending))
            try:
                self._open[target] = temporary.open("x+b")
            except FileExistsError:
                if self._is_input(temporary):
                    raise FileError(target, _TWO_FILES) from None
                temporary.unlink()
                self._open[target] = temporary.open("x+b")
        self.targets.append(target)
        return self._open[target]

    def scratch(self) -> BinaryIO:
        """A nameless file on the disk of the output, closed with it."""
        import tempfile

        file: BinaryIO = tempfile.TemporaryFile(prefix=".", suffix=".part", dir=self.targets[0].parent)  # noqa: SIM115
        self._scratch.append(file)
        return file

    def seal(self) -> None:
        """Hand everything written to the operating system, which is when a full disk shows."""
        for target, file in self._open.items():
            with blaming(target):
                file.flush()
        self.sealed = True

    def _is_ours(self, target: Path) -> bool:
        """False if the temporary name was taken by a run that cannot see our lock, as on another machine."""
        try:
            return os.path.samestat(os.fstat(self._open[target].fileno()), self.temporaries[target].stat())
        except FileNotFoundError:
            return False

    def commit(self) -> None:
        """Rename every file. The last one created marks the output as complete."""
        for target, file in self._open.items():
            self.check(target)
            if not self._is_ours(target):
                raise FileError(target, ANOTHER_RUN)
            with blaming(target):
                file.close()
        self.sealed = True
        if len(self.targets) > 1:  # an old header must never describe new samples
            self.targets[-1].unlink(missing_ok=True)
        for target in self.targets:
            with blaming(target):
                os.replace(self.temporaries[target], target)
            del self._open[target]
        self.discard()

    def discard(self) -> None:
        """Remove whatever has not been committed."""
        for target, file in self._open.items():
            ours = file.closed or self._is_ours(target)
            with suppress(OSError):  # closing flushes, which fails again on a full disk
                file.close()
            if ours:
                with suppress(OSError):
                    self.temporaries[target].unlink()
        for file in self._scratch:
            with suppress(OSError):
                file.close()
        self._open.clear()
        self._scratch.clear()
        self._exclusive.clear()
        self._locks.close()


@contextmanager
def atomic_file(
    path: str | os.PathLike[str], *, overwrite: bool = False, inputs: Iterable[Path] = ()
) -> Iterator[BinaryIO]:
    """One binary file that gets its name only if the block ends without an error."""
    staging = Staging(overwrite=overwrite, inputs=inputs)
    try:
        with blaming(path):
            yield staging.create(Path(path))
            staging.commit()
    finally:
        staging.discard()
