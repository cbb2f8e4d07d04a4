"""The orders, the dispatch sheet, and what is said about them."""

import numpy as np
import pytest
from bs4 import BeautifulSoup
from small_cases import chain, real_storm
from storm_logs import follow_advice, log_of

import restorekit as rk
from restorekit.case.parts import Battery, Crew, Curve, Fault, Line, RepairTime, Shift, Unit
from restorekit.policies.exact import expected_loss

ROLLOUT = rk.Rollout(actions=4, scenarios=3)


def rows(advice):
    return [" | ".join(filter(None, row)) for row in advice.sheet.to_numpy()]


def test_the_sheet_by_hand():
    case = chain(
        crews=[Crew(name, "D") for name in ("RC1", "RC2", "Aid")],
        shifts=[Shift("Aid", 30)],
        units=[Unit("G", "D", 50), Unit("H", "D", 50)],
        access_points=("A", "C"),
        faults=[Fault("F1", "SA"), Fault("F2", "BC", 3, 3), Fault("F3", "AB", 9, 9)],
        repair_times=[RepairTime("F1", 1, 90), RepairTime("F1", 3, 1), RepairTime("F1", 4, 1)],
    )
    now = rk.situation(case, [(1, "arrived", "RC1", "F1"), (1, "sent", "G", "C")], "10:00")
    advice = rk.advise(now, lambda obs: rk.Action({"RC2": "F3"}, {"H": "A"}), physics="islands")
    assert rows(advice) == [
        "RC1 | repairing F1 | continue | SA | 09:00 | 12:00 to 13:00 | F2 (100%)",
        "RC2 | free at D | go to F3 | AB | 12:00 | 21:00",
        "Aid | off duty at D | start at 14:00 day 2",
        "G | driving to bus C | continue | 13:00",
        "H | at D | go to bus A | 12:00",
    ]
    assert advice.outlook.set_index("bus").loc["C", ["p50", "p50_time"]].tolist() == [11, "21:00"]


def test_the_waiting_faults_and_the_assumptions_are_under_the_sheet():
    advice = rk.advise(chain(), rk.Rollout(rk.Priority("distance"), 1, 1), physics="islands")
    assert advice.waiting.to_numpy().tolist() == [["F2", "BC", "B", "C"]]
    text = " ".join(str(advice).split())
    assert "wait for a crew fault line from_bus to_bus F2 BC B C" in text
    assert "Rollout simulates" in text and "prefers the nearest faults" in text
    assert "rounded to periods of 60 minutes" in text and "not reported is an estimate" in text
    assert "ties" not in text


def test_the_notes_name_the_ties_that_the_outlook_needs():
    ties = [Line("SB", "S", "B", switch="open"), Line("SC", "S", "C", switch="open")]
    case = chain(lines=[*chain().lines, *ties], faults=[Fault("F2", "BC", 3, 3)])
    advice = rk.advise(case, rk.Priority(), physics="islands")
    assert not advice.outlook.p90.any()  # C has power through SC, and SB would make a loop
    assert "bypass a fault: SC (buses S and C). If" in " ".join(advice.notes)


def test_the_range_of_a_repair_is_exact_and_the_outlook_approaches_it():
    """After two hours of work, 3, 4, 5 and 6 hours are left with 5%, 45%, 45% and 5%."""
    times = [RepairTime("", hours, weight) for hours, weight in {1: 50, 5: 1, 6: 9, 7: 9, 8: 1}.items()]
    case = chain(faults=[Fault("F1", "SA")], repair_times=times)
    now = rk.situation(case, [(1, "arrived", "RC1", "F1")], 3)
    few, many = (rk.advise(now, rk.Priority(), physics="islands", scenarios=n) for n in (2, 40))
    assert few.sheet.finishes[0] == many.sheet.finishes[0] == "15:00 to 16:00"
    assert many.outlook[["p10_time", "p90_time"]].to_numpy().tolist() == [["15:00", "16:00"]] * 3


def test_the_notes_explain_a_bus_that_a_generator_brings_back_before_its_repair():
    faults, crews = [Fault("F1", "SA", 2, 2), Fault("F2", "BC", 9, 9)], [Crew("RC1", "D"), Crew("RC2", "D")]
    case = chain(faults=faults, crews=crews, units=[Unit("G", "D", 200)], access_points=("A", "C"))
    advice = rk.advise(case, rk.Priority(), physics="islands")
    assert advice.sheet.finishes.tolist() == ["11:00", "20:00", ""]
    assert advice.outlook.p90_time.tolist()[2] == "13:00"  # G leaves A at 11:00, and drives two hours to C
    assert "a generator or battery can supply a bus before its repair" in " ".join(advice.notes)


def test_a_battery_with_an_order_is_on_the_sheet():
    case, action = chain(batteries=[Battery("B", "A", 9, 50)]), rk.Action({"RC1": "F1"}, spend_by={"B": 3})
    advice = rk.advise(case, lambda obs: action, physics="islands")
    assert rows(advice)[-1] == "B | at bus A | make the energy last until 11:00"


