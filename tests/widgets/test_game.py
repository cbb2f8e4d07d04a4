"""The game."""

import pytest
from explorer_hands import Hands, same
from small_cases import chain, random_case

import restorekit as rk
from restorekit.case.parts import Fault
from restorekit.widgets.words import signed


def dispatcher(case, **controls):
    hands = Hands(case, **controls)
    hands.press("Be the dispatcher")
    return hands


def test_the_dispatcher_previews_is_scored_and_is_debriefed():
    hands = dispatcher(chain())
    hands.click("map", 2)
    assert hands.text("caption").startswith(
        "RC1→F2 would be done by about 14:00, and then serve no more load"
    )
    hands.press("Send")
    assert hands.text("runs") == "You $21,000 so far Base policy $12,000 so far Rollout $12,000 so far"
    runs = hands.run_code()["runs"]
    assert [run.economic_loss for run in runs.values()] == [21_000, 12_000, 12_000]
    hands.press("Ask rollout", "Send")
    # F2 takes 3 + 3 hours and F1 another 2 + 2, all in the dark at $3,500 an hour.
    assert "You lost $35,000: $22,000 more than the base policy" in hands.text("headline")
    assert hands.rows("debrief") == [["08:00", "RC1→F2", "RC1→F1", "+$22,000 ± 0worse"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "controls"),
    [("ieee123", {}), (random_case(5, faults=5, late=True), {"physics": "distflow"})],
    ids=["ieee123", "distflow"],
)
def test_always_taking_the_advice_is_rollout(case, controls):
    hands = dispatcher(case, actions=5, scenarios=5, **controls)
    while "You lost" not in hands.text("headline"):
        hands.press("Ask rollout", "Send")
    physics = controls.get("physics", "islands")
    expected = rk.simulate(hands.result.case, rk.Rollout(rk.Priority(), 5, 5), physics=physics)
    assert hands.result.economic_loss == pytest.approx(expected.economic_loss, abs=0.01)
    assert hands.result.moves.equals(expected.moves) and hands.result.repairs.equals(expected.repairs)
    assert "the same as rollout" in hands.text("headline") and "nothing to regret" in hands.text("luck")


def test_a_crew_that_waits_is_charged_for_all_its_wait():
    hands = dispatcher(chain(), crews=2)
    hands.choose("RC1", "F1")
    hands.press("Send", "Hand over")
    # Either crew reaches F2 in hour 5 instead of hour 3, which keeps C dark for two more hours at $500.
    [row] = hands.rows("debrief")
    assert row[1] == "RC1→F1, RC2 waits" and row[3].startswith("+$1,000")
    assert hands.result.economic_loss == 13_000


def test_the_code_gives_the_game_and_its_debrief():
    case = random_case(4, faults=6)
    hands = dispatcher(case, actions=4, scenarios=6)
    for _ in range(3):
        menu = hands.look()[0].select_one(".rk-order select")
        hands.choose(menu["aria-label"], menu.select("option")[-1]["value"])
        hands.press("Send")
    hands.press("Hand over")
    names = hands.run_code()
    costs = [signed(regret.dollars) for regret in names["review"]]
    assert same(names["result"], hands.result) and len(costs) > 1
    assert [row[3].split()[0] for row in hands.rows("debrief")] == costs


def test_undo_goes_back_a_turn_and_the_game_survives_other_tabs():
    hands = dispatcher(chain())
    hands.choose("RC1", "F2")
    hands.press("Send", "One storm")
    hands.explorer.set(crews=2)
    hands.press("Many storms", "Be the dispatcher")
    assert list(hands.result.repairs.fault) == ["F2"] and "keeps the settings" in hands.text("message")
    hands.press("Undo")
    assert hands.result.steps == () and hands.text("caption").startswith("RC1→F2")
    hands.press("Start again")
    assert len(hands.result.case.crews) == 2


def test_the_dispatcher_sees_no_hidden_fault_and_no_advice():
    hands = dispatcher(chain(faults=[Fault("F1", "SA"), Fault("secret", "BC", discovered=20)]))
    hands.click("map", 0)
    page, figures = hands.look()
    assert "F1" in str(figures) and "secret" not in str(page) + str(figures) and "q" not in figures


def test_the_indices_of_a_half_played_game_say_so_far_and_give_no_time_to_restore():
    hands = dispatcher(chain())
    hands.choose("RC1", "F2")
    hands.press("Send", "Indices")
    assert hands.rows("outcome")[0][1::3] == ["$21,000 so far", "not yet"]
    hands.press("Hand over")
    assert hands.rows("outcome")[0][::4] == ["You", "10.00 h"]  # 3 + 3 hours for F2, and 2 + 2 for F1


def test_a_second_click_on_send_plays_no_turn_and_waiting_needs_its_own_button():
    hands = dispatcher(chain())
    hands.choose("RC1", "F1")
    hands.press("Send")
    hands.look()
    hands.move("send")
    assert hands.text("headline").startswith("Your turn at 11:00")
    hands.press("Wait")
    assert hands.text("headline").startswith("Your turn at 12:00")


def test_the_game_has_a_case_menu_and_undo_brings_back_the_game_before():
    hands = Hands(chain(), tab="game", actions=2, scenarios=2)
    hands.choose("RC1", "F2")
    hands.press("Send")
    hands.choose("Case", "tiny")
    assert hands.text("headline").startswith("Your turn") and hands.result.case.name == "tiny"
    hands.press("Undo")
    assert hands.result.case == chain() and list(hands.result.repairs.fault) == ["F2"]
