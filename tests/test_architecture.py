"""The package keeps the shape that docs/contributing.md draws."""

import ast
import subprocess
import sys
from pathlib import Path

import restorekit as rk

PACKAGE = Path(__file__).parents[1] / "restorekit"
LAYERS = ["case", "solvers", "networks", "folders", "storms", "grid", "sim", "mip", "fast", "policies"]
LAYERS += ["plots", "studies", "widgets", "cli"]
DOWNWARD = {"case/case.py", "case/networks.py", "case/synthetic.py"}  # conveniences and released paths


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_flow_one_way_and_numba_stays_in_fast():
    wrong = [
        (str(path), module)
        for i, layer in enumerate(LAYERS)
        for path in (PACKAGE / layer).rglob("*.py")
        if path.relative_to(PACKAGE).as_posix() not in DOWNWARD
        for module in imports(path)
        if module.startswith(tuple(f"restorekit.{later}." for later in LAYERS[i + 1 :]))
        or (module.startswith("numba") and layer != "fast")
    ]
    assert wrong == []


def test_every_public_name_has_a_docstring():
    assert [name for name in rk.__all__ if not getattr(rk, name).__doc__] == []


def test_a_run_under_island_physics_loads_no_slow_library():
    code = (
        "import sys, restorekit as rk;"
        "rk.simulate(rk.load_case('ieee123'), rk.Priority(), physics='islands');"
        "print(sorted({'pandapower', 'pyomo', 'plotly', 'numba'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
