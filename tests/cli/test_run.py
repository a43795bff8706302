import tomllib
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import musexr
from tests.building import both_methods
from tests.results.models import heating

YEARS = {"results_2020.nc", "results_2030.nc", "results_2040.nc"}
RECORDS = {"metadata.toml", "muse2_info.log", "muse2_error.log"}
TABLES = {"assets.csv", "commodity_flows.csv", "commodity_prices.csv"}


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@both_methods
def test_the_command_gives_what_the_library_gives(command, model, method):
    assert command("run", model, "-o", "out", "--method", method).status == 0
    results = musexr.simulate(musexr.read_model(model, method=method))
    xr.testing.assert_identical(musexr.open_results("out"), results)
    musexr.write_results(results, "library", csv=True)
    for name in TABLES:
        assert Path("out", name).read_bytes() == Path("library", name).read_bytes()


def test_a_run_leaves_its_files_its_log_and_a_summary(command, model):
    finished = command("run", model)
    out = Path("muse2_results/model")
    assert names(out) == YEARS | RECORDS | TABLES
    assert ["boiler", "16", "16"] in [line.split() for line in finished.out.splitlines()]
    assert "2.1" in (out / "muse2_info.log").read_text().partition("Milestone year 2020")[0]
    assert tomllib.loads((out / "metadata.toml").read_text())["run"]["model_path"] == str(model)


def test_no_csv_writes_netcdf_only(command, one_year):
    command("run", one_year, "-o", "out", "--no-csv")
    assert names("out") == {"results_2020.nc"} | RECORDS


@both_methods
def test_debug_files_follow_the_release(command, model, method):
    command("run", model, "-o", "out", "--debug-model", "--method", method)
    assert set(pd.read_csv("out/debug_solver.csv").milestone_year) == {2020, 2030, 2040}
    assert ("capacity_coefficient" in pd.read_csv("out/debug_appraisal_results.csv")) == (method == "2.1")
    assert Path("out/debug_unmet_demand.csv").exists() == (method == "2.1")


def test_an_infeasible_year_fails_and_keeps_the_years_before(command, tmp_path):
    heating().investment_limit("boiler", addition_limit=0).write("model")
    finished = command("run", "model", "-o", "out")
    assert finished.status == 1 and "addition_limit" in finished.err
    assert "addition_limit" in Path("out/muse2_error.log").read_text()
    assert musexr.open_results("out").attrs["missing_years"] == "2030 2040"
    assert set(pd.read_csv("out/commodity_flows.csv").milestone_year) == {2020}


def test_a_folder_in_use_is_refused(command, model):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    finished = command("run", model, "-o", "out")
    assert finished.status == 1 and "--overwrite" in finished.err
    assert names("out") == {"notes.txt"}


def test_overwrite_removes_the_earlier_output_and_nothing_else(command, one_year):
    command("run", one_year, "-o", "out", "--method", "2.2", "--debug-model")
    assert contents("out/input/model").keys() == {Path("out/input/model", name) for name in names(one_year)}
    for name in ("notes.txt", "results_final.nc", "debug_mine.csv", "input/model/notes.txt"):
        Path("out", name).write_text("mine")
    assert command("run", one_year, "-o", "out", "--overwrite", "--no-csv").status == 0
    assert names("out") == {"results_2020.nc"} | RECORDS | {"notes.txt", "results_final.nc", "debug_mine.csv", "input"}
    assert names("out/input/model") == {"notes.txt"}


def test_overwrite_waits_until_the_model_has_been_checked(command, one_year):
    command("run", one_year, "-o", "out")
    before = contents("out")
    (one_year / "demand.csv").write_text("commodity_id,region_id,year,demand\nhaet,R,2020,1\n")
    finished = command("run", one_year, "-o", "out", "--overwrite")
    assert finished.status == 1 and "demand.csv, line 2" in finished.err
    assert contents("out") == before


def test_results_never_go_into_a_model_folder(command, model):
    before = contents(model)
    finished = command("run", model, "-o", model, "--overwrite")
    assert finished.status == 1 and "holds a model" in finished.err
    assert contents(model) == before


@pytest.mark.parametrize("name", ["assets.csv", "metadata.toml"])
def test_a_file_that_only_shares_an_outputs_name_is_kept(command, model, name):
    Path("out").mkdir()
    Path("out", name).write_text("process_id,capacity\n")
    assert f"{name} is not the output of a run" in command("run", model, "-o", "out", "--overwrite").err
    assert contents("out") == {Path("out", name): b"process_id,capacity\n"}


def test_a_model_saved_under_the_name_of_a_results_file_is_kept(command, model):
    Path("out").mkdir()
    command("convert", model, "out/results_2020.nc")
    assert command("run", "out/results_2020.nc", "-o", "out", "--overwrite").status == 1
    assert musexr.read_model("out/results_2020.nc").sizes["year"] == 3


def test_the_copy_of_a_model_can_be_run_into_its_own_output_folder(command, one_year):
    command("run", one_year, "-o", "out", "--method", "2.2")
    copy = contents("out/input")
    assert command("run", "out/input/model", "-o", "out", "--overwrite", "--method", "2.2").status == 0
    assert contents("out/input") == copy


def test_another_model_in_the_place_of_the_copy_is_kept(command, one_year):
    heating(demand=(1, 1, 1)).write("out/input/model")
    before = contents("out/input")
    assert "not copied" in command("run", one_year, "-o", "out", "--overwrite", "--method", "2.2").err
    assert contents("out/input") == before


def test_the_copy_can_be_turned_off(command, one_year):
    command("run", one_year, "-o", "out", "--method", "2.2", "--no-copy-input-files")
    assert names("out") == {"results_2020.nc"} | RECORDS | TABLES | {"asset_capacities.csv"}


def test_a_folder_that_cannot_be_made_is_an_error_in_plain_words(command, model):
    finished = command("run", model, "-o", model / "demand.csv" / "out")
    assert finished.status == 1 and "demand.csv" in finished.err
