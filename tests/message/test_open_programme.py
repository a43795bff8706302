"""A scenario's programme as a linopy model: reading it, adding to it, and giving it to other solvers."""

import highspy
import linopy
import pytest
from pytest import approx

import musexr
from musexr.cli import main
from tests.message.scenarios import ISLANDS, Plan, Workbook


@pytest.fixture(scope="module")
def two_plants():
    """Two periods of ten years, in which a demand of 10 can be met at a cost of 1 or of 3."""
    return Workbook([2020, 2030]).add("demand", 10).technology("cheap", 1).technology("dear", 3).read()


def limit_cheap(problem):
    activity = problem.lp.variables["ACT"].sel(technology="cheap")
    problem.lp.add_constraints(activity.groupby("year_act").sum() <= 4, name="limit")


def test_linopy_alone_and_an_lp_file_give_the_objective(tmp_path):
    assert main(["plan", str(ISLANDS), "-o", str(tmp_path / "out"), "--write-lp", str(tmp_path / "plan.lp")]) == 0
    objective = float(musexr.open_results(tmp_path / "out")["OBJ"])
    lp = musexr.build(musexr.read_message(ISLANDS)).lp
    lp.solve("highs", output_flag=False)
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "plan.lp"))
    highs.run()
    assert [lp.objective.value, highs.getObjectiveValue()] == approx([objective] * 2, rel=1e-9)


@pytest.mark.parametrize("solver", ["glpk", "cbc"])
def test_another_solver_gives_the_objective_and_the_prices(two_plants, solver):
    if solver not in linopy.available_solvers:
        pytest.skip(f"{solver} is not installed")
    plan = Plan(musexr.plan(two_plants, extra=limit_cheap, solver=solver))
    assert (plan("OBJ"), plan("PRICE_COMMODITY", year=2030)) == approx((20 * (4 + 6 * 3), 3))


@pytest.mark.parametrize("foresight", [None, 1])
def test_a_users_constraint_holds_and_has_its_dual(two_plants, foresight, tmp_path):
    musexr.write_results(musexr.plan(two_plants, extra=limit_cheap, foresight=foresight), tmp_path)
    results = musexr.open_results(tmp_path)
    assert Plan(results)("ACT", technology="cheap") == approx(8)
    assert results["limit_dual"].values == approx([-20, -20])


def test_a_users_whole_number_and_cost_count(two_plants):
    problem = musexr.build(two_plants)
    lp, activity = problem.lp, problem.lp.variables["ACT"]
    units = lp.add_variables(0, name="units", integer=True)
    lp.add_constraints(activity.sel(technology="cheap", year_act=[2020, 2030]) <= 4 * units, name="fleet")
    lp.objective += 100 * units
    results = problem.solve()
    assert (float(results["units"]), float(results["OBJ"])) == approx((2, 200 + 20 * (8 + 2 * 3)))
    assert lp.variables["ACT"].sel(technology="dear").solution.values == approx([2, 2])


def test_rows_and_columns_have_their_labels_and_mistakes_are_named(two_plants):
    problem = musexr.build(two_plants)
    activity = problem.lp.variables["ACT"]
    assert problem.years == problem.lp.constraints["COMMODITY_BALANCE_GT"].coords["year"].values.tolist()
    assert set(activity.coords) >= {"node_loc", "technology", "year_vtg", "year_act", "mode", "time"}
    with pytest.raises(KeyError, match="ACT has no entry with technology='chaep'"):
        activity.sel(technology="chaep")
    with pytest.raises(musexr.ModelError, match="the results have a variable called DEMAND"):
        problem.lp.add_constraints(activity >= 0, name="DEMAND")
    problem.lp.add_constraints(activity.sel(year_act=2030).sum() <= 9, name="rationing")
    with pytest.raises(
        musexr.InfeasibleError, match=r"(?s)your constraint rationing.*c in N in 2030 \(year\): 1 of 10"
    ):
        problem.solve()


@pytest.mark.parametrize(
    ("item", "value", "place"),
    [("demand", 1e20, r"COMMODITY_BALANCE_GT\(node=N.*year=2020"), ("output", 1e15, "technology=cheap")],
)
def test_a_number_that_no_solver_takes_is_named(two_plants, item, value, place):
    scenario = two_plants.copy(deep=True)
    scenario[item][0] = value
    with pytest.raises(musexr.ModelError, match=place):
        musexr.plan(scenario)
