import pytest
from case_samples import VILLAGE, edit, loaded, village_folder

import restorekit as rk
from restorekit.case.parts import Bus, Curve, Source, Unit

pytestmark = pytest.mark.filterwarnings("error")


def test_a_load_curve_of_another_name_is_named(tmp_path):
    folder = village_folder(tmp_path)
    for _ in range(3):
        edit(folder / "curves.csv", "load", "demand")
    _, (warning,) = loaded(folder)
    assert "nothing uses curve 'demand'; to scale demand, name it 'load'" in warning


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"curves": [*VILLAGE.curves, Curve("wind", (1.0,))]}, "nothing uses curve 'wind'"),
        ({"curves": [Curve("sun", (0.0, 80.0))]}, "'sun' reaches 80 times"),
        ({"loads": []}, "there is no load"),
        ({"generators": 2, "access_points": []}, "nothing uses MEG1, MEG2, MES1, since there is no access"),
        ({"units": [Unit("MES", "North", 50, initial=0.5)]}, "MES, which is a generator"),
        ({"sources": [Source("C", "7", "capacitor", 300)]}, "the kw of capacitor C"),
        ({"sources": [Source("G", "7", v_pu=1.05)]}, "the v_pu of G"),
        (
            {"sources": [Source("G", "far")], "buses": [*VILLAGE.buses, Bus("far")]},
            "G, at a bus with no line",
        ),
    ],
)
def test_what_nothing_uses_is_named_once_and_not_at_each_later_change(changes, words):
    with pytest.warns(UserWarning, match=words) as caught:
        case = VILLAGE.replace(**changes)
    assert len(caught) == 1
    assert case.replace(crews=3).faults == VILLAGE.faults


def test_taking_a_part_away_gives_no_warning():
    assert len(VILLAGE.replace(sources=VILLAGE.sources[:1], generators=0, crews=1).curves) == 2


@pytest.mark.parametrize("name", ["tiny", "case33", "ieee123", "large"])
def test_the_bundled_cases_load_without_a_warning(name):
    assert rk.load_case(name).name == name
