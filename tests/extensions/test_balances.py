"""Lost load, equality balances, and data by region, slice and asset."""

import pytest
from pytest import approx

import musexr
from tests.building import Sketch, both_methods, by_process, prices

SEASONS = {"winter.day": 0.5, "summer.day": 0.5}


@both_methods
@pytest.mark.parametrize(("pricing", "price"), [("shadow", [50, 2]), ("marginal", [2, 2])])
def test_lost_load_is_reported_and_sets_only_a_shadow_price(method, pricing, price, caplog):
    model = Sketch(method, slices=SEASONS).service("heat", 100, [0.7, 0.3], pricing=pricing, value_of_lost_load=50)
    results = model.process("boiler", {"heat": 1}, variable=2).asset("boiler", 100).simulate()
    assert prices(results, "heat", name="unmet_demand") == approx([20, 0])
    assert prices(results, "heat") == approx(price, abs=1e-4)
    assert "20 of heat in R" in caplog.text


@both_methods
def test_each_region_sheds_load_at_its_own_value(method):
    model = Sketch(method, regions=("N", "S")).service("heat", 100, value_of_lost_load=50)
    model.process("boiler", {"heat": 1}, variable=8).asset("boiler", 200).asset("boiler", 200, region="S")
    results = model.row("commodity_regions", commodity_id="heat", regions="S", value_of_lost_load=5).simulate()
    assert results.unmet_demand.values.ravel() == approx([0, 100])
    assert results.price.values.ravel() == approx([8, 5], abs=1e-4)


@both_methods
def test_agents_that_run_out_of_options_carry_on_only_where_load_may_be_lost(method):
    def model(**columns):
        sketch = Sketch(method, years=(2020, 2030)).service("heat", [50, 100], **columns)
        return sketch.process("boiler", {"heat": 1}, fixed=1, variable=2).asset("boiler", 50)

    results = model(value_of_lost_load=50).investment_limit("boiler", addition_limit=3).simulate(strict=True)
    assert by_process(results, "capacity", 2030) == approx({"boiler": 80})
    assert prices(results, "heat", 2030, name="unmet_demand") == approx([20])
    with pytest.raises(musexr.InfeasibleError, match="short by 20"):
        model().investment_limit("boiler", addition_limit=3).simulate()


def cogeneration(method, allow_surplus, years=(2020,)):
    model = Sketch(method, years=years).service("power", 100).service("heat", 40, allow_surplus=allow_surplus)
    model.process("chp", {"power": 1, "heat": 1}, variable=2, fixed=0.1)
    return model.process("turbine", {"power": 1}, variable=5, fixed=0.1)


@both_methods
@pytest.mark.parametrize(("allow_surplus", "chp", "price"), [("true", 100, [2, 0]), ("false", 40, [5, -3])])
def test_an_equality_balance_holds_a_by_product_back_at_a_negative_price(method, allow_surplus, chp, price):
    results = cogeneration(method, allow_surplus).asset("chp", 200).asset("turbine", 200).simulate()
    assert by_process(results, "activity", 2020)["chp"] == approx(chp)
    assert prices(results, "power") + prices(results, "heat") == approx(price, abs=1e-4)


@both_methods
@pytest.mark.parametrize(("allow_surplus", "chp"), [("true", 100), ("false", 40)])
def test_an_equality_balance_changes_what_is_built(method, allow_surplus, chp):
    model = cogeneration(method, allow_surplus, years=(2020, 2030))
    for process in ("chp", "turbine"):
        model.asset(process, 200, max_decommission_year=2025)
    results = model.simulate()
    assert by_process(results, "activity", 2030)["chp"] == approx(chp)
    assert by_process(results, "capacity", 2030).get("turbine", 0) == approx(100 - chp)


def test_a_surplus_that_cannot_be_avoided_is_named():
    with pytest.raises(musexr.InfeasibleError, match="heat in R has a surplus of 60"):
        cogeneration("2.1", "false").asset("chp", 200).simulate()


