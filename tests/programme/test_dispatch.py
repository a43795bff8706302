"""Under MUSE2's methods, a dispatch on the open programme agrees with the fast path, and keeps the method's rules."""

import pytest
import xarray as xr
from pytest import approx

import musexr
from tests.building import EXAMPLES, Sketch, both_methods, by_process, prices


def nothing(problem):
    """Make the dispatch go through the open programme."""


@pytest.mark.parametrize(
    ("example", "method"), [("town", "2.1"), ("town", "2.2"), ("steel", None), ("interconnector", None)]
)
def test_the_whole_programme_gives_the_fast_paths_cost_and_prices(example, method):
    model = musexr.read_model(EXAMPLES / example, method=method)
    fast, whole = musexr.dispatch(model), musexr.dispatch(model, extra=nothing)
    xr.testing.assert_allclose(whole["cost"].sum("asset"), fast["cost"].sum("asset"), rtol=1e-9, atol=1e-9)
    xr.testing.assert_allclose(whole["price"], fast["price"], rtol=1e-7)
    xr.testing.assert_allclose(whole["production"].sum("timeslice"), fast["production"].sum("timeslice"))


def two_boilers(method, pricing):
    sketch = Sketch(method, years=(2020, 2030)).service("heat", 10, pricing=pricing)
    sketch.process("cheap", {"heat": 1}, variable=2).process("dear", {"heat": 1}, fixed=1, variable=5)
    return sketch.asset("cheap", 20).asset("dear", 8).read()


def at_most(amount):
    return lambda problem: problem.lp.add_constraints(
        problem.activity.sel(process="cheap").sum() <= amount, name="most"
    )


@both_methods
def test_a_users_constraint_holds_and_the_pricing_strategy_still_sets_the_price(method):
    results = musexr.dispatch(two_boilers(method, "marginal_average"), extra=at_most(6))
    assert by_process(results, "activity", 2020) == approx({"cheap": 6, "dear": 4})
    assert prices(results, "heat") == approx([0.6 * 2 + 0.4 * 5], rel=1e-4)
    assert prices(results, "heat", name="balance_dual") == approx([5], rel=1e-4)
    assert float(results["most_dual"]) == approx(-3, rel=1e-4)


def test_a_users_constraint_that_cannot_hold_is_named():
    with pytest.raises(musexr.InfeasibleError, match="(?s)The dispatch of 2020 is infeasible.*your constraint most"):
        musexr.dispatch(two_boilers("2.2", "shadow"), extra=at_most(1))


def test_a_constraint_that_only_the_probes_break_does_not_stop_the_pricing():
    def exact(problem):
        problem.lp.add_constraints(problem.capacity.sum() <= 28, name="exact")

    assert prices(musexr.dispatch(two_boilers("2.1", "shadow"), extra=exact), "heat") == approx([2])
