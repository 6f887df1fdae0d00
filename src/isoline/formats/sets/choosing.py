"""Which arrays of a file hold the ECG, and along which axis time runs."""

import json
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ..common.errors import FileError, NoRecordingError

_TELLING = re.compile(r"e[ck]gs?(?:_?(?:data|signals?))?|tracings?|signals?|waveforms?", re.IGNORECASE)
_TIME = re.compile(r"t|tm|times?(?:tamps?)?(?:_\w+)?", re.IGNORECASE)
_MOST_LEADS_UNASKED = 64  # as for an array in memory
_LONG = 1000  # samples: an array with so many along an axis may be a signal, however large the others are
_BRIEF_SECONDS = 2.0

Shape = tuple[int, ...]


class Choice(NamedTuple):
    """What a user says of a file of arrays: names or patterns for those to take, and their axis of time."""

    array: tuple[str, ...] = ()
    axis: int | None = None

    @classmethod
    def checked(cls, array: Any, axis: Any) -> "Choice":
        from ..._checks import whole  # it loads NumPy, which the command line may not need

        several = isinstance(array, Iterable) and not isinstance(array, str)
        names = tuple(array) if several else () if array is None else (array,)
        if not all(isinstance(name, str) for name in names):
            raise TypeError(
                f"array must be the name of an array in the file, or a list of them, not {array!r}"
            )
        return cls(names, None if axis is None else whole("axis", axis, -3, 2))

    def added_to(self, provenance: str) -> str:
        given = {name: value for name, value in zip(self._fields, self) if value not in ((), None)}
        return json.dumps(json.loads(provenance) | given) if given else provenance


UNSAID = Choice()


def recorded(provenance: str) -> tuple[Choice, float | None]:
    """The choice and the rate with which isoline made a file, so that it opens without them."""
    with suppress(ValueError, TypeError, LookupError, RecursionError, OverflowError):
        record = json.loads(provenance)
        if record["format_version"] == 1 and 0 < float(record["fs"]) < math.inf:
            return Choice.checked(record.get("array"), record.get("axis")), float(record["fs"])
    return UNSAID, None


def listed(names: Iterable[str]) -> str:
    every = list(names)
    return ", ".join(every[:8]) + (f" and {len(every) - 8} more" if len(every) > 8 else "")


def _named(path: str, shapes: dict[str, Shape], patterns: tuple[str, ...]) -> list[str]:
    taken: set[str] = set()
    for pattern in patterns:
        bare = pattern.lstrip("/")
        found = [bare] if bare in shapes else [name for name in shapes if fnmatchcase(name, bare)]
        if not found:
            raise FileError(path, f"no array of numbers is called {pattern!r}; there are {listed(shapes)}")
        taken.update(found)
    return [name for name in shapes if name in taken]


def choose_arrays(
    path: str, shapes: dict[str, Shape], patterns: tuple[str, ...], notes: list[str]
) -> list[str]:
    """Those that are asked for; else the one whose name says ECG; else the one that has no rival in size."""
    if len(shapes) == 1 and "" in shapes:  # a .npy file
        return [""]
    sizes = {name: math.prod(shape) for name, shape in shapes.items() if shape}
    sizes = {name: size for name, size in sizes.items() if not _TIME.fullmatch(name.rpartition("/")[2])}
    if not sizes:
        raise NoRecordingError(path, "the file holds no array of numbers that could be ECG")
    if patterns:
        return _named(path, shapes, patterns)
    largest = max(sizes, key=sizes.__getitem__)
    rivals = [
        name
        for name, size in sizes.items()
        if 10 * size >= sizes[largest]
        or len(shapes[name]) > 2
        or (len(shapes[name]) == len(shapes[largest]) and max(shapes[name]) >= _LONG)
    ]
    chosen = [name for name in sizes if _TELLING.fullmatch(name.rpartition("/")[2])] or rivals
    if len(chosen) > 1:
        raise FileError(
            path,
            f"cannot tell which of {listed(chosen)} holds the ECG; "
            "name one or more with --array (array= in Python)",
        )
    if others := [name for name in rivals if name not in chosen]:
        notes.append(
            f"took {chosen[0]} for the ECG, and not {listed(others)}; see --array (array= in Python)"
        )
    return chosen


def time_axis(path: str, shape: Shape, fs: float, axis: int | None) -> int:
    """The axis that is given, or else the only one that can be time. In 3-D, the first counts the records."""
    own = range(int(len(shape) == 3), len(shape))
    if axis is not None:
        if not -len(shape) <= axis < len(shape) or axis % len(shape) not in own:
            raise FileError(
                path,
                f"time cannot run along axis {axis} of an array of shape {shape}"
                + ("; records must lie along axis 0, so transpose it if they do not" if own[0] else ""),
            )
        return axis % len(shape)
    long = [k for k in own if shape[k] > _MOST_LEADS_UNASKED] if len(own) > 1 else [0]
    # Samples x leads x records, as MATLAB users keep them, would pass for many brief records.
    if len(long) == 1 and not (own[0] and shape[long[0]] < min(shape[0], _BRIEF_SECONDS * fs)):
        return long[0]
    raise FileError(
        path,
        f"cannot tell along which axis of shape {shape} time runs; pass --axis {own[0]} or --axis {own[1]} "
        "(axis= in Python)" + (". Records must lie along axis 0" if own[0] else ""),
    )
