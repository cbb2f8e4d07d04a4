"""The optimal power flow always answers, and says how good its answer is."""

import copy
import pickle
import random
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from small_cases import chain
from weak_grids import weak_case

import restorekit as rk
from restorekit.case.parts import Bus, Fault, Line, Load, Source
from restorekit.cli import main
from restorekit.grid import distflow, program
from restorekit.grid.distflow import DistFlow
from restorekit.grid.period import Conditions
from restorekit.grid.zones import contract
from restorekit.networks.synthetic import synthetic_feeder
from restorekit.solvers import highs
from restorekit.solvers.job import Outcome

NOTHING = np.zeros(0)


def two_paths():
    """A and B want 100 kW each at $10. Their own line carries 120 kW, and the tie to B 10 kW.

    Radial networks serve 120 kW as they stand, or 110 kW with B on the tie. A loop would serve 130 kW.
    The fault cuts off nothing, and lasts for three hours.
    """
    lines = [
        Line("SA", "S", "A", max_kva=120),
        Line("AB", "A", "B", switch="closed"),
        Line("SB", "S", "B", max_kva=10, switch="open"),
        Line("SC", "S", "C"),
    ]
    loads = [Load("A", 100, 0, 10), Load("B", 100, 0, 10)]
    return chain(lines=lines, loads=loads, faults=[Fault("F1", "SC", 1, 1)], speed=1.0)


def mesh(seed):
    """Two substations, and weak lines that all have a switch."""
    rng, names = np.random.default_rng(seed), "STABCD"
    ends = ["SA", "AB", "TC", "CD", "BD", "AC", "SD", "TB"]
    lines = [
        Line(a + b, a, b, rng.uniform(5, 40), 5, rng.uniform(100, 400), "closed" if k < 4 else "open")
        for k, (a, b) in enumerate(ends)
    ]
    return chain(
        buses=[Bus(name, kv=10) for name in names],
        lines=lines,
        loads=[Load(bus, rng.uniform(100, 300), 50, rng.uniform(1, 20)) for bus in "ABCD"],
        sources=[Source("one", "S", "substation"), Source("two", "T", "substation", v_pu=1.04)],
        faults=[],
    )


def hourly_loss(case):
    """The loss of the intact network at its nominal load, and the dispatch."""
    done = DistFlow(contract(case))(Conditions(NOTHING > 0, 1.0, NOTHING, NOTHING.astype(int), NOTHING))
    return [load.price * load.kw for load in case.loads] @ (1 - done.served), done


