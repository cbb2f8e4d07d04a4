"""Where machine code is kept, and when it is made anew. Each setting needs a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from small_cases import random_case

import restorekit as rk

PACKAGE = Path(rk.__file__).parent
POWER = 1


def python(code, folder, **environment):
    environment = (
        os.environ
        | {"PYTHONPATH": os.pathsep.join([str(folder), str(Path(__file__).parents[1])])}
        | environment
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def installed(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "restorekit", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


WHERE = "from restorekit.fast.compiling import CACHE; print(CACHE)"


def test_an_edit_in_any_file_of_the_kernels_gives_a_new_cache(installed):
    before = python(WHERE, installed)
    with open(installed / "restorekit" / "fast" / "islands.py", "a") as file:
        file.write("# a new release\n")
    assert python(WHERE, installed) != before


def test_kernels_run_where_no_cache_can_be_written(installed):
    blocked = installed / "restorekit" / "fast" / "__pycache__"
    blocked.write_text("a file, so that not even an administrator can write into it")
    code = "from restorekit.fast.compiling import CACHE, kernel; print(CACHE, kernel(lambda x: x + 1)(1))"
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert python(code, installed, **homeless) == "None 2"


def test_a_copy_of_the_package_finds_the_bundled_cases(installed):
    assert python("import restorekit as rk; print(rk.load_case('tiny').name)", installed) == "tiny"


def test_a_student_can_step_through_the_kernels():
    code = """
import restorekit as rk
from weak_grids import weak_tie
for policy in rk.Rollout(rk.Priority(physics="distflow"), scenarios=1), rk.PlanSearch(evaluations=20000):
    print(round(rk.simulate(weak_tie(), policy).economic_loss))
"""
    assert python(code, PACKAGE.parent, NUMBA_DISABLE_JIT="1").split() == [str(3 * 2600 + 6 * 500)] * 2


def test_a_compiled_rule_follows_a_global_that_changes_during_a_run(monkeypatch):
    def rule(gain, travel, repair):
        return gain / (travel + repair) ** POWER

    obs, costs = rk.Restoration(random_case(3, faults=8), physics="islands").observe(), []
    for power in (1, -4):
        monkeypatch.setitem(globals(), "POWER", power)
        fast, slow = (
            rk.Rollout(rk.Priority(rule), 3, 2, compiled=c)(obs).trials[0].costs for c in (True, False)
        )
        assert fast == pytest.approx(slow)
        costs.append(fast)
    assert costs[0] != pytest.approx(costs[1])
