"""The warnings about results that MUSE2 gives too, and the sound models that must not get them."""

import pytest
from pytest import approx

import musexr
from tests.building import EXAMPLES, Sketch, both_methods, by_process
from tests.simulation.shapes import HALVES, retiring, two_years, warnings


def test_capacity_that_runs_little_where_another_process_is_far_cheaper():
    sketch = retiring(two_years("2.2", slices=HALVES), "heat", price=1).process(
        "boiler", {"heat": 1}, fixed=1, variable=5
    )
    sketch.process("solar", {"heat": 1}, fixed=9).availability("solar", {"year.day": "..0.5", "year.night": "..0.02"})
    text = warnings(sketch.simulate())
    assert "In 2030, new capacity stands mostly idle: solar in R (500 built, 100% of the region's cost" in text
    assert "boiler would make the same for 60 a year against 4,500" in text
    assert "equilibrium" in text


def test_capacity_that_is_not_needed_even_at_the_peak():
    sketch = two_years("2.1").service("heat", 10).service("power", 10)
    sketch.process("chp", {"power": 1, "heat": 1}, fixed=1).asset("chp", 10).process(
        "boiler", {"heat": 1}, fixed=3, variable=1
    )
    assert "boiler in R (10 built, 75% of the region's cost, of which 10 is not needed" in warnings(sketch.simulate())


@both_methods
def test_a_peaking_plant_is_not_called_idle(method):
    sketch = retiring(two_years(method, slices={"year.peak": 0.01, "year.rest": 0.99}), "heat", shares=[0.04, 0.96])
    sketch.process("base", {"heat": 1}, fixed=10, variable=1).process("peaker", {"heat": 1}, fixed=4, variable=12)
    results = sketch.simulate()
    assert by_process(results, "capacity", 2030)["peaker"] > 25
    assert warnings(results) == ""


@pytest.mark.parametrize(("commissioned", "warned"), [(2020, True), (2000, False)])
def test_plant_that_is_scrapped_young(commissioned, warned):
    sketch = two_years("2.1").service("heat", 10).process("pump", {"heat": 1}, fixed=2)
    sketch.process("kiln", {"heat": 1}, capital=40, variable=5, lifetime=40).asset("kiln", 10, year=commissioned)
    text = "In 2030, plant is scrapped young: kiln in R (10, after 10 of its 40 years)"
    assert (text in warnings(sketch.simulate())) == warned


def test_building_that_swings_back_and_forth():
    """A fuel in use costs its whole large well, and the other looks cheap."""
    sketch = Sketch("2.1", (2020, 2030, 2040, 2050)).service("heat", 100)
    for fuel in ("oil", "gas"):
        sketch.commodity(fuel, pricing="full").process(f"{fuel}_well", {fuel: 1}, fixed=1, unit_size=1000)
        sketch.process(f"{fuel}_boiler", {"heat": 1, fuel: -1}, fixed=1)
    text = warnings(sketch.asset("oil_well", 1000).asset("oil_boiler", 100).simulate())
    assert text.count("building swings back and forth") == 1
    assert "In 2050, building swings back and forth: oil_well" in text
    assert "gas_boiler in R (0, 100, 0, 100 from 2020 to 2050)" in text


def test_a_price_that_jumps_as_a_fixed_cost_is_spread_over_little_output():
    sketch = (
        two_years("2.2").service("heat", [100, 2], pricing="full").process("boiler", {"heat": 1}, fixed=1, variable=1)
    )
    sketch.investment_limit("boiler", addition_limit=0)
    text = warnings(sketch.asset("boiler", 100).simulate())
    assert "In 2030, a price jumps many times over" in text
    assert "heat in R (from 2 to 51, made by boiler in R)" in text


def test_a_price_that_follows_a_levy_is_no_jump():
    sketch = two_years("2.1").service("heat", 10).levy("heat", 0, years=2020).levy("heat", 50, years=2030)
    assert warnings(sketch.process("boiler", {"heat": 1}, variable=1).asset("boiler", 20).simulate()) == ""


@pytest.mark.parametrize(
    ("method", "demand", "cost", "setting"),
    [
        ("2.2", 1e6, 1e-7, "annual_utilisation_penalty"),
        ("2.1", 1e-4, 1, "candidate_asset_capacity"),
        ("2.2", 1e-5, 1, "commodity_balance_epsilon"),
        ("2.1", 1, 1e9, "value_of_lost_load"),
    ],
)
def test_units_in_which_a_constant_matters_are_named_once(method, demand, cost, setting):
    sketch = two_years(method).service("heat", demand).process("boiler", {"heat": 1}, variable=cost)
    (text,) = (each for each in sketch.asset("boiler", 2 * demand).simulate().warning.values if setting in each)
    assert text.startswith("In 2020, in these units")
    assert "heat in R" in text


@pytest.mark.parametrize(("limit", "warned"), [(6, True), (10, False)])
def test_building_for_fuel_beyond_the_limit_of_a_pool(limit, warned):
    sketch = retiring(two_years("2.1"), "heat").commodity("wood").pool("forest", "wood", 1, limit=limit)
    sketch.process("stove", {"heat": 1, "wood": -1}, fixed=1).process("pump", {"heat": 1}, fixed=9)
    results = sketch.simulate()
    text = "10 of stove in R, counting on 10 of wood in R where the limit of the pool forest leaves 6, which feeds 6."
    assert by_process(results, "capacity", 2030)["stove"] == approx(10)
    assert (text in warnings(results), "more fuel" in warnings(results)) == (warned, warned)


@pytest.mark.parametrize(("limit", "warned"), [(0.04, True), (0.05, False), (0, False)])
def test_an_addition_limit_that_is_less_than_a_tranche(limit, warned):
    sketch = (
        retiring(two_years("2.2"), "heat").process("pump", {"heat": 1}, fixed=1).process("stove", {"heat": 1}, fixed=2)
    )
    text = warnings(sketch.investment_limit("pump", addition_limit=limit).simulate())
    assert ("can build none of pump in R (its addition_limit allows 0.4)" in text, bool(text)) == (warned, warned)


@both_methods
def test_the_town_example_gets_no_warning(method):
    assert warnings(musexr.simulate(musexr.read_model(EXAMPLES / "town", method=method))) == ""
