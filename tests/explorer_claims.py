"""Check what the explorer's page says against the real simulator. The tests and a benchmark share this.

Each check reads the page's own words, and uses none of the explorer's calculations.
"""

import json
import random
import re
from dataclasses import replace
from html import unescape

import networkx as nx
import numpy as np
import pytest

import restorekit as rk
from restorekit.plots.style import clock

REASON = r"outage of ([\d,]+) kW (between|next to|around bus) (.+) is about ([\d.]+) (h|min) shorter"


def amount(pattern, text):
    found = re.search(pattern, text)
    return float(found[1].replace(",", "")) if found else 0.0


def decisions(hands):
    """Show each stage of each decision. Yields the run at that time, the stage's trials, and the orders."""
    result = hands.result
    run = rk.Restoration(result.case, result.seed, result.physics)
    for period, step in enumerate(result.steps):
        for stage in dict.fromkeys(trial.stage for trial in step.action.trials):
            hands.move("time", period)
            hands.move("stage", stage)
            if f"Why, at {clock(result.case, period)}<" in hands.explorer._page()[0]:
                yield run, [trial for trial in step.action.trials if trial.stage == stage], step.action
        run.step(step.action)


def in_scenario(run, scenario):
    """A copy of a run, whose truth from now on is a scenario. The case must have no hidden fault."""
    fork = run.copy()
    fork._truth = scenario
    return fork


def zones_named(case, preposition, names):
    """The sets of buses that such words could mean: stretches of network that no fault divides."""
    faulted = {fault.name: case.lines[case.line_index[fault.line]] for fault in case.faults}
    graph = nx.Graph(line[1:3] for line in case.lines if line not in faulted.values())
    graph.add_nodes_from(bus.name for bus in case.buses)
    named = {faulted.get(name) for name in re.split(", | and ", names)}
    for zone in nx.connected_components(graph):
        border = {line for line in faulted.values() if (line.from_bus in zone) != (line.to_bus in zone)}
        if names in zone if preposition == "around bus" else border == named:
            yield zone


def check_reason(hands, run, trials, policy):
    """A reason's kW and hours, divided by what all the decision's scenarios give, or None for no reason."""
    if not (said := re.search(REASON, hands.text("why"))):
        return None
    case, futures = run.case, run.observe().scenarios(policy.scenarios, policy.seed)
    winner, base = (next(t for t in trials if getattr(t, role)) for role in ("chosen", "base"))
    shorter = np.zeros(len(case.loads))
    for i in range(len(futures)):
        for sign, trial in ((1, base), (-1, winner)):
            fork = in_scenario(run, futures[i])
            fork.step(trial.action)
            steps = fork.play(policy.base).steps[run.period :]
            shorter += sign * sum(1 - step.dispatch.served for step in steps) * case.hours / len(futures)
    kw, hours = float(said[1].replace(",", "")), float(said[4]) / (60 if said[5] == "min" else 1)
    ratios = []
    for zone in zones_named(case, said[2], said[3]):
        gaining = [
            load.kw * (load.bus in zone and h > 1e-6) for load, h in zip(case.loads, shorter, strict=True)
        ]
        if any(gaining):
            ratios.append((kw / sum(gaining), hours / np.average(shorter, weights=gaining)))
    assert ratios, f"no load gains where the page says: {said[0]}"
    return min(ratios, key=lambda pair: abs(np.log(pair)).sum())


def check_caption(hands, run, trials, given, candidate):
    """Point at a candidate, and compare the caption and the rings with two runs of the forecast."""
    part = trials[0].stage
    hands.move("point", candidate)
    page, figures = hands.look()
    caption, case = page.select_one(".rk-caption").get_text(), run.case
    orders = getattr(given if trials[candidate].chosen else trials[candidate].action, part)
    if not orders:
        assert caption in ("No crew is sent.", "No mobile unit moves.")
        return
    time, served = re.search(r"by about (.+?), and", caption)[1], []
    for these in (orders, {}):
        fork = in_scenario(run, run.observe().forecast())
        fork.step(replace(given, **{part: these}))
        while clock(case, fork.period - 1) != time and not fork.done:
            fork.step(rk.Action())
        result = fork.result()
        ended = clock(case, fork.period - 1) != time
        served.append(1.0 if ended else result.steps[-1].dispatch.served)
        if these:
            table, end = (result.repairs, "done") if part == "crews" else (result.moves, "arrive")
            last = table[table.depart == run.period][end].max()
            assert clock(case, last) == time, caption
    demand = np.array([load.kw for load in case.loads]) * run.observe().forecast().weather(int(last))[0]
    kw = (served[0] - served[1]) * demand
    assert amount(r"([\d,]+) kW more", caption) == pytest.approx(kw[kw >= 0.5].sum(), abs=0.51), caption
    assert amount(r"([\d,]+) kW less", caption) == pytest.approx(-kw[kw <= -0.5].sum(), abs=0.51), caption
    worth = amount(r"saving \$([\d,]+)", caption) - amount(r"losing \$([\d,]+)", caption)
    assert worth == pytest.approx(kw @ [load.price for load in case.loads], abs=0.51), caption
    rings = json.loads(figures["map patch"])["add"][0]
    buses = {case.buses[case.bus_index[load.bus]] for load, k in zip(case.loads, kw, strict=True) if k >= 0.5}
    assert {(x, y) for x, y in zip(rings["x"], rings["y"], strict=True) if x is not None} == {
        (round(bus.x, 6), round(bus.y, 6)) for bus in buses
    }


