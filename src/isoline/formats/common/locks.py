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
        os.close(descriptor)
        with suppress(OSError):  # Windows keeps a file that another run has opened meanwhile
            os.unlink(path)

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(path: str, descriptor: int) -> None:
        with suppress(OSError):  # while it is still locked, so that it is never another run's
            os.unlink(path)
        os.close(descriptor)


def hidden_name(target: str | os.PathLike[str], ending: str) -> str:
    """``.NAME.ending``, beside `target`."""
    folder, separator, name = os.fspath(target).rpartition(os.sep)
    return f"{folder}{separator}.{name}.{ending}"


def lock_name(target: str | os.PathLike[str]) -> str:
    """The empty file that is locked. One that a killed run has left is simply taken over."""
    return hidden_name(target, "lock")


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
    """
    path, deadline = lock_name(target), time.monotonic() + patience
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
