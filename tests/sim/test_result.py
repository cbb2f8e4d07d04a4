from xml.etree import ElementTree

from odd_names import ODD
from small_cases import chain

import restorekit as rk


def test_a_result_shows_its_indices_in_jupyter_and_names_stay_text():
    run = rk.Restoration(chain(name=ODD), physics="islands")
    run.play(rk.FixedRoutes({"RC1": ["F1", "F2"]}))
    title, *rows = ElementTree.fromstring(run.result(f"<b>{ODD}")._repr_html_()).iter("tr")
    assert title[0].text == f"Result on {ODD}"
    # Three hours with all 300 kW out, then five with C's 100 kW at $5.
    assert {label.text: value.text for label, value in rows} == {
        "Policy": f"<b>{ODD}",
        "Storm": "seed 0, islands physics",
        "Periods": "8",
        "Economic loss": "$13,000",
        "Energy not served": "1,400 kWh",
        "Weighted outage": "3.71 h",
    }
