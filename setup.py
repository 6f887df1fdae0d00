"""Build each kernel in cext/ once for every vector path of the target platform.

What is out of date is decided by contents, not by dates, since pip brings a fresh Cython to every build.

Environment switches, all for contributors:

ISOLINE_BUILD_ONLY    comma-separated kernels to build (default: all)
ISOLINE_BUILD_PATHS   comma-separated vector paths to build (default: all, but AVX-512 only if it can run)
ISOLINE_BUILD_CHECKS  1 turns bounds checks on
ISOLINE_BUILD_ISO_C   1 builds the portable path from ISO C, in place of SSE2 or NEON
"""

import gc
import hashlib
import os
import re
import runpy
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import Cython
from Cython.Build import cythonize
from Cython.Build.Dependencies import DependencyTree
from Cython.Compiler.Errors import CompileError
from Cython.Compiler.Main import Context
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "isoline._kernels"
CHECKS = os.environ.get("ISOLINE_BUILD_CHECKS") == "1"
GENERATED = Path("build", "cython-checked" if CHECKS else "cython")
CROSS_TARGET = os.environ.get("_PYTHON_HOST_PLATFORM", "")  # so that such a build outdates no other
INCLUDE_PATH = ["cext", "src", str(GENERATED)]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKS,
    "initializedcheck": CHECKS,
    "emit_code_comments": CHECKS,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}

AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl", "-mprefer-vector-width=512"]
PORTABLE = ["-DISOLINE_ISO_C"] if os.environ.get("ISOLINE_BUILD_ISO_C") == "1" else []
FLAGS = {
    "unix": {"portable": PORTABLE, "avx2": AVX2, "avx512": AVX512},
    "msvc": {"portable": PORTABLE, "avx2": ["/arch:AVX2"], "avx512": ["/arch:AVX512"]},
}
# Neither -fno- flag changes a result: they free loops with sqrt or a comparison to be vectorised.
OPTIMISE = {
    "unix": [*(["-g1", "-O1"] if CHECKS else ["-g0", "-O3"]), "-fno-math-errno", "-fno-trapping-math"],
    "msvc": ["/O2"],
}
LIGHTLY = {"unix": ["-O1"], "msvc": []}  # for the modules that hold no loop over samples

# Half of a kernel's C only unpacks arguments, picks a float type or sets the module up, and optimising that
# would take as long as optimising the loops. These are the functions that handle Python objects, but for
# our own: Cython names those __pyx_f_ and __pyx_pf_, as it does the one that picks among `signatures`.
GLUE = re.compile(
    r"^static (?=.*(PyObject|mstate))(?!.*__pyx_p?f_(?!.*__pyx_v_signatures))"
    r"[^;=\n]*(\)|\) \{|__pyx_self, )$",
    re.MULTILINE,
)
# Every kernel begins with this, so that GCC can parse the headers once for each path.
PRELUDE = """\
#define PY_SSIZE_T_CLEAN
#include "Python.h"
#include "simd/vec.h"
#if defined(__GNUC__) && !defined(__clang__)
#define ISOLINE_GLUE __attribute__((optimize("O0")))
#else
#define ISOLINE_GLUE
#endif
"""


class Module(NamedTuple):
    """What Cython makes one C file of."""

    name: str
    source: Path
    dispatched: bool = True  # whether it is compiled for each vector path

    @property
    def in_c(self) -> Path:
        return GENERATED / self.source.with_suffix(".c")


class Binary(Extension):
    """A module compiled for one vector path, or once for all if `path` is empty."""

    def __init__(self, module: Module, path: str) -> None:
        self.module, self.path = module, path
        self.source = GENERATED / CROSS_TARGET / path / f"{module.source.stem}.c"
        name = f"{PACKAGE}.{path}.{module.source.stem}" if path else module.name
        super().__init__(name, [self.source.as_posix()], include_dirs=["cext"])


