"""What a plan builds and keeps, and what it pays for that, in cases worked out by arithmetic."""

import pytest
from pytest import approx

import musexr
from tests.building import Sketch, by_process, prices

YEARS = (2020, 2030, 2040)


def plan(sketch, **options):
    return musexr.plan(sketch.read(), **{"discount_rate": 0} | options)


def capacities(results, process):
    return [by_process(results, "capacity", year).get(process, 0) for year in results["year"].values]


def heat(demand=10, years=YEARS, **settings):
    """An old boiler that costs 5 to run, and as much again of it as is wanted at no capital cost."""
    return (
        Sketch(years=years, **settings).service("heat", demand).process("old", {"heat": 1}, variable=5).asset("old", 10)
    )


def test_years_are_weighed_by_the_discounted_years_until_the_next_milestone():
    results = plan(heat([10, 8, 6], years=(2020, 2021, 2023)), discount_rate=0.25)
    assert results.attrs["total_cost"] == approx(5 * (10 + 8 * (0.8 + 0.8**2) + 6 * (0.8**3 + 0.8**4)))
    assert prices(results, "heat", 2023) == approx([5])


def test_nothing_is_built_in_the_first_year_and_a_new_asset_sets_its_full_cost_as_the_price():
    results = plan(heat().process("new", {"heat": 1}, capital=40, fixed=1, lifetime=20))
    assert capacities(results, "new") == approx([0, 10, 10])
    assert capacities(results, "old") == approx([10, 0, 0])
    assert results.attrs["total_cost"] == approx(10 * 10 * (5 + 3 + 3))
    assert prices(results, "heat", 2030)[0] + prices(results, "heat", 2040)[0] == approx(3 + 3)
    assert results["asset_agent"].values.tolist() == ["A", ""]
    assert results["decommission_year"].values[0] == 2030


@pytest.mark.parametrize(("options", "built"), [({}, 0), ({"foresight": 10}, 10), ({"discount_rate": 0.2}, 10)])
def test_capital_is_owed_after_the_demand_is_gone_if_that_is_seen_and_matters(options, built):
    """The new asset saves 5 - 4 in 2030, and owes 4 in 2040 for nothing: 4 / 1.2**10 is less than 1."""
    results = plan(heat([10, 10, 0]).process("new", {"heat": 1}, capital=80, lifetime=20), **options)
    assert capacities(results, "new") == approx([0, built, 0])


@pytest.mark.parametrize(("method", "mothball_years", "running"), [("2.2", 0, 10), ("2.1", 5, 10), ("2.2", 5, 0)])
def test_capacity_returns_only_from_mothballs(method, mothball_years, running):
    sketch = Sketch(method, YEARS, mothball_years=mothball_years).service("heat", [10, 0, 10])
    results = plan(sketch.process("old", {"heat": 1}, capital=1000, fixed=1).asset("old", 10))
    assert capacities(results, "old") == approx([10, 10, 10])
    assert results.sizes["asset"] == 1
    assert results["cost"].sel(year=2030, cost_type="fixed").item() == approx(running)
    assert results["mothballed_capacity"].sel(year=2030).item() == approx(10 - running)


def test_no_more_returns_from_mothballs_than_was_built():
    sketch = Sketch("2.2", (*YEARS, 2050), mothball_years=50).service("heat", [1, 5, 5, 11])
    results = plan(sketch.process("boiler", {"heat": 1}, capital=100).asset("boiler", 1))
    assert results["built_capacity"].values == approx([1, 4, 6])


def test_an_asset_that_is_always_retained_pays_its_fixed_cost_unused():
    sketch = heat().process("spare", {"heat": 1}, fixed=2, variable=9).asset("spare", 3, always_retain="true")
    results = plan(sketch.asset("spare", 4, always_retain="false"))
    assert capacities(results, "spare") == approx([7, 3, 3])


