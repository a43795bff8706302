"""The results belong to the model: the solver's path to them changes nothing."""

import subprocess
import sys

import pytest
import xarray as xr

import musexr
from musexr.muse2.years import simulate_years
from musexr.results import results_dataset
from musexr.solving import solver
from tests.building import EXAMPLES


@pytest.fixture(scope="module", params=["2.1", "2.2"])
def model(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    maker = EXAMPLES.parent / "benchmarks" / "make_model.py"
    subprocess.run([sys.executable, maker, "small", folder, "--seed=3"], check=True)
    return musexr.read_model(folder, method=request.param)


def simulated(model, threads=1):
    results = results_dataset(model, list(simulate_years(model, threads=threads)))
    return results[["capacity", "activity", "price", "balance_dual", "production", "cost"]]


@pytest.fixture(scope="module")
def usual(model):
    return simulated(model)


def test_results_do_not_depend_on_warm_starts(model, usual, monkeypatch):
    monkeypatch.setattr(solver.Solver, "warm_starts", False)
    xr.testing.assert_allclose(simulated(model), usual, rtol=1e-8, atol=1e-8)


def test_results_do_not_depend_on_the_threads_or_on_how_the_problem_is_split(model, usual, monkeypatch):
    monkeypatch.setattr(solver, "BLOCK_COLUMNS", 50)
    in_small_blocks = simulated(model)
    xr.testing.assert_equal(simulated(model, threads=4), in_small_blocks)
    xr.testing.assert_allclose(in_small_blocks, usual, rtol=1e-8, atol=1e-8)


def test_results_do_not_depend_on_the_solvers_algorithm(model, usual):
    primal = model.assign_attrs(please_give_me_broken_results=1, highs='{"global_options": {"simplex_strategy": 4}}')
    xr.testing.assert_allclose(simulated(primal), usual, rtol=1e-8, atol=1e-8)
