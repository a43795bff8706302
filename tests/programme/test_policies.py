"""Reserve margins, share targets and the other inputs of a power study, on cases that can be worked out by hand."""

import pytest
from pytest import approx

import musexr
from tests.building import Sketch, by_process, prices

DAY = {"year.day": 0.5, "year.night": 0.5}
both = pytest.mark.parametrize("run", [musexr.simulate, musexr.plan])


def greenfield(**options):
    return Sketch("equilibrium", invest_in_first_year=True, **options)


def power(**options):
    """A demand of 60 by day and 40 by night, and gas at 4 to have and 1 to run."""
    sketch = greenfield(slices=DAY, **options).service("power", 100, [0.6, 0.4])
    return sketch.process("gas", {"power": 1}, fixed=4, variable=1)


def margin(sketch, part=0.25, regions="all"):
    return sketch.row("reserve_margins", commodity_id="power", regions=regions, years="all", margin=part)


def share(sketch, processes, limits, regions="all"):
    scope = {"commodity_id": "power", "regions": regions, "years": "all"}
    return sketch.row("commodity_shares", **scope, processes=processes, limits=limits)


def credited(sketch, credit):
    sketch.tables["process_parameters"][-1]["capacity_credit"] = credit
    return sketch


@both
def test_a_reserve_margin_is_met_by_the_cheapest_firm_capacity(run):
    results = run(margin(power().process("peaker", {"power": 1}, fixed=1, variable=50)).read())
    assert by_process(results, "capacity", 2020) == approx({"gas": 120, "peaker": 30})
    assert prices(results, "power", name="reserve_price") == approx([1 / 0.5, 0])


def test_the_credit_is_by_default_the_slices_availability():
    sketch = (
        power().process("wind", {"power": 1}, fixed=0.1, variable=50).availability("wind", dict.fromkeys(DAY, "..0.2"))
    )
    assert by_process(margin(sketch).simulate(), "capacity", 2020) == approx({"gas": 120, "wind": 30 / 0.2})


def test_a_stated_credit_holds_and_a_store_has_none_by_default():
    def with_store():
        sketch = power().process("store", {"power": 1}, fixed=0.1, variable=50)
        return margin(sketch.of_process("process_storage", "store", storage_hours=1))

    assert by_process(with_store().simulate(), "capacity", 2020) == approx({"gas": 150})
    assert by_process(credited(with_store(), 0.5).simulate(), "capacity", 2020) == approx({"gas": 120, "store": 60})


def test_the_margin_is_on_what_processes_consume_too():
    sketch = greenfield().commodity("power").service("heat", 30).process("pump", {"heat": 1, "power": -1 / 3})
    results = margin(sketch.process("gas", {"power": 1}, fixed=4), 0.5).simulate()
    assert by_process(results, "capacity", 2020)["gas"] == approx(15)


def two_regions():
    sketch = greenfield(regions=("N", "S")).commodity("power")
    sketch.row("demand", commodity_id="power", region_id="S", year=2020, demand=100)
    sketch.process("wind", {"power": 1}, fixed=3, regions="N").process("gas", {"power": 1}, fixed=2, regions="S")
    sketch.process("link", {"power": -1}, regions="N", primary_output="")
    return sketch.flow("link", "power", coeff=1, flow_region="S")


def test_a_margin_does_not_apply_in_a_year_without_investment():
    sketch = Sketch("equilibrium", years=(2020, 2030)).service("power", 10).process("gas", {"power": 1}, fixed=4)
    results = margin(sketch.asset("gas", 10)).simulate()
    assert [by_process(results, "capacity", year)["gas"] for year in (2020, 2030)] == approx([10, 12.5])


@both
def test_a_least_share_is_met_and_priced(run):
    """A flat unit of wind costs 7, and displaces gas that costs 4 + 1."""
    results = run(share(power().process("wind", {"power": 1}, fixed=7), "wind", "0.3..").read())
    assert by_process(results, "capacity", 2020) == approx({"gas": 90, "wind": 30})
    assert (results["share_price"].item(), results["share_reached"].item()) == approx((2, 0.3))


def test_a_greatest_share_holds_a_cheap_process_back():
    results = share(power().process("wind", {"power": 1}, fixed=2), "wind", "..0.3").simulate()
    assert by_process(results, "activity", 2020) == approx({"gas": 70, "wind": 30})
    assert results["share_price"].item() < 0


