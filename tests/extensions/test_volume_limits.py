"""Limits on commodity volumes, and the search for the levy that keeps them."""

import re

import pytest
import xarray as xr
from pytest import approx

import musexr
from musexr.muse2.investment.policy.volume_limits import MOST_TRIES
from tests.building import Sketch, both_methods, by_process, prices
from tests.simulation.shapes import warnings


def heating(method, pricing="shadow", **sketch):
    """Coal heat costs 2 and emits 2. Gas heat costs 3 and emits 1. Each region needs 100."""
    model = Sketch(method, **sketch).service("heat", 100, pricing=pricing).commodity("co2", "oth")
    return model.process("coal", {"heat": 1, "co2": 2}, variable=2).process("gas", {"heat": 1, "co2": 1}, variable=3)


def with_both(model, **columns):
    for region in model.regions:
        model.asset("coal", 200, region=region, **columns).asset("gas", 200, region=region, **columns)
    return model


def of_limits(results, name, year=2020):
    return results[name].sel(year=year).values.tolist()


def assert_found(found, smallest):
    assert smallest * (1 - 1e-4) <= found <= smallest / 0.99


@both_methods
@pytest.mark.parametrize(
    ("limits", "penalty", "coal", "dual"),
    [("..130", "", 30, 1), ("130..130", "", 30, 1), ("..130", 0.4, 100, 0.4), ("..250", "", 100, 0)],
)
def test_a_cap_costs_the_switch_of_fuel_or_the_penalty(method, limits, penalty, coal, dual):
    results = with_both(heating(method)).volume_limit("co2", limits, penalty=penalty).simulate()
    assert by_process(results, "activity", 2020)["coal"] == approx(coal)
    assert of_limits(results, "constraint_volume") == approx([100 + coal])
    assert of_limits(results, "constraint_dual") == approx([dual], abs=1e-4)
    assert prices(results, "heat") == approx([2 + 2 * dual], abs=1e-4)
    assert any("penalty is paid" in text for text in results.get("warning", xr.DataArray([])).values) == bool(penalty)


@both_methods
def test_limits_on_a_sum_of_regions_on_one_region_and_on_one_season_hold_together(method):
    model = with_both(heating(method, regions=("N", "S"), slices={"winter.day": 0.5, "summer.day": 0.5}))
    model.process("pump", {"heat": 1}, variable=6).asset("pump", 200, region="S")
    model.volume_limit("co2", "..260", region_id="N;S").volume_limit("co2", "..20", region_id="S", time_slice="winter")
    results = model.simulate()
    assert of_limits(results, "constraint_volume") == approx([260, 20])
    assert of_limits(results, "constraint_dual") == approx([1, 2], abs=1e-4)
    assert prices(results, "heat", region="N") + prices(results, "heat", region="S") == approx([4, 4, 6, 4], abs=1e-4)


@both_methods
def test_a_net_limit_below_zero_pays_for_removal(method):
    model = with_both(heating(method)).process("scrubber", {"co2": -1}, variable=5, primary_output="")
    results = model.asset("scrubber", 500).volume_limit("co2", "..-20", "net").simulate()
    assert by_process(results, "activity", 2020) == approx({"gas": 100, "scrubber": 120})
    assert of_limits(results, "constraint_dual") + prices(results, "heat") == approx([5, 8], abs=1e-4)


@both_methods
@pytest.mark.parametrize("pricing", ["shadow", "marginal", "full_average"])
def test_the_dual_of_a_cap_charged_as_a_levy_gives_the_same_prices_over_uneven_years(method, pricing):
    years, caps = (2020, 2023, 2040), (170, 140, 60)

    def model():
        sketch = with_both(heating(method, pricing, years=years), always_retain="true")
        return sketch.process("pump", {"heat": 1}, variable=6).asset("pump", 200, always_retain="true")

    capped, levied = model(), model()
    for year, cap, levy in zip(years, caps, (1, 1, 3), strict=True):
        capped.volume_limit("co2", f"..{cap}", years=year), levied.levy("co2", levy, years=year)
    capped, levied = capped.simulate(), levied.simulate()
    assert capped.constraint_dual.max("constraint").values == approx([1, 1, 3], abs=1e-4)
    assert capped.balance_dual.sel(commodity="heat").values.ravel() == approx([4, 4, 6], abs=1e-4)
    xr.testing.assert_allclose(capped.price, levied.price, atol=1e-4)


def transition(method, years=(2020, 2030), **sketch):
    """Coal stands, and a pump at 4 + 1 beats its 2.5 from a levy of 1.25. Gas at 3 + 0.5 beats it from 1."""
    model = Sketch(method, years=years, **sketch).service("heat", 100, pricing="full").commodity("co2", "oth")
    model.process("coal", {"heat": 1, "co2": 2}, variable=2, fixed=0.5).process(
        "pump", {"heat": 1}, fixed=4, variable=1
    )
    for region in model.regions:
        model.asset("coal", 100, region=region)
    return model


