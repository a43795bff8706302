"""The rules of investment, worked out by arithmetic."""

import pytest
from pytest import approx

from tests.building import Sketch, both_methods, by_process
from tests.simulation.shapes import HALVES, retiring, total, two_years, warnings


def add_choice(sketch, service, **columns):
    """Add a cheap and a dear process, whose LCOX at full load are 2 and 5."""
    sketch.process(f"cheap_{service}", {service: 1}, fixed=1, variable=1, **columns)
    return sketch.process(f"dear_{service}", {service: 1}, fixed=1, variable=4)


def score(results, process):
    return results.option_score.values[results.option_process.values == process].item()


@pytest.fixture(scope="module", params=["2.1", "2.2"])
def chosen(request):
    """One model of services that have nothing to do with each other. Each has a demand of 10 and a price of 20."""
    sketch = two_years(request.param)

    retiring(sketch, "lcox").process("running", {"lcox": 1}, fixed=2, variable=8)
    sketch.process("financed", {"lcox": 1}, capital=50, lifetime=10, rate=0.1, variable=3)

    retiring(sketch, "npv", agent="investor").agent("investor", {"npv": 1}, ["npv"])
    sketch.process("heavy", {"npv": 1}, fixed=10, variable=1).process("light", {"npv": 1}, fixed=4, variable=10)

    add_choice(retiring(sketch, "added"), "added").investment_limit("cheap_added", addition_limit=0.32)
    add_choice(retiring(sketch, "capped"), "capped").asset("cheap_capped", 2)
    sketch.investment_limit("cheap_capped", total_capacity_limit=4.2)
    retiring(sketch, "units").process("unit", {"units": 1}, fixed=1, unit_size=4)

    add_choice(retiring(sketch, "shared", agent="free"), "shared").search_space("bound", "shared", "dear_shared")
    sketch.agent("bound", {"shared": 0.25}).agent("free", {"shared": 0.75})

    for name, variable in (("kept", 2.5), ("scrapped", 3.5)):
        sketch.service(name, 10).process(name, {name: 1}, capital=1000, variable=variable).asset(name, 10)
        sketch.process(f"rival_{name}", {name: 1}, capital=20, lifetime=10, variable=1)

    retiring(sketch, "heat").commodity("gas").process("boiler", {"heat": 1, "gas": -2}, fixed=1)
    sketch.process("well", {"gas": 1}, fixed=1, variable=1, capacity_to_activity=4)

    retiring(sketch, "twins").process("first", {"twins": 1}, fixed=1).process("second", {"twins": 1}, fixed=1)
    return sketch.simulate()


def by_method(results, *values):
    return dict(zip(("2.1", "2.2"), values, strict=True))[results.attrs["method"]]


def test_these_choices_need_no_repair(chosen):
    (only,) = chosen.warning.values
    assert only.startswith("In 2030, plant is scrapped young: scrapped in R")


def test_lcox_agent_builds_the_lowest_levelised_cost_with_capital_discounted(chosen):
    recovery = 0.1 * 1.1**10 / (1.1**10 - 1)
    assert [score(chosen, "running"), score(chosen, "financed")] == approx([2 + 8, 50 * recovery + 3])
    assert [total(chosen, "running"), total(chosen, "financed")] == approx([10, 0])


def test_npv_agent_ranks_by_surplus_for_fixed_cost_or_by_net_surplus_for_activity(chosen):
    assert [score(chosen, "heavy"), score(chosen, "light")] == approx(by_method(chosen, [19 / 10, 10 / 4], [9, 6]))
    assert [total(chosen, "heavy"), total(chosen, "light")] == approx(by_method(chosen, [0, 10], [10, 0]))


def test_addition_limit_counts_the_years_since_the_last_milestone(chosen):
    # Under method 2.2 only whole tranches of 0.5 fit.
    built = [total(chosen, "cheap_added"), total(chosen, "dear_added")]
    assert built == approx(by_method(chosen, [3.2, 6.8], [3, 7]))


def test_total_capacity_limit_counts_what_is_kept_too(chosen):
    standing = [total(chosen, "cheap_capped"), total(chosen, "dear_capped")]
    assert standing == approx(by_method(chosen, [4.2, 5.8], [4, 6]))


def test_divisible_asset_is_built_in_whole_units(chosen):
    capacities = chosen.capacity.sel(year=2030).values[chosen.asset_process.values == "unit"]
    assert capacities.tolist() == by_method(chosen, [4, 4, 4], [12])
    assert total(chosen, "unit", "activity") == approx(10)


def test_each_agent_serves_its_portion_from_its_search_space(chosen):
    assert by_process(chosen, "capacity", 2030, agent="bound") == approx({"dear_shared": 2.5})
    assert by_process(chosen, "capacity", 2030, agent="free") == approx({"cheap_shared": 7.5})


def test_existing_asset_is_kept_while_it_runs_for_less_than_a_new_one_costs_in_all(chosen):
    assert [total(chosen, name) for name in ("kept", "rival_kept")] == approx([10, 0])
    assert [total(chosen, name) for name in ("scrapped", "rival_scrapped")] == approx([0, 10])
    assert chosen.decommission_year.values[chosen.asset_process.values == "scrapped"] == [2030]


