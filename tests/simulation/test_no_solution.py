"""When no fleet can meet the demand, the error says what is short and what is in the way."""

import pytest
from pytest import approx

import musexr
from tests.building import Sketch, both_methods
from tests.simulation.shapes import HALVES, SEASONS, retiring, two_years


def failure(sketch):
    with pytest.raises(musexr.InfeasibleError) as caught:
        sketch.simulate()
    return caught.value


@both_methods
def test_first_year_shortfall_names_the_year_region_slices_amount_and_remedy(method):
    sketch = Sketch(method, slices=SEASONS).service("heat", 100, [0.2, 0.4, 0.1, 0.3])
    error = failure(sketch.process("boiler", {"heat": 1}).asset("boiler", 120))
    assert str(error) == (
        "The demand of 2020 cannot be met:\n"
        "  heat in R is short by 12 of a demand of 60 in winter.day and winter.night. The capacity of boiler in "
        "assets.csv is too small. Nothing is built before this dispatch, so add capacity to assets.csv or lower the "
        "demand.\n"
        "  To report this gap in unmet_demand and go on, set allow_first_year_shortfall = true in model.toml."
    )
    (short,) = error.shortfalls
    assert (short.year, short.region, short.commodity) == (2020, "R", "heat")
    assert (short.timeslices, short.amount, short.demand) == (("winter.day", "winter.night"), approx(12), approx(60))
    assert error.results is None


@both_methods
def test_market_that_is_itself_short_is_named_and_not_those_downstream(method):
    sketch = Sketch(method, regions=("R", "S")).service("heat", 10).commodity("power").commodity("gas")
    sketch.process("pump", {"heat": 1, "power": -0.5}).process("turbine", {"power": 1, "gas": -3})
    sketch.process("well", {"gas": 1}).asset("well", 20, region="R").asset("well", 9, region="S")
    for region in ("R", "S"):
        sketch.asset("pump", 20, region=region).asset("turbine", 20, region=region)
    error = failure(sketch)
    assert [(short.commodity, short.region, short.amount) for short in error.shortfalls] == [("gas", "S", approx(6))]


def test_availability_or_a_missing_asset_is_named_as_the_cause():
    sketch = Sketch(slices=HALVES).service("light", 10).service("heat", 5).process("stove", {"heat": 1})
    sketch.process("solar", {"light": 1}).availability("solar", {"year.day": "..1", "year.night": "..0.1"})
    light, heat = str(failure(sketch.asset("solar", 20))).splitlines()[1:3]
    assert "short by 4 of a demand of 5 in year.night. The availability of solar (process_availabilities.csv)" in light
    assert "would otherwise be enough" in light
    assert "short by 5 of a demand of 5 in all time slices. No asset in assets.csv that is in service produces" in heat


@both_methods
def test_limits_on_building_are_named_and_the_earlier_years_are_kept(method):
    sketch = retiring(two_years(method), "heat").search_space("A", "heat", "boiler;stove;kiln")
    for name in ("boiler", "stove", "kiln", "pump"):
        sketch.process(name, {"heat": 1}, fixed=1)
    sketch.investment_limit("boiler", addition_limit=0).investment_limit("stove", addition_limit=0)
    error = failure(sketch.investment_limit("kiln", total_capacity_limit=3))
    assert "The demand of 2030 cannot be met:\n  heat in R is short by 7 of a demand of 10 in year.day." in str(error)
    assert "The addition_limit of boiler and stove allows no more: raise it in process_investment" in str(error)
    assert "The total_capacity_limit of kiln allows no more" in str(error)
    assert "No agent has pump in its search space" in str(error)
    assert error.results.year.values.tolist() == [2020]
    assert error.results.activity.sum() == approx(10)


@both_methods
def test_limit_on_a_fuel_is_named_where_it_starves_a_service(method):
    sketch = retiring(two_years(method), "heat").commodity("gas").process("boiler", {"heat": 1, "gas": -2}, fixed=1)
    error = failure(sketch.process("well", {"gas": 1}, fixed=1).investment_limit("well", addition_limit=1.5))
    assert [(short.commodity, short.amount, short.demand) for short in error.shortfalls] == [
        ("gas", approx(5), approx(20))
    ]
    assert "The addition_limit of well" in str(error)
