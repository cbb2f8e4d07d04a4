from itertools import product

import numpy as np
import pytest
from small_cases import random_case

import restorekit as rk
from restorekit.policies.exact import exact_rollout, expected_loss, optimal_loss
from restorekit.sim.model import build_model


def test_the_expected_loss_is_the_weighted_mean_over_every_storm():
    case, total = rk.load_case("tiny"), 0
    for times in product([1, 2, 3], repeat=3):
        storm = case.replace(faults=[f._replace(repair=t) for f, t in zip(case.faults, times, strict=True)])
        chance = np.prod(build_model(case).repair_odds[0][np.array(times) - 1])
        total += chance * rk.simulate(storm, rk.Priority(), physics="islands").economic_loss
    assert expected_loss(case, rk.Priority()) == pytest.approx(total)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_optimal_is_at_most_rollout_is_at_most_base(seed):
    case, base = (
        random_case(seed, faults=3, crews=1 + seed % 2, units=0, storage=False),
        rk.Priority("distance"),
    )
    assert (
        optimal_loss(case) - 1e-6
        <= expected_loss(case, exact_rollout(base))
        <= expected_loss(case, base) + 1e-6
    )


def test_a_large_case_is_refused():
    with pytest.raises(ValueError, match="too large"):
        optimal_loss(random_case(0, faults=20, crews=5))
