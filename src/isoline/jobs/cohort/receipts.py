"""The record of how an output of a cohort was made, from which a later run tells whether it is up to date."""

import json
import os
import zlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ...formats.common.atomic import atomic_file
from ...formats.common.errors import blaming
from ...formats.common.whole import chunks_of
from .places import RECEIPTS, StrPath

_VERSION = 1


def _checksum(path: StrPath) -> int:
    crc = 0
    for chunk in chunks_of(path):
        crc = zlib.crc32(chunk, crc)
    return crc


@lru_cache(maxsize=16)
def _version_in(provenance: str) -> str:
    return str(json.loads(provenance)["isoline"])


class Stamp(NamedTuple):
    """What tells the content of a file from any other that it is likely to have."""

    size: int
    modified_ns: int
    crc32: int

    @classmethod
    def of(cls, path: StrPath) -> "Stamp":
        path = os.fspath(path)
        with blaming(path):
            status = os.stat(path)
            return cls(status.st_size, status.st_mtime_ns, _checksum(path))

    @classmethod
    def from_bytes(cls, data: bytes | memoryview, modified_ns: int) -> "Stamp":
        return cls(len(data), modified_ns, zlib.crc32(data))

    def fits(self, path: StrPath) -> bool:
        """Whether `path` has this content. It is read only if its time differs, as after a copy."""
        try:
            status = os.stat(path)
        except OSError:
            return False
        if status.st_size != self.size or status.st_mtime_ns == self.modified_ns:
            return status.st_size == self.size
        with blaming(path):
            return _checksum(path) == self.crc32


@dataclass(frozen=True)
class Receipt:
    """It is saved before the outputs get their names, so whatever a killed run leaves is accounted for."""

    provenance: str
    has_baseline: bool
    inputs: dict[str, Stamp]  # by name, as are the outputs
    outputs: dict[str, Stamp]
    ending: str  # of the cleaned output
    findings: dict[str, Any]  # the fields of the summary that come from the samples

    @staticmethod
    def _path(destination: StrPath) -> str:
        folder, separator, name = os.fspath(destination).rpartition(os.sep)
        return f"{folder}{separator}{RECEIPTS}{os.sep}{name}.json"

    @classmethod
    def load(cls, destination: StrPath) -> "Receipt | None":
        """None if there is no receipt that this version can read."""
        try:
            fields = json.loads(b"".join(chunks_of(cls._path(destination))).decode())
            if fields.pop("format_version") != _VERSION:
                return None
            for side in ("inputs", "outputs"):
                fields[side] = {name: Stamp(*stamp) for name, stamp in fields[side].items()}
            return cls(**fields)
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def save(self, destination: Path) -> None:
        path, text = self._path(destination), json.dumps({"format_version": _VERSION, **vars(self)}).encode()
        # Half a receipt counts as none, so only one that replaces another needs a temporary name.
        with blaming(path), suppress(FileExistsError, FileNotFoundError), open(path, "xb") as first:
            first.write(text)
            return
        with atomic_file(path, overwrite=True) as file:
            file.write(text)

    @property
    def version(self) -> str:
        """That of the isoline that made the output."""
        try:
            return _version_in(self.provenance)
        except (ValueError, LookupError, TypeError):
            return "unknown"

    def has_inputs(self, files: Iterable[Path]) -> bool:
        """Whether these are the files that were read, with the content that they had."""
        named = {path.name: path for path in files}
        return named.keys() == self.inputs.keys() and all(self.inputs[n].fits(p) for n, p in named.items())

    def has_output(self, path: Path) -> bool:
        """Whether this is a file that was written, with the content that it had."""
        return path.name in self.outputs and self.outputs[path.name].fits(path)

    def has_outputs_beside(self, destination: Path) -> bool:
        """Whether every file that was written still has the content that it had."""
        folder, separator, _ = str(destination).rpartition(os.sep)
        return all(stamp.fits(folder + separator + name) for name, stamp in self.outputs.items())


def receipts_in(folder: StrPath) -> list[Receipt]:
    """Those of the outputs that cohorts have written to a folder."""
    try:
        names = sorted(os.listdir(os.path.join(folder, RECEIPTS)))
    except OSError:
        return []
    outputs = [os.path.join(folder, name.removesuffix(".json")) for name in names]
    return [receipt for output in outputs if (receipt := Receipt.load(output))]


def outputs_in(folder: str) -> list[str]:
    """The files that cohorts have written to a folder."""
    return [os.path.join(folder, name) for receipt in receipts_in(folder) for name in receipt.outputs]
