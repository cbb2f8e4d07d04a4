"""The explorer as students meet it: in JupyterLab, in Chromium. The tests share one server and one kernel."""

from pathlib import Path

import pytest
from browser import ExplorerPage, chromium, jupyter_lab
from odd_names import ODD

import restorekit as rk
from restorekit.case.travel import crew_places

pytestmark = pytest.mark.slow

SAVE_WIDGETS = {"@jupyter-widgets/jupyterlab-manager/plugin": {"saveState": True}}  # the worst case for size
CASE = rk.load_case("storm33")
PLACES = {name: (x, y) for name, x, y in crew_places(CASE)}
QUICK = {"actions": 6, "scenarios": 8}
SETUP = f"""
import sys, threading
sys.path.append({str(Path(__file__).parents[1])!r})
import restorekit as rk
from odd_names import odd_case
from restorekit.sim.progress import report

def endless(obs):
    while not threading.Event().wait(0.05):
        report("thinking")

def drop_background_messages(explorer):  # as Google Colab does
    send = explorer.send
    explorer.send = lambda *message: threading.current_thread().name == "explorer" or send(*message)
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    with chromium() as page, jupyter_lab(tmp_path_factory.mktemp("lab"), SAVE_WIDGETS) as lab:
        lab.write("explorer.ipynb", "")
        lab.open(page, "explorer.ipynb")
        yield lab, page


@pytest.fixture
def start(session):
    """A function that runs a cell with a new explorer."""
    lab, page = session

    def start(*case, **controls):
        arguments = ", ".join([*case, *(f"{name}={value!r}" for name, value in controls.items())])
        lab.evaluate(page, f"exec({SETUP!r}) or 'explorer' in globals() and explorer.close()")
        lab.command(page, "notebook:clear-all-cell-outputs")
        page.locator(".rk-frame").wait_for(state="detached")
        lab.run_cell(page, source=f"explorer = rk.Explorer({arguments})\nexplorer")
        screen = ExplorerPage(page)
        screen.python = lambda expression: lab.evaluate(page, expression)
        screen.settle()
        return screen

    page.set_viewport_size({"width": 1366, "height": 768})
    yield start
    problems, page.problems[:] = page.problems.copy(), []
    assert problems == []


def simulate(actions, scenarios, seed=0):
    return rk.simulate(CASE, rk.Rollout(rk.Priority(), actions, scenarios, seed), seed, "islands")


def expect_run(screen, actions, scenarios):
    """The Q-values, the curve and the loss on the screen are those of ``simulate``."""
    screen.settle()
    result = simulate(actions, scenarios)
    q = result.q_values.query("period == 0 and stage == 'crews'").q
    served = 100 * result.periods.served_kw / result.periods.demand_kw
    assert screen.traces("q")[0]["y"] == pytest.approx(sorted(q))
    assert screen.traces("curves")[-1]["y"][:-1] == pytest.approx(list(served), abs=0.01)
    assert f"Rollout lost ${result.economic_loss:,.0f}" in screen.text(".rk-headline")
    assert screen.find(".rk-q .scatterlayer .point").count() == len(q)


def drawn(screen, name):
    """The points of a trace of the map."""
    traces = (trace for trace in screen.traces("map") if trace.get("name") == name)
    return [point for trace in traces for point in zip(trace["x"], trace["y"], strict=True)]


def tour(screen):
    """The main test. ``tests/benchmarks/hosts.py`` also runs it in other hosts."""
    expect_run(screen, 40, 50)
    assert screen.find(".rk-main").all_inner_texts() == ["Skill or luck?"]
    assert screen.page.locator(".rk-frame").bounding_box()["height"] < 768 - 120
    screen.drag("actions", -0.2)
    screen.page.mouse.up()
    expect_run(screen, 1, 50)
    screen.type("actions", 6)
    for scenarios in range(14, 10, -1):  # quick moves
        screen.type("scenarios", scenarios)
    expect_run(screen, 6, 11)
    screen.press("Play")
    screen.says("period 2", ".rk-clock")
    screen.drag("time", 1.2)
    screen.page.mouse.up()
    screen.says("100% served", ".rk-clock")


def test_it_opens_on_one_screen_and_answers_its_sliders(start, session):
    tour(start())
    lab, page = session
    lab.command(page, "docmanager:save")
    saved = (lab.folder / "explorer.ipynb").read_text(encoding="utf-8")
    assert "widget-state" in saved and len(saved) < 200_000


def test_it_keeps_up_in_a_host_that_drops_what_a_background_thread_sends(start):
    screen = start(method="base policy alone")
    screen.python(
        "drop_background_messages(explorer) or explorer.set(method='rollout', actions=2, scenarios=3)"
    )
    screen.says("Rollout lost")
    expect_run(screen, 2, 3)


def test_pointing_previews_and_clicking_overrules(start):
    screen, result = start(**QUICK), simulate(**QUICK)
    before = screen.text(".rk-headline")
    screen.click_at(*screen.candidate(0))
    assert screen.text(".rk-headline") == before and "nothing changes" in screen.text(".rk-message")

    worst = max(
        (t for t in result.steps[0].action.trials if t.stage == "crews"), key=lambda t: t.costs.mean()
    )
    screen.point_at(*screen.candidate(-1))
    assert screen.text(".rk-caption").startswith(worst.candidate) and drawn(screen, "Would gain power")
    for crew, fault in worst.action.crews.items():
        assert drawn(screen, crew) == [PLACES["D1"], PLACES[fault]]
    screen.click_at(*screen.candidate(-1))
    assert "your order was expected to cost" in screen.text(".rk-luck")
    assert [len(trace["x"]) for trace in screen.traces("spread")] == [8, 2, 8, 2]
    assert screen.traces("spread")[1]["x"][1] == pytest.approx(result.economic_loss)

    screen.press("Show the code")
    assert serious(screen) == []
    screen.python(f"exec({screen.find('.rk-code').inner_text()!r})")
    assert f"${float(screen.python('result.economic_loss')):,.0f}" in screen.text(".rk-headline")
    screen.press("Undo")
    assert screen.text(".rk-headline") == before


def test_a_double_click_zooms_out_and_only_a_button_breaks_a_line_once(start):
    screen = start(**QUICK)
    mouse, before = screen.page.mouse, screen.text(".rk-headline")
    mouse.move(*screen.pixel("map", 0.5, 1))
    mouse.down()
    mouse.move(*screen.pixel("map", 9, -3.2), steps=4)
    mouse.up()
    screen.button("Zoom out").wait_for()
    screen.point_at("map", 5, -3)
    for _ in range(20):  # a loaded machine may leave too long between the two clicks
        mouse.dblclick(*screen.pixel("map", 5, -3))
        screen.settle()
        if not screen.button("Zoom out").is_visible():
            break
    assert not screen.button("Zoom out").is_visible()
    assert screen.text(".rk-headline") == before and screen.python("len(explorer.result.case.faults)") == "14"
    screen.click_at("map", 5, -3)
    mouse.dblclick(*screen.centre(screen.button("Break line L20")))
    screen.settle()
    assert "line L20 broken" in screen.text(".rk-message") and (5, -3) in drawn(screen, "Fault") + drawn(
        screen, "Crew sent"
    )


def test_many_storms_fill_in_can_be_cancelled_and_sweep(start):
    screen = start(actions=2, scenarios=2)
    screen.press("Pin this run")
    screen.type("actions", 5)
    screen.press("Skill or luck?", then=None)
    screen.type("count", 1000)
    screen.page.wait_for_function(
        "document.querySelector('.rk-storms .js-plotly-plot')?.data[0]?.y.length >= 5"
    )
    screen.press("Cancel")
    against_base, against_pin = screen.traces("storms")
    assert f"Stopped after {len(against_base['y'])} of 1000" in screen.text(".rk-message")
    ours, base = simulate(5, 2, 3), rk.simulate(CASE, rk.Priority(), 3, "islands")
    assert against_base["y"][3] == pytest.approx(ours.economic_loss - base.economic_loss)
    assert against_pin["y"][3] == pytest.approx(ours.economic_loss - simulate(2, 2, 3).economic_loss)
    screen.find(".rk-storms").focus()
    for key in ["ArrowRight"] * 4 + ["Enter"]:
        screen.page.keyboard.press(key)
    screen.says("Rollout lost", ".rk-headline")
    assert f"${ours.economic_loss:,.0f}" in screen.text(".rk-headline")
    screen.press("Many storms", then=None)
    screen.type("count", 2)
    screen.choose("Vary", "actions")
    assert screen.traces("means")[0]["x"] == [1, 2, 5, 10, 20, 40] and screen.misfits() == []
    screen.click_at("storms", 2, gap := screen.traces("storms")[1]["y"][1])
    assert f"${abs(gap):,.0f}" in screen.text(".rk-headline")


def test_the_game_previews_undoes_survives_a_tab_and_debriefs(start):
    screen = start(**QUICK)
    screen.press("Be the dispatcher")
    for fault in ("F6", "F10", "F13"):
        screen.click_at("map", *PLACES[fault])
    assert drawn(screen, "RC2") == [PLACES["D1"], PLACES["F10"]]
    screen.press("Send")
    turn = screen.text(".rk-headline")
    for label in ("One storm", "Be the dispatcher"):
        screen.press(label)
    assert screen.text(".rk-headline") == turn and "08:00" not in turn
    screen.press("Hand over")
    assert screen.text(".rk-debrief tr:nth-child(2)").startswith("08:00 RC1→F6, RC2→F10, RC3→F13")
    assert screen.misfits() == [] and serious(screen) == []
    screen.press("Undo")
    assert screen.text(".rk-headline") == turn


def test_distflow_shows_its_limits_on_the_map(start):
    screen = start(method="base policy alone")
    screen.press("More")
    screen.choose("Physics", "distflow")
    seen, names = set(), {"Shed for a limit", "Low voltage", "Line at its limit", "Tie closed"}
    for share in (0.4, 0.6, 0.8, 0.9):
        screen.drag("time", share)
        screen.page.mouse.up()
        screen.settle()
        seen |= {trace.get("name") for trace in screen.traces("map")} & names
    assert seen == names and all(name in screen.text(".rk-legend") for name in [*names, "Load cut off"])
    assert screen.misfits() == []


def test_an_old_run_looks_old_and_errors_are_plain(start):
    screen = start("'tiny'", base="gain / travel", method="base policy alone")
    before = screen.text(".rk-headline")
    screen.python("explorer.set(base=endless)")
    screen.settle("busy")
    screen.page.wait_for_function(
        "getComputedStyle(document.querySelector('.rk-curves').parentNode).opacity < 0.5"
    )
    assert screen.find(".rk-stale").count() == 3 and "$" not in screen.text(".rk-headline")
    screen.press("Cancel")
    assert screen.find(".rk-stale").count() == 0 and screen.text(".rk-headline") == before
    screen.type("formula", "min(gain)")
    screen.says("write it like min(travel, repair)", ".rk-error")
    assert screen.find(".rk-formula input").input_value() == "min(gain)"


def test_names_stay_text(start):
    screen = start("odd_case()")
    screen.press("Schedule")
    for where in (".rk-curves .ytick", ".rk-q .xtick", ".rk-why", ".rk-map .annotation-text", ".rk-case"):
        screen.says(ODD, where)
    assert screen.point_at("map", 1.5, 0.5).text_content() == f"Line {ODD}"
    screen.click_at("map", 1.5, 0.5)
    screen.press(f"Break line {ODD}")
    screen.press("Overrule…")
    screen.says(ODD, ".rk-caption")
    screen.press("Show the code")
    for where in (".rk-order > span", ".rk-order select", ".rk-code"):
        screen.says(ODD, where)


def test_every_control_works_by_keyboard(start):
    screen = start(**QUICK)
    keyboard = screen.page.keyboard

    def use(name, *keys):
        """Tab to a control from the first one, and press keys there."""
        screen.button("One storm").focus()
        while screen.page.evaluate("(e = document.activeElement).ariaLabel ?? e.textContent") != name:
            keyboard.press("Tab")
            assert screen.find(":focus").count(), f"Tab never reached {name}"
        for key in keys:
            keyboard.press(key)
        screen.settle()

    use("Candidates", "ArrowLeft", "ArrowLeft")
    use("Scenarios, as a number", "ArrowUp")
    expect_run(screen, 4, 9)
    use("Pin this run", "Enter")
    use("Part of the decision", "ArrowDown")
    assert "generator" in screen.text(".rk-why")
    use("Part of the decision", "ArrowUp")
    use("Overrule…", "Space")
    use("Use a candidate", "End")
    use("Overrule", "Enter")
    assert screen.find(".rk-luck").is_visible()
    use("The next decision", "Enter")
    assert "period 0" not in screen.text(".rk-clock")
    use("More", "Enter")
    use("Aid arrives", "Tab", "l", "2", "0", "Enter")
    assert screen.text(".rk-message").startswith("What if: line L20 broken.")
    use("Be the dispatcher", "Enter")
    use("RC1", "ArrowDown")
    use("Send", "Enter")
    assert screen.python("list(explorer.result.repairs.fault)") == "['F1']"


def serious(screen):
    """What axe-core finds in our widget."""
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(screen.page, context=".rk-frame").response["violations"]
    return [(v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")]


def test_every_view_is_readable_uncovered_and_accessible_at_each_size(start, session):
    screen, (lab, page) = start("'ieee123'", actions=3, scenarios=3), session

    def look():
        for width, height in ((1024, 768), (1920, 1080), (1280, 720)):
            page.set_viewport_size({"width": width, "height": height})
            screen.settle_size()
            assert screen.misfits() == [] and screen.covered() == [], width
        assert serious(screen) == []

    labels = screen.find(".rk-map .annotation-text")
    assert labels.count() == 21 and labels.first.evaluate("e => getComputedStyle(e).fontSize") == "12px"
    room = screen.find(".rk-curves").bounding_box()
    for seed in (1, 2, 3):
        screen.press("Pin this run")
        screen.type("seed", seed)
        screen.settle()
    after = screen.find(".rk-curves").bounding_box()
    assert (after["width"], after["height"]) == (room["width"], room["height"])
    screen.click_at(*screen.candidate(-1))
    screen.press("More")
    look()
    screen.press("Many storms", then=None)
    screen.type("count", 2)
    screen.settle()
    look()
    lab.theme(page, "Dark")
    assert "invert" in page.locator(".rk-frame").evaluate("e => getComputedStyle(e).filter")
    for label in ("Be the dispatcher", "Ask rollout", "Indices"):
        screen.press(label)
    look()
    lab.theme(page, "Light")


def test_a_lost_connection_is_survived_and_a_restart_says_what_to_do(start, session):
    screen, (lab, page) = start("'tiny'"), session
    page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.session.kernel.reconnect()")
    screen.press("Pin this run")
    assert "Pin 1" in screen.text(".rk-runs")
    before = screen.find(".rk-panels").bounding_box()
    page.evaluate("async () => { await jupyterapp.shell.currentWidget.sessionContext.restartKernel() }")
    screen.says("Run this cell again", ".rk-kernel")
    assert screen.find(".rk-panels").bounding_box() == before and screen.find(".rk-map .main-svg").count()
    lab.run_cell(page, source="import restorekit as rk\nrk.Explorer('tiny', method='base policy alone')")
    screen.says("The base policy lost")
    assert page.locator(".rk-frame").count() == 1 and not screen.find(".rk-kernel").inner_text()
