import pytest

from restorekit.grid.islands import load_value


def test_supply_goes_to_the_highest_priced_demand_first():
    assert [load_value(kw, [10, 20], [5, 2]) for kw in (4, 15, 99)] == [4 * 5, 50 + 5 * 2, 50 + 40]


def test_a_price_without_its_demand_is_refused():
    with pytest.raises(ValueError, match="2 prices need as many demands, not 1"):
        load_value(99, [10], [5, 2])


@pytest.mark.parametrize("supply", [15, 99])
def test_a_demand_without_its_price_is_refused(supply):
    with pytest.raises(ValueError, match="demand 2 has none"):
        load_value(supply, [10, 20], [5])
