"""Models on which the agents get stuck, yet which have a solution."""

import logging

import pytest
from pytest import approx

import musexr
from musexr.muse2.investment import repairs
from tests.building import Sketch, both_methods, by_process
from tests.simulation.shapes import HALVES, activity, retiring, total, two_years, warnings

PROFILE = {"year.day": "0.8..0.8", "year.night": "0.4..0.4"}


@pytest.mark.parametrize(("method", "repair", "top_up"), [("2.1", repairs.NPV, 0), ("2.2", repairs.TOP_UP, 10)])
def test_npv_agent_with_nothing_worth_running_serves_its_demand(method, repair, top_up, caplog):
    sketch = retiring(two_years(method), "heat", price=1).agent("A", {"heat": 1}, ["npv"])
    sketch.process("dear", {"heat": 1}, fixed=2, variable=9).process("cheap", {"heat": 1}, fixed=1, variable=3)
    with caplog.at_level(logging.WARNING):
        results = sketch.simulate()
    assert by_process(results, "capacity", 2030) == approx({"cheap": 10})
    assert total(results, "cheap", "top_up") == approx(top_up)
    assert warnings(results).count(repair) == caplog.text.count(repair) == 1


@both_methods
def test_candidate_is_sized_again_when_an_annual_limit_makes_its_budget_too_small(method):
    sketch = retiring(two_years(method, slices=HALVES), "heat").process("boiler", {"heat": 1}, fixed=1)
    results = sketch.availability("boiler", {"annual": "..0.5"}).simulate(strict=True)
    assert total(results, "boiler") == approx(20)
    assert warnings(results) == (f"In 2030, A for heat in R {repairs.BUDGET}." if method == "2.1" else "")


@pytest.mark.parametrize(("method", "running"), [("2.1", {"reactor": 12}), ("2.2", {"turbine": 10})])
def test_asset_whose_minimum_load_exceeds_the_demand_spills_or_sits_out(method, running):
    sketch = two_years(method).service("power", [12, 10]).process("reactor", {"power": 1}, capital=1e4, variable=1)
    sketch.availability("reactor", {"annual": "1..1"}).process("turbine", {"power": 1}, fixed=1, variable=2)
    results = sketch.asset("reactor", 12).simulate(strict=True)
    assert by_process(results, "activity", 2030) == approx(running)
    assert repairs.MINIMUM_LOAD[method == "2.2"] in warnings(results)


@both_methods
def test_options_pinned_to_a_profile_that_does_not_fit_are_topped_up(method):
    # 12.5 fills the day, and the agent can take no more. The night needs 25.
    sketch = retiring(two_years(method, slices=HALVES), "heat").process("pinned", {"heat": 1}, fixed=1)
    results = sketch.availability("pinned", PROFILE).simulate()
    assert [total(results, "pinned"), total(results, "pinned", "top_up")] == approx([25, 12.5])
    assert f"In 2030, A for heat in R {repairs.NO_OPTION}." in warnings(results)
    assert f"In 2030, pinned in R (by 12.5) {repairs.TOP_UP}." in warnings(results)


def sized_for_another_mix(method):
    """At last year's prices the pump runs at night. At this year's the boiler does, and 5 of gas was not foreseen."""
    sketch = two_years(method, slices=HALVES).service("heat", 15, [2 / 3, 1 / 3])
    sketch.commodity("power").commodity("gas", level="annual")
    sketch.process("pump", {"heat": 1, "power": -1}, capital=1000).asset("pump", 10)
    sketch.process("boiler", {"heat": 1, "gas": -1}, capital=1000).asset("boiler", 10)
    sketch.process("dam", {"power": 1}, fixed=10, variable=0.1, lifetime=5, end_year=2020).asset("dam", 20)
    sketch.process("turbine", {"power": 1, "gas": -2}, fixed=1, variable=3)
    return sketch.process("well", {"gas": 1}, fixed=1, variable=1, lifetime=5).asset("well", 20)


@both_methods
def test_fuel_supply_sized_for_another_mix_is_topped_up_unless_strict(method):
    model = sized_for_another_mix(method).read()
    results = musexr.simulate(model)
    assert by_process(results, "top_up", 2030) == approx({"well": 5})
    assert total(results, "well") == approx(20)
    with pytest.raises(musexr.InfeasibleError, match=r"gas in R is short by 5 .* Run without strict") as caught:
        musexr.simulate(model, strict=True)
    assert caught.value.results.year.values.tolist() == [2020]


def stuck(**columns):
    """Under method 2.2 nothing that costs more than 2 to run is picked, so the whole demand is left to the top-up."""
    return retiring(two_years("2.2"), "heat", price=1, **columns)


def test_top_up_takes_the_least_fixed_cost_within_the_limits_and_then_the_least_running_cost():
    sketch = stuck().process("thrifty", {"heat": 1}, fixed=3, variable=3)
    sketch.process("limited", {"heat": 1}, fixed=1, variable=50).investment_limit("limited", addition_limit=0.2)
    sketch.process("capped", {"heat": 1}, fixed=1.5, variable=50).investment_limit("capped", total_capacity_limit=3)
    sketch.process("worse", {"heat": 1}, fixed=2, variable=30).process("better", {"heat": 1}, fixed=2, variable=20)
    assert by_process(sketch.simulate(), "top_up", 2030) == approx({"limited": 2, "capped": 3, "better": 5})


