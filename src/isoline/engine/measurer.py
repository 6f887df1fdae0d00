"""The beats of a recording measured block by block: the code under `measure`, its table and the report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._types import Doubles, Indices
from .._workspace import Workspace
from ..beats import bounds
from ..methods import DEFAULT, resolve
from ..methods.base import Method, Windows, plan, traits
from . import blocks, cutting
from .cleaner import Cleaner, complete, room_for_results
from .detection import between
from .driver import Gauge
from .pieces import Piece

ST_SECONDS = 0.06  # from the J point to where the level is read
ST_HALF_SECONDS = 0.01  # the level is the mean of the samples within this time of that point
# After a wide QRS complex the ST segment follows the conduction. The usual limit is 0.12 s, but a width that
# is found over all leads scatters by about 0.02 s, and at that limit one normal beat in 14 would be wide.
WIDE_SECONDS = 0.13

_BEAT_SECONDS = 1.0  # from a beat's mark, to beyond any mark whose complex can begin within its ST window


class Findings(NamedTuple):
    """Consecutive beats. Indices count from the start of the recording."""

    beats: Indices
    onset: Indices
    j: Indices
    st: Doubles  # beats x leads; NaN where there is no level
    uncertainty: Doubles  # beats x leads; infinite where there is no bound, or no level

    @classmethod
    def none(cls, leads: int) -> "Findings":
        return cls(*np.empty((3, 0), np.int64), *np.empty((2, 0, leads)))

    @classmethod
    def joined(cls, parts: Sequence["Findings"]) -> "Findings":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(*parts)))

    def divided(self, per_mv: float) -> "Findings":
        """The same in mV, if 1 mV was `per_mv`."""
        return self._replace(st=self.st / per_mv, uncertainty=self.uncertainty / per_mv)


class _Complexes(NamedTuple):
    """The QRS complexes of a piece's own beats, as indices into its source."""

    beats: Indices
    onset: Indices
    j: Indices
    window: Indices  # the first sample of the ST window
    clear: NDArray[np.bool_]  # the window ends before the next complex begins
    usual: NDArray[np.bool_]  # sure of its bounds, and neither paced nor wide


def has_bound(method: Method) -> bool:
    """Whether a method can say how wrong its baseline may be, as measuring needs."""
    return plan(method, 250.0, 1.0).assess is not None  # any rate would tell


def check_bound(method: Method) -> None:
    if not has_bound(method):
        raise ValueError(
            f"measuring needs the default method, {DEFAULT}, since {traits(method).name} cannot say how "
            "wrong its baseline may be"
        )


def is_wide(onset: Indices, j: Indices, fs: float) -> NDArray[np.bool_]:
    return j - onset > WIDE_SECONDS * fs