@both_methods
def test_a_falling_cap_finds_the_smallest_levy_at_each_step(method):
    model = transition(method, years=(2020, 2024, 2040, 2045))
    model.process("gas", {"heat": 1, "co2": 1}, variable=3, fixed=0.5)
    model.volume_limit("co2", "..400").volume_limit("co2", "..120", years=2040).volume_limit("co2", "..0", years=2045)
    results = model.simulate(strict=True)
    fleets = [by_process(results, "capacity", year) for year in (2024, 2040, 2045)]
    assert fleets == [approx({"coal": 100}), approx({"gas": 100}), approx({"pump": 100})]
    assert of_limits(results, "policy_price", 2024)[0] == 0
    assert_found(of_limits(results, "policy_price", 2040)[1], 1)
    assert_found(of_limits(results, "policy_price", 2045)[2], 1.5)


def rebuilding(method):
    """All is built anew. Coal costs 1 + 2 and emits 1, and a pump costs 9 + 1, so they break even at a levy of 7."""
    model = Sketch(method, years=(2020, 2030)).service("heat", 100).commodity("co2", "oth")
    model.process("coal", {"heat": 1, "co2": 1}, fixed=1, variable=2, lifetime=10).asset("coal", 110)
    return model.process("pump", {"heat": 1}, fixed=9, variable=1)


@both_methods
@pytest.mark.parametrize(("limits", "coal"), [("..98", 98), ("40..60", 60), ("30..30", 30)])
def test_the_fleets_on_either_side_of_the_levy_are_mixed_to_keep_a_cap_or_a_band(method, limits, coal):
    results = rebuilding(method).volume_limit("co2", limits, years=2030).simulate(strict=True)
    assert by_process(results, "capacity", 2030) == approx({"coal": coal, "pump": 100 - coal})
    assert dict(zip(results.option_process.values, results.option_chosen.values, strict=True)) == approx(
        {"coal": coal, "pump": 100 - coal}
    )
    assert_found(of_limits(results, "policy_price", 2030)[0], 7)


def test_agents_who_are_alike_get_the_same_mix():
    model = rebuilding("2.2").agent("A", {"heat": 0.25}).agent("B", {"heat": 0.75})
    results = model.volume_limit("co2", "..60", years=2030).simulate()
    assert by_process(results, "capacity", 2030, agent="A") == approx({"coal": 15, "pump": 10})


@both_methods
@pytest.mark.parametrize(
    ("limits", "fleet", "price"),
    [
        ({}, {"coal": 100, "capture": 100}, 5),
        ({"addition_limit": 4}, {"coal": 40, "capture": 40, "pump": 60}, 7),
    ],
)
def test_a_removal_plant_that_no_demand_calls_for_is_built_where_it_is_cheapest(method, limits, fleet, price):
    model = rebuilding(method).process("capture", {"co2": -1}, fixed=3, variable=2, primary_output="")
    if limits:
        model.investment_limit("capture", **limits)
    results = model.volume_limit("co2", "..0", "net", years=2030).simulate()
    assert by_process(results, "capacity", 2030) == approx(fleet)
    assert of_limits(results, "policy_price", 2030) == approx([price], rel=1e-4)
    assert "capture in R" in warnings(results)


def test_a_removal_plant_and_its_power_are_built_and_kept_where_no_levy_helps():
    model = Sketch("2.1", years=(2020, 2030, 2040)).service("heat", 100).commodity("co2", "oth").commodity("power")
    model.process("coal", {"heat": 1, "co2": 1}, variable=2).asset("coal", 110).commodity("stored")
    model.process("capture", {"stored": 1, "co2": -1, "power": -2}, capital=300).process("wind", {"power": 1}, fixed=1)
    results = model.volume_limit("co2", "..20", "net", years="2030;2040").simulate()
    assert by_process(results, "capacity", 2040) == approx({"coal": 110, "capture": 80, "wind": 160})
    assert results.commission_year.values[results.asset_process.values == "capture"].tolist() == [2030]
    assert of_limits(results, "policy_price", 2030) == approx([5])
    with pytest.raises(musexr.InfeasibleError, match="Run without strict"):
        model.simulate(strict=True)


@both_methods
def test_each_of_several_caps_gets_its_own_levy(method):
    model = transition(method, regions=("N", "S")).levy("co2", 0.75, regions="S", years=2030)
    model.levy("co2", 0, regions="S", years=2020)
    for region in "NS":
        model.volume_limit("co2", "..50", region_id=region, years=2030)
    results = model.simulate()
    # Where coal is taxed, what little of it could run would not pay for keeping the plant.
    assert by_process(results, "capacity", 2030, region="N") == approx({"coal": 100, "pump": 75})
    assert by_process(results, "capacity", 2030, region="S") == approx({"pump": 100})
    for found, smallest in zip(of_limits(results, "policy_price", 2030), (1.25, 0.5), strict=True):
        assert_found(found, smallest)