# Cython's support for memoryviews, which all kernels share.
SHARED = Module(f"{PACKAGE}._shared", Path("cext/_shared.c"), dispatched=False)
# Built once, without vector flags: two run before a path is chosen, and text has no use for one.
UNDISPATCHED = {"cpu": f"{PACKAGE}.cpu", "capi": "isoline.capi", "text": f"{PACKAGE}.text"}
LOOPLESS = {SHARED.name, UNDISPATCHED["cpu"], UNDISPATCHED["capi"]}


def chosen(variable: str, names: list[str]) -> list[str]:
    wanted = os.environ.get(variable)
    return [name for name in names if name in wanted.split(",")] if wanted else names


def lacks_avx512() -> bool:
    """Whether this build is known to be for a processor without it, which spares a third of the compiling."""
    cpu = Path("/proc/cpuinfo")
    for_others = os.environ.get("CIBUILDWHEEL") or os.environ.get("ISOLINE_BUILD_PATHS")
    return not for_others and cpu.is_file() and "avx512f" not in cpu.read_text()


def vector_paths() -> list[str]:
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    x86 = target.endswith(("x86_64", "amd64")) and "arm64" not in target
    if not x86:
        return ["portable"]
    return chosen("ISOLINE_BUILD_PATHS", ["portable", "avx2", *([] if lacks_avx512() else ["avx512"])])


def write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def digest(settings: object, files: Iterable[str | Path]) -> str:
    """A C comment that changes with the settings and with the contents of the files."""
    contents = sorted(Path(file).read_bytes() for file in files)
    return f"/* made from {hashlib.sha256(repr((settings, contents)).encode()).hexdigest()} */\n"


def headers_of(text: str) -> set[Path]:
    """The headers in cext/ that some C includes, directly or not, on any vector path."""
    headers, texts = set(), [text]
    while texts:
        for name in re.findall(r'#include "(.*)"', texts.pop()):
            if (header := Path("cext", name)) not in headers and header.is_file():
                headers.add(header)
                texts.append(header.read_text("utf-8"))
    return headers


def declare_constants(module: Path) -> str:
    """The upper-case values of a module in src/isoline/constants, as a Cython declaration file."""
    in_c, in_cython = [], []
    for name, value in runpy.run_path(str(module)).items():
        if not name.isupper():
            continue
        c_name = f"isoline_{module.stem}_{name}"
        if isinstance(value, int):  # an enum, so that it can give an array its size
            in_cython.append(f"cdef enum:\n    {name} = {value}")
            continue
        size = f"[{len(value)}]" if isinstance(value, tuple) else ""
        spelled = f"{{{', '.join(map(repr, map(float, value)))}}}" if size else repr(value)
        in_c.append(f"    static const double {c_name}{size} = {spelled};")
        in_cython.append(f'cdef extern from * nogil:\n    const double {name} "{c_name}"{size}')
    return "\n".join(['cdef extern from *:\n    """', *in_c, '    """', *in_cython, ""])


def translate(modules: set[Module], workers: int) -> None:
    """Bring the modules' C files up to date. Each ends in the digest of what it was made from."""
    for constants in Path("src/isoline/constants").glob("[!_]*.py"):
        write_if_changed(GENERATED / "constants" / f"{constants.stem}.pxd", declare_constants(constants))
    tree, stale = DependencyTree(Context(INCLUDE_PATH, {}), quiet=True), {}
    for module in sorted(modules):
        exports = Path("src", *module.name.split(".")).with_suffix(".pxd")
        roots = [str(file) for file in (module.source, exports) if file.exists()]
        files = {os.path.abspath(file) for root in roots for file in tree.all_dependencies(root)}
        stamp = digest((Cython.__version__, DIRECTIVES, GLUE.pattern), files)
        if not (module.in_c.exists() and module.in_c.read_text("utf-8").endswith(stamp)):
            stale[module] = stamp
            module.in_c.unlink(missing_ok=True)
    gc.set_threshold(100_000)  # Cython makes many objects and frees few
    try:
        cythonize(
            [Extension(module.name, [module.source.as_posix()], include_dirs=["cext"]) for module in stale],
            nthreads=min(workers, len(stale)) if len(stale) > 1 else 0,
            build_dir=str(GENERATED),
            include_path=INCLUDE_PATH,
            shared_utility_qualified_name=SHARED.name,
            compiler_directives=DIRECTIVES,
        )
    except CompileError as error:
        sys.exit(f"Cython could not translate {error}")
    finally:
        for module, stamp in stale.items():
            finish(module, stamp)


