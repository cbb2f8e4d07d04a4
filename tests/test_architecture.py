"""The package keeps the shape that docs/contributing.md draws."""

import ast
import inspect
import re
import subprocess
import sys
import textwrap
from functools import cache
from itertools import accumulate, islice
from pathlib import Path

import networkx as nx
import pytest

import restorekit as rk
import restorekit.plots.studies
from restorekit.case import what_if

PACKAGE = Path(__file__).parents[1] / "restorekit"
LAYERS = ["case", "solvers", "textbook", "networks", "folders", "storms", "grid", "sim", "mip", "fast"]
LAYERS += ["policies", "plots", "advice", "studies", "course", "gym", "widgets", "cli"]
RELEASED_PATHS = {"restorekit.case.networks", "restorekit.case.synthetic"}  # each only passes names on
# Methods that import, when they are called, from a module that builds on theirs.
CONVENIENCES = {"restorekit.case.what_if": "with_roads"}
CONVENIENCES |= {"restorekit.case.case": "save|net", "restorekit.sim.result": "_plots|replay"}
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_names(node, conveniences):
    """The dotted names that some code imports, at once, late or only for its types."""
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "a relative import would escape these tests"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.FunctionDef) and re.fullmatch(conveniences, node.name)):
        for child in ast.iter_child_nodes(node):
            yield from imported_names(child, conveniences)


def imports(module):
    """The libraries and modules that a module needs, with the ``__init__`` of each folder that it enters."""
    tree = ast.parse(MODULES[module].read_text("utf-8"))
    for name in imported_names(tree, CONVENIENCES.get(module, "")):
        parts = list(accumulate(name.split("."), "{}.{}".format))
        *folders, last = [part for part in parts if part in MODULES] or parts[:1]
        yield from (folder for folder in folders if not f"{module}.".startswith(f"{folder}."))
        yield last


@cache
def graph():
    return nx.DiGraph((module, needed) for module in MODULES for needed in imports(module))


@pytest.mark.slow
def test_imports_flow_one_way():
    layer = {
        module: i for i, name in enumerate(LAYERS) for module in MODULES if module.split(".")[1:2] == [name]
    }
    assert MODULES.keys() - layer.keys() == {"restorekit", "restorekit.__main__"}
    wrong = [(a, b) for a, b in graph().edges if layer.get(a, len(LAYERS)) < layer.get(b, 0)]
    assert [(a, b) for a, b in wrong if a not in RELEASED_PATHS] == []


def test_no_circle_of_imports_is_left_but_the_conveniences():
    assert list(islice(nx.simple_cycles(graph()), 5)) == []


def test_numba_stays_in_fast():
    assert {module.split(".")[1] for module in graph().predecessors("numba")} == {"fast"}


def public_objects():
    """Everything that the reference promises to document in full."""
    modules = [rk.plots, rk.plots.studies, rk.studies, what_if]
    found = [getattr(rk, name) for name in rk.__all__]
    found += [getattr(module, name) for module in modules for name in getattr(module, "__all__", ())]
    found += [f for f in vars(what_if).values() if getattr(f, "__module__", "") == what_if.__name__]
    return {thing for thing in found if callable(thing) and not thing.__name__.startswith("_")}


def written_docstring(thing):
    """The docstring in the source. A dataclass without one gets its signature as ``__doc__``."""
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]) or ""


@pytest.mark.parametrize(
    "thing", sorted(public_objects(), key=lambda thing: thing.__name__), ids=lambda thing: thing.__name__
)
def test_a_public_name_documents_its_parameters_and_has_an_example(thing):
    text = written_docstring(thing)
    assert ">>>" in text
    if inspect.isfunction(thing):
        assert "Returns\n---" in text
    if thing not in (rk.Result, rk.Observation, rk.CaseError):  # the package makes these, not its users
        assert [name for name in inspect.signature(thing).parameters if name not in text] == []


@pytest.mark.parametrize("kind", [rk.Case, rk.Result, rk.Observation, rk.Restoration])
def test_every_public_member_has_a_docstring(kind):
    members = [getattr(m, "fget", getattr(m, "func", m)) for name, m in vars(kind).items() if name[0] != "_"]
    assert [m.__name__ for m in members if inspect.isfunction(m) and not written_docstring(m)] == []


@pytest.mark.slow
def test_a_run_under_island_physics_loads_no_slow_library():
    code = (
        "import sys, restorekit as rk;"
        "rk.simulate(rk.load_case('ieee123'), rk.Priority(), physics='islands');"
        "print(sorted({'pandapower', 'pyomo', 'plotly', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
