"""The interior-point method gives what the simplex method gives, ties and all, or hands the programme to HiGHS."""

import logging
import os

import numpy as np
import pytest
import scipy.sparse
import xarray as xr
from threadpoolctl import threadpool_info

import musexr
from musexr.solving import factorisation, first_solve, gateway
from musexr.solving.highs import NoOptimum
from tests.equilibrium.random_systems import random_system
from tests.programme.test_random_constraints import check_random_constraints
from tests.solving.programmes import assert_optimal, merit_order, power_system, solved, with_hints

SEEDS = range(int(os.environ.get("MUSEXR_SEEDS", 3)))
HIGHS = gateway.SolverChoice()


@pytest.fixture
def interior(monkeypatch, caplog):
    """Return a function that sends every later block to the interior-point method."""
    caplog.set_level(logging.DEBUG, "musexr.solving.face")
    return lambda: monkeypatch.setattr(first_solve, "INTERIOR_POINT_ROWS", 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_factors_solve_the_system(seed):
    draw = np.random.default_rng(seed)
    matrix = scipy.sparse.csc_array(draw.normal(size=(300, 400)) * (draw.random((300, 400)) < 0.008))
    diagonal, right = draw.uniform(0.1, 10, 700), draw.normal(size=700)
    system = factorisation.Factorisation(matrix, draw.random(700) < 0.1)
    system.factorise(diagonal)
    whole = np.block([[-np.diag(diagonal[:400]), matrix.T.toarray()], [matrix.toarray(), np.diag(diagonal[400:])]])
    assert whole @ system.solve(right) == pytest.approx(right, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("units", [{}, {"money": 1e6, "quantity": 1e-6}, {"quantity": 1e6, "capacity_unit": 1e3}])
def test_values_and_prices_are_those_of_the_simplex_method(seed, units, interior, caplog):
    programme, problem = with_hints(power_system(seed, slices=60, **units))
    expected = gateway.solve(programme, problem, HIGHS)
    interior()
    found = gateway.solve(programme, problem, HIGHS)
    assert "The interior-point method took" in caplog.text
    assert_optimal(programme, problem, found)
    assert found.value == pytest.approx(expected.value, abs=1e-7 * expected.value.max())
    balance = programme.rows("balance", "timeslice")
    assert found.dual[balance] == pytest.approx(expected.dual[balance], abs=1e-7 * expected.dual[balance].max())


@pytest.mark.parametrize(("demand", "weight", "price"), [(5, 1, 1), (5, -1, 2), (15, -1, 3)])
def test_a_price_between_two_plants_goes_to_the_end_asked_for(demand, weight, price, interior):
    lp = merit_order(demand)[0]
    programme = gateway.Programme(lp)
    problem = programme.problem()
    problem.weigh_duals = lambda value: np.array([weight], dtype=float)
    interior()
    assert gateway.solve(programme, problem, HIGHS).dual == pytest.approx([price])


def test_the_users_blas_threads_are_given_back(interior):
    before = threadpool_info()
    interior()
    assert solved(merit_order()[0]).objective == pytest.approx(9)
    assert threadpool_info() == before


def test_highs_gives_the_verdict_where_there_is_no_optimum(interior, caplog):
    interior()
    with pytest.raises(NoOptimum, match="Infeasible"):
        solved(merit_order(demand=16)[0])
    assert "to HiGHS" in caplog.text


def test_highs_takes_a_programme_whose_factors_would_be_too_dense(interior, caplog, monkeypatch):
    programme, problem = with_hints(power_system())
    interior()
    monkeypatch.setattr(factorisation, "_DENSE_NODES", 5)
    assert_optimal(programme, problem, gateway.solve(programme, problem, HIGHS))
    assert "to HiGHS" in caplog.text


@pytest.mark.parametrize(("gain", "expected"), [(-1, 9), (1, 9 - 1e9)])
def test_a_far_limit_is_kept_whether_or_not_it_binds(gain, expected, interior, caplog):
    lp, output = merit_order()
    sales = lp.add_variables(0, 1e9, name="sales")
    lp.add_constraints(sales + output.sum() >= 1, name="joined")
    lp.objective -= gain * sales
    interior()
    assert solved(lp).objective == pytest.approx(expected, rel=1e-12)
    assert "The interior-point method took" in caplog.text


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan_has_the_same_results_by_either_method(seed, interior):
    model = random_system(seed).read()
    expected = musexr.plan(model)
    interior()
    found = musexr.plan(model)
    for name in ("capacity", "production", "price"):
        xr.testing.assert_allclose(found[name], expected[name], rtol=1e-6, atol=1e-6 * float(expected[name].max()))


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_random_constraints_hold(seed, interior, caplog):
    interior()
    check_random_constraints(random_system(seed).read(), seed, musexr.plan)
    assert "The interior-point method took" in caplog.text
