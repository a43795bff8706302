"""Storage, on cases that can be worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import musexr
from tests.building import Sketch, by_process, prices

DAY = {"year.day": 0.5, "year.night": 0.5}
SEASONS = {"summer.day": 0.5, "winter.day": 0.5}


def solar_system(slices=DAY, sunny=("year.day",), demand=100, shares=None, **settings):
    """A demand, and solar at 1 for each unit of capacity, which runs only in the sunny slices."""
    sketch = Sketch("equilibrium", slices=slices, invest_in_first_year=True, **settings)
    sketch.service("power", demand, shares).process("solar", {"power": 1}, fixed=1)
    return sketch.availability("solar", {name: "..1" if name in sunny else "..0" for name in slices})


def with_store(sketch, hours, name="store", flows=None, costs=None, **columns):
    sketch.process(name, {"power": 1} | (flows or {}), **({"fixed": 2} | (costs or {})))
    return sketch.of_process("process_storage", name, storage_hours=hours, **columns)


def of_store(results, name, process="store"):
    return results[name].isel(year=-1).sel(asset=results["asset_process"] == process).sum("asset").values


@pytest.mark.parametrize("run", [musexr.simulate, musexr.plan])
def test_a_battery_carries_the_days_sun_into_the_night(run):
    """The night's 50 needs a capacity of 100 to deliver. The sun makes 100 in half the year."""
    results = run(with_store(solar_system(), 12).read())
    assert by_process(results, "capacity", 2020) == approx({"solar": 200, "store": 100})
    assert of_store(results, "charge") == approx([50, 0])
    assert of_store(results, "storage_level") == approx([50 / 365, 0])
    assert prices(results, "power") == approx([2, 2 + 4])


def test_flow_is_net_and_production_and_consumption_are_gross():
    results = with_store(solar_system(), 12).simulate()
    power = {"year": 2020, "commodity": "power"}
    assert of_store(results.sel(commodity="power"), "flow") == approx([-50, 50])
    assert results["production"].sel(power).values.ravel() == approx([100, 50])
    assert results["consumption"].sel(power).values.ravel() == approx([50, 0])


def test_a_store_of_few_hours_is_sized_by_what_it_must_hold():
    assert by_process(with_store(solar_system(), 3).simulate(), "capacity", 2020)["store"] == approx(100 * 12 / 3)


def test_losses_in_charging_and_discharging_are_made_up_and_charging_is_limited():
    results = with_store(solar_system(), 100, charge_efficiency=0.8, discharge_efficiency=0.5).simulate()
    charge = 50 / 0.8 / 0.5
    assert by_process(results, "capacity", 2020) == approx({"solar": 2 * (50 + charge), "store": 2 * charge})
    assert of_store(results, "storage_level") == approx([50 / 0.5 / 365, 0])


def test_a_standing_loss_acts_on_the_level_before():
    results = with_store(solar_system(), 100, standing_loss=0.01).simulate()
    assert of_store(results, "charge") == approx([50 / 0.99**12, 0])


def test_a_seasonal_store_holds_all_of_winters_demand():
    """Winter's 50 is held at once, and a unit of capacity holds 876 / 8760."""
    results = with_store(solar_system(SEASONS, ["summer.day"]), 876).simulate()
    assert by_process(results, "capacity", 2020)["store"] == approx(500)
    assert of_store(results, "storage_start_level") == approx([0, 50])


def test_a_calendar_that_alternates_the_days_needs_only_a_days_store():
    sketch = solar_system(SEASONS, ["summer.day"], season_cycle_hours=8760 / 20)
    for season in ["summer", "winter"] * 10:
        sketch.row("calendar", season=season)
    assert by_process(with_store(sketch, 219).simulate(), "capacity", 2020)["store"] == approx(5 * 8760 / 219)


def test_a_run_of_cycles_with_a_loss_sums_as_a_geometric_series_though_their_number_is_not_whole():
    results = with_store(solar_system(SEASONS, ["summer.day"]), 8760, standing_loss=1e-4).simulate()
    kept, days = (1 - 1e-4) ** 24, 182.5
    series = (1 - kept**days) / (1 - kept)
    assert of_store(results, "storage_start_level") == approx([0, 50 / days * series / kept**days], abs=1e-9)


def test_a_stores_other_flows_and_costs_go_with_what_it_delivers():
    sketch = solar_system().commodity("CO2", "oth")
    results = with_store(sketch, 12, flows={"CO2": 0.1}, costs={"variable": 3}).simulate()
    assert float(results["production"].sel(commodity="CO2").sum()) == approx(5)
    assert by_process(results, "cost", 2020, cost_type="variable") == approx({"store": 150})
    assert by_process(results, "cost", 2020, cost_type="inputs") == approx({"store": 50 * 2})


def test_a_subsidy_and_a_volume_limit_on_the_commodity_do_not_count_the_store():
    sketch = solar_system().levy("power", -0.5).volume_limit("power", "..100")
    results = with_store(sketch, 12).simulate()
    assert of_store(results, "charge") == approx([50, 0])
    assert by_process(results, "cost", 2020, cost_type="levy") == approx({"solar": -50})
    assert float(results["constraint_volume"].sum()) == approx(100)


def test_a_listed_store_is_dispatched():
    sketch = with_store(solar_system(), 12).process("gas", {"power": 1}, variable=9)
    results = musexr.dispatch(sketch.asset("solar", 200).asset("store", 40).asset("gas", 100).read())
    assert by_process(results, "activity", 2020) == approx({"solar": 70, "store": 20, "gas": 30})
    assert prices(results, "power") == approx([0, 9])


def test_a_store_that_is_too_small_is_named():
    sketch = with_store(solar_system(), 3).asset("solar", 200).asset("store", 100)
    with pytest.raises(musexr.InfeasibleError, match="(?s)level of the store store in R.*power in R in 2020"):
        musexr.dispatch(sketch.read())


def test_an_idle_store_stays_empty():
    sketch = with_store(solar_system(sunny=DAY), 12).asset("solar", 200).asset("store", 100)
    results = musexr.dispatch(sketch.read())
    assert not np.any([of_store(results, name) for name in ("charge", "activity", "storage_level")])
