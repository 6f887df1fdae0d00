"""The formats: how each is recognised, and which class reads or writes it.

Their modules load on first use, and NumPy with them.
"""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from . import unread
from .common.atomic import Staging
from .common.errors import FileError, blaming
from .common.marks import Mark, Marker, XmlRoot, read_head
from .sets.choosing import UNSAID, Choice
from .wfdb.naming import header_of

if TYPE_CHECKING:
    from .common.header import Header
    from .common.leads import Leads
    from .common.reader import Reader
    from .common.writer import Writer
    from .sets.reader import Arrays


class Format(NamedTuple):
    """All that the rest of isoline knows of a format.

    Attributes
    ----------
    name
        What ``--format`` calls it.
    endings
        What marks a file as a recording, with spaces between. An output gets the first.
    reader, writer
        Classes, as ``module.Class`` within this package.
    mark
        What tells the format from a file's first bytes, whatever its ending.
    extra
        The extra of isoline that installs the format's library.
    main_file
        For a recording of several files: the one to open for a given name, or None if it is not this format.
    gzip
        Whether the reader takes gzipped files.
    store
        For a file of named arrays, its `Store`. That reads it if there is no `reader`, and writes it back.
    """

    name: str
    endings: str
    reader: str = ""
    writer: str = ""
    mark: Mark | None = None
    extra: str = ""
    main_file: Callable[[Path], Path | None] | None = None
    gzip: bool = False
    store: str = ""


_EDF = Marker(rb"0 {7}[^\n]{248}")  # a table of numbers can begin as EDF does, but has line ends
_NPZ = Marker(rb"PK\x03\x04.{26}[^\0]{1,255}?\.npy")  # a ZIP archive, by the name of its first file
_HDF5 = Marker(rb"(?:|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n\x1a\n")

_LISTED = (
    Format("wfdb", ".hea", "wfdb.reader.WfdbReader", "wfdb.writer.WfdbWriter", main_file=header_of),
    Format("edf", ".edf .rec", "edf.reader.EdfReader", "edf.writer.EdfWriter", _EDF),
    Format("bdf", ".bdf", "edf.reader.EdfReader", "edf.writer.BdfWriter", Marker(b"\xffBIOSEMI")),
    Format("ishne", ".ecg .ishne", "ishne.IshneReader", mark=Marker(rb"ISHNE1\.0")),
    Format("csv", ".csv .csv.gz", "text.reader.TextReader", "text.writer.CsvWriter", gzip=True),
    Format("text", ".txt .txt.gz .tsv .tsv.gz", "text.reader.TextReader", gzip=True),
    Format("npy", ".npy", "npy.NpyReader", "npy.NpyWriter", Marker(b"\x93NUMPY"), store="sets.npy.NpyStore"),
    Format("mat", ".mat", "mat.reader.MatReader", mark=Marker(b"MATLAB "), extra="hdf5"),
    Format("npz", ".npz", mark=_NPZ, store="sets.npz.NpzStore"),
    Format("hdf5", ".h5 .hdf5", mark=_HDF5, extra="hdf5", store="sets.hdf5.Hdf5Store"),
    Format("dicom", ".dcm .dicom", "exports.dicom.DicomReader", mark=Marker(b"DICM", at=128), extra="dicom"),
    Format("aecg", ".xml", "exports.aecg.AecgReader", mark=XmlRoot("AnnotatedECG")),
    Format("muse", ".xml", "exports.muse.MuseReader", mark=XmlRoot("RestingECG")),
)
FORMATS = {one.name: one for one in _LISTED}

ENDINGS = {one.name: one.endings.split()[0] for one in _LISTED if one.writer}
"""The formats that can be written, and the ending of each."""

INPUT_ENDINGS = {ending: one.name for one in reversed(_LISTED) for ending in one.endings.split()}
"""The endings that mark a file as a recording, and the first format that claims each."""

REWRITTEN = {ending: name for ending, name in INPUT_ENDINGS.items() if not FORMATS[name].reader}
"""The endings of the formats that are written only from an input of the same format."""


def _load(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), attribute)


