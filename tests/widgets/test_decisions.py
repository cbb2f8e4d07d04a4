"""Why a decision went as it did, what pointing shows, and what overruling it teaches."""

import numpy as np
import pytest
from explorer_hands import Hands, same
from scipy import stats
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault, Line
from restorekit.plots.style import clock
from restorekit.sim.action import Trial
from restorekit.widgets.reasons import finding
from restorekit.widgets.words import dollars, orders_words, signed


def trials(*costs):
    """The first is the base pick, and the last won."""
    return [
        Trial(
            "crews", rk.Action({"RC1": f"F{i}"}), f"RC1→F{i}", np.array(c, float), i == 0, i == len(costs) - 1
        )
        for i, c in enumerate(costs)
    ]


def test_the_sentence_names_the_saving_and_its_cause():
    hands = Hands(chain(), base="travel")  # the farthest first
    # F2 first: all is dark for 3 + 3 + 2 + 2 hours. F1 first: A and B are back after 3, and C after 8.
    assert hands.text("why") == (
        "Taking F1 instead of F2 should save $22,000 ± 0, "
        "mainly because the outage of 200 kW between F1 and F2 is about 7.0 h shorter."
    )


@pytest.mark.slow
def test_the_sentence_blames_the_limits_where_they_are_the_cause():
    ties = [Line(name, "S", "C", max_kva=50, switch="open") for name in ("tie", "spare")]
    case = chain(lines=[*chain().lines, *ties], faults=[Fault("F1", "SA", 2, 2), Fault("F2", "spare", 5, 5)])
    hands = Hands(case, base="repair", physics="distflow", scenarios=5)
    assert hands.text("why").endswith("mainly because less load is shed for voltage and line limits.")


def test_a_lead_is_noise_exactly_when_a_paired_t_test_says_so():
    base = [100, 200, 300, 400]
    for winner in ([91, 189, 292, 388], [60, 230, 250, 410], [95, 199, 290, 399]):
        sentence, needs_a_cause = finding(trials(base, winner))
        assert (
            needs_a_cause
            == (stats.ttest_rel(winner, base).pvalue < 0.05)
            != ("not statistically significant" in sentence)
        )
    assert "one scenario cannot tell" in finding(trials([5], [3]))[0]


def test_every_stage_and_candidate_has_plain_words():
    hands = Hands("storm33", actions=5, scenarios=5)
    menu = hands.look()[0].find("select", attrs={"aria-label": "Part of the decision"})
    assert "Hold generators?" in menu.get_text() and "Battery pacing" in menu.get_text()
    for stage, words in (("hold", "holding generators"), ("storage", "pacing B1 to last until")):
        hands.choose("Part of the decision", stage)
        assert words in " ".join(hands.figure("q")["layout"]["xaxis"]["ticktext"]).replace("<br>", " ")


def test_pointing_shows_the_trip_and_the_load_that_would_come_back():
    hands = Hands(chain())
    best, worst = hands.candidates()
    hands.move("point", best)
    added = {trace.get("name"): trace for trace in hands.figure("map patch")["add"]}
    assert added["RC1"]["x"] == [-0.5, 0.5] and added["Would gain power"]["x"] == [1, 2]
    assert "done by about 11:00, and then serve 200 kW more (ringed), saving $3,000/h" in hands.text(
        "caption"
    )
    hands.move("point", worst)
    assert "serve no more load" in hands.text("caption")
    assert hands.text("pointed") == "Q = $35,000: +$22,000 ± 0 against the base pick"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["rollout", "rollout, one at a time"])
def test_a_click_on_any_stages_winner_changes_nothing(method):
    hands = Hands("ieee123", method=method, actions=4, scenarios=4)
    before = hands.result
    stages = dict.fromkeys(trial.stage for trial in before.steps[0].action.trials)
    for stage in stages:
        hands.choose("Part of the decision", stage)
        hands.click("q", hands.candidates()[0])
        assert hands.result is before and "nothing changes" in hands.text("message")
    assert len(stages) >= 4
    hands.choose("Part of the decision", next(iter(stages)))
    hands.click("q", hands.candidates()[-1])
    assert not same(hands.result, before)
    hands.click("q", hands.candidates()[0])
    assert same(hands.result, before)


