"""The tab "One storm", the controls and the work in the background, without a browser."""

import gc
import subprocess
import sys
import threading
from dataclasses import replace

import ipywidgets as w
import numpy as np
import pytest
from explorer_hands import Hands, first_come, same
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.what_if import break_line, mend_line, with_uncertainty
from restorekit.grid.islands import IslandPhysics
from restorekit.sim.progress import report
from restorekit.sim.result import Result
from restorekit.widgets.code_listing import action_code


def nearest(gain, travel, repair):
    return -travel - repair


def rollout(base="efficiency", **options):
    return rk.Rollout(rk.Priority(base), 4, 7, 3, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "base", "policy"),
    [
        ("base policy alone", "load", rk.Priority("load")),
        ("base policy alone", "-travel - repair", rk.Priority(nearest)),
        ("base policy alone", rk.Priority("load", busy_crews=True), rk.Priority("load", busy_crews=True)),
        ("rollout", "distance", rollout("distance")),
        ("rollout", nearest, rollout(nearest)),
        ("rollout, one at a time", "load", rollout("load", one_at_a_time=True)),
        ("adaptive rollout", "efficiency", rollout(adaptive=True)),
        ("plan search", "efficiency", rk.PlanSearch(seed=3)),
    ],
)
def test_its_numbers_and_its_code_equal_simulate(method, base, policy):
    case = random_case(2, late=True)
    hands = Hands(case, method=method, base=base, actions=4, scenarios=7, seed=3)
    hands.explorer.set(crews=3, generators=2, uncertainty="high")
    storm = with_uncertainty(case, "high").replace(crews=3, generators=2)
    expected = rk.simulate(storm, policy, seed=3, physics="islands")
    assert same(hands.result, expected) and hands.result.q_values.equals(expected.q_values)
    assert f"${expected.economic_loss:,.0f}" in hands.text("headline")
    assert same(hands.run_code()["result"], expected)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "foreseen"), [("rollout", None), ("rollout, blind to limits", "islands")])
def test_it_runs_under_distflow(method, foreseen):
    case = chain(lines=[line._replace(max_kva=150) for line in chain().lines])
    hands = Hands(case, physics="distflow", method=method, actions=4, scenarios=7, seed=3)
    # From hour 3 to hour 8, line SA carries B's 100 kW and half of A's: $500 an hour more is lost.
    assert hands.result.economic_loss == pytest.approx(13_000 + 5 * 500)
    assert hands.result.q_values.equals(rk.simulate(case, rollout(physics=foreseen), 3).q_values)
    assert same(hands.run_code()["result"], hands.result)


def test_a_students_whole_policy_can_be_the_base():
    hands = Hands(chain(), base=first_come, actions=2, scenarios=1)
    expected = rk.simulate(chain(), rk.Rollout(first_come, 2, 1), physics="islands")
    assert hands.result.q_values.equals(expected.q_values)
    assert same(hands.run_code()["result"], expected)


def test_the_code_overwrites_neither_the_students_storm_nor_policy(monkeypatch):
    theirs = {"storm": chain(), "policy": rk.Priority(nearest).__call__}
    for name, value in theirs.items():
        monkeypatch.setattr(sys.modules["__main__"], name, value, raising=False)
    hands = Hands(theirs["storm"], base=theirs["policy"], actions=2, scenarios=1, crews=2)
    names = hands.run_code(**theirs)
    assert same(names["result"], hands.result) and all(names[name] is theirs[name] for name in theirs)


def test_the_code_of_an_action_holds_all_its_orders():
    action = rk.Action({"c'": "f"}, {"u": "b"}, {"s": np.float64(2.5)}, {"s": np.int64(3)}, {"u": np.True_})
    assert eval(action_code(action), {"rk": rk}) == action


def test_a_rule_that_is_given_again_sees_its_new_weight():
    def weighted(gain, travel, repair):
        return weight * travel

    weight = -1
    explorer = rk.Explorer(chain(), method="base policy alone", base=weighted)
    assert list(explorer.result.repairs.fault) == ["F1", "F2"]
    weight = 1
    explorer.set(base=weighted)
    assert list(explorer.result.repairs.fault) == ["F2", "F1"]


