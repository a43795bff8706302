"""The gateway honours all that a linopy model says, with any solver and in any units, or refuses it clearly."""

import logging
import signal
import threading
import time

import linopy
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from musexr.errors import ModelError
from musexr.solving import gateway, watch
from musexr.solving.arithmetic import strict_arithmetic
from musexr.solving.highs import LinearProgramme, NoOptimum
from musexr.solving.programme import Programme
from musexr.solving.solver import Solver, solver_threads
from tests.solving.programmes import assert_optimal, merit_order, power_system, solved, with_hints

each_solver = pytest.mark.parametrize(
    "solver",
    [
        pytest.param(name, marks=pytest.mark.skipif(name not in linopy.available_solvers, reason="not installed"))
        for name in ("highs", "glpk", "cbc")
    ],
)


@each_solver
def test_the_marginal_plant_sets_the_price_to_all_its_digits(solver):
    solution = solved(merit_order(7 + 1 / 3, costs=(1, 2 + 1 / 7, 3))[0], solver)
    assert solution.value == pytest.approx([5, 2 + 1 / 3, 0], rel=1e-14)
    assert solution.dual == pytest.approx([2 + 1 / 7], rel=1e-14)
    assert solution.reduced_cost == pytest.approx([-8 / 7, 0, 6 / 7])


@each_solver
def test_prices_come_from_the_programme_with_its_binaries_fixed(solver):
    lp, output = merit_order()
    is_open = lp.add_variables(binary=True, name="is_open")
    lp.add_constraints(output.sel(plant="gas") - 1e7 * is_open <= 0, name="opening")
    lp.objective += 2.5 * is_open
    solution = solved(lp, solver)
    assert solution.value == pytest.approx([5, 0, 2, 0])
    assert (solution.objective, solution.dual[0]) == pytest.approx((11, 3))


@each_solver
def test_another_solver_also_finds_no_optimum(solver):
    with pytest.raises(NoOptimum) as caught:
        solved(merit_order(demand=16)[0], solver)
    assert not caught.value.gave_up


def test_a_maximised_objective_has_duals_in_its_own_sense_and_linopys_scaling_changes_nothing():
    lp, output = merit_order()
    more = lp.add_variables(0, 1, name="more", scaling=8)
    lp.add_constraints(output.sum() + more <= 9, name="most", scaling=1e3)
    lp.add_objective(lp.objective.expression + 10 * more, sense="max", overwrite=True, scaling=0.1)
    solution = solved(lp)
    assert solution.value == pytest.approx([0, 3, 5, 1])
    assert (solution.objective, *solution.dual) == pytest.approx((31, 0, 2))


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda lp, x: lp.add_objective((x * x).sum(), overwrite=True), "quadratic"),
        (lambda lp, x: lp.add_variables(1, 2, name="y", semi_continuous=True), "semi-continuous"),
        (
            lambda lp, x: lp.add_sos_constraints(
                lp.add_variables(0, 1, [pd.RangeIndex(2, name="i")], name="y"), 1, "i"
            ),
            "special ordered set",
        ),
    ],
)
def test_what_a_matrix_cannot_hold_is_refused(add, cause):
    lp, output = merit_order()
    add(lp, output)
    with pytest.raises(ModelError, match=cause):
        solved(lp)


@pytest.mark.parametrize(
    ("solver", "options", "message"),
    [
        ("hihgs", None, "linopy has no solver called 'hihgs'. Those installed are highs"),
        ("highs", {"time_limt": 5}, "no option 'time_limt'. Did you mean 'time_limit'"),
        ("highs", {"time_limit": "soon"}, "does not accept time_limit = 'soon'"),
        ("highs", {"time_limit": -1}, "does not accept"),
        ("highs", {"threads": 1.5}, "does not accept"),
        ("highs", {"solver": "fast"}, "does not accept"),
        ("highs", ["threads"], "not a dictionary"),
    ],
)
def test_a_bad_choice_of_solver_is_refused(solver, options, message, capfd):
    with pytest.raises(ModelError, match=message):
        gateway.checked_solver(solver, options)
    assert capfd.readouterr() == ("", "")


