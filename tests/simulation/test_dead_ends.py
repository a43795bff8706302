"""Models on which the agents get stuck, yet which have a solution."""

import logging

import pytest
from pytest import approx

import musexr
from musexr.muse2.investment import repair_warnings
from tests.building import Sketch, both_methods, by_process
from tests.simulation.shapes import HALVES, activity, retiring, total, two_years, warnings

PROFILE = {"year.day": "0.8..0.8", "year.night": "0.4..0.4"}


@pytest.mark.parametrize(
    ("method", "repair"), [("2.1", repair_warnings.NPV), ("2.2", repair_warnings.AT_ANY_COST)], ids=["2.1", "2.2"]
)
def test_npv_agent_with_nothing_worth_running_serves_its_demand(method, repair, caplog):
    sketch = retiring(two_years(method), "heat", price=1).agent("A", {"heat": 1}, ["npv"])
    sketch.process("dear", {"heat": 1}, fixed=2, variable=9).process("cheap", {"heat": 1}, fixed=1, variable=3)
    with caplog.at_level(logging.WARNING):
        results = sketch.simulate(strict=True)
    assert by_process(results, "capacity", 2030) == approx({"cheap": 10})
    assert warnings(results).count(repair) == caplog.text.count(repair) == 1


@both_methods
def test_candidate_is_sized_again_when_an_annual_limit_makes_its_budget_too_small(method):
    sketch = retiring(two_years(method, slices=HALVES), "heat").process("boiler", {"heat": 1}, fixed=1)
    results = sketch.availability("boiler", {"annual": "..0.5"}).simulate(strict=True)
    assert total(results, "boiler") == approx(20)
    assert warnings(results) == (f"In 2030, A for heat in R {repair_warnings.BUDGET}." if method == "2.1" else "")


@pytest.mark.parametrize(("method", "running"), [("2.1", {"reactor": 12}), ("2.2", {"turbine": 10})])
def test_asset_whose_minimum_load_exceeds_the_demand_spills_or_sits_out(method, running):
    sketch = two_years(method).service("power", [12, 10]).process("reactor", {"power": 1}, capital=1e4, variable=1)
    sketch.availability("reactor", {"annual": "1..1"}).process("turbine", {"power": 1}, fixed=1, variable=2)
    results = sketch.asset("reactor", 12).simulate(strict=True)
    assert by_process(results, "activity", 2030) == approx(running)
    assert repair_warnings.MINIMUM_LOAD[method == "2.2"] in warnings(results)


@both_methods
def test_options_pinned_to_a_profile_that_does_not_fit_are_topped_up(method):
    # 12.5 fills the day, and the agent can take no more. The night needs 25.
    sketch = retiring(two_years(method, slices=HALVES), "heat").process("pinned", {"heat": 1}, fixed=1)
    results = sketch.availability("pinned", PROFILE).simulate()
    assert [total(results, "pinned"), total(results, "pinned", "top_up")] == approx([25, 12.5])
    assert f"In 2030, A for heat in R {repair_warnings.NO_OPTION}." in warnings(results)
    assert f"In 2030, pinned in R (by 12.5) {repair_warnings.TOP_UP}." in warnings(results)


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


def after_a_price_rise(**service):
    """Heat cost 1, so at 5 to run the boiler does not pay. Solar does, but it is poor and limited."""
    sketch = two_years("2.2", slices=HALVES).service("heat", 10, **service)
    sketch.process("old", {"heat": 1}, variable=1, lifetime=5, end_year=2020).asset("old", 40)
    sketch.process("solar", {"heat": 1}, fixed=9).availability("solar", {"year.day": "..0.5", "year.night": "..0.01"})
    return sketch.investment_limit("solar", addition_limit=30).process("boiler", {"heat": 1}, fixed=1, variable=5)


