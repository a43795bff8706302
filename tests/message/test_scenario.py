"""``Scenario`` and ``make_df``, used as notebooks use those of message_ix."""

import pandas as pd
import pytest
import xarray as xr
from pytest import approx

import musexr
from musexr.cli import main
from musexr.message import Scenario, make_df
from tests.message.scenarios import ISLANDS, write

YEARS = [2020, 2030]
MARKET = {"commodity": "power", "level": "final", "time": "year"}
CAP = ["Isle", "GHG", "all", "cumulative"]


@pytest.fixture(scope="module")
def built():
    """Coal costs 1 and emits 1, wind costs 3, and 10 are needed in each of two periods of ten years."""
    scenario = Scenario("isle", "baseline", version="new")
    scenario.add_horizon([2010, *YEARS], firstmodelyear=2020)
    scenario.add_spatial_sets({"country": "Isle"})
    for name, members in {"technology": ["coal", "wind"], "mode": "on", "emission": "CO2", **MARKET}.items():
        scenario.add_set(name, members)
    scenario.add_cat("emission", "GHG", "CO2")
    scenario.add_par("demand", make_df("demand", node="Isle", year=YEARS, value=10, unit="GWa", **MARKET))
    plant = {"node_loc": "Isle", "node_dest": "Isle", "year_vtg": YEARS, "year_act": YEARS, "mode": "on", **MARKET}
    for technology, cost in {"coal": 1, "wind": 3}.items():
        scenario.add_par("output", make_df("output", technology=technology, time_dest="year", value=1, **plant))
        scenario.add_par("var_cost", make_df("var_cost", technology=technology, value=cost, **plant))
    scenario.add_par("emission_factor", make_df("emission_factor", technology="coal", emission="CO2", value=1, **plant))
    scenario.commit("ready")
    scenario.solve(quiet=True)
    return scenario


@pytest.fixture
def scenario(built):
    return built.clone()


def assert_same_items(one, other):
    assert (one.par_list(), one.set_list()) == (other.par_list(), other.set_list())
    for name, table in one.items():
        pd.testing.assert_frame_equal(table, other.par(name))
    for name in one.set_list():
        assert sorted(one.set(name).values.tolist()) == sorted(other.set(name).values.tolist()), name


def test_a_capped_clone_has_levels_prices_and_duals_and_leaves_its_original_alone(built):
    capped = built.clone(scenario="capped", keep_solution=False)
    capped.add_par("bound_emission", CAP, 4, "t")
    capped.solve()
    assert capped.var("OBJ") == {"lvl": approx(20 * (4 + 6 * 3)), "mrg": 0}
    assert capped.var("ACT", {"technology": "coal"})["lvl"].sum() == approx(8)
    assert capped.var("PRICE_EMISSION", {"year": ["2020", 2030]})["lvl"].tolist() == approx([2, 2])
    assert capped.equ("EMISSION_CONSTRAINT").values.tolist() == [[*CAP, approx(4), approx(-2 * 20)]]
    assert capped.equ("COMMODITY_BALANCE_GT")["mrg"].tolist() == approx([30, 30])
    assert built.par("bound_emission").empty
    assert built.var("OBJ")["lvl"] == approx(200)


def test_a_tax_at_the_world_covers_the_nodes_under_it(scenario):
    scenario.add_par("tax_emission", ["World", "GHG", "all", 2030], 5)
    scenario.solve()
    assert scenario.var("EMISS", {"node": "World"})["lvl"].tolist() == approx([10, 0])


def test_with_limited_foresight_a_bounds_dual_comes_from_the_solve_that_decides_its_period(scenario):
    scenario.add_par("bound_emission", [["Isle", "GHG", "all", year] for year in YEARS], 4)
    scenario.solve(gams_args=["--foresight=1"])
    assert scenario.results.attrs["foresight"] == 1
    assert scenario.equ("EMISSION_CONSTRAINT")["mrg"].tolist() == approx([-20, -20])


def test_an_empty_variable_or_equation_gives_an_empty_table(built):
    assert built.results["EXT"].size == 0
    for table, name in ((built.var("EXT"), "EXT"), (built.equ("RESOURCE_HORIZON"), "RESOURCE_HORIZON")):
        assert table.empty
        assert table.columns.tolist() == [*built.idx_names(name), "lvl", "mrg"]


def test_an_edit_drops_the_solution(scenario):
    assert scenario.has_solution()
    scenario.add_par("interestrate", YEARS, 0.05, "-")
    with pytest.raises(musexr.ModelError, match="not solved, or was edited since"):
        scenario.var("ACT")


def test_add_par_replaces_the_rows_with_the_same_key_and_remove_par_removes_them(scenario, caplog):
    table = scenario.par("var_cost", {"technology": "coal", "year_act": 2030})
    table["value"] *= 7
    scenario.add_par("var_cost", pd.concat([table, table]))
    assert sorted(scenario.par("var_cost")["value"]) == [1, 3, 3, 7]
    scenario.remove_par("var_cost", table)
    scenario.remove_par("var_cost", ["Isle", "wind", 2020, 2020, "on", "year"])
    assert scenario.par("var_cost")[["technology", "year_act"]].values.tolist() == [["coal", 2020], ["wind", 2030]]
    assert not caplog.messages


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.add_par("demnd", []), 'Did you mean "demand"'),
        (lambda s: s.add_par("inv_cost", ["Isle", "cole", 2020], 1), '"cole" is not in the set technology. Did you'),
        (lambda s: s.add_par("inv_cost", ["Isle", "coal"], 1), "not one label for each of the columns"),
        (lambda s: s.add_par("inv_cost", ["Isle", "coal", 2020]), "value: there is none"),
        (lambda s: s.add_par("interestrate", YEARS, [0.05, "high"]), '"high" is not a number'),
        (lambda s: s.add_par("demand", make_df("demand", year=2020, value=1, **MARKET)), "node: the label is blank"),
        (lambda s: s.par("demand", {"region": "Isle"}), 'there is no column "region"'),
        (lambda s: s.var("act"), 'Did you mean "ACT"'),
        (lambda s: s.add_horizon([2040]), "has years already"),
        (lambda s: s.solve(model="MESSAGE-MACRO"), "MACRO is not included"),
        (lambda s: make_df("demand", year=YEARS, value=[1, 2, 3]), "year has 2, value has 3"),
        (lambda s: Scenario(object(), "isle"), "Leave out the platform"),
    ],
)
def test_a_bad_call_is_explained_and_changes_nothing(scenario, built, call, message):
    with pytest.raises(musexr.ModelError, match=message):
        call(scenario)
    xr.testing.assert_identical(scenario.to_dataset(), built.to_dataset())
    assert scenario.has_solution()


