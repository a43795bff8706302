"""Each constraint of the dispatch binds in a case that is worked out by arithmetic."""

import numpy as np
import pytest
from pytest import approx

import musexr
from tests.building import Sketch, both_methods, by_process, prices
from tests.simulation.shapes import HALVES, SEASONS, activity, two_years

# The utilisation penalties of method 2.2 move a dual by about 1e-5.
PENALTIES = 1e-4

# A service has a flat demand of 10, which is 1, 3, 2 and 4 by slice, and a cheap and a dear asset of capacity 20.
# name: (the asset that is limited, its limits, the slices that are added up, its activity there)
LIMITS = {
    "slice_upper": ("cheap", dict.fromkeys(SEASONS, "..1") | {"winter.night": "..0.25"}, [1], 20 * 0.3 * 0.25),
    "slice_lower": ("dear", dict.fromkeys(SEASONS, "..1") | {"summer.day": "0.3.."}, [2], 20 * 0.2 * 0.3),
    "season_upper": ("cheap", {"winter": "..0.25", "summer": "..1"}, [0, 1], 20 * 0.4 * 0.25),
    "season_lower": ("dear", {"winter": "..1", "summer": "0.2.."}, [2, 3], 20 * 0.6 * 0.2),
    "year_upper": ("cheap", {"annual": "..0.3"}, [0, 1, 2, 3], 20 * 0.3),
    "year_lower": ("dear", {"annual": "0.1.."}, [0, 1, 2, 3], 20 * 0.1),
}


def add_two_sources(sketch, commodity, capacity=20):
    for name, cost in (("cheap", 1), ("dear", 5)):
        sketch.process(f"{name}_{commodity}", {commodity: 1}, variable=cost).asset(f"{name}_{commodity}", capacity)
    return sketch


@pytest.fixture(scope="module", params=["2.1", "2.2"])
def limited(request):
    sketch = Sketch(request.param, slices=SEASONS)
    for name, (source, limits, _, _) in LIMITS.items():
        add_two_sources(sketch.service(name, 10), name).availability(f"{source}_{name}", limits)
    return sketch.simulate()


@pytest.mark.parametrize("name", LIMITS)
def test_availability_binds(limited, name):
    source, _, slices, expected = LIMITS[name]
    assert np.take(activity(limited, f"{source}_{name}"), slices).sum() == approx(expected)
    assert limited.production.sel(commodity=name).values.ravel() == approx([1, 3, 2, 4])


def test_dear_asset_sets_the_price_only_where_the_cheap_one_is_full(limited):
    assert prices(limited, "slice_upper") == approx([1, 5, 1, 1], abs=PENALTIES)
    assert prices(limited, "season_upper") == approx([5, 5, 1, 1], abs=PENALTIES)
    assert prices(limited, "year_lower") == approx([1, 1, 1, 1], abs=PENALTIES)


def test_dual_of_a_slice_limit_is_the_cost_that_it_causes(limited):
    dual = limited.activity_dual.sel(year=2020).to_pandas().set_index(limited.asset_process.values)
    assert dual.loc["cheap_slice_upper"].tolist() == approx([0, -4, 0, 0], abs=PENALTIES)
    assert dual.loc["dear_slice_lower", "summer.day"] == approx(4, abs=PENALTIES)


@both_methods
def test_supply_can_move_only_within_a_balance_group(method):
    sketch = Sketch(method, slices=SEASONS)
    levels = {"power": "daynight", "gas": "season", "coal": "annual"}
    for fuel, level in levels.items():
        add_two_sources(sketch.commodity(fuel, level=level), fuel, capacity=1000)
        sketch.availability(f"cheap_{fuel}", dict.fromkeys(SEASONS, "..0") | {"winter.day": "..1"})
        sketch.service(f"heat_{fuel}", 10).process(f"boiler_{fuel}", {f"heat_{fuel}": 1, fuel: -1})
        sketch.asset(f"boiler_{fuel}", 20)
    results = sketch.simulate()
    assert [activity(results, f"cheap_{fuel}")[0] for fuel in levels] == approx([1, 4, 10])
    assert prices(results, "gas") == approx([1, 1, 5, 5], abs=PENALTIES)
    # The timing of what is left is free, and is shared by duration.
    assert activity(results, "dear_gas") == approx([0, 0, 2, 4])


@both_methods
def test_surplus_is_discarded_free_and_by_products_count_as_supply(method):
    sketch = Sketch(method).service("light", 10).service("heat", 3)
    sketch.process("chp", {"light": 1, "heat": 0.5}, variable=2, capacity_to_activity=4).asset("chp", 3)
    results = sketch.process("boiler", {"heat": 1}, variable=1).asset("boiler", 5).simulate()
    assert by_process(results, "flow", 2020, commodity="heat") == approx({"chp": 5})
    assert prices(results, "heat") + prices(results, "light") == approx([0, 2], abs=PENALTIES)


