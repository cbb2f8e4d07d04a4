"""The explorer on cases with roads, shifts and their own repair times, and on a situation."""

import pytest
from explorer_hands import Hands, same
from small_cases import chain, real_storm

import restorekit as rk
from restorekit.case.parts import Fault, Junction, Road, Shift

# The bridge to F1 takes one hour. The way around it takes three.
BRIDGE = chain(
    faults=[Fault("F1", "SA", 2, 2)],
    junctions=[Junction("Yard", -0.5, 0), Junction("Site", 0.5, 0), Junction("Ford", 0, 2)],
    roads=[Road("Yard", "Site", 60), Road("Yard", "Ford", 90), Road("Ford", "Site", 90)],
)


def arrow(hands, who):
    [trace] = (trace for trace in hands.figure("map patch")["add"] if trace.get("name") == who)
    return set(zip(trace["x"], trace["y"], strict=True))


def test_a_road_is_closed_and_opened_like_a_line_is_broken():
    hands = Hands(BRIDGE, scenarios=1)
    assert hands.figure("map")["data"][-1]["customdata"] == ["road 0", "road 1", "road 2"]
    hands.click("map", "road 0")
    hands.move("hours", 5)
    hands.press("Close road Yard–Site")
    # Every load is without power, at $3,500 an hour, during the trip and the two hours of repair.
    assert hands.result.economic_loss == 3500 * (3 + 2) == hands.run_code()["result"].economic_loss
    assert hands.text("message") == "What if: road Yard–Site closed for 5 h."
    [sign] = (trace for trace in hands.figure("map patch")["add"] if trace.get("name") == "Road closed")
    assert sign["customdata"] == ["road 0"]
    hands.move("point", 0)
    assert (0, 2) in arrow(hands, "RC1") and "done by about 13:00" in hands.text("caption")
    hands.move("flip", "site-yard")
    assert hands.result.case == BRIDGE and hands.result.economic_loss == 3500 * (1 + 2)


def test_aid_arrives_at_the_chosen_hour():
    hands = Hands(chain(shifts=[Shift("RC1", 20)]), method="base policy alone", aid=1)
    hands.press("More")
    hands.choose("Aid arrives", 2)
    assert hands.result.repairs.iloc[0][["crew", "depart"]].tolist() == ["AID1", 2]
    assert hands.text("message") == "What if: 1 aid crew from 10:00."
    assert same(hands.run_code()["result"], hands.result)


def test_a_crew_that_waits_is_asked_again_when_another_comes_on_duty():
    case = chain(faults=[*chain().faults, Fault("F3", "AB", 9, 9)]).replace(crews=3)
    hands = Hands(case.replace(shifts=[Shift("RC3", 2)]), tab="game", scenarios=1)
    hands.choose("RC1", "F3")
    hands.press("Send")
    assert hands.text("headline").startswith("Your turn at 10:00")
    assert [menu["aria-label"] for menu in hands.look()[0].select(".rk-order select")] == ["RC2", "RC3"]


@pytest.mark.slow
@pytest.mark.parametrize("periods", [0, 6])
def test_every_tab_plays_a_real_storm_and_its_situation(periods):
    run = rk.Restoration(real_storm(1), physics="islands")
    for _ in range(periods):
        run.step(rk.Priority()(run.observe()))
    case = run.situation() if periods else run.case
    hands, expected = Hands(case, actions=3, scenarios=2), rk.Rollout(actions=3, scenarios=2)
    expected = rk.simulate(case, expected, physics="islands")
    assert same(hands.result, expected)
    hands.press("Schedule", "Many storms")
    hands.move("seeds", 2)
    assert hands.look()[0].find("select", attrs={"aria-label": "Draw anew"}).has_attr("disabled") == bool(
        periods
    )
    hands.press("Be the dispatcher")
    while "You lost" not in hands.text("headline"):
        hands.press("Ask rollout", "Send")
    assert same(hands.result, expected)
