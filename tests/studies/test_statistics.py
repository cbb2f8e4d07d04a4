import csv

import numpy as np
import pandas as pd
import pytest
from odd_names import ODD
from scipy import stats

import restorekit as rk
from restorekit.plots import studies as plots
from restorekit.studies import paired, summary, to_csv
from restorekit.studies.export import comparison, markdown

BASE, BETTER = [100.0, 200.0, 300.0, 400.0], [90.0, 170.0, 300.0, 360.0]


def table(losses, **labels):
    rows = [
        {"case": "c", "policy": policy, **labels, "seed": seed, "economic_loss": loss}
        | {"error": "failed" if np.isnan(loss) else None}
        for policy, values in losses.items()
        for seed, loss in enumerate(values)
    ]
    return pd.DataFrame(rows)


def sweep():
    few, many = {"base": BASE, "rollout": BASE}, {"base": BASE, "rollout": BETTER}
    return pd.concat([table(many, actions=40), table(few, actions=1)])


def test_a_paired_interval_is_that_of_the_paired_t_test():
    [row] = paired(table({"base": BASE, "better": BETTER}).iloc[::-1], "base", confidence=0.9).itertuples()
    assert (row.policy, row.pairs, row.difference, row.percent, row.wins) == ("better", 4, -20, -8, 3)
    assert (row.low, row.high) == pytest.approx(stats.ttest_rel(BETTER, BASE).confidence_interval(0.9))


def test_a_summary_has_the_interval_of_the_mean():
    row = summary(table({"base": BASE})).iloc[0]
    assert (row["runs"], row["mean"]) == (4, 250)
    assert (row["low"], row["high"]) == pytest.approx(stats.ttest_1samp(BASE, 0).confidence_interval())


def test_a_summary_gives_quantiles_and_the_mean_of_the_worst_tenth():
    runs = table({"25 runs": np.arange(25.0), "3 runs": [5, 9, np.nan, 7], "none": [np.nan]})
    rows = summary(runs, quantiles=[0.5, 0.975], worst=0.1)[["p50", "p97.5", "worst10"]].values
    np.testing.assert_allclose(rows, [[12, 23.4, (24 + 23 + 22 / 2) / 2.5], [7, 8.9, 9], [np.nan] * 3])
    for wrong in ({"quantiles": [90]}, {"quantiles": "p90"}, {"worst": 10}, {"worst": 0}, {"worst": True}):
        with pytest.raises(ValueError, match="such as 0"):
            summary(runs, **wrong)


def test_the_baseline_says_which_column_is_compared():
    assert paired(sweep(), 40).equals(paired(sweep(), 40, by="actions"))
    assert paired(sweep().query("policy == 'rollout'")).difference.tolist() == [20]
    with pytest.raises(ValueError, match="1 is a value of crews and of actions; choose one with by="):
        paired(pd.concat([table({"p": BASE}, crews=n, actions=n) for n in (1, 2)]), 1)


def test_a_failed_run_drops_its_pair_and_one_pair_has_no_interval():
    runs = table({"base": [100, np.nan, 300], "other": [70, 5, np.nan]})
    [row] = paired(runs).itertuples()
    assert (row.pairs, row.difference) == (1, -30)
    assert np.isnan(row.low)
    assert summary(runs).failed.tolist() == [1, 1]


def test_pairs_share_their_settings_and_a_setting_can_be_compared():
    assert paired(sweep()).set_index("actions").difference.to_dict() == {40: -20, 1: 0}
    assert paired(sweep(), 40, by="actions").set_index("policy").difference.to_dict() == {
        "base": 0,
        "rollout": 20,
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"baseline": "mpc"}, "no policy 'mpc'; use one of 'base'"),
        ({"index": "cost"}, "no index 'cost'"),
        ({"by": "crews"}, "no setting 'crews'"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"runs": pd.concat([sweep(), sweep()])}, "same labels and seed"),
    ],
)
def test_a_bad_comparison_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        paired(**{"runs": sweep()} | arguments)


@pytest.mark.parametrize(
    "show", [summary, plots.boxes, comparison, lambda r: plots.sensitivity(r, "actions")]
)
def test_two_runs_of_one_label_on_one_storm_are_never_pooled(show):
    with pytest.raises(ValueError, match="runs of base have the same labels and seed"):
        show(pd.concat([sweep(), table({"base": BETTER}, actions=1)]))


def test_csv_holds_no_formula_and_overwrites_nothing(tmp_path):
    path = to_csv(table({"=1+1": [-5.0]}, **{"@x": "é"}), tmp_path / "runs.csv")
    [row] = csv.DictReader(path.read_text("utf-8-sig").splitlines())
    assert (row["policy"], row["'@x"], row["economic_loss"]) == ("'=1+1", "é", "-5.0")
    with pytest.raises(FileExistsError):
        to_csv(sweep(), path)


def test_markdown_keeps_a_label_in_its_cell():
    text = markdown({"policy": ["a|b\nc"], "Loss": ["12"]})
    assert text.splitlines() == ["| policy | Loss |", "| ------ | ---: |", "| a\\|b c |   12 |"]


def test_boxes_hold_each_policys_runs_under_its_name_as_typed():
    figure = plots.boxes(table({ODD: BASE, "better": BETTER}))
    assert [list(trace.x) for trace in figure.data] == [BASE, BETTER]
    assert figure.layout.yaxis.ticktext == ('&lt;b&gt;&amp;"x', "better")
    assert ODD not in plots.page(ODD, [figure])


def test_long_labels_keep_the_end_that_tells_them_apart():
    runs = table({f"{'Rollout' * 20} (version {n})": BASE for n in (1, 2)})
    assert [text[-11:] for text in plots.boxes(runs).layout.yaxis.ticktext] == ["(version 1)", "(version 2)"]


def test_differences_are_drawn_with_their_intervals():
    [trace] = plots.differences(table({"base": BASE, "better": BETTER})).data
    assert trace.x == (-20,)
    assert trace.error_x.array[0] == pytest.approx(
        stats.ttest_rel(BETTER, BASE).confidence_interval().high + 20
    )


def test_sensitivity_has_a_line_for_each_policy_in_the_order_of_the_setting():
    def lines(**how):
        return {line.name: (line.x, line.y) for line in plots.sensitivity(sweep(), "actions", **how).data}

    assert lines() == {"base": ((1, 40), (250, 250)), "rollout": ((1, 40), (250, 230))}
    assert lines(baseline=40)["rollout"] == ((1, 40), (20, 0))


def test_a_baseline_may_be_the_number_that_names_a_case():
    options = {n: rk.load_case("tiny").replace(crews=n) for n in (1, 3)}
    runs = rk.study(options, rk.Priority(), 2, "serial", redraw=True, physics="islands")
    for by in (None, "case"):
        assert paired(runs, 3, by=by).case.tolist() == ["1"]
