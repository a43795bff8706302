"""The files that the first release wrote open whole, and run. ``tests/data/make_format_1.py`` made them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import musexr

OLD = Path(__file__).parents[1] / "data" / "format_1"


def assert_holds(opened, path):
    """Everything that plain xarray finds in a file is in a Dataset."""
    stored = xr.load_dataset(path)
    assert stored.attrs.get("format_version", 1) == 1
    for name, variable in stored.variables.items():
        assert opened[name].dims == variable.dims, name
        np.testing.assert_array_equal(opened[name].values, variable.values, name)


def test_a_model_opens_whole_and_runs_to_the_same_results():
    model = musexr.read_model(OLD / "model.nc")
    assert_holds(model, OLD / "model.nc")
    old, new = musexr.open_results(OLD / "run"), musexr.simulate(model)
    for name in ("capacity", "production", "price"):
        xr.testing.assert_allclose(new[name], old[name], rtol=1e-6, atol=1e-6)
    assert musexr.plan(model).total_cost == pytest.approx(musexr.open_results(OLD / "plan").total_cost)


@pytest.mark.parametrize("folder", ["run", "plan", "ensemble/dearer_plant"])
def test_results_open_whole(folder):
    results = musexr.open_results(OLD / folder)
    assert results["year"].values.tolist() == [2020, 2030] and "status" not in results.attrs
    assert_holds(musexr.open_results(OLD / folder / "results_2030.nc"), OLD / folder / "results_2030.nc")
    first = xr.load_dataset(OLD / folder / "results_2020.nc")
    xr.testing.assert_equal(results["flow"].sel(year=[2020], asset=first["asset"]), first["flow"])


def test_results_can_be_written_again_and_give_the_same_csv_files():
    results = musexr.open_results(OLD / "run")
    musexr.write_results(results, "again", csv=True)
    assert xr.load_dataset("again/results_2020.nc").attrs["format_version"] == 2
    xr.testing.assert_equal(musexr.open_results("again"), results)
    for path in (OLD / "run").glob("*.csv"):
        assert Path("again", path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("folder", ["run", "ensemble", "scenario_results"])
def test_results_can_be_reported_and_exported(command, folder):
    assert command("export", OLD / folder, "--iamc", "table.csv").status == 0
    assert command("report", OLD / folder, "-o", "report.html").status == 0


def test_a_run_can_be_explained_and_then_replaced(command, model):
    assert "2030" in command("explain", OLD / "run").out
    shutil.copytree(OLD / "run", "out")
    assert command("run", model, "-o", "out", "--overwrite").status == 0
    assert not Path("out/results_2030.nc").exists()


def test_a_message_scenario_opens_whole_and_solves_to_the_same_objective():
    scenario, old = musexr.read_message(OLD / "scenario.nc"), musexr.open_results(OLD / "scenario_results")
    assert_holds(scenario, OLD / "scenario.nc")
    assert float(musexr.plan(scenario)["OBJ"]) == pytest.approx(float(old["OBJ"]))
    years = [xr.load_dataset(path) for path in sorted((OLD / "scenario_results").glob("*.nc"))]
    assert set(old.variables) == {name for year in years for name in year.variables}
    np.testing.assert_array_equal(old["ACT"], np.concatenate([year["ACT"] for year in years]))