def test_a_listed_asset_arrives_and_ends_in_its_own_years():
    sketch = heat().process("cheap", {"heat": 1}, capital=10_000).asset("cheap", 4, 2025, max_decommission_year=2035)
    results = plan(sketch)
    assert capacities(results, "cheap") == approx([0, 4, 0])
    assert results["decommission_year"].values[1] == 2035


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"addition_limit": 0.3}, [1, 4, 7]),
        ({"total_capacity_limit": 6}, [1, 6, 6]),
        ({"capacity_growth_limit": 0.05, "growth_seed": 1}, [1, 2 * 1.05**10, (2 * 1.05**10 + 1) * 1.05**10]),
    ],
)
@pytest.mark.parametrize("foresight", [0, 1])
def test_limits_on_capacity_hold_back_the_cheaper_process(limit, expected, foresight):
    sketch = heat(method="2.2").process("new", {"heat": 1}, fixed=1).asset("new", 1).investment_limit("new", **limit)
    assert capacities(plan(sketch, foresight=foresight), "new") == approx(expected)


@pytest.mark.parametrize(("seed", "expected"), [({}, [0, 10, 10]), ({"growth_seed": 0}, [0, 0, 0])])
def test_a_growth_limit_with_no_stock_needs_a_seed_to_apply(seed, expected, caplog):
    sketch = heat(method="2.2").process("new", {"heat": 1}, fixed=1)
    results = plan(sketch.investment_limit("new", capacity_growth_limit=0.05, **seed))
    assert capacities(results, "new") == approx(expected)
    assert ("capacity_growth_limit of new in R is left out" in caplog.text) == (not seed)


def test_capacity_is_built_for_the_peak_and_for_a_limit_over_the_year():
    sketch = Sketch(years=YEARS[:2], slices={"year.day": 0.5, "year.night": 0.5})
    sketch.service("heat", [0, 10], shares=[0.8, 0.2]).service("light", [0, 10])
    sketch.process("boiler", {"heat": 1}, capital=1, capacity_to_activity=2).process("lamp", {"light": 1}, capital=1)
    results = plan(sketch.availability("lamp", {"annual": "..0.25"}))
    assert by_process(results, "capacity", 2030) == approx({"boiler": 8 / 0.5 / 2, "lamp": 10 / 0.25})


def emitting():
    sketch = Sketch(years=YEARS).commodity("CO2", "oth").service("heat", 10)
    return (
        sketch.process("old", {"heat": 1, "CO2": 2}, variable=1).process("clean", {"heat": 1}, fixed=7).asset("old", 10)
    )


def test_an_emission_budget_is_spent_early_and_its_price_rises_with_the_discount_rate():
    results = plan(emitting(), discount_rate=0.05, emission_budget={"CO2": 250})
    assert results["production"].sel(commodity="CO2").sum(["region", "timeslice"]).values == approx([20, 5, 0])
    assert results["emission_price"].sel(commodity="CO2").values == approx([3 / 1.05**10, 3, 3 * 1.05**10])


def test_what_is_removed_counts_against_an_emission_budget_even_from_a_flexible_flow():
    sketch = emitting().commodity("air", "oth")
    flexible = {"coeff": -1, "type": "flexible"}
    sketch.process("removal", {"heat": 1, "air": flexible, "CO2": flexible | {"cost": 0.5}}, variable=4)
    results = plan(sketch, emission_budget={"CO2": 200})
    net = (results["production"] - results["consumption"]).sel(commodity="CO2")
    assert 10 * net.sum().item() == approx(200)
    assert results.attrs["total_cost"] == approx(100 * 1 + 100 * 1 + 100 * (4 + 2 * 0.5))


def test_a_myopic_plan_spends_what_is_left_of_a_budget():
    results = plan(emitting(), foresight=1, emission_budget={"CO2": 450})
    assert results["production"].sel(commodity="CO2").sum(["region", "timeslice"]).values == approx([20, 20, 5])
