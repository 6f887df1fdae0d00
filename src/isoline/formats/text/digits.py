"""Columns of numbers as CSV text."""

from collections.abc import Sequence

import numpy as np

from ..._kernels import text as kernel
from ..._types import Doubles
from ..._workspace import Workspace
from ...constants.text import CELL_BYTES


def csv_rows(columns: Doubles, decimals: Sequence[int | None], work: Workspace | None = None) -> memoryview:
    """A line for each row, with empty cells for values that are not finite, and no zeros at a number's end.

    A column has the fewest digits that give each value back if its decimals are None, or more than it holds.
    The text lies in `work`, if that is given, until its next use.
    """
    out = (work or Workspace()).take("text", columns.size * CELL_BYTES, np.uint8)
    places = np.array([-1 if count is None else count for count in decimals], np.int64)
    return out.data[: kernel.write_rows(np.ascontiguousarray(columns), places, out)]
