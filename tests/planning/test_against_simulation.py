"""A plan beside the simulation of the same model."""

import subprocess
import sys

import pytest
import xarray as xr
from pytest import approx

import musexr
from tests.building import EXAMPLES, SHARED, Sketch, needs_shared


def check_against_simulation(model):
    plan, simulation = musexr.plan(model), musexr.simulate(model)
    assert {name: each.dims for name, each in plan.variables.items()} == {
        name: each.dims for name, each in simulation.variables.items() if name != "agent_price"
    }
    supply = plan["production"] - plan["consumption"] + plan["unmet_demand"]
    share = model.get("yearly_demand_share", model["demand_share"]).fillna(model["demand_share"])
    demand = (model["demand"] * share).fillna(0)
    if "pool_purchase" in plan:
        supply += plan["pool_purchase"].sum("pool")
    balanced = model["commodity_type"] != "oth"
    surplus = (supply - demand).where(balanced, 0)
    assert surplus.sum("timeslice").min() > -1e-6 * demand.max()
    assert (
        surplus.where((model["time_slice_level"] == "daynight") & (model["regional_time_slice_level"] == "")).min()
        > -1e-6 * demand.max()
    )
    assert musexr.total_cost(plan) == approx(plan.attrs["total_cost"])
    assert plan.attrs["total_cost"] <= musexr.total_cost(simulation) * (1 + 1e-9)
    first = {"year": model["year"].values[0]}
    xr.testing.assert_allclose(plan["production"].sel(first), simulation["production"].sel(first), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(path.parent.name for path in EXAMPLES.glob("*/model.toml")))
def test_the_plan_of_an_example_meets_demand_at_no_more_than_the_agents_cost(example):
    check_against_simulation(musexr.read_model(EXAMPLES / example))


@needs_shared
@pytest.mark.slow
def test_the_plan_of_the_small_benchmark_meets_demand_at_no_more_than_the_agents_cost(tmp_path):
    subprocess.run([sys.executable, SHARED / "bench" / "make_model.py", "small", tmp_path / "small"], check=True)
    check_against_simulation(musexr.read_model(tmp_path / "small"))


def test_agents_who_look_back_pay_more_than_the_plan():
    """Gas gets dear in 2030. The agents see the prices of 2020, and keep their boilers."""
    sketch = (
        Sketch(years=(2020, 2030))
        .service("heat", 10)
        .commodity("gas")
        .levy("gas", 0, years=2020)
        .levy("gas", 6, years=2030)
    )
    sketch.process("well", {"gas": 1}, variable=1).process("boiler", {"heat": 1, "gas": -1})
    model = sketch.process("pump", {"heat": 1}, fixed=3).asset("well", 20).asset("boiler", 10).read()
    assert musexr.total_cost(musexr.simulate(model), discount_rate=0) == approx(100 * (1 + 7))
    assert musexr.plan(model, discount_rate=0).attrs["total_cost"] == approx(100 * (1 + 3))
