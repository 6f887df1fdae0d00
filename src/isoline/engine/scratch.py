"""Scratch memory that outlives a call, since mapping it afresh can cost a tenth of cleaning two hours."""

from collections import deque

from .._workspace import Workspace

_MOST_KEPT_BYTES = 24 << 20

# Taking and putting back are single steps, so there is no lock for a fork to inherit.
_spare: deque[list[Workspace]] = deque(maxlen=1)


class _Loan:
    """A class, since a generator would add microseconds to every call."""

    def __enter__(self) -> list[Workspace]:
        try:
            self._workspaces = _spare.pop()
        except IndexError:
            self._workspaces = []
        return self._workspaces

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None and sum([workspace.nbytes for workspace in self._workspaces]) <= _MOST_KEPT_BYTES:
            _spare.append(self._workspaces)


def borrowed_workspaces() -> _Loan:
    """A context with a list of workspaces, perhaps empty, that the caller alone may use and add to."""
    return _Loan()


def first_workspaces(workspaces: list[Workspace], count: int) -> list[Workspace]:
    """The first `count` of a list, which grows if it must."""
    while len(workspaces) < count:
        workspaces.append(Workspace())
    return workspaces[:count]