class Measurer(Cleaner):
    """A cleaner that also measures. A piece needs this `halo`, which is a little longer than a cleaner's."""

    def __init__(self, fs: Any, method: Any = DEFAULT, units: Any = "mV", threads: Any = 1) -> None:
        check_bound(resolve(method))
        super().__init__(fs, method, units, threads)
        half = int(ST_HALF_SECONDS * self.fs)
        beat = round(_BEAT_SECONDS * self.fs)
        self._gauge = Gauge(
            design=bounds.design(self.fs),
            reach=bounds.reach(self.fs) + beat,
            to_window=round(ST_SECONDS * self.fs) - half,
            window_length=2 * half + 1,
            wide=WIDE_SECONDS * self.fs,
        )
        reach = max(self._plan.reach + beat, self._gauge.reach)
        self.halo += reach - self._plan.reach
        self._plan = self._plan._replace(reach=reach)

    def measure(self, pieces: Sequence[Piece]) -> list[Findings]:
        """For each piece, the beats whose R peaks lie among its own samples.

        The same pass fills each `out` as `run` does, unless that is `no_output`.
        """
        found = list(map(Findings._make, self._in_blocks(self._measure_block, pieces, self._gauge)))
        each = len(found) // len(pieces)
        return [Findings.joined(found[k : k + each]) for k in range(0, len(found), each)]

    def _measure_block(self, piece: Piece, work: Workspace) -> Findings:
        piece = piece.trimmed(self.halo)
        leads, n = piece.source.shape
        together = cutting.leads_at_once(n)
        block, recorded = None, piece.source
        if self._detector and piece.beats is None and leads <= together:  # one load serves every step
            block, beats = self._detector.in_block(self._load(piece, work), piece.start, work)
            if block.missing is None:
                recorded = block.signal
        else:
            beats = self._beats_within_reach(piece, work)
        complexes = self._complexes(recorded, beats, piece, work)
        st, uncertainty = np.empty((2, len(complexes.beats), leads))
        st[:], uncertainty[:] = np.nan, np.inf
        for lead in range(0, leads, together):
            some = slice(lead, lead + together)
            part = piece._replace(source=piece.source[some], out=piece.out[some])
            own = block or self._searched(blocks.load(part.source, work), work)
            self._read(own, beats, complexes, part, st[:, some], uncertainty[:, some], work)
        uncertainty[~complexes.usual] = np.inf
        marks = (indices + piece.start for indices in complexes[:3])
        return Findings._make((*marks, st, uncertainty))

    def _complexes(self, recorded: NDArray[Any], beats: Indices, piece: Piece, work: Workspace) -> _Complexes:
        """Place the complexes of a piece, from all of its leads with no gap bridged."""
        lo = max(0, piece.first - self._gauge.reach)
        signal = recorded[:, lo : piece.stop + self._gauge.reach]
        if not blocks.is_plain(signal, blocks.working_type(signal.dtype)):
            signal = blocks.scratch_copy(signal, work, "as recorded")
        near = between(beats, lo, lo + signal.shape[1])
        found = bounds.find(signal, near - lo, self.fs, work)
        onset, j = found.onset + lo, found.j + lo
        window = j + self._gauge.to_window
        clear = np.ones(len(near), bool)
        np.less_equal(window[:-1] + self._gauge.window_length, onset[1:], out=clear[:-1])
        usual = found.sure & ~(found.paced | is_wide(onset, j, self.fs))
        own = slice(near.searchsorted(piece.first), near.searchsorted(piece.stop))
        return _Complexes(near[own], onset[own], j[own], window[own], clear[own], usual[own])

    def _read(
        self,
        block: blocks.Block,
        beats: Indices,
        complexes: _Complexes,
        piece: Piece,
        st: Doubles,
        uncertainty: Doubles,
        work: Workspace,
    ) -> None:
        """Enter the levels of a block's leads in beats x leads, and fill the piece's `out`.

        A beat has a level only where one run holds it, from its onset to the end of its window.
        """
        assess, length, extent = self._plan.assess, self._gauge.window_length, None
        assert assess
        rows = room_for_results(block, piece, work) if len(piece.out) else None
        for lead, lo, hi, stretch, offset in self._stretches(block, beats, piece, work):
            first, n = stretch.start - piece.start, len(stretch.signal)
            if extent != (first, n):  # most often every lead has the same
                extent = first, n
                fits = complexes.clear & (complexes.onset >= first) & (complexes.window <= first + n - length)
                held = fits.nonzero()[0]
                held_windows = Windows(complexes.window[held] - first, length)
            chosen, windows = held, held_windows
            if stretch.bridged is not None:
                whole = ~stretch.bridged[windows.starts[:, None] + np.arange(length)].any(axis=1)
                chosen, windows = held[whole], Windows(windows.starts[whole], length)
            if len(chosen) or rows is not None:
                readings = assess(stretch, windows, offset, None if rows is None else rows[lead, lo:hi])
                st[:, lead][chosen], uncertainty[:, lead][chosen] = readings
        if rows is not None:
            complete(rows, block, piece, subtracted=True)
