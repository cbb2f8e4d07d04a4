"""The explorer without a browser: its widgets are pressed from Python."""

import gc
import json
import re
import subprocess
import sys
import threading

import ipywidgets as w
import numpy as np
import pytest
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault
from restorekit.case.what_if import break_line, mend_line, with_uncertainty
from restorekit.sim.result import Result
from restorekit.widgets.settings import Settings, action_code


def parts(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from parts(child)


def find(explorer, name):
    return next(part for part in parts(explorer) if f"rk-{name}" in part._dom_classes)


def settle(explorer):
    explorer._screen.worker.wait()
    return explorer


def press(explorer, label):
    next(p for p in parts(settle(explorer)) if getattr(p, "description", "") == label).click()
    settle(explorer)


def click(explorer, plot, index):
    find(settle(explorer), plot)._handle_custom_msg({"click": index}, [])
    settle(explorer)


def menus(explorer):
    return [row.children[1] for row in find(settle(explorer), "orders").children]


def message(explorer):
    return find(settle(explorer), "message").value


def curves(explorer):
    return [trace["name"].replace("&#36;", "$") for trace in figure(explorer, "curves")["data"]][::-1]


def figure(explorer, plot):
    return json.loads(find(settle(explorer), plot).figure)


def from_code(explorer, **names):
    exec(explorer.code, names)
    return names["result"]


def same(a, b):
    return a.periods.equals(b.periods) and a.repairs.equals(b.repairs) and a.moves.equals(b.moves)


def dispatcher(case, **controls):
    explorer = settle(rk.Explorer(case, **controls))
    find(explorer, "mode").index = 1
    return settle(explorer)


def nearest(gain, travel, repair):
    return -travel - repair


def first_come(obs):
    return rk.Action(dict(zip(obs.free_crews, obs.open_faults, strict=False)))


@pytest.mark.parametrize(
    ("method", "base", "policy"),
    [
        ("base policy alone", "load", lambda: rk.Priority("load")),
        ("rollout", "distance", lambda: rk.Rollout(rk.Priority("distance"), 4, 7, 3)),
        ("rollout", nearest, lambda: rk.Rollout(rk.Priority(nearest), 4, 7, 3)),
        ("base policy alone", "-travel - repair", lambda: rk.Priority(nearest)),
        (
            "rollout, one at a time",
            "load",
            lambda: rk.Rollout(rk.Priority("load"), 4, 7, 3, one_at_a_time=True),
        ),
        ("adaptive rollout", "efficiency", lambda: rk.Rollout(rk.Priority(), 4, 7, 3, adaptive=True)),
        ("plan search", "efficiency", lambda: rk.PlanSearch(seed=3)),
    ],
)
def test_its_numbers_and_its_code_equal_simulate(method, base, policy):
    case = random_case(2, late=True)
    explorer = rk.Explorer(case, method=method, base=base, actions=4, scenarios=7, seed=3)
    explorer.set(crews=3, generators=2, uncertainty="high")
    storm = with_uncertainty(case, "high").replace(crews=3, generators=2)
    expected = rk.simulate(storm, policy(), seed=3, physics="islands")
    assert same(explorer.result, expected) and explorer.result.q_values.equals(expected.q_values)
    assert f"${expected.economic_loss:,.0f}" in find(explorer, "tiles").value
    assert same(from_code(explorer, my_case=case, nearest=nearest), expected)


def test_the_code_keeps_every_option_of_a_base_policy():
    base = rk.Priority("load", busy_crews=True, physics="distflow")
    code = Settings(chain(), None, "base policy alone", base, 1, 1, 0).code()
    assert "policy = rk.Priority('load', busy_crews=True, physics='distflow')" in code


def test_a_students_whole_policy_can_be_the_base():
    explorer = rk.Explorer(chain(), base=first_come, actions=2, scenarios=1)
    expected = rk.simulate(chain(), rk.Rollout(first_come, 2, 1), physics="islands")
    assert explorer.result.q_values.equals(expected.q_values)
    assert same(from_code(explorer, my_case=chain(), first_come=first_come), expected)


def test_a_rule_that_is_given_again_sees_its_new_weight():
    def weighted(gain, travel, repair):
        return weight * travel

    weight = -1
    explorer = settle(rk.Explorer(chain(), method="base policy alone", base=weighted))
    weight = 1
    explorer.set(base=weighted)
    assert list(explorer.result.repairs.fault) == ["F2", "F1"]


def test_another_case_brings_its_own_fleet_and_drops_the_what_ifs():
    explorer = rk.Explorer(chain(), method="base policy alone", crews=5)
    click(explorer, "map", 1)
    find(explorer, "case").value = "case33"
    assert explorer.result.case == rk.load_case("case33")
    assert same(from_code(explorer), explorer.result)


def test_clicks_break_and_mend_lines_and_can_be_undone():
    explorer = rk.Explorer(chain())
    click(explorer, "map", 0)
    click(explorer, "map", 1)
    assert explorer.result.case == mend_line(break_line(chain(), "AB"), "SA")
    assert "line SA mended; line AB broken" in message(explorer)
    assert same(from_code(explorer, my_case=chain()), explorer.result)
    click(explorer, "map", 1)
    click(explorer, "map", 2)
    assert explorer.result.case.faults == () and "$0" in find(explorer, "tiles").value
    press(explorer, "Undo what-ifs")
    assert explorer.result.case == chain()


def test_a_click_on_a_candidate_forks_the_future():
    explorer = rk.Explorer(chain())
    click(explorer, "q", 1)
    # F2 takes 3 + 3 hours and F1 another 2 + 2, all in the dark at $3,500 an hour.
    assert curves(explorer) == ["Overruled: $35,000", "Base policy: $13,000", "Not overruled: $13,000"]
    assert same(from_code(explorer, my_case=chain()), explorer.result)


def test_the_code_of_an_action_holds_all_its_orders():
    action = rk.Action({"c'": "f"}, {"u": "b"}, {"s": np.float64(2.5)}, {"s": np.int64(3)}, {"u": np.True_})
    assert eval(action_code(action), {"rk": rk}) == action


@pytest.mark.parametrize("method", ["base policy alone", "rollout", "plan search"])
def test_overruling_a_later_decision_keeps_the_past(method):
    case = random_case(4, faults=6)
    explorer = rk.Explorer(case, method=method, actions=3, scenarios=3)
    before = explorer.result
    crew, planned, period = before.repairs.iloc[2][["crew", "fault", "depart"]]
    find(explorer, "time").value = period
    press(explorer, "Overrule…")
    menu, taken = menus(explorer)[0], before.steps[period].action.crews.values()
    menu.value = other = next(fault for _, fault in menu.options if fault and fault not in taken)
    press(explorer, "Overrule")
    assert explorer.result.steps[period].action.crews[crew] == other != planned
    assert explorer.result.periods[:period].equals(before.periods[:period])
    assert same(from_code(explorer, my_case=case), explorer.result)


def test_an_illegal_order_is_named_and_changes_nothing():
    explorer = rk.Explorer(chain(), crews=2)
    before = explorer.result
    press(explorer, "Overrule…")
    for menu in menus(explorer):
        menu.value = "F1"
    press(explorer, "Overrule")
    assert "already has a crew" in message(explorer) and explorer.result is before


def test_a_pinned_run_stays_on_the_chart():
    explorer = rk.Explorer(chain(), actions=2, scenarios=3)
    press(explorer, "Pin this run")
    explorer.set(crews=2)
    assert curves(explorer)[-1] == "Pin: Rollout 2×3, efficiency: $13,000"
    press(explorer, "Clear pins")
    assert len(curves(explorer)) == 2


def test_the_distflow_check_finds_what_a_weak_line_costs():
    case = chain(lines=[line._replace(max_kva=150) for line in chain().lines])
    explorer = rk.Explorer(case)
    assert "Island physics" in message(explorer)
    press(explorer, "Check with DistFlow")
    loss = rk.simulate(case, rk.Priority(), physics="distflow").economic_loss
    assert loss > 13_000 and f"loses ${loss:,.0f}, against $13,000" in message(explorer)


def test_an_error_shows_in_the_widget_until_it_is_cured():
    def broken(gain, travel, repair):
        raise KeyError("<oops>")

    explorer = rk.Explorer(chain(), base=broken)
    assert re.match("KeyError.*&lt;oops&gt;", message(explorer)) and "rk-failed" in explorer._dom_classes
    with pytest.raises(KeyError):
        _ = explorer.result
    explorer.set(base="gain")
    find(explorer, "formula").value = "gain / speed"
    assert "cannot use &#x27;speed&#x27;" in message(explorer)
    explorer.set(base="load")
    assert explorer.result.economic_loss == 13_000 and "rk-ready" in explorer._dom_classes


@pytest.mark.parametrize(
    ("controls", "error", "words"),
    [
        ({"actions": 0}, ValueError, "actions must be a whole number"),
        ({"method": "magic"}, ValueError, "method must be one of"),
        ({"base": "eficiency"}, ValueError, "efficiency"),
        ({"base": "gain ^ 2"}, ValueError, r"written \*\*"),
        ({"base": "gain.real"}, ValueError, "cannot use"),
        ({"base": rk.Priority}, TypeError, "base must be"),
        ({"case": "nowhere"}, rk.CaseError, "no such case"),
        ({"colour": 1}, TypeError, "no control 'colour'"),
    ],
)
def test_a_wrong_value_moves_no_control(controls, error, words):
    explorer = rk.Explorer(chain(), method="base policy alone")
    with pytest.raises(error, match=words):
        explorer.set(seed=5, **controls)
    assert find(explorer, "seed").value == explorer.result.seed == 0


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


def test_updates_leave_no_widget_and_no_run_behind():
    def alive():
        gc.collect()
        return sum(issubclass(type(thing), Result | w.Widget) for thing in gc.get_objects())

    explorer = settle(rk.Explorer(chain(), actions=2, scenarios=2))
    before = alive()
    for seed in range(100):
        explorer.set(seed=seed)
        settle(explorer)
    assert alive() <= before


def test_closing_frees_every_widget():
    known = set(w.widgets.widget._instances)
    settle(rk.Explorer(chain())).close()
    assert set(w.widgets.widget._instances) <= known


def test_python_exits_with_one_explorer_idle_and_one_at_work():
    script = "import restorekit as rk; rk.Explorer('tiny').result; rk.Explorer('ieee123', scenarios=5000)"
    assert subprocess.run([sys.executable, "-c", script], timeout=300).returncode == 0


def test_the_dispatcher_is_scored_on_the_same_storm():
    explorer = dispatcher(chain())
    press(explorer, "Send")
    assert "send at least one crew" in message(explorer)
    click(explorer, "map", 2)
    assert menus(explorer)[0].value == "F2"
    press(explorer, "Send")
    assert len(explorer.result.steps) == 6
    assert curves(explorer) == ["You: $21,000", "Base policy: $12,000", "Rollout: $12,000"]
    press(explorer, "Ask rollout")
    press(explorer, "Send")
    assert "You lost $35,000: $22,000 more than the base policy" in message(explorer)
    assert same(from_code(explorer, my_case=chain()), explorer.result)
    press(explorer, "Start again")
    press(explorer, "Hand over")
    assert "the same as the base policy, and the same as rollout" in message(explorer)


def test_always_taking_the_advice_is_rollout():
    case = random_case(5, faults=6, units=0, storage=False)
    explorer = dispatcher(case, actions=5, scenarios=5)
    for _ in case.faults:
        press(explorer, "Ask rollout")
        press(explorer, "Send")
    assert same(explorer.result, rk.simulate(case, rk.Rollout(rk.Priority(), 5, 5), physics="islands"))


def test_the_dispatcher_sees_no_hidden_fault():
    explorer = dispatcher(chain(faults=[Fault("F1", "SA"), Fault("secret", "BC", discovered=20)]))
    shown = [str(getattr(p, name, "")) for p in parts(explorer) for name in ("figure", "patch", "options")]
    assert "F1" in str(shown) and "secret" not in str(shown)
