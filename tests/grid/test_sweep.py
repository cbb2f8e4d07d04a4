import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_cases import chain
from weak_grids import weak_case, weak_storm, weak_tie

from restorekit.case.parts import Bus, Line, Load
from restorekit.fast.excess import compiled_excess
from restorekit.grid.distflow import DistFlow
from restorekit.grid.period import Conditions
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
    sweep, now = Sweep(build_model(weak_tie()).grid), plain_day([True, True])
    assert sweep.loss(now) == pytest.approx(100 * 10 + 80 * 20 + 100 * 5)
    assert sweep.excess(now) == pytest.approx(100 * 10 + 80 * 20)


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


def test_the_sweep_is_close_to_the_optimal_power_flow():
    rng, ratios = np.random.default_rng(0), []
    for case in [*map(weak_storm, range(3)), *(weak_case(seed, units=2) for seed in range(8))]:
        model = build_model(case)
        sweep, power_flow = Sweep(model.grid), DistFlow(model.grid)
        for now in (random_conditions(model, rng) for _ in range(4)):
            ratios.append((sweep.loss(now) + 10) / (optimal_loss(power_flow, now) + 10))
    assert min(ratios) > 0.97  # folding the feeder errs a little, either way
    assert np.mean(ratios) < 1.03
