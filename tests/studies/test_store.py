import json
import os
import shutil
import sys
import threading
from functools import partial
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal
from small_cases import chain

import restorekit as rk
from restorekit.studies import job, paired, read_store, run, summary
from restorekit.studies.design import variants
from restorekit.studies.snapshot import snapshot

FIXTURE = Path(__file__).parents[1] / "fixtures" / "study_format_1"
study = partial(rk.study, executor="serial", physics="islands", progress=False)
FAR = rk.Priority(lambda gain, travel, repair: travel)  # F2 first: ten hours at $3,500


def means(store, column):
    return summary(read_store(store)).set_index(column)["mean"].to_dict()


def stored(folder):
    return sorted(folder.glob("runs/*.json"))


def fingerprint(policy):
    taken = snapshot(policy)
    assert not taken.problem
    return taken.digest


def cell(source):
    """What a notebook's cell leaves in ``policy``."""
    namespace = {"__name__": "__main__", "rk": rk}
    exec(source, namespace)
    return namespace["policy"]


def test_stored_runs_are_reused_under_any_label_and_only_new_ones_are_run(tmp_path):
    first = study(chain(), {"a": rk.Priority()}, 2, store=tmp_path)
    again = study(chain(), {"b": rk.Priority()}, 3, store=tmp_path)
    assert_frame_equal(again[:2], first.assign(policy="b"), check_exact=True)  # the timings too
    assert len(stored(tmp_path)) == len(read_store(tmp_path)) == 3


@pytest.mark.parametrize(
    "change",
    [
        {"case": chain(speed=0.5)},
        {"policies": {"p": rk.Priority("load")}},
        {"policies": {"p": rk.Priority(busy_crews=True)}},
        {"settings": {"crews": [2]}},
        {"physics": "distflow"},
        {"seeds": [1]},
    ],
)
def test_a_stored_run_is_not_reused_for_anything_else(change, tmp_path):
    design = {"case": chain(), "policies": {"p": rk.Priority()}, "seeds": [0], "store": tmp_path}
    study(**design)
    study(**design | change)
    assert len(stored(tmp_path)) == 2


def test_what_a_policy_foresees_is_in_its_label_and_its_key():
    policies = [
        kind(physics=p) for kind in (rk.Rollout, rk.PlanSearch) for p in (None, "islands", "distflow")
    ]
    policies += [rk.Priority(), weak := rk.Priority(physics="distflow"), rk.Rollout(weak)]
    design = list(variants(chain(), policies, None, 1, False))
    assert [one.labels["policy"].count("physics=") for one in design] == [0, 1, 1, 0, 1, 1, 0, 1, 1]
    assert len({fingerprint(one.policy) for one in design}) == len(policies)


def test_an_edited_rule_of_the_same_name_is_run_anew(tmp_path):
    source = "def rule(gain, travel, repair): return {}travel\npolicy = rk.Priority(rule)"
    near, far = (study(chain(), cell(source.format(s)), 1, store=tmp_path).economic_loss[0] for s in "-+")
    assert near == rk.simulate(chain(), rk.Priority("distance"), physics="islands").economic_loss < far


@pytest.mark.parametrize(
    "source",
    [
        "policy = rk.Rollout(rk.Priority(lambda gain, travel, repair: gain - X * travel))",
        "W = X\npolicy = rk.Priority(lambda gain, travel, repair: gain * W)",
        "W = X\npolicy = lambda obs: [W for _ in obs]",
        "def helper(): return X\ndef policy(obs): return helper() + policy(obs)",
        "def make(w): return lambda obs: w\npolicy = make(X)",
        "W = X\ndel rk\npolicy = lambda obs: eval('W')",
        "def policy(obs, w=X): return w",
        "from functools import partial\npolicy = partial(rk.hindsight, evaluations=X)",
        "import numpy as np\nW = np.zeros(5000); W[2500] = X\npolicy = lambda obs: np.sum(W)",
        "import numpy as np\nR = np.random.default_rng(X)\npolicy = lambda obs: R.random()",
        "import pandas as pd\nW = pd.Series({'F1': X})\npolicy = lambda obs: W['F1']",
        "import numba\nrule = numba.njit(lambda gain, travel, repair: X)\npolicy = rk.Priority(rule)",
        "from functools import cache\npolicy = cache(lambda obs: X)",
        "class P:\n def __call__(self, obs): return X\npolicy = P()",
        "class P:\n @property\n def w(self): return X\n def act(self, obs): return self.w\npolicy = P().act",
        "class P:\n def __init__(self, w): self.w = {w, 'a'}\npolicy = P(X)",
        "import dataclasses\n@dataclasses.dataclass\nclass P:\n w: int = 0\npolicy = P(X)",
        "class Mine(rk.Priority):\n @staticmethod\n def w(): return X\npolicy = Mine()",
    ],
)
def test_a_fingerprint_survives_a_rerun_of_the_cell_and_no_edit(source):
    first, moved, edited = (
        source.replace("X", "1"),
        "\n# A note.\n" + source.replace("X", "1"),
        source.replace("X", "2"),
    )
    assert fingerprint(cell(first)) == fingerprint(cell(moved)) != fingerprint(cell(edited))


