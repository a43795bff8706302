"""What holds for every model, on seeded random ones."""

import functools

import numpy as np
import pytest
from pytest import approx

import musexr
from tests.building import both_methods
from tests.simulation.random_models import SLICES, random_model, worst_shortage

seeds = pytest.mark.parametrize("seed", [0, 5, 8])


@functools.cache
def simulated(seed, method):
    model = random_model(seed, method).read()
    return model, musexr.simulate(model)


def assert_same(one, other, asset=slice(None), region=0):
    for name in ("capacity", "activity"):
        assert other[name].isel(asset=asset).values == approx(
            one[name].values, rel=1e-7, abs=1e-9 * one[name].values.max()
        )
    assert other.price.isel(region=region).values == approx(one.price.isel(region=0).values, abs=1e-6, nan_ok=True)


@both_methods
@seeds
def test_demand_is_met_within_the_limits(method, seed):
    model, results = simulated(seed, method)
    assert worst_shortage(model, results) < 1e-6
    of_asset = {"process": results.asset_process, "region": results.asset_region, "vintage": results.commission_year}
    most = model.availability_upper.sel(of_asset).fillna(1) * model.duration * results.capacity
    assert (results.activity <= most * (1 + 1e-6)).all()
    built = results.capacity.sel(year=2030).where(results.commission_year == 2030, 0).groupby("asset_process").sum()
    allowed = 10 * model.addition_limit.sel(year=2030, region="R", process=built.asset_process)
    assert not (built > allowed * (1 + 1e-9)).any()


@both_methods
@seeds
def test_costs_add_up(method, seed):
    model, results = simulated(seed, method)
    own = model.drop_dims("asset").sel(
        process=results.asset_process, region=results.asset_region, vintage=results.commission_year
    )
    rate, life = own.discount_rate.values, own.lifetime.values
    recovery = np.divide(rate, 1 - (1 + rate) ** -life, out=1 / life, where=rate > 0)
    operating = results.capacity - results.mothballed_capacity * (method == "2.2")
    expected = {
        "capital": results.capacity * own.capital_cost * recovery,
        "fixed": operating * own.fixed_operating_cost,
        "variable": results.activity.sum("timeslice") * own.variable_operating_cost,
        "levy": results.production * model.production_levy,
        "inputs": results.consumption * results.price,
    }
    for name, amounts in expected.items():
        assert results.cost.sel(cost_type=name).sum() == approx(float(amounts.sum()), rel=1e-9), name


@pytest.mark.parametrize(("method", "seed"), [("2.1", 0), ("2.2", 5)])
def test_renaming_changes_nothing(method, seed):
    sketch, columns = random_model(seed, method), ("id", "process_id", "agent_id", "commodity_id", "primary_output")
    names = sorted(row["id"] for table in ("processes", "agents", "commodities") for row in sketch.tables[table])
    reversed_order = {name: f"n{len(names) - place:03}" for place, name in enumerate(names)}
    for rows in sketch.tables.values():
        for row in rows:
            row.update({column: reversed_order[row[column]] for column in columns if row.get(column) in names})
    assert_same(simulated(seed, method)[1], sketch.simulate())


@pytest.mark.parametrize(("method", "seed"), [("2.1", 5), ("2.2", 8)])
def test_unrelated_region_changes_nothing(method, seed):
    sketch = random_model(seed, method)
    sketch.tables["regions"].insert(0, {"id": "other", "description": ""})
    for table, column, factor in (
        ("demand", "demand", 0.37),
        ("demand_slicing", "fraction", 1),
        ("assets", "capacity", 2),
    ):
        sketch.tables[table] += [
            row | {"region_id": "other", column: row[column] * factor} for row in sketch.tables[table]
        ]
    results = sketch.simulate()
    assert_same(simulated(seed, method)[1], results, results.asset_region.values == "R", region=1)


@both_methods
@pytest.mark.parametrize("seed", [5, 8])
def test_splitting_a_slice_into_equal_halves_leaves_the_cost_of_a_dispatch(method, seed):
    sketch, whole = random_model(seed, method), "summer.day"
    halves = [{"season": "summer", "time_of_day": name, "fraction": SLICES[whole] / 2} for name in ("am", "pm")]
    sketch.tables["time_slices"][2:3] = halves
    for table in ("demand_slicing", "process_availabilities"):
        for row in [row for row in sketch.tables[table] if row["time_slice"] == whole]:
            row.update({"time_slice": "summer.am"} | ({"fraction": row["fraction"] / 2} if "fraction" in row else {}))
            sketch.tables[table].append(row | {"time_slice": "summer.pm"})

    def cost(results):
        return float(results.cost.sel(year=2020, cost_type=["variable", "flow", "levy"]).sum())

    assert cost(musexr.dispatch(sketch.read())) == approx(cost(simulated(seed, method)[1]), rel=1e-9)
