"""The textbook's multi-period model is held to brute force, and the engine's two formulations to it."""

import runpy
from pathlib import Path

import pytest
from brute_force import least_loss
from paper_cases import on_random_cases, on_weak_lines, paper_case
from pytest import approx
from small_cases import chain

from restorekit.case.parts import Battery, Fault, Shift, Unit
from restorekit.mip import formulate
from restorekit.textbook import mip

pytestmark = pytest.mark.slow


def smallest_case(seed, **fixed):
    """On purpose, a generator of the engine may turn round as it arrives. The paper's parks for a period.

    That makes a difference only where a listed trip is slower than a detour, so these cases list none.
    """
    case = paper_case(seed, **{"faults": 2 + (seed % 4 == 3), "units": seed % 2, "certain": True} | fixed)
    faults = [fault._replace(discovered=min(fault.discovered, 2)) for fault in case.faults]
    trips = [trip for trip in case.trips if trip.fleet == "crew"]
    return case.replace(faults=faults, trips=trips, access_points=case.access_points[:2], speed=3.0)


def test_a_generator_and_a_battery_save_what_the_hand_calculation_gives():
    # The line works from hour 3. The generator reaches A in hour 2, and the battery holds 50 kWh.
    case = chain(
        faults=[Fault("F1", "SA", 2, 2)],
        units=[Unit("M", "D", 80)],
        access_points=["A"],
        batteries=[Battery("B1", "C", 100, 50, 1, 0, 1, 1)],
    )
    assert mip.solve(case).loss == approx(3 * 3500 - 20 * 80 - 20 * 50)


def test_a_case_beyond_the_paper_is_refused():
    with pytest.raises(ValueError, match="no shifts"):
        mip.solve(chain(shifts=[Shift("RC1", 2)]))
    with pytest.raises(ValueError, match="no voltage regulators"):
        mip.solve(chain(lines=[line._replace(ratio=1.05) for line in chain().lines]))


@on_random_cases(2)
def test_brute_force_and_the_zones_formulation_find_the_same_loss(seed):
    case = smallest_case(seed, storage=seed % 3 == 1)
    loss = mip.solve(case).loss
    assert formulate(case, "zones").solve().objective == approx(loss, rel=1e-5, abs=0.01)
    if not case.batteries:  # which brute force leaves out
        assert least_loss(case) == approx(loss, rel=1e-5, abs=0.01)


@on_random_cases(1)
def test_the_paper_formulation_finds_the_same_loss_where_the_limits_bind(seed):
    case = on_weak_lines(smallest_case(seed, faults=2, late=False), seed)
    assert formulate(case, "paper").solve().objective == approx(mip.solve(case).loss, rel=1e-5, abs=0.01)


@pytest.mark.parametrize(("name", "lines"), [("rollout", 500), ("distflow", 250), ("mip", 300)])
def test_each_file_is_short(name, lines):
    assert len(Path(mip.__file__).with_name(f"{name}.py").read_text("utf-8").splitlines()) <= lines


@pytest.mark.parametrize("name", ["rollout", "mip"])
def test_a_file_runs_as_a_program_and_prints_the_optimum_of_tiny(name, capsys):
    runpy.run_path(str(Path(mip.__file__).with_name(f"{name}.py")), run_name="__main__")
    assert "$38,800" in capsys.readouterr().out
