"""``musexr plan``, on both kinds of input."""

import polars as pl
import pytest
import xarray as xr
from pytest import approx

import musexr
from musexr.cli import main
from tests.building import Sketch
from tests.message.scenarios import ISLANDS, Workbook, write


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def command(tmp_path, out, capsys, monkeypatch):
    """Give the exit status and what went to stderr."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    return lambda model, *options: (main(["plan", str(model), "-o", str(out), *options]), capsys.readouterr().err)


@pytest.fixture
def model(tmp_path):
    sketch = Sketch(years=(2020, 2030)).commodity("CO2", "oth").service("heat", 10)
    sketch.process("old", {"heat": 1, "CO2": 2}, variable=1).process("clean", {"heat": 1}, fixed=7)
    return sketch.asset("old", 10).write(tmp_path / "model")


@pytest.fixture
def workbook(tmp_path):
    return lambda book: write(tmp_path / "scenario.xlsx", book.sheets())


def test_a_workbook_gives_messageix_tables_and_netcdf_for_each_period(command, out):
    assert command(ISLANDS) == (0, "")
    expected = musexr.plan(musexr.read_message(ISLANDS))
    xr.testing.assert_identical(musexr.open_results(out), expected)
    assert xr.load_dataset(out / "results_2040.nc")["ACT_year_act"].values.tolist()[0] == 2040
    assert pl.read_csv(out / "OBJ.csv").rows() == [(float(expected["OBJ"]), 0)]
    assert pl.read_csv(out / "CAP.csv").columns == ["node_loc", "technology", "year_vtg", "year_act", "lvl", "mrg"]
    assert (out / "LAND.csv").read_text() == "node,land_scenario,year,lvl,mrg\n"


def test_a_stored_scenario_is_planned_and_replaces_only_earlier_output(command, out, workbook, tmp_path):
    book = Workbook().add("demand", 2).technology("plant", 3)
    command(workbook(book))
    (out / "NOTES.csv").write_text("mine\n")
    book.read().to_netcdf(tmp_path / "scenario.nc")
    assert command(tmp_path / "scenario.nc", "--overwrite", "--no-csv")[0] == 0
    assert [path.name for path in out.glob("*.csv")] == ["NOTES.csv"]
    assert float(musexr.open_results(out)["OBJ"]) == approx(6)


def test_a_file_of_the_users_with_a_variables_name_is_not_replaced(command, out):
    out.mkdir()
    (out / "DEMAND.csv").write_text("mine\n")
    status, said = command(ISLANDS, "--overwrite")
    assert (status, (out / "DEMAND.csv").read_text()) == (1, "mine\n")
    assert "DEMAND.csv is not the output of a run" in said


@pytest.mark.parametrize(
    ("word", "edit"),
    [
        ("infeasible", lambda book: book.add("bound_activity_up", 1, technology="plant")),
        ("unbounded", lambda book: book.technology("subsidised", -1)),
        ("invalid", lambda book: book.add("inv_cost", 1, technology="plant")),
    ],
)
def test_a_failure_says_which_kind_it_is(command, out, workbook, word, edit):
    status, said = command(workbook(edit(Workbook().add("demand", 2).technology("plant", 3))))
    assert status == 1
    assert [kind for kind in ("infeasible", "unbounded", "invalid") if f"is {kind}" in said] == [word]
    assert not list(out.glob("*.csv"))


def test_a_model_gives_the_files_of_a_run(command, out, model):
    assert command(model, "--discount-rate", "0", "--emission-budget", "CO2=250", "--foresight", "20") == (0, "")
    expected = musexr.plan(musexr.read_model(model), foresight=20, discount_rate=0, emission_budget={"CO2": 250})
    xr.testing.assert_identical(musexr.open_results(out), expected)
    assert expected.attrs["total_cost"] == approx(100 + 25 + 75 * 7)
    assert pl.read_csv(out / "assets.csv")["process_id"].to_list() == ["old", "clean"]


@pytest.mark.parametrize("option", [["--discount-rate", "0"], ["--emission-budget", "CO2=1"], ["--method", "2.1"]])
def test_a_models_option_is_refused_for_a_workbook(command, out, option):
    status, said = command(ISLANDS, *option)
    assert (status, out.exists()) == (1, False)
    assert "does not apply to a MESSAGEix scenario" in said


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (["--release", "3.9"], "does not apply to a MUSE2 model"),
        (["--cap-comm"], "does not apply to a MUSE2 model"),
        (["--discount-rate", "7"], "not a fraction"),
        (["--emission-budget", "CO2=1", "--emission-budget", "CO2=2"], "names a commodity twice"),
    ],
)
def test_a_bad_option_for_a_model_leaves_earlier_output_alone(command, out, model, option, cause):
    out.mkdir()
    (out / "results_2020.nc").write_text("earlier")
    status, said = command(model, "--overwrite", *option)
    assert (status, (out / "results_2020.nc").read_text()) == (1, "earlier")
    assert cause in said
