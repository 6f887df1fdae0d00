"""The record of a cohort's last complete run, by which the next sees at a glance that it has nothing to do.

What a run does follows from what is asked and from the files. The ledger has a digest of the request and the
inputs as they were before that run, one of the outputs after it, and what a rerun is then to report. It only
saves time: without it, or after any change, the receipts decide for each recording. Nothing here needs NumPy.
"""

import hashlib
import json
import os
import stat
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..._version import __version__
from ...formats.common.atomic import ANOTHER_RUN, atomic_file
from ...formats.common.errors import FileError
from ...formats.common.locks import locked
from ..file.summary import Summary
from .places import RECEIPTS, SUMMARY_NAME, Places, below
from .tally import notes_by_kind

_VERSION = 1
_NAME = f"{SUMMARY_NAME}.ledger"
_PASSING = (".lock", ".part")  # the endings of the hidden files that a run has while it lasts

Identity = tuple[int, int]  # of a folder: its device and its number there


class _Survey:
    """A digest of folders, which changes when a file in them comes, goes, or is written to."""

    def __init__(self, request: object = None) -> None:
        self.digest = hashlib.sha256(ascii(request).encode())

    def add(self, folder: str, left_out: str = "") -> dict[str, Identity]:
        """Take in the files of a folder. Returns its subfolders."""
        files, folders = [], {}
        for name in sorted(os.listdir(folder)):
            if name == left_out or (name[0] == "." and name.endswith(_PASSING)):
                continue
            try:
                found = os.stat(f"{folder}{os.sep}{name}")
            except OSError:  # a link to nothing
                files.append(name)
                continue
            if stat.S_ISDIR(found.st_mode):
                folders[name] = found.st_dev, found.st_ino
            else:
                files.append(f"{name}/{found.st_size}/{found.st_mtime_ns}/{found.st_ctime_ns}/{found.st_ino}")
        if files:
            self.digest.update(os.fsencode("\0".join([folder, *files, "\0"])))
        return folders

    def add_tree(self, folder: str, seen: set[Identity], output: Identity | None) -> None:
        """Take in all that a search of a folder can look at."""
        for name, identity in self.add(folder).items():
            numbered = identity[1] != 0  # some file systems number no files
            if (name[0] == "." and name != RECEIPTS) or (numbered and identity == output):
                continue
            self.digest.update(os.fsencode(f"{name}/"))
            if not (numbered and identity in seen):
                seen.add(identity)
                self.add_tree(os.path.join(folder, name), seen, output)


def _state_of_inputs(places: Places, request: object) -> str:
    """A file that is named brings in those beside it, since they may be parts of its recording."""
    survey = _Survey([__version__, request, *map(str, [*places.sources, places.output])])
    for folder in sorted({os.path.dirname(path) for path, whole in places.sources.items() if not whole}):
        survey.add(folder)
    output = None
    with suppress(FileNotFoundError):
        output = (found := os.stat(places.output)).st_dev, found.st_ino
    for folder in (str(path) for path, whole in places.sources.items() if whole):
        survey.add_tree(folder, set(), output)
    return survey.digest.hexdigest()


def _state_of_outputs(top: Path, folders: Iterable[str]) -> str:
    survey = _Survey()
    for name in folders:
        folder = str(top / name)
        others = survey.add(folder, SUMMARY_NAME if name == "." else "")
        if others.pop(RECEIPTS, None):
            survey.add(os.path.join(folder, RECEIPTS), _NAME)
        survey.digest.update(ascii([*others]).encode())
    return survey.digest.hexdigest()


class Rerun(NamedTuple):
    """What a run with nothing to do reports."""

    notes: list[str]  # of the search
    warnings: list[str]  # about the files that are ignored
    table: str
    rows: list[list[Any]]  # the status, the two paths below their folders, and the rest of each summary

    @property
    def counts(self) -> Counter[str]:
        return Counter(row[0] for row in self.rows)

    def summaries(self, places: Places) -> list[Summary]:
        return [
            Summary(
                places.root / source, places.output / output, status, seconds, (*leads,), grades, (*notes,)
            )
            for status, source, output, seconds, leads, grades, notes in self.rows
        ]


class Ledger:
    """Make it before the search for recordings, so that it vouches for no input that came later."""

    def __init__(self, places: Places, request: object) -> None:
        """`request` holds, as plain values, every option that bears on the outputs or the summaries."""
        self._places = places
        self._path = places.output / RECEIPTS / _NAME
        self._inputs: str | None = None
        with suppress(OSError):
            self._inputs = _state_of_inputs(places, request)

    def rerun(self) -> Rerun | None:
        """If nothing has changed, renew the table and tell the outcome."""
        places = self._places
        with suppress(OSError, ValueError, LookupError, TypeError):
            kept = json.loads(self._path.read_bytes())
            if kept["format_version"] != _VERSION or kept["inputs"] != self._inputs:
                return None
            rerun = Rerun(**kept["rerun"])
            with locked(places.lock, FileError(places.output, ANOTHER_RUN)) as exclusive:
                unchanged = exclusive and kept["outputs"] == _state_of_outputs(places.output, kept["folders"])
                if unchanged and self._renew_table(rerun.table.encode()):
                    return rerun
        return None

    def _renew_table(self, table: bytes) -> bool:
        """False if another file has taken its name."""
        path = self._places.table
        if os.path.lexists(path):
            if path.is_symlink() or not path.is_file():
                return False
            with path.open("rb") as file:
                if file.readline(1024) != table[: table.index(b"\n") + 1]:
                    return False
        with atomic_file(path, overwrite=True) as file:
            file.write(table)
        return True

    def keep(
        self,
        folders: Iterable[Path],
        is_whole: Callable[[], bool],
        notes: list[str],
        summaries: Sequence[Summary],
        table: bytes,
    ) -> None:
        """Record a run without failures, which wrote to `folders`. `table` is as a rerun is to write it.

        `is_whole` is asked once the outputs are surveyed, since one may have been altered during the run.
        """
        root, top = str(self._places.root), str(self._places.output)
        rows = [
            [
                "ignored" if one.status == "ignored" else "skipped",
                below(one.source, root),
                below(one.destination, top),
                *(one.seconds, one.leads, one.grades, one.notes),
            ]
            for one in summaries
        ]
        warnings = list(notes_by_kind(one for one in summaries if one.status == "ignored"))
        with suppress(OSError, FileError):
            names = sorted(below(folder, top) for folder in folders)
            outputs = _state_of_outputs(self._places.output, names)
            if self._inputs and is_whole():
                kept = {
                    "format_version": _VERSION,
                    "inputs": self._inputs,
                    "outputs": outputs,
                    "folders": names,
                    "rerun": Rerun(notes, warnings, table.decode(), rows)._asdict(),
                }
                with atomic_file(self._path, overwrite=True) as file:
                    file.write(json.dumps(kept).encode())
