"""Links between regions."""

import pytest
from pytest import approx

from tests.building import Sketch, both_methods, by_process, prices

DAY_AND_NIGHT = {"year.day": 0.5, "year.night": 0.5}


def grid(method, demand, years=(2020, 2030), pricing="shadow", **sketch):
    """Regions whose lamps turn power into light, one for one."""
    model = Sketch(method, years=years, regions=tuple(demand), **sketch).service("light", demand)
    model.commodity("power", pricing=pricing).process("lamp", {"light": 1, "power": -1})
    for region in demand:
        model.asset("lamp", 1000, region=region)
    return model


def plant(model, region, capacity=0, name="plant", **costs):
    model.process(f"{name}_{region}", {"power": 1}, regions=region, **costs)
    return model.asset(f"{name}_{region}", capacity, region=region) if capacity else model


def link(model, source, home, capacity=0, **costs):
    """A fifth of what leaves is lost."""
    name = f"{source}_to_{home}"
    model.process(name, {"power": 1}, regions=home, **costs).flow(name, "power", coeff=-1.25, flow_region=source)
    return model.asset(name, capacity, region=home) if capacity else model


def power_fleet(results, year=2030):
    return {name: size for name, size in by_process(results, "capacity", year).items() if name != "lamp"}


def sent(results, source, home, year=2020):
    return results.trade.sel(year=year, from_region=source, region=home, commodity="power").values.tolist()


@both_methods
@pytest.mark.parametrize(("capacity", "imported", "price"), [(200, 100, 4 * 1.25 + 0.5), (60, 60, 9)])
def test_prices_differ_by_the_loss_and_cost_of_a_link_until_it_is_full(method, capacity, imported, price):
    model = grid(method, {"N": 50, "S": 100}, years=(2020,))
    plant(model, "N", 500, variable=4), plant(model, "S", 500, variable=9)
    results = link(model, "N", "S", capacity, variable=0.5).simulate()
    assert prices(results, "power", region="N") + prices(results, "power", region="S") == approx([4, price], abs=1e-4)
    assert sent(results, "N", "S") + sent(results, "S", "N") == approx([1.25 * imported, 0])
    assert by_process(results, "flow", 2020, commodity="power")["N_to_S"] == approx(-0.25 * imported)
    power = results.sel(year=2020, commodity="power").sum("timeslice")
    assert power.production.values == approx([50 + 1.25 * imported, 100])
    assert power.consumption.values == approx([50 + 1.25 * imported, 100])


@both_methods
def test_a_link_pays_the_levy_of_the_region_where_its_flow_happens(method):
    model = plant(grid(method, {"N": 0, "S": 100}, years=(2020,)), "N", 500, variable=4)
    results = link(model, "N", "S", 200).levy("power", 2, "cons", regions="N").simulate()
    assert prices(results, "power", region="S") == approx([(4 + 2) * 1.25], abs=1e-4)


@both_methods
@pytest.mark.parametrize("pricing", ["shadow", "marginal", "full_average"])
def test_power_goes_one_way_by_day_and_the_other_by_night(method, pricing):
    model = grid(method, {"N": 80, "S": 80}, years=(2020,), pricing=pricing, slices=DAY_AND_NIGHT)
    plant(model, "N", 400, variable=4, fixed=0.9).availability("plant_N", {"year.day": "..0", "year.night": "..1"})
    plant(model, "S", 400, variable=2, fixed=0.9).availability("plant_S", {"year.day": "..1", "year.night": "..0"})
    link(model, "N", "S", 200, variable=0.5), link(model, "S", "N", 200, variable=0.5)
    results = model.simulate()
    assert sent(results, "N", "S") + sent(results, "S", "N") == approx([0, 50, 50, 0])
    sun, wind = (cost + (pricing == "full_average") * 0.9 * 400 / 90 for cost in (2, 4))
    assert prices(results, "power", region="N") == approx([sun * 1.25 + 0.5, wind], abs=1e-4)
    assert prices(results, "power", region="S") == approx([sun, wind * 1.25 + 0.5], abs=1e-4)


def cheap_north(method, *, both_ways, line_cost=1):
    model = grid(method, {"N": 40, "S": 100})
    plant(model, "N", 41, variable=2, fixed=1), plant(model, "S", 101, variable=9, fixed=1)
    link(model, "N", "S", fixed=line_cost)
    return link(model, "S", "N", fixed=line_cost) if both_ways else model


@both_methods
@pytest.mark.parametrize("both_ways", [False, True])
def test_imports_replace_dear_home_supply_and_the_exporter_builds_for_them(method, both_ways):
    results = cheap_north(method, both_ways=both_ways).simulate(strict=True)
    fleet = power_fleet(results)
    assert fleet.keys() == {"plant_N", "N_to_S"}
    assert fleet["N_to_S"] == approx(100)
    assert 165 - 1e-6 <= fleet["plant_N"] <= 165 * 1.05
    assert prices(results, "power", 2030, "S") == approx([2.5], abs=1e-4)


@both_methods
def test_a_link_that_costs_more_than_it_saves_is_not_built(method):
    assert power_fleet(cheap_north(method, both_ways=True, line_cost=7.6).simulate()).keys() == {"plant_N", "plant_S"}


