"""A file cleaned, measured or both, block by block.

Each thread reads a block, cleans it and, when its turn comes, writes it. So the three stages overlap, a block
stays in one core's cache, and there are no more threads than cores.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from enum import Flag, auto
from itertools import count
from typing import NamedTuple

import numpy as np

from ..._errors import collecting
from ..._types import Doubles
from ..._workspace import Workspace
from ...engine.cleaner import Cleaner, Piece
from ...engine.measurer import Findings, Measurer
from ...engine.scratch import borrowed_workspaces, first_workspaces
from ...engine.threads import run_all
from ...formats.common.reader import Reader
from ...methods.base import Method

Progress = Callable[[float, float | None], None]  # what is done, and the total if that is known

_BLOCK_BYTES = 3 << 20  # of samples read at once, unless the method's halo calls for more
_CARRIED_BYTES = 16 << 20  # of the channels in a block that are not ECG
_HELD_BYTES = 64 << 20  # of all the blocks in flight, though two are allowed
_LARGE_BYTES = 128 << 20  # a block larger than this is worked on alone


class Wanted(Flag):
    """What a pass over a file is to yield."""

    SIGNAL = auto()  # the cleaned leads, and the other channels as they are
    MEASURES = auto()


class Part(NamedTuple):
    """Channels of one rate within a block, as channels x samples."""

    channels: list[int]  # the ECG leads first
    recorded: Doubles
    cleaned: Doubles  # the ECG leads alone; no rows unless the signal is wanted
    findings: Findings | None = None  # in mV; None unless measures are wanted, and there are leads


class _Window(NamedTuple):
    """The samples of a block with their halos."""

    samples: Doubles
    start: int  # index in the recording of the first of them
    first: int  # index in `samples` of the block's own first
    length: int  # of the block without its halos


class _Group:
    """Channels that are read together, and whose leads share their beats."""

    def __init__(self, reader: Reader, indices: list[int], method: Method, wanted: Wanted) -> None:
        described = reader.header.channels
        leads = [i for i in indices if described[i].per_mv]
        self.channels = leads + [i for i in indices if not described[i].per_mv]
        self.leads = len(leads)
        self.fs = described[indices[0]].fs
        self._length = described[indices[0]].length
        self._reader = reader
        self._method = method
        self._wanted = wanted
        scales = [described[i].per_mv or 1.0 for i in leads]
        # A cleaner has one unit, so leads in several are all taken to mV and back.
        self._per_mv = np.array(scales)[:, None] if len(set(scales)) > 1 else None
        self._units = scales[0] if len(set(scales)) == 1 else 1.0
        self._own = threading.local()
        self._last = _Window(np.empty((len(indices), 0)), 0, 0, 0)
        self.halo = self._cleaner().halo if leads else 0

    def _cleaner(self) -> Cleaner:
        if not hasattr(self._own, "cleaner"):
            kind = Measurer if Wanted.MEASURES in self._wanted else Cleaner
            self._own.cleaner = kind(self.fs, self._method, self._units)
        cleaner: Cleaner = self._own.cleaner
        return cleaner

    def shortest_block(self) -> int:
        """The samples that make the halos of a block worth their cost."""
        return self._cleaner().layout(self.leads, 1)[0] if self.leads else 1

    def bytes_held(self, seconds: float) -> float:
        """The memory of a block and its result."""
        return 8 * (len(self.channels) * (seconds * self.fs + 2 * self.halo) + self.leads * seconds * self.fs)

    def read(self, begin: float, end: float, work: Workspace) -> _Window:
        """The block between two times in seconds. If the reader only goes forwards, so must the calls."""
        first, stop = round(begin * self.fs), round(end * self.fs)
        start = max(0, first - self.halo)
        last = self._last
        held = last.samples[:, :0] if self._reader.seekable else last.samples[:, start - last.start :]
        samples = self._fill(held, start, stop + self.halo, work)
        length = max(0, min(stop, start + samples.shape[1]) - first)
        self._last = window = _Window(samples, start, first - start, length)
        return window

    def ends_in(self, window: _Window) -> bool:
        """Whether it is known that no sample follows this block."""
        return self._length is not None and window.start + window.first + window.length >= self._length

    def _fill(self, held: Doubles, start: int, stop: int, work: Workspace) -> Doubles:
        """Samples `start` to `stop`, of which the first are `held`, in no more room than the file needs.

        Until the end of a file of unknown length is met, the room is at most twice what it is known to hold.
        """
        rows = len(self.channels)
        while True:
            end = self._length
            if end is None:
                end = max(2 * (start + held.shape[1]), _BLOCK_BYTES // (8 * rows), 1)
            width = max(0, min(stop, end) - start)
            room = work.take(f"recorded {self.channels[0]}", rows * width).reshape(rows, width)
            count = held.shape[1]
            room[:, :count] = held
            count += self._reader.read(
                self.channels, start + count, start + width, out=room[:, count:]
            ).shape[1]
            held = room[:, :count]
            if self._length is None and count < width:
                self._length = start + count
            if self._length is not None or start + count == stop:
                return held

    def clean(self, window: _Window, work: Workspace) -> Part:
        samples, start, first, length = window
        rows = self.leads if Wanted.SIGNAL in self._wanted else 0
        cleaned = work.take(f"cleaned {self.channels[0]}", rows * length).reshape(rows, length)
        findings = Findings.none(self.leads) if self.leads and Wanted.MEASURES in self._wanted else None
        if self.leads and length:
            leads, cleaner = samples[: self.leads], self._cleaner()
            cleaner.workspaces = [work]
            piece = Piece(leads if self._per_mv is None else leads / self._per_mv, start, first, cleaned)
            if isinstance(cleaner, Measurer):
                findings = cleaner.measure([piece])[0].divided(self._units)
            else:
                cleaner.run([piece])
            if rows and self._per_mv is not None:
                cleaned *= self._per_mv
        return Part(self.channels, samples[:, first : first + length], cleaned, findings)


def plain_chunks(
    reader: Reader, indices: list[int] | None, progress: Progress | None
) -> Iterator[tuple[list[int], Doubles]]:
    """The given channels (default: all) as they are, one rate after another: indices, and their samples."""
    header = reader.header
    groups = header.by_rate(indices)
    for k, group in enumerate(groups):
        room = np.empty((len(group), _BLOCK_BYTES // (8 * len(group))))
        done = 0
        while (chunk := reader.read(group, done, done + room.shape[1], out=room)).size:
            yield group, room[:, : chunk.shape[1]]
            done += chunk.shape[1]
            if progress:
                seconds = k * (header.seconds or 0) + done / header.channels[group[0]].fs
                progress(seconds / len(groups), header.seconds)


def _block_seconds(groups: list[_Group]) -> float:
    """A duration long enough to be worth its halos, unless the carried channels would then take too much."""
    main = max(groups, key=lambda group: group.leads * group.fs)
    seconds = main.shortest_block() / main.fs
    bytes_a_second = 8 * sum(len(group.channels) * group.fs for group in groups)
    seconds *= max(1, int(_BLOCK_BYTES / (bytes_a_second * seconds)))
    carried = 8 * sum((len(group.channels) - group.leads) * group.fs for group in groups)
    return max(min(seconds, _CARRIED_BYTES / carried), 2 / main.fs) if carried else seconds


def _groups(reader: Reader, method: Method, wanted: Wanted) -> list[_Group]:
    header = reader.header
    if Wanted.SIGNAL not in wanted:
        together = header.by_rate(header.leads)
    elif reader.seekable:  # apart from the leads, carried channels need no halo
        carried = [i for i, channel in enumerate(header.channels) if not channel.per_mv]
        together = header.by_rate(header.leads) + header.by_rate(carried)
    else:
        together = header.by_rate()
    return [_Group(reader, indices, method, wanted) for indices in together]


def clean_blocks(
    reader: Reader,
    method: Method,
    threads: int,
    notes: list[str],
    take: Callable[[list[Part]], None],
    wanted: Wanted = Wanted.SIGNAL,
) -> None:
    """Clean a file, and call `take` with the parts of each block: in order, from one thread at a time.

    The parts are valid during that call. What the engine finds doubtful is added to `notes`.
    """
    reader.threads = threads
    groups = _groups(reader, method, wanted)
    seconds = _block_seconds(groups)
    held = sum(group.bytes_held(seconds) for group in groups)
    blocks = math.ceil(total / seconds) if (total := reader.header.seconds) else threads
    workers = min(threads, blocks, max(int(_HELD_BYTES / held), 2 if held <= _LARGE_BYTES else 1))
    numbers = count()
    reading = nullcontext() if reader.seekable else threading.Lock()
    changed = threading.Condition()
    due: int | None = 0  # the block to be taken next; None after the last, an error or an interrupt

    def wait_for_turn(k: int) -> bool:
        with changed:
            changed.wait_for(lambda: due in (k, None))
            return due is not None

    def pass_turn(k: int | None) -> None:
        nonlocal due
        with changed:
            due = None if due is None else k
            changed.notify_all()

    def work_through(_: int, work: Workspace) -> None:
        try:
            while True:
                with reading:
                    k = next(numbers)
                    windows = [group.read(k * seconds, (k + 1) * seconds, work) for group in groups]
                with collecting(notes):
                    parts = [group.clean(window, work) for group, window in zip(groups, windows)]
                if not (wait_for_turn(k) and any(window.length for window in windows)):
                    return
                take(parts)
                pass_turn(k + 1)
                if all(group.ends_in(window) for group, window in zip(groups, windows)):
                    return
        finally:
            pass_turn(None)

    with borrowed_workspaces() as workspaces:
        run_all(work_through, range(workers), first_workspaces(workspaces, workers))
