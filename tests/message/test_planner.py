"""Planning a scenario: its options, its results, and what is said when it has no plan."""

import runpy

import pytest
import xarray as xr
from pytest import approx

import musexr
from musexr.errors import Shortfall
from musexr.results.message import table_in
from tests.message.scenarios import ISLANDS, Workbook


def failure(book, **options):
    with pytest.raises(musexr.InfeasibleError) as raised:
        book.plan(**options)
    return raised.value


def test_an_infeasible_plan_names_only_the_constraints_in_conflict():
    book = Workbook([2020, 2030]).add("demand", 10).technology("plant", 1)
    book.add("bound_activity_up", 20, technology="plant", year_act=2020)
    error = failure(book.add("bound_activity_up", 4, technology="plant", year_act=2030))
    assert "The plan is infeasible" in str(error)
    assert "ACTIVITY_BOUND_UP (bound_activity_up)\n    node=N, technology=plant, year=2030" in str(error)
    assert "2020" not in str(error)
    assert error.shortfalls == [Shortfall(2030, "N", "c", ("year",), approx(6), 10)]


def test_demand_that_nothing_supplies_is_infeasible():
    error = failure(Workbook().add("demand", 1, commodity=["c", "heat"]).technology("plant", 1))
    assert "commodity=heat, level=final, year=2020, time=year, right-hand side 1, but nothing contributes" in str(error)


def test_an_unbounded_plan_names_what_grows_without_end():
    message = str(failure(Workbook().add("demand", 1).technology("plant", 1).technology("subsidised", -1)))
    assert "unbounded" in message
    assert "technology=subsidised" in message
    assert "technology=plant" not in message


def test_a_myopic_plan_that_runs_out_keeps_the_periods_that_it_solved():
    book = Workbook([2020, 2030]).add("demand", 1).technology("miner").add("level_resource", level="ground")
    book.add("input", 1, technology="miner", level="ground").add("resource_volume", 10, grade="g")
    book.technology("import", 5, year_act=2020)
    assert book.plan()("OBJ") == approx(50)
    error = failure(book, foresight=1)
    assert str(error).startswith("With limited foresight, the plan for 2030 is infeasible")
    assert error.results["year"].values.tolist() == [2020]


@pytest.mark.parametrize(
    "option",
    [{"discount_rate": 0}, {"emission_budget": {"CO2": 1}}, {"foresight": -1}, {"release": 3.1}, {"release": "old"}],
)
def test_an_option_that_is_wrong_or_does_not_apply_is_refused(option):
    with pytest.raises(musexr.ModelError, match=f"{next(iter(option))}: "):
        Workbook().add("demand", 1).technology("plant").plan(**option)


def test_the_example_keeps_its_emission_bound_and_its_costs_add_up():
    results = musexr.plan(musexr.read_message(ISLANDS))
    assert table_in(results, "technology_emission")["value"].sum() / 3 == approx(1)
    cost = table_in(results, "cost")
    weight = results["df_period"].sel(year=cost["year"].to_numpy()).values
    assert weight @ cost["value"].to_numpy() == approx(float(results["OBJ"]))


def test_the_example_workbook_is_what_its_script_writes(tmp_path):
    runpy.run_path(ISLANDS.with_name("make_scenario.py"))["main"](tmp_path / "scenario.xlsx")
    xr.testing.assert_identical(musexr.read_message(tmp_path / "scenario.xlsx"), musexr.read_message(ISLANDS))