@both_methods
def test_two_caps_on_the_same_flows_share_one_levy(method):
    model = transition(method).volume_limit("co2", "..150", years=2030).volume_limit("co2", "..50", years=2030)
    looser, tighter = of_limits(model.simulate(), "policy_price", 2030)
    assert looser == tighter
    assert_found(tighter, 1.25)


@both_methods
def test_the_dual_of_a_cap_is_a_levy_in_the_next_appraisal(method):
    model = transition(method).asset("pump", 60, max_decommission_year=2025)
    model.tables["process_parameters"][1] |= {"variable_operating_cost": 4, "fixed_operating_cost": 0.25}
    results = model.volume_limit("co2", "..100", years=2020).simulate()
    assert of_limits(results, "constraint_dual") == approx([1], abs=1e-4)
    assert by_process(results, "capacity", 2030) == approx({"pump": 100})


@both_methods
def test_a_lower_limit_finds_a_subsidy(method):
    model = transition(method).commodity("credit", "oth").flow("pump", "credit", coeff=0.5)
    results = model.volume_limit("credit", "20..", years=2030).simulate()
    assert by_process(results, "capacity", 2030) == approx({"coal": 100, "pump": 40})
    assert_found(-of_limits(results, "policy_price", 2030)[0], 2.5 / 0.5)


@both_methods
@pytest.mark.parametrize(("penalty", "pumps", "levy"), [(1, 0, 1), (2, 75, 1.25)])
def test_agents_pay_a_penalty_that_is_cheaper_than_keeping_the_cap(method, penalty, pumps, levy):
    results = transition(method).volume_limit("co2", "..50", years=2030, penalty=penalty).simulate()
    assert by_process(results, "capacity", 2030).get("pump", 0) == approx(pumps)
    assert_found(of_limits(results, "policy_price", 2030)[0], levy)


@both_methods
@pytest.mark.parametrize(("value", "pumps", "lost"), [(50, 75, 0), (4, 0, 75)])
def test_a_cap_is_kept_by_losing_load_only_if_that_is_cheaper_than_a_clean_fleet(method, value, pumps, lost):
    model = transition(method).row("commodity_regions", commodity_id="heat", regions="R", value_of_lost_load=value)
    results = model.volume_limit("co2", "..50", years=2030).simulate()
    assert by_process(results, "capacity", 2030).get("pump", 0) == approx(pumps)
    assert prices(results, "heat", 2030, name="unmet_demand") == approx([lost])


@both_methods
@pytest.mark.parametrize(("capped", "levy", "pumps"), [("co2", 1.25, 95), ("gas", 2.5, 90)])
def test_a_levy_upstream_reaches_the_agents_who_have_a_choice_through_prices(method, capped, levy, pumps):
    model = Sketch(method, years=(2020, 2030)).service("heat", 100).commodity("gas").commodity("co2", "oth")
    model.process("well", {"gas": 1, "co2": 2}, variable=2).process("boiler", {"heat": 1, "gas": -1}, fixed=0.5)
    model.process("pump", {"heat": 1}, fixed=4, variable=1).asset("well", 110).asset("boiler", 110)
    model.tables["assets"][1]["max_decommission_year"] = 2025
    # A levy of 100 would bring in the clean well, even if no one passed it on.
    model.process("clean_well", {"gas": 1}, fixed=202)
    results = model.volume_limit(capped, "..10", years=2030).simulate()
    assert by_process(results, "capacity", 2030)["pump"] == approx(pumps)
    assert_found(of_limits(results, "policy_price", 2030)[0], levy)


@both_methods
def test_a_cap_that_nothing_can_meet_says_how_close_the_best_try_came(method):
    model = transition(method).investment_limit("pump", addition_limit=6).volume_limit("co2", "..50", years=2030)
    with pytest.raises(musexr.InfeasibleError) as raised:
        model.simulate()
    message = str(raised.value)
    assert "In 2030 no levy or subsidy" in message
    assert "the production of co2 in R is 80, which is 30 above its upper limit of 50" in message
    assert int(re.search(r"closest of (\d+) tries", message)[1]) <= MOST_TRIES
    assert raised.value.results.year.values.tolist() == [2020]


def test_a_cap_that_the_first_fleet_breaks_is_named():
    with pytest.raises(musexr.InfeasibleError, match=r"co2 in R is 200, which is 150 above (.|\n)*penalty"):
        transition("2.1").volume_limit("co2", "..50").simulate()
