"""The models that the input tests edit, and ways to edit them by the line numbers that messages give."""

import pytest
import xarray as xr

import musexr
from tests.building import Sketch

SLICES = {"winter.day": 0.25, "winter.night": 0.25, "summer.day": 0.375, "summer.night": 0.125}
UNLOCK = {"please_give_me_broken_results": True}


def plain(method="2.1", **settings):
    """Gas wells, a power station and two ways to heat, in two regions. The comments give the lines."""
    model = Sketch(method, (2020, 2030, 2040), ("north", "south"), SLICES, **settings)
    if method is None:
        del model.settings["method"]
    model.commodity("gas", level="season").commodity("power").commodity("co2", "oth", "annual")  # 2, 3, 4
    model.service("heat", {"north": [10.5, 12, 14], "south": 5}, [0.5, 0.25, 0.125, 0.125])  # 5
    model.process("well", {"gas": 1}, variable=2.5)  # flows: 2
    model.process("station", {"power": 1, "gas": -2.125, "co2": 0.4}, capital=900, rate=0.05)  # 3, 4, 5
    model.process("boiler", {"heat": 1, "gas": -1.1}, capital=100, lifetime=25)  # 6, 7
    model.process("pump", {"heat": 1, "power": -0.3}, capital=400, start_year=2030)  # 8, 9
    model.availability("station", {"annual": "0.1..0.9"}).levy("co2", 30).investment_limit("pump", addition_limit=50)
    model.agent("A", {"gas": 1, "power": 1, "heat": 0.75}).agent("B", {"heat": 0.25}, ["npv"])
    return model.asset("well", 50).asset("boiler", 30, 2010).asset("boiler", 15, region="south", agent="B")


def extended(method="2.2"):
    """The same, with every extension."""
    model = plain(method, currency='k€ "2020"', mothball_years=3, **UNLOCK)
    model.commodity("wood", common_unit_factor=0.5, value_of_lost_load=1e4, allow_surplus="false")
    fuels = {"gas": {"coeff": -1, "type": "flexible", "min_share": 0.2}, "wood": {"coeff": -2, "type": "flexible"}}
    model.process("cofired", {"power": 1, **fuels}, debt=0.6, mothball_years=5, unit_size=2)
    model.process("line", {"power": 1}, regions="south").flow("line", "power", coeff=-1 / 0.95, flow_region="north")
    model.of_process("process_flow_shares", "cofired", commodity_id="wood", time_slice="winter", limits="0.1..0.5")
    model.of_process("process_slice_costs", "well", time_slice="winter.day", variable_operating_cost=4)
    model.row("commodity_regions", commodity_id="gas", regions="south", time_slice_level="annual", value_of_lost_load=9)
    model.pool("forest", "wood", 3, loss=0.1, limit=40).pool("hub", "gas", 7, regions="north", years="2030..")
    model.volume_limit("co2", "..20", penalty=500, years="2040")
    model.volume_limit("gas", "-5..5", "net", region_id="north", time_slice="summer")
    model.investment_limit("cofired", total_capacity_limit=9, capacity_growth_limit=0.1, growth_seed=0)
    change(model, "agents", 2, decision_rule="weighted")
    change(model, "agent_objectives", 2, decision_weight=0.7)
    model.row("agent_objectives", agent_id="A", years="all", objective_type="emissions:co2", decision_weight=0.3)
    change(model, "agents", 3, decision_rule="lexico", decision_lexico_tolerance=0.1)
    change(model, "agent_objectives", 3, decision_lexico_order=2)
    model.row("agent_objectives", agent_id="B", years="all", objective_type="capital_cost", decision_lexico_order=1)
    model.row("agent_commodity_portions", agent_id="A", commodity_id="wood", years="all", commodity_portion=1)
    model.row("agent_cost_limits", agent_id="B", years="all", capex_limit=500)
    model.search_space("B", "heat", "pump;boiler")
    return model.asset("cofired", 4, always_retain="true", mothball_years=2, num_tranches=4, max_decommission_year=2045)


def power(model=None):
    """The plain model, with everything that only the equilibrium method has. The comments give the lines."""
    model = model or plain("equilibrium")
    model.settings |= {"invest_in_first_year": True, "look_ahead_years": 10, "season_cycle_hours": 2190}
    model.process("battery", {"power": 1}, capital=300)  # processes: 6, flows: 10, parameters: 6
    model.of_process("process_storage", "battery", storage_hours=4, charge_efficiency=0.9, standing_loss=0.001)
    for season in ("winter", "summer", "summer", "winter"):
        model.row("calendar", season=season)
    model.flow("pump", "power", coeff=-0.5, time_slice="winter")  # flows: 11
    model.row("reserve_margins", commodity_id="power", regions="north", years="2030..", margin=0.15)
    model.row("commodity_shares", commodity_id="heat", regions="all", years=2040, processes="pump", limits="0.6..")
    model.row("agent_preferences", agent_id="B", process_id="pump", years="2030..", intangible_cost=-50)
    for year in model.years:
        model.row("demand", commodity_id="power", region_id="north", year=year, demand=3)  # 8, 9, 10
    shape = {"commodity_id": "power", "region_id": "north"}
    model.row("demand_slicing", **shape, time_slice="annual", fraction=1, years=2020)  # 10
    model.row("demand_slicing", **shape, time_slice="winter", fraction=0.75, years="2030..")
    model.row("demand_slicing", **shape, time_slice="summer", fraction=0.25, years="2030..")
    change(model, "agents", 3, hurdle_rate=0.2)
    change(model, "agent_objectives", 3, objective_type="lcox")
    change(model, "process_parameters", 3, capacity_credit=0.9)
    return change(model, "commodities", 4, emission="true")


def change(model, table, line, **cells):
    model.tables[table][line - 2] |= cells
    return model


def drop(model, table, *lines):
    model.tables[table] = [row for line, row in enumerate(model.tables[table], 2) if line not in lines]
    return model


def repeat(model, table, line, **cells):
    """Add a copy of a row, with some cells changed."""
    return model.row(table, **model.tables[table][line - 2] | cells)


def rename(model, table, old, new):
    """Give a column another heading, or with None remove it."""
    for row in model.tables[table]:
        if old in row:
            cell = row.pop(old)
            row |= {new: cell} if new else {}
    return model


def problems(model):
    """Return what is wrong with a sketch, a path or a Dataset, as text."""
    with pytest.raises(musexr.ModelError) as caught:
        if isinstance(model, xr.Dataset):
            musexr.simulate(model)
        else:
            model.read() if isinstance(model, Sketch) else musexr.read_model(model)
    return [str(problem) for problem in caught.value.problems]


def assert_only(found, place, *words):
    """There is just one message. It names exactly this place, and holds these words."""
    assert len(found) == 1, found
    assert found[0].startswith(f"{place}: "), found[0]
    for word in words:
        assert word in found[0]


def assert_same(model, other):
    """Two Datasets are the same model, whatever they were read from."""
    provenance = {"dialect": "", "method_reason": ""}
    xr.testing.assert_identical(model.assign_attrs(provenance), other.assign_attrs(provenance))
