"""Writing an array as a recording."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import sampling_rate, units_per_mv
from .._errors import warn
from ..engine.arrays import samples_of
from ..engine.frames import only_leads
from ..engine.threads import thread_count
from ..formats.common.errors import one_line
from ..formats.common.header import MOST_CHANNELS, ArrayForm, Channel, Header
from ..formats.registry import open_writer
from .wording import for_python, in_python

_CHUNK_VALUES = 1 << 18
_UNITS = {1.0: "mV", 1e3: "uV", 1e-3: "V"}


def _given_names(signal: Any, leads: str | Iterable[str] | None) -> list[str] | None:
    """`leads`, or else the labels of a pandas table or series if they are text."""
    if leads is None:
        labels = list(getattr(signal, "columns", [getattr(signal, "name", None)]))
        return labels if all(isinstance(label, str) for label in labels) else None
    names = list(leads) if isinstance(leads, Iterable) and not isinstance(leads, str) else [leads]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise TypeError(f"leads must be the leads' names, such as ['II', 'V5'], not {leads!r}")
    return [str(name) for name in names]


def _time_axis(shape: tuple[int, ...], names: list[str] | None) -> int:
    """The axis that the names do not count, or else the longer one."""
    if len(shape) not in (1, 2) or not min(shape):
        raise ValueError(f"signal must hold one recording, as samples or samples x leads, not shape {shape}")
    table = (*shape, 1)[:2]
    if names is not None and len(names) not in table[2 - len(shape) :]:
        raise ValueError(
            f"leads has {len(names)} names, but signal has shape {shape}; give one for each lead"
        )
    axis = table.index(max(table)) if names is None else int(len(names) != table[1])
    if table[1 - axis] > MOST_CHANNELS:
        raise ValueError(f"a file holds at most {MOST_CHANNELS} leads, but signal has shape {shape}")
    return axis


def _rows(samples: NDArray[Any]) -> NDArray[np.float64]:
    """A copy with NaN for every sample that is masked or infinite."""
    rows = np.array(samples, np.float64, order="C")
    rows[np.isinf(rows) | np.ma.getmask(samples)] = np.nan
    return rows


def write(
    path: str | os.PathLike[str],
    signal: ArrayLike,
    fs: float,
    *,
    leads: str | Sequence[str] | None = None,
    units: str | float = "mV",
    overwrite: bool = False,
) -> None:
    """Write the ECG leads in an array to a file, which appears whole or not at all.

    Parameters
    ----------
    path : str or path
        The file. Its ending picks the format: ``.hea`` (WFDB), ``.edf``, ``.bdf``, ``.csv`` or ``.npy``.
    signal : array_like
        One lead, samples x leads, or leads x samples; time is the longer axis unless `leads` shows otherwise.
        Samples that are NaN, infinite or masked are written as missing. Of a pandas table, only the columns
        that `clean` takes for leads are written.
    fs : float
        The sampling rate in Hz.
    leads : sequence of str, optional
        The name of each lead. By default a pandas table's column names, or else ``ECG 1``, ``ECG 2``, ...
    units : {"mV", "uV", "V"} or float
        The unit of `signal`, or its counts per mV.
    overwrite : bool
        Replace existing files.

    Raises
    ------
    FileError
        If the file cannot be written, or its format cannot hold the signal to 1 µV.

    Warns
    -----
    IsolineWarning
        If the format cannot hold something, such as a long name, or a table has columns that are no leads.

    Examples
    --------
    >>> import isoline
    >>> cleaned = isoline.clean(isoline.simulate(60, 250).signal, 250)
    >>> isoline.write("clean.edf", cleaned, 250, leads=["II"])
    >>> isoline.read("clean.edf")
    <Recording: 60 s of II at 250 Hz>
    """
    if (kept := only_leads(signal)) is not signal:
        others = ", ".join(str(name) for name in getattr(signal, "columns", ()) if name not in kept.columns)
        warn(one_line(f"{path}: only leads are written; left out: {others}"))
        signal = kept
    samples, rate, per_mv = samples_of("signal", signal), sampling_rate(fs), units_per_mv(units)
    names = _given_names(signal, leads)
    axis = _time_axis(samples.shape, names)
    by_lead = samples[None] if samples.ndim == 1 else samples if axis else samples.T
    count, length = by_lead.shape
    step = None if samples.dtype.kind == "f" else 1.0
    channels = tuple(
        Channel(name, rate, _UNITS.get(per_mv, "adu"), length, step, per_mv=per_mv)
        for name in names or [f"ECG {k + 1}" for k in range(count)]
    )
    header = Header(channels, form=ArrayForm(samples.ndim, axis, samples.dtype == np.float32))
    size = _CHUNK_VALUES // count
    with for_python(), open_writer(path, header, overwrite=overwrite) as writer:
        writer.threads = thread_count(None)
        for first in range(0, length, size):
            writer.write(_rows(by_lead[:, first : first + size]))
        writer.commit()
    for note in writer.notes:
        warn(one_line(f"{writer.path}: {in_python(note)}"))
