"""Where machine code is kept, and when it is made anew. Each setting needs a process of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from small_cases import chain, random_case, real_storm
from weak_grids import weak_tie

import restorekit as rk
from restorekit.fast import cache, waiting

PACKAGE = Path(rk.__file__).parent
POWER = 1
pytestmark = pytest.mark.slow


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


WHERE = "from restorekit.fast.cache import CACHE; print(CACHE)"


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


@pytest.fixture
def cold(monkeypatch, tmp_path):
    """Pretend that nothing is compiled. The list receives the parts that go to the background."""

    def forget():
        monkeypatch.setattr(cache, "CACHE", tmp_path)
        monkeypatch.setattr(waiting, "_loaded", set())
        monkeypatch.setattr(waiting, "_started", set())
        monkeypatch.setattr(waiting, "compile_in_background", (started := []).append)
        return started

    return forget


@pytest.mark.parametrize("seed", range(4))
def test_a_small_job_gives_exactly_the_same_result_before_anything_is_compiled(seed, cold):
    case = real_storm(seed, faults=4, units=2) if seed else weak_tie()
    policies = rk.Rollout(actions=3, scenarios=2, depth=seed % 2 or None), rk.PlanSearch(0, 8000, 4)

    def evidence():
        runs = [rk.simulate(case, policy, seed, "islands" if seed else "distflow") for policy in policies]
        return [run.decisions.drop(columns="seconds").to_csv() + run.q_values.to_csv() for run in runs]

    for policy in policies:  # compile, if this is the first test
        policy.warm_up(rk.Restoration(rk.load_case("case33")).observe())
    compiled, started = evidence(), cold()
    assert evidence() == compiled and not waiting._loaded
    assert set(started) == {"simulator", "plan search"} | (set() if seed else {"power flow"})


def test_a_large_job_compiles_one_part_and_hands_the_other_to_the_background(cold):
    model, started = rk.Restoration(rk.load_case("case33"), physics="islands").observe().model, cold()
    assert waiting.use_compiled(model, ["simulator"]) and started == []
    assert waiting.use_compiled(model, ["simulator", "power flow"]) and started == ["power flow"]


def test_no_process_is_started_for_a_part_that_another_is_compiling(cold):
    model, started = rk.Restoration(chain(), physics="islands").observe().model, cold()
    with cache.lock("simulator"):
        assert not waiting.use_compiled(model, ["simulator"]) and started == []


def test_compiling_for_another_version_of_numba_is_announced(cold, monkeypatch, capsys):
    announced = []
    for setup in ("old", "old", "new"):
        cold()
        monkeypatch.setattr(cache, "SETUP", setup)
        waiting.load("simulator", lambda: None)
        announced.append("compiling the simulator" in capsys.readouterr().err)
    assert announced == [True, False, True]


def test_a_cache_that_cannot_be_written_is_still_used(installed):
    (installed / "restorekit" / "fast" / "double.py").write_text(
        "from restorekit.fast.compiling import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    use = """
from restorekit.fast import waiting
from restorekit.fast.double import double
print(waiting.load("simulator", lambda: double(2)), sum(double.stats.cache_hits.values()))
"""
    # An administrator can write anywhere, so the student's process is denied the teacher's folder.
    deny = """
import sys
def deny(event, arguments):
    if event == "open" and "teacher" in str(arguments[0]) and arguments[2] & 3:
        raise PermissionError(arguments[0])
sys.addaudithook(deny)
"""
    shared = str(installed / "teacher")
    assert python(use, installed, NUMBA_CACHE_DIR=shared) == "4 0"
    assert python(deny + use, installed, NUMBA_CACHE_DIR=shared) == "4 1"


def test_kernels_compile_without_the_private_parts_of_numba(installed):
    code = """
import numba, numba.core.codegen
numba.njit(lambda: 0)()
del numba.core.codegen.JITCodeLibrary
from restorekit.fast.addresses import pointer_to
from restorekit.fast.compiling import INNER_OPTIONS
from restorekit.fast.islands import snap
numba.core.codegen.JITCodeLibrary = numba.core.codegen.JITCPUCodegen._library_class
print(INNER_OPTIONS, numba.njit(lambda x: snap(pointer_to((x, 1))[0][0]))(0.5001))
"""
    assert python(code, installed) == "{} 0.5"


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
