"""The small linear program on a tree has the optimum of the full Pyomo model."""

import numpy as np
import pytest
from weak_grids import weak_case

from restorekit.case.parts import Source
from restorekit.grid.islands import IslandPhysics
from restorekit.grid.network import network
from restorekit.grid.period import Conditions
from restorekit.grid.program import Program
from restorekit.grid.relaxation import Relaxation
from restorekit.sim.model import build_model


def compare(seed, solver=None):
    """Solve random periods on random topologies, with regulators, reversed lines and a second substation."""
    rng, case = np.random.default_rng(seed), weak_case(seed, units=2)
    lines = [line._replace(ratio=rng.choice([1, 1, 1, 0.97, 1.05])) for line in case.lines]
    lines = [x._replace(from_bus=x.to_bus, to_bus=x.from_bus) if rng.random() < 0.3 else x for x in lines]
    second = [Source("second", case.buses[-1].name, "substation", 300, v_pu=1.02)] * (seed % 2)
    model = build_model(case.replace(lines=lines, sources=[*case.sources, *second]))
    grid, program = model.grid, Program(network(model.grid, 2.0), solver)
    full, switches, circuit = Relaxation(program), program.net.switches, program.net.circuit
    for _ in range(4):
        now = Conditions(
            rng.random(len(case.faults)) < 0.3,
            rng.uniform(0.3, 1.5),
            rng.random(len(grid.curves)),
            rng.choice(model.site_bus, len(case.units)),
            rng.uniform(-1, 1, len(grid.stores.kw)) * grid.stores.kw,
        )
        program.pose(now, IslandPhysics(grid)(now))
        closed = switches.healthy(now.broken)
        order = rng.permutation(switches.lines[closed[switches.lines]])
        order = order[np.argsort(switches.switched[order], kind="stable")]
        closed[order] = switches.forest(order)[0] | ~switches.switched[order]
        solution, expected = program.solve(closed), full.solve(closed, closed, None).objective
        assert (solution and solution.worth) == (expected and pytest.approx(expected, abs=0.01))
        if solution:
            done = program.read(solution)
            v, live = done.voltage**2, np.isfinite(done.voltage)
            assert (circuit.v_min - 1e-7 <= v)[live].all() and (v <= circuit.v_max + 1e-7)[live].all()
            start, end = v[circuit.ends.T]
            error = circuit.boost * start - circuit.r * done.line_kw - circuit.x * done.line_kvar - end
            assert np.nan_to_num(error[closed]) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_adding_only_the_violated_limits_gives_the_optimum_of_the_full_model(seed):
    compare(seed)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["glpk", "appsi_highs"])
def test_other_solvers_give_the_same_optimum(solver):
    compare(1, solver)