def test_make_df_takes_a_name_or_the_columns_to_start_from():
    named = make_df("inv_cost", node_loc="Isle", year_vtg=pd.Series(YEARS), value=1, mode="unused")
    assert named.columns.tolist() == ["node_loc", "technology", "year_vtg", "value", "unit"]
    assert named["technology"].isna().all()
    assert make_df({"year": YEARS, "value": 1}, value=2).to_dict("list") == {"year": YEARS, "value": [2, 2]}


def test_periods_have_their_lengths_types_and_vintages():
    scenario = Scenario()
    scenario.add_horizon([2010, 2020, 2025, 2030, 2040], 2020)
    scenario.add_set("technology", "coal")
    assert scenario.par("duration_period")["value"].tolist() == [10, 10, 5, 5, 10]
    scenario.add_set("year", 2035)
    assert scenario.par("duration_period")["value"].tolist() == [10, 10, 5, 5, 5, 5]
    assert sorted(scenario.cat("year", "cumulative")) == [2020, 2025, 2030, 2035, 2040]
    scenario.add_par("technical_lifetime", [["World", "coal", year] for year in (2010, 2020, 2030)], 16, "y")
    assert scenario.years_active("World", "coal", 2020) == [2020, 2025, 2030]
    pairs = scenario.vintage_and_active_years(("World", "coal")).values.tolist()
    assert pairs == [[2010, 2020], [2020, 2020], [2020, 2030], [2030, 2030]]
    assert len(scenario.vintage_and_active_years()) == 6 * 7 / 2 - 1


def test_a_label_is_renamed_copied_or_removed_everywhere(scenario):
    scenario.rename("technology", {"coal": "lignite"})
    scenario.rename("technology", {"wind": "solar"}, keep=True)
    scenario.remove_set("technology", "wind")
    assert set(scenario.par("output")["technology"]) == set(scenario.set("technology")) == {"lignite", "solar"}


def test_a_clone_with_a_later_first_year_starts_from_the_solution(built):
    later = built.clone(shift_first_model_year=2030)
    assert later.firstmodelyear == 2030
    assert later.par("historical_activity", {"technology": "coal"})[["year_act", "value"]].values.tolist() == [
        [2020, 10]
    ]
    later.solve()
    assert later.var("OBJ")["lvl"] == approx(100)


def test_a_failed_transaction_can_be_undone(scenario):
    with pytest.raises(musexr.ModelError), scenario.transact(discard_on_error=True):
        scenario.remove_par("demand")
        scenario.add_set("cat_tec", ["plants", "gas"])
    assert len(scenario.par("demand")) == 2


def test_a_workbook_keeps_every_item_and_digit_across_continuation_sheets(scenario, tmp_path):
    scenario.init_par("jobs", ["node", "technology"])
    scenario.add_par("jobs", ["Isle", "wind"], 1 / 3, "=1+1")
    scenario.add_par("bound_emission", CAP, float("inf"), "t")
    scenario.to_excel(tmp_path / "scenario.xlsx", max_row=3)
    again = Scenario()
    again.read_excel(tmp_path / "scenario.xlsx")
    assert_same_items(again, scenario)


def test_a_partial_workbook_is_laid_over_a_scenario(scenario, tmp_path):
    header = [*scenario.idx_names("demand"), "value", "unit"]
    rows = {"commodity": [["commodity"], ["heat"]], "demand": [header, ["Isle", "power", "final", 2030, "year", 12]]}
    scenario.read_excel(write(tmp_path / "more.xlsx", rows))
    assert scenario.par("demand")["value"].tolist() == [10, 12]
    assert scenario.set("commodity").tolist() == ["power", "heat"]


def test_a_scenario_is_written_and_converted_like_a_model(built, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    musexr.write_model(built, "one.xlsx")
    assert main(["convert", "one.xlsx", "two.nc"]) == main(["validate", "two.nc"]) == 0
    musexr.write_model(musexr.read_message("two.nc"), "three.xlsx")
    xr.testing.assert_identical(musexr.read_message("three.xlsx"), built.to_dataset())
    assert_same_items(Scenario.from_dataset(musexr.read_message("three.xlsx")), built)
    assert main(["convert", str(ISLANDS), "one.xlsx"]) == main(["convert", "one.xlsx", "folder"]) == 1


def test_only_a_scenario_is_overwritten(built, tmp_path):
    (tmp_path / "notes.xlsx").write_text("mine")
    with pytest.raises(FileExistsError, match="not a model"):
        built.to_excel(tmp_path / "notes.xlsx")
    assert (tmp_path / "notes.xlsx").read_text() == "mine"
