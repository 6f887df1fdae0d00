"""Reading a file from its start to its end, in few system calls."""

import os
import stat
from collections.abc import Iterator
from typing import NamedTuple

from .errors import FileError, blaming

_READ_BYTES = 120 << 10  # under the size from which malloc maps new pages


class Contents(NamedTuple):
    """The bytes of a file, and the time of its last change before they were read."""

    data: bytes
    modified_ns: int


def chunks_of(path: str | os.PathLike[str]) -> Iterator[bytes]:
    descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        while chunk := os.read(descriptor, _READ_BYTES):
            yield chunk
    finally:
        os.close(descriptor)


def read_whole(path: str | os.PathLike[str], most_bytes: int) -> Contents | None:
    """None if the file is larger than `most_bytes`."""
    with blaming(path):
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "this is not a regular file")
        if status.st_size > most_bytes:
            return None
        return Contents(b"".join(chunks_of(path)), status.st_mtime_ns)
