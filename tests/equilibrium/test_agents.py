"""The rules of the equilibrium method, on cases that can be worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import musexr
from tests.building import Sketch, by_process, prices

YEARS = (2020, 2030)


def heat(years=YEARS, demand=(0, 100), **settings):
    """A boiler costs 3 to run. A pump costs 20 to buy and lasts 10 years, so 2 a year without discounting."""
    sketch = Sketch("equilibrium", years=years, **settings).commodity("CO2", "oth").service("heat", list(demand))
    sketch.process("boiler", {"heat": 1, "CO2": 0.5}, variable=3)
    return sketch.process("pump", {"heat": 1}, capital=20, lifetime=10)


def two_agents(sketch=None, **of_b):
    return (sketch or heat()).agent("A", {"heat": 0.7}).agent("B", {"heat": 0.3}, **of_b)


def owned(results, agent, year=2030):
    return by_process(results, "capacity", year, agent=agent)


def option(results, process, name, agent="A", year=2030):
    """Return a figure of an agent's candidate."""
    table = results[f"option_{name}"].to_dataframe()
    wanted = "option_year == @year and option_process == @process and option_agent == @agent and option_asset < 0"
    return table.query(wanted)[f"option_{name}"].item()


def test_an_agent_with_a_high_hurdle_rate_keeps_to_what_is_cheap_to_buy():
    results = two_agents(hurdle_rate=0.2).simulate()
    assert (owned(results, "A"), owned(results, "B")) == (approx({"pump": 70}), approx({"boiler": 30}))
    assert results["agent_price"].sel(year=2030, commodity="heat").values.ravel() == approx([2, 3])
    assert prices(results, "heat", 2030) == approx([0.7 * 2 + 0.3 * 3])
    assert option(results, "pump", "annual_cost", "B") == approx(20 * 0.2 / (1 - 1.2**-10))
    assert option(results, "pump", "earnings", "B") == approx(3)


def test_an_intangible_cost_steers_the_choice_and_is_not_reported_as_cost():
    sketch = two_agents().row("agent_preferences", agent_id="B", process_id="pump", years="all", intangible_cost=11)
    results = sketch.row(
        "agent_preferences", agent_id="A", process_id="pump", years="all", intangible_cost=5
    ).simulate()
    assert (owned(results, "A"), owned(results, "B")) == (approx({"pump": 70}), approx({"boiler": 30}))
    assert float(results["cost"].sel(year=2030).sum()) == approx(70 * 2 + 30 * 3)
    assert prices(results, "heat", 2030) == approx([0.7 * 2.5 + 0.3 * 3])


def test_an_intangible_benefit_above_the_cost_is_reported_as_unbounded():
    sketch = heat().row("agent_preferences", agent_id="A", process_id="pump", years="all", intangible_cost=-30)
    with pytest.raises(musexr.InfeasibleError, match="(?s)2030 is unbounded.*more of pump in R"):
        sketch.simulate()


def test_a_search_space_and_a_capex_limit_narrow_the_options():
    assert owned(two_agents().search_space("B", "heat", "boiler").simulate(), "B") == approx({"boiler": 30})
    results = two_agents().row("agent_cost_limits", agent_id="B", years="all", capex_limit=19).simulate()
    assert (owned(results, "A"), owned(results, "B")) == (approx({"pump": 70}), approx({"boiler": 30}))
    assert option(results, "pump", "limit", "B") == "capex_limit"


def test_agents_who_are_alike_share_a_limit_pro_rata():
    results = two_agents(heat().investment_limit("pump", addition_limit=4)).simulate()
    assert owned(results, "A") == approx({"pump": 28, "boiler": 42})
    assert owned(results, "B") == approx({"pump": 12, "boiler": 18})
    assert option(results, "pump", "limit_price") == approx(3 - 2)


def test_a_limit_goes_first_to_the_agent_that_gains_most():
    results = two_agents(heat().investment_limit("pump", addition_limit=4), hurdle_rate=0.02).simulate()
    assert (owned(results, "A"), owned(results, "B")) == (approx({"pump": 40, "boiler": 30}), approx({"boiler": 30}))


def test_one_agents_plant_does_not_serve_anothers_portion_once_they_invest():
    sketch = two_agents(heat(demand=(100, 100)).process("stove", {"heat": 1}, variable=1, end_year=2020))
    results = sketch.asset("stove", 100).simulate()
    assert by_process(results, "activity", 2020) == approx({"stove": 100})
    assert (owned(results, "A"), owned(results, "B")) == (approx({"stove": 70}), approx({"pump": 30}))
    assert "the plant of A for heat in R is scrapped or spills while another agent builds" in results["warning"].item()


