import errno

import pytest
from browser import chromium
from odd_names import ODD, odd_case
from small_cases import chain

import restorekit as rk
from restorekit import plots
from restorekit.plots.report import write_report


def run(case):
    return rk.simulate(case, rk.Priority(), physics="islands")


@pytest.mark.slow
def test_a_report_replaces_a_report_but_no_other_file(tmp_path):
    path = write_report(tmp_path / "new" / "report.html", run(chain()))
    assert "<td>$13,000</td><td>1,400 kWh</td>" in path.read_text(encoding="utf-8")
    write_report(path, run(chain(faults=[])))
    assert "<td>$0</td>" in path.read_text(encoding="utf-8")
    path.write_text("my thesis")
    with pytest.raises(FileExistsError, match="not a restorekit report"):
        write_report(path, run(chain()))
    assert path.read_text() == "my thesis"


@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_report_and_names_it(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = (path := write_report(tmp_path / "report.html", run(chain()))).read_bytes()
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space.*report.html"):
        write_report(path, run(chain(faults=[])))
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


@pytest.mark.slow
def test_a_report_holds_saidi_the_q_values_and_the_outlook(tmp_path):
    result = rk.simulate(chain(), rk.Rollout(rk.Priority("load"), compiled=False), physics="islands")
    text = write_report(tmp_path / "report.html", result).read_text(encoding="utf-8")
    assert "<td>280 min</td>" in text  # three buses wait 3, 3 and 8 hours
    assert "Q-values at 08:00" in text
    assert "if Priority(&#x27;load&#x27;) does the rest" in text
    assert "3 of the 3 buses that lost power were back within their range" in text
    hopeful = result.outages.assign(p10=0, p50=1, p90=3)[["bus", "p10", "p50", "p90"]]
    text = write_report(tmp_path / "report.html", result, outlook=hopeful).read_text(encoding="utf-8")
    assert "2 of the 3 buses that lost power were back within their range, 0 sooner and 1 later" in text


@pytest.mark.slow
def test_a_report_plays_offline_and_all_figures_show_names_as_typed(tmp_path):
    result = rk.simulate(odd_case(), rk.Rollout(actions=3, scenarios=2, compiled=False))
    path = write_report(tmp_path / "report.html", {ODD: result}, run(result.case))
    others = [plots.q_values(result), plots.convergence(result), plots.island_losses(result)]
    others += [plots.decision_times({ODD: result})]
    with path.open("a", encoding="utf-8") as file:
        file.writelines(figure.to_html(full_html=False, include_plotlyjs=False) for figure in others)
    with chromium() as page:
        page.goto(path.as_uri())
        assert page.title() == page.locator("h1").text_content() == f"Restoration of {result.case.name}"
        assert page.locator("td").first.text_content() == f"{ODD}, DistFlow physics"
        for i in range(9):
            page.locator(".js-plotly-plot").nth(i).locator("text", has_text=ODD).first.wait_for()
        page.locator(".updatemenu-button", has_text="Play").click()
        page.locator(".gtitle", has_text="100% served").wait_for()
        assert page.problems == []
