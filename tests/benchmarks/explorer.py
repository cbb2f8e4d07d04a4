"""Measure the explorer in JupyterLab and Chromium: ``python tests/benchmarks/explorer.py``.

It prints the figures of docs/explorer.md, in about fifteen minutes. With ``speed``, ``cold``, ``typical``,
``claims`` or ``history`` as an argument, it prints only that part. A time is measured in the browser, from
the release of the mouse to the frame after plotly has drawn. Every timed move leads to a new run.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
import psutil

sys.path[0] = str(Path(__file__).parents[1])
from browser import ExplorerPage, chromium, jupyter_lab  # noqa: E402
from explorer_claims import check_decisions, check_history, check_points  # noqa: E402
from explorer_hands import Hands  # noqa: E402

import restorekit as rk  # noqa: E402
from restorekit.plots.estimates import estimate  # noqa: E402
from restorekit.widgets.explorer import OPENING  # noqa: E402

MOVES, STORMS = 7, 100
COLD = """
import os, time
start = time.monotonic()
import restorekit as rk
explorer = rk.Explorer()
def send(message):
    if "map" in message["figures"] and "Base policy" in message["figures"]["curves"]:
        print(f"Map after {time.monotonic() - start:.1f} s ({time.process_time():.1f} CPU s).", flush=True)
        os._exit(0)
explorer.send = send
explorer._receive({"do": "hello", "value": ""})
explorer.result
"""
WATCH = """() => {
    const data = (name) => document.querySelector(`.rk-${name} .js-plotly-plot`)?.data;
    const shown = (name) => JSON.stringify(data(name)?.map((trace) => trace.y));
    let signs = {}, release;
    document.addEventListener("mouseup", () => {
        const q = shown("q"), busy = () => document.querySelector(".rk-unanswered, .rk-busy");
        [window.times, release] = [{}, performance.now()];
        signs = {
            q: () => shown("q") !== q,
            curve: () => times.arrived,  // a frame later, when it has been drawn
            arrived: () => times.q && !busy(),
            five: () => data("storms")?.[0]?.y.length >= 5,
        };
    }, true);
    const frame = () => {  // it runs before the explorer draws, so it sees what the last frame showed
        const now = performance.now() - release;
        for (const name in signs) if (!times[name] && signs[name]()) times[name] = now;
        requestAnimationFrame(frame);
    };
    frame();
}"""


def seconds(page, name):
    return page.wait_for_function(f"times.{name}").json_value() / 1000


def slider(screen, lab, case, seed):
    """Let go of N_S at 50, coming from N_S = 1. Returns the times of the Q-values and of the whole curve."""
    page = screen.page
    lab.evaluate(page, f"explorer.set(case={case!r}, scenarios=1, seed={seed}) or explorer.result")
    page.wait_for_function("document.querySelector('.rk-scenarios input').value === '1'")
    screen.settle()
    # A pixel of the slider is worth more than one scenario, so let it end at 50 and drag it to its end.
    screen.find(".rk-scenarios .rk-range").evaluate("slider => { slider.max = 50 }")
    screen.drag("scenarios", 1.2)
    page.mouse.up()
    times = seconds(page, "q"), seconds(page, "curve")
    screen.settle()
    loss = rk.simulate(rk.load_case(case), rk.Rollout(seed=seed), seed, "islands").economic_loss
    assert f"${loss:,.0f}" in screen.text(".rk-headline")
    return times


def first_five(screen, lab, case):
    """Press "Skill or luck?" in a new explorer. It has played seed 0, as it has for a student."""
    lab.evaluate(screen.page, "explorer.close()")
    screen.page.locator(".rk-frame").wait_for(state="detached")
    lab.run_cell(screen.page, source=f"explorer = rk.Explorer({case!r})\nexplorer")
    screen.settle()
    screen.press("Skill or luck?", then=None)
    taken = seconds(screen.page, "five")
    screen.press("One storm")
    return taken


def memory(screen, lab):
    page, sizes = screen.page, []
    kernel = psutil.Process(int(lab.evaluate(page, "__import__('os').getpid()")))
    devtools = page.context.new_cdp_session(page)
    lab.evaluate(page, "explorer.set(case='case33')")
    for update in range(121):
        lab.evaluate(page, f"explorer.set(seed={update}) or explorer.result")
        screen.settle()
        if update in (20, 120):  # the first twenty fill the caches
            devtools.send("HeapProfiler.collectGarbage")
            sizes.append(
                (kernel.memory_info().rss / 1e6, devtools.send("Runtime.getHeapUsage")["usedSize"] / 1e6)
            )
    for name, (before, after) in zip(("kernel", "browser's heap"), zip(*sizes, strict=True), strict=True):
        print(f"Over 100 updates the {name} goes from {before:.1f} to {after:.1f} MB.")


def cold():
    """With nothing compiled, the time until the page has the map and the base policy's curve."""
    with tempfile.TemporaryDirectory() as cache:
        subprocess.run([sys.executable, "-c", COLD], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)


