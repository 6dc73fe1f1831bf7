"""Imports run one way: each part imports only from those listed before it."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from tests.studies import ROOT

LAYERS = [
    "errors",
    "options",
    "runtime",
    "grid",
    "verify",
    "powerflow",
    "outcome.records",
    "outcome.describe",
    "outcome.views",
    "outcome",
    "io",
    "model",
    "solvers",
    "security",
    "search.encoding",
    "search.surrogate",
    "search.problem",
    "search.genetic",
    "search",
    "bound",
    "scheduling",
    "run",
    "cli",
    "__main__",
]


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


def layer_of(module):
    """The most specific layer that holds the module. The package itself is above them all."""
    holding = [layer for layer in LAYERS if f"{module}.".startswith(f"hybrid.{layer}.")]
    return max(holding, key=len, default=None)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_before_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    own = [module for module in GRAPH if layer_of(module) == layer]
    assert own
    for module in own:
        assert set(map(layer_of, GRAPH[module])) <= allowed, module


def test_every_part_has_a_layer():
    assert [module for module in GRAPH if layer_of(module) is None] == ["hybrid"]


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(GRAPH).static_order())) == len(GRAPH)


def test_the_simple_command_imports_no_other_method():
    command = [sys.executable, "-v", "-m", "hybrid", "solve", "ieee14"]
    log = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    loaded = set(re.findall(r"import '([\w.]+)'", log))
    assert "hybrid.search.genetic.search" in loaded
    unused = "model.minlp", "outcome.schedule", "run.diagnose", "search.problem.problem"
    assert not {f"hybrid.{name}" for name in unused} & loaded


def test_a_worker_starts_without_the_heavy_libraries():
    program = "import sys, hybrid.search.problem.jobs; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "casadi" in loaded
    assert not {"pyomo", "pydantic", "matplotlib", "scipy.stats"} & set(loaded)
