"""Storage, reserves, shares and the other inputs that come with the equilibrium method."""

import numpy as np
import pytest
import xarray as xr

import musexr
from musexr.inputs import base_graph, check_model, settings_of, to_tables
from tests.building import Sketch
from tests.inputs.models import SLICES, assert_only, assert_same, change, drop, extended, plain, power, problems

NAN = np.nan


@pytest.fixture(scope="module")
def whole():
    return power().read()


def store(model, process="battery", **columns):
    return model.of_process("process_storage", process, storage_hours=4, **columns)


def test_the_new_tables_become_variables(whole):
    battery = whole.sel(process="battery", region="south", vintage=2030)
    names = ("storage_hours", "charge_efficiency", "discharge_efficiency", "standing_loss")
    assert [battery[name].item() for name in names] == [4, 0.9, 1, 0.001]
    assert whole["storage_hours"].drop_sel(process="battery").isnull().all()
    assert whole["calendar"].values.tolist() == ["winter", "summer", "summer", "winter"]
    np.testing.assert_array_equal(whole["reserve_margin"].sel(commodity="power"), [[NAN, NAN], *[[0.15, NAN]] * 2])
    assert (whole["share_lower"].item(), whole["share_upper"].item()) == (0.6, np.inf)
    assert whole["share_processes"].values.tolist() == [[0, 0, 0, 1, 0]]
    np.testing.assert_array_equal(whole["hurdle_rate"], [NAN, 0.2])
    assert whole["intangible_cost"].sel(agent="B", process="pump").values.tolist() == [0, -50, -50]
    assert whole["demand"].sel(commodity="power").values.tolist() == [[3, 0]] * 3
    shapes = whole["yearly_demand_share"].sel(region="north")
    assert shapes.sel(commodity="power", year=2040).values.tolist() == [0.375, 0.375, 0.1875, 0.0625]
    assert shapes.sel(commodity="heat").isnull().all()
    settings = settings_of(whole)
    assert (settings.default_pricing_strategy, settings.look_ahead_years) == ("shadow", 10)
    assert ("power", "power", "battery", True) in base_graph(whole, "north", 2030)


def test_a_model_that_uses_none_of_it_has_none_of_it(clean, whole):
    assert {"storage_hours", "capacity_credit", "hurdle_rate", "is_emission"} <= set(whole) - set(clean)
    assert not {"share", "cycle", "slice_flow"} & set(clean.dims)


def test_slices_override_the_annual_coefficient_or_stand_for_it(whole):
    where = {"region": "north", "vintage": 2030}
    np.testing.assert_array_equal(whole["slice_flow_coefficient"].sel(where)[0], [-0.5, -0.5, NAN, NAN])
    assert whole["flow_coefficient"].sel(where).sel(process="pump", commodity="power") == -0.3
    model = change(power(), "process_flows", 9, coeff=-0.25, time_slice="summer").read()
    assert model["flow_coefficient"].sel(where).sel(process="pump", commodity="power") == -0.375