def claims():
    """The check of reasons and captions in test_claims.py, with the default settings and 30 storms."""
    ratios, captions = [], 0
    for seed in range(30):
        case = rk.load_case("river" if seed % 3 == 2 else OPENING)
        hands = Hands(rk.storm(case, 14, seed=seed) if seed else case, seed=seed)
        reasons, count = check_decisions(hands, rk.Rollout(seed=seed))
        ratios, captions = [*ratios, *reasons], captions + count
    print(f"{captions} captions agree. In {len(ratios)} reasons, the stated over the simulated value:")
    for name, ratio in zip(("kW", "time"), np.array(ratios).T, strict=True):
        print(
            f"  {name}: least, 5%, median, 95%, most = {np.percentile(ratio, [0, 5, 50, 95, 100]).round(2)}"
        )


def history():
    """The other checks of that file, on more moves and points."""
    points = 0
    for seed in range(6):
        hands = Hands("river" if seed % 2 else OPENING, actions=3, scenarios=2)
        check_history(hands, seed, moves=25)
        hands.press("Pin this run")
        hands.explorer.set(base="distance", actions=5)
        hands.click("q", hands.candidates()[-1])
        hands.press("Many storms")
        hands.move("seeds", 2)
        hands.choose("Draw anew", "damage" if seed % 3 == 1 else "times")
        hands.choose("Vary", "scenarios" if seed % 3 == 2 else "")
        points += check_points(hands)
    print(
        f"Undo and the code agree after each of 150 random moves, and {points} points open their own value."
    )


def speed():
    print(f"{os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}\n")
    saving = {"@jupyter-widgets/jupyterlab-manager/plugin": {"saveState": True}}
    with tempfile.TemporaryDirectory() as folder, chromium() as page, jupyter_lab(folder, saving) as lab:
        lab.write("bench.ipynb", "import restorekit as rk\nexplorer = rk.Explorer()\nexplorer")
        lab.open(page, "bench.ipynb")
        lab.run_cell(page)
        screen = ExplorerPage(page)
        screen.settle()
        page.evaluate(WATCH)
        print("| Case | Q-values | Whole curve | First five of many seeds |\n|---|---|---|---|")
        for case in (OPENING, "ieee123"):
            q, curve = zip(*(slider(screen, lab, case, seed) for seed in range(1, 1 + MOVES)), strict=True)
            five = [first_five(screen, lab, case) for _ in range(3)]
            cells = (f"{median(times):.2f} s ({max(times):.2f} s)" for times in (q, curve, five))
            print(f"| `{case}` | {' | '.join(cells)} |", flush=True)
        print()
        memory(screen, lab)
        lab.command(page, "docmanager:save")
        size = Path(folder, "bench.ipynb").stat().st_size
        print(f"A notebook saved with its widget state takes {size / 1e3:.0f} kB.")
        print(f"Console errors: {page.problems}\n")


def typical():
    case = rk.load_case(OPENING)
    base, rollout, search = np.array(
        [
            [rk.simulate(case, policy, seed, "islands").economic_loss for policy in policies]
            for seed in range(STORMS)
            for policies in [(rk.Priority(), rk.Rollout(seed=seed), rk.PlanSearch(seed=seed))]
        ]
    ).T
    print("| Saving | Seed 0 | Mean (95%) | Middle half | Seeds won |\n|---|--:|--:|--:|--:|")
    for name, saved in (
        ("Rollout over the base policy", base - rollout),
        ("Plan search over rollout", rollout - search),
    ):
        (mean, margin), (low, high) = estimate(saved), np.percentile(saved, [25, 75])
        cells = f"${saved[0]:,.0f} | ${mean:,.0f} ± {margin:,.0f} | ${low:,.0f} to ${high:,.0f}"
        print(f"| {name} | {cells} | {(saved > 0.5).sum()} of {STORMS} |")
    low, high = np.percentile(base - rollout, [25, 75])
    assert low <= (base - rollout)[0] <= high, "the explorer calls its opening storm typical, and it is not"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, cold, typical, claims, history)}
    for name in sys.argv[1:] or parts:
        parts[name]()
