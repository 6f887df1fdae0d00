"""Which recordings a list of files and folders stands for."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...formats.common.errors import FileError, blaming
from ...formats.registry import INPUT_ENDINGS, detect
from ...formats.wfdb.header import files_named_by
from ..file.measures import is_beat_table
from .patterns import EVERYTHING, Patterns
from .places import Places, in_order
from .receipts import outputs_in
from .table import is_summary_table

# What databases ship beside their recordings.
_PAPERWORK = re.compile(
    r"(read_?me|licen[cs]e|copying|(sha\d*|md5)sums|records|annotators|change(s|log))(\.txt)?", re.IGNORECASE
)


class Inputs(NamedTuple):
    """The outcome of a search. Paths are absolute."""

    recordings: list[Path]  # the main file of each
    files: list[str]  # every file that they are known to consist of
    failures: list[FileError]  # folders that could not be listed
    notes: list[str]


def input_ending(path: str) -> str:
    """The ending, in lower case, and with the one before ``.gz``."""
    stem, ending = os.path.splitext(path)
    return (os.path.splitext(stem)[1] + ending if ending.lower() == ".gz" else ending).lower()


def _is_candidate(entry: os.DirEntry[str]) -> bool:
    """A ``.dat`` counts, so that one that has lost its header is reported rather than passed over."""
    ending = input_ending(entry.name)
    if ending == ".csv":
        return not (is_summary_table(Path(entry)) or is_beat_table(Path(entry)))
    return (ending in INPUT_ENDINGS or ending == ".dat") and not _PAPERWORK.fullmatch(entry.name)


def _walk(folder: str, seen: set[str], found: Inputs) -> Iterator[tuple[str, list[str]]]:
    """Each folder from this one down, with its candidates. `seen` has the real paths of those to skip."""
    seen.add(os.path.realpath(folder))
    try:
        with blaming(folder), os.scandir(folder) as listing:
            # Links come last, so that a folder with two names is entered by its own.
            entries = sorted((entry.is_symlink(), entry.name, entry) for entry in listing)
    except FileError as error:
        found.failures.append(error)
        return
    candidates = []
    for is_link, name, entry in entries:
        if name[0] == ".":
            continue
        if not (os.path.isdir(entry) if is_link else entry.is_dir()):
            if _is_candidate(entry):
                candidates.append(entry.path)
        elif os.path.realpath(entry) not in seen:
            yield from _walk(entry.path, seen, found)
    if candidates:
        yield folder, candidates


def _search(folder: str, seen: set[str], found: Inputs) -> list[str]:
    """The candidates under a folder, less the outputs of earlier runs unless there is nothing else."""
    folders = dict(_walk(folder, seen, found))
    paths = [path for own in folders.values() for path in own]
    written = {output for parent in folders for output in outputs_in(parent)}
    others = [path for path in paths if path not in written]
    if 0 < len(others) < len(paths):
        place = os.path.commonpath({os.path.dirname(path) for path in paths if path in written})
        found.notes.append(f"{place}: outputs of an earlier run are left out; name them to clean them again")
    return others or paths


def _main_file(path: Path) -> str:
    """The header, for any name of a WFDB record. What is wrong with a file is reported when it is cleaned."""
    try:
        return str(detect(path)[1])
    except FileError as error:
        return error.path


def _named_by(header: str) -> list[str]:
    """The signal files and segment headers of a WFDB record."""
    folder, separator, own = header.rpartition(os.sep)
    try:
        return [f"{folder}{separator}{name}" for name in files_named_by(header) if name != own]
    except FileError:
        return []


def _is_companion(path: str, headers: set[str]) -> bool:
    """Whether a file bears a WFDB record's name and is no recording by itself, as annotations do."""
    if path in headers or f"{os.path.splitext(path)[0]}.hea" not in headers:
        return False
    ending = input_ending(path)
    if ending == ".ecg":  # both ISHNE's ending and an annotator's name
        with suppress(OSError), open(path, "rb") as file:
            return file.read(5) != b"ISHNE"
    return ending not in INPUT_ENDINGS


def _choose(found: Inputs, parts_of: dict[str, list[str]], patterns: Patterns, root: Path) -> None:
    """Drop the recordings and failures that the patterns leave out."""
    names = {path: [path] for path in found.recordings}
    for path, own in names.items():
        # A pattern may name a WFDB record as any command does: by its header, a signal file, or no ending.
        if str(path) in parts_of:
            own += [*map(Path, parts_of[str(path)]), path.with_suffix("")]
    found.recordings[:] = [path for path, own in names.items() if patterns.keeps(own, root)]
    unlisted = [Path(error.path) for error in found.failures]
    found.notes.extend(patterns.unused([*unlisted, *(name for own in names.values() for name in own)], root))
    found.failures[:] = [
        e for e, path in zip(found.failures, unlisted) if not patterns.excludes([path], root)
    ]


def find_recordings(places: Places, patterns: Patterns) -> Inputs:
    """Every recording that is named, or is under a folder that is named and not under the output.

    Those that `patterns` leaves out still count among the files, which are never written over.
    """
    found = Inputs([], [], [], [])
    seen = {os.path.realpath(places.output)}
    candidates: set[str] = set()
    for source, is_folder in places.sources.items():
        if not is_folder:
            candidates.add(_main_file(source))
        elif os.path.realpath(source) not in seen:
            candidates.update(_search(str(source), seen, found))
    headers = {path for path in candidates if path[-4:].lower() == ".hea"}
    parts_of = {header: _named_by(header) for header in headers}
    parts = {part for own in parts_of.values() for part in own}
    main_files = [path for path in candidates - parts if not _is_companion(path, headers)]
    found.recordings.extend(map(Path, sorted(main_files, key=in_order)))
    if patterns != EVERYTHING:
        _choose(found, parts_of, patterns, places.root)
    found.files.extend(candidates | parts)
    return found