@pytest.mark.slow
def test_the_saving_agrees_with_exact_expected_losses():
    case, base = chain(faults=[Fault("F1", "SA", 1, 3), Fault("F2", "BC", 1, 4)]), rk.Priority()

    def far_first(obs):
        return base(obs) if obs.period else rk.Action({"RC1": "F2"})

    exact = expected_loss(case, base) - expected_loss(case, far_first)
    advice = rk.advise(case, far_first, physics="islands")
    assert advice.saving.low < exact < advice.saving.high < 0
    assert f"(RC1→F1), they save -${-advice.saving.mean:,.0f} on average" in advice.notes[0]
    assert rk.advise(case, base, physics="islands").saving[:3] == (0, 0, 0)


def test_the_saving_is_not_measured_on_the_scenarios_that_chose_the_orders(monkeypatch):
    seeds, sample = [], rk.Observation.scenarios
    monkeypatch.setattr(rk.Observation, "scenarios", lambda *a: seeds.append(a[2]) or sample(*a))
    advice = rk.advise(rk.load_case("tiny"), rk.Rollout(seed=1), physics="islands")
    choosing = set(seeds)
    seeds.clear()
    assert advice.saving.mean > 0 and seeds and choosing.isdisjoint(seeds)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 7])
def test_advice_moves_no_working_crew_and_ignores_every_unreported_truth(seed):
    case = real_storm(seed, faults=6, crews=3)
    run = rk.Restoration(case, seed, "islands")
    while not (run.observe().busy.any() and run.observe().free.any()):
        run.step(rk.Priority()(run.observe()))
    log = [row[:4] for row in log_of(run)]  # without the crews' estimates
    with_truth = case.replace(
        faults=[*(f._replace(repair=f.repair_max) for f in case.faults), Fault("F9", "l1", discovered=99)],
        roads=[road._replace(opens=road.opens_min or None) for road in case.roads],
        curves=[Curve(c.name, c.forecast, tuple(np.divide(c.forecast, 3).tolist())) for c in case.curves],
    )
    a, b = (
        rk.advise(rk.situation(c, log, run.period), ROLLOUT, physics="islands", scenarios=2)
        for c in (case, with_truth)
    )
    assert str(a) == str(b) and a.outlook.equals(b.outlook)
    assert set(a.action.crews) <= set(run.observe().free_crews)


def test_an_order_for_a_working_crew_is_refused():
    now = rk.situation(chain(), [(1, "arrived", "RC1", "F1")], 1)
    with pytest.raises(ValueError, match="'RC1' is still busy"):
        rk.advise(now, lambda obs: rk.Action({"RC1": "F2"}))


@pytest.mark.slow
def test_following_the_advice_through_the_log_is_rollout():
    case = real_storm(3, faults=4, units=0, storage=False).replace(sun_error=0.0, load_error=0.0)
    loss = rk.simulate(case, ROLLOUT, 3, "islands").economic_loss
    assert follow_advice(case, 3, ROLLOUT).economic_loss == pytest.approx(loss)


def test_advice_after_the_last_repair():
    now = rk.situation(chain(), [(3, "repaired", "RC1", "F1"), (8, "repaired", "RC1", "F2")], 9)
    advice = rk.advise(now, physics="islands")
    assert rows(advice) == ["RC1 | free at F2 | wait"] and not advice.outlook.p90.any()
    assert "Every known fault is repaired." in advice.page()


@pytest.mark.slow
def test_names_stay_text_on_the_page_and_in_the_figure():
    name = "</script><i>$x$"
    case = chain(name=name, crews=[Crew(name, "D")], faults=[Fault(name + "1", "SA")])
    advice = rk.advise(case, rk.Priority(), physics="islands")
    page = BeautifulSoup(advice.page(), "html.parser")
    assert not page.find("i") and page.find("td").text == name and name in page.h1.text
    assert "<i>" not in str(advice.plot().data[-1].cells.values)


def test_advice_before_any_fault_is_found():
    case = chain(faults=[], batteries=[Battery("B", "A", 9, 50)])
    assert rows(rk.advise(rk.situation(case, [], 3), physics="islands")) == ["RC1 | free at D | wait"]


@pytest.mark.slow
def test_a_notebook_shows_the_sheet_beside_the_map_and_then_the_notes(monkeypatch):
    shown, advice = [], rk.advise(chain(), rk.Priority(), physics="islands")
    monkeypatch.setattr("IPython.display.display", lambda thing, raw=False: shown.append(thing))
    advice._ipython_display_()
    figure, notes = shown
    assert list(figure.data[-1].cells.values[2]) == ["go to F1"]
    assert figure.data[-1].domain.x[1] < figure.layout.xaxis.domain[0]
    assert "The orders are from Priority" in notes["text/html"] and "<td>F2</td>" in notes["text/html"]
