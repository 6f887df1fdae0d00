"""What the cells of a text table hold, and which character separates them."""

import csv
import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import pairwise

import numpy as np

SPACES = " "  # as a separator: any run of spaces and tabs
SINGLE = "\x1f"  # the separator of a file with one column; no text file holds it

MISSING = frozenset(
    {"", "nan", "-nan", "+nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none", "nat", "-", "--", "?"}
    | {"#na", "#n/a n/a", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"}  # the others that pandas knows
    | {"!"}  # what Arduino sketches print while a lead is off
    | {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity")}
)
COMMENT = re.compile(r"\s*\"?(?:#(?![nN]/[aA]|NV|[A-Z/0]+[!?])|%|//)")  # a spreadsheet's #N/A is a cell

_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+−]?[1-9][0-9]{0,2}(?:[.,\xa0\u202f][0-9]{3}){1,4}(?:[.,][0-9]+)?")
_CLOCK = re.compile(
    r"\[?(?:\d+ days?,? |(?:\d[\w./-]{5,10}|(?:\d\d? [a-z]+|[a-z]+ \d\d?,?) \d{4}),?[ T_]+)?"
    r"\d+(?::\d\d?){1,2}(?:[.,:]\d+)?"
    r"(?: ?(?:[ap]m|z|utc|gmt|[-+]\d\d:?(?:\d\d)?))?(?: [\d./-]{6,10})?\]?",
    re.IGNORECASE,
)
_WORD = re.compile(r"\"[^\"]*\"|'[^']*'|\[[^\]]*\]|\S+")
_LONGEST_VALUE = 64  # characters


class Kind(Enum):
    BLANK = auto()
    NUMBER = auto()
    CLOCK = auto()
    TEXT = auto()


def _bare(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] in "'\"" else cell


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and padding."""
    if separator == SPACES:
        cells = _WORD.findall(line) if len(line) < 1 << 14 else line.split()
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return list(map(_bare if '"' in line or "'" in line else str.strip, cells))


def kind_of(cell: str) -> Kind:
    if len(cell) > _LONGEST_VALUE:
        return Kind.TEXT
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if cell.lower() in MISSING:
        return Kind.BLANK
    return Kind.CLOCK if _CLOCK.fullmatch(cell) else Kind.TEXT


def all_numbers(cells: Sequence[str]) -> bool:
    return max(map(len, cells)) <= _LONGEST_VALUE and all(map(_NUMBER.fullmatch, cells))


def _explained(lines: list[str], separator: str) -> int:
    """How many digits of the lines lie in cells that make sense."""
    cells = (cell for line in lines for cell in split(line, separator))
    sensible = (cell for cell in cells if kind_of(cell) is not Kind.TEXT or _GROUPED.fullmatch(cell))
    return sum(sum(map(str.isdigit, cell)) for cell in sensible)


def find_separator(lines: list[str]) -> str:
    """The separator of some lines of data. A comma may still be a decimal mark: see `comma_is_decimal`."""
    lines = lines[:: len(lines) // 30 + 1]
    candidates = [s for s in ("\t", ";", "|", ",") if any(s in line for line in lines)]
    if "\t" in candidates and not any(re.search(r"(?<![,;])\t", line) for line in lines):
        candidates.remove("\t")  # padding after another separator
    scores = {s: _explained(lines, s) for s in (*candidates, SINGLE, SPACES)}
    for separator in candidates:
        # On a tie the rarer character wins: a comma may be a decimal mark, and a space padding.
        if scores[separator] and scores[separator] >= max(scores.values()):
            return SINGLE if all(len(split(line, separator)) == 1 for line in lines) else separator
    return max(scores, key=scores.__getitem__)


def could_be_one_value(line: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?[0-9]{1,15}(,[0-9]{1,20}([eE][-+]?[0-9]{1,3})?)?", line.strip()))


def comma_is_decimal(lines: list[str]) -> bool | None:
    """Whether consecutive lines such as ``-12,5`` hold one value, not two; None if they do not tell."""
    pairs = [line.strip().partition(",") for line in lines]
    if any(whole in ("-0", "−0") or not re.fullmatch(r"0|[1-9]\d*", after) for whole, _, after in pairs):
        return True  # no program writes integers like these
    first, second = ([int(pair[i].replace("−", "-")) for pair in pairs] for i in (0, 2))
    if len(lines) > 2 and all(a < b for a, b in pairwise(first)):
        return False  # an index or a time
    # A second lead moves little from one sample to the next, whereas the digits of a fraction jump about.
    steps = [abs(b - a) for a, b in pairwise(second)]
    return (
        False
        if len(lines) > 20 and 10 * np.median(steps) < max(second) - min(second) and any(first)
        else None
    )


def grouped_number(cells: Iterable[str]) -> str | None:
    """A cell of this column that seems to have a thousands separator, if there is one."""
    values = [cell.lstrip("+-−") for cell in cells if len(cell) <= _LONGEST_VALUE]
    if not (grouped := list(filter(_GROUPED.fullmatch, values))):
        return None
    for mark in ",.":
        marked = [cell for cell in values if mark in cell]
        if marked and set(marked) <= set(grouped):
            others = [cell for cell in values if mark not in cell and _NUMBER.fullmatch(cell)]
            # 995 beside 1,001 is a count; 1,001 beside 12.5 cannot have a decimal comma.
            smallest = min(int(re.split(r"\D", cell)[0]) for cell in marked)
            if any(not cell.isdigit() or int(cell) >= 100 * smallest for cell in others):
                return marked[0]
    return next((cell for cell in grouped if not _NUMBER.fullmatch(cell)), None)
