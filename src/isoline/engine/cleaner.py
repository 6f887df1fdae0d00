"""One method applied block by block: the code under whole arrays, streams and files alike."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _kernels
from .._checks import sampling_rate, units_per_mv
from .._types import Floats, Indices
from .._workspace import Workspace
from ..methods import resolve
from ..methods.base import GapFound, Machine, Stretch, plan, traits
from . import blocks, cutting
from .amplitude import check_amplitude
from .detection import Detector, between
from .driver import Gauge, Route, drive
from .pieces import Piece, cut_up
from .scratch import first_workspaces
from .threads import map_all, thread_count

_NO_BEATS = np.empty(0, np.int64)


class Cleaner:
    """A method at one sampling rate and unit. It keeps scratch memory, so one caller uses it at a time."""

    def __init__(
        self, fs: Any, method: Any, units: Any = "mV", threads: Any = 1, subtract: bool = True
    ) -> None:
        """With `subtract` the output is the cleaned signal, and without it the baseline."""
        self.fs = sampling_rate(fs)
        self.method = resolve(method)
        self.traits = traits(self.method)
        self.threads = thread_count(threads)
        self._per_mv = units_per_mv(units)
        self._subtract = subtract
        self._plan = plan(self.method, self.fs, self._per_mv)
        self._bridging = blocks.Bridging.at(self.fs)
        self.machine = self._plan.machine
        self._detector = Detector(self.fs) if self.traits.needs_beats and not self.machine else None
        self.halo = self._plan.reach + (self._detector.halo if self._detector else self._bridging.reach)
        self._amplitude_checked = not self.traits.has_mv_thresholds
        self.workspaces: list[Workspace] = []

    def layout(self, leads: int, n: int) -> tuple[int, int]:
        """The length of a block and the number of threads, for `n` samples of each lead."""
        return cutting.layout(leads, n, self.halo, self.threads, self.fs if self._detector else None)

    def run(self, pieces: Sequence[Piece]) -> None:
        """Fill each piece's `out`. The pieces are of one shape, and not empty.

        `out` may be the samples of `source` themselves only if it is no longer than one block.
        """
        self._in_blocks(self._run_block, pieces)

    def _in_blocks(
        self, action: Callable[[Piece, Workspace], Any], pieces: Sequence[Piece], gauge: Gauge | None = None
    ) -> list[Any]:
        """What the driver or else `action` makes of each block, in order. Each piece has equally many."""
        self._check_amplitude(pieces)
        leads, n = pieces[0].source.shape
        core, workers = self.layout(leads, n)
        pieces = cut_up(pieces, cutting.spans(0, pieces[0].out.shape[1], core, workers))
        if (
            self._detector
            and self._plan.model
            and leads <= cutting.leads_at_once(min(n, core + 2 * self.halo))
        ):
            route = Route(self.fs, self.halo, self._plan.reach, self._plan.model, self._subtract, gauge)
            results = drive(route, pieces, action, self._detector.doubts, self.workspaces, workers)
        else:
            results = map_all(action, pieces, first_workspaces(self.workspaces, min(workers, len(pieces))))
        if self._detector:
            self._detector.doubts.warn()
        return results

    def _check_amplitude(self, pieces: Sequence[Piece]) -> None:
        """Check the first piece that is neither flat nor missing, once in the cleaner's life."""
        if not self._amplitude_checked:
            user = f"the {self.traits.name} method"
            self._amplitude_checked = any(
                check_amplitude(piece.source, self.fs, self._per_mv, user) for piece in pieces
            )

    def _run_block(self, piece: Piece, work: Workspace) -> None:
        """Fill the `out` of a piece that is no longer than a block."""
        piece = piece.trimmed(self.halo)
        if self.machine:
            self._run_machine(self.machine, piece, work)
            return
        leads, n = piece.source.shape
        together = cutting.leads_at_once(n)
        if self._detector and piece.beats is None and leads <= together:  # one load serves both steps
            block, beats = self._detector.in_block(self._load(piece, work), piece.start, work)
            self._write(block, beats, piece, work)
            return
        beats = self._beats_within_reach(piece, work)
        if leads <= together:
            self._run_leads(piece, beats, work)
            return
        for lead in range(0, leads, together):
            some = slice(lead, lead + together)
            self._run_leads(piece._replace(source=piece.source[some], out=piece.out[some]), beats, work)

    def _load(self, piece: Piece, work: Workspace) -> blocks.Block:
        """The block for the detector. What the driver left most often has a gap, so it is mended first."""
        block = blocks.load(piece.source, work)
        return blocks.mend(block, self._bridging, work) if self._plan.model else block

    def _run_machine(self, machine: Machine, piece: Piece, work: Workspace) -> None:
        """Run a method that carries state, from the start of the piece's halo to its delay after the end."""
        x, out = piece.source[:, : piece.stop + int(machine.delay * self.fs) + 1], piece.out
        if not blocks.is_native(x, blocks.working_type(x.dtype)):
            x = blocks.scratch_copy(x, work)
        if not blocks.is_native(out, blocks.working_type(out.dtype)):
            out = work.take("rows", out.size).reshape(out.shape)
        beats = None if piece.beats is None else between(piece.beats, piece.start, piece.start + x.shape[1])
        machine.run(x.T, piece.start, piece.first, out.T, self._subtract, beats)
        if out is not piece.out:
            blocks.copy(out, piece.out)

    def _beats_within_reach(self, piece: Piece, work: Workspace) -> Indices:
        """The beats that bear on a piece's result, as indices into its source."""
        if self._detector is None:
            return _NO_BEATS
        lo = max(0, piece.first - self._plan.reach)
        hi = min(piece.source.shape[1], piece.stop + self._plan.reach)
        if piece.beats is None:
            return self._detector.in_span(piece.source, piece.start, lo, hi, work)
        return between(piece.beats, piece.start + lo, piece.start + hi) - piece.start

    def _run_leads(self, piece: Piece, beats: Indices, work: Workspace) -> None:
        """Fill the `out` of a piece whose leads fit in one block."""
        block = blocks.load(piece.source, work)
        if self._can_skip_search(block, piece.out):
            with suppress(GapFound):
                self._write(block, beats, piece, work)
                return
        self._write(self._searched(block, work), beats, piece, work)

    def _searched(self, block: blocks.Block, work: Workspace) -> blocks.Block:
        """The block with its gaps mended and, if the method needs beats, cut where it is dead."""
        block = blocks.mend(block, self._bridging, work)
        return blocks.cut_dead(block, blocks.DeadRule.at(self.fs)) if self._detector else block

    def _can_skip_search(self, block: blocks.Block, out: NDArray[Any]) -> bool:
        """Whether the method finds gaps itself, and would leave the samples whole for a second attempt."""
        if self._detector or not (self._subtract and self._plan.finds_gaps):
            return False
        return not (block.is_scratch or np.may_share_memory(block.signal, out))

    def _write(self, block: blocks.Block, beats: Indices, piece: Piece, work: Workspace) -> None:
        """Fill a piece's `out` from the block of its source."""
        rows = room_for_results(block, piece, work)
        for lead, lo, hi, stretch, offset in self._stretches(block, beats, piece, work):
            self._apply_method(stretch, offset, rows[lead, lo:hi])
        complete(rows, block, piece, self._subtract)

    def _stretches(
        self, block: blocks.Block, beats: Indices, piece: Piece, work: Workspace
    ) -> Iterator[tuple[int, int, int, Stretch, int]]:
        """For each run: its lead, its span in `out`, its stretch, and the span's offset in the stretch."""
        first, stop, reach = piece.first, piece.stop, self._plan.reach
        signal, missing, extent = block.signal, block.missing, None
        for lead, run_first, run_stop in block.runs.tolist():
            if extent != (run_first, run_stop):  # most often every lead has the same
                extent = run_first, run_stop
                kept_lo, kept_hi = max(run_first, first), min(run_stop, stop)
                lo, hi = max(run_first, first - reach), min(run_stop, stop + reach)
                own_beats = between(beats, lo, hi) - lo if len(beats) else beats
            if kept_lo < kept_hi:
                bridged = missing[lead, lo:hi] if missing is not None and missing[lead, lo:hi].any() else None
                stretch = Stretch(signal[lead, lo:hi], piece.start + lo, own_beats, bridged, work)
                yield lead, kept_lo - first, kept_hi - first, stretch, kept_lo - lo

    def _apply_method(self, stretch: Stretch, offset: int, out: Floats) -> None:
        """Fill `out` with the result for a stretch's samples from `offset` on."""
        if self._subtract and self._plan.subtract:
            self._plan.subtract(stretch, offset, out)
            return
        baseline = stretch.work.take("baseline", len(stretch.signal))
        self._plan.estimate(stretch, baseline)
        kept = slice(offset, offset + len(out))
        if self._subtract:
            _kernels.blocks.subtract(stretch.signal[kept], baseline[kept], out)
        else:
            out[:] = baseline[kept]


def room_for_results(block: blocks.Block, piece: Piece, work: Workspace) -> Floats:
    """Rows that kernels can write: `out` itself, or else the block if it is a copy, or else scratch."""
    dtype = block.signal.dtype.type
    if blocks.is_plain(piece.out, dtype):
        return piece.out
    if block.is_scratch:
        return block.signal[:, piece.first : piece.stop]
    return work.take("rows", piece.out.size, dtype).reshape(piece.out.shape)


def complete(rows: Floats, block: blocks.Block, piece: Piece, subtracted: bool) -> None:
    """Add the dead stretches and the gaps to the results of the live runs, and put them in `out`."""
    first, stop = piece.first, piece.stop
    if block.dead is not None:
        for lead, lo, hi in block.dead.tolist():
            if lo < stop and hi > first:
                rows[lead, max(0, lo - first) : hi - first] = 0 if subtracted else block.signal[lead, lo]
    if block.missing is not None:
        _kernels.gaps.restore(rows, block.missing[:, first:stop])
    if rows is not piece.out:
        blocks.copy(rows, piece.out)
