"""Each extension of the model format in a plan, in a case worked out by arithmetic."""

from pytest import approx

import musexr
from tests.building import Sketch, by_process, prices

YEARS = (2020, 2030)
HALVES = {"year.day": 0.5, "year.night": 0.5}


def plan(sketch):
    return musexr.plan(sketch.read(), discount_rate=0)


def yearly_cost(results):
    """There is no demand in 2020, and 2030 stands for ten years."""
    return results.attrs["total_cost"] / 10


def total(results, name, **where):
    return results[name].sel(year=2030, **where).sum().item()


def test_a_flexible_process_burns_the_cheaper_fuel_up_to_its_share_in_each_slice():
    sketch = (
        Sketch(years=YEARS, slices=HALVES).service("heat", [0, 10]).commodity("wood", "oth").commodity("gas", "oth")
    )
    fuel = {"coeff": -1, "type": "flexible"}
    sketch.process(
        "boiler", {"heat": 1, "wood": fuel | {"cost": 1, "max_share": 0.25}, "gas": fuel | {"cost": 3}}, fixed=1
    )
    results = plan(
        sketch.of_process(
            "process_flow_shares", "boiler", commodity_id="wood", time_slice="year.night", limits="0..0.5"
        )
    )
    assert results["consumption"].sel(year=2030, region="R", commodity="wood").values == approx([2.5, 5])
    assert yearly_cost(results) == approx(10 + 7.5 * 1 + 12.5 * 3)


def test_a_link_is_built_to_bring_cheaper_power_with_its_loss():
    sketch = Sketch(years=YEARS, regions=("N", "S")).service("light", {"N": 0, "S": [0, 8]}).commodity("power")
    sketch.process("lamp", {"light": 1, "power": -1}).process("dam", {"power": 1}, fixed=1, regions="N")
    sketch.process("diesel", {"power": 1}, variable=9, regions="S").process("line", {"power": 1}, fixed=2, regions="S")
    results = plan(sketch.flow("line", "power", coeff=-1.25, flow_region="N"))
    assert by_process(results, "capacity", 2030) == approx({"lamp": 8, "line": 8, "dam": 10})
    assert total(results, "trade", from_region="N", region="S") == approx(10)
    assert prices(results, "power", 2030, "S") == approx([1.25 + 2])


def test_a_pool_is_bought_up_to_its_limit():
    sketch = Sketch(years=YEARS).service("heat", [0, 10]).commodity("gas").process("boiler", {"heat": 1, "gas": -1})
    results = plan(sketch.process("well", {"gas": 1}, fixed=5).pool("market", "gas", 2, loss=0.2, limit=5))
    assert total(results, "pool_purchase") == approx(5)
    assert yearly_cost(results) == approx(5 * 2 + 6 * 5)


def capped(**limit):
    sketch = Sketch(years=YEARS).commodity("CO2", "oth").service("heat", [0, 10])
    sketch.process("dirty", {"heat": 1, "CO2": 2}, fixed=1).process("clean", {"heat": 1}, fixed=7)
    return sketch.volume_limit("CO2", "0..8", **limit)


def test_a_volume_limit_has_the_cost_of_abatement_as_its_dual():
    results = musexr.plan(capped().read(), discount_rate=0.1)
    assert by_process(results, "capacity", 2030) == approx({"dirty": 4, "clean": 6})
    assert total(results, "constraint_dual") == approx((7 - 1) / 2)


def test_a_penalty_is_paid_where_it_is_cheaper_than_keeping_the_limit():
    results = plan(capped(penalty=2))
    assert yearly_cost(results) == approx(10 + 2 * (20 - 8))
    assert "the penalty is paid" in results["warning"].item()


def test_a_short_peak_is_left_unserved_at_the_value_of_lost_load():
    sketch = Sketch(years=YEARS, slices={"year.peak": 0.1, "year.rest": 0.9})
    sketch.service("heat", [0, 12], shares=[0.25, 0.75], value_of_lost_load=5).process("boiler", {"heat": 1}, fixed=1)
    results = plan(sketch)
    assert total(results, "unmet_demand", timeslice="year.peak") == approx(2)
    assert yearly_cost(results) == approx(10 + 2 * 5)
    assert "2 of heat in R" in results["warning"].item()


def test_a_commodity_that_allows_no_surplus_limits_its_co_product():
    sketch = Sketch(years=YEARS).service("power", [0, 10]).service("heat", [0, 4], allow_surplus="false")
    results = plan(sketch.process("chp", {"power": 1, "heat": 1}, fixed=1).process("plant", {"power": 1}, fixed=3))
    assert by_process(results, "capacity", 2030) == approx({"chp": 4, "plant": 6})
    assert prices(results, "heat", 2030) == approx([1 - 3])


def test_a_regions_own_balance_level_and_costs_by_slice_apply():
    sketch = Sketch(years=YEARS, regions=("N", "S"), slices=HALVES).service("heat", [0, 10])
    sketch.process("boiler", {"heat": 1}, fixed=1, variable=5)
    sketch.of_process("process_slice_costs", "boiler", time_slice="year.night", variable_operating_cost=1)
    results = plan(sketch.row("commodity_regions", commodity_id="heat", regions="N", time_slice_level="annual"))
    assert results["production"].sel(year=2030, commodity="heat").values.ravel() == approx([0, 10, 5, 5])
    assert yearly_cost(results) == approx((20 + 10 * 1) + (10 + 5 * 5 + 5 * 1))


def test_levies_and_a_minimum_load_are_paid_for():
    sketch = Sketch(years=YEARS, slices=HALVES).service("heat", [0, 10], shares=[0.9, 0.1]).levy("heat", 2)
    results = plan(
        sketch.process("boiler", {"heat": 1}, fixed=1).availability(
            "boiler", {"year.day": "0..1", "year.night": "0.5.."}
        )
    )
    assert yearly_cost(results) == approx(18 + 2 * (9 + 4.5))
