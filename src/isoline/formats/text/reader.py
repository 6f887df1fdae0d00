"""Reading delimited text in chunks."""

import datetime
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from ..._checks import HIGHEST_RATE, LOWEST_RATE
from ..._labels import names_index, names_time
from ..._types import Doubles, Floats, Indices
from ..common.errors import FileError, NoRecordingError
from ..common.header import Channel, Header, check_channel_count
from ..common.reader import Reader
from . import labchart
from .cells import Kind
from .clocks import Clock, find_clocks
from .layout import Layout, sniff
from .rate import AGREEMENT
from .screening import check_recording, refuse_results
from .table import Batch, Rows, Table
from .timeline import Tally, Timeline

_HEAD_ROWS, _HEAD_VALUES = 50_000, 2_000_000  # that the rate is measured on
_STAND_IN_PAUSE = 1.0  # s between blocks whose true distance is unknown or too long


class TextReader(Reader):
    """A table with one sample a line. Its length is known only after reading it."""

    format = "text"
    seekable = False

    def __init__(self, path: Path, fs: float | None = None) -> None:
        super().__init__(path)
        layout = sniff(path)
        refuse_results(path, layout)
        stated = self._stated_rate(layout.preamble.fs, fs)
        self._width = len(layout.kinds)
        self._one_cell_a_line = self._width == 1 and not layout.double_spaced
        self._table = Table(path, layout, self.notes)
        self._preamble = layout.preamble
        head = self._head(layout)
        times, self._clock = find_clocks(layout, head, stated)
        self._columns = self._signal_columns(layout, times, head)
        rate = self._rate(stated, given=layout.preamble.fs is None)
        channels = self._channels(layout, rate)
        date, time = self._start(layout)
        self.header = Header(channels, date, time, provenance=layout.preamble.provenance)

        self._batches = self._placed()
        self._resources.callback(lambda: self._batches.close())
        self._rewind()

    def _head(self, layout: Layout) -> Doubles:
        wanted = min(_HEAD_ROWS, _HEAD_VALUES // len(layout.kinds))
        parts: list[Doubles] = []
        with closing(self._table.parts()) as source:
            for _, batches in source:
                for rows, _ in batches:
                    parts.append(_without_blank_rows(rows).values)
                    if sum(part.shape[1] for part in parts) >= wanted:
                        break
                if parts:
                    break  # the times of the next part may start again
        if not any(part.size for part in parts):
            raise FileError(self.path, "the file holds no samples")
        return np.hstack(parts)[:, :wanted]

    def _signal_columns(self, layout: Layout, times: list[int], head: Doubles) -> list[int]:
        """The columns that become channels. Those left out are named, unless they are plainly times."""
        kinds, labels, clock = layout.kinds, layout.labels, self._clock
        columns = [i for i, kind in enumerate(kinds) if kind is not Kind.TEXT and i not in times]
        if not columns:
            raise NoRecordingError(
                self.path, "this table is not a recording: its numbers are all times or counts"
            )
        check_channel_count(self.path, len(columns))
        timed = bool(clock and clock.fs and clock.fs >= LOWEST_RATE * (1 - AGREEMENT))
        check_recording(self.path, layout, columns, head[columns], timed)
        followed = [c.column for c in (clock, clock and clock.counter) if c]
        named = [i for i in times if labels[i].name and (names_time(labels[i]) or names_index(labels[i]))]
        left_out = {
            "of text": [i for i, kind in enumerate(kinds) if kind is Kind.TEXT],
            "that only count up": [i for i in times if kinds[i] is Kind.NUMBER and i not in followed + named],
        }
        for what, indices in left_out.items():
            if indices:
                listed = ", ".join(labels[i].name or str(i + 1) for i in indices)
                self.notes.append(f"columns {what} are left out: {listed}")
        return columns

    def _stated_rate(self, own: float | None, given: float | None) -> float | None:
        if own is not None and not LOWEST_RATE <= own <= HIGHEST_RATE:
            cause = f"the stated rate, {own:g} Hz, is outside {LOWEST_RATE} to {HIGHEST_RATE} Hz; correct it"
            raise FileError(self.path, cause)
        if own and given and abs(own - given) > 1e-6 * own:
            raise FileError(self.path, f"fs is {given:g} Hz, but the file states {own:g} Hz; leave fs out")
        return own or given

    def _rate(self, stated: float | None, given: bool) -> float:
        """The stated rate, which the times must not contradict, or else that of the times."""
        clock = self._clock
        measured = clock.fs if clock else None
        if stated and measured and abs(measured / stated - 1) > AGREEMENT:
            claim, remedy = ("fs is", "leave fs out") if given else ("the file states", "correct the rate")
            cause = f"{claim} {stated:g} Hz, but the times give {measured:g} Hz; {remedy}, or remove them"
            raise FileError(self.path, cause)
        rate = stated or measured
        if not rate:
            lack = (
                "its times are too few or too uneven to give one"
                if clock and clock.seconds
                else "has no column of times that gives one"
            )
            raise FileError(
                self.path, f"the file states no sampling rate, and {lack}; give it with --fs (fs=)"
            )
        if clock and clock.assumed_unit and not stated:
            self.notes.append(f"the time column has no unit; took it as {clock.assumed_unit}, so {rate:g} Hz")
        if clock and clock.tick.slack > 1 and not (clock.counter and clock.counter.wrap):
            shortest = clock.tick.slack / rate
            self.notes.append(f"the time stamps are too coarse or uneven to show gaps under {shortest:.2g} s")
        return rate

    def _channels(self, layout: Layout, rate: float) -> tuple[Channel, ...]:
        lead, labels = layout.preamble.lead, [layout.labels[i] for i in self._columns]
        names = [label.name or f"column {i + 1}" for i, label in zip(self._columns, labels)]
        if lead and len(names) == 1:
            names = [lead]
        elif lead and not any(label.name for label in labels):
            cause = "one lead is named, but rows hold several values: are they split at decimal commas?"
            raise FileError(self.path, f"{cause} Use the file as the device wrote it")
        return tuple(Channel(name, rate, x.unit or layout.preamble.unit) for name, x in zip(names, labels))

    def _start(self, layout: Layout) -> tuple[datetime.date | None, datetime.time | None]:
        origin = self._table.origin
        return (origin.date(), origin.time()) if origin else (layout.preamble.date, layout.preamble.time)

    def _placed(self) -> Generator[tuple[Doubles, Indices]]:
        """Columns x rows, with the index of each row's sample."""
        tally, clock = Tally(len(self._columns)), self._clock
        done = began = 0  # samples so far, and before the present part
        stated, scales = self._preamble, np.ones((self._width, 1))
        for heading, batches in self._table.parts(self.threads):
            if done:
                before, stated = stated, labchart.read_header(heading.lines)
                factors = labchart.scales(self.path, self._preamble, stated, heading.line)
                scales[self._columns[: len(factors)], 0] = factors[: len(self._columns)]
                began = done = done + self._pause(before.start, stated.start, done - began, tally)
            for rows, missing in (
                self._timed(batches, clock, tally) if clock else self._untimed(batches, tally)
            ):
                positions = np.arange(done, done + len(missing))
                if missing.any():
                    positions += np.cumsum(missing)
                done = int(positions[-1]) + 1
                yield rows.values * scales if began else rows.values, positions
        self._report(tally)

    def _pause(
        self, earlier: datetime.datetime | None, later: datetime.datetime | None, length: int, tally: Tally
    ) -> int:
        """The samples between two blocks, from their starts and the length of the earlier one."""
        fs = self.header.channels[0].fs
        pause = round((later - earlier).total_seconds() * fs) - length if earlier and later else -1
        if 0 <= pause <= tally.room:
            self._table.note("the pauses between blocks are read as missing samples")
        else:
            pause = round(_STAND_IN_PAUSE * fs)
            self._table.note(
                f"a pause between blocks is unknown or too long to fill, and is read as "
                f"{_STAND_IN_PAUSE:g} s of missing samples, so later times are not true"
            )
        if pause > tally.room:
            raise FileError(self.path, "the blocks are too many for their length; export fewer at a time")
        tally.paused += pause
        return pause

    def _untimed(self, batches: Iterator[Batch], tally: Tally) -> Iterator[tuple[Rows, Indices]]:
        for rows, empty in batches:
            tally.rows += len(rows.lines)
            if self._one_cell_a_line:
                if empty.any():
                    self._table.note("empty lines between the values are taken as missing samples")
                yield rows, empty
                continue
            if self._width > 1 and _without_blank_rows(rows) is not rows:
                self._table.note("rows with no values are taken as missing samples")
            yield rows, np.zeros_like(empty)

    def _timed(self, batches: Iterator[Batch], clock: Clock, tally: Tally) -> Iterator[tuple[Rows, Indices]]:
        timeline = Timeline(self.path, clock.at(self.header.channels[0].fs), tally)
        return timeline.place(_without_blank_rows(rows) for rows, _ in batches)

    def _report(self, tally: Tally) -> None:
        if tally.gaps:
            what = "times" if self._clock and self._clock.seconds else "sample numbers"
            self._table.note(
                f"the {what} skip {tally.missing} sample(s) in {tally.gaps} gap(s), read as missing"
            )
        if tally.slips:
            self._table.note(
                f"the time steps back a little at {tally.slips} place(s), first at line {tally.first_slip}; "
                "every row is kept, in order and evenly spaced"
            )

    def _rewind(self) -> None:
        self._batches.close()
        self._batches = self._placed()
        self._values: Doubles = np.empty((self._width, 0))
        self._positions: Indices = np.empty(0, np.int64)
        self._first = self._stop = 0  # the samples that the batch covers, with the gap before it

    def _read(self, channels: Sequence[int], start: int, out: Floats) -> int:
        if start < self._first:
            self._rewind()
        done, stop = start, start + out.shape[1]
        while done < stop:
            if done >= self._stop:
                try:
                    self._values, self._positions = next(self._batches)
                except StopIteration:
                    break
                except BaseException:
                    self._rewind()  # or the next read would take the error for the end of the file
                    raise
                self._first, self._stop = self._stop, int(self._positions[-1]) + 1
                continue
            end = min(stop, self._stop)
            lo, hi = np.searchsorted(self._positions, [done, end])
            target = out[:, done - start : end - start]
            places: slice | Indices = slice(None)
            if hi - lo < end - done:
                target[:], places = np.nan, self._positions[lo:hi] - done
            for row, channel in zip(target, channels):
                row[places] = self._values[self._columns[channel], lo:hi]
            done = end
        return done - start


def _without_blank_rows(rows: Rows) -> Rows:
    blank = np.isnan(rows.values[0])
    for column in rows.values[1:]:
        if not blank.any():
            break
        blank &= np.isnan(column)
    return rows.take(~blank) if blank.any() else rows