def test_top_up_keeps_an_asset_that_was_passed_over_before_it_builds():
    sketch = stuck().process("boiler", {"heat": 1}, capital=100, fixed=1, variable=9)
    results = sketch.asset("boiler", 16, num_tranches=4).simulate()
    assert results.capacity.sel(year=2030).values.tolist() == results.top_up.sel(year=2030).values.tolist() == [0, 12]


def test_top_up_is_shared_in_whole_units_among_the_agents_that_may_build_it():
    sketch = stuck(agent="large").agent("large", {"heat": 0.6}).agent("small", {"heat": 0.2})
    sketch.process("boiler", {"heat": 1}, fixed=1, variable=9, unit_size=3)
    sketch.process("stove", {"heat": 1}, fixed=5, variable=9)
    results = sketch.agent("other", {"heat": 0.2}).search_space("other", "heat", "stove").simulate()
    built = [by_process(results, "capacity", 2030, agent=agent) for agent in ("large", "small", "other")]
    assert built == [{"boiler": 9}, {"boiler": 3}, {}]


@both_methods
def test_picks_with_a_minimum_load_are_cut_back_when_their_fuel_cannot_be_had(method):
    sketch = retiring(two_years(method), "heat").commodity("wood").process("stove", {"heat": 1}, fixed=5, variable=5)
    sketch.process("kiln", {"heat": 1, "wood": -1}, fixed=1).availability("kiln", {"annual": "1..1"})
    sketch.process("forest", {"wood": 1}, fixed=1).investment_limit("forest", addition_limit=0.4)
    results = sketch.simulate()
    assert by_process(results, "capacity", 2030) == approx({"kiln": 4, "forest": 4, "stove": 6})
    assert f"kiln in R {repairs.CUT_BACK}" in warnings(results)


@both_methods
def test_by_product_of_a_market_further_up_can_close_the_gap(method):
    sketch = retiring(two_years(method), "heat").commodity("power")
    sketch.process("pump", {"heat": 1, "power": -1}, fixed=1).investment_limit("pump", addition_limit=0.4)
    results = sketch.process("chp", {"power": 1, "heat": 1}, fixed=1, variable=1).simulate()
    assert by_process(results, "capacity", 2030) == approx({"pump": 4, "chp": 6})


def test_mothballed_asset_with_a_minimum_load_and_no_fuel_stays_out_of_the_dispatch():
    sketch = two_years("2.1", mothball_years=15).service("heat", 10).commodity("coal")
    sketch.process("kiln", {"heat": 1, "coal": -1}, fixed=9).availability("kiln", {"annual": "0.5.."}).asset("kiln", 10)
    sketch.process("mine", {"coal": 1}, lifetime=5).asset("mine", 10).process("stove", {"heat": 1}, fixed=1)
    results = sketch.simulate()
    assert by_process(results, "activity", 2030) == approx({"stove": 10})
    assert total(results, "kiln", "mothballed_capacity") == 10
    assert f"kiln in R {repairs.STOOD_DOWN}" in warnings(results)


def cycle(method, **settings):
    """Power is 9 + 0.4 of the hydrogen, which is 0.25 of the power: 10 and 2.5. Each market has its own owner."""
    sketch = retiring(two_years(method, **settings), "heat", demand=9).commodity("power").commodity("hydrogen")
    sketch.agent("utility", {"power": 1}).agent("chemist", {"hydrogen": 1})
    sketch.process("pump", {"heat": 1, "power": -1}, fixed=1)
    sketch.process("turbine", {"power": 1, "hydrogen": -0.25}, fixed=1, variable=1)
    return sketch.process("electrolyser", {"hydrogen": 1, "power": -0.4}, fixed=1, variable=1)


@pytest.mark.parametrize(("method", "power", "hydrogen"), [("2.1", 10, 2.5), ("2.2", 23 * 0.45, 23 * 0.1125)])
def test_cycle_resizes_its_new_assets_within_the_margin(method, power, hydrogen):
    results = cycle(method).simulate()
    assert by_process(results, "capacity", 2030, agent="utility") == approx({"turbine": power})
    assert by_process(results, "capacity", 2030, agent="chemist") == approx({"electrolyser": hydrogen})
    assert warnings(results) == ""


@both_methods
def test_cycle_whose_margin_is_too_small_is_topped_up(method):
    results = cycle(method, capacity_margin=0.01).simulate()
    assert by_process(results, "top_up", 2030) == approx({"turbine": 1, "electrolyser": 0.25})
    assert repairs.CYCLE in warnings(results)


@both_methods
def test_boiler_pinned_to_a_band_that_just_equals_the_demand_is_no_shortfall(method):
    # The band's upper end is 4e-9 short of the demand, as after rounding to eight places.
    sketch = Sketch(method, (2020, 2030, 2040), slices=HALVES).service("heat", 3e5, [2 / 3, 1 / 3]).commodity("gas")
    sketch.process("boiler", {"heat": 1, "gas": -1.1}, capital=100, fixed=1, variable=1, lifetime=15)
    bands = {"year.day": 2 / 3 - 5e-9, "year.night": 1 / 3 - 5e-9}
    sketch.availability("boiler", {when: f"{level - 1e-9}..{level + 1e-9}" for when, level in bands.items()})
    results = (
        sketch.process("well", {"gas": 1}, fixed=1).asset("boiler", 6e5).asset("well", 4.4e5).simulate(strict=True)
    )
    for year in (2020, 2030, 2040):
        assert activity(results, "boiler", year) == approx([2e5, 1e5], rel=1e-7)
        assert total(results, "boiler", year=year) == approx(6e5, rel=1e-7)
