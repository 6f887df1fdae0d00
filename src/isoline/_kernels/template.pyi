from .._types import Doubles, Floats
from ..methods.base import Model, Stretch, Windows

def baseline(stretch: Stretch, model: Model, out: Doubles) -> None: ...
def subtract(stretch: Stretch, model: Model, first: int, out: Floats) -> None: ...
def assess(
    stretch: Stretch,
    model: Model,
    windows: Windows,
    readings: Doubles,
    first: int,
    out: Floats | None,
) -> None: ...
