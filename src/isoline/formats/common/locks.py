"""A lock between runs. The operating system holds it, so it ends with its process, however that ends."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .errors import FileError, blaming

_POLL_SECONDS = 0.05
_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES)  # any other error says that there are no locks here

_holding: set[int] = set()  # the descriptors of this process's locks

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(path: str, descriptor: int) -> None:
        is_empty = _is_empty(descriptor)
        os.close(descriptor)
        with suppress(OSError):  # Windows keeps a file that another run has opened meanwhile
            if is_empty:
                os.unlink(path)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(path: str, descriptor: int) -> None:
        with suppress(OSError):  # while it is still locked, so that it is never another run's
            if _is_empty(descriptor):
                os.unlink(path)
        os.close(descriptor)


def _is_empty(descriptor: int) -> bool:
    """A file that is not is somebody's own, which happens to have a lock's name, and is never removed."""
    return not os.fstat(descriptor).st_size


def hidden_name(target: str | os.PathLike[str], ending: str) -> str:
    """``.NAME.ending``, beside `target`."""
    folder, separator, name = os.fspath(target).rpartition(os.sep)
    return f"{folder}{separator}.{name}.{ending}"


def disown_locks() -> None:
    """Call it in a forked child, which would else keep its parent's locks alive."""
    while _holding:
        os.close(_holding.pop())


def _open(path: str) -> int:
    flags = os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
    try:
        return os.open(path, os.O_RDWR | flags, 0o666)
    except PermissionError:  # a colleague's, in a shared folder
        return os.open(path, os.O_RDONLY | flags, 0o666)
    except FileNotFoundError:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return os.open(path, os.O_RDWR | flags, 0o666)


def _take(path: str) -> tuple[int, bool] | None:
    """The open file, and whether it could be locked at all; None if another run holds it."""
    while True:
        descriptor = _open(path)
        try:
            _lock(descriptor)
        except OSError as error:
            if error.errno not in _HELD:
                return descriptor, False
            os.close(descriptor)
            return None
        # Its last holder may have removed it between the opening and the locking.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return descriptor, True
        os.close(descriptor)


@contextmanager
def locked(target: str | os.PathLike[str], refusal: FileError, patience: float = 0.0) -> Iterator[bool]:
    """Keep other runs off `target`, or raise `refusal` if one has it for longer than `patience` seconds.

    Yields False on a file system without locks, where nothing is kept off. Missing folders are made.
    The lock is on an empty hidden file. One that a killed run has left is simply taken over.
    """
    path, deadline = hidden_name(target, "lock"), time.monotonic() + patience
    with blaming(refusal.path):
        while (taken := _take(path)) is None:
            if time.monotonic() >= deadline:
                raise refusal
            time.sleep(_POLL_SECONDS)
    descriptor, exclusive = taken
    _holding.add(descriptor)
    try:
        yield exclusive
    finally:
        _holding.remove(descriptor)
        _release(path, descriptor)
