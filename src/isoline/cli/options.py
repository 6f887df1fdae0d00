"""The options that several commands share.

The library is imported only when a value needs it, since a cohort that is up to date can do without NumPy.
"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

if TYPE_CHECKING:
    from ..methods.base import Method

# Endings by which other programs would try, and fail, to open a page or a table.
_DOCUMENTS = {
    ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".eps", ".tif", ".tiff", ".doc", ".docx", ".xls", ".xlsx",
    ".html", ".json", ".parquet",
}  # fmt: skip


def _checked(convert: Callable[[Any], Any]) -> Callable[[click.Context, click.Parameter, Any], Any]:
    """A callback that turns the library's refusal of a value into wrong usage."""

    def callback(_context: click.Context, _parameter: click.Parameter, value: Any) -> Any:
        try:
            return None if value is None else convert(value)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return callback


def _rate(fs: float) -> float:
    from .._checks import sampling_rate

    return sampling_rate(fs)


def _units(text: str) -> str | float:
    from .._checks import units_per_mv

    try:
        units: str | float = float(text)
    except ValueError:
        units = text
    units_per_mv(units)
    return units


def _leads(lists: tuple[str, ...]) -> list[str] | None:
    names = [name.strip() for text in lists for name in text.split(",")]
    if not all(names):
        raise ValueError("give channel names or numbers with commas between them, such as II,V5")
    return names or None


class _MethodOption(click.Option):
    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        from ..methods import DEFAULT, NAMES

        self.help = f"One of {', '.join(NAMES)}; by default {DEFAULT}."
        return super().get_help_record(ctx)


class NamedMethod(NamedTuple):
    """--method and --set, as they were given."""

    name: str | None
    assignments: tuple[str, ...]

    def settings(self) -> "Method":
        from ..methods import DEFAULT, NAMES, resolve
        from .settings import assigned

        flag = "--method"
        try:
            name = DEFAULT if self.name is None else self.name
            usual = resolve(click.Choice(NAMES, case_sensitive=False).convert(name, None, None))
            flag = "--set"
            return assigned(usual, self.assignments) if self.assignments else usual
        except (ValueError, TypeError, click.BadParameter) as error:
            raise click.BadParameter(str(error), param_hint=[flag]) from None


source = click.argument("source", metavar="INPUT")
_method = click.option("--method", cls=_MethodOption, metavar="NAME")
_set = click.option(
    "--set", "assignments", metavar="NAME=VALUE", multiple=True,
    help="A setting of the method, such as cutoff=0.5. May be repeated.",
)  # fmt: skip
overwrite = click.option("--overwrite", is_flag=True, help="Replace existing files, but never an input.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
_fs = click.option(
    "--fs", type=float, metavar="HZ", callback=_checked(_rate),
    help="The sampling rate, for a file that does not state it.",
)  # fmt: skip
_unit = click.option(
    "--units", metavar="UNIT", callback=_checked(_units),
    help="mV, uV, V or counts per mV, in place of what the file states.",
)  # fmt: skip
_lead = click.option(
    "--leads", metavar="LIST", multiple=True, callback=_checked(_leads),
    help="The ECG channels, by name or number from 0, such as II,V5; by default chosen by label and unit.",
)  # fmt: skip


def method(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --method and --set, which reach the command as one `NamedMethod`."""

    @wraps(command)
    def with_method(method: str | None, assignments: tuple[str, ...], **others: Any) -> Any:
        return command(method=NamedMethod(method, assignments), **others)

    return _method(_set(with_method))


def output_of(kind: str, ending: str) -> Callable[[click.Context, click.Parameter, Any], Any]:
    """A callback for the name of an output that has one format, whatever its ending."""

    def check(name: str) -> str:
        if Path(name).suffix.lower() in _DOCUMENTS - {ending}:
            advice = "; a browser can print it as PDF" if ending == ".html" else ""
            raise ValueError(f"{name} would hold {kind}, so end its name with {ending}{advice}")
        return name

    return _checked(check)


def reading(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add --fs, --units and --leads."""
    return _fs(_unit(_lead(command)))
