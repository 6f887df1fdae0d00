"""An output name of its own for each recording of a cohort."""

import os
import unicodedata
import zlib
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from ...formats.registry import ENDINGS, INPUT_ENDINGS, REWRITTEN
from ...formats.wfdb.header import record_name
from ..file.outputs import BASELINE_MARK, BEATS_MARK
from .inputs import input_ending
from .places import SUMMARY_NAME, below

_NEAREST_FORMAT = {"mat": "npy", "text": "csv"}  # any other that cannot be written becomes WFDB
# Such a file is often no ECG, or the source of a record beside it, whose output then keeps its plain name.
_YIELDING = {"dicom", "aecg", "muse", "npz", "hdf5"}


def _ending(own: str, format: str | None) -> str:
    """That of the format asked for, else the input's `own`, else that of the nearest that can be written."""
    if format is None and own in REWRITTEN:
        return own
    kind = INPUT_ENDINGS.get(own, "wfdb")
    return ENDINGS[format or (kind if kind in ENDINGS else _NEAREST_FORMAT.get(kind, "wfdb"))]


class _Naming:
    """The name of one output, which can go from the plainest to one that no other input can have."""

    def __init__(self, source: str, format: str | None) -> None:
        """`source` is relative, and so is `path`."""
        self._source, self._own = source, input_ending(source)
        self._ending = _ending(self._own, format)
        self.yields = INPUT_ENDINGS.get(self._own) in _YIELDING
        self.changes_left = 2
        self._take("")

    def _take(self, addition: str) -> None:
        folder, separator, name = self._source.rpartition(os.sep)
        stem = name[: len(name) - len(self._own)] + addition
        stem = folder + separator + (record_name(stem) if self._ending == ".hea" else stem)
        self.path = stem + self._ending
        # The names that it may take, as a file system that ignores case would see them. EDF claims the name
        # of BDF, which it falls back on, and every output those of its baseline and its table of beats, so
        # that asking for either renames nothing.
        seen = unicodedata.normalize("NFC", stem).casefold()
        widest = ".bdf" if self._ending == ".edf" else self._ending
        marks = widest, BASELINE_MARK + widest, widest + BEATS_MARK, self._ending + BEATS_MARK
        self.claims = {seen + mark for mark in marks}

    def lengthen(self) -> None:
        self.changes_left -= 1
        checksum = "" if self.changes_left else f"_{zlib.crc32(os.fsencode(self._source)):08x}"
        self._take(self._own.replace(".", "_") + checksum)


def name_outputs(recordings: Sequence[Path], root: Path, output: Path, format: str | None) -> list[Path]:
    """Where each recording goes: under `output` as it lies under `root`, with a longer name after a clash."""
    top = str(root)
    namings = [_Naming(below(source, top), format) for source in recordings]
    while True:
        counts = Counter(chain([SUMMARY_NAME], *(naming.claims for naming in namings)))
        shared = {name for name, count in counts.items() if count > 1}
        clashing = [naming for naming in namings if naming.claims & shared]
        if not clashing:
            return [output / naming.path for naming in namings]
        if not (flexible := [naming for naming in clashing if naming.changes_left]):
            raise ValueError(
                f"two inputs would both be written to {output / clashing[0].path}; rename one of them"
            )
        for naming in [naming for naming in flexible if naming.yields] or flexible:
            naming.lengthen()
