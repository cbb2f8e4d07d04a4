"""Roads, shifts and situations in a result's tables, figures, report and file."""

from itertools import pairwise

import numpy as np
import pytest
from small_cases import chain, real_storm

import restorekit as rk
from restorekit import plots
from restorekit.case.parts import Crew, Fault, Job, Junction, Position, Road, Shift, Unit
from restorekit.cli import main
from restorekit.plots.map_layers import MapLayers
from restorekit.plots.report import write_report


def run(case, policy=None):
    return rk.simulate(case, policy or rk.Priority(), physics="islands")


def trace(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def points(figure, name):
    found = trace(figure, name)
    return [(x, y) for x, y in zip(found.x, found.y, strict=True) if np.isfinite(x)]


def spans(result):
    return {bars.name: list(zip(bars.y, bars.base, bars.x, strict=True)) for bars in plots.gantt(result).data}


def flooded(detour_hours):
    """The depot is at W and the fault at E. The bridge from M to E really opens in period 3, and by 5."""
    junctions = [Junction("W", -0.5, 0), Junction("M", 0.5, 0), Junction("E", 2.5, 0), Junction("N", 0.5, 2)]
    roads = [Road("W", "M", 60), Road("M", "E", 60, False, 2, 5, 3), Road("E", "N", 60)]
    roads += [Road("M", "N", 60 * detour_hours), Road("N", "M", 600)]
    return chain(junctions=junctions, roads=roads, faults=[Fault("F2", "BC", 3, 3)])


def test_the_map_draws_the_roads_and_a_closure_until_it_opens(tmp_path):
    result = rk.Result.load(run(flooded(1)).save(tmp_path / "run.json"))
    name = {junction[1:]: junction.name for junction in result.case.junctions}
    walk = [name[point] for point in points(plots.network(result, 0), "Road")]
    assert {"".join(sorted(step)) for step in pairwise(walk)} == {"MW", "EM", "EN", "MN"}
    assert [points(plots.network(result, t), "Road closed") for t in (2, 3)] == [[(1.5, 0)], []]
    expected = "Road from M to E: closed, and expected to open between 10:00 and 13:00"
    assert trace(plots.network(result, 0), "Road closed").hovertext == (f"{expected} (it opens at 11:00)",)
    secret = MapLayers(result, spoilers=False).changes(0)[1]
    assert [t["hovertext"] for t in secret if t.get("name") == "Road closed"] == [[expected]]


def test_the_map_follows_a_detour_and_a_wait_at_the_bridge():
    detour = plots.network(run(flooded(1)), 0)
    assert points(detour, "Route")[:4] == [(-0.5, 0), (0.5, 0), (0.5, 2), (2.5, 0)]
    waiting = run(flooded(9))  # the crew waits at M until period 5, and arrives in period 6
    places = [points(plots.network(waiting, t), "Crew") for t in range(7)]
    assert places == [[(x, 0)] for x in (-0.5, 0, 0.5, 0.5, 0.5, 0.5, 2.5)]


def test_the_schedule_and_the_map_show_time_off_duty_and_aid_that_has_not_come():
    case = chain(
        crews=[Crew("RC1", "D"), Crew("Aid", "D")],
        shifts=[Shift("RC1", 0, 2, 6), Shift("Aid", 4), Shift("G", 2)],
        units=[Unit("G", "D", 50)],
        access_points=["C"],
    )
    result = run(case, rk.FixedRoutes({"RC1": ["F1"], "Aid": ["F2"]}, {"G": [(2, "C")]}))
    assert spans(result) == {
        "Not yet on duty": [(1, 8, 4), (2, 8, 2)],
        "Off duty": [(0, 10, 4), (0, 16, 2)],
        "Travel": [(0, 8, 1), (1, 12, 3), (2, 10, 4)],
        "Repair": [(0, 9, 2), (1, 15, 3)],
        "Generator at bus": [(2, 14, 4)],
    }
    # RC1's shift ends in period 2, but it first finishes its repair.
    assert [trace(plots.network(result, t), "Crew off duty").hovertext for t in (2, 3, 6)] == [
        ("Aid at D, off duty until 12:00",),
        ("RC1 at F1, off duty until 14:00", "Aid at D, off duty until 12:00"),
        (),
    ]


@pytest.fixture
def situation():
    """08:00 on the third day. F1 is repaired, RC1 has worked on F2 for an hour, and G is on the road."""
    return chain(
        jobs=[Job("F1", "RC1", -6, -4), Job("F2", "RC1", -1)],
        units=[Unit("G", "D", 50)],
        access_points=["C"],
        positions=[Position("G", "C", 1)],
        elapsed=48,
    )


def test_a_situation_shows_the_work_that_was_under_way(situation, tmp_path, capsys):
    result = run(situation)
    assert result.repairs.fillna("").values.tolist() == [["RC1", "F2", "", -1, 2]]
    assert result.moves.fillna("").values.tolist() == [["G", "C", "", 1]]
    assert spans(result) == {"Travel": [(1, 56, 1)], "Repair": [(0, 56, 2)], "Generator at bus": [(1, 57, 1)]}
    assert trace(plots.gantt(result), "Repair").hovertext == ("RC1: repair F2, 07:00 day 3 to 10:00 day 3",)
    report = write_report(tmp_path / "run.html", result).read_text("utf-8")
    assert "Faults: 2 (1 already repaired)" in report and "begin at 08:00 day 3" in report
    assert main(["run", str(situation.save(tmp_path / "now")), "--policy=priority", "--physics=islands"]) == 0
    assert capsys.readouterr().out.endswith("RC1  F2 (10:00 day 3)\nG    bus C (09:00 day 3)\n")


def test_a_repair_whose_end_nobody_has_reported_is_not_shown_as_done(situation):
    assert not rk.Restoration(situation, physics="islands").result().finished
    figure = plots.network(situation)
    assert figure.layout.title.text == "case at 08:00 day 3: 67% served"
    assert trace(figure, "Repaired").hovertext == ("F1 on line SA: repaired at 04:00 day 3",)
    assert trace(figure, "Crew sent").hovertext == ("F2 on line BC: under repair since 07:00 day 3",)


@pytest.mark.parametrize("seed", range(3))
def test_the_map_of_a_situation_continues_the_map_of_its_run(seed):
    restoration = rk.Restoration(real_storm(seed), physics="islands")
    for _ in range(4 + seed):
        restoration.step(rk.Priority()(restoration.observe()))
    now, rest = restoration.period, run(restoration.situation())
    whole = restoration.play(rk.Priority())
    assert list(plots.curves(rest).data[1].y) == list(plots.curves(whole).data[1].y[now:])
    assert list(plots.curves(rest).data[1].x) == list(plots.curves(whole).data[1].x[now:])
    for period in (0, len(rest.steps) // 2, len(rest.steps)):
        ours, theirs = MapLayers(rest).changes(period)[1], MapLayers(whole).changes(now + period)[1]
        for name in ("Repaired", "Crew sent", "Crew", "Crew off duty", "Mobile generator", "Load"):
            texts = [[t["hovertext"] for t in traces if t.get("name") == name] for traces in (ours, theirs)]
            assert texts[0] == texts[1]
