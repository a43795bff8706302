"""Running imported models under every method."""

import pytest
from pytest import approx

import musexr
from tests.muse1.models import warnings_logged

METHODS = ["2.1", "2.2", "equilibrium", "plan"]
#: The boilers' 12 * 0.9 give 1.35 in the cold nights, an eighth of the year, against a demand of 2.
GAP = 0.65


def imported(village, method):
    return village.replace("[2030, 2020, 2040]", "[2020, 2030]").read(method=None if method == "plan" else method)


def run(model, method):
    return musexr.plan(model) if method == "plan" else musexr.simulate(model)


def yearly(variable, commodity):
    return variable.sel(commodity=commodity).sum(["region", "timeslice"]).values


def test_the_default_method_is_the_equilibrium(village):
    assert village.read().attrs["method"] == "equilibrium"


@pytest.mark.parametrize("method", METHODS)
def test_a_short_first_year_is_reported_and_leaves_no_mark_on_prices(village, method):
    with warnings_logged() as warnings:
        results = run(imported(village, method), method)
    assert yearly(results.unmet_demand, "heat") == approx([GAP, 0])
    assert any("allow_first_year_shortfall" in warning for warning in warnings)
    # A unit of the boilers' heat costs 1.25 * 4 + 0.7 + 0.1 = 5.8 to make, and little more with their capital.
    assert 5.8 - 1e-6 <= results.price.sel(commodity="heat", year=2020).max() < 8


@pytest.mark.parametrize("method", METHODS)
def test_the_error_about_a_short_first_year_names_the_setting(village, method):
    model = imported(village, method).assign_attrs(allow_first_year_shortfall=0)
    with pytest.raises(musexr.InfeasibleError, match="allow_first_year_shortfall"):
        run(model, method)


@pytest.mark.parametrize("method", ["2.2", "plan"])
def test_what_needs_an_input_stands_idle_while_nothing_can_make_it(village, method):
    village.set('technodata_timeslices = "{path}/power/Slices.csv"', "sectors.power")
    village.table("power/Slices.csv", "technology,region,year,hour,utilization_factor\nturbine,North,2020,night,0")
    results = run(imported(village.edit("homes/Existing.csv", 1, **{"2020": 1, "2040": 1}), method), method)
    by_night = results.consumption.sel(commodity="power", timeslice=["cold.week_night", "warm.week_night"])
    assert not by_night.sel(year=2030).any() and not results.unmet_demand.sel(year=2030).any()
    # The first year's gap is reported where it begins: the heat pump lacks 0.4 / 8 of power in the cold nights.
    assert yearly(results.unmet_demand, "power") == approx([0.05, 0])


@pytest.mark.parametrize("method", ["2.1", "2.2", "equilibrium"])
def test_an_input_may_have_a_demand_of_its_own(village, method):
    for year in (2020, 2040):
        village.edit(f"needs/Use{year}.csv", power=0.1)
    results = run(imported(village, method), method)
    by_heat_pumps = -results.flow.sel(commodity="power").where(results.asset_process.str.contains("pump"))
    expected = 0.4 + by_heat_pumps.sum(["asset", "timeslice"]).values
    assert yearly(results.production, "power") == approx(expected)
    assert ("power (final use)" in village.summary) == (method != "equilibrium")
