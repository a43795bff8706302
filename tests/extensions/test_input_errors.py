"""Each extension's bad input is refused, with the file and the cause."""

import pytest

import musexr
from tests.building import Sketch


def flow(commodity, coeff, **columns):
    return lambda model: model.flow("boiler", commodity, coeff=coeff, **columns)


def row(table, **columns):
    return lambda model: model.row(table, **columns)


def of_boiler(table, **columns):
    return lambda model: model.of_process(table, "boiler", **columns)


def agent(objectives, rule):
    return lambda model: model.agent("A", {"heat": 1, "gas": 1}, objectives, rule)


CASES = {
    "shares too small": (flow("gas", -1, type="flexible", max_share=0.6), "process_flows", "cannot add up to 1"),
    "share above 1": (flow("gas", -1, type="flexible", min_share=1.2), "process_flows", "min_share"),
    "share of a fixed flow": (
        of_boiler("process_flow_shares", commodity_id="heat", time_slice="annual", limits="..0.5"),
        "process_flow_shares",
        "no flexible flow of heat",
    ),
    "common unit of 0": (lambda m: m.commodity("ash", "oth", common_unit_factor=0), "commodities", "common_unit"),
    "unknown flow region": (flow("gas", -1, flow_region="Mars"), "process_flows", "Mars"),
    "service as an import": (flow("heat", -1, regions="N", flow_region="S"), "process_flows", "cannot be an input"),
    "flow given twice": (flow("heat", 1, regions="N", flow_region="N"), "process_flows", "line 2"),
    "pool loses all": (lambda m: m.pool("spot", "gas", 1, loss=1), "pools", "loss"),
    "pool with a negative limit": (lambda m: m.pool("spot", "gas", 1, limit=-1), "pools", "limit"),
    "pool of an emission": (lambda m: m.pool("spot", "co2", 1), "pools", "no balance"),
    "pool rows overlap": (lambda m: m.pool("world", "gas", 2, regions="N"), "pools", "line 2"),
    "negative production": (lambda m: m.volume_limit("co2", "..-1"), "commodity_constraints", "negative"),
    "limits reversed": (lambda m: m.volume_limit("co2", "5..1"), "commodity_constraints", "limits"),
    "negative penalty": (lambda m: m.volume_limit("co2", "..1", penalty=-1), "commodity_constraints", "penalty"),
    "negative lost load": (
        row("commodity_regions", commodity_id="heat", regions="N", value_of_lost_load=-1),
        "commodity_regions",
        "value_of_lost_load",
    ),
    "surplus neither way": (lambda m: m.commodity("oil", allow_surplus="maybe"), "commodities", "allow_surplus"),
    "unknown emission": (agent(["emissions:soot"], "single"), "agent_objectives", "soot"),
    "two objectives, no rule": (agent(["lcox", "eac"], "single"), "agent_objectives", "line 2 covers A"),
    "all weights 0": (agent([("lcox", 0)], "weighted"), "agent_objectives", "weight above 0"),
    "negative cost limit": (
        row("agent_cost_limits", agent_id="A", years="all", capex_limit=-1),
        "agent_cost_limits",
        "capex_limit",
    ),
    "debt above 1": (lambda m: m.process("stove", {"heat": 1}, debt=1.5), "process_parameters", "debt_fraction"),
    "negative seed": (
        of_boiler("process_investment_constraints", capacity_growth_limit=0.1, growth_seed=-1),
        "process_investment_constraints",
        "growth_seed",
    ),
    "cost of an unknown slice": (
        of_boiler("process_slice_costs", time_slice="dusk", variable_operating_cost=1),
        "process_slice_costs",
        "dusk",
    ),
    "negative mothball years": (lambda m: m.asset("boiler", 1, mothball_years=-1), "assets", "mothball_years"),
}


@pytest.mark.parametrize(("spoil", "file", "cause"), CASES.values(), ids=CASES)
def test_bad_input_is_refused(spoil, file, cause):
    model = Sketch(regions=("N", "S")).service("heat", 0).commodity("gas").commodity("co2", "oth")
    spoil(model.process("boiler", {"heat": 1}).pool("world", "gas", 1))
    with pytest.raises(musexr.ModelError, match=rf"{file}\.csv, line \d+.*{cause}"):
        model.read()
