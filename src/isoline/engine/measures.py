"""Each beat's QRS bounds and ST level, for whole arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._labels import Label
from .._types import Doubles, Indices
from . import arrays, frames
from .measurer import Findings, Measurer
from .pieces import Piece, no_output
from .scratch import borrowed_workspaces

if TYPE_CHECKING:
    from pandas import DataFrame

TABLE_VERSION = 1
COLUMNS = (
    "beat", "time_s", "r_sample", "onset_sample", "j_sample", "channel", "lead", "st", "uncertainty", "unit",
    "format_version",
)  # fmt: skip
_UNKNOWN_UNIT = "as input"


@dataclass(frozen=True, eq=False)
class Measures:
    """The beats of one recording, as `measure` finds them.

    Attributes
    ----------
    beats : ndarray of int64
        The index of each beat's R peak.
    onset, j : ndarray of int64
        The indices at which its QRS complex starts and ends, over all leads.
    st : ndarray of float64
        Beats x leads, or 1-D for 1-D input, in the input's unit: the cleaned signal 60 ms after `j`, averaged
        over 20 ms. NaN where that part of the lead is missing or dead, or lies in the next QRS complex.
    uncertainty : ndarray of float64
        In the same shape and unit, a bound that the baseline's error there stays under 19 times in 20.
        It is infinite where `st` is NaN, where there is no isoelectric line to go by, and for a complex that
        is paced, longer than 130 ms, or has no clear ends.

    Examples
    --------
    >>> import isoline
    >>> measures = isoline.measure(isoline.simulate(60, 360, heart_rate=60).signal, 360)
    >>> measures
    <Measures of 60 beats in 1 lead at 360 Hz: 100% of ST levels have a bound>
    >>> measures.st[measures.uncertainty < 0.05].ndim  # the levels that are certain to 50 uV
    1
    """

    beats: Indices
    onset: Indices
    j: Indices
    st: Doubles
    uncertainty: Doubles
    _fs: float = field(repr=False)
    _leads: dict[int, Label] = field(repr=False)  # by their positions in the input

    def __repr__(self) -> str:
        beats, leads = len(self.beats), len(self._leads)
        size = f"{beats} beat{'s' * (beats != 1)} in {leads} lead{'s' * (leads != 1)} at {self._fs:g} Hz"
        if not self.st.size:
            return f"<Measures of {size}>"
        share = 100 * np.count_nonzero(np.isfinite(self.uncertainty)) // self.st.size
        return f"<Measures of {size}: {share}% of ST levels have a bound>"

    def to_frame(self) -> "DataFrame":
        """A table with a row for each beat and lead, and the columns that ``isoline measure`` writes.

        Leads are named as the columns of a DataFrame were, and otherwise by their numbers from 0. `unit` is
        ``"as input"`` unless such a name states one, as ``"II [uV]"`` does.

        Examples
        --------
        >>> import isoline
        >>> table = isoline.measure(isoline.simulate(10, 360, heart_rate=60).signal, 360).to_frame()
        >>> table[["beat", "time_s", "lead"]].head(2).round(1)
           beat  time_s lead
        0     0     0.5    0
        1     1     1.5    0
        """
        import pandas

        count, labels = len(self.beats), self._leads.values()
        of_beats = np.arange(count), self.beats / self._fs, self.beats, self.onset, self.j

        def of_leads(values: list[Any], dtype: type) -> Any:
            return np.tile(np.array(values, dtype), count)

        columns = (
            *(np.repeat(values, len(labels)) for values in of_beats),
            of_leads(list(self._leads), np.int64),
            of_leads([label.name for label in labels], object),
            self.st.ravel(),
            self.uncertainty.ravel(),
            of_leads([label.unit or _UNKNOWN_UNIT for label in labels], object),
            np.full(self.st.size, TABLE_VERSION),
        )
        return pandas.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def of_recordings(
    found: Sequence[Findings], fs: float, leads: dict[int, Label], ndim: int
) -> Measures | list[Measures]:
    """What `measure` returns for an input of `ndim` dimensions."""
    shown = np.s_[:, 0] if ndim == 1 else np.s_[:]
    measures = [
        Measures(own.beats, own.onset, own.j, own.st[shown], own.uncertainty[shown], fs, leads)
        for own in found
    ]
    return measures if ndim == 3 else measures[0]


@overload
def measure(
    x: ArrayLike, fs: float, *, axis: None = None, beats: ArrayLike | None = None, threads: int | None = None
) -> Measures: ...
@overload
def measure(
    x: ArrayLike,
    fs: float,
    *,
    axis: int,
    beats: ArrayLike | Sequence[ArrayLike] | None = None,
    threads: int | None = None,
) -> Measures | list[Measures]: ...
def measure(
    x: ArrayLike,
    fs: float,
    *,
    axis: int | None = None,
    beats: ArrayLike | Sequence[ArrayLike] | None = None,
    threads: int | None = None,
) -> Measures | list[Measures]:
    """Find each beat's QRS onset and J point, its ST level in each lead, and how far to trust that level.

    Pass the recording as it was made: the levels are those of what `clean` would return, and the bound on
    their error can only be told from the wander. This measures, and diagnoses nothing.

    Parameters
    ----------
    x : array_like, Series or DataFrame
        As for `clean`, in any unit. A DataFrame's columns that are not leads are left out.
    fs, axis, beats, threads
        As for `clean`.

    Returns
    -------
    Measures
        In 3-D, a list with one for each recording.

    Examples
    --------
    >>> import isoline, numpy as np
    >>> ecg = isoline.simulate(60, 500, heart_rate=60)
    >>> x = ecg.signal.copy()
    >>> for beat in ecg.beats:
    ...     x[beat + 15 : beat + 150] -= 0.2  # a depressed ST segment, under 0.3 mV of wander
    >>> print(f"{np.median(isoline.measure(x, ecg.fs).st):.1f} mV")
    -0.2 mV
    """
    measurer = Measurer(fs, threads=threads)
    columns = frames.lead_columns(x, axis)
    values = arrays.samples_of("x", frames.with_columns(x, columns))
    axis = arrays.time_axis(values.shape, axis)
    sources = arrays.as_recordings(values, axis)
    count, leads, n = sources.shape
    marks = [None] * count if beats is None else arrays.beats_of_each(beats, count, n, values.ndim == 3)
    arrays.check_shared_beats(sources)
    arrays.check_pace(marks, measurer.fs)

    if values.size:
        out = no_output(n)
        with borrowed_workspaces() as measurer.workspaces:
            found = measurer.measure([Piece(source, 0, 0, out, own) for source, own in zip(sources, marks)])
    else:
        found = [Findings.none(leads) for _ in range(count)]
    return of_recordings(found, measurer.fs, frames.lead_labels(x, axis, columns, leads), values.ndim)
