"""Measure the explorer in JupyterLab and Chromium: ``python tests/benchmarks/explorer.py``.

A time runs in the browser, from the release of a slider to the frame after plotly has drawn.
"""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

import psutil

sys.path[0] = str(Path(__file__).parents[1])
from browser import ExplorerPage, chromium, jupyter_lab  # noqa: E402

import restorekit as rk  # noqa: E402

WATCH = """() => {
    window.times = {};
    document.addEventListener("mouseup", () => (times = { release: performance.now() }), true);
    for (const name of ["q", "curves"]) {
        const plot = document.querySelector(`.rk-${name} .js-plotly-plot`);
        const shown = () => JSON.stringify(plot.data.map((trace) => [trace.y, trace.name]));
        let before = shown();
        plot.on("plotly_afterplot", () => {
            if (shown() === before) return;
            before = shown();
            requestAnimationFrame(() => (times[name] ??= [], times[name].push(performance.now())));
        });
    }
}"""


def wait_for(screen, case, scenarios=50, seed=0):
    """Wait for that run, check the screen against ``simulate``, and return the seconds that it took."""
    screen.page.wait_for_function(
        "n => document.querySelector('.rk-ready .rk-q .js-plotly-plot')?.data[2]?.hovertext[0].includes(n)",
        arg=f"over {scenarios} scenarios",
    )
    screen.settle()
    policy = rk.Rollout(rk.Priority(), 40, scenarios, seed)
    storm, start = rk.load_case(case), perf_counter()
    loss = rk.simulate(storm, policy, seed, "islands").economic_loss
    seconds = perf_counter() - start
    assert f"${loss:,.0f}" in screen.page.locator(".rk-tiles").text_content()
    return seconds


def latency(screen, lab, case, moves=7):
    """Let go of N_S at 50, coming from a run with N_S = 1 whose curve differs."""
    page, q, curve, alone = screen.page, [], [], []
    for seed in range(moves):
        lab.evaluate(page, f"explorer.set(case={case!r}, scenarios=1, seed={seed}) or explorer.result")
        wait_for(screen, case, 1, seed)
        screen.drag("scenarios", 1.2)
        page.mouse.up()
        alone.append(wait_for(screen, case, 50, seed))
        times = page.evaluate("times")
        q.append((times["q"][0] - times["release"]) / 1000)
        if "curves" in times:
            curve.append((times["curves"][-1] - times["release"]) / 1000)
    print(f"{case}, K_a 40, N_S 50:")
    for name, seconds in (("Q chart", q), ("whole curve", curve), ("simulate alone", alone)):
        print(f"  {name}: median {median(seconds):.2f} s, worst {max(seconds):.2f} s of {len(seconds)} moves")


def memory(screen, lab):
    page, sizes = screen.page, []
    kernel = psutil.Process(int(lab.evaluate(page, "__import__('os').getpid()")))
    devtools = page.context.new_cdp_session(page)
    for update in range(121):
        lab.evaluate(page, f"explorer.set(case='case33', scenarios=50, seed={update}) or explorer.result")
        screen.settle()
        if update in (20, 70, 120):  # the first twenty fill the caches
            devtools.send("HeapProfiler.collectGarbage")
            heap = devtools.send("Runtime.getHeapUsage")["usedSize"]
            sizes.append(f"{kernel.memory_info().rss / 1e6:.1f} + {heap / 1e6:.1f}")
    print(f"kernel + browser heap after 0, 50 and 100 updates: {', '.join(sizes)} MB")


def main():
    print(f"{os.cpu_count()} cores, load {psutil.getloadavg()[0]:.1f}")
    saving = {"@jupyter-widgets/jupyterlab-manager/plugin": {"saveState": True}}
    with tempfile.TemporaryDirectory() as folder, chromium() as page, jupyter_lab(folder, saving) as lab:
        lab.write("bench.ipynb", "import restorekit as rk\nexplorer = rk.Explorer('ieee123')\nexplorer")
        lab.open(page, "bench.ipynb")
        lab.run_cell(page)
        screen = ExplorerPage(page)
        screen.settle()
        page.evaluate(WATCH)
        # A pixel of the slider is worth several scenarios, so let it end at 50 and drag it to its end.
        lab.evaluate(page, "setattr(explorer._controls.widgets['scenarios'], 'max', 50)")
        for case in ("case33", "ieee123"):
            latency(screen, lab, case)
        for scenarios in range(49, 39, -1):
            screen.type("scenarios", scenarios)
        wait_for(screen, "ieee123", 40, seed=6)
        print("after ten quick moves, the screen shows the last one")
        memory(screen, lab)
        lab.command(page, "docmanager:save")
        size = Path(folder, "bench.ipynb").stat().st_size
        print(f"saved notebook, widget state included: {size / 1e3:.0f} kB")
        print(f"console errors: {page.problems}")


if __name__ == "__main__":
    main()
