"""A builder's calls make the model that they describe."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import musexr
from musexr.authoring import ModelBuilder, entries, keywords
from musexr.authoring.inference import one_letter_apart
from musexr.inputs import model_hash
from musexr.inputs.schema import TABLES, Column, kinds
from tests.authoring.conftest import SLICES


def test_a_few_lines_make_a_model_that_runs_and_reads_back_the_same(tmp_path, caplog):
    caplog.set_level(logging.INFO, "musexr")
    builder = ModelBuilder(years=[2020, 2030, 2040], currency="kEUR")
    builder.add_commodity("heat", units="GWh", demand={2020: 10, 2040: 12})
    builder.add_process("boiler", outputs={"heat": 1, "co2": 0.31}, inputs={"oil": 1.15}, capital_cost=300, lifetime=20)
    builder.add_process("pump", {"heat": 1}, {"power": 0.33}, capital_cost={2020: 2600, 2040: 1800}, lifetime=20)
    builder.add_pool("oil", price=50)
    builder.add_pool("power", price=150)
    builder.add_levy("co2", {2020: 0, 2040: 300})
    builder.add_asset("boiler", capacity=12, commission_year=2015)
    model = builder.build()
    assert model.commodity_type.to_series().to_dict() == {"heat": "svd", "co2": "oth", "oil": "sed", "power": "sed"}
    assert "co2 is oth (only produced)" in caplog.text
    assert model.attrs["method"] == "equilibrium" and not model.attrs.get("invest_in_first_year")
    musexr.write_model(model, tmp_path / "village")
    assert model_hash(musexr.read_model(tmp_path / "village")) == model_hash(model)

    # In 2040 a unit of heat costs 15 + 57.5 + 93 from a boiler, and 90 + 49.5 from a heat pump.
    capacity = musexr.simulate(model).capacity.groupby("asset_process").sum()
    assert capacity.sel(asset_process="pump").values == pytest.approx([0, 0, 12])


COST = [[10, 20, 30], [5, 5, 5]]  # by region, then in 2020, 2030 and 2040
FRAME = pd.DataFrame({"south": [5, 5], "north": [30, 10]}, [2040, 2020])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (7, [[7] * 3] * 2),
        ({2025: 10, 2035: 20}, [[10, 15, 20]] * 2),
        (pd.Series({"2040": 30, "2020": 10}), [[10, 20, 30]] * 2),
        ({"south": 5, "north": {2020: 10, 2040: 30}}, COST),
        ({2020: {"north": 10, "south": 5}, 2040: {"north": 30, "south": 5}}, COST),
        (FRAME, COST),
        (FRAME.stack(), COST),
        (xr.DataArray(FRAME, dims=["year", "region"]), COST),
        (xr.DataArray(FRAME, dims=["vintage", "region"]).T, COST),
    ],
)
def test_a_value_may_take_any_of_its_forms(builder, given, expected):
    builder.add_process("new", "power", capital_cost=given, lifetime={2020: 20, 2040: 25})
    new = builder.build().sel(process="new")
    assert new.capital_cost.values.tolist() == expected
    assert new.lifetime.values[0].tolist() == [20, 22, 25]


def test_values_by_slice_go_to_the_tables_that_can_hold_them(builder):
    builder.add_commodity("heat", demand=10, profile={"winter": 3, "summer": 1}, value_of_lost_load={"south": 99})
    builder.add_commodity("steel", demand=1, profile=[4, 2, 0, 3], time_slice_level="season")
    builder.add_process("mill", "steel", availability=(0.1, 0.9), annual_availability=0.8)
    builder.add_process(
        "pump",
        "heat",
        {"power": {"winter": 0.5, "summer": 0.25}},
        availability=pd.Series([0.4, 0.3, 0.2, 0.1], list(SLICES)[::-1]),
        variable_operating_cost={"winter": 2, "summer": 1},
        capacity_to_activity={"north": 1, "south": 2},
    )
    model = builder.build().sel(region="south", vintage=2030)
    assert model.demand_share.sel(commodity="heat").values == pytest.approx([0.3, 0.45, 0.15, 0.1])
    assert model.demand_share.sel(commodity="steel").values[:2].sum() == pytest.approx(0.7)
    assert model.regional_value_of_lost_load.sel(commodity="heat") == 99
    assert model.slice_flow_coefficient.values.ravel().tolist() == [-0.5, -0.5, -0.25, -0.25]
    pump, mill = model.sel(process="pump"), model.sel(process="mill")
    assert pump.availability_upper.values.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert pump.slice_variable_operating_cost.values.tolist() == [2, 2, 1, 1] and pump.capacity_to_activity == 2
    assert (mill.availability_lower == 0.1).all() and (mill.availability_upper == 0.9).all()
    assert mill.period_availability_upper.sel(period="annual") == 0.8


def test_links_stores_flexible_flows_and_limits_on_building(builder):
    builder.add_link("cable", "power", "north", "south", efficiency=0.8, addition_limit={2020: None, 2030: 3})
    builder.add_store("battery", "power", 4, charge_efficiency=0.9, total_capacity_limit={"north": 5, "south": np.inf})
    builder.add_pool("bio", 50)
    shares = {"max_share": {"bio": 0.3}, "flow_shares": {"gas": {"winter": (0.9, None), "summer": 1}}}
    builder.add_process("blend", "power", {"gas": 2, "bio": 2}, flow_cost={"bio": 3}, start_year=2030, **shares)
    model = builder.build()
    assert model.link_flow_coefficient.sel(region="south", flow_region="north", vintage=2030) == -1.25
    np.testing.assert_equal(model.addition_limit.sel(process="cable", region="south").values, [np.nan, 3, 3])
    battery = model.sel(process="battery", vintage=2020, year=2020)
    np.testing.assert_equal(battery.total_capacity_limit.values, [5, np.nan])
    assert (battery.storage_hours == 4).all() and (battery.discharge_efficiency == 1).all()
    blend = model.sel(process="blend", region="north", vintage=2030, commodity=["gas", "bio"])
    assert [blend[name].values.tolist() for name in ("flow_flexible", "max_share", "flow_cost")] == [
        [1, 1],
        [1, 0.3],
        [0, 3],
    ]
    assert blend.slice_min_share.values.ravel().tolist() == [0.9, 0.9, 0, 0]


def test_policies(builder, caplog):
    builder.add_commodity("co2", emission=True)
    builder.add_process("capture", inputs={"co2": 1, "power": 1})
    builder.add_limit("co2", {2025: 30, 2035: 10}, penalty=500)
    builder.add_levy("gas", 4, years="2030..")
    builder.add_share("power", ["ccgt"], upper=0.9, regions="north", years=[2040, 2030])
    builder.add_reserve_margin("power", {"north": 0.1})
    model = builder.build()
    assert model.constraint_years.values.tolist() == [[0, 1, 0]] and model.constraint_upper.item() == 20
    assert "does not hold after its last year, in 2040" in caplog.text
    assert model.constraint_balance_type.item() == "net" and model.constraint_regions.all()
    assert model.consumption_levy.sel(commodity="gas").mean(["region", "timeslice"]).values.tolist() == [0, 4, 4]
    assert (model.share_upper.item(), model.share_years.values.tolist()) == (0.9, [[0, 1, 1]])
    np.testing.assert_equal(model.reserve_margin.sel(commodity="power", year=2030).values, [0.1, np.nan])


def test_markets_without_agents_get_one_and_assets_are_shared_by_portion(builder):
    assert builder.build().attrs["invest_in_first_year"]
    builder.add_agent("big", {"power": 0.75}, regions="north", hurdle_rate=0.1, search_space=["ccgt"])
    builder.add_agent("small", {"power": 0.25}, regions="north", intangible_cost={"ccgt": {2020: 4, 2040: 0}})
    builder.add_asset("ccgt", {"north": {2005: 8}, "south": 3})
    model = builder.build()
    assert model.agent_regions.sel(agent="agent").values.tolist() == [0, 1]
    assets = model.capacity.to_dataframe()[["asset_region", "asset_agent", "commission_year", "capacity"]]
    assert assets.values.tolist() == [
        ["north", "big", 2005, 6],
        ["north", "small", 2005, 2],
        ["south", "agent", 2005, 3],
    ]
    assert model.intangible_cost.sel(agent="small", process="ccgt").values.tolist() == [4, 2, 0]
    assert not model.attrs.get("invest_in_first_year")


def test_objectives_choose_the_decision_rule(builder):
    builder.change_settings(method="2.2")
    builder.add_agent("a", {"power": 0.5}, objective={"lcox": 3, "capital_cost": 1})
    builder.add_agent("b", {"power": 0.5}, objective=["emissions:co2", "lcox"], decision_lexico_tolerance=0.1)
    model = builder.build().sel(year=2030, objective="lcox")
    assert model.decision_rule.values.tolist() == ["weighted", "lexico"]
    assert model.decision_weight.sel(agent="a") == 3 and model.objective_order.sel(agent="b") == 2


def test_rows_can_be_added_to_any_table(builder):
    builder.add_rows("regions", [{"id": "east"}])
    builder.add_rows(
        "assets",
        pd.DataFrame({"process_id": ["ccgt"], "region_id": "east", "capacity": "2.5", "commission_year": 2020}),
    )
    builder.add_rows("process_availabilities", {"process_id": "ccgt", "limits": (None, 0.5)})
    model = builder.build()
    assert model.demand.sel(region="east", commodity="power").values.tolist() == [100] * 3
    assert model.capacity.item() == 2.5 and (model.period_availability_upper.sel(period="annual") == 0.5).all()


def test_a_column_added_to_the_schema_is_a_keyword(builder, monkeypatch, caplog):
    def forget():
        entries.value_columns.cache_clear()
        keywords.keywords_of.cache_clear()

    table = TABLES["process_parameters"]
    column = Column("ramp_rate", kinds.SHARE, "", required=False, added=True)
    monkeypatch.setitem(TABLES, table.name, replace(table, columns=(*table.columns, column)))
    forget()
    try:
        builder.change_process("ccgt", ramp_rate={2020: 0.5, 2040: 7})
        with pytest.raises(musexr.ModelError, match=r'change_process\("ccgt"\), ramp_rate: .* at most 1, not 3.75'):
            builder.build()
    finally:
        monkeypatch.undo()
        forget()


@pytest.mark.parametrize(
    ("one", "other", "close"),
    [("power", "powr", True), ("power", "pwoer", True), ("co2", "CO2", True), ("gas", "gaz", True)]
    + [("heat", "heats", True), ("oil", "coal", False), ("power", "pow", False), ("abcd", "badc", False)],
)
def test_names_one_letter_apart(one, other, close):
    assert one_letter_apart(one, other) == one_letter_apart(other, one) == close


def test_likely_mistakes_get_a_warning_until_they_are_declared(builder, caplog):
    builder.add_process("wind", {"powr": 1})
    builder.add_process("solar", {"power": 1}, capacity_to_activity=8760)
    builder.build()
    assert 'add_process("wind"): "powr" is a new commodity, one letter from "power"' in caplog.text
    assert "nothing demands or consumes its primary output, powr" in caplog.text
    assert 'add_process("ccgt"): it has no capacity_to_activity, though solar has' in caplog.text
    caplog.clear()
    builder.add_commodity("powr", type="oth")
    builder.change_process("ccgt", capacity_to_activity=1)
    builder.build()
    assert not caplog.text


@pytest.mark.parametrize("invests", [None, True, False])
def test_a_model_of_one_year_with_assets_is_told_that_it_builds_nothing(invests, caplog):
    builder = ModelBuilder(2030, invest_in_first_year=invests)
    builder.add_commodity("power", demand=1)
    builder.add_process("old", "power")
    builder.add_asset("old", 1)
    assert bool(builder.build().attrs.get("invest_in_first_year")) == bool(invests)
    assert ("Nothing will be built" in caplog.text) == (invests is None)


def test_the_summary_shows_the_processes_and_keeps_names_as_text(builder):
    builder.add_store("<b>", "power", 4, capital_cost={2020: 900, 2040: 400})
    assert "Commodities: power (MWh), co2, gas" in str(builder) and "400 to 900" in str(builder)
    assert "&lt;b&gt; (store)" in builder._repr_html_() and "<b>" not in builder._repr_html_()
    assert "No processes yet" in str(ModelBuilder(2030))
