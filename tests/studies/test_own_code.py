"""A study runs the user's code as it stands in the user's process, on every executor."""

import email.utils
import importlib
import multiprocessing
import random
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from small_cases import chain, random_case

import restorekit as rk
from restorekit.studies import read_store

study = partial(rk.study, physics="islands", progress=False)
CASE, SEEDS = random_case(4, faults=6), [0, 1, 2]

# Each rule is ``sign * travel``, and finds its sign in another way.
FILES = {
    "own_rules.py": """
import dataclasses, enum, functools, importlib, threading
import own_package.inner
from own_package import inner as options

SIGN = -1
UNUSED = threading.Lock()

def plain(gain, travel, repair): return SIGN * travel
def helper(): return SIGN
def helped(gain, travel, repair): return helper() * travel
def nested(gain, travel, repair): return own_package.inner.SIGN * travel
def circle(gain, travel, repair): return options.sign() * travel
def sign_of(module): return module.SIGN
def passed(gain, travel, repair): return sign_of(options) * travel
def looked_up(gain, travel, repair): return importlib.import_module("own_rules").SIGN * travel

def imported(gain, travel, repair):
    from own_package.inner import SIGN
    return SIGN * travel

def relative(gain, travel, repair): return options.from_parent() * travel

@functools.cache
def cached(gain, travel, repair): return SIGN * travel

class Kind(enum.Enum):
    ONE = 1

class Weights:
    sign = -1
    def rule(self, gain, travel, repair): return self.sign * travel

@dataclasses.dataclass
class Derived(Weights):
    kind: Kind = Kind.ONE
    @functools.cached_property
    def scale(self): return self.kind.value
    def rule(self, gain, travel, repair): return self.scale * super().rule(gain, travel, repair)

method = Derived().rule

@dataclasses.dataclass(frozen=True, slots=True)
class Slotted:
    def __call__(self, gain, travel, repair): return SIGN * travel

slotted = Slotted()
""",
    "own_package/__init__.py": "SIGN = -1",
    "own_package/inner.py": """
import own_rules
SIGN = -1
def sign(): return own_rules.SIGN
def from_parent():
    from . import SIGN
    return SIGN
""",
    "own_draws.py": """
import random
from random import uniform
import numpy as np
from numpy.random import rand

RNG, CALLS, SEEN = np.random.default_rng(5), 0, []

def of_python(gain, travel, repair): return random.random()
def of_numpy(gain, travel, repair): return np.random.random()
def by_name(gain, travel, repair): return uniform(0, 1) + rand()
def inside(gain, travel, repair):
    import random as chance
    return chance.random()

def own_generator(gain, travel, repair): return RNG.random()

def counting(gain, travel, repair):
    global CALLS
    CALLS += 1
    return CALLS * 7 % 11

def listing(gain, travel, repair):
    SEEN.append(gain)
    return len(SEEN) * 7 % 11
""",
}
RULES = [
    "plain",
    "helped",
    "nested",
    "circle",
    "passed",
    "looked_up",
    "imported",
    "relative",
    "cached",
    "method",
    "slotted",
]


@pytest.fixture(scope="module", params=["serial", "default", "threads", "processes", "dask"])
def executor(request, tmp_path_factory):
    """Its workers start before the user's modules are written, and serve every test."""
    if request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            pool.submit(int).result()
            yield pool
    elif request.param == "dask":
        distributed = pytest.importorskip("distributed")
        where = {"host": "127.0.0.1", "local_directory": str(tmp_path_factory.mktemp("dask"))}
        where |= {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **where) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client
    else:
        yield {"serial": "serial", "default": 1}[request.param]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / "code"
    (folder / "own_package").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


def losses(policy):
    return [rk.simulate(CASE, policy, seed, "islands").economic_loss for seed in SEEDS]


def by_policy(runs):
    return runs.groupby("policy").economic_loss.agg(list).to_dict()


@pytest.mark.slow
def test_values_that_are_set_at_run_time_reach_every_run_and_its_key(executor, folder, tmp_path):
    rules = importlib.import_module("own_rules")
    policies = {name: rk.Priority(getattr(rules, name)) for name in RULES}
    near, far = losses(rk.Priority("distance")), losses(rk.Priority(lambda gain, travel, repair: travel))
    assert near != far
    assert by_policy(study(CASE, policies, SEEDS, "serial", tmp_path)) == dict.fromkeys(RULES, near)
    assert set(read_store(tmp_path).policy) == set(RULES)  # so each was copied
    method = rules.Weights.rule
    rules.SIGN = rules.Weights.sign = rules.options.SIGN = rules.own_package.SIGN = 1
    assert by_policy(study(CASE, policies, SEEDS, executor, tmp_path)) == dict.fromkeys(RULES, far)
    assert sys.modules["own_rules"] is rules and rules.Weights.rule is method


