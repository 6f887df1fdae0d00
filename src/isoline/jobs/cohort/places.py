"""Where a cohort's files lie. Paths by the thousand are handled as text, which is many times faster."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...formats.common.errors import FileError

StrPath = str | os.PathLike[str]

SUMMARY_NAME = "summary.csv"
RECEIPTS = ".isoline"  # a hidden folder beside the outputs


def _absolute(path: StrPath) -> Path:
    """Links keep their names, unless ``..`` steps back out of one."""
    if "://" in os.fspath(path):
        raise FileError(path, "only local files are read and written; use a mounted folder")
    plain = os.path.abspath(path)
    if ".." in os.fspath(path) and os.path.realpath(plain) != os.path.realpath(path):
        return Path(os.path.realpath(path))
    return Path(plain)


def below(path: StrPath, top: StrPath) -> str:
    """What leads from a folder to a path that lies under it."""
    return os.fspath(path)[len(os.fspath(top).rstrip(os.sep)) + 1 :] or "."


def in_order(path: StrPath) -> list[str]:
    """A key that sorts paths as `Path` does."""
    return os.path.normcase(path).split(os.sep)


class Places(NamedTuple):
    """What the user has named, as absolute paths."""

    sources: dict[Path, bool]  # and whether each is a folder
    output: Path
    root: Path  # the deepest folder that holds all the sources

    @classmethod
    def checked(cls, sources: Sequence[StrPath], folder: StrPath) -> "Places":
        named, output = {path: os.path.isdir(path) for path in map(_absolute, sources)}, _absolute(folder)
        if os.path.lexists(output) and not os.path.isdir(output):
            raise FileError(folder, "this is not a folder; several recordings need a folder as their output")
        if os.path.realpath(output) in [os.path.realpath(path) for path in named if named[path]]:
            raise FileError(folder, "this folder is an input; write to another one, which may lie inside it")
        root = os.path.commonpath({path if named[path] else os.path.dirname(path) for path in named})
        return cls(named, output, Path(root))

    @property
    def table(self) -> Path:
        return self.output / SUMMARY_NAME

    @property
    def lock(self) -> Path:
        """What a run locks to have the output folder to itself."""
        return self.output / "isoline"
