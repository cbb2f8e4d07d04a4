import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from small_cases import chain, random_case

import restorekit as rk
from restorekit import plots
from restorekit.case.parts import Bus, Fault, Line, Unit
from restorekit.plots import style
from restorekit.sim.action import Trial


def run(case, policy=None, physics="islands"):
    return rk.simulate(case, policy or rk.Priority(), physics=physics)


def named(figure, name):
    return next(trace for trace in figure.data if trace.name and trace.name.startswith(name))


def points(trace):
    return [(x, y) for x, y in zip(trace.x, trace.y, strict=True) if np.isfinite(x)]


def with_trials(*costs):
    """A run whose first decision compared these costs. The first is the base pick, and the last won."""
    trials = [
        Trial("crews", rk.Action(), f"try {i}", np.array(c, float), i == 0, i == len(costs) - 1)
        for i, c in enumerate(costs)
    ]
    return run(chain(), lambda obs: replace(rk.Priority()(obs), trials=() if obs.period else tuple(trials)))


def test_curves_follow_the_hand_calculation():
    # F1 takes 1 + 2 hours, and F2 another 2 + 3. All load is worth $3,500 an hour, and C's $500.
    loss, served = plots.curves(run(chain())).data
    assert list(served.x) == list(range(8, 17))
    assert served.y == pytest.approx([0] * 3 + [200 / 3] * 5 + [100], abs=0.01)
    assert list(loss.y) == [0, 3500, 7000, 10500, 11000, 11500, 12000, 12500, 13000]


def test_curves_take_labels_and_keep_namesakes_apart():
    result = run(chain())
    names = {trace.name for trace in plots.curves(result, result, {"mine": result}).data}
    assert names == {"Priority('efficiency')", "Priority('efficiency') (2)", "mine"}


def test_the_clock_passes_midnight():
    assert style.clock(chain(), 17) == "01:00 day 2"
    assert style.clock_axis(22, 26)["ticktext"] == ["22:00", "23:00", "day 2", "01:00", "02:00"]


def test_gantt_shows_trips_repairs_generators_and_storage():
    case = chain(units=[Unit("G", "D", 50), Unit("M", "D", 50, kwh=100)], access_points=["A", "C"])
    figure = plots.gantt(run(case, rk.FixedRoutes({"RC1": ["F1", "F2"]}, {"G": [(0, "C")], "M": [(1, "A")]})))
    spans = {bars.name: list(zip(bars.y, bars.base, bars.x, strict=True)) for bars in figure.data}
    assert spans == {
        "Travel": [(0, 8, 1), (0, 11, 2), (1, 8, 4), (2, 9, 2)],
        "Repair": [(0, 9, 2), (0, 13, 3)],
        "Generator at bus": [(1, 12, 4)],
        "Storage at bus": [(2, 11, 5)],
    }


def test_island_losses_split_the_whole_loss():
    assert [t.name for t in plots.island_losses(run(chain())).data] == [
        "Island of bus B: &#36;9,000",
        "Island of bus C: &#36;4,000",
    ]
    result = run(random_case(3, faults=14))
    total = sum(sum(trace.y) for trace in plots.island_losses(result).data) * result.case.hours
    assert total == pytest.approx(result.economic_loss, abs=1)


def test_the_map_follows_faults_supply_and_crews():
    result = run(chain())
    figure = plots.network(result, 4)  # the crew is half-way from F1 to F2
    assert points(named(figure, "Crew sent")) == [(2.5, 0)]
    assert points(named(figure, "Repaired")) == [(0.5, 0)]
    assert points(next(trace for trace in figure.data if trace.name == "Crew")) == [(1.5, 0)]
    assert [text.split(" of ")[0] for text in named(figure, "Load").hovertext] == [
        "Bus A: 100%",
        "Bus B: 100%",
        "Bus C: 0%",
    ]
    assert plots.network(result, 8).layout.title.text.endswith("16:00: 100% served")


def test_the_map_shows_a_tie_closing_and_a_fault_not_yet_found():
    lines = [*chain().lines, Line("tie", "S", "C", switch="open")]
    result = run(chain(lines=lines, faults=[Fault("F1", "SA", 2, 2, discovered=2)]))
    start, end = plots.network(result, 0), plots.network(result, len(result.steps))
    assert points(named(start, "Tie closed")) == points(named(end, "Switch open")) == [(1.5, 0)]
    assert points(named(start, "Not yet found")) == [(0.5, 0)]


def test_the_map_tells_load_shed_for_a_limit_from_load_cut_off():
    lines = [line._replace(max_kva=150) for line in chain().lines]
    figure = plots.network(run(chain(lines=lines), physics="distflow"), 4)  # F2 still cuts C off
    # SA can carry B's dear 100 kW, and half of A's.
    assert points(named(figure, "Shed for a limit")) == [(1, 0)]
    assert points(named(figure, "Line at its limit")) == [(0, 0), (1, 0)]
    assert [text.split("served")[1].split(" (")[0] for text in named(figure, "Load").hovertext] == [
        ", the rest shed for a limit",
        "",
        ", cut off",
    ]


