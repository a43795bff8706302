"""Ensembles of a MESSAGEix scenario."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import musexr
from musexr import ModelError, run_ensemble
from musexr.cli import main
from musexr.ensemble.study import read_scenarios
from musexr.message import Scenario, make_df
from tests.ensemble.members import statuses, written

YEARS = [2020, 2021]
STUDY = """
    [scenarios.base]
    [scenarios.cap.edits.cap]
    set = "bound_emission"
    to = 4
    where = { node = "N", type_emission = "GHG", type_tec = "all", type_year = "2021.." }
    [grids.g]
    edits.coal = { scale = "var_cost", by = [2, 4], where = { technology = "coal", year_act = 2021 } }
"""


@pytest.fixture(scope="module")
def scenario():
    """A demand of 10 in each of two years, undiscounted. A unit costs 1 from coal, which emits 1, and 3 from wind."""
    scenario = Scenario()
    scenario.add_horizon(YEARS)
    sets = {"node": "N", "technology": ["coal", "wind"], "commodity": "power", "level": "final", "emission": "CO2"}
    for name, labels in sets.items():
        scenario.add_set(name, labels)
    scenario.add_cat("emission", "GHG", "CO2")
    nodes = dict.fromkeys(("node", "node_loc", "node_dest"), "N")
    labels = nodes | dict.fromkeys(("year", "year_vtg", "year_act"), YEARS) | {"time": "year", "time_dest": "year"}
    labels |= {"commodity": "power", "level": "final", "mode": "all", "emission": "CO2"}
    for name, technology, value, unit in [
        ("interestrate", "", 0, "-"),
        ("demand", "", 10, "GWa"),
        *(("output", each, 1, "GWa") for each in sets["technology"]),
        ("var_cost", "coal", 1, "USD/GWa"),
        ("emission_factor", "coal", 1, "t"),
        ("inv_cost", "wind", 3, "USD/GW"),
        ("technical_lifetime", "wind", 1, "y"),
    ]:
        scenario.add_par(name, make_df(name, **labels, technology=technology, value=value, unit=unit))
    return scenario


@pytest.fixture(scope="module")
def folder(scenario, client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("message")
    scenario.to_excel(folder / "scenario.xlsx")
    (folder / "study.toml").write_text(STUDY)
    words = ["ensemble", folder / "scenario.xlsx", folder / "study.toml", "-o", folder / "out"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
        assert main([*map(str, words), "--scheduler", client.scheduler.address]) == 0
        assert main([*map(str, words), "--method", "2.2"]) == 1
    return folder


def test_edits_select_and_add_rows_and_the_main_variables_lie_along_scenario(folder):
    ensemble = xr.load_dataset(folder / "out" / "ensemble.nc")
    np.testing.assert_allclose(ensemble["OBJ"], [20, 10 + 4 + 6 * 3, 30, 40])
    last = ensemble.sel(year=2021, node="N", commodity="power", level="final", time="year", type_tec="all")
    for name in ("CAP", "CAP_NEW", "ACT"):
        np.testing.assert_allclose(last[name].sel(technology="wind"), [0, 6, 0, 10])
    np.testing.assert_allclose(last["EMISS"].sel(emission="CO2"), [10, 4, 10, 0])
    np.testing.assert_allclose(last["PRICE_COMMODITY"], [1, 3, 2, 3])
    assert last["PRICE_EMISSION"].sel(scenario="cap", type_emission="GHG") == pytest.approx(2)
    assert set(ensemble["mode"].values) == {"plan"}
    assert musexr.open_results(folder / "out" / "cap")["OBJ"] == pytest.approx(32)
    assert musexr.sensitivity(ensemble, ensemble["OBJ"])["first_order"].to_dict() == {"coal": 1}


def test_the_totals_the_export_and_the_report_agree_with_each_members_own(folder):
    np.testing.assert_allclose(musexr.total_cost(folder / "out"), [20, 32, 30, 40])
    own = musexr.summary(folder / "out" / "cap")
    pd.testing.assert_frame_equal(musexr.summary(folder / "out").loc["cap"], own)
    index = ["Region", "Variable", "Unit"]
    table = musexr.to_iamc(folder / "out").query("Scenario == 'cap'").set_index(index)
    pd.testing.assert_frame_equal(table, musexr.to_iamc(folder / "out" / "cap").set_index(index).loc[table.index])
    names = {"Capacity|wind", "Capacity Additions|wind", "Emissions|CO2", "Price|power (final)", "Demand|power (final)"}
    assert names <= set(table.index.get_level_values("Variable"))
    pytest.importorskip("plotly")
    assert "g,coal=4" in [line.name for line in musexr.figures(folder / "out")["total_cost"].data]


def test_a_finished_ensemble_is_resumed_from_python(folder):
    before = written(folder / "out")
    ensemble = run_ensemble(musexr.read_message(folder / "scenario.xlsx"), folder / "study.toml", folder / "out")
    assert written(folder / "out") == before and ensemble["OBJ"].sel(scenario="cap").item() == pytest.approx(32)


def test_a_function_gets_the_kind_of_scenario_that_was_given(scenario, base, client):
    def taxed(scenario):
        labels = {"node": "N", "type_emission": "GHG", "type_tec": "all", "type_year": "2020"}
        scenario.add_par("tax_emission", make_df("tax_emission", **labels, value=1, unit="USD/t"))
        return scenario

    def wind_target(problem):
        wind = problem.lp.variables["CAP"].sel(technology="wind", year_act=2021).sum()
        problem.lp.add_constraints(wind >= 5, name="wind")

    scenarios = {
        "function": taxed,
        "clone": taxed(scenario.clone()),
        "target": musexr.Scenario(extra=wind_target, plan={"release": "3.9"}),
        "other kind": lambda scenario: base,
    }
    ensemble = run_ensemble(scenario, scenarios, client=client)
    np.testing.assert_allclose(ensemble["OBJ"], [30, 30, 30, np.nan])
    np.testing.assert_allclose(ensemble["wind_dual"], [np.nan, np.nan, 2, np.nan])
    assert ensemble["method"].sel(scenario="target") == "MESSAGEix 3.9"
    assert "other kind" in statuses(ensemble)["other kind"]
    assert scenario.par("tax_emission").empty


def test_an_ensemble_in_which_all_fail_still_has_its_variables(scenario, client, tmp_path):
    ensemble = run_ensemble(scenario, {"a": lambda scenario: None}, tmp_path, client=client)
    assert ensemble["OBJ"].isnull().all() and "scenario" in ensemble["CAP"].dims


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('edits.e = { scale = "inv_cots", by = 2 }', 'Did you mean "inv_cost"'),
        ('edits.e = { scale = "inv_cost", by = 2, where = { year = 2020 } }', "node_loc, technology, year_vtg"),
        ('edits.e = { scale = "inv_cost", by = 2, where = { technology = "wnd" } }', 'Did you mean "wind"'),
        ('edits.e = { scale = "inv_cost", by = 2, where = { technology = "coal" } }', "has no row that is selected"),
        ('edits.e = { set = "inv_cost", to = 2, where = { technology = ["wind", "coal"] } }', 'matches "coal"'),
        ('edits.e = { set = "tax_emission", to = 2, where = { node = "N" } }', "select by type_emission"),
        ('edits.e = { scale = "interestrate", by = 2 }', "changes nothing"),
        ('method = "2.2"', "has no method"),
        ("strict = true", "not to a plan"),
        ("plan.discount_rate = 0.1", "foresight, release, cap_comm"),
        ("plan.release = 3.9", "Give it as text"),
    ],
)
def test_a_bad_edit_or_option_is_refused(scenario, study, text, message):
    with pytest.raises(ModelError, match=f"study.toml, scenarios.a.*{message}"):
        read_scenarios(study(f"[scenarios.a]\n{text}"), scenario.to_dataset())