@pytest.mark.slow
def test_another_case_brings_its_own_fleet_and_drops_the_what_ifs():
    hands = Hands(chain(), method="base policy alone", crews=5)
    hands.flip(1)
    hands.choose("Case", "case33")
    assert hands.result.case == rk.load_case("case33")
    assert same(hands.run_code()["result"], hands.result)


def test_a_click_only_selects_a_line_and_its_button_breaks_or_repairs_it():
    hands = Hands(chain())
    hands.click("map", 0)
    assert hands.result.case == chain()
    hands.press("Repair line SA")
    hands.flip(1)
    assert hands.result.case == mend_line(break_line(chain(), "AB"), "SA")
    assert "line SA repaired; line AB broken" in hands.text("message")
    assert same(hands.run_code()["result"], hands.result)
    hands.flip(1)
    hands.flip(2)
    assert hands.result.case.faults == () and "$0" in hands.text("headline")
    hands.press("Overrule…", "Be the dispatcher", "One storm", *["Undo"] * 4)
    assert hands.result.case == chain()


def test_a_line_is_found_by_its_fault_in_any_letter_case_and_a_double_click_changes_it_once():
    case = chain(
        lines=[line._replace(name="line 2") if line.name == "AB" else line for line in chain().lines]
    )
    hands = Hands(case, method="base policy alone")
    for typed, left in (("f1", ["F2"]), (" F1 ", ["F1", "F2"]), ("Line bc", ["F1"])):
        hands.move("flip", typed)
        assert [fault.name for fault in hands.result.case.faults] == left
    hands.move("flip", "F7")
    assert hands.text("error").startswith("Break or repair: the case has no line, fault or road 'F7'")
    hands.click("map", 1)
    hands.press("Break line 2")
    hands.move("what_if", 1, "break")
    assert [fault.line for fault in hands.result.case.faults] == ["SA", "line 2"]


def test_pins_say_how_they_differ_and_a_fourth_replaces_none():
    hands = Hands(chain(), actions=2, scenarios=3)
    for crews in (2, 3, 4, 1):
        hands.explorer.set(crews=crews)
        hands.press("Pin this run")
    assert "Remove one" in hands.text("error")
    assert hands.text("pins") == "Pin 1: Crews 2 × Pin 2: Crews 3 × Pin 3: Crews 4 ×"
    # With two crews, F1 is done after 1 + 2 hours at $3,500 an hour, and F2 three hours later at $500.
    assert (
        hands.text("runs") == "Rollout $13,000 Base policy $13,000 Pin 1 $12,000 Pin 2 $12,000 Pin 3 $12,000"
    )
    hands.press("Remove pin 2", "Remove pin 3", "Pin this run")
    hands.flip(0)
    assert hands.text("pins") == "Pin 1: Crews 2, no what-if × Pin 2: no what-if ×"


@pytest.mark.slow
def test_the_code_keeps_its_dollars_when_a_rule_is_redefined_or_a_folder_is_overwritten(
    tmp_path, monkeypatch
):
    notebook = vars(sys.modules["__main__"])
    monkeypatch.setitem(notebook, "weight", -1)
    monkeypatch.setitem(notebook, "rule", eval("lambda gain, travel, repair: weight * travel", notebook))
    hands = Hands(chain().save(tmp_path / "case"), method="base policy alone", base=notebook["rule"])
    hands.press("Pin this run")
    assert "rk.Priority(rule)" in hands.explorer.code and "load_case" in hands.explorer.code
    notebook["weight"] = 1
    hands.explorer.set(base=notebook["rule"])
    notebook["rule"] = None
    chain().replace(crews=2).save(tmp_path / "case", overwrite=True)
    # The nearest fault first loses $13,000, and the farthest first loses $35,000.
    assert hands.text("runs") == "Base policy $35,000 Pin 1 $13,000"
    assert [run.economic_loss for run in hands.run_code()["runs"].values()] == [35_000, 13_000]
    assert hands.text("pins") == "Pin 1: Base policy my function ×"
    hands.press("Skill or luck?")
    assert hands.rows("differences")[0][2] == "+$22,000 ± 0"