@pytest.mark.parametrize(
    "source",
    ["import own_rules\npolicy = lambda obs: own_rules.W", "def policy(obs):\n from own_rules import W"],
)
def test_a_fingerprint_covers_the_users_own_module(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    prints = []
    for text in ("W = 1", "W = 1", "W = 22"):
        (tmp_path / "own_rules.py").write_text(text)
        prints.append(fingerprint(cell(source)))
        sys.modules.pop("own_rules", None)
    assert prints[0] == prints[1] != prints[2]


def test_a_policy_with_no_fingerprint_is_run_but_not_stored(tmp_path):
    lock = threading.Lock()
    with pytest.warns(UserWarning, match="runs of locked are not stored"):
        runs = study(chain(), {"locked": lambda obs: lock and rk.Priority()(obs)}, 1, store=tmp_path)
    assert runs.error.isna().all()
    assert not stored(tmp_path)


def test_a_failed_run_is_not_stored(tmp_path):
    with pytest.warns(UserWarning, match="failed"):
        study(chain(), [lambda obs: 1 / 0], 1, store=tmp_path)
    assert not stored(tmp_path)


@pytest.mark.parametrize("damage", ["", '{"kind": "restorekit study run", "format": 1, "outcome": {', "[]"])
def test_a_damaged_run_is_run_again(damage, tmp_path):
    first = study(chain(), rk.Priority(), 1, store=tmp_path)
    stored(tmp_path)[0].write_text(damage)
    with pytest.warns(UserWarning, match="not a whole stored run"):
        study(chain(), rk.Priority(), 1, store=tmp_path)
    assert read_store(tmp_path).economic_loss.tolist() == first.economic_loss.tolist()


def test_a_newer_format_is_refused_and_left_alone(tmp_path):
    study(chain(), rk.Priority(), 1, store=tmp_path)
    [file] = stored(tmp_path)
    file.write_text(newer := json.dumps(json.loads(file.read_text()) | {"format": 2}))
    with pytest.raises(ValueError, match="format 2.*upgrade"):
        study(chain(), rk.Priority(), 1, store=tmp_path)
    assert file.read_text() == newer


def test_a_store_that_is_a_file_is_refused(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(NotADirectoryError, match="a store is a folder"):
        study(chain(), rk.Priority(), 1, store=tmp_path / "notes")


def test_a_store_of_the_first_release_opens_whole_and_is_neither_reused_nor_pooled(tmp_path):
    # By hand: F1 is done after 1 + 2 hours, at $3,500 an hour, and F2 after 2 + 3 more, at $500.
    assert read_store(FIXTURE).economic_loss.tolist() == [13_000, 13_000]
    store = shutil.copytree(FIXTURE, tmp_path / "store")
    with pytest.warns(UserWarning, match="made by restorekit 0.1.0 .* kept, but not reused"):
        study(chain(), {"base": rk.Priority(), "far": FAR}, 3, store=store)
    assert len(stored(store)) == 2 + 6
    with pytest.warns(UserWarning, match="several releases"):
        runs = read_store(store)
    assert summary(runs)[["policy", "runs"]].values.tolist() == [["base", 2], ["base", 3], ["far", 3]]
    assert paired(runs, "base")[["pairs", "difference"]].values.tolist() == [[3, 22_000]]


def test_a_store_of_release_0_3_0_opens_whole_and_keeps_its_runs_beside_new_ones(tmp_path):
    store = shutil.copytree(FIXTURE.with_name("study_of_0_3_0"), tmp_path / "store")
    assert sorted(read_store(store)[["policy", "economic_loss"]].values.tolist()) == [
        ["base", 13_000],
        ["rollout", 13_000],
    ]
    with pytest.warns(UserWarning, match="made by restorekit 0.3.0.*kept, but not reused"):
        study(chain(), {"base": rk.Priority()}, 1, store=store)
    assert len(stored(store)) == 2 + 1


def test_versions_that_the_first_release_stored_under_one_label_are_kept_apart(tmp_path):
    store = shutil.copytree(FIXTURE, tmp_path / "store")
    for file in stored(store):
        file.with_stem(f"later{file.stem}").write_text(file.read_text().replace("13000.0", "35000.0"))
        os.utime(file, (0, 0))
    with pytest.warns(UserWarning, match="several versions"):
        assert means(store, "policy") == {"base (version 1)": 13_000, "base (version 2)": 35_000}


@pytest.mark.parametrize(
    ("column", "label", "change", "loss"),
    [
        ("policy", "mine", {"policies": {"mine": FAR}}, 35_000),
        ("case", "case", {"case": chain(faults=chain().faults[:1])}, 10_500),
    ],
)
def test_versions_that_share_a_label_are_not_pooled_even_on_other_storms(
    column, label, change, loss, tmp_path
):
    design = {"case": chain(), "policies": {"mine": rk.Priority()}, "seeds": [0, 1], "store": tmp_path}
    study(**design)
    for file in stored(tmp_path):
        os.utime(file, (0, 0))
    study(**design | change | {"seeds": [2, 3]})
    assert means(tmp_path, column) == {f"{label} (version 1)": 13_000, f"{label} (version 2)": loss}


def test_a_setting_has_versions_too_and_more_values_make_none(tmp_path):
    for rule in (lambda gain, travel, repair: -travel, lambda gain, travel, repair: travel):
        study(chain(), {"p": rk.Priority()}, 1, store=tmp_path, settings={"base": [rule, "load"]})
    assert sorted(means(tmp_path, "base")) == ["<lambda> (version 1)", "<lambda> (version 2)", "load"]
    assert set(read_store(tmp_path).policy) == {"p"}


def test_a_worker_with_other_code_runs_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "engine", lambda: "edited " + job.engine())
    with pytest.warns(UserWarning, match="another restorekit"):
        study(chain(), rk.Priority(), 1, store=tmp_path)
    assert not stored(tmp_path)
