"""Finding the outputs of other versions of isoline, whose results may differ from this one's."""

import os
from collections.abc import Iterator
from pathlib import Path

from ..._version import __version__
from ..wording import counted
from .places import SUMMARY_NAME
from .receipts import receipts_in
from .table import is_summary_table


def folders_of(top: Path) -> Iterator[Path]:
    """`top` and the folders under it, less those that are hidden or hold a cohort of their own."""
    for folder, below, _ in os.walk(top):
        below[:] = [n for n in below if n[0] != "." and not is_summary_table(Path(folder, n, SUMMARY_NAME))]
        yield Path(folder)


def of_other_versions(top: Path, written: set[Path]) -> str:
    """What a cohort's folder, with the folders to be `written`, holds of other versions; "" if nothing."""
    versions: dict[Path, str] = {}
    for folder in sorted({*folders_of(top), *written}):
        for receipt in receipts_in(folder):
            kept = [folder / name for name in receipt.outputs] if receipt.version != __version__ else []
            if kept := [path for path in kept if path.exists()]:
                versions[kept[-1]] = receipt.version
    if not versions:
        return ""
    others, example = " and ".join(sorted({*versions.values()})), next(iter(versions)).relative_to(top)
    return (
        f"it holds {counted(len(versions), 'output')} of isoline {others}, such as {example}, "
        f"and the results of version {__version__} may differ"
    )
