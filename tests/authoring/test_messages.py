# ruff: noqa: E501
"""A wrong argument gets a message that names the call, the argument and the likely correction."""

import numpy as np
import pandas as pd
import pytest

import musexr
from musexr import ModelBuilder

# fmt: off
AT_ONCE = {
    'ModelBuilder([2030, 2020])': 'ModelBuilder(), years: the years must ascend',
    'ModelBuilder(2030, curency="EUR")': 'curency: there is no such argument. Did you mean "currency"?',
    'ModelBuilder(2030, timeslices=pd.date_range("2030", periods=9))': "give musexr.typical_days(hourly",
    'b.add_process("w", "power", marginal_cost=3)': 'add_process("w"), marginal_cost: there is no such argument. Use variable_operating_cost.',
    'b.add_process("w", "power", capitl_cost=3)': 'Did you mean "capital_cost"?',
    'b.add_process("w", "power", capital_cost="3")': 'capital_cost: it must be a number, not the text "3".',
    'b.add_process("w", "power", capital_cost={"north": 3})': "capital_cost: it has no value for south.",
    'b.add_process("w", "power", capital_cost={"nort": 3})': 'Did you mean "north"?',
    'b.add_process("w", "power", lifetime={"winter": 3, "summer": 2})': "lifetime: it cannot vary by time slice.",
    'b.add_process("w", "power", availability={"winter": 0.3})': "it has no value for summer.day, summer.night.",
    'b.add_process("w", "power", availability=[1, np.nan, 1, 1])': "availability: it holds NaN",
    'b.add_process("w", "power", availability=pd.Series(np.ones(8760)))': "from musexr.typical_days",
    'b.add_process("w", "power", {"gas": -2})': 'inputs["gas"]: it is negative.',
    'b.add_process("w", "power", {"power": 2})': "it is an output of w too.",
    'b.add_process("w", "power", flow_cost={"powr": 2})': 'no flow of w is called "powr". Did you mean "power"?',
    'b.add_process("ccgt", "power")': "To change it, use change_process.",
    'b.add_store("s", "power", max_hours=4)': "Use storage_hours.",
    'b.add_store("s", "power")': 'add_store("s"), storage_hours: it is missing.',
    'b.add_link("l", "power", "north", "suth")': 'destination: no region is called "suth". Did you mean "south"?',
    'b.add_commodity("heat", profile=[1, 2, 3, 4])': "profile: it only shapes a demand, and there is none.",
    'b.add_asset("ccgt", 3)': "region: it is needed, since ccgt is in north, south.",
    'b.add_pool("oil", {"winter": 3, "summer": 2}, limit=5)': "which would repeat it for each",
    'b.add_limit("co2", {2021: 3, 2022: 1})': "it holds in no milestone year",
    'b.add_levy("co2", {"winter": 5})': 'add_levy("co2"), value: it has no value for summer.day',
    'b.change_process("cgt", lifetime=3)': 'Did you mean "ccgt"?',
    'b.remove_pool("gaz")': 'Did you mean "gas"?',
    'b.remove_commodity("power")': "it is the primary output of ccgt",
    'b.add_rows("assets", [{"capacity": "x"}])': 'rows["capacity"]: "x" is not a number.',
}
AT_BUILD = {
    'b.add_process("w", "power", capital_cost=5)': 'add_process("w"), lifetime: it is missing.',
    'b.add_process("w", "power", availability=1.2)': 'add_process("w"), availability: it must be from 0 to 1, not 1.2.',
    'b.add_process("w", "power", {"gs": 2})': 'there and then. Did you mean "gas"?',
    'b.add_process("w", "power", {"coal": 2})': "buy it with add_pool",
    'b.change_process("ccgt", lifetime=-3)': 'change_process("ccgt"), lifetime: it must be a whole number',
    'b.add_levy("c02", 5)': 'add_levy("c02"), commodity: no commodity is called "c02". Did you mean "co2"?',
    'b.add_pool("gas", 40)': "give it a name=",
    'b.add_agent("a", {"power": 0.5})': 'add_agent("a"), portions["power"]: the portions of power',
    'b.add_share("power", "ccgt", 50)': 'add_share("power"), lower: it must be from 0 to 1, not 50.0.',
    'b.change_settings(method="2.2"), b.add_store("s", "power", 4)': 'Use change_settings(method="equilibrium")',
}
# fmt: on


@pytest.mark.parametrize("call", AT_ONCE)
def test_a_call_that_is_refused_changes_nothing(builder, call):
    before = str(builder)
    with pytest.raises(musexr.ModelError) as raised:
        eval(call, {"b": builder, "ModelBuilder": ModelBuilder, "np": np, "pd": pd})
    assert AT_ONCE[call] in str(raised.value)
    assert str(builder) == before


@pytest.mark.parametrize("call", AT_BUILD)
def test_the_checks_of_the_tables_speak_of_calls(builder, call):
    eval(call, {"b": builder})
    with pytest.raises(musexr.ModelError) as raised:
        builder.build()
    assert AT_BUILD[call] in str(raised.value)
    assert ".csv" not in str(raised.value) and " line " not in str(raised.value)


def test_a_method_from_elsewhere_points_to_ours(builder):
    with pytest.raises(AttributeError, match="Use add_process"):
        builder.add_generator("wind")
