"""A first milestone year whose listed assets cannot meet the demand."""

import pytest
from pytest import approx

import musexr
from tests.building import both_methods, by_process, prices
from tests.simulation.shapes import HALVES, two_years, warnings


def heating(method, wells, **settings):
    """Boilers burn 70 of gas by day and 30 by night. A pump costs more than a boiler, unless gas looks scarce."""
    sketch = two_years(method, slices=HALVES, **settings).service("heat", 100, [0.7, 0.3]).commodity("gas")
    sketch.process("boiler", {"heat": 1, "gas": -1}, fixed=1, variable=1).asset("boiler", 150)
    sketch.process("well", {"gas": 1}, fixed=1, variable=2).process("pump", {"heat": 1}, fixed=9, variable=3)
    return sketch.asset("well", wells) if wells else sketch


@both_methods
@pytest.mark.parametrize(("wells", "gap"), [(100, [20, 0]), (0, [70, 30])])
def test_an_allowed_shortfall_is_reported_and_leaves_no_mark_on_prices_or_later_years(method, wells, gap):
    results = heating(method, wells, allow_first_year_shortfall=True).simulate()
    assert prices(results, "gas", name="unmet_demand") == approx(gap)
    assert f"as allow_first_year_shortfall permits: {sum(gap)} of gas in R" in warnings(results)
    assert prices(results, "gas") + prices(results, "heat") == approx([2, 2, 3, 3], abs=1e-4)
    assert results.unmet_demand.sel(year=2030).sum() == 0
    assert by_process(results, "activity", 2030) == approx({"boiler": 100, "well": 100})


def test_seasonal_markets_with_no_supply_at_all_leave_no_round_off():
    slices = {"winter.day": 0.13, "winter.night": 0.29, "winter.peak": 0.07, "summer.day": 0.51}
    sketch, demands = two_years("2.1", slices=slices, allow_first_year_shortfall=True), [n / 7 for n in range(1, 20)]
    for n, demand in enumerate(demands):
        sketch.service(f"slag{n}", demand, level="season").process(f"kiln{n}", {f"slag{n}": 1}, fixed=1)
    assert sketch.simulate().unmet_demand.sel(year=2020).sum(["region", "timeslice"]).values == approx(demands)


def test_the_error_about_a_short_first_year_names_the_setting():
    with pytest.raises(musexr.InfeasibleError, match="set allow_first_year_shortfall = true"):
        heating("2.1", 100).simulate()


def test_a_later_year_may_not_fall_short():
    sketch = two_years("2.1", allow_first_year_shortfall=True).service("heat", 100)
    sketch.process("boiler", {"heat": 1}).asset("boiler", 80).investment_limit("boiler", addition_limit=1)
    with pytest.raises(musexr.InfeasibleError, match="demand of 2030") as caught:
        sketch.simulate()
    assert "allow_first_year_shortfall" not in str(caught.value)
