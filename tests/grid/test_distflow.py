import random
from math import sqrt

import networkx as nx
import numpy as np
import pytest
from small_cases import PAPER_ROUTES, chain, random_case

import restorekit as rk
from restorekit.case.parts import Battery, Bus, Fault, Line, Load, Source, Unit
from restorekit.grid.distflow import DistFlow
from restorekit.grid.period import Conditions
from restorekit.grid.zones import contract

both_solvers = pytest.mark.parametrize("solver", ["highs", "glpk"])
GRID = Source("grid", "S", "substation")


def dispatch(case, solver=None, broken=(), load=1.0, setpoint=(), unit_bus=()):
    grid = contract(case)
    now = Conditions(
        np.array([fault.name in broken for fault in case.faults], bool),
        load,
        np.ones(len(grid.curves)),
        np.array(unit_bus, int),
        np.array(setpoint, float),
    )
    return DistFlow(grid, solver)(now)


def feeder(lines, loads, sources=(GRID,), **more):
    """Buses at 10 kV, between 0.9 and 1.1 pu."""
    names = dict.fromkeys(bus for line in lines for bus in (line.from_bus, line.to_bus))
    fields = {"buses": [Bus(name, kv=10) for name in names], "faults": []} | more
    return chain(lines=lines, loads=loads, sources=sources, **fields)


def lossy_case(seed):
    """A random storm on weak lines, with more switches, a regulator and reactive demand."""
    rng, case = random.Random(seed), random_case(seed, faults=4, units=2)
    lines = [
        line._replace(
            r_ohm=rng.choice([0, 10, 30]),
            x_ohm=rng.choice([0, 10]),
            max_kva=rng.choice([200, 500, np.inf]),
            switch=line.switch or rng.choice(["", "closed"]),
            ratio=rng.choice([1, 1, 1, 1.06]),
        )
        for line in case.lines
    ]
    lines.append(Line("tie2", "b0", case.buses[-1].name, 10, 10, switch="open"))
    return case.replace(lines=lines, loads=[load._replace(kvar=0.4 * load.kw) for load in case.loads])


@pytest.mark.parametrize("how", [{"physics": "islands"}, {"solver": "highs"}, {"solver": "glpk"}])
@pytest.mark.slow
def test_the_papers_routes_cost_the_reference_figure(data, how):
    result = rk.simulate(rk.load_case(data / "paper" / "info_123.mat"), rk.FixedRoutes(**PAPER_ROUTES), **how)
    assert result.economic_loss == pytest.approx(153_835.75, abs=0.001)


@both_solvers
@pytest.mark.slow
def test_intact_case33_is_within_a_hundredth_of_the_ac_flow(solver):
    import pandapower as pp
    from pandapower.networks import case33bw

    net = case33bw()
    pp.runpp(net, numba=False)
    case = rk.load_case("case33")
    done = dispatch(case.replace(sources=case.sources[:1]), solver, unit_bus=[-1])
    assert done.served.min() == 1
    assert np.abs(done.voltage - net.res_bus.vm_pu).max() < 0.01
    assert done.closed.tolist() == net.line.in_service.tolist()


@both_solvers
def test_a_voltage_limit_sheds_p_and_q_in_proportion(solver):
    # 1 − 0.9² = 2 (10 Ω × 1000 kW + 4 Ω × 500 kvar) × share / (1000 × 10²)
    done = dispatch(feeder([Line("SA", "S", "A", 10, 4)], [Load("A", 1000, 500)]), solver)
    share = 0.19 / 0.24
    assert done.served == pytest.approx([share])
    assert done.voltage == pytest.approx([1, 0.9])
    assert [*done.line_kw, *done.line_kvar] == pytest.approx([1000 * share, 500 * share])