def test_options_may_be_given_as_text():
    choice = gateway.checked_solver("HiGHS", {"time_limit": "60", "threads": 2.0, "output_flag": "false"})
    assert choice == gateway.SolverChoice("highs", {"time_limit": 60.0, "threads": 2, "output_flag": False})


def test_numbers_that_no_solver_can_take_are_named():
    lp, output = merit_order()
    lp.add_constraints(1e15 * output.sel(plant=["gas"]) >= 1, name="huge")
    with pytest.raises(ModelError, match=r"huge\(plant=gas\): the coefficient of output\(plant=gas\) is 1e\+15"):
        solved(lp)
    with pytest.raises(ModelError, match=r"balance: its right-hand side is 1e\+20"):
        solved(merit_order(demand=1e20)[0])


@pytest.fixture(scope="module")
def in_plain_units():
    with strict_arithmetic():
        programme, problem = with_hints(power_system())
    solution = gateway.solve(programme, problem, gateway.SolverChoice())
    assert_optimal(programme, problem, solution)
    return solution


@pytest.mark.parametrize(
    ("money", "quantity", "capacity_unit", "row"),
    [(1e6, 1e-6, 8760, 1e-14), (1e-6, 1e6, 8760, 1e12), (1e-6, 1e-6, 1e6, 1), (1e6, 1e6, 1e-6, 1)],
)
def test_units_change_nothing(in_plain_units, money, quantity, capacity_unit, row):
    lp = power_system(money=money, quantity=quantity, capacity_unit=capacity_unit)
    cap = lp.constraints["cap"]
    lp.remove_constraints("cap")
    lp.add_constraints(row * cap.lhs <= row * cap.rhs.item(), name="own_cap")
    programme, problem = with_hints(lp)
    solution = gateway.solve(programme, problem, gateway.SolverChoice())
    activity, balance = programme.columns("activity", "plant", "timeslice"), programme.rows("balance", "timeslice")
    assert solution.objective / money == pytest.approx(in_plain_units.objective, rel=1e-12)
    assert solution.value[activity] / quantity == pytest.approx(in_plain_units.value[activity], abs=1e-8)
    assert solution.dual[balance] * quantity / money == pytest.approx(in_plain_units.dual[balance], abs=1e-8)
    assert solution.dual[-1] * row * quantity / money == pytest.approx(in_plain_units.dual[-1], abs=1e-8)


def hard_programme(size):
    """A random covering problem, on which any method takes minutes."""
    rng = np.random.default_rng(0)
    matrix = scipy.sparse.csc_array(scipy.sparse.random_array((size, 2 * size), density=12 / size, rng=rng))
    nothing = np.zeros(2 * size)
    return LinearProgramme(
        matrix, 1 + rng.random(2 * size), nothing, nothing + 50, np.ones(size), np.full(size, np.inf)
    )


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("size", [9_000, 12_000], ids=["simplex", "interior point"])
def test_a_long_solve_reports_progress_and_stops_at_an_interrupt(size, monkeypatch, caplog):
    class Interrupter(logging.Handler):
        def emit(self, record):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    monkeypatch.setattr(watch, "REPORT_SECONDS", 0.0)
    monkeypatch.setattr(watch.logger, "handlers", [caplog.handler, Interrupter()])
    with caplog.at_level(logging.INFO, watch.logger.name), pytest.raises(KeyboardInterrupt):
        gateway.solve_matrix(hard_programme(size))
    assert "Still solving" in caplog.text
    assert not any(thread.name.startswith("musexr-solver") for thread in threading.enumerate())


def test_a_time_limit_counts_for_each_solve(monkeypatch):
    programme, now = Programme(merit_order()[0]), time.monotonic
    with solver_threads(1) as executor:
        solver = Solver(programme, executor, {"time_limit": 60})
        solver.solve(programme.problem())
        monkeypatch.setattr(time, "monotonic", lambda: now() + 3600)
        assert solver.solve(programme.problem()).objective == 9
    with pytest.raises(NoOptimum, match="Time limit") as caught:
        solved(merit_order()[0], time_limit=0)
    assert caught.value.gave_up
