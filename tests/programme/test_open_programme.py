"""The programme is a whole, labelled linopy model, and what a user adds to it holds."""

import highspy
import linopy
import numpy as np
import pytest
import xarray as xr
from pytest import approx

import musexr
from musexr.cli import main
from tests.building import EXAMPLES, Sketch, by_process, prices

YEARS = (2020, 2030, 2040)
OTHER_SOLVERS = [
    pytest.param(name, marks=pytest.mark.skipif(name not in linopy.available_solvers, reason=f"{name} is absent"))
    for name in ("glpk", "cbc")
]


def heat(method="equilibrium"):
    """A demand of 10. A boiler costs 2 to run, and a pump 5 a year to have."""
    sketch = Sketch(method, years=YEARS).commodity("CO2", "oth").service("heat", 10)
    sketch.process("boiler", {"heat": 1, "CO2": 0.5}, variable=2).process("pump", {"heat": 1}, fixed=5)
    return sketch.asset("boiler", 10)


@pytest.fixture(scope="module")
def model():
    return heat().read()


def pump_target(problem):
    if 2040 in problem.years:
        problem.lp.add_constraints(problem.capacity.sel(process="pump", year=2040).sum() >= 4, name="target")


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(path.parent.name for path in EXAMPLES.glob("*/model.toml")))
def test_linopy_alone_and_another_solver_reach_the_total_cost_of_an_example(example, tmp_path):
    problem = musexr.build(musexr.read_model(EXAMPLES / example))
    total = problem.solve().attrs["total_cost"]
    assert problem.lp.objective.value == approx(total, rel=1e-9)
    problem.lp.solve("highs", output_flag=False)
    assert problem.lp.objective.value == approx(total, rel=1e-7)
    if "cbc" not in linopy.available_solvers:
        pytest.skip("cbc is absent")
    problem.lp.solve("cbc", log_fn=tmp_path / "cbc.log")
    assert problem.lp.objective.value == approx(total, rel=1e-6)


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
@pytest.mark.parametrize("run", [musexr.plan, musexr.simulate])
def test_another_solver_gives_the_same_capacities_and_prices(model, run, solver):
    results = run(model, solver=solver, extra=pump_target)
    assert by_process(results, "capacity", 2040) == approx({"boiler": 6, "pump": 4})
    assert prices(results, "heat", 2040) == approx([2])


def test_the_expressions_have_the_models_labels_and_the_results_values(model):
    problem = musexr.build(model, extra=pump_target)
    results = problem.solve()
    assert problem.years == list(YEARS)
    assert problem.capacity.coord_dims == problem.new_capacity.coord_dims == ("year", "region", "process")
    assert problem.activity.coord_dims == ("year", "region", "process", "timeslice")
    assert problem.capacity.solution.sel(region="R").values == approx(np.array([[10, 0], [10, 0], [6, 4]]))
    assert problem.new_capacity.solution.sel(process="pump", region="R").values == approx([0, 0, 4])
    assert problem.cost.solution.values == approx([20, 20, 6 * 2 + 4 * 5])
    for name in ("production", "consumption"):
        assert getattr(problem, name).solution.values == approx(results[name].values)
    assert "activity[(2030, R, boiler, 2020), year.day]" in str(problem.lp.constraints["balance_daynight"])


def test_a_dual_is_in_the_objectives_units_and_is_stored(model, tmp_path):
    results = musexr.plan(model, discount_rate=0, extra=pump_target)
    assert float(results["target_dual"]) == approx(10 * (5 - 2))
    musexr.write_results(results, tmp_path)
    assert float(musexr.open_results(tmp_path)["target_dual"]) == approx(30)


def test_with_limited_foresight_each_solve_sees_its_own_years(model):
    seen = []

    def least_pumps(problem):
        seen.append(problem.years)
        amount = xr.DataArray([0, 1, 3], {"year": list(YEARS)}).sel(year=problem.years)
        problem.lp.add_constraints(problem.capacity.sel(process="pump").sum("region") >= amount, name="least")

    results = musexr.plan(model, foresight=11, discount_rate=0, extra=least_pumps)
    assert seen == [[2020, 2030], [2030, 2040]]
    assert results["least_dual"].values[1:] == approx([30, 30])
    assert by_process(results, "capacity", 2040)["pump"] == approx(3)


def test_a_build_that_is_all_or_nothing_is_priced_with_its_choice_fixed(model):
    problem = musexr.build(model, extra=pump_target)
    chosen = problem.lp.add_variables(binary=True, name="chosen")
    problem.lp.add_constraints(problem.new_capacity.sel(process="pump").sum() == 7 * chosen, name="whole")
    results = problem.solve()
    assert by_process(results, "capacity", 2040)["pump"] == approx(7)
    assert float(results["chosen"]) == float(chosen.solution) == 1
    assert prices(results, "heat", 2040) == approx([2])


