"""Reading the ECG leads of a file into memory."""

import math
import os
from dataclasses import dataclass

import numpy as np

from .._checks import positive
from .._errors import warn
from .._types import Doubles
from ..engine.threads import thread_count
from ..formats.common.errors import FileError, one_line
from ..formats.common.leads import Leads
from ..formats.common.reader import Reader
from ..formats.registry import open_reader
from ..formats.sets.choosing import Choice
from .wording import for_python, in_python, named_leads

_CHUNK_VALUES = 1 << 18
_MOST_SAMPLES = 1 << 53  # stands for the end of any recording


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """The ECG leads of a file.

    Attributes
    ----------
    signal : ndarray
        Samples x leads, float64, in mV, with NaN where samples are missing.
    fs : float
        The sampling rate in Hz.
    leads : list of str
        The name of each column of `signal`.

    Examples
    --------
    >>> import isoline
    >>> isoline.write("ecg.hea", isoline.simulate(60, 250).signal, 250, leads=["II"])
    >>> recording = isoline.read("ecg.hea")
    >>> isoline.clean(recording.signal, recording.fs).shape
    (15000, 1)
    """

    signal: Doubles
    fs: float
    leads: list[str]

    def __repr__(self) -> str:
        return f"<Recording: {len(self.signal) / self.fs:g} s of {named_leads(self.leads)} at {self.fs:g} Hz>"


def checked_span(start: float | None, stop: float | None) -> tuple[float, float]:
    """The checked times of a part, in seconds."""
    begin = 0.0 if start is None or start == 0 else positive("start (seconds), unless it is 0,", start)
    end = math.inf if stop is None or stop == math.inf else positive("stop (seconds)", stop)
    if end <= begin:
        raise ValueError(f"stop must be later than start, but they are {end:g} s and {begin:g} s")
    return begin, end


def _read_part(reader: Reader, indices: list[int], begin: float, end: float) -> Doubles:
    """Channels x samples between two times, each taken to the nearest sample."""
    channel = reader.header.channels[indices[0]]
    first, stop = (round(min(seconds * channel.fs, _MOST_SAMPLES)) for seconds in (begin, end))
    if first == stop < _MOST_SAMPLES:
        raise ValueError(
            f"start and stop are less than a sample apart at {channel.fs:g} Hz; give them in seconds"
        )
    if channel.length is not None:
        block = reader.read(indices, first, stop)
    else:
        chunks, at = [reader.read(indices, first, first)], first
        while (chunk := reader.read(indices, at, min(stop, at + _CHUNK_VALUES // len(indices)))).size:
            chunks.append(chunk)
            at += chunk.shape[1]
        block = np.concatenate(chunks, axis=1)
    if first and not block.size:
        when = "" if channel.length is None else f" at {channel.length / channel.fs:g} s"
        raise FileError(reader.path, f"start is {begin:g} s, but the recording ends before that{when}")
    return np.asarray(block, np.float64)


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    units: str | float | None = None,
    leads: Leads | None = None,
    start: float | None = None,
    stop: float | None = None,
    array: str | None = None,
    axis: int | None = None,
) -> Recording:
    """Read the ECG leads of a file, such as WFDB, EDF, ISHNE, DICOM, delimited text, ``.npy`` or ``.mat``.

    Parameters
    ----------
    path : str or path
        The file. A WFDB record may be named with or without ``.hea`` or ``.dat``.
    fs : float, optional
        The sampling rate in Hz, for a file that does not state it.
    units : {"mV", "uV", "V"} or float, optional
        The unit of the stored values, or their counts per mV, in place of what the file states.
    leads : str, int or a sequence of them, optional
        The channels to read, by name or by number from 0. By default, those whose label and unit say ECG.
    start, stop : float, optional
        Read only from `start` up to `stop`, in seconds from the first sample. A `stop` past the end reads to
        the end. Only that part of the file is read, except that text is read from its beginning.
    array : str, optional
        The name of the ECG's array in a ``.npz`` or HDF5 file, if it could be one of several.
    axis : int, optional
        The axis of time in such an array, if its shape does not tell.

    Returns
    -------
    Recording

    Raises
    ------
    FileError
        If the file cannot be read, or ends before `start`. The message names the file and the cause.

    Warns
    -----
    IsolineWarning
        If something had to be assumed, or the file is cut off.

    Examples
    --------
    >>> import isoline
    >>> isoline.write("ecg.edf", isoline.simulate(60, 250).signal, 250, leads=["II"])
    >>> isoline.read("ecg.edf")
    <Recording: 60 s of II at 250 Hz>
    >>> isoline.read("ecg.edf", start=10, stop=12).signal.shape
    (500, 1)
    """
    begin, end = checked_span(start, stop)
    with for_python(), open_reader(path, fs=fs, choice=Choice.checked(array, axis)) as reader:
        reader.threads = thread_count(None)
        chosen = reader.mark_leads(leads, units)
        header = reader.header
        groups = header.by_rate(chosen)
        chosen = max(groups, key=lambda group: header.channels[group[0]].fs)
        channels = [header.channels[i] for i in chosen]
        if len(groups) > 1:
            others = [header.channels[i] for group in groups if group != chosen for i in group]
            listed = ", ".join(f"{channel.name} ({channel.fs:g} Hz)" for channel in others)
            if leads is not None:
                raise FileError(reader.path, f"the leads differ in rate; read these separately: {listed}")
            reader.notes.append(
                f"leads at lower rates are left out; name them with leads to read them: {listed}"
            )
        block = _read_part(reader, chosen, begin, end)
    for row, channel in zip(block, channels):
        if channel.per_mv != 1:
            row /= channel.per_mv
    for note in reader.notes:
        warn(one_line(f"{reader.path}: {in_python(note)}"))
    return Recording(block.T, channels[0].fs, [channel.name for channel in channels])