def test_by_products_come_off_the_demand_before_it_is_shared():
    sketch = heat().service("steel", [0, 40]).process("furnace", {"steel": 1, "heat": 0.5}, variable=9)
    results = two_agents(sketch).agent("C", {"steel": 1}).simulate()
    assert (owned(results, "A"), owned(results, "B")) == (approx({"pump": 56}), approx({"pump": 24}))


def test_each_agent_charges_its_own_store():
    sketch = Sketch("equilibrium", slices={"year.day": 0.5, "year.night": 0.5}, invest_in_first_year=True)
    sketch.service("heat", 100).process("panel", {"heat": 1}, fixed=1).process("tank", {"heat": 1}, fixed=1)
    sketch.availability("panel", {"year.day": "..1", "year.night": "..0"})
    sketch.of_process("process_storage", "tank", storage_hours=12).process("boiler", {"heat": 1}, variable=9)
    results = two_agents(sketch).search_space("B", "heat", "panel;boiler").simulate()
    assert owned(results, "A", 2020) == approx({"panel": 140, "tank": 70})
    assert owned(results, "B", 2020) == approx({"panel": 30, "boiler": 30})


def test_in_a_traded_market_agents_compete_and_one_warning_says_so():
    sketch = Sketch("equilibrium", years=(2020, 2030, 2040)).commodity("power").service("heat", [0, 10, 10])
    sketch.process("heater", {"heat": 1, "power": -1}).process("wind", {"power": 1}, capital=100)
    results = sketch.agent("B", {"power": 0.5}).agent("C", {"power": 0.5}, hurdle_rate=0.1).simulate()
    assert (owned(results, "B"), owned(results, "C")) == (approx({"wind": 10}), {})
    assert "".join(results["warning"].values).count("portions of power do not bind") == 1


def short_agent():
    """B may only build pumps, of which 20 can be had."""
    return two_agents(heat().investment_limit("pump", addition_limit=2)).search_space("B", "heat", "pump")


def test_an_agent_that_cannot_serve_its_portion_is_covered_and_no_penalty_reaches_the_prices():
    results = short_agent().simulate()
    assert (owned(results, "A"), owned(results, "B")) == (approx({"boiler": 80}), approx({"pump": 20}))
    assert prices(results, "heat", 2030) == approx([3])
    assert "B lacks 10 of its 30 of heat in R" in results["warning"].item()


def test_strict_stops_where_cover_is_needed():
    with pytest.raises(musexr.InfeasibleError, match="B lacks 10 of its 30") as error:
        short_agent().simulate(strict=True)
    assert error.value.results["year"].values.tolist() == [2020]


def test_cover_comes_before_lost_load():
    sketch = short_agent()
    sketch.tables["commodities"][-1]["value_of_lost_load"] = 50
    results = sketch.simulate()
    assert not results["unmet_demand"].any()
    assert owned(results, "A") == approx({"boiler": 80})


def test_a_year_that_nobody_can_serve_is_explained():
    sketch = two_agents(heat().investment_limit("pump", addition_limit=2).investment_limit("boiler", addition_limit=3))
    with pytest.raises(musexr.InfeasibleError, match="The year 2030 is infeasible") as error:
        sketch.simulate()
    assert "the addition_limit of boiler and pump in R in 2030" in str(error.value)
    assert [(each.commodity, each.amount) for each in error.value.shortfalls] == [("heat", approx(50))]


@pytest.mark.parametrize(("fixed", "kept"), [(0.4, 100), (0.6, 0)])
def test_an_existing_asset_stays_while_it_earns_its_fixed_cost(fixed, kept):
    sketch = heat(demand=(100, 100)).process("stove", {"heat": 1}, capital=900, fixed=fixed, variable=1.5)
    assert owned(sketch.asset("stove", 100).simulate(), "A").get("stove", 0) == approx(kept)


def test_idle_plant_goes_even_at_no_fixed_cost():
    sketch = heat(demand=(100, 40)).process("stove", {"heat": 1}, capital=900, variable=1)
    assert owned(sketch.asset("stove", 100).simulate(), "A") == approx({"stove": 40})


@pytest.mark.parametrize(("mothball_years", "stoves"), [(0, 40), (15, 100)])
def test_mothballed_plant_returns(mothball_years, stoves):
    sketch = heat((2020, 2030, 2040), (100, 40, 100), mothball_years=mothball_years)
    results = sketch.process("stove", {"heat": 1}, capital=900, fixed=1).asset("stove", 100).simulate()
    assert by_process(results, "activity", 2040)["stove"] == approx(stoves)
    assert by_process(results, "cost", 2030, cost_type="fixed") == approx({"stove": 40})


