"""Flexible assets: efficiency, common units and shares."""

import pytest
import xarray as xr
from pytest import approx

from tests.building import Sketch, both_methods, by_process, prices


def flexible(coeff, **columns):
    return {"coeff": coeff, "type": "flexible", **columns}


def boiler_house(method, gas, wood, pricing="shadow", **sketch):
    """A unit of heat takes 1.25 common units: gas at 4, or wood at 3 for a unit that counts double."""
    model = Sketch(method, **sketch).service("heat", 100, pricing=pricing)
    model.commodity("gas").commodity("wood", common_unit_factor=2)
    model.process("well", {"gas": 1}, variable=4).process("forest", {"wood": 1}, variable=3)
    model.process("boiler", {"heat": 1, "gas": gas, "wood": wood}, capital=100, variable=1)
    return model.asset("well", 500).asset("forest", 500).asset("boiler", 200)


def burnt(results, year=2020):
    return results.consumption.sel(year=year, region="R", commodity=["gas", "wood"]).values


@both_methods
@pytest.mark.parametrize(("pricing", "capital"), [("shadow", 0), ("full", 200 * 1 / 100)])
def test_the_cheaper_input_is_used_up_to_its_greatest_share(method, pricing, capital):
    results = boiler_house(method, flexible(-0.75), flexible(-0.25, max_share=0.6), pricing).simulate()
    assert burnt(results).ravel() == approx([0.4 * 125, 0.6 * 125 / 2])
    assert prices(results, "heat") == approx([1 + (50 * 4 + 37.5 * 3) / 100 + capital], abs=1e-4)


@both_methods
def test_a_least_share_binds_and_costs_and_levies_are_paid_on_what_flows(method):
    model = boiler_house(method, flexible(-0.75, min_share=0.2, cost=0.5), flexible(-0.25))
    results = model.levy("wood", 1, "cons").simulate()
    assert burnt(results).ravel() == approx([25, 50])
    assert prices(results, "heat") == approx([1 + (25 * 4.5 + 50 * 4) / 100], abs=1e-4)
    assert by_process(results, "cost", 2020, cost_type="flow") == approx({"boiler": 12.5})
    assert by_process(results, "cost", 2020, cost_type="levy") == approx({"boiler": 50})


@both_methods
def test_a_share_of_one_slice_overrides_that_of_the_year(method):
    model = boiler_house(method, flexible(-0.75), flexible(-0.25), slices={"winter.day": 0.5, "summer.day": 0.5})
    model.of_process("process_flow_shares", "boiler", commodity_id="wood", time_slice="summer", limits="..0.2")
    results = model.simulate()
    assert burnt(results).ravel() == approx([0, 50, 31.25, 6.25])
    assert prices(results, "heat") == approx([1 + 0.625 * 3, 1 + 4 + 0.125 * 3], abs=1e-4)


def refinery(method, petrol, diesel):
    model = Sketch(method).service("petrol", petrol).service("diesel", diesel)
    model.process("refinery", {"petrol": flexible(0.5, max_share=0.7), "diesel": flexible(0.5)}, variable=7)
    return model.asset("refinery", 500).simulate()


@both_methods
def test_flexible_outputs_share_one_capacity_and_the_one_at_its_limit_bears_the_cost(method):
    within, beyond = refinery(method, 60, 40), refinery(method, 84, 16)
    assert by_process(within, "activity", 2020) == approx({"refinery": 100})
    assert prices(within, "petrol") + prices(within, "diesel") == approx([7, 7], abs=1e-4)
    assert by_process(beyond, "activity", 2020) == approx({"refinery": 84 / 0.7})
    assert prices(beyond, "petrol") + prices(beyond, "diesel") == approx([7 / 0.7, 0], abs=1e-4)


def test_outputs_in_unlike_units_share_the_cost_by_their_common_units():
    model = Sketch().service("power", 30, pricing="marginal")
    model.service("steam", 35, pricing="marginal", common_unit_factor=2)
    model.tables["commodities"][-1]["units"] = "kt"
    model.process("plant", {"power": flexible(0.5), "steam": flexible(0.25)}, variable=6).asset("plant", 200)
    results = model.simulate()
    assert prices(results, "power") + prices(results, "steam") == approx([6, 12])


@both_methods
def test_pinned_shares_equal_fixed_flows(method):
    def run(gas, wood):
        model = boiler_house(method, gas, wood, "full_average", years=(2020, 2030), slices={"a.day": 0.3, "b.day": 0.7})
        model.tables["demand"][1]["demand"] = 330
        return model.simulate()[["capacity", "flow", "price", "cost"]].load()

    pinned = run(flexible(-0.25, min_share=0.6, max_share=0.6), flexible(-0.5, min_share=0.4, max_share=0.4))
    xr.testing.assert_allclose(pinned, run(-0.75, -0.25))
    assert by_process(pinned, "capacity", 2030)["boiler"] >= 330


@both_methods
@pytest.mark.parametrize(("max_share", "built"), [(1, "mixer"), (0.4, "stove")])
def test_agents_appraise_the_best_mix(method, max_share, built):
    """The stove costs 1 + 2.5. The mixer costs 1 + 1.5 on wood alone, and 1 + 0.4 * 1.5 + 0.6 * 4 at its limit."""
    model = Sketch(method, years=(2020, 2030)).service("heat", 100)
    model.commodity("gas").commodity("wood", common_unit_factor=2)
    model.pool("gas_market", "gas", 4).pool("wood_market", "wood", 3)
    model.process("mixer", {"heat": 1, "gas": flexible(-0.9), "wood": flexible(-0.05, max_share=max_share)}, fixed=1)
    model.process("stove", {"heat": 1, "gas": -0.25, "wood": -0.5}, fixed=1)
    results = model.asset("stove", 110, max_decommission_year=2025).simulate()
    assert by_process(results, "capacity", 2030) == approx({built: 100})
    assert burnt(results, 2030).ravel() == approx([0, 50] if built == "mixer" else [25, 50])
