"""What the rows of a sound model become in the Dataset."""

import numpy as np
import pytest

from musexr.inputs import base_graph, read_supply_chains, settings_of
from tests.building import Sketch
from tests.inputs.models import change, drop, extended, plain, repeat


@pytest.mark.parametrize(
    ("selector", "chosen"),
    [
        ("ALL", [2020, 2030, 2040]),
        ("..", [2020, 2030, 2040]),
        ("2030", [2030]),
        ("2020 ; 2040.0", [2020, 2040]),
        ("2015..2035", [2020, 2030]),
        ("2025..", [2030, 2040]),
        ("..2020", [2020]),
        ("2030..2030", [2030]),
        ("2020;2035..", [2020, 2040]),
    ],
)
def test_a_year_selector_picks_its_milestones(selector, chosen):
    model = plain().investment_limit("well", addition_limit=1, commission_years=selector).read()
    assert model["addition_limit"].sel(process="well", region="north").dropna("year")["year"].values.tolist() == chosen


def test_labels_keep_the_order_of_the_files(clean):
    assert clean["process"].values.tolist() == ["well", "station", "boiler", "pump"]
    assert clean["timeslice"].values.tolist() == ["winter.day", "winter.night", "summer.day", "summer.night"]
    assert clean["vintage"].values.tolist() == [2010, 2020, 2030, 2040]
    assert clean["flow_order"].sel(process="station", region="north").values[:3].tolist() == [1, 0, 2]


def test_every_variable_says_what_it_is():
    assert all({"long_name", "units"} <= set(variable.attrs) for variable in extended().read().variables.values())


def test_all_regions_of_a_process_row_are_those_of_the_process():
    model = change(plain(), "processes", 5, regions="south;south").read()
    np.testing.assert_equal(model["capital_cost"].sel(process="pump", vintage=2030).values, [np.nan, 400])


def test_process_data_goes_by_the_year_of_commissioning_and_is_not_carried_on():
    sketch = change(plain(), "process_parameters", 4, commission_years="..2025")
    repeat(sketch, "process_parameters", 4, commission_years="2026..", capital_cost=80)
    boiler = sketch.availability("boiler", {"annual": "..0.7"}, commission_years=2030).read().sel(process="boiler")
    assert boiler["capital_cost"].values[0].tolist() == [100, 100, 80, 80]
    assert boiler["period_availability_upper"].sel(period="annual").values[0].tolist() == [1, 1, 0.7, 1]
    assert (boiler["availability_upper"] == 1).all()


def test_a_coarse_demand_fraction_is_spread_by_duration():
    sketch = change(drop(plain(), "demand_slicing", 5), "demand_slicing", 4, time_slice="summer", fraction=0.25)
    assert sketch.read()["demand_share"].sel(region="north", commodity="heat")[2:].values.tolist() == [0.1875, 0.0625]


def test_a_net_levy_is_charged_on_output_and_refunded_on_input_undivided():
    gas = plain().levy("gas", 2, "net").read().sel(commodity="gas")
    assert (gas["production_levy"] == 2).all()
    assert (gas["consumption_levy"] == -2).all()


def test_empty_cells_take_their_defaults():
    sketch = change(plain(), "processes", 5, primary_output="", start_year="", end_year="")
    pump = change(sketch, "process_parameters", 5, discount_rate="").read().sel(process="pump")
    assert [pump[name].item() for name in ("primary_output", "start_year", "end_year")] == ["heat", 2020, 2040]
    assert (pump["capacity_to_activity"], pump["discount_rate"].max(), pump["flow_cost"].max()) == (1, 0, 0)
    assert pump["growth_seed"].isnull().all()


def test_without_time_slices_the_year_is_one(tmp_path):
    Sketch().service("heat", 1).process("boiler", {"heat": 1}).write(tmp_path)
    (tmp_path / "time_slices.csv").unlink()
    assert read_supply_chains(tmp_path)["duration"].to_series().to_dict() == {"all-year.all-day": 1}


def test_a_search_space_keeps_its_order_under_either_file_name():
    sketch = plain().search_space("B", "heat", "pump; boiler")
    expected = sketch.read()["search_space"]
    assert expected.sel(agent="B", commodity="heat", year=2030).values.tolist() == [0, 0, 2, 1]
    sketch.tables["agent_search_spaces"] = sketch.tables.pop("agent_search_space")
    assert sketch.read()["search_space"].equals(expected)


@pytest.mark.parametrize("column", ["unit_size", "tranche_size"])
@pytest.mark.parametrize("method", ["2.1", "2.2"])
def test_either_name_gives_the_size_of_a_unit(method, column):
    assert change(plain(method), "processes", 4, **{column: 5}).read()["unit_size"].sel(process="boiler") == 5


def test_settings_that_are_left_out_follow_the_method(model):
    assert (settings_of(model).tranche_fraction, settings_of(model).default_pricing_strategy) == (0.1, "shadow")
    model.attrs["method"] = "2.2"
    assert (settings_of(model).tranche_fraction, settings_of(model).default_pricing_strategy) == (0.05, "full_average")


def test_the_extensions_reach_their_variables():
    model = extended().read()
    south = model.sel(region="south", vintage=2030)
    assert south["link_flow_coefficient"].sel(link="line", link_commodity="power", flow_region="north") == -1 / 0.95
    assert south["min_share"].sel(process="cofired", commodity="gas") == 0.2
    np.testing.assert_equal(south["slice_max_share"].values.ravel(), [0.5, 0.5, np.nan, np.nan])
    assert south["regional_time_slice_level"].sel(commodity="gas") == "annual"
    assert (model["constraint_lower"].values.tolist(), model["constraint_upper"].values.tolist()) == ([0, -5], [20, 5])
    assert model["constraint_slices"][1].values.tolist() == [0, 0, 1, 1]
    assert model["offer_years"].values.tolist() == [[1, 1, 1], [0, 1, 1]]
    assert model["decision_weight"].sel(agent="A", year=2020, objective="emissions:co2") == 0.3
    assert model["objective_order"].sel(agent="B", year=2020, objective=["npv", "capital_cost"]).data.tolist() == [2, 1]


def test_the_graph_joins_every_input_to_every_output_even_of_a_later_process(clean):
    assert base_graph(clean, "north", 2020) == [
        ("SOURCE", "gas", "well", True),
        ("gas", "power", "station", True),
        ("gas", "co2", "station", False),
        ("gas", "heat", "boiler", True),
        ("power", "heat", "pump", True),
    ]


def test_a_broken_supply_chain_can_be_drawn_without_agents(tmp_path):
    change(plain(), "processes", 2, end_year=2020).write(tmp_path)
    (tmp_path / "agents.csv").unlink()
    assert ("gas", "heat", "boiler", True) in base_graph(read_supply_chains(tmp_path), "south", 2040)
