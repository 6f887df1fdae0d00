"""Each operation of `vec`, `pack` and `dpack` against NumPy, on every back end that this processor runs.

The compiler is $CC, or else `cc`. So ``CC=clang`` tests Clang, and ``tools/test-arm`` tests NEON.
"""

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pages import ROOT

from isoline._kernels.cpu import level

COMPILER = shlex.split(os.environ.get("CC", "cc"))
FLAGS = {
    "ISO C": ["-DISOLINE_ISO_C", "-std=c99", "-pedantic-errors"],
    "128 bits": [],
    "AVX2": ["-mavx2", "-mfma"],
    "AVX-512": ["-mavx2", "-mfma", "-mpopcnt", "-mavx512f", "-mavx512dq"],
}


def bits(a, b):
    return np.sum((a < b) << np.arange(len(a)))


# These round once or not at all, so every back end gives the same.
EXACT = {
    "set": lambda a, b, c, d: np.full_like(a, a[0]),
    "abs": lambda a, b, c, d: np.abs(a),
    "min": lambda a, b, c, d: np.where(a < b, a, b),
    "max": lambda a, b, c, d: np.where(a > b, a, b),
    "where_less": lambda a, b, c, d: np.where(a < b, c, d),
    "less": lambda a, b, c, d: [bits(a, b)],
}
EXACT_VEC = {
    **EXACT,
    "add": lambda a, b, c, d: a + b,
    "sub": lambda a, b, c, d: a - b,
    "mul": lambda a, b, c, d: a * b,
    "div": lambda a, b, c, d: a / b,
    "last": lambda a, b, c, d: np.full_like(a, a[-1]),
    "swap": lambda a, b, c, d: a[np.arange(8) ^ 1],
    "keep": lambda a, b, c, d: [np.sum(a < b), *c[a < b]],
}
EXACT_PACK = {**EXACT, "sqrt": lambda a, b, c, d: np.sqrt(a)}
ROUNDED = {
    "vrecip": lambda a, b, c, d: 1 / a,
    "vfma": lambda a, b, c, d: c + a * b,
    "vfnma": lambda a, b, c, d: c - a * b,
    "vsum": lambda a, b, c, d: [a.sum()],
    "vprefix": lambda a, b, c, d: a.cumsum(),
    "pfma": lambda a, b, c, d: c + a * b,
    "psum": lambda a, b, c, d: [a.sum()],
    "operators": lambda a, b, c, d: (a / 2 + b) / c + d,
}


@pytest.fixture(scope="module", params=list(FLAGS)[: level() + 2])
def library(request, tmp_path_factory):
    if os.name != "posix" or not shutil.which(COMPILER[0]):
        pytest.skip("needs GCC or Clang")
    built = tmp_path_factory.mktemp("simd") / "operations.so"
    flags = ["-O1", "-shared", "-fPIC", f"-I{ROOT / 'cext'}", *FLAGS[request.param]]
    subprocess.run(
        [*COMPILER, *flags, Path(__file__).with_name("operations.c"), "-lm", "-o", built], check=True
    )
    library = ctypes.CDLL(str(built))
    if request.param == "128 bits" and platform.machine() in ("x86_64", "aarch64", "arm64"):
        assert library.pack_lanes() == 4, "the portable path fell back to ISO C"
    return library


def run(function, given, dtype=None):
    """What a function leaves in 64 ones. Neither array begins where a vector is aligned."""
    source = np.append(given.flat[:1], given)[1:]
    out = np.ones(65, dtype or given.dtype)[1:]
    function(ctypes.c_void_p(source.ctypes.data), ctypes.c_void_p(out.ctypes.data))
    return out


def check(function, operation, cases, rtol=0):
    for rows in cases:
        with np.errstate(all="ignore"):
            expected = operation(*rows)
        assert_allclose(run(function, rows)[: len(expected)], expected, rtol, err_msg=function.__name__)


def awkward(lanes, dtype):
    """Sets of four rows, in which ties, infinities and NaN are common."""
    values = np.array([np.nan, np.inf, -np.inf, 0, -0.0, 1e-40, 0.1, -0.1, 3, -7.3, 1e30], dtype)
    return np.random.default_rng(0).choice(values, (20, 4, lanes))


def test_exact_operations_of_vec(library):
    for name, operation in EXACT_VEC.items():
        check(library[f"v{name}_of"], operation, awkward(8, np.float64))


def test_exact_operations_of_pack(library):
    cases = awkward(library.pack_lanes(), np.float32)
    cases[:, 1][np.isnan(cases[:, 1])] = 2  # pmin and pmax promise nothing of a NaN in b
    for name, operation in EXACT_PACK.items():
        check(library[f"p{name}_of"], operation, cases)


def test_minima_exponents_and_bits(library):
    cases = np.float32(10 ** np.random.default_rng(0).uniform(-30, 30, (20, 4, library.pack_lanes())))
    check(library.pleast_of, lambda a, *_: [a.min()], cases)
    check(library.psplit_of, lambda a, *_: [*2 * np.frexp(a)[0], *np.frexp(a)[1] - 1], cases)
    assert [library.lowest_bit_of(ctypes.c_uint64(5 << k)) for k in range(64)] == list(range(64))


def test_operations_that_may_round_in_their_own_way(library):
    for name, operation in ROUNDED.items():
        lanes, dtype = (8, np.float64) if name[0] == "v" else (library.pack_lanes(), np.float32)
        cases = np.random.default_rng(0).uniform(1, 2, (5, 4, lanes)) * [[1], [1], [10], [1]]
        check(library[f"{name}_of"], operation, cases.astype(dtype), 4 * np.finfo(dtype).eps)


def test_conversions_write_only_their_own_lanes(library):
    doubles = 1000 + np.random.default_rng(0).normal(size=9)
    singles = doubles.astype(np.float32)
    pack, dpack = library.pack_lanes(), library.dpack_lanes()
    for actual, expected in [
        (run(library.widen, singles, np.float64), singles[:8]),
        (run(library.narrow, doubles, np.float32), singles[:8]),
        (run(library.dwiden, singles, np.float64), np.float64(singles[:dpack]) - np.float64(singles[8])),
        (run(library.load_steps, doubles, np.float32), np.float32(np.diff(doubles)[:pack])),
        (run(library.load_less, doubles, np.float32), np.float32(doubles[:4] - doubles[4])),
        (run(library.add_to, singles, np.float64), 1 + np.float64(singles[:4])),
    ]:
        assert_array_equal(actual, np.append(expected, np.ones(64 - len(expected))))


def test_transposes(library):
    square = np.arange(64.0).reshape(8, 8)
    assert_array_equal(run(library.vtranspose_of, square), square.T.ravel())
    two = square[: library.dpack_lanes(), :2]
    assert_array_equal(run(library.dcolumns_of, square)[: two.size], two.T.ravel())
    quads = np.arange(4 * library.pack_lanes(), dtype=np.float32).reshape(-1, 4)
    assert_array_equal(run(library.pcolumns_of, quads)[: quads.size], quads.T.ravel())
    assert_array_equal(run(library.prows_of, quads.T)[: quads.size], quads.ravel())
