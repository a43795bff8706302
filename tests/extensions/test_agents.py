"""Objectives, decision rules, cost limits, debt, and limits on growth and total capacity."""

import pytest
import xarray as xr
from pytest import approx

from tests.building import Sketch, both_methods, by_process, prices
from tests.simulation.shapes import warnings


def household(method, objectives=("lcox",), rule="single", **columns):
    """Four ways to make heat, each with a life of 10 years. Steam sells at 4.

    | | capital | running | eac | lcox | CO2 |
    | stove | 5 | 4.5 | 5 | 5 | 3 |
    | boiler | 10 | 3 | 4 | 4 | 2 |
    | chp | 20 | 3.8 | 5.8 | 3.8 | 2.5 |
    | pump | 35 | 1 | 4.5 | 4.5 | 0 |
    """
    model = Sketch(method, years=(2020, 2030)).service("heat", 100).service("steam", 500).commodity("co2", "oth")
    model.process("kettle", {"steam": 1}, variable=4).asset("kettle", 600)
    model.process("old", {"heat": 1}, variable=9, end_year=2020).asset(
        "old", 110, agent="H", max_decommission_year=2025
    )
    model.process("stove", {"heat": 1, "co2": 3}, capital=5, variable=4.5, lifetime=10)
    model.process("boiler", {"heat": 1, "co2": 2}, capital=10, variable=3, lifetime=10)
    model.process("chp", {"heat": 1, "steam": 0.5, "co2": 2.5}, capital=20, variable=3.8, lifetime=10)
    model.process("pump", {"heat": 1}, capital=35, variable=1, lifetime=10)
    return model.agent("H", {"heat": 1}, objectives, rule, **columns)


def built(results):
    return by_process(results, "capacity", 2030, agent="H")


@both_methods
@pytest.mark.parametrize(
    ("objective", "process", "score", "price"),
    [
        ("lcox", "chp", 3.8, 1.8),
        ("eac", "boiler", 4, 3),
        ("capital_cost", "stove", 5, 4.5),
        ("emissions:co2", "pump", 0, 1),
    ],
)
def test_each_objective_picks_its_own_favourite(method, objective, process, score, price):
    results = household(method, [objective]).simulate()
    assert built(results) == approx({process: 100})
    assert results.option_score.values[results.option_process.values == process] == approx([score], abs=1e-4)
    assert prices(results, "heat", 2030) == approx([price], abs=1e-4)


@both_methods
@pytest.mark.parametrize(("weight", "process"), [(0.9, "boiler"), (1.1, "pump")])
def test_the_weighted_rule_scales_each_objective_over_the_options_that_no_other_beats_outright(method, weight, process):
    """The stove and the chp are worse than the boiler in both. That leaves it 0 and 1, and the pump 1 and 0."""
    assert built(household(method, [("eac", 1), ("emissions:co2", weight)], "weighted").simulate()).keys() == {process}


@both_methods
def test_zero_weight_objective_changes_nothing_nor_does_one_listed_twice(method):
    def run(*arguments):
        return household(method, *arguments).simulate()[["capacity", "price"]]

    plain = run()
    xr.testing.assert_equal(run([("npv", 0), ("lcox", 1), ("emissions:co2", 0)], "weighted"), plain)
    xr.testing.assert_equal(run([("lcox", 0.5), ("lcox", 0.5)], "weighted"), plain)


@both_methods
@pytest.mark.parametrize(("tolerance", "process"), [(0.05, "chp"), (0.06, "boiler"), (0.19, "pump")])
def test_the_lexico_rule_lets_the_next_objective_choose_within_the_tolerance(method, tolerance, process):
    model = household(method, ["lcox", "emissions:co2"], "lexico", decision_lexico_tolerance=tolerance)
    assert built(model.simulate()).keys() == {process}


@both_methods
@pytest.mark.parametrize(
    ("limit", "value", "process"), [("capex_limit", 19, "boiler"), ("annual_cost_limit", 2.9, "pump")]
)
def test_a_candidate_above_a_cost_limit_is_passed_over(method, limit, value, process, caplog):
    caplog.set_level("INFO")
    results = household(method).row("agent_cost_limits", agent_id="H", years="all", **{limit: value}).simulate()
    assert built(results) == approx({process: 100})
    assert results.option_limit.values[results.option_process.values == "chp"].tolist() == [limit]
    assert "MUSE2" in caplog.text


