import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from pandas.testing import assert_frame_equal
from small_cases import chain, random_case

import restorekit as rk
from restorekit.studies import executors, read_store

pytestmark = pytest.mark.slow
TIMES = ["seconds", "decision_seconds"]
study = partial(rk.study, physics="islands", progress=False)

# It has no main guard, and a lambda for a rule. From seed 3 on, a run hangs while the file "hang" exists.
SCRIPT = """
import os, pathlib, time
import restorekit as rk

rule = rk.Priority(lambda gain, travel, repair: gain / (1 + travel))

def own(case, seed):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    os.getppid = lambda parent=os.getppid(): parent  # as on Windows, where it never changes
    while seed >= 3 and os.path.exists("hang"):
        pathlib.Path(f"{seed}.hung").touch()
        time.sleep(0.05)
    return rk.simulate(case, rule, seed, "islands")

rk.study("case33", [own], 6, 2, "store", physics="islands")
"""


def design():
    own = rk.Priority(lambda gain, travel, repair: gain - 100 * travel)
    policies = {"own": own, "rollout": rk.Rollout(own, 3, 2, compiled=False), "broken": lambda obs: 1 / 0}
    return {
        "case": lambda seed: random_case(4 + seed),
        "policies": policies,
        "seeds": 2,
        "settings": {"crews": [1, 2]},
    }


def same_rows(left, right):
    assert left.economic_loss.notna().equals(left.policy != "broken")  # runs that all fail are equal too
    assert_frame_equal(left.drop(columns=TIMES), right.drop(columns=TIMES), check_exact=True)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.filterwarnings("ignore:4 of 12 runs failed")
def test_local_processes_give_the_serial_rows():
    same_rows(study(**design()), study(**design(), executor="serial"))


@pytest.mark.filterwarnings("ignore:4 of 12 runs failed")
def test_a_dask_cluster_gives_the_serial_rows(tmp_path):
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    quiet = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **where, **quiet) as cluster,
        distributed.Client(cluster) as client,
    ):
        runs = study(**design(), executor=client, store=tmp_path)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) == 12
    same_rows(runs, study(**design(), executor="serial"))
    assert len(read_store(tmp_path)) == 8


def test_a_run_that_kills_its_process_or_cannot_be_sent_loses_no_other():
    unsendable = (seed for seed in ())
    policies = {"crash": lambda obs: os._exit(3), "base": rk.Priority()}
    policies["unsendable"] = lambda obs: unsendable and rk.Priority()(obs)
    with pytest.warns(UserWarning) as caught:
        runs = study(chain(), policies, 1, executor=1)
    assert "unsendable are made in this process" in str(caught[0].message)
    assert "1 of 3 runs failed" in str(caught[1].message)
    assert runs.economic_loss.fillna(0).tolist() == [0, 13_000, 13_000]


def test_an_interrupted_study_ends_the_runs_under_way_on_the_users_executor(tmp_path, monkeypatch):
    def endless(case, seed):
        if seed == 0:
            return rk.simulate(case, rk.Priority(), seed, "islands")
        (tmp_path / "begun").touch()
        wait_for(lambda: False)

    def interrupt(*_):
        wait_for((tmp_path / "begun").exists)
        raise KeyboardInterrupt

    ended, perform = [], executors.perform
    monkeypatch.setattr(executors, "perform", lambda *job: ended.append(done := perform(*job)) or done)
    monkeypatch.setattr("restorekit.studies.run.keep", interrupt)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(KeyboardInterrupt), ThreadPoolExecutor(1) as pool:
        study(chain(), endless, 5, pool, tmp_path / "store")
    assert [outcome["economic_loss"] for outcome in ended] == [13_000]  # the second never gave up waiting


@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT"])
def test_a_killed_study_leaves_no_process_and_resumes_to_the_same_rows(how, tmp_path):
    psutil = pytest.importorskip("psutil")
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hang").touch()
    start = partial(subprocess.Popen, [sys.executable, "script.py"], cwd=tmp_path, stderr=subprocess.DEVNULL)
    process = start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        wait_for(lambda: len([*tmp_path.glob("*.hung"), *tmp_path.glob("store/runs/*.json")]) == 2 + 3)
        workers = [psutil.Process(int(file.stem)) for file in tmp_path.glob("*.pid")]
        process.send_signal(getattr(signal, how))
        assert process.wait(60) != 0

        def ended(worker):
            try:
                return worker.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        wait_for(lambda: all(map(ended, workers)))
    finally:
        process.kill()
        (tmp_path / "hang").unlink()
    before = read_store(tmp_path / "store")
    assert before.seed.tolist() == [0, 1, 2]

    (tmp_path / "script.py").write_text(SCRIPT.replace("6, 2,", "6, 'serial',"))  # any executor may resume it
    assert start().wait(120) == 0
    after = read_store(tmp_path / "store")
    assert_frame_equal(after[:3], before, check_exact=True)  # equal timings: these were not run again
    rule = rk.Priority(lambda gain, travel, repair: gain / (1 + travel))
    same_rows(after, study("case33", {"own": rule}, 6, "serial"))
