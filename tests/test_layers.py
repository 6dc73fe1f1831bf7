"""Imports run one way: each part imports only from those listed before it."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.studies import ROOT

LAYERS = """
    errors clock startup parallel grid verify records powerflow verify_schedule describe views
    result restore incumbent io prepare model solvers encoding surrogate problem genetic bound
    scheduling report run cli
""".split()  # noqa: SIM905


def imports():
    """Map each module to those of the package that it imports, also inside functions."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.glob("hybrid/**/*.py")
    }
    graph = {}
    for module, path in files.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                inner = [f"{node.module}.{alias.name}" for alias in node.names]
                graph[module] |= {name if name in files else node.module for name in inner}
        graph[module] &= files.keys()
    return graph


GRAPH = imports()


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = {f"hybrid.{name}" for name in LAYERS[: LAYERS.index(layer) + 1]}
    own = [module for module in GRAPH if module.split(".")[1:2] == [layer]]
    assert own
    for module in own:
        assert {".".join(name.split(".")[:2]) for name in GRAPH[module]} <= allowed, module


def test_every_part_has_a_layer():
    assert {name.split(".")[1] for name in GRAPH if "." in name} == {*LAYERS, "__main__"}


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH)
