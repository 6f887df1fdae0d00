"""Small files, read whole in the fewest system calls."""

import os
import stat
from typing import NamedTuple

from .errors import FileError, blaming

_FLAGS = os.O_RDONLY | getattr(os, "O_BINARY", 0)


class Contents(NamedTuple):
    """The bytes of a file, and the time of its last change before they were read."""

    data: bytes
    modified_ns: int


def read_whole(path: str | os.PathLike[str], most_bytes: int) -> Contents | None:
    """None if the file is larger than `most_bytes`."""
    with blaming(path):
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "this is not a regular file")
        if status.st_size > most_bytes:
            return None
        descriptor, data = os.open(path, _FLAGS), b""
        try:
            while len(data) < status.st_size and (more := os.read(descriptor, status.st_size - len(data))):
                data += more
        finally:
            os.close(descriptor)
    return Contents(data, status.st_mtime_ns)
