from xml.etree import ElementTree

from case_samples import VILLAGE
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