@both_methods
def test_a_region_balanced_over_the_year_needs_no_capacity_for_the_peak(method):
    model = Sketch(method, years=(2020, 2030), regions=("N", "S"), slices=SEASONS).service("heat", 100, [0.8, 0.2])
    model.tables["demand_slicing"][2:] = [
        {"commodity_id": "heat", "region_id": "S", "time_slice": "annual", "fraction": 1}
    ]
    model.process("boiler", {"heat": 1}, fixed=1, variable=2).process("peaker", {"heat": 1}, fixed=9, variable=3)
    for region in "NS":
        model.asset("boiler", 120, region=region, max_decommission_year=2025).asset("peaker", 100, region=region)
    results = model.row("commodity_regions", commodity_id="heat", regions="S", time_slice_level="annual").simulate()
    assert prices(results, "heat", region="N") + prices(results, "heat", region="S") == approx([3, 2, 2, 2], abs=1e-4)
    assert by_process(results, "capacity", 2030, region="N") == approx({"boiler": 160})
    assert by_process(results, "capacity", 2030, region="S") == approx({"boiler": 100})


@both_methods
@pytest.mark.parametrize(("winter", "built"), [(2.5, "pump"), (3.5, "boiler")])
def test_a_cost_of_one_slice_enters_prices_and_appraisal(method, winter, built):
    model = Sketch(method, years=(2020, 2030), slices=SEASONS).service("heat", 100)
    model.process("pump", {"heat": 1}, fixed=1, variable=1.5).process("boiler", {"heat": 1}, fixed=1, variable=2.25)
    model.of_process("process_slice_costs", "pump", time_slice="winter", variable_operating_cost=winter)
    results = model.asset("pump", 110, max_decommission_year=2025).simulate()
    assert prices(results, "heat") == approx([winter, 1.5], abs=1e-4)
    assert by_process(results, "capacity", 2030) == approx({built: 100})


@both_methods
def test_a_negative_flow_cost_is_a_revenue(method):
    model = Sketch(method, years=(2020, 2030)).service("heat", 100).commodity("ash", "oth")
    model.process("boiler", {"heat": 1}, fixed=1, variable=3).asset("boiler", 110)
    results = model.process("stove", {"heat": 1, "ash": {"coeff": 0.5, "cost": -4}}, fixed=1, variable=4).simulate()
    assert by_process(results, "capacity", 2030) == approx({"stove": 100})
    assert prices(results, "heat", 2030) == approx([2], abs=1e-4)


@both_methods
def test_mothball_years_of_the_asset_come_before_those_of_its_process_and_of_the_model(method):
    model = Sketch(method, years=(2020, 2030, 2035, 2045), mothball_years=3).service("heat", 100)
    model.process("pump", {"heat": 1}, variable=1).process("boiler", {"heat": 1}, variable=5, mothball_years=10)
    model.process("stove", {"heat": 1}, variable=6).asset("pump", 100)
    results = model.asset("stove", 1).asset("boiler", 1).asset("boiler", 1, mothball_years=20).simulate()
    assert results.capacity.sel(year=[2030, 2035, 2045]).values[:, 1:].tolist() == [[1, 1, 1], [0, 1, 1], [0, 0, 1]]


@both_methods
def test_ironing_out_that_does_not_converge_names_the_markets_that_move(method, caplog):
    """The boiler burns the fuel that looks cheap, and only the fuel in use has a price that covers its capacity."""
    model = Sketch(method, years=(2020, 2030), max_ironing_out_iterations=2).service("heat", [50, 100], pricing="full")
    for fuel in ("oil", "gas"):
        model.commodity(fuel, pricing="full").process(f"{fuel}_well", {fuel: 1}, fixed=1, variable=1, unit_size=1000)
        model.process(f"{fuel}_boiler", {"heat": 1, fuel: -1}, fixed=0.1 + 0.01 * (fuel == "gas"))
    model.asset("oil_well", 1000).asset("oil_boiler", 50).simulate()
    assert "did not converge in 2 iterations: the prices of heat in R, oil in R and gas in R still move" in caplog.text
