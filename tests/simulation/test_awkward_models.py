"""Shapes that real models have."""

import random

import numpy as np
import pytest
from pytest import approx

import musexr
from tests.building import Sketch, both_methods, by_process
from tests.simulation.random_models import worst_shortage
from tests.simulation.shapes import SEASONS, retiring, total, two_years, warnings


@both_methods
def test_power_system_of_hundreds_of_old_plants_and_solar_with_a_glimmer_at_night(method):
    draw = random.Random(0)
    sketch = Sketch(method, (2020, 2030, 2040), slices=SEASONS).service(
        "power", [100, 110, 125], [0.15, 0.3, 0.25, 0.3]
    )
    for name, limit in (("oil", 0.13), ("coal", 0.45), ("gas", 0.68)):
        sketch.commodity(name, "oth", "annual").levy(name, draw.uniform(1, 4), "cons")
        sketch.process(f"{name}_plant", {"power": 1, name: -2.5}, capital=300, fixed=2, variable=1, lifetime=40)
        sketch.availability(f"{name}_plant", {"annual": f"..{limit}"})
        for _ in range(100):
            closing = {"max_decommission_year": draw.randint(2021, 2050)}
            sketch.asset(f"{name}_plant", draw.uniform(0.01, 2), draw.randint(1920, 2019), **closing)
    sketch.process("solar", {"power": 1}, capital=30, lifetime=25)
    sketch.availability("solar", dict(zip(SEASONS, ["..0.2", "..0", "..0.6", "..0.0003"], strict=True)))
    model = sketch.read()
    results = musexr.simulate(model)
    assert worst_shortage(model, results) < 1e-9
    assert total(results, "oil_plant", "activity", 2040) <= 0.13 * total(results, "oil_plant", year=2040) * (1 + 1e-9)
    closed = model.max_decommission_year.values <= 2040
    assert closed.any()
    assert not results.capacity.sel(year=2040).values[:300][closed].any()


@both_methods
def test_fuel_that_is_phased_out_loses_its_price_and_ironing_out_goes_on(method):
    sketch = two_years(method, max_ironing_out_iterations=4).service("heat", 10).commodity("coal")
    sketch.process("mine", {"coal": 1}, variable=9, lifetime=5, end_year=2020).asset("mine", 20)
    sketch.process("grate", {"heat": 1, "coal": -1}, lifetime=5, end_year=2020).asset("grate", 20)
    results = sketch.process("pump", {"heat": 1}, fixed=1, variable=2).simulate()
    assert by_process(results, "capacity", 2030) == approx({"pump": 10})
    assert results.price.sel(commodity="coal").notnull().values.ravel().tolist() == [True, False]
    assert warnings(results) == ""


@both_methods
def test_process_absent_from_one_region_is_built_only_in_the_other(method):
    sketch = retiring(two_years(method, regions=("coast", "inland")), "power").asset("old_power", 20, region="inland")
    sketch.process("tidal", {"power": 1}, fixed=1, regions="coast").process("turbine", {"power": 1}, fixed=2)
    results = sketch.search_space("A", "power", "tidal;turbine").simulate()
    assert by_process(results, "capacity", 2030, region="coast") == approx({"tidal": 10})
    assert by_process(results, "capacity", 2030, region="inland") == approx({"turbine": 10})


@both_methods
def test_model_with_no_assets_builds_when_demand_begins_and_scraps_when_it_ends(method):
    sketch = Sketch(method, (2020, 2030, 2040)).service("heat", [0, 10, 0]).commodity("gas")
    sketch.process("boiler", {"heat": 1, "gas": -2}, fixed=1, variable=1).process(
        "well", {"gas": 1}, fixed=1, variable=1
    )
    results = sketch.simulate()
    assert results.capacity.values == approx(np.array([[0, 0], [10, 20], [0, 0]]))


@both_methods
def test_model_with_no_demand_and_no_assets_has_nothing_to_report(method):
    results = two_years(method).service("heat", 0).process("boiler", {"heat": 1}, fixed=1).simulate()
    assert results.sizes["asset"] == 0
    assert not results.production.any()


@both_methods
@pytest.mark.parametrize("objective", ["lcox", "npv"])
def test_model_whose_costs_are_all_zero_builds_just_enough(method, objective):
    sketch = retiring(two_years(method, slices=SEASONS), "heat", price=0).commodity("gas", level="season")
    sketch.process("boiler", {"heat": 1, "gas": -2}).process("well", {"gas": 1})
    results = sketch.agent("A", {"heat": 1, "gas": 1}, [objective]).simulate()
    assert by_process(results, "activity", 2030) == approx({"boiler": 10, "well": 20})
    assert total(results, "boiler") == approx(10)


@both_methods
@pytest.mark.parametrize("demands", [{"small": 1e-6, "large": 10}, {"small": 10, "large": 1e9}])
def test_markets_of_very_different_sizes_are_all_served(method, demands):
    sketch = two_years(method)
    for name, demand in demands.items():
        retiring(sketch, name, demand).process(name, {name: 1}, fixed=1, variable=1)
    results = sketch.simulate()
    assert [total(results, name, "activity") / demand for name, demand in demands.items()] == approx([1, 1])


@both_methods
def test_subsidised_asset_runs_flat_out_on_the_fuel_that_it_is_given(method):
    sketch = retiring(two_years(method), "heat").commodity("waste")
    sketch.process("bins", {"waste": 1}, fixed=1, variable=1, lifetime=5).asset("bins", 20)
    results = sketch.process("burner", {"heat": 1, "waste": -1}, fixed=1, variable=-3, unit_size=12).simulate()
    assert by_process(results, "activity", 2030) == approx({"burner": 12, "bins": 12})


def test_tiny_units_beside_a_large_rival_do_not_take_a_round_each():
    sketch = retiring(two_years("2.2"), "heat").process("cell", {"heat": 1}, fixed=1, unit_size=1e-4)
    results = sketch.process("plant", {"heat": 1}, fixed=5, unit_size=50).simulate()
    assert by_process(results, "tranches", 2030) == {"cell": 100_000}


@both_methods
def test_more_units_than_can_be_held_are_refused(method):
    sketch = retiring(two_years(method), "heat").process("cell", {"heat": 1}, fixed=1, unit_size=1e-9)
    with pytest.raises(musexr.ModelError, match=r"unit_size: the asset of cell .* 2030 would be [\d,]{13,} units"):
        sketch.simulate()


@both_methods
def test_unrelated_markets_are_served_however_far_apart_their_sizes_are(method):
    sketch, demands = Sketch(method), {"tiny": 1e-6, "plain": 1.0, "vast": 1e9}
    for name, demand in demands.items():
        sketch.service(name, demand).process(f"{name}_maker", {name: 1}, variable=2).asset(f"{name}_maker", 2 * demand)
    made = sketch.simulate().production.sum(["year", "region", "timeslice"])
    assert made.sel(commodity=list(demands)).values == approx(list(demands.values()), rel=1e-9, abs=0)