@both_methods
def test_an_exporter_that_cannot_grow_promises_only_what_it_can_supply(method):
    """N may have 41 + 49. It needs 40 itself, and 40 of the other 50 arrive."""
    model = cheap_north(method, both_ways=True).investment_limit("plant_N", addition_limit=4.9)
    model.tables["processes"][1]["unit_size"] = model.tables["processes"][2]["unit_size"] = 1
    results = model.simulate(strict=True)
    assert power_fleet(results) == approx({"plant_N": 90, "N_to_S": 40, "plant_S": 60})


@both_methods
def test_two_regions_never_each_rely_on_the_other(method):
    """At last year's running costs, each finds imports cheaper than a new plant."""
    model = grid(method, {"N": 100, "S": 100})
    for home, source, cost in (("N", "S", 2), ("S", "N", 2.1)):
        plant(model, home, variable=cost, fixed=10).asset(f"plant_{home}", 110, region=home, max_decommission_year=2025)
        link(model, source, home, fixed=0.1)
    results = model.simulate(strict=True)
    assert power_fleet(results) == approx({"plant_N": 225, "N_to_S": 100})


@both_methods
def test_a_settled_market_sells_what_it_has_to_spare(method):
    """S builds for its night, and so has half of that capacity idle by day, when N needs it."""
    model = grid(method, {"N": [10, 20], "S": [50, 50]}, slices=DAY_AND_NIGHT)
    model.tables["demand_slicing"].clear()
    for region, day in (("N", 1), ("S", 0)):
        for when, share in zip(DAY_AND_NIGHT, (day, 1 - day), strict=True):
            model.row("demand_slicing", commodity_id="light", region_id=region, time_slice=when, fraction=share)
    plant(model, "S", 100, variable=3, fixed=1).investment_limit("plant_S", addition_limit=0)
    plant(model, "N", variable=2.9, fixed=20).asset("plant_N", 30, region="N", max_decommission_year=2025)
    link(model, "N", "S", fixed=5), link(model, "S", "N", fixed=1)
    results = model.simulate(strict=True)
    assert power_fleet(results) == approx({"plant_S": 100, "S_to_N": 40})
    assert sent(results, "S", "N", 2030) == approx([25, 0])


@both_methods
def test_regions_with_no_producer_are_supplied_along_a_chain(method):
    """B and C have no demand at first, and so no price by which to be visited early."""
    model = plant(grid(method, {"A": [40, 40], "B": [0, 40], "C": [0, 64]}), "A", 41, variable=2, fixed=1)
    for one, other in ("AB", "BC"):
        link(model, one, other, fixed=1), link(model, other, one, fixed=1)
    results = model.simulate(strict=True)
    assert sent(results, "B", "C", 2030) + sent(results, "A", "B", 2030) == approx([80, 150])
    assert power_fleet(results).keys() == {"plant_A", "A_to_B", "B_to_C"}
    assert prices(results, "power", 2030, "C") == approx([2 * 1.25**2], abs=1e-4)


@both_methods
def test_a_one_way_ring_carries_the_cheapest_supply_round(method):
    model = grid(method, {"A": 64, "B": 64, "C": 64})
    for region, cost in zip("ABC", (1, 6, 12), strict=True):
        plant(model, region, 65, variable=cost, fixed=1)
    for source, home in ("AB", "BC", "CA"):
        link(model, source, home, fixed=0.5)
    results = model.simulate(strict=True)
    assert power_fleet(results).keys() == {"plant_A", "A_to_B", "B_to_C"}
    assert sent(results, "B", "C", 2030) + sent(results, "A", "B", 2030) == approx([80, 180])


@both_methods
def test_a_fuel_that_needs_the_traded_power_is_provided_for(method):
    model = grid(method, {"N": [50, 100], "S": [50, 100]}).commodity("gas")
    model.process("well", {"gas": 1, "power": -0.1}, variable=1, fixed=0.1)
    model.process("turbine", {"power": 1, "gas": -2}, fixed=0.1)
    for home, source in ("NS", "SN"):
        link(model.asset("well", 130, region=home).asset("turbine", 65, region=home), source, home, fixed=1)
    results = model.simulate(strict=True)
    assert by_process(results, "activity", 2030) == approx({"lamp": 200, "turbine": 250, "well": 500})
    assert by_process(results, "capacity", 2030)["turbine"] < 250 * 1.1


@both_methods
def test_a_flexible_link_imports_from_the_cheaper_source_which_builds_for_it(method):
    model = grid(method, {"A": 10, "B": 10, "C": 100})
    for region, cost in zip("ABC", (3, 1, 9), strict=True):
        plant(model, region, 101 if region == "C" else 11, variable=cost, fixed=1)
    model.process("hub", {"power": 1}, regions="C", fixed=1)
    for source in "AB":
        model.flow("hub", "power", coeff=-0.625, type="flexible", flow_region=source)
        link(model, "C", source, fixed=1)
    results = model.simulate(strict=True)
    assert sent(results, "A", "C", 2030) + sent(results, "B", "C", 2030) == approx([0, 125])


@both_methods
@pytest.mark.parametrize("always_retain", ["true", "false"])
def test_an_asset_that_is_always_retained_outlasts_its_use(method, always_retain):
    model = cheap_north(method, both_ways=True).asset("S_to_N", 30, region="N", always_retain=always_retain)
    assert power_fleet(model.simulate()).get("S_to_N") == (30 if always_retain == "true" else None)