@both_solvers
def test_a_line_limit_sheds_the_cheapest_load_beyond_it(solver):
    lines = [Line("SA", "S", "A"), Line("BA", "B", "A", max_kva=130), Line("BC", "B", "C")]
    done = dispatch(chain(lines=lines, faults=[]), solver)
    assert done.served == pytest.approx([1, 1, 0.3])
    assert done.line_kw == pytest.approx([230, -130, 30])


def test_a_rating_counts_reactive_power_too():
    done = dispatch(feeder([Line("SA", "S", "A", max_kva=100)], [Load("A", 100, 100)]))
    assert done.served == pytest.approx([1 / sqrt(2)])


@both_solvers
@pytest.mark.parametrize(("rating", "closed"), [(200, [True, True, False]), (150, [True, False, True])])
def test_switches_leave_their_normal_state_only_to_serve_more(solver, rating, closed):
    lines = [
        Line("SA", "S", "A", max_kva=rating),
        Line("AB", "A", "B", switch="closed"),
        Line("SB", "S", "B", switch="open"),
    ]
    done = dispatch(feeder(lines, [Load("A", 100), Load("B", 100)]), solver)
    assert done.closed.tolist() == closed
    assert done.served == pytest.approx([1, 1])


def test_a_tie_stays_open_if_its_ends_can_never_agree_on_voltage():
    sources = [GRID, Source("other", "B", "substation", 60, v_pu=1.03)]
    lines = [Line("SA", "S", "A"), Line("AB", "A", "B", switch="open")]
    done = dispatch(feeder(lines, [Load("A", 100), Load("B", 100)], sources))
    assert done.voltage == pytest.approx([1, 1, 1.03])
    assert done.served == pytest.approx([1, 0.6])


def test_substations_that_no_switch_parts_do_not_make_the_period_infeasible():
    done = dispatch(chain(sources=[GRID, Source("other", "C", "substation", v_pu=1.03)], faults=[]))
    assert done.served == pytest.approx([1, 1, 1])


def test_a_substation_holds_its_own_voltage_once_a_fault_parts_it_from_the_first():
    sources = [GRID, Source("other", "B", "substation", v_pu=1.04)]
    lines = [Line("SA", "S", "A"), Line("AB", "A", "B", 10)]
    done = dispatch(feeder(lines, [Load("A", 1200)], sources, faults=[Fault("F1", "SA")]), broken=["F1"])
    # 2 × 10 Ω × 1200 kW / (1000 × 10²) = 0.24, which would take a source at 1 pu below 0.9².
    assert done.voltage == pytest.approx([1, sqrt(1.04**2 - 0.24), 1.04])
    assert done.served == pytest.approx([1])


@both_solvers
def test_regulators_raise_the_voltage_and_never_make_a_period_infeasible(solver):
    lines = [Line("SA", "S", "A", 5), Line("AB", "A", "B", ratio=1.15), Line("BC", "B", "C", ratio=1.15)]
    case = feeder(lines, [Load("C", 100)], faults=[Fault("F1", "SA")])
    assert dispatch(case, solver).voltage == pytest.approx([1, *(sqrt(0.99) * 1.15 ** np.arange(3))])
    assert dispatch(case, solver, load=0.0).voltage[-1] == pytest.approx(1.15**2)
    dead = dispatch(case, solver, broken=["F1"])
    assert np.isnan(dead.voltage).tolist() == [False, True, True, True]
    assert dead.served.tolist() == [0]


@both_solvers
def test_sun_comes_first_then_the_substation_then_fuel(solver):
    sources = [
        Source("GT", "A", "turbine", 500),
        GRID._replace(kw=150),
        Source("PV", "C", "pv", 80),
        Source("bank", "B", "capacitor", 0, 30),
    ]
    done = dispatch(chain(sources=sources, loads=[Load("B", 300, 100)], faults=[]), solver)
    assert done.source_kw == pytest.approx([70, 150, 80, 0])
    assert done.source_kvar == pytest.approx([0, 70, 0, 30])


