"""The rules across rows and tables. Breaking one gives one message."""

import pytest

import musexr
from tests.inputs.models import UNLOCK, assert_only, change, drop, extended, plain, problems, repeat

SUMMER = {"summer.day": "..1", "summer.night": "..1"}


def on_a_cycle(method, pricing):
    """Wells that run on power, which is made from gas."""
    return change(plain(method).flow("well", "power", coeff=-0.01), "commodities", 3, pricing_strategy=pricing)


# fmt: off
BROKEN = {
    "slices fill the year": (
        lambda m: change(m, "time_slices", 2, fraction=0.26), "time_slices.csv", "add up to 1.01"),
    "oth is unpriced": (
        lambda m: change(m, "commodities", 4, pricing_strategy="shadow"),
        "commodities.csv, line 4, pricing_strategy", "co2 is oth, so must be unpriced"),
    "sed is priced": (
        lambda m: change(m, "commodities", 2, pricing_strategy="unpriced"),
        "commodities.csv, line 2, pricing_strategy", "cannot be unpriced"),
    "scarcity is locked": (
        lambda m: change(m, "commodities", 2, pricing_strategy="scarcity"),
        "commodities.csv, line 2, pricing_strategy", "please_give_me_broken_results = true"),
    "a net levy fills both sides": (
        lambda m: m.levy("co2", 1, "net"), "commodity_levies.csv, line 3", "line 2 covers co2, north, 2020"),
    "a levy covers all years": (
        lambda m: change(m, "commodity_levies", 2, years="2030.."),
        "commodity_levies.csv", "production levy on co2 is not given for north, 2020"),
    "each side of a levy covers the regions of the other": (
        lambda m: m.levy("co2", 1, "cons", regions="north"),
        "commodity_levies.csv", "consumption levy on co2 is not given for south"),
    "demand is complete": (
        lambda m: drop(m, "demand", 6), "demand.csv", "heat has no demand for south in 2030"),
    "demand is given once, even if equal": (
        lambda m: repeat(m, "demand", 3), "demand.csv, line 8", "line 3 covers heat, north, 2030 already"),
    "slicing is no finer than the balance": (
        lambda m: change(m, "commodities", 5, time_slice_level="season"),
        "demand_slicing.csv, line 2, time_slice", "balanced at the season level, and this row is finer"),
    "slicing covers the year": (
        lambda m: drop(m, "demand_slicing", 9), "demand_slicing.csv", "heat in south has no fraction for summer.night"),
    "slicing covers nothing twice": (
        lambda m: repeat(m, "demand_slicing", 2, time_slice="winter", fraction=0.75),
        "demand_slicing.csv, line 10", "line 2 covers heat, north, winter.day"),
    "slicing adds up": (
        lambda m: change(m, "demand_slicing", 6, fraction=0.42),
        "demand_slicing.csv, line 6", "the fractions for heat in south add up to 0.92"),
    "availability is given once": (
        lambda m: m.availability("station", {"annual": "..1"}, commission_years="2025"),
        "process_availabilities.csv, line 3", "line 2 covers station, north, 2025, annual"),
    "availability covers all slices or none": (
        lambda m: m.availability("well", SUMMER),
        "process_availabilities.csv, line 3, limits", "but not for winter.day"),
    "availability covers all seasons or none": (
        lambda m: m.availability("well", {"winter": "..0.5"}),
        "process_availabilities.csv, line 3, limits", "not for summer"),
    "a season agrees with its slices": (
        lambda m: m.availability("well", {"winter": "0.6..", "summer": "..1", "winter.day": "..0.5",
                                          "winter.night": "..0.5", **SUMMER}),
        "process_availabilities.csv, line 3, limits", "for winter cannot be met: the finer limits allow only 0..0.5"),
    "the year agrees with the seasons": (
        lambda m: m.availability("station", {"winter": "..0.1", "summer": "..0.05"}),
        "process_availabilities.csv, line 2, limits", "for annual cannot be met: the finer limits allow only 0..0.075"),
    "a process has flows": (
        lambda m: drop(m, "process_flows", 2), "process_flows.csv", "well has no flows for north in 2020"),
    "parameters cover the milestones": (
        lambda m: change(m, "process_parameters", 2, commission_years="2020;2040"),
        "process_parameters.csv", "well has no parameters for north in 2030"),
    "a row is for its process's regions": (
        lambda m: change(change(m, "processes", 5, regions="north"), "process_parameters", 5, regions="south"),
        "process_parameters.csv, line 5, regions", "pump does not operate in south"),
    "flows do not overlap, even between milestones": (
        lambda m: repeat(change(m, "process_flows", 2, commission_years="..2025"), "process_flows", 2,
                         commission_years="2024.."),
        "process_flows.csv, line 10", "line 2 covers well, north, 2024, gas"),
    "parameters do not overlap": (
        lambda m: repeat(m, "process_parameters", 2, regions="south"), "process_parameters.csv, line 6", "line 2"),
    "several outputs need a primary one": (
        lambda m: change(m, "processes", 3, primary_output=""),
        "processes.csv, line 3, primary_output", "station has several outputs: power, co2"),
    "the primary output is produced": (
        lambda m: change(m, "processes", 4, primary_output="gas"),
        "processes.csv, line 4, primary_output", "boiler does not produce its primary output, gas"),
    "a flow is there in all years": (
        lambda m: change(m, "process_flows", 5, commission_years="2020"),
        "process_flows.csv", "station has a flow of co2 in north in some years, but not in 2030"),
    "a flow keeps its direction": (
        lambda m: repeat(change(m, "process_flows", 5, commission_years="..2029"), "process_flows", 5,
                         commission_years="2030..", coeff=-1),
        "process_flows.csv, line 5, coeff", "co2 is an input of station in north in some years, and an output"),
    "outputs share a unit": (
        lambda m: change(m, "commodities", 5, units="GWh").flow("station", "heat", coeff=0.5),
        "process_flows.csv, line 10, coeff", "power in PJ, and heat in GWh"),
    "investment limits do not overlap": (
        lambda m: m.investment_limit("pump", addition_limit=1, commission_years=2040),
        "process_investment_constraints.csv, line 3", "line 2 covers pump, north, 2040"),
    "an investment limit limits something": (
        lambda m: m.investment_limit("well"), "process_investment_constraints.csv, line 3", "sets no limit"),
    "an agent has a portion": (
        lambda m: m.agent("C", {}), "agent_commodity_portions.csv", "C has no portion of any"),
    "a portion is given once": (
        lambda m: repeat(m, "agent_commodity_portions", 2), "agent_commodity_portions.csv, line 6", "line 2 covers"),
    "a portion is held in all years": (
        lambda m: change(m, "agent_commodity_portions", 5, years="2020;2030"),
        "agent_commodity_portions.csv", "B has a portion of heat in some milestone years, but not"),
    "portions add up in each region": (
        lambda m: change(m, "agents", 3, regions="south"),
        "agent_commodity_portions.csv, line 4, commodity_portion", "heat in north in 2020 add up to 0.75"),
    "an unused market has an agent too": (
        lambda m: m.commodity("wood").agent("C", {"wood": 1}, regions="north"),
        "agent_commodity_portions.csv, line 6, commodity_portion", "no agent has a portion of wood in south"),
    "an agent has an objective each year": (
        lambda m: change(m, "agent_objectives", 3, years="2020"),
        "agent_objectives.csv", "B has no objective for 2030"),
    "the single rule has one objective": (
        lambda m: repeat(m, "agent_objectives", 2, objective_type="npv"), "agent_objectives.csv, line 4", "line 2"),
    "a search space is given once": (
        lambda m: m.search_space("A", "heat", "pump").search_space("A", "heat", "boiler"),
        "agent_search_space.csv, line 3", "line 2 covers"),
    "an asset is in a region of its process": (
        lambda m: change(m, "processes", 5, regions="south").asset("pump", 1, 2030),
        "assets.csv, line 5, region_id", "pump does not operate in north"),
    "an asset dates from its process's years": (
        lambda m: m.asset("pump", 1, 2020), "assets.csv, line 5, commission_year", "outside the years of pump"),
    "an asset has parameters for its year": (
        lambda m: change(m, "process_parameters", 4, commission_years="2020;2030;2040"),
        "assets.csv, line 3, commission_year", "boiler has no parameters for north in 2010"),
    "a service is no input": (
        lambda m: m.flow("well", "heat", coeff=-0.1), "process_flows.csv, line 10, coeff", "heat is a service demand"),
    "a service has a producer that can run": (
        lambda m: m.availability("boiler", {"winter": "..1", "summer": "..0"}),
        "demand.csv, line 2, demand", "heat is demanded in north in 2020, summer.day, but no process can produce"),
    "an input has a producer that can still be built": (
        lambda m: change(m, "processes", 2, end_year=2030),
        "process_flows.csv, line 4, coeff", "station needs gas in north in 2040"),
    "a cycle has no cost-based price under 2.1": (
        lambda m: on_a_cycle("2.1", "full"), "commodities.csv, line 3, pricing_strategy", "power is on a cycle"),
}
BROKEN_EXTENSIONS = {
    "least shares leave room": (
        lambda m: change(m, "process_flows", 12, min_share=0.9),
        "process_flows.csv, line 10, min_share", "flexible inputs of cofired in north, 2010, cannot add up to 1"),
    "greatest shares reach 1 in each slice": (
        lambda m: change(m, "process_flows", 11, max_share=0.3),
        "process_flow_shares.csv, line 2", "the greatest add up to 0.8"),
    "slice shares are of flexible flows": (
        lambda m: change(m, "process_flow_shares", 2, commodity_id="power"),
        "process_flow_shares.csv, line 2", "cofired has no flexible flow of power"),
    "a commodity flows once in each region": (
        lambda m: change(m, "process_flows", 14, flow_region="south"), "process_flows.csv, line 14", "line 13 covers"),
    "a service is no input from abroad": (
        lambda m: change(m, "process_flows", 14, commodity_id="heat"),
        "process_flows.csv, line 14, coeff", "heat is a service demand"),
    "only a net volume is negative": (
        lambda m: change(m, "commodity_constraints", 3, balance_type="prod"),
        "commodity_constraints.csv, line 3, limits", "only a limit on the net volume"),
    "a pool makes one offer at a time": (
        lambda m: m.pool("hub", "gas", 8, years=2040), "pools.csv, line 4", "line 3 covers hub, gas, north, 2040"),
    "lexicographic objectives have distinct places": (
        lambda m: change(m, "agent_objectives", 3, decision_lexico_order=1),
        "agent_objectives.csv, line 3, decision_lexico_order", "have one place"),
    "some weight is above 0": (
        lambda m: change(change(m, "agent_objectives", 2, decision_weight=0), "agent_objectives", 4, decision_weight=0),
        "agent_objectives.csv, line 2, decision_weight", "has a weight above 0"),
}
ACCEPTED = {
    "a sum within 1e-5 of 1": lambda m: change(m, "time_slices", 2, fraction=0.250009),
    "levies on both sides": lambda m: m.levy("co2", 1, "cons"),
    "limits that touch": lambda m: m.availability("station", {"winter": "..0.1", "summer": "..0.1"}),
    "a flow of 0 in some years": lambda m: repeat(
        change(m, "process_flows", 5, commission_years="..2029"),
        "process_flows", 5, commission_years="2030..", coeff=0),
    "a process that closed before the first milestone": lambda m: m.process("old", {"gas": 1}, end_year=1990),
    "a producer that runs in one slice of the balance's season": lambda m: m.availability(
        "well", {"winter.day": "..0", "winter.night": "..1", **SUMMER}),
    "production that nothing consumes": lambda m: m.commodity("ash").flow("station", "ash", coeff=1).agent(
        "C", {"ash": 1}),
    "a negative flow cost": lambda m: change(m, "process_flows", 2, cost=-1),
    "a cycle with shadow prices": lambda m: on_a_cycle("2.1", "shadow"),
    "a cycle with cost-based prices under 2.2": lambda m: on_a_cycle("2.2", "full"),
}
WARNED = {
    "a region with no levy": (
        lambda m: change(m, "commodity_levies", 2, regions="north"), "commodity_levies.csv", "no levy in south"),
    "a default window": (
        lambda m: change(m, "processes", 2, end_year=""), "processes.csv, line 2, end_year", "taken to be 2040"),
    "a rate written as a percentage": (
        lambda m: change(m, "process_parameters", 3, discount_rate=5),
        "process_parameters.csv, line 3, discount_rate", "Write 0.05 for 5%"),
    "a negative fixed cost": (
        lambda m: change(m, "process_parameters", 3, fixed_operating_cost=-1),
        "process_parameters.csv, line 3, fixed_operating_cost", "negative for station"),
    "capacity that is no whole number of units": (
        lambda m: change(m, "processes", 4, unit_size=10), "assets.csv, line 4, capacity", "rounded up"),
    "oth both produced and consumed": (
        lambda m: m.process("vent", {"co2": 1}).flow("pump", "co2", coeff=-1),
        "commodities.csv, line 4, type", "both produced and consumed"),
    "an unknown column": (
        lambda m: change(m, "processes", 2, capacity_to_activty=2),
        "processes.csv, line 1", 'has no effect. Did you mean "capacity_to_activity"?'),
    "an unknown file": (
        lambda m: m.row("commodity_constraint", a=1),
        "commodity_constraint.csv", 'has no effect. Did you mean "commodity_constraints.csv"?'),
    "an unknown key": (
        lambda m: plain(mothbal_years=2), "model.toml, line 3", 'has no effect. Did you mean "mothball_years"?'),
    "a key of the other method": (
        lambda m: plain("2.2", capacity_limit_factor=0.2),
        "model.toml, line 3, capacity_limit_factor", 'under method 2.2. Did you mean "capacity_tranche_fraction"?'),
    "the unlock key": (lambda m: plain(**UNLOCK), "model.toml, line 3, please_give_me_broken_results", "is on"),
    "a share of a fixed flow": (
        lambda m: change(m, "process_flows", 4, max_share=0.5), "process_flows.csv, line 4, max_share", "no effect"),
    "lost load with no balance": (
        lambda m: change(m, "commodities", 4, value_of_lost_load=1),
        "commodities.csv, line 4, value_of_lost_load", "no effect"),
    "a seed with no rate": (
        lambda m: change(m, "process_investment_constraints", 2, growth_seed=1),
        "process_investment_constraints.csv, line 2, growth_seed", "no effect"),
    "a tolerance with no lexico rule": (
        lambda m: change(m, "agents", 2, decision_lexico_tolerance=0.1),
        "agents.csv, line 2, decision_lexico_tolerance", "no effect"),
    "a search space for another's market": (
        lambda m: m.search_space("B", "gas", "well"), "agent_search_space.csv, line 2", "B has no portion of gas"),
    "a search space with a process that cannot serve": (
        lambda m: m.search_space("B", "heat", "pump;well"), "agent_search_space.csv, line 2", "cannot build well"),
    "a cost limit": (
        lambda m: m.row("agent_cost_limits", agent_id="A", years="all", capex_limit=1e4),
        "agent_cost_limits.csv, line 2", "MUSE2 would have ignored it"),
}
# fmt: on


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_rule_is_reported_once(rule):
    edit, place, cause = BROKEN[rule]
    assert_only(problems(edit(plain())), place, cause)


