"""How the package's modules may import each other, beyond import-linter's contracts."""

import ast
from pathlib import Path

import grimp
import networkx as nx
import pytest

import peakturn
from peakturn._numba import cache

PACKAGE = Path(peakturn.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))


@pytest.fixture(scope="module")
def modules():
    return grimp.build_graph("peakturn", exclude_type_checking_imports=True, cache_dir=None)


def test_the_graph_of_imports_has_every_file(modules):
    """A folder without an ``__init__.py`` would escape every contract."""
    assert len(modules.modules) == len(SOURCES) > 100


def test_no_modules_import_each_other_in_a_circle(modules):
    """Imports inside functions count. import-linter sees only circles that cross packages."""
    graph = nx.DiGraph({m: modules.find_modules_directly_imported_by(m) for m in modules.modules})
    assert [each for each in nx.strongly_connected_components(graph) if len(each) > 1] == []


def test_only_the_public_names_are_imported_by_string():
    """No contract could see such an import."""
    ways = ("import_module", "__import__", "find_spec(f", "run_module", "resolve_name")
    ways += ('sys.modules["peakturn',)
    using = [file for file in SOURCES if any(way in file.read_text("utf-8") for way in ways)]
    assert using == [PACKAGE / "__init__.py"]


def test_no_module_takes_a_public_name_from_the_root():
    """The root would import it by string."""
    nodes = (node for file in SOURCES for node in ast.walk(ast.parse(file.read_text("utf-8"))))
    from_root = (n for n in nodes if isinstance(n, ast.ImportFrom) and n.module == "peakturn")
    assert {alias.name for node in from_root for alias in node.names} == {"__version__", "built_in"}


def hidden_imports(source):
    """The lines on which a module imports from the package in a way that the cache would miss."""

    def at_load(node):
        yield node
        for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        children = node.orelse if for_types else ast.iter_child_nodes(node)
        for child in () if isinstance(node, ast.FunctionDef) else children:
            yield from at_load(child)

    def is_ours(node):
        if isinstance(node, ast.ImportFrom):
            return node.level or node.module.partition(".")[0] == "peakturn"
        return isinstance(node, ast.Import) and "peakturn" in ast.unparse(node)

    seen = {source.count("\n", 0, found.start()) + 1 for found in cache._IMPORT.finditer(source)}
    ours = (node for node in at_load(ast.parse(source)) if is_ours(node))
    return [node.lineno for node in ours if node.lineno not in seen or "*" in ast.unparse(node)]


@pytest.mark.parametrize(
    "source",
    [
        "import peakturn.market.bands",
        "import os, peakturn as pt",
        "from .bands import band_of",
        "from . import bands",
        "from peakturn.market.bands import *",
        "try:\n    from peakturn.market import bands\nexcept ImportError:\n    pass",
    ],
)
def test_each_other_form_of_import_is_found(source):
    assert hidden_imports(source)


def test_every_import_has_the_one_form_that_the_kernels_cache_follows():
    """With any other, an edit of the imported file would leave old machine code in use."""
    hidden = {file: lines for file in SOURCES if (lines := hidden_imports(file.read_text("utf-8")))}
    assert hidden == {}


def test_the_files_that_the_cache_passes_over_hold_no_compiled_code():
    plain = tuple(str(PACKAGE / name[1:]) for name in cache._PLAIN_PYTHON)
    passed_over = [file for file in SOURCES if str(file).startswith(plain)]
    assert len(passed_over) > 20
    compilers = ("import numba", "from numba", "peakturn._numba")
    assert [
        file for file in passed_over if any(map(file.read_text("utf-8").count, compilers))
    ] == []