def test_a_cap_gets_its_exact_price():
    sketch = heat().process("coal", {"heat": 1, "CO2": 2}, variable=1).volume_limit("CO2", "..50", years=2030)
    results = sketch.simulate()
    assert owned(results, "A") == approx({"coal": 25, "pump": 75})
    assert results["policy_price"][1].item() == results["constraint_dual"][1].item() == approx((2 - 1) / 2)


@pytest.mark.parametrize(("owner", "named"), [("", False), ("B", True)])
def test_air_capture_belongs_to_nobody_unless_an_agent_names_it(owner, named):
    sketch = Sketch("equilibrium", years=YEARS).commodity("CO2", "oth").service("heat", [0, 100])
    sketch.process("coal", {"heat": 1, "CO2": 1}).process("capture", {"CO2": -1}, fixed=15, primary_output="")
    if named:
        sketch.agent("B", {}).search_space("B", "CO2", "capture")
    results = sketch.volume_limit("CO2", "..0", "net").simulate()
    assert owned(results, owner) == approx({"capture": 100})
    assert results["policy_price"][1].item() == approx(15)


@pytest.mark.parametrize(("look_ahead_years", "choice"), [(0, "coal"), (9, "coal"), (10, "wind")])
def test_an_agent_that_looks_ahead_sees_the_levy_coming(look_ahead_years, choice):
    sketch = Sketch("equilibrium", years=(2020, 2030, 2040), look_ahead_years=look_ahead_years)
    sketch.commodity("CO2", "oth").service("heat", [0, 10, 10]).levy("CO2", 0, years="2020;2030")
    sketch.process("coal", {"heat": 1, "CO2": 1}, capital=80, lifetime=20).levy("CO2", 9, years=2040)
    results = sketch.process("wind", {"heat": 1}, capital=100, lifetime=20).simulate()
    assert owned(results, "A") == approx({choice: 10})
    assert option(results, choice, "earnings") == approx(option(results, choice, "annual_cost"))


def test_explain_says_how_much_cheaper_an_option_must_be():
    results = two_agents(hurdle_rate=0.2).simulate()
    gap = option(results, "pump", "annual_cost", "B") - option(results, "pump", "earnings", "B")
    assert gap == approx(1.77045, abs=1e-5)
    assert "1.77" in str(musexr.explain(results, agent="B", year=2030, commodity="heat"))


def test_what_has_no_effect_is_listed_in_one_warning(caplog):
    sketch = heat(max_ironing_out_iterations=3).process("stove", {"heat": 1}, variable=9, unit_size=7)
    results = sketch.agent("A", {"heat": 1}, objectives=["npv"]).simulate()
    [warning] = {record.message for record in caplog.records if "no effect" in record.message}
    assert all(name in warning for name in ("npv", "unit_size", "max_ironing_out_iterations"))
    assert owned(results, "A") == approx({"pump": 100})


def test_a_first_year_that_may_fall_short_leaves_no_mark_on_prices():
    results = heat(demand=(100, 100), allow_first_year_shortfall=True).asset("boiler", 60).simulate()
    assert results["unmet_demand"].sum(["region", "commodity", "timeslice"]).values == approx([40, 0])
    assert np.concatenate([prices(results, "heat", year) for year in YEARS]) == approx([3, 2])


def test_a_seasonal_market_with_no_supply_at_all_may_fall_short_in_the_first_year():
    slices = {"winter.day": 0.1, "winter.night": 0.2, "summer.day": 0.7}
    sketch = Sketch("equilibrium", years=YEARS, slices=slices, allow_first_year_shortfall=True)
    sketch.service("heat", 0.7, level="season").process("pump", {"heat": 1}, fixed=2)
    results = sketch.service("light", 1).process("lamp", {"light": 1}).asset("lamp", 1).simulate()
    assert results["unmet_demand"].sum(["region", "commodity", "timeslice"]).values == approx([0.7, 0])


@pytest.mark.parametrize("allow_surplus", [True, False])
def test_a_commodity_that_nobody_buys_has_the_price_of_its_first_unit(allow_surplus, caplog):
    """No peat can be had, so its price has no highest value. That must not unsettle the price of wood."""
    sketch = heat(demand=(10, 10)).asset("boiler", 10).commodity("wood", allow_surplus=allow_surplus)
    sketch.pool("forest", "wood", 45).process("stove", {"heat": 1, "wood": -1}, start_year=2030)
    sketch.commodity("peat").commodity("smoke", "oth").volume_limit("smoke", "..0").pool("bog", "peat", 9, limit=0)
    results = sketch.process("hearth", {"heat": 1, "peat": -1, "smoke": 1}, variable=9).simulate()
    assert [prices(results, "wood", year) for year in YEARS] == [approx([45])] * 2
    assert "could not be settled" not in caplog.text
