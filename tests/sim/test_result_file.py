import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_cases import random_case

import restorekit as rk


@pytest.mark.parametrize("physics", ["islands", "distflow"])
def test_a_saved_result_loads_whole(tmp_path, physics):
    result = rk.simulate(
        random_case(2, units=2, late=True), rk.Rollout(scenarios=9, adaptive=True), 1, physics
    )
    loaded = rk.Result.load(result.save(tmp_path / "run.json"))
    assert (loaded.case, loaded.policy, loaded.economic_loss) == (
        result.case,
        result.policy,
        result.economic_loss,
    )
    for table in ("periods", "repairs", "moves", "decisions", "q_values"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table))
    assert loaded.replay(physics).economic_loss == pytest.approx(result.economic_loss)


def test_format_1_still_opens():
    result = rk.Result.load(Path(__file__).parents[1] / "fixtures" / "result_format_1.json")
    assert result.economic_loss == pytest.approx(3500 + 3500 + 3500 - 50 * 20 - 3 * 10 * 20 + 5 * 500)
    assert result.repairs.fault.tolist() == ["F1", "F2"]
    assert result.moves.values.tolist() == [["MEG1", "A", 0, 2]]
    assert result.q_values.q.tolist() == [15.0]
    assert not result.periods.loss_gap.any()
    assert result.steps[-1].dispatch.voltage[0] == pytest.approx(1)


def test_format_2_still_opens():
    result = rk.Result.load(Path(__file__).parents[1] / "fixtures" / "result_format_2.json")
    assert result.economic_loss == pytest.approx(3500 + 3500 + 3500 - 50 * 20 + 5 * 500)
    assert result.repairs.values.tolist() == [["RC1", "F1", 0, 1, 3], ["RC1", "F2", 3, 5, 8]]
    assert result.moves.values.tolist() == [["MEG1", "A", 0, 2]]
    assert (result.finished, result.caveats, result.opens.tolist()) == (True, [], [])


def test_paths_may_start_at_the_home_folder(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    result = rk.simulate(random_case(0), rk.Priority(), physics="islands")
    assert result.save("~/run.json") == tmp_path / "run.json"
    assert rk.Result.load("~/run.json").economic_loss == result.economic_loss


def test_saving_overwrites_nothing_unasked_and_bad_files_are_explained(tmp_path):
    result, path = rk.simulate(random_case(0), rk.Priority(), physics="islands"), tmp_path / "run.json"
    text = result.save(path).read_text()
    with pytest.raises(FileExistsError, match="overwrite"):
        result.save(path)
    for damaged, cause in [
        (text[:99], "not a whole"),
        (json.dumps(json.loads(text) | {"format": 99}), "upgrade"),
    ]:
        path.write_text(damaged)
        with pytest.raises(ValueError, match=cause):
            rk.Result.load(path)


def test_a_saved_result_keeps_its_road_openings_and_whether_it_is_finished(tmp_path):
    run = rk.Restoration(rk.load_case("tiny"), physics="islands")
    assert not run.result().finished
    while not run.done:
        assert not run.result().finished
        run.step(rk.Priority()(run.observe()))
    loaded = rk.Result.load(replace(run.result(), opens=np.array([3, 10**9])).save(tmp_path / "run.json"))
    assert loaded.finished
    assert loaded.opens.tolist() == [3, 10**9]
