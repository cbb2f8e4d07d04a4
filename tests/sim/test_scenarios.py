import numpy as np
import pytest
from scipy.stats import weibull_min
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Curve, Fault
from restorekit.case.what_if import break_line
from restorekit.sim.model import build_model
from restorekit.sim.scenarios import truth


@pytest.mark.parametrize("stratified", [False, True])
def test_repair_times_follow_a_weibull_law_cut_to_the_range(stratified):
    obs = rk.Restoration(chain(faults=[Fault("F1", "SA", 2, 8)]), physics="islands").observe()
    drawn = np.bincount(obs.scenarios(10_000, stratified=stratified).repair[:, 0], minlength=10) / 10_000
    mass = np.diff(weibull_min(2, scale=5).cdf(np.arange(1.5, 9)))
    assert drawn == pytest.approx([0, 0, *mass / mass.sum(), 0], abs=0.0003 if stratified else 0.015)


def test_errors_are_uniform_on_load_and_normal_on_sun_and_the_present_is_known():
    case = random_case(0).replace(curves=[Curve("sun", (0.5,))], sun_error=0.1, load_error=0.3)
    obs = rk.Restoration(case, physics="islands").observe()
    futures = obs.scenarios(200)
    load, sun = futures.load[:, 1:], futures.sun[:, 1:]
    assert (load.min(), load.max(), load.std()) == pytest.approx((0.7, 1.3, 0.3 / 3**0.5), abs=0.005)
    assert (sun.mean(), sun.std()) == pytest.approx((0.5, 0.05), abs=0.002)
    assert set(futures.load[:, 0]) == {obs.load}


def test_curves_run_from_midnight_and_a_fixed_truth_stays_hidden():
    case = chain(curves=[Curve("load", (1.0,) * 24, tuple(map(float, range(24))))], start_hour=23)
    assert truth(build_model(case), 0).load[:3].tolist() == [23, 0, 1]
    assert rk.Restoration(case, physics="islands").observe().forecast().load[:3].tolist() == [23, 1, 1]


def test_breaking_another_line_leaves_the_rest_of_the_truth_alone():
    case = random_case(3)
    before, after = (truth(build_model(c), 5) for c in (case, break_line(case, "l1")))
    assert after.repair[:-1].tolist() == before.repair.tolist()
    assert (after.sun == before.sun).all()
    assert (truth(build_model(case), 6).load != before.load).all()
