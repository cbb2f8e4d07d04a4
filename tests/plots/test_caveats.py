"""A run that is unfinished, or whose solver failed, says so wherever it is shown."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from small_cases import chain

import restorekit as rk
from restorekit import plots
from restorekit.case.parts import Battery
from restorekit.cli import main
from restorekit.grid.distflow import DistFlow
from restorekit.plots.report import write_report
from restorekit.plots.studies import boxes
from restorekit.studies import summary

TABLES = ("periods", "repairs", "moves", "outages", "decisions", "q_values")
FIGURES = (plots.curves, plots.gantt, plots.network, plots.island_losses, plots.decision_times)
study = partial(rk.study, seeds=1, executor="serial", progress=False)


def played(case, periods):
    run = rk.Restoration(case, physics="islands")
    for _ in range(periods):
        run.step(rk.Priority()(run.observe()))
    return run.result()


@pytest.fixture
def weak(monkeypatch):
    """A case whose power flow fails while only F2 is broken, which is in periods 3 to 7."""

    def failing(flow, now):
        done = solve(flow, now)
        lost = replace(done, served=0 * done.served, gap=3000.0, failure="out of memory")
        return lost if now.broken.tolist() == [False, True] else done

    solve = DistFlow.__call__
    monkeypatch.setattr(DistFlow, "__call__", failing)
    return chain()


def test_a_bus_is_not_back_until_a_substation_serves_it():
    # F1 brings A and B back in period 3. The battery carries C for four periods, and F2 ends in period 8.
    case = chain(batteries=[Battery("B", "C", 100, 400, 1.0, 0.0, 1.0, 1.0)], faults=chain().faults[::-1])
    assert played(case, 8).outages.back.tolist() == [3, 3, 8]
    for periods in range(8):
        expected = [3, 3, np.nan] if periods > 3 else [np.nan] * 3
        np.testing.assert_equal(played(case, periods).outages.back.tolist(), expected)


@pytest.mark.slow
@pytest.mark.parametrize("periods", [0, 4, 8])
def test_only_an_unfinished_run_says_so_far(periods, tmp_path):
    result = played(chain(), periods)
    report = write_report(tmp_path / "run.html", result).read_text("utf-8").partition("<h1>")[2]
    texts = [repr(result), result._repr_html_(), report.partition("</table>")[0]]
    texts += [getattr(result, table).to_html() for table in TABLES]
    texts += [draw(result).layout.title.subtitle.text or "" for draw in FIGURES]
    texts += json.loads(result.save(tmp_path / "run.json").read_text())["caveats"] or [""]
    assert {"so far" in text for text in texts} == {periods < 8}
    assert ("<td>8.00 h</td>" if periods == 8 else "<td>not yet</td>") in report


def test_an_unfinished_run_is_no_row_of_a_study():
    with pytest.warns(UserWarning, match="1 of 1 runs failed.*not finished"):
        runs = study(chain(), lambda case, seed: played(case, 4), physics="islands")
    assert runs.economic_loss.isna().all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_failed_solver_is_named_with_its_reason_in_every_output(weak, tmp_path, capsys):
    result = rk.Result.load(rk.simulate(weak, rk.Priority()).save(tmp_path / "run.json"))
    assert list(result.solver_failures) == [3, 4, 5, 6, 7]
    assert main(["run", str(weak.save(tmp_path / "weak")), "--policy", "priority"]) == 1
    out = capsys.readouterr().out
    assert "limits on voltage" not in out
    runs = study(weak, rk.Priority(), store=tmp_path)
    assert (summary(runs).failed[0], list(tmp_path.glob("runs/*"))) == (1, [])
    report = write_report(tmp_path / "run.html", result).read_text("utf-8").partition("<h1>")[2]
    texts = [repr(result), result._repr_html_(), report.partition("<table>")[0], out, runs.error[0]]
    figures = [*(draw(result) for draw in FIGURES), boxes(runs)]
    texts += [figure.layout.title.subtitle.text.replace("<br>", " ") for figure in figures]
    for words in ("failed in 5 of 8 periods", "15,000", "In period 3: out of memory"):
        assert all(words in text for text in texts)
    assert all("solver failed" in getattr(result, table).to_html() for table in TABLES)
    assert result.periods.solver_failure.str.contains("out of memory").tolist() == [False] * 3 + [True] * 5