def finish(module: Module, stamp: str) -> None:
    """Mark the glue in a new C file and stamp it, if Cython wrote it to its end."""
    text = module.in_c.read_text("utf-8") if module.in_c.exists() else ""
    if text.endswith("#endif /* Py_PYTHON_H */\n"):
        marked = GLUE.sub(r"ISOLINE_GLUE \g<0>", text) if module.dispatched else text
        module.in_c.write_text(marked + stamp, "utf-8")


def binaries() -> list[Binary]:
    sources = {source.stem: source for source in Path("cext").rglob("*.pyx")}
    modules = [
        Module(UNDISPATCHED.get(name, f"{PACKAGE}.{name}"), sources[name], name not in UNDISPATCHED)
        for name in chosen("ISOLINE_BUILD_ONLY", sorted(sources))
    ]
    return [
        Binary(module, path)
        for module in (SHARED, *modules)
        for path in (vector_paths() if module.dispatched else [""])
    ]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.parallel = self.parallel or cores or 1

    def build_extensions(self) -> None:
        translate({binary.module for binary in self.extensions}, self.parallel)
        stale = [binary for binary in self.extensions if self.prepare(binary)]
        stale.sort(key=lambda binary: -binary.module.in_c.stat().st_size)  # so that the cores finish together
        one_a_path = {binary.path: binary for binary in stale if binary.path and sys.platform == "linux"}
        try:
            with ThreadPoolExecutor(self.parallel) as pool:
                list(pool.map(self.precompile, one_a_path.values()))
                list(pool.map(self.build_extension, stale))
        finally:
            for header in (GENERATED / CROSS_TARGET).glob(
                "*/*.gch"
            ):  # GCC would not notice if one went out of date
                header.unlink()

    def prepare(self, binary: Binary) -> bool:
        """Set a binary's flags, write the few lines that are its source, and say if it must be compiled."""
        kind = "msvc" if self.compiler.compiler_type == "msvc" else "unix"
        own = LIGHTLY[kind] if binary.name in LOOPLESS else FLAGS[kind].get(binary.path, [])
        binary.extra_compile_args = OPTIMISE[kind] + own
        settings = (getattr(self.compiler, "compiler_so", kind), binary.extra_compile_args, PRELUDE)
        includes = [Path(os.path.relpath(binary.module.in_c, binary.source.parent)).as_posix()]
        if binary.path:
            write_if_changed(binary.source.with_name("prelude.h"), PRELUDE)
            includes.insert(0, "prelude.h")
        files = [binary.module.in_c, *headers_of(PRELUDE + binary.module.in_c.read_text("utf-8"))]
        lines = "".join(f'#include "{name}"\n' for name in includes)
        write_if_changed(binary.source, lines + digest(settings, files))
        built = Path(self.get_ext_fullpath(binary.name))
        return self.force or not built.exists() or built.stat().st_mtime < binary.source.stat().st_mtime

    def precompile(self, binary: Binary) -> None:
        """Parse the prelude for all binaries on this one's vector path."""
        includes = [f"-I{folder}" for folder in binary.include_dirs + self.compiler.include_dirs]
        prelude = ["-x", "c-header", str(binary.source.with_name("prelude.h"))]
        subprocess.run(
            [*self.compiler.compiler_so, *includes, *binary.extra_compile_args, *prelude], check=True
        )


if __name__ == "__main__":
    setup(ext_modules=binaries(), cmdclass={"build_ext": BuildKernels})