@both_methods
@pytest.mark.parametrize(("debt", "kept"), [(0.2, "boiler"), (0.8, "pump")])
def test_debt_makes_an_npv_agent_give_up_an_asset(method, debt, kept):
    """Both earn 9 - 2. The boiler has to cover 1 + 4 * debt, and a new pump 3."""
    model = Sketch(method, years=(2020, 2030)).service("heat", [150, 100]).agent("A", {"heat": 1}, ["npv"])
    model.process("boiler", {"heat": 1}, capital=400, fixed=1, variable=2, debt=debt).asset("boiler", 100)
    model.process("peaker", {"heat": 1}, variable=9, end_year=2020).asset("peaker", 99, max_decommission_year=2025)
    results = model.process("pump", {"heat": 1}, capital=300, variable=2).simulate()
    assert by_process(results, "capacity", 2030) == approx({kept: 100})


def pumps(method, stock=0, **limits):
    model = Sketch(method, years=(2020, 2022, 2025)).service("heat", 100)
    model.process("pump", {"heat": 1}, fixed=1, variable=1, unit_size=1).investment_limit("pump", **limits)
    model.process("boiler", {"heat": 1}, fixed=1, variable=5).asset("boiler", 110)
    results = (model.asset("pump", stock) if stock else model).simulate()
    return results, [by_process(results, "capacity", year).get("pump", 0) for year in (2022, 2025)]


@both_methods
@pytest.mark.parametrize(
    ("stock", "limits", "path"),
    [
        (0, {"capacity_growth_limit": 1, "growth_seed": 2}, [2 * 2**2, (8 + 2) * 2**3]),
        (2, {"capacity_growth_limit": 1}, [8, 64]),
        (0, {"capacity_growth_limit": 1, "growth_seed": 0}, [0, 0]),
        (10, {"total_capacity_limit": 30}, [30, 30]),
    ],
)
def test_capacity_keeps_to_its_growth_and_total_limits(method, stock, limits, path):
    results, capacity = pumps(method, stock, **limits)
    assert capacity == approx(path)
    assert prices(results, "heat", 2025) == approx([5], abs=1e-4)


def test_a_growth_limit_with_no_stock_and_no_seed_does_not_apply():
    results, capacity = pumps("2.1", capacity_growth_limit=0.1)
    assert capacity == approx([100, 100])
    assert "In 2022, the capacity_growth_limit is left out for pump in R, because there is no cap" in warnings(results)


def test_a_growth_limit_that_leaves_less_than_a_unit_is_named():
    results, capacity = pumps("2.2", 2, capacity_growth_limit=0.1)
    assert capacity == approx([2, 2])
    assert warnings(results).count("can build none of pump in R (its capacity_growth_limit allows 0.42)") == 1


@both_methods
def test_a_growth_limit_smaller_than_a_tranche_is_used_to_the_last_part(method):
    model = Sketch(method, years=(2020, 2021, 2023)).service("heat", 100)
    model.process("pump", {"heat": 1}, fixed=1).investment_limit("pump", capacity_growth_limit=1).asset("pump", 2)
    results = model.process("boiler", {"heat": 1}, variable=5).asset("boiler", 110).simulate()
    assert [by_process(results, "capacity", year)["pump"] for year in (2021, 2023)] == approx([4, 16])


@both_methods
@pytest.mark.parametrize(
    ("objective", "agent", "intangible", "process", "capital"),
    [
        ("eac", {"hurdle_rate": 0.3}, {}, "stove", 50),
        ("eac", {}, {"pump": -6}, "pump", 350),
        ("capital_cost", {}, {"stove": 6}, "boiler", 100),
    ],
)
def test_hurdle_rate_and_intangible_cost_sway_the_choice_but_not_the_reported_cost(
    method, objective, agent, intangible, process, capital
):
    """At 30% the annuity is 0.32 of the capital: the stove's eac is 6.1, and the boiler's 6.2."""
    model = household(method, [objective], **agent)
    for name, cost in intangible.items():
        model.row("agent_preferences", agent_id="H", process_id=name, years="all", intangible_cost=cost)
    results = model.simulate()
    assert built(results) == approx({process: 100})
    assert by_process(results, "cost", 2030, cost_type="capital", agent="H") == approx({process: capital})