def test_a_term_in_the_objective_steers_the_plan_but_is_no_cost(model):
    problem = musexr.build(model, discount_rate=0)
    problem.lp.objective += 100 * problem.production.sel(commodity="CO2").sum()
    results = problem.solve()
    assert by_process(results, "capacity", 2030) == approx({"pump": 10})
    assert results.attrs["total_cost"] == approx(10 * (20 + 50 + 50))
    assert problem.lp.objective.value == approx(1200 + 100 * 5)


def test_a_programme_can_be_changed_and_solved_again(model):
    problem = musexr.build(model, discount_rate=0)
    assert problem.solve().attrs["total_cost"] == approx(600)
    pump_target(problem)
    assert problem.solve().attrs["total_cost"] == approx(720)
    problem.lp.remove_constraints("target")
    assert problem.solve().attrs["total_cost"] == approx(600)


def test_a_redundant_limit_on_single_slices_changes_nothing():
    """The slices of a seasonal commodity are solved as one, unless a constraint tells them apart."""
    model = musexr.read_model(EXAMPLES / "town")
    plain = musexr.plan(model)
    most = 1.001 * plain["production"].sel(commodity="gas") + 1e-6

    def limit(problem):
        problem.lp.add_constraints(problem.production.sel(commodity="gas") <= most.reset_coords(drop=True))

    assert musexr.plan(model, extra=limit).attrs["total_cost"] == approx(plain.attrs["total_cost"], rel=1e-9)


def test_an_infeasible_constraint_is_named_even_if_nothing_contributes_to_it(model):
    def too_early(problem):
        problem.lp.add_constraints(problem.new_capacity.sel(process="pump", year=2020) >= 1, name="too_early")

    with pytest.raises(musexr.InfeasibleError, match="your constraint too_early\n.*year=2020, process=pump"):
        musexr.plan(model, extra=too_early)


def test_a_name_that_the_results_use_is_refused(model):
    problem = musexr.build(model)
    with pytest.raises(musexr.ModelError, match="the results have a variable called balance_dual"):
        problem.lp.add_constraints(problem.cost >= 0, name="balance")
    with pytest.raises(musexr.ModelError, match="the results have a variable called price"):
        problem.lp.add_variables(name="price")


def test_a_simulation_by_muse2s_methods_refuses_what_needs_one_programme():
    with pytest.raises(musexr.ModelError, match='(?s)extra: method 2.2 is no single programme.*"equilibrium"'):
        musexr.simulate(heat("2.2").read(), extra=pump_target)


@pytest.mark.parametrize("run", [musexr.plan, musexr.simulate, musexr.dispatch])
def test_a_coefficient_that_the_solver_refuses_is_named(run):
    sketch = Sketch("equilibrium", years=YEARS).service("heat", 1).process("pump", {"heat": 1e15}, fixed=5)
    with pytest.raises(musexr.ModelError, match="coeff"):
        run(sketch.asset("pump", 1).read())


@pytest.mark.parametrize(("command", "files"), [("plan", ["p.lp"]), ("run", ["p_2020.lp", "p_2030.lp", "p_2040.lp"])])
def test_the_command_line_writes_a_file_that_another_program_solves(command, files, tmp_path):
    folder, out = heat().write(tmp_path / "model"), tmp_path / "out"
    options = ["--write-lp", str(tmp_path / "lp" / "p.lp"), "--solver", "highs", "--solver-option", "presolve=off"]
    assert main([command, str(folder), "-o", str(out), *options]) == 0
    assert sorted(path.name for path in (tmp_path / "lp").iterdir()) == files
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "lp" / files[-1]))
    highs.run()
    expected = musexr.open_results(out).attrs["total_cost"] if command == "plan" else 20
    assert highs.getObjectiveValue() == approx(expected)
    assert main([command, str(folder), "-o", str(tmp_path / "again"), *options]) == 1


def test_an_mps_file_is_written_in_silence_and_has_the_same_optimum(tmp_path, capfd):
    folder, out, path = heat().write(tmp_path / "model"), tmp_path / "out", tmp_path / "p.mps"
    assert main(["plan", str(folder), "-o", str(out), "--discount-rate", "0", "--write-lp", str(path)]) == 0
    assert "HiGHS" not in capfd.readouterr().out
    highs = highspy.Highs()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == approx(600)