# fmt: off
BROKEN = {
    "a store of a seasonal commodity": (
        lambda m: store(m.process("cavern", {"gas": 1}), "cavern"), "process_storage.csv, line 3, storage_hours",
        "balanced at the season level"),
    "a store of an emission": (
        lambda m: store(m.process("cavern", {"co2": 1}), "cavern"), "process_storage.csv, line 3, storage_hours",
        "is oth"),
    "a store in one of its regions": (
        lambda m: change(m, "process_storage", 2, regions="north"), "process_storage.csv",
        "no storage_hours for south in 2010"),
    "a store with a loss in its flow": (
        lambda m: change(m, "process_flows", 10, coeff=0.9), "process_flows.csv, line 10, coeff", "coeff of 1"),
    "a store whose flow differs by slice": (
        lambda m: m.flow("battery", "power", coeff=2, time_slice="summer"), "process_flows.csv, line 12", "coeff of 1"),
    "an efficiency in per cent": (
        lambda m: change(m, "process_storage", 2, charge_efficiency=90),
        "process_storage.csv, line 2, charge_efficiency", "at most 1"),
    "a store is no source": (
        lambda m: store(m.service("warmth", 1).process("tank", {"warmth": 1}), "tank").agent("C", {"warmth": 1}),
        "demand.csv, line 11, demand", "A store gives back only what it is given"),
    "an unknown season": (
        lambda m: change(m, "calendar", 3, season="sumer"), "calendar.csv, line 3, season", 'Did you mean "summer"?'),
    "a calendar with a season too often": (
        lambda m: m.row("calendar", season="winter"), "calendar.csv", "winter comes 3 time(s)"),
    "a calendar that is no year": (
        lambda m: drop(m, "calendar", 4, 5), "calendar.csv", "set season_cycle_hours = 4380"),
    "a flow that turns round": (
        lambda m: change(m, "process_flows", 11, coeff=0.5), "process_flows.csv, line 11", "keeps its sign"),
    "a flow for part of the year": (
        lambda m: drop(m, "process_flows", 9), "process_flows.csv, line 10, time_slice", "but not for all"),
    "two rows for a slice": (
        lambda m: m.flow("pump", "power", coeff=-1, time_slice="winter.day"), "process_flows.csv, line 12", "line 11"),
    "a cost by slice": (
        lambda m: change(m, "process_flows", 11, cost=2), "process_flows.csv, line 11, cost", "only coeff can differ"),
    "a reserve of an emission": (
        lambda m: change(m, "reserve_margins", 2, commodity_id="co2"), "reserve_margins.csv, line 2, margin", "oth"),
    "a share of a process that makes something else": (
        lambda m: change(m, "commodity_shares", 2, processes="pump;well"), "commodity_shares.csv, line 2",
        "well does not produce heat"),
    "a share above 1": (
        lambda m: change(m, "commodity_shares", 2, limits="60.."), "commodity_shares.csv, line 2, limits", "0 to 1"),
    "a share with no end": (
        lambda m: change(m, "commodity_shares", 2, limits=".."), "commodity_shares.csv, line 2, limits", "one end"),
    "a sed demand with a gap": (lambda m: drop(m, "demand", 9), "demand.csv", "interpolate = true"),
    "a shape with a gap": (lambda m: drop(m, "demand_slicing", 10), "demand_slicing.csv", "winter.day in 2020"),
    "a year's shape that does not add up": (
        lambda m: change(m, "demand_slicing", 12, fraction=0.5), "demand_slicing.csv, line 11", "1.25 in 2030"),
    "a share as a volume": (
        lambda m: m.volume_limit("co2", "80%.."), "commodity_constraints.csv, line 2, limits", "commodity_shares.csv"),
    "a percentage as an amount": (
        lambda m: change(m, "process_investment_constraints", 2, addition_limit="10%"),
        "process_investment_constraints.csv, line 2, addition_limit", "is a percentage"),
    "three dots": (
        lambda m: change(m, "process_availabilities", 2, limits="0...1"), "process_availabilities.csv, line 2, limits",
        "ambiguous"),
}
DOUBTFUL = {
    "a margin in per cent": (lambda m: change(m, "reserve_margins", 2, margin=15), "Write 0.15"),
    "a hurdle rate in per cent": (lambda m: change(m, "agents", 3, hurdle_rate=12), "Write 0.12"),
    "a liking for another's process": (lambda m: change(m, "agent_preferences", 2, process_id="well"), "no effect"),
    "a liking above the cost": (lambda m: change(m, "agent_preferences", 2, intangible_cost=-500), "outweighs"),
    "a store in a share": (
        lambda m: change(m, "commodity_shares", 2, commodity_id="power", processes="battery"), "neither side"),
}
FEATURES = {
    "process_storage.csv": lambda m: store(m.process("battery", {"power": 1})),
    "reserve_margins.csv": lambda m: m.row("reserve_margins", commodity_id="power", margin=0.1),
    "commodity_shares.csv": lambda m: m.row("commodity_shares", commodity_id="heat", processes="pump", limits="..0.5"),
    "process_flows.csv": lambda m: m.flow("pump", "power", coeff=-0.5, time_slice="winter"),
    "demand.csv": lambda m: change(m, "commodities", 5, type="sed"),
    "model.toml, line 3, invest_in_first_year": lambda m: m.settings.update(invest_in_first_year=True) or m,
}
# fmt: on


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_rule_is_reported_once(rule):
    edit, place, cause = BROKEN[rule]
    assert_only(problems(edit(power())), place, cause)


