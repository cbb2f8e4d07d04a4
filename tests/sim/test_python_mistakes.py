"""Slips in a student's Python, and state that a policy must not reach."""

import copy
import pickle

import pytest
from small_cases import chain

import restorekit as rk
from restorekit.case.errors import NetworkWarning
from restorekit.case.parts import Crew, Fault, Unit

IN_ORDER = rk.FixedRoutes({"RC1": ["F1", "F2"]})


def run(policy, case=None, **more):
    return rk.simulate(case or chain(), policy, physics="islands", **more)


@pytest.mark.parametrize("route", [["F1", "F02"], ["F01", "F2"], ["F1", "F02", "F2"]])
@pytest.mark.parametrize("wrap", [lambda routes: routes, rk.Rollout])
def test_a_misspelt_fault_that_would_stall_a_route_is_refused(route, wrap):
    with pytest.raises(ValueError, match=r"names the fault 'F0\d'.*did you mean 'F\d'"):
        run(wrap(rk.FixedRoutes({"RC1": route})))


def test_a_name_that_a_route_never_reaches_is_pointed_out():
    with pytest.warns(NetworkWarning, match="names the fault 'F3'"):
        assert run(rk.FixedRoutes({"RC1": ["F1", "F2", "F3"]})).economic_loss == 13000
    case = chain(units=[Unit("MEG1", "D", 50)], access_points=["A"])
    with pytest.warns(NetworkWarning, match="'MEG1' names the unknown access point 'a'.*did you mean 'A'"):
        run(rk.FixedRoutes(IN_ORDER.crews, {"MEG1": [(99, "a")]}), case)


@pytest.mark.filterwarnings("error")
def test_a_route_may_name_a_fault_that_is_yet_to_be_found():
    case = chain(faults=[Fault("F1", "SA", 2, 2), Fault("F2", "BC", 3, 3, discovered=5)])
    assert run(IN_ORDER, case).repairs.depart.tolist() == [0, 5]


@pytest.mark.parametrize("routes", [["F1", "F2"], {"RC1": "F1"}])
def test_routes_of_another_shape_are_explained(routes):
    with pytest.raises(ValueError, match="dict of lists"):
        rk.FixedRoutes(routes)


@pytest.mark.parametrize("part", ["crews", "units", "storage"])
def test_a_list_in_an_action_is_explained(part):
    with pytest.raises(TypeError, match=f"{part} must be a dict"):
        rk.Action(**{part: ["F1"]})


def test_a_misspelt_solver_is_pointed_out_where_none_is_needed():
    with pytest.warns(NetworkWarning, match="'hihgs' is not available"):
        assert run(IN_ORDER, solver="hihgs").economic_loss == 13000


@pytest.mark.parametrize("wrap", [lambda base: base, rk.Rollout])
def test_a_rule_that_returns_no_number_is_named(wrap):
    def forgetful(gain, travel, repair):
        if travel != 2:  # only from one fault to the other, so that it happens inside a rollout
            return gain

    def undefined(gain, travel, repair):
        return float("nan") if travel == 2 else gain

    with pytest.raises(TypeError, match=r"forgetful\(gain=.*returned None"):
        run(wrap(rk.Priority(forgetful)))
    with pytest.warns(UserWarning, match="undefined returned NaN"):
        run(wrap(rk.Priority(undefined)))


def test_a_policy_cannot_change_the_world():
    def zeroes_travel(obs):
        obs.model.crew_travel[:] = 0

    def insists(obs):
        obs.model.crew_travel.flags.writeable = True
        zeroes_travel(obs)
        action = IN_ORDER(obs)
        obs.state.arrive[:] = obs.sun[:] = 0
        return action

    with pytest.raises(ValueError, match="read-only"):
        run(zeroes_travel)
    assert run(insists).economic_loss == 13000


def test_a_policy_that_reuses_its_dict_leaves_the_record_alone():
    orders = {}

    def thrifty(obs):
        orders.clear()
        orders.update(IN_ORDER(obs).crews)
        return rk.Action(orders)

    assert run(thrifty).repairs.fault.tolist() == ["F1", "F2"]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_a_run_under_distflow_can_be_copied_and_pickled(clone):
    original = rk.Restoration(chain())
    original.step(rk.PlanSearch()(original.observe()))
    assert clone(original).play(rk.PlanSearch()).economic_loss == pytest.approx(13000)
    assert original.period == 1


def test_an_observation_shows_itself_with_names_as_text():
    restoration = rk.Restoration(chain(crews=[Crew("<b>", "D")]), physics="islands")
    restoration.step(rk.Action({"<b>": "F1"}))
    table = restoration.observe()._repr_html_()
    assert "&lt;b&gt; on F1" in table
    assert "<b>" not in table
