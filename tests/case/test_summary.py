from xml.etree import ElementTree

from case_samples import LATER, VILLAGE
from odd_names import ODD, odd_case


def shown(case):
    title, *rows = ElementTree.fromstring(case._repr_html_()).iter("tr")
    return title[0].text, {label.text: value.text for label, value in rows}


def test_a_case_shows_its_size_and_fleet_in_jupyter():
    _, rows = shown(VILLAGE)
    assert rows["Lines"] == "6 (switches: 2, open: 1)"
    assert rows["Faults"] == "2 (1 found late)"
    assert rows["Crews"] == "RC1, Zoë's crew"


def test_names_stay_text_in_the_table():
    title, rows = shown(odd_case())
    assert (title, rows["Crews"]) == (f"Case </script>{ODD} $1 $2", f"{ODD}1")


def test_the_summary_tells_how_far_a_storm_has_come_and_which_tables_apply():
    _, rows = shown(LATER)
    assert rows["Faults"] == "3 (1 found late, 1 repaired, 1 with a crew)"
    assert rows["Roads"] == "3 (junctions: 3, closed: 1)"
    assert rows["Start"] == "4 hours after the storm began"
    assert rows.keys() - shown(VILLAGE)[1].keys() == {"Roads", "Start", "Shifts", "Repair times", "Fragility"}
