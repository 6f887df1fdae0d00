"""The checksums of a WFDB signal file, summed as it is read: in any order, with overlaps, by any thread."""

import threading
from bisect import bisect_left, bisect_right
from itertools import islice

import numpy as np

from ... import _kernels
from ..common.packing import Codes
from .header import Signal


class Checksums:
    """Sums the signals of one file, and adds to `notes` if they are wrong once every code has been seen."""

    def __init__(self, signals: list[Signal], frames: int, frame: int, notes: list[str]) -> None:
        self._signals, self._notes = signals, notes
        self._end = frames * frame
        self._sums = np.zeros(frame, np.int16)  # for each place in a frame; a checksum wraps as they do
        self._seen: list[int] = []  # the starts and stops of the stretches that are summed, in turn
        self._lock = threading.Lock()

    def add(self, position: int, codes: Codes) -> None:
        """Take the codes that lie in the file from `position` on."""
        stop = position + len(codes)
        with self._lock:
            if self._seen == [0, self._end]:
                return
            low, high = bisect_left(self._seen, position), bisect_right(self._seen, stop)
            before, after = [position] * (1 - low % 2), [stop] * (1 - high % 2)
            unseen = before + self._seen[low:high] + after
            self._seen[low:high] = before + after
            for begin, end in zip(unseen[::2], unseen[1::2]):
                _kernels.codes.add_up(codes[begin - position : end - position], begin, self._sums)
            if self._seen == [0, self._end]:
                self._compare()

    def _compare(self) -> None:
        places, wrong = iter(self._sums.tolist()), []
        for _, storage, _, checksum, name in self._signals:
            total = sum(islice(places, storage.run))
            if checksum and (total - checksum) % 65536:  # many writers put 0 where they have no checksum
                wrong.append(name)
        if wrong:
            self._notes.append(
                f"the checksum of {', '.join(wrong)} is wrong, so {self._signals[0].file} may be damaged; "
                "compare it with the original"
            )
