"""A model that was read can be added to, changed and cut down."""

import numpy as np
import pytest

import musexr
from musexr import ModelBuilder
from musexr.inputs import model_hash
from tests.building import EXAMPLES


@pytest.fixture(scope="module")
def town():
    return musexr.read_model(EXAMPLES / "town")


def again(builder):
    """A builder of the same model, that holds plain rows as one made by from_model does."""
    return ModelBuilder.from_model(builder.build())


@pytest.mark.parametrize("folder", sorted(EXAMPLES.glob("*/model.toml")), ids=lambda path: path.parent.name)
def test_a_model_that_is_not_changed_comes_back_the_same(folder):
    model = musexr.read_model(folder.parent)
    assert model_hash(ModelBuilder.from_model(model).build()) == model_hash(model)


def test_a_change_touches_nothing_else(town):
    builder = ModelBuilder.from_model(town)
    builder.change_process("heat_pump", capital_cost={2020: 900, 2050: 600})
    model = builder.build()
    assert [name for name in town.variables if not town[name].equals(model[name])] == ["capital_cost"]
    cost = model.capital_cost.sel(process="heat_pump", vintage=[2020, 2030, 2050])
    assert (cost == [900, 800, 600]).all()
    assert model.capital_cost.drop_sel(process="heat_pump").equals(town.capital_cost.drop_sel(process="heat_pump"))


def test_a_process_can_be_added_with_a_new_fuel_and_removed_with_its_assets(town):
    builder = ModelBuilder.from_model(town)
    builder.add_process("stove", "heat", {"wood": 1.2}, capital_cost=200, lifetime=15, capacity_to_activity=8.76)
    builder.add_process("forest", "wood", variable_operating_cost=20)
    builder.change_agent("landlords", search_space=None)
    builder.remove_process("gas_boiler")
    model = builder.build()
    assert "gas_boiler" not in model.process and "gas_boiler" not in model.asset_process
    assert (model.commodity_portion.sel(agent="agent", commodity="wood") == 1).all()
    assert model.attrs["method"] == town.attrs["method"] and "gas_boiler" in town.process


@pytest.mark.parametrize("read", [False, True])
def test_a_change_keeps_what_it_does_not_name(builder, read):
    builder.change_process("ccgt", capital_cost={2020: 10, 2040: 30}, addition_limit={2020: None, 2030: 5, 2040: None})
    builder.change_process(
        "ccgt", inputs={"gas": {"winter": 2, "summer": 3}}, availability=0.5, annual_availability=0.4
    )
    builder = again(builder) if read else builder
    builder.change_process(
        "ccgt", capital_cost={"south": 1}, total_capacity_limit=9, availability={"north": 0.7, "south": 1}
    )
    builder.change_process("ccgt", inputs={"gas": 1.5}, outputs={"co2": None})
    builder.change_commodity("power", demand={"north": {2020: 0, 2040: 50}}, profile={"winter": 1, "summer": 0})
    builder.change_pool("gas", price={2020: 30, 2040: 50})
    model = builder.build().sel(process="ccgt")
    assert model.capital_cost.values.tolist() == [[10, 20, 30], [1, 1, 1]]
    np.testing.assert_equal(model.addition_limit.values[0], [np.nan, 5, np.nan])
    assert (model.total_capacity_limit == 9).all() and model.availability_upper.values[:, 0, 0].tolist() == [0.7, 1]
    assert (model.period_availability_upper.sel(period="annual") == 0.4).all()
    assert (model.flow_coefficient.sel(commodity="gas") == -1.5).all() and "slice_flow" not in model.dims
    assert model.demand.sel(commodity="power").values.tolist() == [[0, 100], [25, 100], [50, 100]]
    assert model.demand_share.sel(commodity="power").values[0] == pytest.approx([0.4, 0.6, 0, 0])
    assert model.pool_price.values.tolist() == [30, 40, 50]
    builder.change_process("ccgt", addition_limit=None, total_capacity_limit=None)
    assert builder.build().addition_limit.isnull().all()


def test_the_years_and_regions_of_a_process_can_change(builder):
    builder.add_process("new", "power", capital_cost={"north": {2020: 10, 2040: 30}, "south": 1}, lifetime=9)
    builder.change_process("new", addition_limit={2020: 1, 2030: 1, 2040: 2})
    older, later = again(builder), again(builder)
    older.add_asset("new", 1, 2012, region="north")
    assert older.build().capital_cost.sel(process="new", region="north").values.tolist() == [10, 10, 20, 30]
    later.change_process("new", start_year=2025, regions="north")
    new = later.build().sel(process="new")
    np.testing.assert_equal(new.capital_cost.values, [[np.nan, 20, 30], [np.nan] * 3])
    np.testing.assert_equal(new.addition_limit.values[0], [np.nan, 1, 2])


def test_everything_that_was_added_can_be_removed(builder):
    before = builder.build()
    builder.add_commodity("heat", demand=1)
    builder.add_process("stove", {"heat": 1, "smoke": 1}, {"wood": 1})
    builder.add_pool("wood", 1)
    builder.add_pool("gas", 99, name="dear")
    builder.add_agent("homes", "heat", intangible_cost={"stove": 1})
    builder.add_asset("ccgt", 1, region="north")
    builder.add_levy("co2", 1)
    builder.add_limit("co2", 1)
    builder.add_share("power", "ccgt", 0.5)
    builder.add_reserve_margin("power", 0.1)
    builder.remove_agent("homes")
    builder.remove_process("stove")
    builder.remove_commodity("heat")
    builder.remove_commodity("wood")
    builder.remove_pool("gas", name="dear")
    builder.remove_asset("ccgt", region="north", commission_year=2020)
    for remove, commodity in (("levy", "co2"), ("limit", "co2"), ("share", "power"), ("reserve_margin", "power")):
        getattr(builder, f"remove_{remove}")(commodity)
    assert model_hash(builder.build()) == model_hash(before)


def test_removing_a_process_never_widens_a_search_space(builder):
    builder.add_process("wind", "power")
    builder.add_process("solar", "power")
    builder.add_agent("green", "power", search_space=["wind", "solar"])
    builder = again(builder)
    builder.remove_process("wind")
    with pytest.raises(musexr.ModelError, match="only process of a search space"):
        builder.remove_process("solar")
    assert builder.build().search_space.sel(commodity="power", year=2030).values.tolist() == [[0, 1]]


def test_a_removed_agent_s_assets_pass_to_the_others(town):
    builder = ModelBuilder.from_model(town)
    builder.remove_agent("landlords")
    builder.change_agent("homeowners", portions={"heat": 1})
    model = builder.build()
    assert model.capacity.sum() == town.capacity.sum() and "landlords" not in model.asset_agent