def test_a_capacitor_neither_absorbs_nor_keeps_an_island_alive():
    sources = [GRID, Source("bank", "C", "capacitor", kvar=50)]
    case = chain(sources=sources, loads=[Load("C", 100, -20), Load("C", 0, 10)])
    assert dispatch(case).source_kvar == pytest.approx([-10, 0])
    dead = dispatch(case, broken=["F2"])
    assert np.isnan(dead.voltage[-1])
    assert [*dead.served, *dead.source_kvar] == [0, 0, 0, 0]


def test_a_mobile_generator_holds_its_island_at_one_per_unit():
    case = feeder(
        [Line("SA", "S", "A"), Line("AB", "A", "B", 5)],
        [Load("B", 100, 50)],
        faults=[Fault("F1", "SA")],
        units=[Unit("MEG", "D", 200, 40)],
        access_points=["A", "B"],
    )
    done = dispatch(case, broken=["F1"], unit_bus=[1])
    assert [*done.unit_kw, *done.unit_kvar] == pytest.approx([80, 40])
    assert done.voltage == pytest.approx([1, 1, sqrt(1 - 0.008)])


@both_solvers
@pytest.mark.parametrize(
    ("rating", "setpoint", "kw"), [(500, 50, 0), (80, 50, 20), (30, 50, 50), (130, -50, -30), (80, -50, 0)]
)
def test_a_store_gives_only_what_is_lacking_and_takes_only_what_is_spare(solver, rating, setpoint, kw):
    case = feeder(
        [Line("SA", "S", "A", max_kva=rating)], [Load("A", 100)], batteries=[Battery("B", "A", 60, 500)]
    )
    done = dispatch(case, solver, setpoint=[setpoint])
    assert done.store_kw == pytest.approx([kw], abs=1e-5)
    assert done.served == pytest.approx([min(1, (rating + kw) / 100)])


def test_a_free_load_is_served_when_a_limit_binds_elsewhere():
    lines = [Line("SA", "S", "A", max_kva=50), Line("SB", "S", "B")]
    assert dispatch(feeder(lines, [Load("A", 100), Load("B", 100, price=0)])).served == pytest.approx(
        [0.5, 1]
    )


def test_demand_far_above_the_nominal_is_still_served():
    assert dispatch(chain(), load=50.0).source_kw == pytest.approx([15_000])


@pytest.mark.parametrize("seed", range(8))
def test_both_physics_agree_on_lossless_unlimited_lines(seed):
    islands = rk.simulate(random_case(seed, units=2, late=True), rk.Priority(), physics="islands")
    for ours, theirs in zip(islands.replay("distflow").steps, islands.steps, strict=True):
        assert ours.dispatch.served == pytest.approx(theirs.dispatch.served)
        assert ours.state.energy == pytest.approx(theirs.state.energy)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_on_weak_lines_the_solvers_agree_and_every_period_is_radial_and_balanced(seed):
    case = lossy_case(seed)
    result = rk.simulate(case, rk.Priority(), solver="highs")
    grid = result.model.grid
    glpk, prices = DistFlow(grid, "glpk"), grid.prices[grid.load_level]
    for step in result.steps[::2]:
        now, done = step.conditions, step.dispatch
        other = glpk(now)
        worth = prices * grid.load_kw * now.load
        assert worth @ other.served == pytest.approx(worth @ done.served, abs=0.02)
        for closed in (done.closed, other.closed):
            assert nx.is_forest(nx.MultiGraph([(0, -1), *grid.line_ends[closed].tolist()]))
            assert not closed[grid.fault_line[now.broken]].any()
        supply = done.source_kw.sum() + done.unit_kw.sum() + done.store_kw.sum()
        assert supply == pytest.approx(grid.load_kw @ done.served * now.load, abs=1e-4)
        assert (np.abs(done.line_kw) <= [line.max_kva + 1e-6 for line in case.lines]).all()
        assert not done.line_kw[~done.closed].any()
        assert np.nanmin(done.voltage) > 0.9 - 1e-6
