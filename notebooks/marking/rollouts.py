"""Checks for notebooks 3, 4 and 5."""

from itertools import product
from numbers import Real

import numpy as np
from marking.verdicts import function, loss, number, require, tiny

import restorekit as rk

# Four candidates in six scenarios. They share a large swing, so only paired differences tell them apart.
SWING = np.array([0.0, 900, -700, 400, -500, 1200])
CLEAR = (
    5000 + SWING + np.array([[0] * 6, [90] * 6, [-50, -60, -40, -55, -45, -50], [30, -80, 0, -70, -90, -60]])
)
DOUBTFUL = 5000 + SWING + np.array([[0] * 6, [-400, 300, -350, 250, -300, 200], [900] * 6, [-20] * 6])


def exercise_3_1(answer):
    number(answer, 4000 / 3.77, "With F1 mended, what does F2 bring back? The crew starts from F1.", within=2)


def exercise_3_2(answer):
    jobs = list(product((110, 470, 1300), (1, 2, 5), (1.3, 4.1, 7.7)))
    ranked = sorted(jobs, key=lambda job: job[0] / (3 * job[1] + job[2]))
    require(isinstance(function(answer)(*jobs[0]), Real), "Return the index, which is a number.")
    for worse, better in zip(ranked, ranked[1:], strict=False):
        hint = f"(gain, travel, repair) = {better} should have a higher index than {worse}."
        require(answer(*better) > answer(*worse), hint)


def exercise_3_3(answer):
    first, *others = tiny().faults
    late = tiny().replace(faults=[first._replace(discovered=1), *others])
    for case in tiny(), late, rk.load_case("case33"):
        run = rk.Restoration(case, physics="islands")
        while not run.done:
            obs = run.observe()
            urgent = "F1" in obs.open_faults and obs.free_crews
            expected = rk.Action({obs.free_crews[0]: "F1"}) if urgent else rk.Priority("efficiency")(obs)
            given = function(answer)(obs)
            require(given == expected, f"On {case.name}, for {obs}, expected '{expected}', not '{given}'.")
            run.step(expected)


def exercise_4_1(answer):
    expected = loss(tiny(), rk.FixedRoutes({"RC1": ["F1", "F3", "F2"]}))
    number(answer, expected, "From F1, which fault is the nearest? Then find when each repair ends.")


def exercise_4_2(answer):
    for costs, expected, hint in [
        (CLEAR, 2, "A small but steady saving should win. Take differences first, and then their spread."),
        (DOUBTFUL, 0, "When the best candidate's saving is within the noise, keep the base action."),
        (CLEAR[[0, 3]], 1, "A saving of 2.3 standard errors is enough. Did you divide by √n?"),
        (CLEAR[[2, 0, 1]], 0, "When the base action has the least mean, keep it."),
    ]:
        number(function(answer)(costs.copy()), expected, hint, within=0)


def exercise_4_3(answer):
    case = tiny()
    obs = rk.Restoration(case, physics="islands").observe()
    for route, periods in product((["F1", "F2", "F3"], ["F3", "F1", "F2"]), (1, 4, 8, 50)):
        expected = rk.simulate(case, rk.FixedRoutes({"RC1": route}), physics="islands").periods.loss
        expected = expected.iloc[:periods].sum()
        given = function(answer)(obs, rk.Action({"RC1": route[0]}), rk.Priority(), obs.forecast(), periods)
        number(given, expected, f"{route[0]} first, for {periods} periods, should cost ${expected:,.0f}.")


def exercise_5_1(answer):
    number(answer, 256, "Solve σ / √N = gap / 2 for N.")


def exercise_5_2(answer):
    for costs, z, expected, hint in [
        (CLEAR, 1.5, [0, 2, 3], "Use the spread of the differences from the leader. Row 0 always stays."),
        (CLEAR, 0.1, [0, 2], "With a small z, only row 0 and the leader stay."),
        (DOUBTFUL, 1.5, [0, 1, 3], "A row within the noise of the leader stays, and one far behind goes."),
        (DOUBTFUL, 4.0, [0, 1, 3], "The standard error is the standard deviation over √n."),
    ]:
        require(np.array_equal(function(answer)(costs.copy(), z), expected), hint)


def exercise_5_3(answer):
    costs = np.array([[5.0, 7, 6, 6, 6], [1, 3, 9, 9, 12], [4, 4, 0, 8, 8]])
    for n, expected in (2, 8), (3, 8 - 8 / 3):
        hint = "Choose on the first n columns alone, and judge that same row on the other columns."
        number(function(answer)(costs.copy(), n), expected, hint, within=1e-6)
