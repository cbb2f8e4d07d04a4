"""The textbook's optimal power flow is held to hand calculations and brute force, and ``DistFlow`` to it."""

from itertools import product
from math import sqrt

import networkx as nx
import numpy as np
import pandapower as pp
import pytest
from paper_cases import on_random_cases, on_weak_lines, paper_case
from pytest import approx
from scipy.optimize import linprog

import restorekit as rk
from restorekit.solvers.job import Outcome
from restorekit.textbook import distflow


def two_buses(r_ohm=0.001, max_i_ka=100.0):
    """1,000 kW at $5, behind one line at 10 kV."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, 10.0)
    pp.create_ext_grid(net, 0)
    pp.create_line_from_parameters(net, 0, 1, 2.0, r_ohm / 2, 0.0, 0.0, max_i_ka)
    pp.create_load(net, 1, 2.0, scaling=0.5)
    return net


def least_loss_of_any_forest(case, broken):
    """Dollars an hour, from one linear program for each setting of the switches that has no loop."""
    healthy = [line for line in case.lines if line.name not in broken]
    losses = []
    for closed in product(*([True, False] if line.switch else [True] for line in healthy)):
        lines = [line for line, is_closed in zip(healthy, closed, strict=True) if is_closed]
        graph = nx.MultiGraph([(line.from_bus, line.to_bus) for line in lines])
        if not lines or nx.is_forest(graph):
            losses.append(least_loss_with(case, lines))
    return min(losses)


def least_loss_with(case, lines):
    bounds = {("v", bus.name): (bus.v_min**2, bus.v_max**2) for bus in case.buses} | {("v", "b0"): (1, 1)}
    balance, ratings = {(kind, bus.name): {} for kind in "pq" for bus in case.buses}, []
    for load in case.loads:
        bounds[load] = 0, 1
        balance["p", load.bus][load], balance["q", load.bus][load] = -load.kw, -load.kvar
    for source in case.sources:
        bounds["p", source], bounds["q", source] = (0, source.kw), (-source.kvar, source.kvar)
        balance["p", source.bus]["p", source] = balance["q", source.bus]["q", source] = 1
    for line in lines:
        p, q, rating = ("p", line), ("q", line), min(line.max_kva, 1e6)
        for flow in (p, q):
            bounds[flow] = -rating, rating
            balance[flow[0], line.from_bus][flow], balance[flow[0], line.to_bus][flow] = -1, 1
        volts = 1000 * 12.47**2 / 2
        balance[line] = {
            ("v", line.to_bus): volts,
            ("v", line.from_bus): -volts,
            p: line.r_ohm,
            q: line.x_ohm,
        }
        ratings += [{p: a / rating, q: b / rating} for a, b in product((1, -1), repeat=2)]

    def matrix(rows):
        return np.array([[row.get(name, 0) for name in bounds] for row in rows]).reshape(-1, len(bounds))

    value = {load: -load.price * load.kw for load in case.loads}
    limits = matrix(ratings), np.full(len(ratings), sqrt(2)), matrix(balance.values()), np.zeros(len(balance))
    return linprog(matrix([value])[0], *limits, bounds=list(bounds.values())).fun - sum(value.values())


@pytest.mark.parametrize("solver", ["glpk", "highs"])
def test_a_voltage_limit_and_a_rating_shed_what_the_hand_calculation_gives(solver):
    # 0.9² = 1 − 2 × 19 Ω × p / (10 kV)² gives p = 500 kW. A current of 10 A carries 100 √3 kW.
    assert distflow.solve(two_buses(r_ohm=19), solver=solver).loss == approx(5 * 500)
    assert distflow.solve(two_buses(max_i_ka=0.01), solver=solver).loss == approx(5 * (1000 - 100 * sqrt(3)))


def test_an_island_lives_on_its_generator_and_its_battery_and_a_tie_reconnects_it():
    net = two_buses()
    pp.create_bus(net, 10.0)  # with nothing connected to it
    pp.create_sgen(net, 1, 0.1)
    pp.create_storage(net, 1, -0.2, 1.0)
    assert distflow.solve(net, broken=[0], hours=0.25).loss == approx(5 * 700 / 4)
    pp.create_line_from_parameters(net, 1, 0, 1.0, 0.1, 0.1, 0.0, 1.0, in_service=False)
    assert distflow.solve(net, broken=[0])[:2] == (approx(0, abs=1e-6), [0])
    assert distflow.solve(net).open_lines == [1]


def test_highs_solves_it_where_glpk_is_missing(monkeypatch):
    asked, open_solver = [], distflow.open_solver
    monkeypatch.setattr(distflow, "open_solver", lambda m, name: asked.append(name) or open_solver(m, name))
    net = two_buses(r_ohm=19)
    distflow.solve(net)
    monkeypatch.setattr(distflow, "find_glpsol", lambda: None)
    assert distflow.solve(net).loss == approx(2500)
    assert asked == ["glpk", "highs"]


def test_what_it_cannot_solve_is_an_error_with_the_reason(monkeypatch):
    net = two_buses()
    with pytest.raises(ValueError, match="no line 7"):
        distflow.solve(net, broken=[7])
    pp.create_line_from_parameters(net, 1, 0, 1.0, 0.1, 0.1, 0.0, 1.0)
    with pytest.raises(RuntimeError, match="every loop have a switch"):
        distflow.solve(net)
    monkeypatch.setattr(distflow, "open_solver", lambda *_: lambda **_: Outcome("failed", reason="no memory"))
    with pytest.raises(RuntimeError, match="no memory"):
        distflow.solve(net)
    pp.create_impedance(net, 0, 1, 0.1, 0.1, 1.0)
    with pytest.raises(ValueError, match="no net.impedance"):
        distflow.solve(net)


@pytest.mark.slow
@on_random_cases(3)
def test_brute_force_and_the_engine_find_the_same_loss(seed):
    case = paper_case(seed, units=0, storage=False, late=False, certain=True)
    curves = [curve._replace(forecast=(1.0,)) for curve in case.curves]
    case = on_weak_lines(case.replace(faults=case.faults[: 1 + seed % 2], trips=(), curves=curves), seed)
    broken = {fault.line for fault in case.faults}
    loss = distflow.solve(case.net, [case.line_index[line] for line in broken], case.hours).loss
    assert loss == approx(least_loss_of_any_forest(case, broken) * case.hours, rel=1e-5, abs=0.01)
    assert rk.Restoration(case, physics="distflow").step(rk.Action()) == approx(loss, rel=1e-5, abs=0.01)
