"""A program written against an earlier release keeps working, and what it stored still opens."""

import re
import subprocess
import sys
from functools import reduce
from importlib import import_module
from inspect import Parameter, signature
from pathlib import Path

import pytest
from case_samples import VILLAGE
from small_cases import chain

import restorekit as rk
from restorekit.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
SECTIONS = re.findall(r"^\[(.+)\]\n((?:.+\n)+)", (FIXTURES / "released_names.txt").read_text("utf-8"), re.M)
RELEASED = {section: lines.splitlines() for section, lines in SECTIONS}
FLAGS = dict(line.split(": ") for line in RELEASED.pop("flags"))

# What the manual and the notebooks read from each object.
ATTRIBUTES = {
    "case": "hours net",
    "run": "case done period physics seed",
    "obs": "case event found free_crews load memory model open_faults period repair repaired state sun",
    "model": "case grid mean_repair repair_odds",
    "result": "case decisions economic_loss energy_not_served_kwh fallbacks lower_bound moves optimal "
    "periods physics policy q_values repairs seed steps weighted_outage_hours",
    "step": "action dispatch",
    "action": "crews hold notes spend_by storage trials units",
    "trial": "base candidate chosen costs stage",
    "rollout": "actions adaptive base compiled one_at_a_time scenarios seed",
    "explorer": "code result",
}


def accepts(function, released):
    """Whether every call that fitted the released arguments still fits, with the same meaning."""
    old = eval(f"lambda {released.replace('=', '=None')}: None")
    then, now = signature(old).parameters.values(), signature(function).parameters

    def in_order(parameters):
        return [p.name for p in parameters if p.kind <= Parameter.VAR_POSITIONAL]

    def needed(parameters):
        return {p.name for p in parameters if p.default is p.empty}

    return (
        in_order(now.values())[: len(in_order(then))] == in_order(then)
        and all(p.name in now and now[p.name].kind in (p.kind, p.POSITIONAL_OR_KEYWORD) for p in then)
        and needed(now.values()) <= needed(then)
    )


def test_only_optional_arguments_at_the_end_may_be_added():
    assert accepts(lambda a, b=1, new=2, *, c=3, newer=4: None, "a, b=, *, c=")
    for changed in (lambda a, new=2, b=1: 0, lambda a, b: 0, lambda a, *, b=1: 0, lambda a, c=1: 0):
        assert not accepts(changed, "a, b=")


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_keep_their_place_and_arguments(module):
    for line in RELEASED[module]:
        name, bracket, arguments = line.removesuffix(")").partition("(")
        found = reduce(getattr, name.split("."), import_module(module))
        assert not bracket or accepts(found, arguments), line
        if module == "restorekit.case.parts":  # people unpack these, so even a new field breaks them
            assert list(found._fields) == re.findall(r"\w+", arguments)


@pytest.mark.parametrize("module", ["restorekit", "restorekit.plots", "restorekit.studies", "restorekit.mip"])
def test_a_star_import_gives_the_released_names(module):
    names = {re.split(r"\W", line)[0] for line in RELEASED[module]}
    assert names <= set(import_module(module).__all__)


def test_released_attributes_remain():
    case, rollout = chain(), rk.Rollout(scenarios=2, compiled=False)
    run, result = rk.Restoration(case, physics="islands"), rk.simulate(case, rollout, physics="islands")
    obs, step = run.observe(), result.steps[0]
    objects = {"case": case, "run": run, "obs": obs, "model": obs.model, "result": result, "step": step}
    objects |= {"action": step.action, "trial": step.action.trials[0], "rollout": rollout}
    objects["explorer"] = rk.Explorer
    for kind, names in ATTRIBUTES.items():
        assert set(names.split()) - set(dir(objects[kind])) == set(), kind


@pytest.mark.parametrize("command", FLAGS)
def test_released_flags_remain(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(FLAGS[command].split()) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out))


@pytest.mark.filterwarnings("error")
def test_what_was_stored_in_format_1_opens():
    assert rk.load_case(FIXTURES / "case_format_1") == VILLAGE
    assert rk.Result.load(FIXTURES / "result_format_1.json").repairs.fault.tolist() == ["F1", "F2"]
    assert len(rk.studies.read_store(FIXTURES / "study_format_1")) == 2


@pytest.mark.slow
def test_one_import_reaches_the_version_the_figures_and_the_studies():
    code = (
        "import restorekit as rk; print(rk.__version__, rk.plots.gantt.__name__, rk.studies.paired.__name__)"
    )
    version, *names = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert re.fullmatch(r"\d+\.\d+\.\d+", version) and names == ["gantt", "paired"]
