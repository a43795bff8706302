"""Technodata, flows, existing capacity and trade."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import musexr
from tests.muse1.models import BOILER, PUMP, at, standing


def test_data_is_interpolated_to_the_milestones_and_held_outside_its_years(village):
    model = village.read()
    assert model.year.values.tolist() == [2020, 2030, 2040]
    assert at(model.capital_cost, process=PUMP) == [30, 20, 20]
    assert at(model.flow_coefficient, process=PUMP, commodity="power") == approx([-0.4, -0.3, -0.2])
    assert at(model.flow_coefficient, process=BOILER, commodity="CO2") == [70] * 3
    assert np.isnan(at(model.flow_coefficient, process=PUMP, commodity="gas")).all()
    assert model.primary_output.values.tolist() == ["heat", "heat", "power"]
    names = ["fixed_operating_cost", "variable_operating_cost", "lifetime", "discount_rate"]
    assert [at(model[name], process=BOILER, vintage=2030) for name in names] == [0.5, 0.1, 15, 0.1]
    assert at(model.addition_limit, process="turbine") == [2] * 3
    assert at(model.total_capacity_limit, process="turbine") == [50] * 3


def test_both_dialects_give_the_same_model(village):
    xr.testing.assert_identical(village.read(old=True, growth_rule="seeded"), village.read(growth_rule="seeded"))


@pytest.mark.parametrize(
    ("old", "rule", "rate", "seed"),
    [
        (True, None, 3**0.1 - 1, np.nan),
        (False, None, 0.2, 1),
        (True, "compound", 0.2, np.nan),
        (True, "none", np.nan, np.nan),
    ],
)
def test_the_growth_rule_follows_the_dialect_unless_it_is_chosen(village, old, rule, rate, seed):
    model = village.read(old, growth_rule=rule)
    found = [at(model[name], process=PUMP, year=2030) for name in ("capacity_growth_limit", "growth_seed")]
    assert found == approx([rate, seed], nan_ok=True)
    assert ("--growth-rule" in village.summary) == (rule is None)


def test_a_seed_column_shows_a_recent_release_and_huge_limits_are_none(village):
    village.edit("homes/Technodata.csv", growth_seed=3).edit("power/Technodata.csv", total_capacity_limit="inf")
    model = village.edit("homes/Technodata.csv", 0, max_capacity_growth=20).read(old=True)
    assert at(model.growth_seed, process=PUMP) == [3] * 3
    assert np.isnan(
        at(model.capacity_growth_limit, process=BOILER) + at(model.total_capacity_limit, process="turbine")
    ).all()
    assert f"is taken for no limit: {BOILER}" in village.summary


def test_load_factors_bind_every_slice_and_the_slice_file_overrides_them(village):
    village.edit("homes/Technodata.csv", 0, minimum_service_factor=0.1)
    village.set('technodata_timeslices = "{path}/homes/Slices.csv"', "sectors.homes").table(
        "homes/Slices.csv",
        f"""technology,region,year,season,day,hour,utilization_factor,minimum_service_factor
        {BOILER},north,2020,Warm,week,day,0.2,0
        {BOILER},north,2040,Warm,week,day,0.6,0
        {BOILER},north,2020,cold,week,day,1.2,
        {BOILER},north,2020,mild,week,day,0.5,0""",
    )
    model = village.read()
    assert at(model.availability_upper, process=BOILER, vintage=2030) == approx([0.9, 1, 0.9, 0.4])
    assert at(model.availability_lower, process=BOILER, vintage=2030) == [0.1, 0.1, 0.1, 0]
    assert (model.period_availability_upper == 1).all()
    assert "cut to 1" in village.summary and "mild.week.day" in village.summary


def test_exponents_and_fractional_lifetimes_are_named(village):
    model = village.edit("power/Technodata.csv", cap_exp=0.8, technical_life=22.1).read()
    assert at(model.lifetime, process="turbine") == [23] * 3
    assert "cap_exp is taken to be 1: turbine" in village.summary and "whole years: turbine" in village.summary


def test_stock_falls_as_listed_and_is_split_among_its_owners(village):
    model = village.read()
    assert standing(model, BOILER, "Owners") == [9, 6, 3]
    assert standing(model, BOILER, "Tenants") == [3, 2, 1]
    assert standing(model, "turbine") == [1, 1, 0]
    assert model.always_retain.all() and model.attrs["mothball_years"] > 20


def test_stock_that_rises_is_commissioned_then(village):
    model = village.table("power/Existing.csv", "technology,region,2025,2030,2040\nturbine,North,1,3,2").read()
    assert standing(model, "turbine") == [0, 3, 2]
    assert set(model.commission_year.values[model.asset_process == "turbine"]) == {2030}
    assert "Stock that rises" in village.summary


@pytest.mark.parametrize(("oil", "total", "is_exact"), [(2, 2, True), (3, 2.5, False)])
def test_alternative_inputs_become_flexible_flows(village, oil, total, is_exact):
    village.commodity("oil").edit("power/CommIn.csv", level="Flexible", oil=oil).edit("Projections.csv", oil=1)
    model = village.edit("homes/Existing.csv", 1, **{"2020": 8}).read()
    assert ("Alternative inputs" not in village.summary) == is_exact
    used = musexr.dispatch(model).sum(["year", "region", "timeslice"])
    assert float(used.consumption.sel(commodity="oil")) == approx(total * float(used.production.sel(commodity="power")))
    assert used.consumption.sel(commodity="oil") > 0


def test_a_fixed_input_that_is_also_an_alternative_is_its_least_share(village):
    village.commodity("oil").append("power/CommIn.csv", level="flexible", gas=1, oil=1)
    turbine = village.read().sel(process="turbine", vintage=2020, commodity=["gas", "oil"])
    assert at(turbine.flow_coefficient) == [-2.5, -0.5]
    assert at(turbine.min_share) == approx([2 / 3, 0])


def test_a_commodity_on_both_sides_is_netted(village):
    model = village.edit("power/CommIn.csv", power=0.1).read()
    assert at(model.flow_coefficient, process="turbine", commodity="power") == [0.9] * 3
    assert "netted: turbine" in village.summary


@pytest.mark.parametrize("taken", [1, 1.5])
def test_an_input_that_cancels_the_product_is_charged_at_its_projected_price(village, taken):
    model = village.technology("power", "well", {"gas": taken}, {"gas": 1}).read()
    assert at(model.flow_coefficient, process="well", commodity="gas") == [1] * 3
    assert at(model.variable_operating_cost, process="well") == [1 + taken * price for price in (4, 6, 8)]
    assert "projected price: well" in village.summary


def test_negative_emissions_earn_the_carbon_price(village):
    model = village.technology("power", "beccs", {}, {"power": 1, "CO2": -50}).read()
    assert at(model.flow_coefficient, process="beccs", commodity="CO2") == [-50] * 3
    assert at(model.consumption_levy, commodity="CO2", year=2040) == [-0.05] * 4


def test_an_emission_that_changes_direction_is_still_paid_for(village):
    model = village.append("power/CommOut.csv", year=2040, CO2=-10).read()
    assert at(model.flow_coefficient, process="turbine", commodity="CO2") == [110, 50, 0]
    assert at(model.variable_operating_cost, process="turbine") == approx([1, 1, 1 - 10 * 0.05])


def test_a_technology_cannot_be_built_before_it_has_a_product(village):
    village.technology("power", "fusion", {}, {"power": 0}).append("power/CommOut.csv", -1, year=2030, power=1)
    assert at(village.read().addition_limit, process="fusion") == [0, 2, 2]


def test_the_largest_product_is_primary_and_products_share_a_unit(village):
    village.commodity("steam", unit="GWh").technology("power", "chp", {"gas": 3}, {"power": 1, "steam": 1.5, "CO2": 99})
    model = village.technology("power", "scrubber", {"power": 1}, {"CO2": -1}).read()
    assert at(model.primary_output, process="chp") == "steam"
    assert at(model.commodity_units, commodity="steam") == "PJ"
    assert "scrubber" not in model.process
    assert "on its own: chp" in village.summary and "left out with their stock: scrubber" in village.summary


def test_namesakes_in_two_sectors_stay_apart(village):
    model = village.technology("homes", "turbine", {"gas": 1}, {"heat": 1}).read()
    assert at(model.primary_output, process=["turbine (homes)", "turbine (power)"]) == ["heat", "power"]
    assert standing(model, "turbine (power)") == [1, 1, 0]


def test_trade_becomes_a_process_at_the_destination(village):
    village.with_region("South").set('trade = "{path}/power/Trade.csv"', "sectors.power").table(
        "power/Trade.csv",
        """technology,region,parameter,North,South
        turbine,North,cap_par,26,40
        turbine,North,MaxCapacityAddition,3,5
        turbine,South,max_capacity_addition,0,7""",
    )
    village.table(
        "power/Existing.csv", "technology,region,year,North,South\nturbine,North,2020,1,4\nturbine,North,2040,1,0"
    )
    model, line = village.read(), "turbine (from North)"
    assert model.process.values.tolist() == [BOILER, PUMP, "turbine", line]
    assert model.capital_cost.sel(process="turbine", vintage=2020).values.tolist() == [26, 25]
    assert at(model.capital_cost, process=line, region="South") == [40] * 3
    assert at(model.addition_limit, process=line, region="South") == [5] * 3
    assert (
        at(model.link_flow_coefficient, link=line, region="South", flow_region="North", link_commodity="gas")
        == [-2] * 3
    )
    assert standing(model, line, "Utility_South") == [4, 2, 0]
    assert "Trade is approximate" in village.summary
