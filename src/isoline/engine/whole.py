"""The calls on whole arrays."""

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import sampling_rate
from .._types import Doubles, Indices, Out, Pandas, Singles
from ..methods import DEFAULT, MethodName
from ..methods.base import Method
from . import arrays, cutting, frames
from .blocks import working_type
from .cleaner import Cleaner
from .detection import Detector
from .pieces import Piece
from .rolling import Rolling
from .scratch import borrowed_workspaces
from .threads import thread_count


class _Options(TypedDict, total=False):
    """The arguments of `clean` that have no bearing on the type of its result."""

    method: MethodName | str | Method
    units: str | float
    axis: int | None
    beats: ArrayLike | Sequence[ArrayLike] | None
    threads: int | None


@overload
def clean(x: ArrayLike, fs: float, *, out: Out, **options: Unpack[_Options]) -> Out: ...
@overload
def clean(x: Pandas, fs: float, *, out: None = None, **options: Unpack[_Options]) -> Pandas: ...
@overload
def clean(x: Singles, fs: float, *, out: None = None, **options: Unpack[_Options]) -> Singles: ...
@overload
def clean(x: ArrayLike, fs: float, *, out: None = None, **options: Unpack[_Options]) -> Doubles: ...
def clean(
    x: Any,
    fs: float,
    *,
    method: MethodName | str | Method = DEFAULT,
    units: str | float = "mV",
    axis: int | None = None,
    beats: ArrayLike | Sequence[ArrayLike] | None = None,
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> Any:
    """Remove baseline wander from an ECG.

    Parameters
    ----------
    x : array_like, Series or DataFrame
        One lead (1-D), the leads of one recording (2-D), or several recordings (3-D, where the first
        axis that is not time counts them). NaN, infinite, masked and huge (1e18) samples are missing.
        A DataFrame's times, counters, text and other signals, such as ``resp``, come through unchanged.
    fs : float
        Sampling rate in Hz, from 50 to 32,000.
    method : str or settings
        A method's name, or its settings, such as ``Gradient(window=0.8)``.
    units : {"mV", "uV", "V"} or float
        The unit of `x`, or its counts per mV. The result is in the same unit.
    axis : int, optional
        The axis of time. In 2-D it defaults to the longer one if the other has at most 64 entries.
    beats : array_like of int, optional
        R-peak indices to use in place of `detect_beats`; in 3-D, one list for each recording.
    out : ndarray, optional
        A float32 or float64 array of the shape of `x` for the result. It may be `x` itself.
    threads : int, optional
        The most threads to use; by default, one for each CPU that the process may use.

    Returns
    -------
    ndarray, Series or DataFrame
        The shape of `x`, with NaN where it is missing; float32 for float32, and otherwise float64.

    Examples
    --------
    >>> import isoline
    >>> ecg = isoline.simulate(60, 360, wander=0.3)
    >>> cleaned = isoline.clean(ecg.signal, ecg.fs)
    >>> print(f"{(ecg.signal - ecg.clean).std():.1f} mV of wander, then {(cleaned - ecg.clean).std():.1f}")
    0.3 mV of wander, then 0.0
    >>> isoline.clean(ecg.signal.astype("float32"), ecg.fs, method=isoline.Highpass(cutoff=0.5)).dtype
    dtype('float32')
    """
    return _apply(Cleaner(fs, method, units, threads), x, axis, beats, out)


@overload
def baseline(x: ArrayLike, fs: float, *, out: Out, **options: Unpack[_Options]) -> Out: ...
@overload
def baseline(x: Pandas, fs: float, *, out: None = None, **options: Unpack[_Options]) -> Pandas: ...
@overload
def baseline(x: Singles, fs: float, *, out: None = None, **options: Unpack[_Options]) -> Singles: ...
@overload
def baseline(x: ArrayLike, fs: float, *, out: None = None, **options: Unpack[_Options]) -> Doubles: ...
def baseline(
    x: Any,
    fs: float,
    *,
    method: MethodName | str | Method = DEFAULT,
    units: str | float = "mV",
    axis: int | None = None,
    beats: ArrayLike | Sequence[ArrayLike] | None = None,
    out: NDArray[Any] | None = None,
    threads: int | None = None,
) -> Any:
    """Estimate the baseline: what `clean`, whose parameters these are, subtracts from `x`.

    Examples
    --------
    >>> import isoline, numpy as np
    >>> x = isoline.simulate(60, 360).signal
    >>> np.allclose(x - isoline.baseline(x, 360), isoline.clean(x, 360))
    True
    """
    return _apply(Cleaner(fs, method, units, threads, subtract=False), x, axis, beats, out)


@overload
def detect_beats(x: ArrayLike, fs: float, *, axis: None = None) -> Indices: ...
@overload
def detect_beats(x: ArrayLike, fs: float, *, axis: int) -> Indices | list[Indices]: ...
def detect_beats(x: ArrayLike, fs: float, *, axis: int | None = None) -> Indices | list[Indices]:
    """Find the R peaks of an ECG, in any unit, from all of its leads.

    Parameters
    ----------
    x, fs, axis
        As for `clean`.

    Returns
    -------
    ndarray of int64
        Sorted sample indices; in 3-D, a list with one such array for each recording.

    Examples
    --------
    >>> import isoline
    >>> ecg = isoline.simulate(5, 360, heart_rate=60)
    >>> (isoline.detect_beats(ecg.signal, ecg.fs) / ecg.fs).round(1)  # in seconds
    array([0.5, 1.5, 2.5, 3.5, 4.5])
    """
    detector = Detector(sampling_rate(fs))
    values = arrays.samples_of("x", frames.only_leads(x, axis))
    sources = arrays.as_recordings(values, arrays.time_axis(values.shape, axis))
    arrays.check_shared_beats(sources)
    found = detector.in_recordings(sources, thread_count(None))
    return found if values.ndim == 3 else found[0]


def _apply(cleaner: Cleaner, x: Any, axis: Any, beats: Any, out: Any) -> Any:
    leads = frames.lead_columns(x, axis)
    if leads is None:
        return _apply_to_leads(cleaner, x, axis, beats, out)
    if out is not None:
        _checked(out, arrays.samples_of("x", x))
    result = frames.with_other_columns(x, leads, _apply_to_leads(cleaner, x.iloc[:, leads], 0, beats, None))
    if out is None:
        return result
    out[...] = arrays.samples_of("x", result)
    return out


def _apply_to_leads(cleaner: Cleaner, x: Any, axis: Any, beats: Any, out: Any) -> Any:
    values = arrays.samples_of("x", x)
    axis = arrays.time_axis(values.shape, axis)
    result = (
        np.empty_like(values, working_type(values.dtype), subok=False)
        if out is None
        else _checked(out, values)
    )
    in_place = out is not None and _is_same_memory(result, values)
    sources, targets = arrays.as_recordings(values, axis), arrays.as_recordings(result, axis)
    count, leads, n = sources.shape
    marks = [None] * count if beats is None else arrays.beats_of_each(beats, count, n, values.ndim == 3)
    if cleaner.traits.needs_beats:
        arrays.check_shared_beats(sources)
        arrays.check_pace(marks, cleaner.fs)

    if values.size:
        pieces = [Piece(source, 0, 0, target, own) for own, source, target in zip(marks, sources, targets)]
        with borrowed_workspaces() as cleaner.workspaces:
            if in_place and n > cleaner.layout(leads, n)[0]:
                for piece in pieces:
                    _run_in_place(cleaner, piece)
            else:
                cleaner.run(pieces)
    return arrays.like(x, result) if out is None else out


def _run_in_place(cleaner: Cleaner, piece: Piece) -> None:
    """Pass a recording through a rolling copy, because a block's halo must hold the input, not the result."""
    leads, n = piece.source.shape
    core, _ = cleaner.layout(leads, n)
    rolling = Rolling(cleaner, leads, working_type(piece.source.dtype), piece.beats)
    step, done = min(n, max(core, cutting.IN_PLACE_BYTES // (8 * leads))), 0
    rolling.reserve(step)
    for lo, hi in cutting.spans(0, n, step):
        rolling.feed(piece.source[:, lo:hi])
        count = rolling.ready(ended=hi == n)
        rolling.emit(piece.out[:, done : done + count])
        done += count


def _checked(out: Any, values: NDArray[Any]) -> NDArray[Any]:
    if not isinstance(out, np.ndarray):
        raise TypeError(
            f"out must be a NumPy array, not {type(out).__name__}; leave it out to get a new result"
        )
    if out.dtype.kind != "f" or out.itemsize not in (4, 8):
        raise TypeError(f"out must be float32 or float64, not {out.dtype}; leave it out to get a new array")
    if out.shape != values.shape:
        raise ValueError(f"out must have the shape of x, {values.shape}, not {out.shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; pass a writable array, or leave it out to get a new one")
    return np.asarray(out)


def _is_same_memory(out: NDArray[Any], values: NDArray[Any]) -> bool:
    """Whether each result replaces its own sample. Any other overlap is refused."""
    if not np.may_share_memory(out, values):
        return False
    same_steps = all(a == b for a, b, n in zip(out.strides, values.strides, out.shape) if n > 1)
    if same_steps and out.ctypes.data == values.ctypes.data and out.itemsize == values.itemsize:
        return True
    if np.shares_memory(out, values):
        raise ValueError("out overlaps x without being x; pass x itself, or a separate array")
    return False
