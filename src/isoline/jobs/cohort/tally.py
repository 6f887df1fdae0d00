"""The messages about a cohort's recordings, sorted into kinds so that each is said once."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...formats.common.errors import one_line
from ..file.summary import Summary
from ..wording import counted

_MOST_KINDS = 30
_PARTICULARS = re.compile(r"\S+\.[A-Za-z]\w*|-?\d[\d.,:e+-]*")  # file names and numbers


def kind_of(message: str, summary: Summary) -> str:
    """What is left of a message about a recording without the particulars of that recording."""
    for path in (summary.source, summary.destination):
        message = message.replace(str(path.with_suffix("")), "file")
    return _PARTICULARS.sub("", message)


def notes_by_kind(summaries: Iterable[Summary]) -> Iterator[str]:
    """A line for each kind of note that this run has made, the commonest first."""
    kinds: dict[str, list[str]] = defaultdict(list)
    for summary in summaries:
        if summary.notes and summary.status != "skipped":
            for kind, note in {kind_of(note, summary): note for note in summary.notes}.items():
                kinds[kind].append(one_line(f"{summary.source}: {note}"))
    for alike in sorted(kinds.values(), key=len, reverse=True)[:_MOST_KINDS]:
        yield alike[0] if len(alike) == 1 else f"{len(alike)} files, such as {alike[0]}"
    if len(kinds) > _MOST_KINDS:
        yield f"the summary table has {counted(len(kinds) - _MOST_KINDS, 'rarer kind')} of warning as well"