def one_root_a_tree(lines):
    return nx.is_forest(nx.MultiGraph([("S", "T"), *((line.from_bus, line.to_bus) for line in lines)]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_the_best_of_all_topologies_or_says_how_far_it_may_be(seed, monkeypatch):
    case = mesh(seed)
    fixed = [line._replace(switch="") for line in case.lines]
    forests = filter(one_root_a_tree, combinations(fixed, 4))
    best = min(hourly_loss(case.replace(lines=lines))[0] for lines in forests)

    loss, done = hourly_loss(case)
    assert (loss, done.gap) == (pytest.approx(best, abs=0.01), 0)
    assert one_root_a_tree(line for line, closed in zip(case.lines, done.closed, strict=True) if closed)
    assert done.voltage[:2] == pytest.approx([1, 1.04])
    for work in (0, 1000, 2000):
        monkeypatch.setattr(distflow, "WORK", work)
        loss, done = hourly_loss(case)
        assert loss - done.gap - 0.01 <= best <= loss + 0.01


def test_the_quick_dispatch_skips_the_proof_and_says_so():
    power_flow = DistFlow(contract(two_paths().replace(faults=[])))
    now = Conditions(NOTHING > 0, 1.0, NOTHING, NOTHING.astype(int), NOTHING)
    quick, full = power_flow.quick(now), power_flow(now)
    assert (quick.gap, full.gap) == (pytest.approx(800), 0)
    assert quick.served.sum() == full.served.sum() == pytest.approx(1.2)


def test_an_unproven_period_keeps_its_gap_in_the_result_and_its_file(monkeypatch, tmp_path):
    assert not rk.simulate(two_paths(), rk.Priority()).periods.loss_gap.any()
    monkeypatch.setattr(distflow, "WORK", 0)
    result = rk.Result.load(rk.simulate(two_paths(), rk.Priority()).save(tmp_path / "run.json"))
    # With no work allowed, all that is proven is that the islands would lose nothing.
    assert result.periods[["loss", "loss_gap"]].to_numpy() == pytest.approx(np.full((3, 2), 800))
    assert "in 3 of the periods, by $2,400 at most" in result._repr_html_()


@pytest.mark.parametrize(("physics", "work"), [("distflow", 0), ("distflow", 10**5), ("islands", 0)])
def test_run_says_what_the_limits_cost_and_what_is_not_proven(physics, work, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(distflow, "WORK", work)
    folder = two_paths().save(tmp_path / "case")
    main(["run", str(folder), "--policy", "priority", "--physics", physics])
    said = capsys.readouterr().out
    assert ("made $2,400 of the loss (100.0%), in 3 of the periods" in said) == (physics == "distflow")
    assert ("not proven optimal in 3 of the periods" in said) == (physics == "distflow" and not work)


@pytest.mark.filterwarnings("ignore:an estimate of the power flow")
def test_a_period_that_the_solver_cannot_solve_is_a_blackout_with_a_warning(monkeypatch):
    monkeypatch.setattr(highs, "solve", lambda job: Outcome("failed", reason="out of memory"))
    with pytest.warns(UserWarning, match=r"failed \(out of memory\), so it counts as a blackout"):
        loss, done = hourly_loss(two_paths().replace(faults=[]))
    assert (loss, done.gap, done.failure) == (2000, 2000, "out of memory")


def test_a_failure_on_one_topology_is_reported_only_if_it_may_have_cost_something(monkeypatch):
    def loss_if_the_usual_topology_fails(case):
        solve = program.Program.solve

        def failing(self, closed):
            with monkeypatch.context() as patch:
                if not closed[-1]:
                    patch.setattr(highs, "solve", lambda job: Outcome("failed", reason="out of memory"))
                return solve(self, closed)

        with monkeypatch.context() as patch:
            patch.setattr(program.Program, "solve", failing)
            loss, done = hourly_loss(case)
        return pytest.approx(loss), pytest.approx(done.gap), done.failure

    own, switch, tie, _ = two_paths().lines
    case = two_paths().replace(faults=[], buses=two_paths().buses[:3], lines=[own, switch, tie])
    with pytest.warns(UserWarning, match="may be too high"):
        assert loss_if_the_usual_topology_fails(case) == (900, 900, "out of memory")
    strong_tie = case.replace(lines=[own, switch, tie._replace(max_kva=500)])
    assert loss_if_the_usual_topology_fails(strong_tie) == (0, 0, "")


def test_switches_move_to_serve_a_load_priced_zero():
    case = two_paths().replace(faults=[], loads=[Load("A", 100, 0, 10), Load("B", 100, 0, 0)])
    lines = [line._replace(max_kva=60) if line.name == "SB" else line for line in case.lines]
    assert hourly_loss(case.replace(lines=lines))[1].served == pytest.approx([1, 0.6])  # not 0.2 through A


@pytest.mark.parametrize("prices", [(0, 5), (5,), (0,)])
@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_rows_does_not_change_who_is_served(prices, seed):
    case, rng = weak_case(seed, units=1), random.Random(seed)
    case = case.replace(loads=[load._replace(price=rng.choice(prices)) for load in case.loads])
    tables = {name: getattr(case, name) for name in ("buses", "lines", "loads")}
    other = case.replace(**{name: rng.sample(rows, len(rows)) for name, rows in tables.items()})

    def by_name(case):
        grid = contract(case)
        unit_bus = np.array([case.bus_index[case.access_points[0]]])
        broken = np.arange(len(case.faults)) == 0
        done = DistFlow(grid)(Conditions(broken, 1.5, np.ones(len(grid.curves)), unit_bus, grid.stores.kw))
        values = *done.served, *done.line_kw, *np.nan_to_num(done.voltage)
        return dict(zip([*case.loads, *case.lines, *case.buses], values, strict=True))

    assert by_name(other) == by_name(case)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*counts as a blackout")
def test_a_long_feeder_with_tight_voltages_is_solved_in_every_period():
    """HiGHS 1.16 has ended warm-started programs of this storm as "unknown"."""
    case = synthetic_feeder(300, seed=3)
    buses = [bus._replace(v_min=0.99) for bus in case.buses]
    case = case.replace(buses=buses, lines=[line for line in case.lines if line.switch != "open"])
    result = rk.simulate(rk.storm(case, seed=3), rk.Priority())
    assert not result.periods.loss_gap.any()
    assert min(np.nanmin(step.dispatch.voltage) for step in result.steps) == pytest.approx(0.99)


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda run: pickle.loads(pickle.dumps(run))])
def test_a_run_copied_halfway_ends_as_the_original_does(twin):
    faults = [Fault("F1", "SA", 2, 4), Fault("F2", "TC", 2, 4)]
    run, policy = rk.Restoration(mesh(0).replace(faults=faults)), rk.Priority()
    for _ in range(2):
        run.step(policy(run.observe()))
    other = twin(run)
    assert other.play(policy).economic_loss == pytest.approx(run.play(policy).economic_loss)
