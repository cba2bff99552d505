"""The package is built in layers: nothing imports, even for a type, what imports it in turn."""

import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import signsub

PACKAGE = Path(signsub.__file__).parent


def module_of(file):
    return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


FILES = {module_of(file): file for file in PACKAGE.rglob("*.py")}


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imported_modules(file):
    for name in imported_names(file):
        module = name if name in FILES else name.rpartition(".")[0]
        if module in FILES:
            yield module


def folder_of(module):
    """A file at the top of the package counts as a folder of its own."""
    return ".".join(module.split(".")[:2])


@pytest.mark.parametrize("unit_of", [str, folder_of], ids=["files", "folders"])
def test_imports_make_no_circle(unit_of):
    graph = defaultdict(set)
    for module, file in FILES.items():
        unit = unit_of(module)
        graph[unit] |= set(map(unit_of, imported_modules(file))) - {unit}
    assert any(graph.values())
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))