def check_decisions(hands, policy):
    """Check every reason, and the captions of the best and worst candidates. Returns what was checked."""
    ratios, captions = [], 0
    for run, trials, given in decisions(hands):
        ratios += filter(None, [check_reason(hands, run, trials, policy)])
        if trials[0].stage in ("crews", "units"):
            ranked = hands.candidates()
            for candidate in {ranked[0], ranked[-1]}:
                check_caption(hands, run, trials, given, candidate)
                captions += 1
    return np.array(ratios).reshape(-1, 2), captions


def numbers(hands):
    page = hands.look()[0]
    return [" ".join(part.get_text().split()) for part in page.select(".rk-runs, .rk-headline, .rk-pins")]


def random_move(hands, rng):
    """One what-if, order, pin or move of a control."""
    case, page = hands.result.case, hands.look()[0]
    kind = rng.choice(["line", "line", "overrule", "overrule", "pin", "unpin", "control", "control", "road"])
    hands.move("left", "map")
    if kind == "line":
        hands.flip(rng.randrange(len(case.lines)))
    elif kind == "road" and case.roads:
        hands.flip(f"road {rng.randrange(len(case.roads))}")
    elif kind == "overrule":
        hands.move("time", rng.choice([0, rng.randrange(len(hands.result.steps) + 1)]))
        if hands.look()[0].select_one(".rk-q"):
            hands.click("q", rng.choice(hands.candidates()))
    elif kind == "pin":
        hands.move("pin")
    elif kind == "unpin" and (buttons := page.select("[data-do=unpin]")):
        hands.move("unpin", rng.choice(buttons)["value"])
    else:
        weight = rng.random()
        bases = ["load", "gain / repair", lambda gain, travel, repair: weight * gain - travel]
        options = {"seed": range(9), "actions": [2, 3], "crews": [1, 2, 3], "aid": [0, 1], "base": bases}
        name = rng.choice([*options])
        hands.explorer.set(**{name: rng.choice(options[name])})


def check_history(hands, seed, moves):
    """After random moves, Undo brings back the screen before, and the code gives the screen's dollars."""
    rng, screens = random.Random(seed), []
    for _ in range(moves):
        screen, state = numbers(hands), hands.explorer._one.now
        if screens and rng.random() < 0.3:
            hands.press("Undo")
            assert numbers(hands) == screens.pop()
        else:
            random_move(hands, rng)
            screens += [screen] * (numbers(hands) != screen or hands.explorer._one.now is not state)
        assert "restorekit.widgets" not in hands.explorer.code
        runs = hands.run_code()["runs"]
        assert hands.text("runs") == " ".join(
            f"{name} ${run.economic_loss:,.0f}" for name, run in runs.items()
        )
    while screens:
        hands.press("Undo")
        assert numbers(hands) == screens.pop()


def check_points(hands):
    """Every point of "Many storms" opens a run whose headline has the point's value. Returns their number."""
    traces = hands.figure("storms")["data"]
    points = [point for t in traces for point in zip(t["customdata"], t["y"], t["hovertext"], strict=True)]
    for point, value, text in points:
        hands.click("storms", point)
        headline = hands.text("headline")
        shown = amount(r"\$([\d,]+) more than", headline) - amount(r"\$([\d,]+) less than", headline)
        assert shown == pytest.approx(value, abs=0.51) and re.search("than|the same as", headline), text
        assert abs(shown) == amount(r"\$([\d,]+)", unescape(text))
        hands.press("Undo", "Many storms")
    return len(points)
