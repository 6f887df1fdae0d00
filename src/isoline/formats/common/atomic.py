"""Output that appears whole or not at all, and never in place of an input."""

import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .errors import FileError, blaming
from .locks import hidden_name, locked

ANOTHER_RUN = "another run is writing this file; wait for it to end, or choose another name"
_TWO_FILES = "two files would get this name; choose another name for the output"

# By thread and name: whether the lock holds.
_reserved: dict[tuple[int, str], bool] = {}


@contextmanager
def reserving(target: Path, patience: float) -> Iterator[None]:
    """Lock an output beyond its writing. Meanwhile a `Staging` in this thread shares the lock."""
    with locked(target, FileError(target, ANOTHER_RUN), patience) as exclusive:
        _reserved[key := (threading.get_ident(), str(target))] = exclusive
        try:
            yield
        finally:
            del _reserved[key]


def _status(path: Path | str) -> os.stat_result | None:
    try:
        return os.stat(path)
    except (OSError, ValueError):
        return None


class _Open(NamedTuple):
    """A file that is being written."""

    target: Path
    temporary: Path
    file: BinaryIO

    def is_ours(self) -> bool:
        """False if the temporary name was taken by a run that cannot see our lock, as on another machine."""
        try:
            return os.path.samestat(os.fstat(self.file.fileno()), os.stat(self.temporary))
        except FileNotFoundError:
            return False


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
        self.sealed = False
        self._overwrite = overwrite
        self._inputs = list(inputs)
        self._open: list[_Open] = []
        self._scratch: list[BinaryIO] = []
        self._locks: ExitStack | None = None
        self._exclusive: dict[str, bool] = {}  # for each name that is locked: whether the lock holds

    @property
    def temporaries(self) -> dict[Path, Path]:
        """Where each target lies until `commit`."""
        return {one.target: one.temporary for one in self._open}

    def check(self, target: Path) -> bool:
        """Refuse a name that may not be written. Returns whether a file has it."""
        if not os.path.lexists(target):
            return False
        if self._is_input(target):
            raise FileError(target, "this file is part of the input; choose another name for the output")
        # /dev/stdout passes for a regular file while it is redirected to one.
        if (target.exists() and not target.is_file()) or target.parent.resolve() == Path("/dev"):
            raise FileError(target, "this is a folder or a device, not a file; choose another name")
        if not self._overwrite:
            raise FileError(target, "the file exists; choose another name, or pass --overwrite to replace it")
        return True

    def _is_input(self, path: Path | str) -> bool:
        found = _status(path) if self._inputs else None
        others = map(_status, self._inputs)
        return found is not None and any(other and os.path.samestat(found, other) for other in others)

    def _lock(self, name: Path) -> bool:
        key = str(name)
        if (reserved := _reserved.get((threading.get_ident(), key))) is not None:
            return reserved
        if key not in self._exclusive:
            self._locks = self._locks or ExitStack()
            self._exclusive[key] = self._locks.enter_context(locked(name, FileError(name, ANOTHER_RUN)))
        return self._exclusive[key]

    def create(self, target: Path, part_of: Path | None = None) -> BinaryIO:
        """An empty file, open for writing and reading, that will become `target`. Leave it open.

        A file that is `part_of` another beside it, as samples are of their header, shares that one's lock.
        """
        with blaming(target):
            self.check(target)
            if target in self.targets:
                raise FileError(target, _TWO_FILES)
            # The fixed name lets a rerun clear what a killed run left, but only a lock makes it safe.
            ending = "part" if self._lock(part_of or target) else f"{os.urandom(4).hex()}.part"
            temporary = target.with_name(hidden_name(target.name, ending))
            try:
                file = temporary.open("x+b")
            except FileExistsError:
                if self._is_input(temporary):
                    raise FileError(target, _TWO_FILES) from None
                temporary.unlink()
                file = temporary.open("x+b")
        self._open.append(_Open(target, temporary, file))
        self.targets.append(target)
        return file

    def scratch(self) -> BinaryIO:
        """A nameless file on the disk of the output, closed with it."""
        import tempfile

        file: BinaryIO = tempfile.TemporaryFile(prefix=".", suffix=".part", dir=self.targets[0].parent)  # noqa: SIM115
        self._scratch.append(file)
        return file

    def seal(self) -> None:
        """Hand everything written to the operating system, which is when a full disk shows."""
        for target, _, file in self._open:
            with blaming(target):
                file.flush()
        self.sealed = True

    def commit(self) -> None:
        """Rename every file. The last one created marks the output as complete."""
        replacing = False
        for one in self._open:
            replacing = self.check(one.target)
            if not one.is_ours():
                raise FileError(one.target, ANOTHER_RUN)
            with blaming(one.target):
                one.file.close()
        self.sealed = True
        if replacing and len(self._open) > 1:  # an old header must never describe new samples
            self.targets[-1].unlink(missing_ok=True)
        while self._open:
            target, temporary, _ = self._open[0]
            with blaming(target):
                os.replace(temporary, target)
            del self._open[0]
        self.discard()

    def discard(self) -> None:
        """Remove whatever has not been committed."""
        for one in self._open:
            ours = one.file.closed or one.is_ours()
            with suppress(OSError):  # closing flushes, which fails again on a full disk
                one.file.close()
            if ours:
                with suppress(OSError):
                    one.temporary.unlink()
        for file in self._scratch:
            with suppress(OSError):
                file.close()
        self._open, self._scratch, self._exclusive = [], [], {}
        if self._locks:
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