@pytest.mark.parametrize("rule", DOUBTFUL)
def test_what_is_doubtful_gets_one_warning(rule, warned):
    edit, words = DOUBTFUL[rule]
    edit(power()).read()
    (warning,) = warned()
    assert words in warning


@pytest.mark.parametrize("place", FEATURES)
def test_a_feature_selects_the_equilibrium_method_and_the_others_refuse_it(place):
    assert FEATURES[place](plain(None)).read().attrs["method"] == "equilibrium"
    assert_only(problems(FEATURES[place](plain("2.2"))), place, "method 2.2 cannot", 'method = "equilibrium"')


def test_preferences_and_shapes_by_year_work_under_every_method(warned):
    model = change(plain(None, look_ahead_years=5), "agents", 2, hurdle_rate=0.1)
    model.row("agent_preferences", agent_id="A", process_id="pump", intangible_cost=5)
    drop(model, "demand_slicing", 6, 7, 8, 9)
    for years, when, fraction in (("..2030", "annual", 1), (2040, "winter", 1), (2040, "summer", 0)):
        model.row(
            "demand_slicing", commodity_id="heat", region_id="south", time_slice=when, fraction=fraction, years=years
        )
    model = model.read()
    assert model.attrs["method"] == "2.1"
    assert {"hurdle_rate", "intangible_cost", "yearly_demand_share"} <= set(model)
    assert_only(warned(), "model.toml, line 2, look_ahead_years", "no effect under method 2.1")


def test_one_warning_lists_what_the_equilibrium_method_ignores(warned):
    model = change(plain("equilibrium", price_tolerance=0.1, capacity_limit_factor=0.2), "processes", 4, unit_size=7)
    change(model, "commodities", 3, pricing_strategy="scarcity")
    model.row("agent_cost_limits", agent_id="A", annual_cost_limit=5, capex_limit=1e4).read()
    ignored = ("npv", "scarcity", "annual_cost_limit", "unit_size", "price_tolerance", "capacity_limit_factor")
    assert_only(warned(), "model.toml", *ignored)


def test_a_label_that_selects_the_method_is_a_warning(warned):
    assert plain(None, currency="EUR").read().attrs["method"] == "2.2"
    assert_only(warned(), "model.toml", "currency is only a label", 'method = "2.2"')
    plain("2.2", currency="EUR").read()
    plain(None, currency="EUR", capacity_tranche_fraction=0.1).read()
    assert warned() == []


def test_a_store_carries_the_sun_into_the_night():
    def sunny():
        model = Sketch("equilibrium", slices={"s.day": 0.5, "s.night": 0.5}, invest_in_first_year=True)
        return (
            model.service("power", 1)
            .process("sun", {"power": 1})
            .availability("sun", {"s.day": "..1", "s.night": "..0"})
        )

    assert_only(problems(sunny()), "demand.csv, line 2, demand", "s.night, but no process can produce it")
    assert "storage_hours" in store(sunny().process("battery", {"power": 1})).read()


def test_removing_an_emission_is_normal(warned):
    model = power().commodity("removed", "oth").process("capture", {"removed": 1, "co2": -1, "power": -0.5})
    model.process("forest", {"co2": -1}, primary_output="")
    change(model, "commodities", 4, emission="").agent("C", {}).search_space("C", "removed", "capture").read()
    assert warned() == []


