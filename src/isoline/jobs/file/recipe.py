"""What is asked of a cleaning, and the line by which an output records it."""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import sampling_rate, units_per_mv
from ..._version import __version__
from ...engine.measurer import check_bound
from ...formats.common.leads import Leads
from ...methods import resolve
from ...methods.base import Method, traits
from .blocks import Wanted

PROVENANCE_VERSION = 1


def _plain(value: Any) -> Any:
    """A setting that JSON does not know, in terms that it does."""
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else repr(value)


@dataclass(frozen=True)
class Recipe:
    """Everything but the input that decides what is written."""

    method: Method
    fs: float | None
    units: str | float | None
    leads: Leads | None
    baseline: bool
    measure: bool = False  # also write the table of beats

    @classmethod
    def checked(
        cls, method: Any, fs: Any, units: Any, leads: Any, baseline: Any, measure: bool = False
    ) -> "Recipe":
        if not isinstance(baseline, bool | np.bool_):
            raise TypeError(
                f"baseline must be True or False, not {baseline!r}; its name follows the output's"
            )
        if units is not None:
            units_per_mv(units)
        if measure:
            check_bound(resolve(method))
        return cls(
            resolve(method),
            None if fs is None else sampling_rate(fs),
            units,
            list(leads) if isinstance(leads, Iterable) and not isinstance(leads, str) else leads,
            bool(baseline),
            measure,
        )

    @property
    def wanted(self) -> Wanted:
        return Wanted.SIGNAL | Wanted.MEASURES if self.measure else Wanted.SIGNAL

    @property
    def has_users_method(self) -> bool:
        """Whether the method's class is defined outside isoline."""
        return type(self.method).__module__.partition(".")[0] != "isoline"

    def provenance(self, content: str) -> str:
        """The line that an output carries. It does not name the input, whose name may be a patient's."""
        return self._provenances[content]

    @cached_property
    def _provenances(self) -> dict[str, str]:
        return {content: self._spelt(content) for content in ("cleaned", "baseline")}

    def _spelt(self, content: str) -> str:
        given = {"fs": self.fs, "units_per_mv": self.units and units_per_mv(self.units), "leads": self.leads}
        record = {
            "format_version": PROVENANCE_VERSION,
            "isoline": __version__,
            "content": content,
            "method": traits(self.method).name,
            # A user's subclass inherits the name of our method, and must not pass for it.
            **({"class": type(self.method).__name__} if self.has_users_method else {}),
            "settings": dataclasses.asdict(self.method),
            **{name: value for name, value in given.items() if value is not None},
        }
        return json.dumps(record, default=_plain)