def test_the_map_marks_low_voltage_and_blames_no_limit_for_a_lack_of_supply():
    # 200 kW and then 100 kW through 45 ohms each: 0.940 pu at A, and 0.909 at B, whose floor is 0.9.
    lines = [line._replace(r_ohm=45) for line in chain().lines]
    assert points(named(plots.network(run(chain(lines=lines), physics="distflow"), 4), "Low voltage")) == [
        (2, 0)
    ]
    short = chain(sources=[chain().sources[0]._replace(kw=150)])
    assert points(named(plots.network(run(short, physics="distflow"), 4), "Shed for a limit")) == []


def test_labels_of_faults_at_one_place_take_different_sides():
    faults = named(plots.network(chain(faults=[Fault("F1", "SA"), Fault("F2", "SA")])), "Fault")
    assert faults.text == ("F1", "F2") and len(set(faults.textposition)) == 2


def test_each_frame_of_the_animation_is_the_still_of_its_period():
    result = run(random_case(1, units=2, late=True))
    animated = plots.network(result)
    assert len(animated.frames) == len(result.steps) + 1
    frame, still = animated.frames[6], plots.network(result, 6)
    shown, changes, whole = ([json.loads(t.to_json()) for t in one.data] for one in (animated, frame, still))
    assert shown != whole
    for index, change in zip(frame.traces, changes, strict=True):
        shown[index] |= change
    assert shown == whole


def test_q_intervals_are_students_and_differences_are_paired():
    base, winner = np.array([100, 200, 300, 400.0]), np.array([91, 189, 292, 388.0])
    figure = plots.q_values(with_trials(base, base + 50, winner))
    q, gap = (trace for trace in figure.data if trace.name == "Winner: try 2")
    for trace, test in ((q, stats.ttest_1samp(winner, 0)), (gap, stats.ttest_rel(winner, base))):
        middle, half = trace.y[0], trace.error_y.array[0]
        assert (middle - half, middle + half) == pytest.approx(tuple(test.confidence_interval()))
    assert (q.x[0], named(figure, "Base pick").x[0]) == (1, 2)


def test_a_candidate_that_left_early_is_compared_on_the_scenarios_that_it_met():
    figure = plots.q_values(with_trials([10, 20, 900], [15, 25, np.nan], [9, 19, 899]))
    assert [list(trace.y) for trace in figure.data if not trace.name] == [[20], [5]]


def test_convergence_draws_running_means():
    figure = plots.convergence(with_trials([10, 20, 60], [8, 12, 40]))
    assert [list(t.y) for t in figure.data if t.name == "Winner: try 1"] == [[8, 10, 20], [-2, -5, -10]]


def test_voltages_fall_as_lindistflow_says():
    lines = [line._replace(r_ohm=10) for line in chain().lines]
    figure = plots.voltages(run(chain(lines=lines), physics="distflow"), 4)
    drop = 2 * 10 * 100e3 / 12470**2  # of the squared voltage, for each 100 kW on a line
    dots = next(trace for trace in figure.data if trace.mode == "markers")
    assert list(dots.x) == [0, 1, 2]
    assert np.square(dots.y) == pytest.approx([1, 1 - 2 * drop, 1 - 3 * drop])


def test_the_fan_of_a_uniform_error_has_its_width():
    band = named(plots.scenario_fans(chain(load_error=0.2), scenarios=4000), "90%")
    assert (min(band.y), max(band.y)) == pytest.approx((0.82, 1.18), abs=0.01)


def test_decision_times_are_those_of_the_run():
    result = run(chain())
    assert list(plots.decision_times(result).data[0].y) == list(result.decisions.seconds)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"faults": []},
        {"faults": [], "crews": [], "depots": []},
        {"loads": []},
        {"buses": [Bus(name) for name in "SABC"]},
        {"faults": [Fault("F1", "SA"), Fault("F2", "SA")]},
    ],
)
def test_every_figure_copes_with_a_bare_case(changes):
    result = run(chain(**changes))
    of_a_run = (plots.curves, plots.gantt, plots.island_losses, plots.decision_times, plots.network)
    figures = [draw(result) for draw in of_a_run] + [
        plots.network(result.case),
        plots.scenario_fans(result.case),
    ]
    assert all(json.loads(figure.to_json())["layout"]["title"]["text"] for figure in figures)


@pytest.mark.parametrize(
    ("draw", "error", "words"),
    [
        (lambda r: plots.q_values(r, 1), ValueError, r"no Q-values in period 1.*periods \[0\]"),
        (lambda r: plots.q_values(run(r.case)), ValueError, "only Rollout records them"),
        (lambda r: plots.convergence(r, 0, "units"), ValueError, r"no stage 'units'.*\['crews'\]"),
        (lambda r: plots.network(r, -1), ValueError, "periods 0 to 8, not -1"),
        (lambda r: plots.network(r.case, 3), ValueError, "only period 0"),
        (lambda r: plots.voltages(r), ValueError, "replay"),
        (lambda r: plots.gantt(r.case), TypeError, "expected a Result"),
        (lambda r: plots.scenario_fans(r), TypeError, "expected a Case"),
        (lambda r: plots.curves(), ValueError, "at least one"),
    ],
)
def test_what_cannot_be_drawn_says_why(draw, error, words):
    with pytest.raises(error, match=words):
        draw(with_trials([1, 2], [0, 1]))


@pytest.mark.slow
def test_the_animation_of_the_papers_large_storm_stays_small(data):
    result = run(rk.load_case(data / "paper" / "info_8500.mat"))
    assert len(plots.network(result).to_json()) < 6_000_000
