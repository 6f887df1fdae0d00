"""Cleaning a live recording."""

from typing import Any

import numpy as np
from numpy import float64, ndarray  # each `np.` would add a hundredth to a push
from numpy.typing import ArrayLike, NDArray

from .._checks import whole
from .._types import Floats
from .._version import __version__
from ..methods import DEFAULT, MethodName
from ..methods.base import Method
from .arrays import samples_of
from .blocks import working_type
from .cleaner import Cleaner
from .flows import Buffered, Carried
from .frames import only_leads

_PICKLE_FORMAT = 1


class Stream:
    """Clean a recording as it arrives, with the result that `clean` gives for the whole of it.

    A stream can be pickled at any time, and the copy goes on with the same samples.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    leads : int
        Number of leads.
    method, units
        As for `clean`. For a monitor, take ``method="live"``, which lags 1 s, or `Live` with less delay.

    Examples
    --------
    >>> import isoline, numpy as np
    >>> x = isoline.simulate(120, 250).signal
    >>> stream = isoline.Stream(250, leads=1)
    >>> parts = [stream.push(second) for second in np.split(x, 120)] + [stream.flush()]
    >>> np.allclose(np.concatenate(parts)[:, 0], isoline.clean(x, 250), atol=1e-6)
    True
    """

    def __init__(
        self, fs: float, leads: int, *, method: MethodName | str | Method = DEFAULT, units: str | float = "mV"
    ) -> None:
        self._cleaner = Cleaner(fs, method, units)
        self._leads = whole("leads", leads)
        self._units = units
        self._begin()

    def _begin(self) -> None:
        machine = self._cleaner.machine
        self._flow = Carried(machine, self._leads) if machine else Buffered(self._cleaner, self._leads)
        self._dtype: type | None = None  # of the results, once there are samples

    def __repr__(self) -> str:
        fs, method = self._cleaner.fs, self._cleaner.method
        return f"Stream(fs={fs:g}, leads={self._leads}, method={method!r}, units={self._units!r})"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _PICKLE_FORMAT,
            "version": __version__,
            "arguments": (self.fs, self._leads, self._cleaner.method, self._units),
            "recording": self._dtype and (self._dtype, self._flow.save()),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") == _PICKLE_FORMAT:
            fs, leads, method, units = state["arguments"]
            Stream.__init__(self, fs, leads, method=method, units=units)
            self._dtype, saved = state["recording"] or (None, None)
            if saved is None or self._flow.restore(saved):
                return
        raise ValueError(
            f"this Stream was saved by isoline {state.get('version')} in a form that this isoline "
            f"({__version__}) cannot continue; load it with the version that saved it, or begin a new Stream"
        )

    @property
    def fs(self) -> float:
        """The sampling rate in Hz.

        Examples
        --------
        >>> import isoline
        >>> isoline.Stream(250, 1).fs
        250.0
        """
        return self._cleaner.fs

    @property
    def latency(self) -> float:
        """The most, in seconds, by which the output lags the input.

        Examples
        --------
        >>> import isoline
        >>> isoline.Stream(250, 1, method="median").latency < isoline.Stream(250, 1).latency
        True
        """
        return self._flow.latency

    def push(self, chunk: ArrayLike) -> Floats:
        """Take samples x leads, and return the samples x leads that are now final.

        With one lead, `chunk` may also be a number or a 1-D array. With several, a 1-D array is one frame:
        a sample of each lead.
        The result is float32 as long as every chunk of the recording has been, and otherwise float64.

        Examples
        --------
        >>> import isoline, numpy as np
        >>> stream = isoline.Stream(250, leads=2, method="median")
        >>> ready = stream.push(np.zeros((2500, 2)))
        >>> 2500 - 250 * stream.latency <= len(ready) < 2500
        True
        >>> stream.push([0.12, -0.03]).shape[1]
        2
        """
        # A monitor's packets are so small that a call to look at them would take as long as cleaning them.
        if type(chunk) is not ndarray or chunk.dtype.kind not in "iuf":
            chunk = self._samples_of(chunk)
        if chunk.ndim != 2 or chunk.shape[1] != self._leads:
            chunk = self._in_columns(chunk)
        if self._dtype is not float64:
            dtype = working_type(chunk.dtype)
            if not len(chunk):
                return np.empty(chunk.shape, self._dtype or dtype)
            self._dtype = dtype
        return self._flow.push(chunk, self._dtype, False)

    def _samples_of(self, chunk: ArrayLike) -> NDArray[Any]:
        if len(getattr(chunk, "columns", ())) > self._leads:
            chunk = only_leads(chunk, axis=0)
        return samples_of("chunk", chunk)

    def _in_columns(self, samples: NDArray[Any]) -> NDArray[Any]:
        if samples.ndim < 2 and (self._leads == 1 or samples.size in (0, self._leads)):
            return samples.reshape(-1, self._leads)
        raise ValueError(
            f"chunk must be samples x {self._leads} leads, or one frame of {self._leads}, "
            f"not of shape {samples.shape}; transpose or reshape it"
        )

    def flush(self) -> Floats:
        """End the recording, and return the samples x leads still held. A later `push` begins a new one.

        Examples
        --------
        >>> import isoline, numpy as np
        >>> stream = isoline.Stream(250, leads=2)
        >>> stream.push(np.zeros((100, 2))).shape, stream.flush().shape
        ((0, 2), (100, 2))
        """
        flow, dtype = self._flow, self._dtype or float64
        self._begin()
        return flow.push(np.empty((0, self._leads), dtype), dtype, True)
