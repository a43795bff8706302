"""Agents, their markets and their rules."""

import numpy as np
import pytest
from pytest import approx

from tests.muse1.models import BOILER, at, standing

AGENTS = "homes/Agents.csv"


def objectives(model, agent="Owners"):
    order = model.objective_order.sel(agent=agent, year=2020).dropna("objective")
    return order.sortby(order).objective.values.tolist()


def test_an_agent_serves_its_quantity_of_its_subsectors_products(village):
    portions = village.read().commodity_portion.sel(year=2030, commodity=["power", "heat"]).to_pandas()
    assert portions.T.to_dict("list") == {"Owners": [0, 0.6], "Tenants": [0, 0.4], "Utility": [1, 0]}


def test_a_retrofit_row_merges_into_its_namesake_and_supplies_the_share(village):
    village.edit(AGENTS, 0, agent_share="absent").append(AGENTS, type="Retrofit", agent_share="S1", objective1="EAC")
    model = village.read()
    assert model.sizes["agent"] == 3 and objectives(model) == ["lcox"]
    assert standing(model, BOILER, "Owners") == [9, 6, 3]
    assert "follows its New namesake: Owners" in village.summary


def test_namesakes_are_told_apart_by_sector_and_region(village):
    model = village.edit("power/Agents.csv", name="Owners").with_region("South").read()
    assert sorted(model.agent.values) == [
        *(f"Owners_{sector}_{region}" for sector in ("homes", "power") for region in ("North", "South")),
        "Tenants_North",
        "Tenants_South",
    ]


def test_quantities_and_shares_are_rescaled(village):
    model = village.edit(AGENTS, quantity=2).edit("homes/Technodata.csv", S1=1, S2=1).read()
    assert at(model.commodity_portion, agent="Owners", commodity="heat") == [0.5] * 3
    assert standing(model, BOILER, "Owners") == [6, 4, 2]
    assert village.summary.count("rescaled") == 2


def test_an_agent_with_no_quantity_keeps_its_stock_or_else_is_left_out(village):
    village.edit(AGENTS, 0, quantity=1).edit(AGENTS, 1, quantity=0)
    model = village.append(AGENTS, 1, name="Nobody", agent_share="S3").read()
    assert standing(model, BOILER, "Tenants") == [3, 2, 1]
    assert at(model.commodity_portion, agent="Tenants", commodity="heat", year=2020) == approx(0, abs=1e-6)
    assert "Nobody" not in model.agent and "left out: Nobody" in village.summary


@pytest.mark.parametrize(
    ("written", "sort", "expected", "words"),
    [
        ("LCOE", "True", "lcox", "weighs capital more"),
        ("EAC", "", "eac", "not the same"),
        ("NPV", "False", "npv", "not the same"),
        ("capital_costs", "TRUE", "capital_cost", "not the same"),
        ("emission_cost", "TRUE", "emissions:CO2", ""),
        ("comfort", "TRUE", "lcox", "comfort has no equivalent"),
        ("EAC", "FALSE", "lcox", "EAC in reverse order"),
    ],
)
def test_objectives_become_the_nearest_that_musexr_has(village, written, sort, expected, words):
    assert objectives(village.edit(AGENTS, 0, objective1=written, obj_sort1=sort).read()) == [expected]
    assert words in village.summary


@pytest.mark.parametrize(
    ("method", "rule", "expected", "weight", "tolerance"),
    [
        ("weighted_sum", "weighted", ["eac", "lcox"], 0.3, np.nan),
        ("retro_lexo", "lexico", ["eac", "lcox"], np.nan, 0.3),
        ("epsilon", "single", ["eac"], np.nan, np.nan),
    ],
)
def test_decision_methods(village, method, rule, expected, weight, tolerance):
    cells = {"objective1": "EAC", "obj_data1": 0.3, "objective2": "ALCOE", "obj_data2": 0.7}
    model = village.edit(AGENTS, 0, decision_method=method, **cells).read()
    own = model.sel(agent="Owners", year=2020, objective="eac")
    assert (own.decision_rule.item(), objectives(model)) == (rule, expected)
    assert [own.decision_weight.item(), own.decision_lexico_tolerance.item()] == approx(
        [weight, tolerance], nan_ok=True
    )
    assert method in village.summary


def test_a_spend_limit_counts_only_under_its_search_rule(village):
    model = village.edit(AGENTS, spend_limit=12).edit(AGENTS, 1, search_rule="spend_limit -> maturity").read()
    assert at(model.capex_limit, year=2030) == approx([np.nan, 12, np.nan], nan_ok=True)
    assert "search rule maturity has no equivalent, and rules nothing out: Tenants" in village.summary
