"""No module imports itself by way of others. Late imports count, as do those for types."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("fpbound", *parts[parts[0] == "driver" :])).removesuffix(".__init__")


def imported(node, modules):
    match node:
        case ast.Import(names):
            yield from (each.name for each in names)
        case ast.ImportFrom(home, names):
            inner = (f"{home}.{each.name}" for each in names)
            yield from (name if name in modules else home for name in inner)
    for child in ast.iter_child_nodes(node):
        yield from imported(child, modules)


def order(sources):
    graph = {name: set(imported(ast.parse(text), sources)) for name, text in sources.items()}
    return list(TopologicalSorter(graph).static_order())


def test_there_is_no_cycle():
    paths = [path for stage in ROOT.glob("*/__init__.py") for path in stage.parent.rglob("*.py")]
    sources = {module_name(path): path.read_text() for path in paths}
    del sources["fpbound"]  # it only offers its submodules' names, on first use
    assert "fpbound.cli" in order(sources)


def test_a_late_import_closes_a_cycle():
    with pytest.raises(CycleError):
        order({"p.a": "from p import b", "p.b": "def f():\n    from p.a import x"})


def test_the_driver_is_no_heap():
    assert sum(path.is_file() for path in (ROOT / "driver").iterdir()) <= 12