@pytest.mark.slow
def test_a_run_takes_the_module_as_it_is_loaded_and_not_as_it_is_on_disk(executor, folder):
    rules, near = importlib.import_module("own_rules"), losses(rk.Priority("distance"))
    (folder / "own_rules.py").write_text(FILES["own_rules.py"].replace("return SIGN\n", "return -SIGN\n"))
    assert study(CASE, rk.Priority(rules.helped), SEEDS, executor).economic_loss.tolist() == near
    edited = rk.Priority(importlib.reload(rules).helped)
    assert study(CASE, edited, SEEDS, executor).economic_loss.tolist() == losses(edited) != near


@pytest.mark.slow
def test_random_draws_and_counters_depend_on_neither_the_executor_nor_the_order(executor, folder):
    names = ["of_python", "of_numpy", "by_name", "inside", "own_generator", "counting", "listing"]
    draws, expected = importlib.import_module("own_draws"), {name: [] for name in names}
    for name in names:
        for seed in SEEDS:
            random.seed(seed)
            np.random.seed(seed)
            policy = rk.Priority(getattr(importlib.reload(draws), name))
            expected[name].append(rk.simulate(CASE, policy, seed, "islands").economic_loss)
    importlib.reload(draws)
    policies = {name: rk.Priority(getattr(draws, name)) for name in names}
    before = random.getstate(), np.random.get_state()[1].tolist()
    with pytest.warns(UserWarning, match="runs of own_generator all start its random generator"):
        runs = study(CASE, policies, SEEDS[::-1], executor)
    assert by_policy(runs[::-1]) == expected
    assert (draws.CALLS, draws.SEEN) == (0, [])
    if executor == "serial":
        assert (random.getstate(), np.random.get_state()[1].tolist()) == before


def test_a_librarys_own_draws_do_not_disturb_a_run():
    def rule(gain, travel, repair):
        return random.random()

    def disturbed(gain, travel, repair):
        email.utils.make_msgid(domain="x")  # it draws from the real generator, as Dask's threads do
        return random.random()

    runs = by_policy(study(CASE, {"quiet": rk.Priority(rule), "noisy": rk.Priority(disturbed)}, 6, "serial"))
    assert runs["quiet"] == runs["noisy"]


def test_a_list_that_a_policy_only_appends_to_fills_up_in_this_process():
    seen = ["before"]

    def watched(obs):
        seen.append(obs.period)
        return rk.Priority()(obs)

    study(chain(), watched, 2, "serial")
    assert seen == ["before", *range(8), *range(8)]


def test_a_rule_that_draws_is_resumed_from_a_store(folder, tmp_path):
    policy = rk.Priority(importlib.import_module("own_draws").by_name)
    first = study(CASE, policy, 1, "serial", tmp_path)
    random.random(), np.random.random()
    assert study(CASE, policy, 1, "serial", tmp_path).equals(first)  # the timings too


@pytest.mark.slow
def test_rollout_over_a_rule_that_draws_is_repeatable(folder):
    policy = rk.Rollout(rk.Priority(importlib.import_module("own_draws").of_numpy), 6, 2)
    first, again = (study(CASE, policy, 6, "serial").economic_loss for _ in range(2))
    assert first.notna().all() and first.equals(again)


@pytest.mark.slow
def test_an_installed_rule_is_the_users_too(tmp_path, monkeypatch):
    (site := tmp_path / "site-packages").mkdir()
    (site / "own_installed.py").write_text("SIGN = 1\ndef rule(gain, travel, repair): return SIGN * travel")
    monkeypatch.syspath_prepend(site)
    installed = importlib.import_module("own_installed")
    study(CASE, rk.Priority(installed.rule), SEEDS, "serial", tmp_path)
    installed.SIGN = -1
    runs = study(CASE, rk.Priority(installed.rule), SEEDS, 1, tmp_path)
    assert runs.economic_loss.tolist() == losses(rk.Priority("distance"))


def test_closures_that_share_a_variable_still_share_it():
    sign = 1

    def turn():
        nonlocal sign
        sign = -1

    def rule(gain, travel, repair):
        turn()
        return sign * travel

    runs = study(CASE, rk.Priority(rule), SEEDS, "serial")
    assert runs.economic_loss.tolist() == losses(rk.Priority("distance"))
