import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import musexr
from musexr.muse2.years import simulate_years
from musexr.results import flow, results_dataset
from tests.building import Sketch
from tests.results.models import heating


def test_first_year_is_as_worked_out(results):
    boiler = results.sel(year=2020, asset=1)
    assert (boiler.asset_process, boiler.asset_region, boiler.asset_agent) == ("boiler", "R", "A")
    assert boiler.activity.values == pytest.approx([8, 2])
    assert boiler.flow.sel(commodity=["gas", "co2", "heat"]).values.ravel() == pytest.approx([-16, -4, 4, 1, 8, 2])
    costs = {"capital": 16, "fixed": 16, "variable": 10, "flow": 0, "levy": 20, "inputs": 60}
    assert boiler.cost.to_series().to_dict() == pytest.approx(costs)
    assert boiler.price.sel(commodity="co2").isnull().all()


def test_assets_have_zeros_before_they_are_built_and_after_they_close(results):
    new = results.sel(asset=results.commission_year == 2030)
    assert new.sizes["asset"] and new.capacity.sel(year=2030).sum() == pytest.approx(16)
    assert not new.capacity.sel(year=2020).any() and not new.flow.sel(year=2020).any()
    assert results.capacity.sel(asset=1).values.tolist() == [16, 16, 0]
    assert results.decommission_year.sel(asset=1) == 2035


def test_flows_add_up_to_production_less_consumption(results):
    net = (results.production - results.consumption).sum("region")
    xr.testing.assert_allclose(results.flow.sum("asset").compute(), net)


def test_flow_is_lazy_and_the_same_in_blocks_of_any_size(results, monkeypatch):
    monkeypatch.setattr(flow, "_BLOCK_BYTES", 32)
    in_blocks = heating().simulate().flow
    assert in_blocks.data.npartitions > results.flow.data.npartitions == 3
    xr.testing.assert_identical(in_blocks, results.flow)


@pytest.mark.parametrize(
    ("units", "to_activity", "flow", "name"),
    [
        ("PJ", 31.536, 1, "GW"),
        ("PJ", 31.5, 1, "GW"),
        ("GWh", 4.38, 2, "MW"),
        ("Mt", 1, 1, "Mt/yr"),
        ("Mt", 31.536, 1, ""),
        ("PJ", 31.536, 0.9, ""),
        ("PJ", 1, {"coeff": 1, "type": "flexible"}, ""),
    ],
)
def test_a_unit_of_capacity_is_named_by_what_it_makes_in_a_year(units, to_activity, flow, name):
    sketch = Sketch().service("heat", 1).process("boiler", {"heat": flow}, capacity_to_activity=to_activity)
    model = sketch.asset("boiler", 2).read().assign(commodity_units=units)
    assert musexr.dispatch(model).capacity_units.item() == name


def test_every_variable_is_described(results):
    assert [name for name, each in results.variables.items() if not {"long_name", "units"} <= set(each.attrs)] == []


def test_results_survive_pickling_and_plain_netcdf(results, tmp_path):
    xr.testing.assert_identical(pickle.loads(pickle.dumps(results)), results)
    results.to_netcdf(tmp_path / "all.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "all.nc"), results)


def test_options_say_what_was_chosen(results):
    weighed = results.isel(option=(results.option_year == 2030) & (results.option_commodity == "heat"))
    assert dict(zip(weighed.option_asset.values, weighed.option_chosen.values, strict=True)) == {
        1: 16,
        -1: pytest.approx(16),
    }
    assert set(weighed.option_process.values) == {"boiler"}


def test_years_solved_before_a_failure_are_marked_incomplete():
    with pytest.raises(musexr.InfeasibleError) as failure:
        heating().investment_limit("boiler", addition_limit=0).simulate()
    assert failure.value.results.year.values.tolist() == [2020]
    assert failure.value.results.attrs["missing_years"] == "2030 2040"


def test_trade_is_what_leaves_the_exporter_and_flow_is_net(tmp_path):
    sketch = Sketch(regions=("north", "south")).commodity("power").service("light", {"north": 0, "south": 8})
    sketch.process("dam", {"power": 1}, regions="north").process("lamp", {"light": 1, "power": -1}, regions="south")
    sketch.process("line", {"power": 1}, regions="south").flow("line", "power", coeff=-1.25, flow_region="north")
    results = sketch.asset("dam", 20).asset("line", 20, region="south").asset("lamp", 20, region="south").simulate()
    assert results.trade.sel(from_region="north", region="south", commodity="power").item() == pytest.approx(10)
    assert results.trade.sum() == pytest.approx(10)
    assert float(results.flow.sel(asset=1, commodity="power").sum()) == pytest.approx(-2)
    musexr.write_results(results, tmp_path)
    xr.testing.assert_identical(musexr.open_results(tmp_path), results)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "results_2020.nc").flow, results.flow)


def test_pools_and_limits_are_reported_and_stored(tmp_path):
    sketch = Sketch().commodity("gas").service("heat", 10).process("boiler", {"heat": 1, "gas": -1})
    sketch.process("well", {"gas": 1}, variable=1).pool("market", "gas", 5).volume_limit("gas", "..4")
    results = sketch.asset("boiler", 20).asset("well", 20).simulate()
    assert results.pool_purchase.sel(pool="market").sum() == pytest.approx(6)
    assert np.ravel([results.constraint_volume, results.constraint_dual]) == pytest.approx([4, 4])
    musexr.write_results(results, tmp_path)
    xr.testing.assert_identical(musexr.open_results(tmp_path), results)


def with_more(more):
    """The heating model's results, as if ``more(outcome)`` had been reported too."""
    model = heating().read()
    return results_dataset(model, [replace(outcome, more=more(outcome)) for outcome in simulate_years(model)])


def test_a_variable_of_stores_is_zero_in_the_years_without_it(tmp_path):
    def more(outcome):
        cycles = {"cycle_season": np.array(["winter", "summer"]), "cycle_count": np.array([182.5, 182.5])}
        levels = {"storage_start_level": np.ones((len(outcome.assets.process), 2))}
        return cycles | levels if outcome.year > 2020 else {}

    results = with_more(more)
    assert results.storage_start_level.sel(asset=0, cycle=1).values.tolist() == [0, 1, 1]
    assert results.storage_start_level.cycle_season.values.tolist() == ["winter", "summer"]
    musexr.write_results(results, tmp_path)
    xr.testing.assert_identical(musexr.open_results(tmp_path), results)


def test_the_duals_of_users_constraints_are_kept_whatever_their_dimensions(tmp_path):
    def more(outcome):
        year = outcome.year
        always = {"same_dual": xr.DataArray(7.0), "each_dual": xr.DataArray(year / 10)}
        always["own_dual"] = xr.DataArray([[1.0]], {"year": [year], "zone": [f"z{year}"]})
        return always | ({"one_dual": xr.DataArray([3.0], {"process": ["well"]})} if year == 2030 else {})

    results = with_more(more)
    assert results.same_dual.item() == 7 and results.each_dual.values.tolist() == [202, 203, 204]
    assert results.own_dual.fillna(0).values.tolist() == np.eye(3).tolist()
    assert results.one_dual.to_series().dropna().to_dict() == {"well": 3}
    musexr.write_results(results, tmp_path)
    xr.testing.assert_equal(musexr.open_results(tmp_path), results)