@pytest.mark.parametrize("name", ["model", "model.xlsx", "model.nc", "tables"])
def test_all_of_it_is_written_and_read_back(name, tmp_path):
    model = power(extended("equilibrium"))
    model.flow("line", "power", coeff=-1.25, flow_region="north", time_slice="winter.day")
    for season in ("winter", "summer"):
        model.flow("cofired", "wood", coeff=-2.5, time_slice=season, type="flexible")
    model = model.read()
    assert model["slice_flow_region"].values.tolist() == ["", "", "north"]
    if name != "tables":
        musexr.write_model(model, tmp_path / name)
    assert_same(musexr.read_model(to_tables(model) if name == "tables" else tmp_path / name), model)


def test_it_is_written_in_few_rows(whole):
    tables = to_tables(whole)
    assert [len(tables[name]) for name in ("process_storage", "reserve_margins", "process_flows")] == [1, 1, 10]
    assert len(tables["demand_slicing"]) == 2 * len(SLICES) + 3


def test_a_dataset_can_be_given_a_store_and_a_demand(model):
    model["storage_hours"] = xr.where(model["process"] == "boiler", 4, NAN)
    model["demand"].loc[{"commodity": "power", "region": "south"}] = 2
    model = model.sel(year=[2030, 2040])
    assert [problem.partition(":")[0] for problem in problems(model)] == ["storage_hours", "demand"]
    del model.attrs["method"]
    model = check_model(model)
    assert model.attrs["method"] == "equilibrium"
    assert (model["charge_efficiency"] == 1).all()
    assert model["demand_share"].sel(commodity="power", region="south").values.tolist() == list(SLICES.values())


@pytest.mark.parametrize(
    ("edit", "place", "cause"),
    [
        (
            lambda m: m.assign(slice_flow_coefficient=-m["slice_flow_coefficient"]),
            "slice_flow_coefficient, slice_flow 0",
            "sign",
        ),
        (
            lambda m: m.assign(slice_flow_commodity=("slice_flow", ["gas"])),
            "slice_flow_coefficient, slice_flow 0",
            "no such flow",
        ),
        (lambda m: m.isel(slice_flow=[0, 0]), "slice_flow_coefficient, slice_flow 1", "twice"),
        (lambda m: m.assign(share_upper=0.5), "share_upper, share 0", "0.6..0.5"),
        (lambda m: m.assign(standing_loss=1), "standing_loss", "at most"),
        (lambda m: m.isel(cycle=[0, 1, 2]), "calendar", "winter comes 1 time(s)"),
    ],
)
def test_an_edited_dataset_is_checked_alike(whole, edit, place, cause):
    found = problems(edit(whole))
    assert_only(found[:1], place, cause)


@pytest.mark.parametrize("name", ["model", "model.xlsx", "model.nc", "tables"])
def test_values_that_differ_in_every_cell_are_written_and_read_back(whole, name, tmp_path):
    model, random = whole.copy(deep=True), np.random.default_rng(0)
    model["hurdle_rate"][:] = 0.1
    battery, heat = model["storage_hours"].notnull(), {"commodity": "heat"}
    for variable in ("storage_hours", "charge_efficiency", "discharge_efficiency", "standing_loss"):
        model[variable].values[battery] = random.uniform(0.1, 0.9, int(battery.sum()))
    for variable in ("reserve_margin", "capacity_credit", "hurdle_rate", "intangible_cost", "slice_flow_coefficient"):
        model[variable] *= random.uniform(0.5, 1, model[variable].shape)
    model["yearly_demand_share"].loc[heat] = random.dirichlet(np.ones(len(SLICES)), (3, 2))
    model["demand_share"].loc[heat] = model["yearly_demand_share"].loc[heat].values[0]
    model["share_upper"][:], model["share_regions"][0, 0] = 0.7 + 0.1, 0
    model.attrs["allow_first_year_shortfall"] = True
    if name != "tables":
        musexr.write_model(model, tmp_path / name)
    assert_same(musexr.read_model(to_tables(model) if name == "tables" else tmp_path / name), check_model(model))
