"""All the extensions in one model, and the examples that show them."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import musexr
from tests.building import EXAMPLES, Sketch, both_methods, by_process


def everything(method):
    slices = {"winter.day": 0.2, "winter.night": 0.3, "summer.day": 0.5}
    model = Sketch(method, years=(2020, 2027), regions=("N", "S"), slices=slices)
    model.service("heat", {"N": [40, 45], "S": [100, 120]}, [0.3, 0.5, 0.2], value_of_lost_load=900)
    model.commodity("power", pricing="full_average").commodity("gas", level="season").commodity("co2", "oth")
    model.commodity("wood", level="season", common_unit_factor=2, allow_surplus="false")
    model.row("commodity_regions", commodity_id="wood", regions="N", time_slice_level="annual", value_of_lost_load=500)
    model.pool("world", "gas", 3, loss=0.1, limit=400).pool("world", "wood", 9, time_slice="winter", limit=5)
    model.process("forest", {"wood": 1}, fixed=1, variable=7, mothball_years=5)
    model.process("boiler", {"heat": 1, "gas": -1.1, "co2": 1}, capital=50, debt=0.5)
    model.process("pump", {"heat": {"coeff": 1, "cost": -0.1}, "power": -0.4}, capital=200, variable=0.15)
    fuels = {"gas": {"coeff": -1.6, "min_share": 0.1}, "wood": {"coeff": -0.2, "max_share": 0.7}}
    model.process("plant", {"power": 1, "co2": 1.5} | {k: v | {"type": "flexible"} for k, v in fuels.items()}, fixed=2)
    model.of_process("process_flow_shares", "plant", commodity_id="wood", time_slice="summer", limits="0.1..0.5")
    model.of_process("process_slice_costs", "plant", time_slice="winter.night", variable_operating_cost=0.5)
    model.process("wind", {"power": 1}, fixed=3, regions="N")
    model.investment_limit("wind", capacity_growth_limit=0.5, growth_seed=9, total_capacity_limit=120)
    for home, source in ("NS", "SN"):
        model.process(f"to_{home}", {"power": 1}, fixed=0.5, regions=home)
        model.flow(f"to_{home}", "power", coeff=-1.05, flow_region=source)
        model.asset("boiler", 200, region=home, agent="H").asset("plant", 20, region=home, mothball_years=10)
    model.asset("to_N", 5, always_retain="true")
    model.volume_limit("co2", "..30", "net", years=2027).volume_limit("gas", "..500", "cons", penalty=4, region_id="S")
    model.agent("H", {"heat": 0.6}, [("eac", 0.9), ("emissions:co2", 0.1)], "weighted")
    model.agent("G", {"heat": 0.4}, ["lcox", "capital_cost"], "lexico", decision_lexico_tolerance=0.1)
    return model.row("agent_cost_limits", agent_id="G", years="all", capex_limit=300, annual_cost_limit=80).read()


@both_methods
def test_all_features_together_balance_every_market_and_keep_the_cap(method):
    model = everything(method)
    year = musexr.simulate(model).sel(year=2027)
    assert not year.unmet_demand.any()
    assert float(year.production.sel(commodity="co2").sum()) <= 30 + 1e-6
    assert float(year.policy_price[0]) > 0
    assert 0 < year.capacity[year.asset_process == "wind"].sum() <= 120 + 1e-9
    assert year.trade.sel(from_region="N", region="S").sum() > 0
    surplus = year.production - year.consumption - year.demand.fillna(0) * model.demand_share.fillna(0)
    assert surplus.sel(commodity=["heat", "power"]).values == approx(0, abs=1e-6)
    bought = year.pool_purchase.sel(pool="world").sum("timeslice") * xr.where(year.commodity == "gas", 0.9, 1)
    assert (surplus.sum("timeslice") + bought).sel(commodity=["gas", "wood"]).values == approx(0, abs=1e-6)


@both_methods
@pytest.mark.parametrize("name", ["model.nc", "folder"])
def test_every_feature_survives_writing_and_reading(method, name, tmp_path):
    model = everything(method)
    musexr.write_model(model, tmp_path / name)
    xr.testing.assert_equal(musexr.read_model(tmp_path / name), model)


def test_a_model_opened_by_xarray_runs_to_the_same_results(tmp_path):
    model = everything("2.1")
    model.to_netcdf(tmp_path / "model.nc")
    results = musexr.simulate(model)
    musexr.write_results(musexr.simulate(xr.load_dataset(tmp_path / "model.nc")), tmp_path / "out")
    names = ["capacity", "price", "trade", "pool_purchase", "constraint_volume", "constraint_dual", "policy_price"]
    xr.testing.assert_equal(musexr.open_results(tmp_path / "out")[names].load(), results[names])


def test_the_interconnector_example_builds_a_line_that_brings_wind_south():
    results = musexr.simulate(musexr.read_model(EXAMPLES / "interconnector"), strict=True)
    fleet = by_process(results, "capacity", 2050, region="south")
    assert fleet.keys() == {"distribution", "solar_farm", "line_to_south"}
    southwards = results.trade.sel(from_region="north", region="south").sum(["commodity", "timeslice"])
    assert southwards[0] == 0
    assert (np.diff(southwards) > 0).all()
    assert (np.diff(results.production.sel(commodity="co2").sum(["region", "timeslice"])) < 0).all()


def test_the_net_zero_example_reaches_zero_with_a_plant_that_changes_fuel():
    results = musexr.simulate(musexr.read_model(EXAMPLES / "net_zero"))
    net = (results.production - results.consumption).sel(commodity="co2").sum(["region", "timeslice"])
    assert net.values[1:] == approx(results.constraint_upper.values, abs=1e-3)
    for year, burnt, spared in ((2020, "gas", "biomethane"), (2050, "biomethane", "gas")):
        assert "gas_plant" in by_process(results, "flow", year, commodity=burnt)
        assert by_process(results, "flow", year, commodity=spared).get("gas_plant", 0) == approx(0, abs=1e-4)

    def on_gas(agent):
        heat = by_process(results, "capacity", 2040, agent=agent)
        return heat["gas_boiler"] / sum(heat.values())

    assert min(on_gas("tenants"), on_gas("savers")) > 4 * on_gas("pioneers")