@contextmanager
def _needing(extra: str, path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn the lack of an optional library into a `FileError` that names its extra."""
    try:
        yield
    except ModuleNotFoundError as error:
        if not extra:
            raise
        raise FileError(path, f"this format needs {error.name}: pip install 'isoline[{extra}]'") from None


def _main_file(path: Path) -> tuple[Format | None, Path]:
    for one in _LISTED:
        if one.main_file and (main := one.main_file(path)):
            return one, main
    return None, path


def _recognise(path: Path, head: bytes) -> Format:
    """Content goes before the ending. What neither tells is tried as a table."""
    for one in _LISTED:
        if one.mark and one.mark(head):
            return one
    unread.check_content(path, head)
    if not (promised := INPUT_ENDINGS.get(path.suffix.lower())):
        unread.check_ending(path, head)
    return FORMATS[promised or "text"]


def detect(source: str | os.PathLike[str]) -> tuple[str, Path]:
    """The format of a recording, from its first bytes and its ending, and the file to open."""
    if "://" in os.fspath(source):
        raise FileError(source, "only local files are read; download the recording first")
    with blaming(source):
        found, path = _main_file(source if isinstance(source, Path) else Path(source))
        kind = path.stat().st_mode
        if stat.S_ISDIR(kind):
            raise FileError(path, "this is a folder; name a recording in it")
        if not stat.S_ISREG(kind):
            raise FileError(path, "this is a pipe or a device; save the recording to a file first")
        head, gzipped = read_head(path)
        if not head:
            raise FileError(path, "the file is empty")
        found = found or _recognise(path, head)
    if gzipped and not found.gzip:
        raise FileError(path, "only text is read while it is gzipped; unpack the file first")
    return found.name, path


def _checked_rate(fs: float | None) -> float | None:
    from .._checks import sampling_rate

    return None if fs is None else sampling_rate(fs)


def _check_opened(reader: "Reader", fs: float | None) -> None:
    rates = {channel.fs for channel in reader.header.channels}
    if fs and not any(abs(fs - stated) <= 1e-6 * fs for stated in rates):
        raise FileError(reader.path, f"fs is {fs:g} Hz, but the file states {max(rates):g} Hz; leave fs out")
    if reader.header.seconds == 0:
        raise FileError(reader.path, "the file holds no samples")


def open_arrays(
    source: str | os.PathLike[str], *, fs: float | None = None, choice: Choice = UNSAID
) -> "Arrays":
    """Open a file whose format has a `store`, whether it holds a set of records or one recording."""
    from .sets.reader import Arrays

    rate = _checked_rate(fs)
    name, path = detect(source)
    with blaming(path), _needing(FORMATS[name].extra, path):
        arrays = Arrays(_load(FORMATS[name].store), name, path, rate, choice)
    try:
        for reader in arrays.readers:
            _check_opened(reader, rate)
    except BaseException:
        arrays.close()
        raise
    return arrays


def open_reader(
    source: str | os.PathLike[str], *, fs: float | None = None, choice: Choice = UNSAID
) -> "Reader":
    """Open a recording of any format, with no channel marked as ECG. `fs` is for files that state no rate."""
    rate = _checked_rate(fs)
    name, path = detect(source)
    if not FORMATS[name].reader:
        return open_arrays(path, fs=fs, choice=choice).only_recording()
    with blaming(path), _needing(FORMATS[name].extra, path):
        kind = _load(FORMATS[name].reader)
        reader: Reader = kind.__new__(kind)  # apart from __init__, so that what that opened can be closed
        try:
            kind.__init__(reader, path, rate)
            _check_opened(reader, rate)
        except BaseException:
            reader.close()
            raise
    if choice != UNSAID:
        reader.notes.append("the array and the axis are chosen only in .npz, HDF5 and 3-D .npy; ignored them")
    return reader


def open_ecg(
    source: str | os.PathLike[str],
    *,
    fs: float | None = None,
    units: str | float | None = None,
    leads: "Leads | None" = None,
    choice: Choice = UNSAID,
) -> "Reader":
    """Open a recording and mark its ECG leads: see `Header.leads` and `Channel.per_mv`."""
    reader = open_reader(source, fs=fs, choice=choice)
    try:
        reader.mark_leads(leads, units)
    except BaseException:
        reader.close()
        raise
    return reader


def output_format(destination: str | os.PathLike[str]) -> str:
    """The format that the ending of an output's name picks."""
    ending = (destination if isinstance(destination, Path) else Path(destination)).suffix.lower()
    for name, known in ENDINGS.items():
        if ending == known:
            return name
    if ending in REWRITTEN:
        raise FileError(
            destination,
            f"{ending} is written only from an input of that format; use {', '.join(ENDINGS.values())}",
        )
    raise FileError(destination, f"the ending must pick a format: one of {', '.join(ENDINGS.values())}")


def open_writer(
    destination: str | os.PathLike[str],
    header: "Header",
    *,
    overwrite: bool = False,
    inputs: Iterable[Path] = (),
) -> "Writer":
    """Start an output in the format that its ending picks. Its names are checked at once."""
    chosen = FORMATS[output_format(destination)]
    path = destination if isinstance(destination, Path) else Path(destination)
    staging = Staging(overwrite=overwrite, inputs=inputs)
    try:
        with blaming(destination), _needing(chosen.extra, destination):
            staging.check(path)
            writer: Writer = _load(chosen.writer)(path, header, staging)
    except BaseException:
        staging.discard()
        raise
    return writer