@pytest.mark.parametrize("service", [{}, {"value_of_lost_load": 1000}])
def test_agent_for_whom_too_few_options_pay_gives_up_its_picks_and_chooses_again(service):
    results = after_a_price_rise(**service).simulate(strict=True)
    assert by_process(results, "capacity", 2030) == approx({"boiler": 10})
    assert warnings(results) == f"In 2030, A for heat in R {repair_warnings.AT_ANY_COST}."


def test_agent_that_is_stuck_keeps_its_picks_where_others_cover_for_it_as_in_muse2():
    sketch = after_a_price_rise().agent("A", {"heat": 0.5}).agent("B", {"heat": 0.5})
    sketch.process("dam", {"heat": 1}, variable=1, end_year=2020).asset("dam", 10, agent="B")
    sketch.tables["process_investment_constraints"][0]["addition_limit"] = 6
    results = sketch.simulate()
    assert by_process(results, "capacity", 2030, agent="A").keys() == {"solar"}
    assert repair_warnings.AT_ANY_COST not in warnings(results)


@both_methods
def test_a_shortage_does_not_last_into_the_next_year(method):
    sketch = two_years(method).service("heat", 100, value_of_lost_load=500).commodity("gas")
    sketch.process("boiler", {"heat": 1, "gas": -1}, fixed=1).asset("boiler", 110).process(
        "pump", {"heat": 1}, fixed=50
    )
    results = sketch.process("well", {"gas": 1}, fixed=1, variable=2).asset("well", 60).simulate(strict=True)
    assert results.unmet_demand.sum(["region", "commodity", "timeslice"]).values == approx([40, 0])
    assert by_process(results, "activity", 2030) == approx({"boiler": 100, "well": 100})


def with_a_store(method):
    """Stored gas has no price yet, so the store's outlet looks cheaper than the well, though nothing would fill it."""
    sketch = retiring(two_years(method), "heat").commodity("gas").commodity("stored")
    sketch.process("boiler", {"heat": 1, "gas": -1}, fixed=1).process("inlet", {"stored": 1, "gas": -1.05}, fixed=0.1)
    sketch.process("outlet", {"gas": 1, "stored": -1}, fixed=0.1).commodity("co2", "oth")
    sketch.process("well", {"gas": 1, "co2": 1}, fixed=1).process("digester", {"gas": 1}, fixed=2)
    return sketch.agent("green", {"gas": 1}, ["emissions:co2", "lcox"], "lexico", decision_lexico_tolerance=0)


@both_methods
def test_agents_pass_over_a_cycle_that_has_no_source_and_take_the_source_that_they_rank_best(method):
    results = with_a_store(method).simulate(strict=True)
    assert by_process(results, "capacity", 2030) == approx({"boiler": 10, "digester": 10})
    assert warnings(results) == f"In 2030, outlet in R {repair_warnings.NO_SOURCE}."


@both_methods
def test_picks_with_a_minimum_load_are_cut_back_when_their_fuel_cannot_be_had(method):
    sketch = retiring(two_years(method), "heat").commodity("wood").process("stove", {"heat": 1}, fixed=5, variable=5)
    sketch.process("kiln", {"heat": 1, "wood": -1}, fixed=1).availability("kiln", {"annual": "1..1"})
    sketch.process("forest", {"wood": 1}, fixed=1).investment_limit("forest", addition_limit=0.4)
    results = sketch.simulate()
    assert by_process(results, "capacity", 2030) == approx({"kiln": 4, "forest": 4, "stove": 6})
    assert f"kiln in R {repair_warnings.CUT_BACK}" in warnings(results)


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
    assert f"kiln in R {repair_warnings.STOOD_DOWN}" in warnings(results)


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
    assert results.option_chosen.values[results.option_process.values == "turbine"] == approx([power])


@both_methods
def test_cycle_whose_margin_is_too_small_is_topped_up(method):
    results = cycle(method, capacity_margin=0.01).simulate()
    assert by_process(results, "top_up", 2030) == approx({"turbine": 1, "electrolyser": 0.25})
    assert repair_warnings.CYCLE in warnings(results)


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
