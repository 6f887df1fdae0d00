"""The two ways in which a `Stream` holds a recording. Arrays are samples x leads."""

from typing import Any

import numpy as np
from numpy import ndarray
from numpy.typing import NDArray

from .._types import Floats
from ..methods.base import Machine
from . import blocks
from .cleaner import Cleaner
from .rolling import Rolling

# Each computation repeats two halos. Waiting for an eighth of one bounds that cost for the smallest pushes.
_HOPS_PER_HALO = 8
_NATIVE_FLOATS = np.dtype(np.float64), np.dtype(np.float32)


class Buffered:
    """Keeps the samples, and cleans them in batches once all that they depend on has come."""

    def __init__(self, cleaner: Cleaner, leads: int) -> None:
        self._cleaner, self._leads = cleaner, leads
        self._hop = max(1, cleaner.halo // _HOPS_PER_HALO)
        self._rolling = Rolling(cleaner, leads, np.float32)
        self.latency = (cleaner.halo + self._hop) / cleaner.fs

    def push(self, samples: NDArray[Any], dtype: type, ended: bool) -> Floats:
        """`dtype` is that of the result. Within a recording it may widen, and does not narrow."""
        rolling = self._rolling
        if rolling.dtype != dtype:
            rolling.widen()
        if len(samples):
            rolling.feed(samples.T)
        ready = rolling.ready(ended)
        if ready < self._hop and not ended:
            return np.empty((0, self._leads), dtype)
        out: Floats = np.empty((ready, self._leads), dtype)
        rolling.emit(out.T)
        return out

    def save(self) -> tuple[Any, ...]:
        return self._rolling.held()

    def restore(self, saved: tuple[Any, ...]) -> bool:
        """Go on from what `save` gave, unless that holds less of the past than the method now needs."""
        samples, start, done = saved
        if start and done < self._cleaner.halo:
            return False
        self._rolling.resume(samples, start, done)
        return True


class Carried:
    """Keeps a method's own state, so that a push costs no more than its samples do."""

    def __init__(self, machine: Machine, leads: int) -> None:
        self._machine = machine
        self._state, self._push = machine.begin(leads, 0), machine.push
        self.latency = machine.delay

    def push(self, samples: NDArray[Any], dtype: type, ended: bool) -> Floats:
        if type(samples) is not ndarray or samples.dtype not in _NATIVE_FLOATS:
            given, samples = samples, np.empty(samples.shape, dtype)
            blocks.copy(given.T, samples.T)
        return self._push(self._state, samples, dtype, ended)

    def save(self) -> tuple[Any, ...]:
        return self._machine.signature, self._state.copy()

    def restore(self, saved: tuple[Any, ...]) -> bool:
        """Go on from what `save` gave, unless another form of the method wrote it."""
        signature, state = saved
        if signature != self._machine.signature or state.shape != self._state.shape:
            return False
        self._state[:] = state
        return True
