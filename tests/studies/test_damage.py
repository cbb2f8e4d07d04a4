"""Studies in which each seed has its own damage."""

import random
from functools import partial

import pytest
from small_cases import chain

import restorekit as rk
from restorekit.plots import studies as plots
from restorekit.studies import paired, read_store, summary

study = partial(rk.study, executor="serial", physics="islands", progress=False)


def either(seed):
    """Even seeds break SA: 3 hours at $3,500. Odd seeds break BC: 3 + 3 hours at $500."""
    return chain(faults=[chain().faults[seed % 2]])


def hardened(seed):
    """SA never breaks."""
    return either(seed) if seed % 2 else chain(faults=[])


def test_options_are_compared_storm_by_storm_and_stored_whole(tmp_path):
    runs = study({"as built": either, "hardened": hardened}, rk.Priority(), 4, store=tmp_path)
    assert runs.economic_loss.tolist() == [10_500, 3_000] * 2 + [0, 3_000] * 2
    [row] = paired(runs).itertuples()
    assert (row.case, row.pairs, row.difference, row.wins) == ("hardened", 4, -5_250, 2)
    assert row.high == pytest.approx(-5_250 + 3.1824 * 5_250 / 3**0.5, abs=1)  # Student's t for 3 degrees
    assert plots.differences(runs, "hardened").data[0].x == (5_250,)
    again = study({"as built": either}, rk.Priority(), 6, store=tmp_path)
    assert again.seconds[:4].tolist() == runs.seconds[:4].tolist()  # these were not run again
    stored = summary(read_store(tmp_path))[["case", "runs", "mean"]]
    assert stored.values.tolist() == [["as built", 6, 6_750], ["hardened", 4, 1_500]]


def test_all_policies_and_settings_meet_the_same_damage_even_from_a_random_function():
    calls = []

    def draw(seed):
        calls.append(seed)
        return either(random.randrange(2))

    runs = study(draw, [rk.Priority(), rk.Priority("load")], 6, settings={"speed": [1, 3]})
    broke_sa = [not random.Random(seed).randrange(2) for seed in range(6)]
    assert calls == list(range(6))
    assert runs.economic_loss.tolist() == 2 * [
        10_500 if sa else other for other in (3_000, 2_000) for sa in broke_sa
    ]


def test_a_partial_storm_gets_the_seed_by_name():
    runs = study(partial(rk.storm, "tiny", faults=2), rk.Priority(), [3])
    expected = rk.simulate(rk.storm("tiny", faults=2, seed=3), rk.Priority(), 3, "islands")
    assert runs[["case", "economic_loss"]].values.tolist() == [["storm(faults=2)", expected.economic_loss]]


def test_a_function_that_gives_no_case_is_explained():
    with pytest.raises(TypeError, match="mine must return a Case, but for seed 0 it returned None"):
        study({"mine": lambda seed: None}, rk.Priority(), 2)
    with pytest.raises(IndexError) as caught:
        study({"mine": lambda seed: [chain()][seed]}, rk.Priority(), 2)
    assert caught.value.__notes__ == ["The study called mine to get the case of seed 1."]


def test_a_dict_of_storms_with_one_seed_is_told_about_functions():
    with pytest.warns(UserWarning, match="no comparison has a confidence interval.*function from a seed"):
        study({seed: either(seed) for seed in range(2)}, rk.Priority(), 1)