def test_a_what_if_is_saved_once_under_a_new_name_and_replaces_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case-what-if-1").mkdir()
    hands = Hands(chain(), method="base policy alone")
    hands.flip(1)
    hands.press("Save as a case", "Save as a case")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case-what-if-1", "case-what-if-2"]
    assert rk.load_case("case-what-if-2") == break_line(chain(), "AB").replace(name="case-what-if-2")
    hands.explorer.set(case=hands.result.case)  # it has the original's name
    for label, faults in (("case", 2), ("case (2)", 3), ("case-what-if-2", 3)):
        hands.choose("Case", label)
        assert len(hands.result.case.faults) == faults


def test_an_error_names_the_control_by_its_label():
    hands = Hands(chain(), method="base policy alone")
    hands.move("control", "0", "actions")
    assert hands.text("error").startswith("Candidates must be a whole number from 1")


def test_the_placeholder_says_how_to_get_the_same_explorer_back(monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "mine", rk.Explorer(chain()), raising=False)
    assert "run `mine` in a new cell" in repr(sys.modules["__main__"].mine)


def test_an_error_shows_in_the_widget_until_it_is_fixed():
    def broken(gain, travel, repair):
        raise KeyError("<oops>")

    hands = Hands(chain(), base=broken)
    assert "'<oops>' (KeyError)" in hands.text("error")
    with pytest.raises(KeyError):
        _ = hands.result
    hands.explorer.set(base="load")
    assert hands.result.economic_loss == 13_000 and hands.text("ready")


@pytest.mark.parametrize(
    "formula",
    ["gain / speed", "min", "abs", "min(gain)", "gain(2)", "gain @ 2", "gain & 1", "~gain", "gain in travel"]
    + [
        "'far'",
        "gain, travel",
        "abs(1, 2)",
        "max(gain, key=1)",
        "1j",
        "",
        "gain < min",
        "(-gain - 1) ** 0.5",
    ],
)
def test_a_wrong_formula_is_explained_and_stays_to_be_corrected(formula):
    hands = Hands(chain(), method="base policy alone", base="gain")
    hands.move("control", formula, "formula")
    assert "Error" not in hands.text("error") and (
        "formula" in hands.text("error") or "number" in hands.text("error")
    )
    assert hands.look()[0].select_one(".rk-formula input")["value"] == formula


@pytest.mark.parametrize(
    ("controls", "error", "words"),
    [
        ({"actions": 0}, ValueError, "actions must be a whole number"),
        ({"method": "magic"}, ValueError, "method must be one of"),
        ({"physics": "ac"}, ValueError, "physics must be one of"),
        ({"base": "eficiency"}, ValueError, "efficiency"),
        ({"base": "gain ^ 2"}, ValueError, r"written \*\*"),
        ({"base": "gain.real"}, ValueError, "cannot use"),
        ({"base": rk.Priority}, TypeError, "base must be"),
        ({"base": lambda gain, travel: gain}, TypeError, r"takes \(gain, travel\)"),
        ({"case": "nowhere"}, rk.CaseError, "no such case"),
        ({"colour": 1}, TypeError, "no control 'colour'"),
    ],
)
def test_a_wrong_value_moves_no_control(controls, error, words):
    explorer = rk.Explorer(chain(), method="base policy alone")
    with pytest.raises(error, match=words):
        explorer.set(seed=5, **controls)
    assert explorer.result.seed == 0


def test_stale_work_is_dropped_and_the_last_move_wins():
    started, go_on, calls = threading.Event(), threading.Event(), []

    def slow(obs):
        calls.append(obs.period)
        started.set()
        go_on.wait()
        return first_come(obs)

    explorer = rk.Explorer(chain(), base=slow)
    started.wait()
    for seed in range(1, 11):  # each returns although the policy is still thinking
        explorer.set(base="load", seed=seed)
    go_on.set()
    assert explorer.result.seed == 10 and calls == [0]


