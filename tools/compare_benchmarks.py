"""Compare the benchmarks of two commits, and name the rows that fell.

    python tools/compare_benchmarks.py main HEAD -k "rates or resting"

Each commit is built once, in build/compare, and both run the benchmarks of this checkout. Most figures are
ratios to a peer in the same run. A benchmark that seems to have fallen is run again, with the commits taking
turns, and the median counts. The exit status is 1 if a figure is worse by more than the margin or only the
old commit can produce it, and 2 if nothing could be compared. Needs the bench extra, Cython and setuptools.
"""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from statistics import median
from typing import NamedTuple, NoReturn

ROOT = Path(__file__).resolve().parents[1]
BENCHMARKS = ROOT / "benchmarks"


class Figure(NamedTuple):
    """One cell of the tables, and the benchmark that fills it."""

    test: str
    table: str
    row: str
    column: str
    is_cost: bool = False  # whether less is better


@dataclass
class Readings:
    """A figure's values, one from each turn of each commit."""

    old: list[float] = field(default_factory=list)
    new: list[float] = field(default_factory=list)


# Runs the benchmarks that are named, or all that the user chose if none is.
Run = Callable[[Sequence[str]], dict[Figure, float]]


def change(figure: Figure, readings: Readings) -> float:
    """How much better the new commit is: 0.1 for a tenth, and -0.5 for half the speed or twice the cost."""
    old, new = median(readings.old), median(readings.new)
    return (old / new if figure.is_cost else new / old) - 1


def verdict(figure: Figure, readings: Readings, margin: float) -> str:
    if not (readings.old and readings.new):
        return "LOST" if readings.old else "new"
    return "FELL" if change(figure, readings) < -margin else ""


def measure(old: Run, new: Run, margin: float, turns: int) -> dict[Figure, Readings]:
    """Run everything once, and `turns` times in all whatever then seems to have fallen."""
    found: dict[Figure, Readings] = {}
    tests: list[str] = []
    for turn in range(turns):
        for side, run in [("old", old), ("new", new)][:: -1 if turn % 2 else 1]:
            for figure, value in run(tests).items():
                getattr(found.setdefault(figure, Readings()), side).append(value)
        tests = tests or sorted(
            {key.test for key, own in found.items() if verdict(key, own, margin) == "FELL"}
        )
        if not tests:
            break
    return found


def conclude(found: dict[Figure, Readings], margin: float) -> int:
    """Print each figure and then those that fell, and give the exit status."""
    if not any(readings.old and readings.new for readings in found.values()):
        print("No benchmark ran on both commits, so nothing was compared.")
        return 2
    lines = {figure: describe(figure, readings, margin) for figure, readings in found.items()}
    worse = [key for key in found if verdict(key, found[key], margin) in ("FELL", "LOST")]
    print_by_table(lines)
    print(f"\n{len(worse)} of {len(found)} figures fell by more than {margin:.0%} or were lost.")
    print_by_table({figure: lines[figure] for figure in worse})
    return int(bool(worse))


def describe(figure: Figure, readings: Readings, margin: float) -> str:
    old, new = (f"{median(own):.4g}" if own else "-" for own in (readings.old, readings.new))
    better = f"{change(figure, readings):+.0%}" if readings.old and readings.new else ""
    word = verdict(figure, readings, margin)
    return f"{old:>8} -> {new:<8} {better:>5} {word:4}  {figure.row}: {figure.column}"


def print_by_table(lines: dict[Figure, str]) -> None:
    for table in dict.fromkeys(figure.table for figure in lines):
        print(f"\n{table}", *(line for figure, line in lines.items() if figure.table == table), sep="\n")


def give_up(reason: str) -> NoReturn:
    print(reason, file=sys.stderr)
    sys.exit(2)


def git(*arguments: str) -> bytes:
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if done.returncode:
        give_up(f"git {' '.join(arguments)}: {done.stderr.decode().strip()}")
    return done.stdout


def build(commit: str) -> Path:
    """The folder that holds a commit's package, built from git's copy of it."""
    folder = ROOT / "build" / "compare" / commit
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        partial = tempfile.mkdtemp(dir=folder.parent)
        with tarfile.open(fileobj=BytesIO(git("archive", commit))) as archive:
            archive.extractall(partial, filter="data")
        os.rename(partial, folder)
    print(f"Building {commit[:10]}", file=sys.stderr)
    command = [sys.executable, "setup.py", "--quiet", "build", "--build-lib", "lib"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        give_up(f"{done.stdout[-2000:]}{done.stderr[-4000:]}\nCommit {commit[:10]} could not be built.")
    return folder / "lib"


def runner(package: Path, keyword: str) -> Run:
    def run(tests: Sequence[str]) -> dict[Figure, float]:
        print(f"Running {package.parent.name[:10]}", *tests, file=sys.stderr)
        tables = package.with_name("tables.md")
        saved = tables.with_suffix(".json")
        saved.unlink(missing_ok=True)
        options = [f"--tables={tables}", "--continue-on-collection-errors", "-k", keyword]
        with (log := package.with_name("pytest.log")).open("w") as output:
            status = subprocess.call(
                [sys.executable, "-m", "pytest", *options, *tests],
                cwd=BENCHMARKS,
                env={**os.environ, "PYTHONPATH": str(package)},
                stdout=output,
                stderr=output,
            )
        if status:
            print(f"  pytest ended with status {status}; see {log}", file=sys.stderr)
        entries = json.loads(saved.read_text("utf-8"))["figures"] if saved.exists() else []
        return {Figure(*(entry[name] for name in Figure._fields)): entry["value"] for entry in entries}

    return run


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("old", help="a commit, branch or tag")
    parser.add_argument("new", nargs="?", default="HEAD", help="another (default: HEAD)")
    parser.add_argument("-k", dest="keyword", default="", help="choose benchmarks, as pytest's -k does")
    parser.add_argument("--margin", type=float, default=0.1, help="the fall that is let pass (default: 0.1)")
    parser.add_argument("--turns", type=int, default=3, help="runs of what seems to fall (default: 3)")
    options = parser.parse_args()
    if not (0 <= options.margin < 1 and options.turns >= 1):
        parser.error("--margin is a fraction from 0 to below 1, and --turns is at least 1")
    commits = [git("rev-parse", "--verify", f"{name}^{{commit}}") for name in (options.old, options.new)]
    old, new = (runner(build(commit.decode().strip()), options.keyword) for commit in commits)
    return conclude(measure(old, new, options.margin, options.turns), options.margin)


if __name__ == "__main__":
    sys.exit(main())