def test_asset_is_decommissioned_in_the_year_in_which_its_life_ends(chosen):
    assert chosen.decommission_year.values[chosen.asset_process.values == "old_heat"] == [2025]


def test_inputs_of_the_picks_are_demand_upstream(chosen):
    assert [total(chosen, "boiler"), total(chosen, "well")] == approx([10, 2 * 10 / 4])


def test_first_listed_of_equal_candidates_wins(chosen):
    assert [total(chosen, "first"), total(chosen, "second")] == approx([10, 0])


@pytest.mark.parametrize(
    ("method", "settings", "base", "peak"),
    [
        ("2.1", {}, 3 * 1.5, 10.5),
        ("2.1", {"capacity_limit_factor": 0.4}, 6, 9),
        ("2.2", {}, 10 * 0.5, 10),
        ("2.2", {"capacity_tranche_fraction": 0.4}, 4, 3 * 4),
    ],
)
def test_tranches_go_to_the_base_plant_while_they_are_used_enough(method, settings, base, peak):
    # The load is 15 by day and 5 at night. The base plant wins a tranche that is used more than 5/7 of the time.
    # A tranche is a part of the peak load under method 2.1, and of the mean load under 2.2.
    sketch = retiring(two_years(method, slices=HALVES, **settings), "power", shares=[0.75, 0.25])
    sketch.process("base", {"power": 1}, fixed=6, variable=1).process("peak", {"power": 1}, fixed=1, variable=8)
    assert by_process(sketch.simulate(), "capacity", 2030) == approx({"base": base, "peak": peak})


@both_methods
def test_mothballed_asset_can_return_until_its_time_is_up(method):
    sketch = Sketch(method, (2020, 2030, 2040, 2050), mothball_years=15)
    for name, demand in (("returns", [10, 0, 10, 10]), ("goes", [10, 0, 0, 0])):
        sketch.service(name, demand).process(name, {name: 1}, capital=100, variable=1).asset(name, 10)
    results = sketch.simulate()
    assert results.capacity.values.T.tolist() == [[10, 10, 10, 10], [10, 10, 10, 0]]
    assert results.mothballed_capacity.values.T.tolist() == [[0, 10, 0, 0], [0, 10, 10, 0]]
    assert results.decommission_year[1] == 2045


@pytest.mark.parametrize(("method", "runs"), [("2.1", True), ("2.2", False)])
def test_mothballed_asset_runs_and_pays_its_fixed_cost_only_under_method_2_1(method, runs):
    sketch = two_years(method, mothball_years=15).service("heat", 10)
    sketch.process("old", {"heat": 1}, capital=100, fixed=9, variable=1).process(
        "new", {"heat": 1}, fixed=1, variable=2
    )
    year = sketch.asset("old", 10).simulate().sel(year=2030, asset=0)
    assert year.mothballed_capacity == 10
    assert year.activity.item() == approx(10 * runs)
    assert year.cost.sel(cost_type=["capital", "fixed"]).values == approx([10, 90 * runs])


def test_tranches_of_one_asset_are_kept_singly():
    sketch = two_years("2.2").service("heat", [10, 5]).process("boiler", {"heat": 1}, capital=100, variable=1)
    results = sketch.asset("boiler", 12, num_tranches=6).simulate()
    assert results.capacity.values.tolist() == [[12], [6]]


@both_methods
@pytest.mark.parametrize(("iterations", "built"), [(1, {"boiler": 10, "well": 10}), (5, {"stove": 10})])
def test_ironing_out_lets_agents_see_this_years_prices(method, iterations, built):
    # Gas costs 1 in 2020 and 6 in 2030, so the boiler's LCOX is 2 or 7 beside the stove's 6.
    sketch = retiring(two_years(method, max_ironing_out_iterations=iterations), "heat").commodity("gas")
    sketch.process("well", {"gas": 1}, fixed=9, variable=1, lifetime=5).asset("well", 20)
    sketch.levy("gas", 0, years=2020).levy("gas", 5, years=2030)
    sketch.process("boiler", {"heat": 1, "gas": -1}, fixed=1).process("stove", {"heat": 1}, fixed=1, variable=5)
    assert by_process(sketch.simulate(), "capacity", 2030) == approx(built)


@pytest.mark.parametrize(("fallback", "chose_again"), [("full_average", False), ("unpriced", True)])
def test_fallback_price_lets_an_option_run_that_the_shadow_price_would_not_pay(fallback, chose_again):
    # The shadow price is 1 and the full cost 1 + 2 * 40 / 10. The stove needs 3.
    sketch = retiring(two_years("2.2", fallback_pricing_strategy=fallback), "heat", price=1, fixed=2)
    results = sketch.process("stove", {"heat": 1}, fixed=1, variable=3).simulate()
    assert total(results, "stove") == approx(10)
    assert ("chose again" in warnings(results)) == chose_again