def test_cancel_stops_a_decision_half_way_and_puts_the_controls_back():
    def endless(obs):
        started.set()
        while True:
            report("thinking")

    started, hands = threading.Event(), Hands(chain(), method="base policy alone")
    before = hands.result
    hands.explorer.set(base=endless, seed=4)
    started.wait()
    assert hands.explorer._page()[0].count("rk-stale") == 3
    hands.move("cancel")
    assert hands.result is before and not hands.look()[0].select(".rk-stale")
    assert hands.look()[0].select_one(".rk-seed input")["value"] == "0"


@pytest.mark.slow
def test_updates_leave_no_widget_and_no_run_behind():
    def alive(seeds):
        for seed in seeds:
            hands.explorer.set(seed=seed)
            hands.look()
        gc.collect()
        return sum(issubclass(type(thing), Result | w.Widget) for thing in gc.get_objects())

    hands = Hands(chain(), actions=2, scenarios=2)
    assert alive(range(8)) >= alive(range(8, 20))


def test_closing_frees_every_widget():
    known = set(w.widgets.widget._instances)
    rk.Explorer(chain()).close()
    assert set(w.widgets.widget._instances) <= known


@pytest.mark.slow
def test_python_exits_with_one_explorer_idle_and_one_at_work():
    script = "import restorekit as rk; rk.Explorer('tiny').result; rk.Explorer('ieee123', scenarios=5000)"
    assert subprocess.run([sys.executable, "-c", script], timeout=300).returncode == 0


@pytest.mark.slow
def test_every_tab_says_when_the_solver_failed(monkeypatch):
    dispatch = IslandPhysics.__call__
    monkeypatch.setattr(
        IslandPhysics, "__call__", lambda *given: replace(dispatch(*given), failure="<no licence>")
    )
    hands = Hands(chain(), actions=1, scenarios=1)
    assert "may be too high. Its reason: <no licence>" in hands.text("failure")
    hands.press("Be the dispatcher", "Hand over")
    assert "<no licence>" in hands.text("failure")
    hands.press("Many storms")
    assert "<no licence>" in hands.text("failure")


def test_the_code_that_the_last_release_wrote_still_runs():
    from restorekit.widgets.review import accounts, debrief
    from restorekit.widgets.run import replay

    policy, orders = rk.Rollout(scenarios=1), {0: rk.Action(crews={"RC1": "F2"})}
    unforked = rk.simulate(chain(), policy, physics="islands")
    result = rk.simulate(chain(), lambda obs: orders.get(obs.period, policy(obs)), physics="islands")
    assert [account.real for account in accounts(replay(result, policy), 0, unforked, policy)] == [
        13_000,
        35_000,
    ]
    assert [regret.dollars for regret in debrief(replay(result, policy), policy)] == [22_000]


@pytest.mark.slow
def test_a_large_storm_gets_the_settings_of_for_case_unless_the_user_gave_some():
    large = random_case(0, faults=17, crews=17, units=0, storage=False)
    suited, hands = rk.Rollout.for_case(large, "islands"), Hands(chain())
    hands.explorer.set(case=large)
    assert suited != rk.Rollout() and hands.result.policy == repr(suited)
    assert "one_at_a_time=True" in hands.text("chosen") and hands.run_code()["policy"] == suited
    hands.explorer.set(case=chain())
    assert hands.result.policy == repr(rk.Rollout())
    hands.explorer.set(case=large, actions=1, scenarios=1)
    assert hands.result.policy == repr(rk.Rollout(actions=1, scenarios=1))


def test_the_map_and_the_base_policy_are_drawn_before_the_first_rollout(monkeypatch):
    def first_decision(*_):
        seen.update(explorer._page()[1])
        raise ValueError("this is where the simulator would be compiled")

    seen, explorer = {}, rk.Explorer("tiny", method="base policy alone")
    assert explorer.result.finished
    monkeypatch.setattr(rk.Rollout, "__call__", first_decision)
    explorer.set(case=chain(), method="rollout")
    with pytest.raises(ValueError, match="compiled"):
        _ = explorer.result
    assert "Line SA" in seen["map"] and "Base policy" in seen["curves"]
