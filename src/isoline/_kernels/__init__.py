"""The compiled kernels of ``cext/``, each loaded on first use for the vector path in force.

``_kernels.gradient`` is ``_kernels/avx512/gradient``, or the same from ``avx2`` or ``portable``. That
folder joins the search path, so one kernel can ``cimport`` what another declares in a ``.pxd`` here.
"""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from .cpu import level

if TYPE_CHECKING:  # so that calls are checked against the stubs
    from . import (  # noqa: F401
        blocks,
        bounds,
        cluster,
        codes,
        detector,
        driver,
        embedded,
        gaps,
        gradient,
        grading,
        live,
        lowess,
        lowess_filter,
        median,
        recursive,
        selective,
        spline,
        template,
        text,
        two_step,
    )

path = ""


def available() -> list[str]:
    """The vector paths that were built and that this processor runs, narrowest first."""
    runnable = ["portable", "avx2", "avx512"][: level() + 1]
    return [name for name in runnable if find_spec(f"{__name__}.{name}.blocks")]


def use(name: str) -> None:
    """Take kernels from the named vector path from now on."""
    global path
    if name not in available():
        raise ValueError(
            f"the vector path {name!r} cannot run here; unset ISOLINE_SIMD or set it to one of {available()}"
        )
    loaded = [key for key in list(globals()) if f"{__name__}.{key}" in sys.modules]
    for kernel in loaded:
        if path and find_spec(f"{__name__}.{path}.{kernel}"):
            del globals()[kernel], sys.modules[f"{__name__}.{kernel}"]
    path = name
    __path__[1:] = [os.path.join(__path__[0], name)]


def __getattr__(name: str) -> ModuleType:
    # Other libraries, pickle among them, probe every loaded module for names of their own.
    if not (name.isidentifier() and find_spec(f"{__name__}.{name}")) or name.startswith("_"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")


use(os.environ.get("ISOLINE_SIMD") or available()[-1])
