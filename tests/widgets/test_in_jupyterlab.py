"""The explorer as students meet it: in JupyterLab, in Chromium."""

import shutil
from pathlib import Path

import pytest
from browser import ExplorerPage, chromium, jupyter_lab
from odd_names import ODD

import restorekit as rk
from restorekit.case.travel import crew_places
from restorekit.case.what_if import mend_line
from restorekit.folders.load import bundled

SAVE_WIDGETS = {"@jupyter-widgets/jupyterlab-manager/plugin": {"saveState": True}}  # the worst case for size


@pytest.fixture
def page():
    with chromium() as page:
        yield page


def expect_run(screen, case, base, actions, scenarios):
    """Wait until the Q-values, the curve and the indices on the screen are those of ``simulate``."""
    result = rk.simulate(case, rk.Rollout(rk.Priority(base), actions, scenarios), physics="islands")
    q = result.q_values.query("period == 0 and stage == 'crews'").q
    served = 100 * result.periods.served_kw / result.periods.demand_kw
    screen.page.wait_for_function(
        """([q, served]) => {
            const traces = (name) => document.querySelector(`.rk-${name} .js-plotly-plot`)?.data ?? [];
            const close = (a, b) => a?.length === b.length && a.every((v, i) => Math.abs(v - b[i]) < 0.01);
            const drawn = traces("q").filter((t) => t.yaxis === "y").flatMap((t) => t.y);
            drawn.sort((a, b) => a - b);
            return close(drawn, q) && close(traces("curves").at(-1)?.y.slice(0, -1), served);
        }""",
        arg=[sorted(q), list(served)],
    )
    screen.page.locator(".rk-ready .rk-tiles", has_text=f"${result.economic_loss:,.0f}").wait_for()
    assert screen.page.locator(".rk-q .scatterlayer .point").count() == 2 * len(q)
    return tuple(q), tuple(served)


def test_a_student_explores_and_dispatches(page, tmp_path):
    notebook = Path(shutil.copy(bundled("notebooks") / "00_start_here.ipynb", tmp_path))
    screen, case = ExplorerPage(page), rk.load_case("case33")
    with jupyter_lab(tmp_path, SAVE_WIDGETS) as lab:
        lab.open(page, notebook.name)
        lab.run_cell(page)
        screen.choose("case", "case33")
        seen = [expect_run(screen, case, "efficiency", 40, 50)]
        page.locator(".rk-explorer").scroll_into_view_if_needed()
        assert screen.cut_off() == []

        screen.choose("base", "distance")
        seen.append(expect_run(screen, case, "distance", 40, 50))
        screen.drag("actions", -0.2)
        page.mouse.up()
        seen.append(expect_run(screen, case, "distance", 1, 50))
        screen.type("actions", 6)
        for scenarios in range(20, 10, -1):  # ten quick moves
            screen.type("scenarios", scenarios)
        seen.append(expect_run(screen, case, "distance", 6, 11))
        assert len({q for q, _ in seen}) == 4 and len({curve for _, curve in seen}) > 1

        screen.click_at("map", *crew_places(case)[len(case.depots)][1:])
        expect_run(screen, mend_line(case, case.faults[0].line), "distance", 6, 11)
        page.locator(".rk-timeline .widget-play button").first.click()
        page.wait_for_function("/period [1-9]/.test(document.querySelector('.rk-clock').textContent)")
        page.locator(".rk-timeline .widget-play button").nth(1).click()

        screen.press("Be the dispatcher")
        screen.press("Ask rollout")
        screen.says("Rollout advises")
        screen.press("Send")
        page.locator(".rk-ready .rk-message", has_text="Your turn").wait_for()
        assert lab.evaluate(page, "explorer.result.policy, len(explorer.result.repairs)") == (
            f"('You', {len(case.crews)})"
        )

        lab.evaluate(page, f"__import__('sys').path.append({str(Path(__file__).parents[1])!r})")
        lab.evaluate(page, "explorer.set(case=__import__('odd_names').odd_case())")
        for where in (".rk-gantt .ytick", ".rk-q .xtick", ".rk-key", ".rk-map .textpoint", ".rk-case"):
            page.locator(where, has_text=ODD).first.wait_for()
        screen.settle()
        assert screen.point_at("map", 1.5, 0.5).text_content() == f"Line {ODD}"
        screen.click_at("map", 1.5, 0.5)
        screen.says(f"line {ODD} broken")
        screen.press("Overrule…")
        screen.press("Show the code")
        for where in (".rk-order .rk-label", ".rk-order select", ".rk-code"):
            page.locator(where, has_text=ODD).first.wait_for()

        lab.command(page, "docmanager:save")
        assert page.problems == []
    assert "widget-state" in notebook.read_text(encoding="utf-8") and notebook.stat().st_size < 500_000
