import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_cases import chain
from weak_grids import weak_case, weak_storm, weak_tie

from restorekit.case.parts import Bus, Fault, Line, Load, Source
from restorekit.fast.excess import compiled_excess
from restorekit.grid import sweep
from restorekit.grid.distflow import DistFlow
from restorekit.grid.period import Conditions
from restorekit.grid.radial import Forest
from restorekit.grid.sweep import Sweep
from restorekit.sim.model import build_model

NOTHING = np.zeros(0)


def plain_day(broken):
    return Conditions(np.array(broken, bool), 1.0, NOTHING, NOTHING.astype(int), NOTHING)


def random_conditions(model, rng):
    grid = model.grid
    return Conditions(
        broken=rng.random(len(model.case.faults)) < 0.4,
        load=rng.uniform(0.3, 1.2),
        sun=rng.random(len(grid.curves)),
        unit_bus=rng.choice(model.site_bus, len(model.case.units)),
        setpoint=rng.random(len(grid.stores.kw)) * grid.stores.kw,
    )


def optimal_loss(power_flow, now):
    grid = power_flow.grid
    return (grid.prices[grid.load_level] * grid.load_kw * now.load) @ (1 - power_flow(now).served)


def test_a_rating_sheds_the_cheapest_load():
    estimate, now = Sweep(build_model(weak_tie()).grid), plain_day([True, True])
    assert estimate.loss(now) == pytest.approx(100 * 10 + 80 * 20 + 100 * 5)
    assert estimate.excess(now) == pytest.approx(100 * 10 + 80 * 20)


def test_a_voltage_limit_sheds_what_the_formula_says():
    # v² falls by 2 (rP + xQ) / (1000 kV²), and may fall by 1 - 0.95².
    case = chain(
        buses=[Bus("S", kv=1), Bus("A", 1, kv=1, v_min=0.95)],
        lines=[Line("SA", "S", "A", r_ohm=1, x_ohm=2)],
        loads=[Load("A", 100, 50, 10)],
        faults=[],
    )
    share = (1 - 0.95**2) * 1000 / (2 * (100 + 2 * 50))
    assert Sweep(build_model(case).grid).loss(plain_day([])) == pytest.approx((1 - share) * 1000)


def test_a_bus_between_two_switches_keeps_its_choice_of_feed():
    lines = [
        Line("SA", "S", "A", max_kva=120),
        Line("AB", "A", "B", switch="closed"),
        Line("tie", "S", "B", max_kva=30, switch="open"),
    ]
    buses, loads = [Bus(name) for name in "SAB"], [Load("A", 100, 0, 10), Load("B", 100, 0, 10)]
    grid = build_model(chain(buses=buses, lines=lines, loads=loads, faults=[])).grid
    assert Sweep(grid).loss(plain_day([])) == pytest.approx((200 - 100 - 30) * 10)


@given(st.integers(0, 9999))
def test_the_plain_and_the_compiled_sweep_agree(seed):
    model, rng = build_model(weak_case(seed, units=2)), np.random.default_rng(seed)
    plain, compiled = Sweep(model.grid).excess, compiled_excess(model)
    for now in (random_conditions(model, rng) for _ in range(2)):
        assert compiled(now) == pytest.approx(plain(now), abs=1e-3)


def street_grid(side, strong=True):
    """Streets with a switch on each, and two feeds from one substation. Ratings and voltages both bind."""
    rng, names = np.random.default_rng(side), [f"b{i}" for i in range(side * side)]
    along = [(i, i + 1, "closed") for i in range(len(names)) if (i + 1) % side]
    across = [(i, i + side, "open" if i % side else "closed") for i in range(len(names) - side)]
    lines = [
        Line(f"{a}-{b}", names[a], names[b], rng.uniform(1, 4), 1, rng.uniform(200, 900), switch)
        for a, b, switch in along + across
    ]
    return chain(
        buses=[Bus(name, kv=10) for name in ["S", *names]],
        lines=[Line("feed", "S", names[0]), *lines, Line("spare", "S", names[-1], switch="open")],
        loads=[Load(name, rng.uniform(20, 80), 10, rng.choice([1, 5, 20])) for name in names],
        sources=[Source("grid", "S", "substation", np.inf if strong else 2300)],
        faults=[Fault("F1", "0-1"), Fault("F2", f"0-{side}")],
    )


@pytest.mark.slow
@pytest.mark.parametrize("strong", [True, False])
def test_skipping_exchanges_that_touch_no_binding_limit_changes_no_result(strong, monkeypatch):
    model = build_model(street_grid(6, strong))
    states = [plain_day(broken) for broken in ([False, False], [True, False])]
    compiled = list(map(compiled_excess(model), states))
    screened = list(map(Sweep(model.grid).excess, states))
    monkeypatch.setattr(Forest, "binding_edges", lambda forest: set(forest.edges.tolist()))
    monkeypatch.setattr(sweep, "EFFORT", 10**9)
    assert screened == pytest.approx(list(map(Sweep(model.grid).excess, states)), abs=1e-3)
    assert screened == pytest.approx(compiled, abs=1e-3) and max(screened) > 10


@pytest.mark.slow
def test_a_search_that_runs_out_of_effort_keeps_its_best_topology(monkeypatch):
    grid, losses = build_model(street_grid(6)).grid, []
    for effort in (0, 10_000, 10**6):
        monkeypatch.setattr(sweep, "EFFORT", effort)
        losses.append(Sweep(grid).loss(plain_day([False, False])))
    assert losses[0] > losses[1] > losses[2]


@pytest.mark.parametrize(("kw", "trees", "loss"), [(np.inf, 2, 0), (150, 1, 50 * 10)])
def test_feeders_are_solved_apart_only_if_their_substation_can_supply_them_all(kw, trees, loss):
    lines = [Line("SA", "S", "A", r_ohm=30), Line("SB", "S", "B", r_ohm=30)]
    loads, sources = [Load("A", 100, 0, 10), Load("B", 100, 0, 20)], [Source("grid", "S", "substation", kw)]
    case = chain(buses=[Bus(name) for name in "SAB"], lines=lines, loads=loads, sources=sources, faults=[])
    estimate = Sweep(build_model(case).grid)
    assert (len(estimate.feeder.substations), estimate.loss(plain_day([]))) == (trees, pytest.approx(loss))


@pytest.mark.slow
def test_the_sweep_is_close_to_the_optimal_power_flow():
    rng, ratios = np.random.default_rng(0), []
    for case in [*map(weak_storm, range(3)), *(weak_case(seed, units=2) for seed in range(8))]:
        model = build_model(case)
        estimate, power_flow = Sweep(model.grid), DistFlow(model.grid)
        for now in (random_conditions(model, rng) for _ in range(4)):
            ratios.append((estimate.loss(now) + 10) / (optimal_loss(power_flow, now) + 10))
    assert min(ratios) > 0.97  # folding the feeder errs a little, either way
    assert np.mean(ratios) < 1.03
