"""Markets outside the model."""

import pytest
from pytest import approx

import musexr
from tests.building import Sketch, both_methods, by_process, prices


def heating(method, demand=100, pricing="shadow", **sketch):
    model = Sketch(method, **sketch).service("heat", demand).commodity("gas", pricing=pricing)
    model.process("boiler", {"heat": 1, "gas": -1})
    for region in model.regions:
        model.asset("boiler", 1000, region=region)
    return model


def bought(results, year=2020):
    return results.pool_purchase.sel(year=year, commodity="gas").values.ravel()


@both_methods
@pytest.mark.parametrize("pricing", ["shadow", "full_average"])
def test_a_pool_supplies_a_market_with_no_producer_and_no_agent(method, pricing):
    model = heating(method, [100, 160], pricing, years=(2020, 2030))
    model.pool("world", "gas", 4, loss=0.2).levy("gas", 50)
    dataset = model.read()
    dataset["commodity_portion"].loc[{"commodity": "gas"}] = 0
    results = musexr.simulate(dataset, strict=True)
    assert bought(results, 2030) == approx([160 / 0.8])
    assert prices(results, "gas", 2030) + prices(results, "heat", 2030) == approx([5, 5], abs=1e-4)
    assert not results.production.sel(commodity="gas").any()


@both_methods
def test_regions_share_a_limit_and_it_goes_where_it_saves_most(method):
    model = heating(method, regions=("N", "S")).pool("world", "gas", 2, loss=0.2, limit=150)
    for region, cost in (("N", 5), ("S", 8)):
        model.process(f"well_{region}", {"gas": 1}, variable=cost, regions=region)
        model.asset(f"well_{region}", 200, region=region)
    results = model.simulate()
    assert bought(results) == approx([25, 125])
    assert prices(results, "gas", region="N") + prices(results, "gas", region="S") == approx([5, 5], abs=1e-4)


@both_methods
def test_each_row_of_a_pool_has_its_own_period_price_and_limit(method):
    model = heating(method, slices={"winter.day": 0.25, "winter.night": 0.25, "summer.day": 0.5})
    model.pool("world", "gas", 3, time_slice="winter", limit=30).pool("world", "gas", 1, time_slice="summer")
    results = model.process("well", {"gas": 1}, variable=7).asset("well", 200).simulate()
    assert [bought(results)[:2].sum(), bought(results)[2]] == approx([30, 50])
    assert prices(results, "gas") == approx([7, 7, 1], abs=1e-4)


def wells(method, demand, **sketch):
    """Gas from a new well costs 3 + 2."""
    model = heating(method, demand, years=(2020, 2030), **sketch).process("well", {"gas": 1}, variable=3, fixed=2)
    for region in model.regions:
        model.asset("well", 400, region=region, max_decommission_year=2025)
    return model


@both_methods
@pytest.mark.parametrize(("price", "built"), [(4.9, 0), (5.1, 100)])
def test_agents_build_only_what_beats_the_pool(method, price, built):
    results = wells(method, 100).pool("world", "gas", price).simulate(strict=True)
    assert by_process(results, "capacity", 2030).get("well", 0) == approx(built)


@both_methods
def test_a_limit_is_shared_among_regions_and_agents_by_demand(method):
    model = wells(method, {"N": 100, "S": 300}, regions=("N", "S")).pool("world", "gas", 1, limit=200, years=2030)
    results = model.agent("B", {"gas": 0.25}).agent("C", {"gas": 0.75}).simulate(strict=True)
    built = [by_process(results, "capacity", 2030, region=region, agent=agent) for region in "NS" for agent in "BC"]
    assert [each["well"] for each in built] == approx([12.5, 37.5, 37.5, 112.5])
    assert "pool_limit" in results.option_limit.values


@both_methods
def test_a_region_that_has_only_the_pool_is_served_before_the_limit_is_shared(method):
    model = heating(method, years=(2020, 2030), regions=("N", "S")).pool("world", "gas", 2.5, limit=120)
    model.process("well", {"gas": 1}, variable=3, fixed=2, regions="N")
    model.asset("well", 400, agent="B", max_decommission_year=2025).agent("B", {"gas": 1}, regions="N")
    results = model.simulate(strict=True)
    assert by_process(results, "capacity", 2030)["well"] == approx(80)
    assert bought(results, 2030) == approx([20, 100])


def test_a_pool_that_is_too_small_is_named():
    with pytest.raises(musexr.InfeasibleError, match=r"gas in R is short by 40 (.|\n)*pools\.csv"):
        heating("2.1").pool("world", "gas", 4, limit=60).simulate()
