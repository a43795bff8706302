"""What the top-up adds where the agents' choices leave a gap."""

import pytest
from pytest import approx

import musexr
from tests.building import both_methods, by_process
from tests.simulation.shapes import two_years


def short_of_wood(method="2.1", agent="A", **service):
    """The agents choose 14 of stoves, but there is wood for only 4. That leaves 10 of heat to the top-up."""
    sketch = two_years(method).service("heat", 14, **service).commodity("wood")
    sketch.process("old", {"heat": 1}, variable=20, lifetime=5, end_year=2020).asset("old", 50, agent=agent)
    sketch.process("stove", {"heat": 1, "wood": -1}, fixed=0.1)
    sketch.process("forest", {"wood": 1}, fixed=0.1, unit_size=1).asset("forest", 1, max_decommission_year=2025)
    return sketch.investment_limit("forest", addition_limit=0.4)


def added(sketch):
    return by_process(sketch.simulate(), "top_up", 2030)


@both_methods
def test_top_up_takes_the_least_whole_cost_within_the_limits(method):
    sketch = short_of_wood(method).commodity("co2", "oth").levy("co2", 30)
    sketch.process("dear_to_run", {"heat": 1}, fixed=1, variable=50).process("taxed", {"heat": 1, "co2": 1}, fixed=1)
    sketch.process("limited", {"heat": 1}, fixed=2, variable=1).investment_limit("limited", addition_limit=0.2)
    sketch.process("capped", {"heat": 1}, fixed=3, variable=1).investment_limit("capped", total_capacity_limit=3)
    sketch.process("pump", {"heat": 1}, fixed=9, variable=1)
    assert added(sketch) == approx({"limited": 2, "capped": 3, "pump": 5})


def test_top_up_adds_only_what_closes_the_gap_though_more_would_pay():
    sketch = short_of_wood().agent("A", {"heat": 1, "wood": 1}, ["capital_cost"])
    sketch.tables["process_parameters"][1]["variable_operating_cost"] = 50
    assert added(sketch.process("pump", {"heat": 1}, capital=100)) == approx({"pump": 10})


def test_top_up_counts_a_subsidy_but_does_not_build_for_it_without_end():
    sketch = short_of_wood().agent("A", {"heat": 1, "wood": 1}, ["capital_cost"]).commodity("credit", "oth")
    sketch.process("pump", {"heat": 1}, capital=100).process("solar", {"heat": 1, "credit": 1}, capital=200)
    assert added(sketch.levy("credit", -5)) == approx({"solar": 10})


@pytest.mark.parametrize(("value", "top_up", "lost"), [(11, {"pump": 10}, 0), (9, {}, 10)])
def test_top_up_takes_the_place_of_lost_load_where_that_is_cheaper(value, top_up, lost):
    sketch = short_of_wood(value_of_lost_load=value).process("pump", {"heat": 1}, fixed=9, variable=1)
    results = sketch.simulate()
    assert by_process(results, "top_up", 2030) == approx(top_up)
    assert float(results.unmet_demand.sel(year=2030).sum()) == approx(lost)
    if top_up:
        with pytest.raises(musexr.InfeasibleError, match="Run without strict"):
            sketch.simulate(strict=True)


@both_methods
def test_top_up_keeps_to_a_cap(method):
    sketch = short_of_wood(method).commodity("co2", "oth").volume_limit("co2", "..3", years=2030)
    sketch.process("coal", {"heat": 1, "co2": 1}, fixed=2).process("pump", {"heat": 1}, fixed=9)
    assert added(sketch) == approx({"coal": 3, "pump": 7})


def test_top_up_keeps_an_asset_that_was_passed_over_before_it_builds():
    sketch = short_of_wood("2.2").process("boiler", {"heat": 1}, capital=100, fixed=1, variable=9)
    results = sketch.asset("boiler", 16, num_tranches=8).simulate()
    assert results.capacity.sel(year=2030).values[2] == results.top_up.sel(year=2030).values[2] == 10


def test_top_up_weighs_the_whole_of_a_large_unit():
    sketch = short_of_wood().process("reactor", {"heat": 1}, fixed=1, unit_size=500)
    assert added(sketch.process("pump", {"heat": 1}, fixed=9)) == approx({"pump": 10})


def test_top_up_is_shared_in_whole_units_among_the_agents_that_may_build_it():
    sketch = short_of_wood(agent="large").agent("large", {"heat": 0.6}).agent("small", {"heat": 0.2})
    sketch.process("boiler", {"heat": 1}, fixed=1, variable=9, unit_size=3)
    results = sketch.agent("other", {"heat": 0.2}).search_space("other", "heat", "stove").simulate()
    built = [by_process(results, "top_up", 2030, agent=agent) for agent in ("large", "small", "other")]
    assert built == [{"boiler": 9}, {"boiler": 3}, {}]
