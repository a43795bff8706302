"""The pricing strategies, worked out by arithmetic."""

import pytest
from pytest import approx

from tests.building import Sketch, both_methods, prices
from tests.simulation.shapes import HALVES, two_years

# The demand is 7 by day and 3 at night. The base plant makes 4 and 3, and the peak plant 3 and 0.
# Their marginal costs are 1 and 4, and their full costs 1 + 1.75 * 8 / 7 = 3 and 4 + 0.6 * 10 / 3 = 6.
# Only under method 2.1 does the idle peak plant set a price at night.
EXPECTED = {
    "shadow": {"2.1": [4, 1], "2.2": [4, 1]},
    "scarcity": {"2.1": [4, 1], "2.2": [4, 1]},
    "marginal": {"2.1": [4, 4], "2.2": [4, 1]},
    "marginal_average": {"2.1": [16 / 7, 1], "2.2": [16 / 7, 1]},
    "full": {"2.1": [6, 6], "2.2": [6, 3]},
    "full_average": {"2.1": [30 / 7, 3], "2.2": [30 / 7, 3]},
    "default": {"2.1": [4, 1], "2.2": [30 / 7, 3]},
}


@pytest.fixture(scope="module", params=["2.1", "2.2"])
def priced(request):
    sketch = Sketch(request.param, slices=HALVES, please_give_me_broken_results=True)
    for strategy in EXPECTED:
        sketch.service(strategy, 10, [0.7, 0.3], pricing=strategy.removeprefix("default"))
        sketch.process(f"base_{strategy}", {strategy: 1}, variable=1, capital=10, lifetime=10, fixed=0.75)
        sketch.process(f"peak_{strategy}", {strategy: 1}, variable=4, fixed=0.6)
        sketch.asset(f"base_{strategy}", 8).asset(f"peak_{strategy}", 10)
    return sketch.simulate()


@pytest.mark.parametrize("strategy", EXPECTED)
def test_strategy_gives_its_price(priced, strategy):
    assert prices(priced, strategy) == approx(EXPECTED[strategy][priced.attrs["method"]], abs=1e-4)
    assert prices(priced, strategy, name="balance_dual") == approx([4, 1], abs=1e-4)


@both_methods
def test_scarcity_price_leaves_out_the_rent_of_producers_that_are_all_full(method):
    sketch = Sketch(method, please_give_me_broken_results=True).service("heat", 10).commodity("gas", pricing="scarcity")
    sketch.process("well", {"gas": 1}, variable=1).process("boiler", {"heat": 1, "gas": -1})
    results = (
        sketch.process("stove", {"heat": 1}, variable=5)
        .asset("well", 4)
        .asset("boiler", 20)
        .asset("stove", 20)
        .simulate()
    )
    assert prices(results, "gas", name="balance_dual") + prices(results, "gas") == approx([5, 1], abs=1e-4)


@both_methods
def test_cost_based_prices_pass_down_the_chain_and_are_shared_among_outputs(method):
    sketch = Sketch(method).commodity("gas", pricing="full").service("light", 10, pricing="marginal")
    sketch.service("heat", 1, pricing="marginal").commodity("co2", "oth").levy("co2", 2).levy("heat", 0.5)
    sketch.process("well", {"gas": 1}, variable=1, fixed=1).asset("well", 40)
    results = (
        sketch.process("chp", {"light": 1, "heat": 3, "gas": -2, "co2": 1}, variable=4).asset("chp", 20).simulate()
    )
    assert prices(results, "gas") == approx([1 + 40 / 20])
    assert prices(results, "light") == approx([(4 + 2 * 3 + 2) / (1 + 3)])
    # Under method 2.1 a by-product is not downstream of the gas, and here is priced before it.
    assert prices(results, "heat") == approx([(4 + 2 * 3 * (method == "2.2") + 2) / (1 + 3) + 0.5])
    assert results.price.sel(commodity="co2").isnull().all()


@both_methods
def test_cheapest_probe_at_full_availability_prices_a_market_with_no_producer(method):
    sketch = two_years(method).service("heat", 10).service("cooling", 0, pricing="full")
    sketch.process("stove", {"heat": 1}).asset("stove", 20).process("chiller", {"cooling": 1}, variable=9)
    sketch.process("fan", {"cooling": 1}, variable=3, fixed=2).availability("fan", {"annual": "..0.5"})
    assert prices(sketch.simulate(), "cooling") == approx([3 + 2 / 0.5])