@pytest.mark.parametrize("rule", BROKEN_EXTENSIONS)
def test_a_broken_rule_of_an_extension_is_reported_once(rule):
    edit, place, cause = BROKEN_EXTENSIONS[rule]
    assert_only(problems(edit(extended())), place, cause)


@pytest.mark.parametrize("case", ACCEPTED)
def test_what_is_just_within_the_rules_is_read_in_silence(case, warned):
    ACCEPTED[case](plain()).read()
    assert warned() == []


@pytest.mark.parametrize("case", WARNED)
def test_what_is_doubtful_or_has_no_effect_is_read_with_one_warning(case, warned):
    edit, place, cause = WARNED[case]
    edit(plain()).read()
    assert_only(warned(), place, cause)


def test_unrelated_problems_of_every_kind_come_at_once():
    model = plain(capacity_margin=-1).asset("pump", 1, 2020)
    change(model, "commodities", 3, time_slice_level="hourly")
    change(model, "demand", 2, demand=-5)
    change(model, "demand_slicing", 2, fraction=0.4)
    change(model, "process_flows", 4, commodity_id="gaz")
    change(model, "process_flows", 7, coeff="x")
    change(model, "agent_commodity_portions", 5, commodity_portion=0.2)
    change(model, "assets", 2, capacity=-1)
    assert [found.partition(":")[0] for found in problems(model)] == [
        "model.toml, line 3, capacity_margin",
        "commodities.csv, line 3, time_slice_level",
        "demand.csv, line 2, demand",
        "demand_slicing.csv, line 2",
        "process_flows.csv, line 4, commodity_id",
        "process_flows.csv, line 7, coeff",
        "agent_commodity_portions.csv, line 4, commodity_portion",
        "assets.csv, line 2, capacity",
        "assets.csv, line 5, commission_year",
    ]


def test_one_mistake_on_many_lines_is_one_problem():
    model = plain()
    for _ in range(500):
        model.asset("boyler", 1)
    assert_only(problems(model), "assets.csv, line 5, process_id", "(Also on lines 6, 7, 8, 9, 10 and 494 more.)")


def test_many_different_mistakes_in_a_column_are_cut_short():
    model = plain()
    for number in range(1, 51):
        model.asset("boiler", -number)
    found = problems(model)
    assert (len(found), found[-1]) == (21, "assets.csv, capacity: 30 more are not listed.")


def test_a_market_that_only_a_pool_supplies_needs_no_agent_and_no_process(tmp_path):
    sketch = plain().commodity("wood").flow("boiler", "wood", coeff=-1).agent("C", {"wood": 1})
    assert_only(problems(sketch), "process_flows.csv, line 10, coeff", "boiler needs wood")
    sketch.pool("forest", "wood", 5).write(tmp_path)
    for table in ("agents", "agent_commodity_portions", "agent_objectives"):
        path = tmp_path / f"{table}.csv"
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    assert musexr.read_model(tmp_path)["commodity_portion"].sel(commodity="wood").sum() == 0