def test_the_accounts_of_an_overruled_decision_follow_the_hand_calculation():
    # F1 is thought to take 2 hours, and takes 3. Nobody knows of F3 until hour 1.
    faults = [Fault("F1", "SA", 1, 3, 3), Fault("F2", "BC", 3, 3), Fault("F3", "AB", 1, 1, discovered=1)]
    hands = Hands(chain(faults=faults, speed=0.5), base="-travel", scenarios=20)
    hands.click("q", hands.candidates()[-1])
    hours = rk.Restoration(hands.result.case).observe().scenarios(20).repair[:, 0].mean()
    # Trips take 2 hours a bus. F1 first: all is dark ($3,500/h) for 2 + R hours, then C ($500/h) for 4 + 3.
    # F2 first: all is dark for 6 + 3 + 4 + R. F3, on the way, costs B and C 2 + 1 hours, or everyone 1.
    q = 3500 * (2 + hours) + 500 * 7, 3500 * (13 + hours)
    assert hands.rows("accounts") == [
        ["Expected (Q), if the base policy continues", *map(dollars, q)],
        ["The true repair times and weather", *[signed(3500 * (3 - hours))] * 2],
        ["Unforeseen: 1 fault not yet found", signed(2500 * 3 + 500 * (5 - 7)), signed(3500)],
        ["Rollout made the later decisions", "$0", "$0"],
        ["Real", dollars(3500 * 5 + 2500 * 3 + 500 * 5), dollars(3500 * 17)],
    ]
    assert "won in 0 of 20 scenarios" in hands.text("luck")


@pytest.mark.slow
@pytest.mark.parametrize(
    "controls", [{"method": "base policy alone"}, {}, {"method": "plan search"}, {"physics": "distflow"}]
)
def test_overruling_a_later_decision_keeps_the_past_and_the_code_gives_its_accounts(controls):
    case = random_case(4, faults=6)
    hands = Hands(case, actions=3, scenarios=3, **controls)
    before = hands.result
    crew, period = before.repairs.iloc[2][["crew", "depart"]]
    hands.move("time", period)
    hands.press("Overrule…")
    hands.choose(crew, other := before.repairs.fault.iloc[-1])
    hands.press("Overrule")
    assert hands.result.steps[period].action.crews[crew] == other
    assert hands.result.periods[:period].equals(before.periods[:period])
    names, rows = hands.run_code(), hands.rows("accounts")
    assert names["result"].economic_loss == pytest.approx(hands.result.economic_loss, abs=0.01)
    assert rows[0][1:] == [dollars(account.expected) for account in names["review"]]
    assert rows[1][1:] == [signed(account.luck) for account in names["review"]]
    assert rows[-1][1:] == [dollars(run.periods.loss[period:].sum()) for run in (before, hands.result)]


def test_a_fault_that_is_given_to_a_second_crew_leaves_the_first():
    hands = Hands(chain(), crews=2)
    hands.press("Overrule…")
    hands.choose("RC1", "F2")
    hands.choose("RC2", "F2")
    hands.press("Overrule")
    assert hands.result.steps[0].action.crews == {"RC2": "F2"}


def test_the_chart_names_the_winner_the_base_pick_and_the_nearest_rivals():
    hands = Hands(random_case(4, faults=6), base="travel", actions=10, scenarios=3)
    q = hands.result.q_values.query("period == 0 and stage == 'crews'").sort_values("q", kind="stable")
    flags = {flag["x"]: flag["text"].split(": ") for flag in hands.figure("q")["layout"]["annotations"]}
    assert [name for _, name in flags.values()] == [q.candidate.iloc[rank - 1] for rank in flags]
    assert [flags[1][0], flags[1 + q.base.argmax()][0]] == ["Winner", "Base pick"] and {2, 3} < flags.keys()


@pytest.mark.slow
def test_the_arrow_stops_at_every_order_and_the_what_if_line_names_the_order_that_changed():
    hands = Hands("storm33", actions=3, scenarios=3)
    steps, stops = hands.result.steps, [0]
    while stops[-1] < len(steps):
        hands.move("jump", 1)
        stops.append(int(hands.look()[0].select_one(".rk-time")["value"]))
    paced = [t for t, step in enumerate(steps) if step.action.spend_by and not step.action.crews]
    assert paced and {t for t, step in enumerate(steps) if step.action != rk.Action()} <= set(stops)
    hands.move("time", paced[0])
    hands.choose("Part of the decision", "storage")
    hands.click("q", hands.candidates()[-1])
    assert hands.text("message") == f"What if: at {clock(hands.result.case, paced[0])}, B1 keeps its pace."


@pytest.mark.parametrize(
    ("orders", "advice", "words"),
    [
        ({"crews": {"A": "F1"}}, {"crews": {"A": "F1", "B": "F2"}}, "A→F1, B waits"),
        ({"crews": {"A": "F1"}, "hold": {"G": True}}, {"crews": {"A": "F1"}}, "G is held"),
        ({}, {"hold": {"G": False}, "units": {"G": "7"}}, "G stays, G is not released"),
        ({"spend_by": {"S": 3}}, {}, "S is paced to last until 11:00"),
    ],
)
def test_every_kind_of_order_is_reported_as_what_it_is(orders, advice, words):
    assert orders_words(rk.Action(**orders), rk.Action(**advice), chain()) == words
