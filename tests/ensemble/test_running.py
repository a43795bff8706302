import shutil
import sys
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import musexr
from musexr import ModelError, Scenario, run_ensemble
from tests.ensemble.members import assert_is_single_run, demand, statuses, written
from tests.results.models import heating


def test_models_functions_and_plans_equal_their_single_runs(base, client, tmp_path):
    shorter = base.sel(year=[2020, 2030]).assign_attrs(method="2.2")
    scenarios = {"shorter": shorter, "cold": Scenario(demand(2), values={"cold": 2}), "plan": Scenario(plan=True)}
    ensemble = run_ensemble(base, scenarios, tmp_path, client=client)
    assert_is_single_run(ensemble, "shorter", musexr.simulate(shorter), tmp_path)
    assert_is_single_run(ensemble, "cold", musexr.simulate(demand(2)(base)), tmp_path)
    assert_is_single_run(ensemble, "plan", musexr.plan(base), tmp_path)
    assert ensemble["capacity"].dims == ("scenario", "year", "region", "process")
    assert ensemble["capacity"].sel(scenario="shorter", year=2040).isnull().all()
    assert ensemble["method"].values.tolist() == ["2.2", "2.1", "2.1"]
    assert ensemble["mode"].values.tolist() == ["simulation", "simulation", "plan"]
    np.testing.assert_array_equal(ensemble.coords["cold"], [np.nan, 2, np.nan])
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "ensemble.nc"), ensemble.load())
    in_memory = run_ensemble(base, scenarios, client=client)
    xr.testing.assert_identical(in_memory.drop_vars("folder"), ensemble.drop_vars("folder"))


def test_each_members_costs_and_summary_are_those_of_its_own_run(client, tmp_path):
    sketch = heating("2.2", demand=(10, 20), lifetime=40).process("pump", {"heat": 1}, capital=1, start_year=2030)
    scenarios = {"agents": Scenario(), "plan": Scenario(plan={"discount_rate": 0.02})}
    ensemble = run_ensemble(sketch.read(), scenarios, tmp_path, client=client)
    # The boiler of 16 is closed in 2030 for the cheaper pump, and the annuity of its 100 over 40 years is still owed.
    assert ensemble["stranded_cost"].sel(scenario="agents", year=2030).sum() == pytest.approx(16 * 100 / 40)
    for name in scenarios:
        assert musexr.total_cost(ensemble).sel(scenario=name) == pytest.approx(musexr.total_cost(tmp_path / name))
        pd.testing.assert_frame_equal(musexr.summary(ensemble).loc[name], musexr.summary(tmp_path / name))


def test_a_value_gives_way_to_a_result_of_the_same_name(base, client, caplog):
    scenario = Scenario(values={"curtailment": 2, "grid": 3})
    ensemble = run_ensemble(base.sel(year=[2020]), {"a": scenario}, client=client)
    assert ensemble.attrs["varied"] == "curtailment_value grid" and ensemble["curtailment_value"].item() == 2
    assert "process" in ensemble["curtailment"].dims and "is called curtailment_value" in caplog.text


def test_what_is_paid_to_pools_is_kept(base, client):
    buying = heating().pool("market", "gas", 1).read().sel(year=[2020])
    ensemble = run_ensemble(base, {"buying": buying, "no pool": base.sel(year=[2020])}, client=client)
    # The 10 of heat takes 20 of gas, which is cheaper from the pool than from the well.
    np.testing.assert_allclose(ensemble["pool_cost"].sel(year=2020, region="R"), [20, 0])


def test_a_failure_is_recorded_and_costs_no_other_scenario(base, client, tmp_path):
    def forgetful(model):
        model.assign(demand=model["demand"] * 2)

    scenarios = {
        "negative": demand(-1),
        "no boilers": lambda model: model.assign(addition_limit=model["addition_limit"].fillna(0)),
        "forgetful": forgetful,
        "misspelt": lambda model: model.sel(region=["Q"]),
        "exits": lambda model: sys.exit(3),
        "fine": base,
    }
    ensemble = run_ensemble(base, scenarios, tmp_path, client=client)
    status = statuses(ensemble)
    assert status["negative"].startswith("invalid: demand")
    assert status["no boilers"].startswith("infeasible: ")
    assert "returned None" in status["forgetful"]
    assert status["misspelt"].startswith("error: KeyError") and "in <lambda>, line" in status["misspelt"]
    assert status["exits"].startswith("error: SystemExit")
    assert ensemble["production"].notnull().any(["year", "region", "commodity", "timeslice"]).values.tolist() == [
        *[False] * 5,
        True,
    ]
    partial = musexr.open_results(tmp_path / ensemble["folder"].sel(scenario="no boilers").item())
    assert partial.attrs["missing_years"] == "2030 2040"


def test_a_function_that_edits_in_place_changes_only_its_own_scenario(base, client):
    base, lock = base.sel(year=[2020, 2030]), threading.Lock()

    def double(model):
        model["demand"].values[1:] *= 2
        return model

    def cannot_be_pickled(model):
        with lock:
            return double(model)

    before = base.copy(deep=True)
    ensemble = run_ensemble(base, {"a": cannot_be_pickled, "b": double, "c": double, "d": base}, client=client)
    heat = ensemble["production"].sel(commodity="heat", year=2030).sum(["region", "timeslice"])
    np.testing.assert_allclose(heat, [40, 40, 40, 20])
    xr.testing.assert_identical(base, before)


