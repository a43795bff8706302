"""Results that can be worked out on paper, each solved once for all the tests."""

from functools import cache

import musexr
from tests.building import EXAMPLES, Sketch

ODD_NAME = "</script><b>x"


def rivals(boiler="boiler", objective="lcox", co2_levy=4):
    """Heat of 10, then 20, in each of two regions, from gas at 3. In 2030 the old boilers of 10 close.

    A unit of heat from a new boiler costs capital 10 + fixed 1 + variable 1 + fuel 6 + levy 2 = 20. From a stove it
    costs 12 + 3 = 15, but only 5 of those may be added in each region. From a burner it costs 40.
    """
    sketch = Sketch("2.1", years=(2020, 2030), regions=("north", "south"), currency="EUR", capacity_limit_factor=0.25)
    sketch.commodity("gas").commodity("co2", "oth").service("heat", [10, 20])
    sketch.process("well", {"gas": 1}, variable=3, capital=100)
    sketch.process(boiler, {"heat": 1, "gas": -2, "co2": 0.5}, capital=1000, fixed=1, variable=1)
    sketch.process("stove", {"heat": 1}, capital=1200, variable=3).investment_limit("stove", addition_limit=0.5)
    sketch.process("burner", {"heat": 1}, capital=4000)
    sketch.levy("co2", co2_levy).agent("homes", {"heat": 1}, [objective])
    for region in sketch.regions:
        sketch.asset("well", 100, region=region)
        sketch.asset(boiler, 10, region=region, agent="homes", max_decommission_year=2025)
    return sketch


@cache
def simulated(boiler="boiler"):
    return rivals(boiler).simulate()


@cache
def planned():
    return musexr.plan(rivals().read())


@cache
def traded():
    """The south's demand of 9 comes from a pool (3, less a third) and over a line (7, from 14 sent)."""
    sketch = Sketch("2.1", regions=("north", "south"))
    sketch.commodity("power").commodity("co2", "oth").service("light", {"north": 1, "south": 9})
    sketch.process("plant", {"power": 1, "co2": 1}, variable=2, regions="north")
    sketch.process("clean", {"power": 1}, variable=5, regions="north")
    sketch.process("lamp", {"light": 1, "power": -1})
    sketch.process("line", {"power": 1}, regions="south").flow("line", "power", coeff=-2, flow_region="north")
    sketch.pool("market", "power", 1.5, regions="south", limit=3, loss=1 / 3).volume_limit("co2", "..10")
    sketch.asset("plant", 50).asset("clean", 50).asset("lamp", 50)
    return sketch.asset("lamp", 50, region="south").asset("line", 50, region="south").simulate()


@cache
def scrapping():
    """Old plant of 10 runs at 10 a unit, and owes 5 a unit until 2040. In 2030 it gives way to plant that runs at 1."""
    sketch = Sketch("2.1", years=(2020, 2030, 2040)).service("heat", 10)
    sketch.process("old", {"heat": 1}, capital=100, variable=10, lifetime=20).process("new", {"heat": 1}, variable=1)
    return sketch.asset("old", 10).simulate()


@cache
def stored():
    """A flat demand of 1 MW. Solar shines by day, and a battery that loses a fifth carries 12 MWh into each night.

    So the battery charges at 1.25 MW, and solar is 2.25 MW. A flat MW costs 22.5 + 5 a year, and gas would cost 30.
    """
    sketch = Sketch("equilibrium", slices={"year.day": 0.5, "year.night": 0.5}, invest_in_first_year=True)
    sketch.service("power", 8760)
    for process, fixed in {"solar": 10, "battery": 4, "gas": 30}.items():
        sketch.process(process, {"power": 1}, fixed=fixed, capacity_to_activity=8760)
    sketch.availability("solar", {"year.day": "..1", "year.night": "..0"})
    sketch.of_process("process_storage", "battery", storage_hours=9.6, charge_efficiency=0.8)
    return musexr.simulate(sketch.read().assign(commodity_units=("commodity", ["MWh"])))


@cache
def with_policies():
    """Of a demand of 10, wind must serve 4, at 5 a unit where gas runs at 1. Only gas counts for the reserve, at 2.

    Hydro saves gas at half its cost, but only 1 may be built.
    """
    sketch = Sketch("equilibrium", invest_in_first_year=True, currency="EUR").service("power", 10)
    for process, fixed, variable in (("gas", 2, 1), ("wind", 5, 0), ("hydro", 0.5, 0)):
        sketch.process(process, {"power": 1}, fixed=fixed, variable=variable)
        sketch.tables["process_parameters"][-1]["capacity_credit"] = int(process == "gas")
    market = {"commodity_id": "power", "regions": "all", "years": "all"}
    sketch.row("reserve_margins", **market, margin=0.2).row(
        "commodity_shares", **market, processes="wind", limits="0.4.."
    )
    return sketch.investment_limit("hydro", total_capacity_limit=1).simulate()


@cache
def short_and_dirty():
    """Of a demand of 10, the plant serves 8 and emits 8. The sink takes back 3, which leaves 1 above the cap."""
    sketch = Sketch().commodity("co2", "oth").commodity("credit", "oth", emission=False)
    sketch.service("heat", 10, value_of_lost_load=100).service("wood", 3)
    sketch.process("plant", {"heat": 1, "co2": 1, "credit": 1}, variable=2).process("sink", {"wood": 1, "co2": -1})
    sketch.volume_limit("co2", "..4", "net", penalty=7).levy("co2", 1)
    return sketch.asset("plant", 8).asset("sink", 3).simulate()


def as_format_1(results):
    added = [
        "stranded_cost",
        "lost_load_cost",
        "penalty_cost",
        "curtailment",
        "asset_capacity_to_activity",
        "levy_rate",
        "slice_demand",
    ]
    return results.drop_vars(added, errors="ignore").assign_attrs(format_version=1)


@cache
def message():
    return musexr.plan(musexr.read_message(EXAMPLES / "islands" / "scenario.xlsx"))


def _demand_times(factor):
    return lambda model: model.assign(demand=model["demand"] * factor)


@cache
def ensemble():
    """Two scenarios that solve, with 10 and 5 of heat in each region in 2020, and one that cannot."""
    scenarios = {"usual": _demand_times(1), "half": _demand_times(0.5), "too_much": _demand_times(50)}
    return musexr.run_ensemble(rivals().read(), scenarios, workers=1)
