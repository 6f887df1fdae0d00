"""The structure: imports point down, nothing in the product imports the twins, and stubs match kernels."""

import ast
import inspect
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest
from pages import ROOT

import isoline
from isoline import _kernels

PACKAGE = Path(isoline.__file__).parent
LEVELS = {
    "_kernels": 0,
    "constants": 0,
    "beats": 1,
    "grading": 1,
    "methods": 2,
    "engine": 3,
    "formats": 3,
    "jobs": 4,
    "report": 5,
    "validation": 5,
    "cli": 6,
    "reference": 7,
}


def imported_layers(source):
    package = ".".join(source.relative_to(PACKAGE.parent).parent.parts)
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("isoline."))


@pytest.mark.parametrize("layer", LEVELS)
def test_imports_point_down(layer):
    for source in (PACKAGE / layer).rglob("*.py"):
        for other in set(imported_layers(source)) & (LEVELS.keys() - {layer}):
            assert LEVELS[other] < LEVELS[layer], f"{source.name} imports {other}"


def test_the_names_that_editors_see_are_those_that_load():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text(encoding="utf-8"))
    *imports, listed = stub.body
    assert ast.literal_eval(listed.value) == isoline.__all__
    homes = {alias.name: node.module for node in imports if node.module for alias in node.names}
    assert sorted(homes) == isoline.__all__
    for name, module in homes.items():
        assert getattr(isoline, name) is getattr(import_module(f"isoline.{module}"), name)
        assert name in dir(isoline)


def arguments_of(function):
    """Older Cython gives a fused function the signature of its dispatcher, so ask one specialisation."""
    specialisations = getattr(function, "__signatures__", None) or {"": function}
    return list(inspect.signature(next(iter(specialisations.values()))).parameters)


@pytest.mark.parametrize("name", sorted(source.stem for source in (ROOT / "cext").rglob("*.pyx")))
def test_each_kernel_has_a_stub_of_its_functions_and_their_arguments(name):
    stub = PACKAGE / "capi.pyi" if name == "capi" else PACKAGE / "_kernels" / f"{name}.pyi"
    module = import_module("isoline.capi") if name == "capi" else getattr(_kernels, name)
    declared = {
        node.name: [argument.arg for argument in node.args.args]
        for node in ast.parse(stub.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef)
    }
    built = {key: value for key, value in vars(module).items() if callable(value) and key[0] != "_"}
    assert declared == {key: arguments_of(value) for key, value in built.items()}


def test_every_kernel_comes_from_the_vector_path_in_force(simd_path):
    for name in {source.stem for source in (ROOT / "cext").rglob("*.pyx")} - {"capi", "cpu", "text"}:
        assert Path(getattr(_kernels, name).__file__).parent.name == simd_path