class NeedsWhatWorkersLack:
    def __reduce__(self):
        return __import__, ("a_module_that_no_worker_has",)

    def __call__(self, model):
        return demand(3)(model)


def test_a_function_that_workers_cannot_load_is_called_in_the_parent(base, client):
    ensemble = run_ensemble(base, {"a": NeedsWhatWorkersLack()}, client=client)
    assert ensemble["production"].sel(commodity="heat", year=2030).sum() == pytest.approx(60)


def test_running_again_does_only_what_is_missing_or_changed(base, client, tmp_path):
    base = base.sel(year=[2020, 2030])
    scenarios = {"same": demand(2), "model": base, "edited": demand(1), "cut": base, "dropped": base}
    run_ensemble(base, scenarios, tmp_path, client=client)
    shutil.copytree(tmp_path / "edited", tmp_path / "edited_before")
    before = written(tmp_path)
    (tmp_path / "cut" / "results_2030.nc").write_bytes(b"CDF")
    (tmp_path / "edited" / "notes.txt").write_text("mine")
    del scenarios["dropped"]
    ensemble = run_ensemble(base, scenarios | {"edited": demand(3), "new": base}, tmp_path, client=client)
    assert {name for name, when in written(tmp_path).items() if when != before.get(name)} == {"edited", "cut", "new"}
    assert statuses(ensemble) == dict.fromkeys(["same", "model", "edited", "cut", "new"], "ok")
    assert_is_single_run(ensemble, "edited", musexr.simulate(demand(3)(base)), tmp_path)
    assert (tmp_path / "edited" / "notes.txt").read_text() == "mine"
    assert "dropped" in written(tmp_path)


def test_a_changed_base_model_or_mode_runs_again(base, client, tmp_path):
    base = base.sel(year=[2020, 2030])
    run_ensemble(base, {"a": Scenario(), "b": base}, tmp_path, client=client)
    ensemble = run_ensemble(demand(2)(base), {"a": Scenario(), "b": Scenario(base, plan=True)}, tmp_path, client=client)
    assert ensemble["production"].sel(scenario="a", commodity="heat", year=2030).sum() == pytest.approx(40)
    assert musexr.open_results(tmp_path / "b").attrs["mode"] == "plan"


def test_any_name_gets_a_folder_of_its_own_inside_the_output(base, client, tmp_path):
    out, one_year = tmp_path / "deep" / "out", base.sel(year=[2020])
    (out / "mine").mkdir(parents=True)
    (out / "mine" / "results_2020.nc").write_text("mine")
    names = ["../x", "High", "high", "..", str(tmp_path / "abs"), "ensemble.nc", "NUL", "mine", "é" * 300, "a\nb"]
    invalid = one_year.assign(demand=-one_year["demand"])  # It has a folder too, and costs no solve.
    ensemble = run_ensemble(one_year, dict.fromkeys(names, invalid), out, client=client)
    assert list(statuses(ensemble)) == names
    folders = ensemble["folder"].values.tolist()
    assert len({folder.casefold() for folder in folders}) == len(names) and folders[1] == "High"
    assert {path.name for path in out.iterdir()} == {*folders, "mine", "ensemble.nc"}
    assert [path.name for path in (*tmp_path.iterdir(), *out.parent.iterdir())] == ["deep", "out"]
    assert (out / "mine" / "results_2020.nc").read_text() == "mine"
    again = run_ensemble(one_year, dict.fromkeys(reversed(names), invalid), out, client=client)
    assert again["folder"].values.tolist() == folders[::-1]


def test_warnings_reach_the_log_and_the_ensemble(base, client, caplog):
    base = base.sel(year=[2020])
    ensemble = run_ensemble(base, {"a": lambda model: model.assign(demnad=model["demand"]), "b": base}, client=client)
    assert ["demnad" in text for text in ensemble["warnings"].values] == [True, False]
    assert 'Scenario "a": demnad' in caplog.text


@pytest.mark.parametrize(
    ("scenarios", "options", "message"),
    [
        ({}, {}, "at least one name"),
        ([demand(1)], {}, "at least one name"),
        ({1: demand(1)}, {}, "must be text"),
        ({"a": "folder"}, {}, "not str"),
        ({"a": None}, {}, "it is None"),
        ({"a": Scenario(values={"price": 1})}, {}, "a variable of that name"),
        ({"a": Scenario(plan={"forsight": 5})}, {}, 'Did you mean "foresight"'),
        ({"a": demand(1)}, {"workers": 0}, "at least 1"),
        ({"a": demand(1)}, {"client": "cluster"}, "must be a dask"),
        ({"a": demand(1)}, {"workers": 2, "client": object()}, "cannot go with"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(base, tmp_path, scenarios, options, message):
    with pytest.raises(ModelError, match=message):
        run_ensemble(base, scenarios, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
