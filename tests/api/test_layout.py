"""The layers of the source, and its packaging."""

import ast
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LAYERS = ["common", "golden", "files", "hdl", "software", "sim", "boards", "study", "cli"]


def source_modules():
    """Return the text of every module by its name, with `__init__` kept in a package's name."""
    modules = {}
    for layer in LAYERS:
        for path in sorted((ROOT / layer).rglob("*.py")):
            parts = path.relative_to(ROOT).with_suffix("").parts
            modules[".".join(["pacfano", *parts])] = path.read_text()
    return modules


def imported_names(importer, text):
    """Yield what a module imports anywhere: also in a function, or under TYPE_CHECKING."""
    package = importer.rpartition(".")[0]
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def import_graph(modules):
    graph = {importer: set() for importer in modules}
    for importer, text in modules.items():
        for name in imported_names(importer, text):
            parent = name.rpartition(".")[0]
            candidates = [name, f"{name}.__init__", parent, f"{parent}.__init__"]
            found = [candidate for candidate in candidates if candidate in modules]
            graph[importer].update(found[:1])
    return graph


def test_a_folder_imports_only_from_those_below():
    for importer, imported in import_graph(source_modules()).items():
        allowed = LAYERS[: LAYERS.index(importer.split(".")[1]) + 1]
        assert {name.split(".")[1] for name in imported} <= set(allowed), importer


def test_no_modules_import_one_another_in_a_circle():
    graph = import_graph(source_modules())
    assert "pacfano.golden.bias" in graph["pacfano.golden.settings"]  # imported in a function
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "hidden",
    [
        "def later():\n    from .design import Design",
        "if TYPE_CHECKING:\n    from . import design",
        "import pacfano.golden.design",
    ],
)
def test_a_hidden_circle_is_found(hidden):
    modules = {"pacfano.golden.design": "from .nodes import Node", "pacfano.golden.nodes": hidden}
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(modules)).prepare()


def test_the_components_and_the_kernels_read_tables_and_never_a_design():
    readers = ("hdl.core.", "hdl.predecoder.", "golden.fano", "golden.forward", "golden.tables")
    describers = {f"pacfano.golden.{name}" for name in ("design", "code_set", "settings")}
    for importer, imported in import_graph(source_modules()).items():
        if importer.removeprefix("pacfano.").startswith(readers):
            assert imported.isdisjoint(describers), importer


def test_every_folder_is_packaged():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {p.parent.relative_to(ROOT) for x in LAYERS for p in (ROOT / x).rglob("*.py")}
    assert {".".join(["pacfano", *folder.parts]) for folder in folders} <= set(listed)