@both_methods
def test_levies_and_flow_costs_are_paid_on_each_unit_of_flow(method):
    sketch = Sketch(method, slices=HALVES).service("heat", 10).commodity("gas").commodity("co2", "oth")
    sketch.process("well", {"gas": 1}, variable=1).asset("well", 50)
    sketch.process("boiler", {"heat": 1, "gas": {"coeff": -2, "cost": 0.5}, "co2": 0.5}, variable=1)
    sketch.process("stove", {"heat": 1}, variable=8).asset("boiler", 20).asset("stove", 20)
    sketch.levy("co2", 4, time_slice="year.day").levy("co2", 8, time_slice="year.night").levy("gas", 0.25, "cons")
    results = sketch.simulate()
    # The boiler costs 1 + 2 * (1 + 0.5 + 0.25) + 0.5 * levy: 6.5 by day, and at night 8.5, more than the stove.
    assert prices(results, "heat") == approx([6.5, 8], abs=PENALTIES)
    assert activity(results, "boiler") == approx([5, 0])
    cost = results.cost.sel(year=2020, asset=1).to_series().to_dict()
    expected = {"capital": 0, "fixed": 0, "variable": 5, "flow": 5, "levy": 10 + 2.5, "inputs": 10}
    assert cost == approx(expected, abs=10 * PENALTIES)


@both_methods
def test_net_levy_is_paid_by_producers_and_to_consumers(method):
    sketch = Sketch(method).service("heat", 10).commodity("gas").levy("gas", 3, "net")
    sketch.process("well", {"gas": 1}, variable=1).process("boiler", {"heat": 1, "gas": -2})
    results = sketch.asset("well", 50).asset("boiler", 20).simulate()
    assert prices(results, "gas") + prices(results, "heat") == approx([1 + 3, 2 * (4 - 3)], abs=PENALTIES)


@both_methods
def test_interchangeable_assets_are_equally_utilised_and_otherwise_the_later_wins_a_tie(method):
    sketch = Sketch(method).service("heat", 8).service("light", 8).commodity("co2", "oth")
    sketch.process("boiler", {"heat": 1}, variable=1).process("stove", {"heat": 1}, variable=1, capacity_to_activity=3)
    sketch.process("lamp", {"light": 1}, variable=1).process("candle", {"light": 1, "co2": 1}, variable=1)
    results = sketch.asset("boiler", 10).asset("stove", 10).asset("lamp", 10).asset("candle", 6).simulate()
    assert by_process(results, "activity", 2020) == approx({"boiler": 2, "stove": 6, "lamp": 2, "candle": 6})


@both_methods
def test_price_is_the_lowest_valid_dual_where_capacity_just_meets_demand(method):
    results = add_two_sources(Sketch(method).service("heat", 20), "heat").simulate()
    assert prices(results, "heat") == approx([1], abs=PENALTIES)


@both_methods
def test_probes_price_a_fuel_that_nobody_supplies_yet_and_have_no_flows(method):
    sketch = two_years(method).service("heat", 10).commodity("hydrogen")
    sketch.process("stove", {"heat": 1}, variable=5).asset("stove", 20)
    sketch.process("boiler", {"heat": 1, "hydrogen": -1}, variable=1).process("reformer", {"hydrogen": 1}, variable=7)
    results = sketch.simulate()
    # Any dual from 5 - 1 to 7 is valid. An idle source takes the highest. The last year has no probes.
    assert prices(results, "hydrogen") == approx([7], abs=PENALTIES)
    assert np.isnan(prices(results, "hydrogen", 2030))
    assert not results.production.sel(commodity="hydrogen").any()


@pytest.mark.parametrize(
    ("method", "settings", "price"), [("2.1", {}, 0), ("2.2", {}, 3), ("2.2", {"commodity_balance_epsilon": 0}, 0)]
)
def test_balance_epsilon_prices_a_service_with_no_demand(method, settings, price):
    sketch = two_years(method, **settings).service("heat", 10).service("cooling", 0)
    sketch.process("stove", {"heat": 1}).asset("stove", 20).process("fan", {"cooling": 1}, variable=3)
    assert prices(sketch.simulate(), "cooling") == approx([price], abs=PENALTIES)


def test_utilisation_penalties_are_paid_on_the_peak_and_flatten_what_can_move():
    sketch = Sketch("2.2", slices=HALVES, seasonal_utilisation_penalty=1, annual_utilisation_penalty=0.25)
    sketch.service("heat", 10, [0.75, 0.25]).commodity("gas", level="annual")
    sketch.process("well", {"gas": 1}).availability("well", {"year.day": "..1", "year.night": "..0.5"})
    results = (
        sketch.process("boiler", {"heat": 1, "gas": -1}, variable=2).asset("boiler", 20).asset("well", 40).simulate()
    )
    assert activity(results, "well") == approx([5, 5])
    # A unit of peak costs 1 + 0.25. It gives one unit of gas a year, or half a unit of heat by day.
    assert prices(results, "gas") == approx([1.25, 1.25])
    assert prices(results, "heat") == approx([2 + 1.25 + 2.5, 2 + 1.25])


@both_methods
def test_dispatch_runs_the_listed_assets_of_one_year_and_builds_nothing(method):
    sketch = Sketch(method, (2020, 2030, 2040)).service("heat", [10, 12, 30]).process("pump", {"heat": 1}, variable=0.5)
    sketch.process("boiler", {"heat": 1}, variable=1, lifetime=10).process("stove", {"heat": 1}, variable=2)
    model = sketch.asset("boiler", 20).asset("stove", 20).asset("pump", 5, 2025).read()
    assert by_process(musexr.dispatch(model, year=2030), "activity", 2030) == approx({"pump": 5, "stove": 7})
    assert by_process(musexr.dispatch(model), "activity", 2020) == approx({"boiler": 10})
    with pytest.raises(musexr.InfeasibleError, match="heat in R is short by 5 of a demand of 30"):
        musexr.dispatch(model, year=2040)
    with pytest.raises(musexr.ModelError, match="2025 is not a milestone year"):
        musexr.dispatch(model, year=2025)