def test_what_a_store_loses_does_not_count_towards_a_share():
    sketch = (
        power().process("solar", {"power": 1}, fixed=7).availability("solar", {"year.day": "..1", "year.night": "..0"})
    )
    sketch.process("store", {"power": 1}, fixed=1)
    sketch.of_process("process_storage", "store", storage_hours=24, charge_efficiency=0.5)
    results = share(sketch, "solar", "0.8..").simulate()
    assert by_process(results, "activity", 2020) == approx({"gas": 20, "store": 20, "solar": 60 + 20 / 0.5})


def test_a_pool_is_other_supply():
    sketch = greenfield().service("power", 100).pool("imports", "power", 1).process("wind", {"power": 1}, fixed=7)
    assert by_process(share(sketch, "wind", "0.3..").simulate(), "activity", 2020) == approx({"wind": 30})


def test_a_link_between_the_targets_own_regions_counts_on_neither_side():
    assert by_process(share(two_regions(), "wind", "0.4..").simulate(), "activity", 2020)["wind"] == approx(40)


def test_imports_are_other_supply():
    sketch = two_regions().process("solar", {"power": 1}, fixed=9, regions="S")
    results = share(sketch, "wind;solar", "0.4..", regions="S").simulate()
    assert by_process(results, "activity", 2020) == approx({"gas": 60, "solar": 40})


def test_a_link_has_no_capacity_credit():
    assert by_process(margin(two_regions(), regions="S").simulate(), "capacity", 2020) == approx({"gas": 125})


def test_a_consumer_that_inflates_use_is_warned_of():
    sketch = greenfield(slices=DAY).commodity("power").service("light", 100).service("heat", 1)
    sketch.process("lamp", {"light": 1, "power": -1}).process("heater", {"heat": 1, "power": -1})
    sketch.process("solar", {"power": 1}, fixed=1).availability("solar", {"year.day": "..1", "year.night": "..0"})
    results = share(sketch.process("gas", {"power": 1}, variable=1), "solar", "0.8..").simulate()
    assert "is discarded, which inflates the use" in results["warning"].item()
    assert "allow_surplus = false" in results["warning"].item()


def test_a_target_that_nothing_can_meet_is_named():
    sketch = power().process("wind", {"power": 1}, fixed=7).investment_limit("wind", addition_limit=10)
    with pytest.raises(musexr.InfeasibleError, match="least share of 0.3 of wind in power") as error:
        share(sketch, "wind", "0.3..").simulate()
    assert "the addition_limit of wind in R in 2020" in str(error.value)


@both
def test_a_coefficient_differs_by_slice(run):
    sketch = greenfield(slices=DAY).commodity("power").service("heat", 100).process("gas", {"power": 1}, variable=6)
    sketch.process("pump", {"heat": 1, "power": -0.25}).flow("pump", "power", coeff=-0.5, time_slice="year.night")
    results = run(sketch.read())
    assert prices(results, "power", name="consumption") == approx([12.5, 25])
    assert prices(results, "heat") == approx([1.5, 3])


def test_a_traded_commodity_has_final_demand_beside_what_processes_consume():
    sketch = greenfield().commodity("power").service("heat", 30).process("pump", {"heat": 1, "power": -1 / 3})
    sketch.row("demand", commodity_id="power", region_id="R", year=2020, demand=5)
    sketch.row("demand_slicing", commodity_id="power", region_id="R", time_slice="annual", fraction=1)
    assert by_process(sketch.process("gas", {"power": 1}, fixed=4).simulate(), "capacity", 2020)["gas"] == approx(15)


def test_the_shape_of_demand_changes_by_year():
    sketch = greenfield(years=(2020, 2030), slices=DAY).service("power", 100).process("gas", {"power": 1}, fixed=4)
    sketch.tables["demand_slicing"][0]["years"] = 2020
    for when, part in zip(DAY, (0.8, 0.2), strict=True):
        sketch.row("demand_slicing", commodity_id="power", region_id="R", time_slice=when, fraction=part, years=2030)
    results = sketch.simulate()
    assert [by_process(results, "capacity", year)["gas"] for year in (2020, 2030)] == approx([100, 160])


@pytest.mark.parametrize(("years", "built"), [((2020,), 3), ((2020, 2025), 15)])
def test_the_first_year_stands_for_as_many_years_of_additions_as_the_next(years, built):
    sketch = power(years=years).process("wind", {"power": 1}, fixed=1).investment_limit("wind", addition_limit=3)
    assert by_process(sketch.simulate(), "capacity", 2020)["wind"] == approx(built)
