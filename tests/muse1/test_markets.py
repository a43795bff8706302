"""Time slices, commodities, prices, demand and the carbon budget."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import musexr
from tests.muse1.models import at, demand_by_slice

CONSUMPTION = 'consumption_path = "{path}/needs/Use*.csv"'


def test_nested_slices_become_seasons_and_times_of_day(village):
    model = village.read()
    assert model.timeslice.values.tolist() == ["cold.week_night", "cold.week_day", "warm.week_night", "warm.week_day"]
    assert model.duration.values.tolist() == [0.125, 0.375, 0.25, 0.25]


def test_without_slices_there_are_thirty(village):
    village.settings = re.sub(r"\[timeslices\].*?\n\n", "", village.settings, flags=re.DOTALL)
    duration = village.read().duration
    assert len(duration) == 30
    assert float(duration.sel(timeslice="spring-autumn.weekday_early-peak")) == approx(132 / 8760)
    assert float(duration.sel(timeslice="summer.weekend_evening")) == approx(150 / 8760)


def test_a_commoditys_type_and_price_follow_from_who_makes_and_uses_it(village):
    model = village.read()
    assert model.commodity_type.values.tolist() == ["oth", "sed", "svd", "oth"]
    assert at(model.pricing_strategy, commodity=["power", "heat"]) == ["full_average"] * 2
    slice_ = model.isel(timeslice=0)
    assert at(slice_.consumption_levy) == [[4, 0, 0, 0], [6, 0, 0, 0], [8, 0, 0, 0]]
    assert at(slice_.production_levy, commodity="CO2") == approx([0.01, 0.03, 0.05])
    assert "projections are dropped: power" in village.summary


def test_consumption_is_interpolated_slice_by_slice_and_presets_add_up(village):
    village.settings += '\n[sectors.more]\ntype = "presets"\ndemand_path = "{path}/More.csv"'
    village.table("More.csv", "region,attribute,year,power,gas\nNorth,,2020,8,1\nNorth,,2040,16,1")
    demand = demand_by_slice(village.append("needs/Use2020.csv", technology="sauna", heat=1).read())
    assert at(demand, commodity="heat", year=2030) == approx([2.5, 6, 1, 3])
    assert at(demand, commodity="heat", year=2040) == approx([2, 8, 1, 5])
    assert at(demand, commodity="power", year=2030) == approx([1.5, 4.5, 3, 3])
    assert "is dropped: gas in North" in village.summary


def test_a_sector_balanced_by_season_keeps_the_seasons_demand(village):
    model = village.set('timeslice_level = "season"', "sectors.homes").read()
    assert at(model.time_slice_level, commodity=["power", "heat"]) == ["daynight", "season"]
    assert at(demand_by_slice(model), commodity="heat", year=2020) == approx([1.5, 4.5, 1, 1])
    assert "loses its shape" in village.summary


def with_regression(village, function, constant, exponent, scale=""):
    keys = ("macrodrivers", "regression", "timeslice_shares")
    village.replace(CONSUMPTION, "\n".join(f'{key}_path = "{{path}}/{key}.csv"' for key in keys))
    village.table("macrodrivers.csv", "variable,region,2020,2040\nGDP|PPP,North,100,300\nPopulation,North,50,50")
    village.table("timeslice_shares.csv", "SN,region,heat\n1,North,0.1\n2,North,0.2\n3,North,0.3\n4,North,0.4")
    rows = [f"homes,{function},{name},North,{value}" for name, value in
            (("constant", constant), ("GDPexp", exponent), ("GDPscaleLess", scale))]  # fmt: skip
    return village.table("regression.csv", "\n".join(["sector,function_type,coeff,region,heat", *rows]))


@pytest.mark.parametrize(
    ("function", "coefficients", "expected"),
    [
        ("logistic-sigmoid", (20, 50, 3 / 16), 0.001 * (20 * 50 + 50 * 200 / 1.25)),
        ("Exponential", (1e-7, -4), 5 / np.e),
        ("log-log", (-16, 0.5), 1e8 * np.exp(-16)),
    ],
)
def test_regressions_give_the_demand(village, function, coefficients, expected):
    demand = demand_by_slice(with_regression(village, function, *coefficients).read(old=True))
    assert at(demand, commodity="heat", year=2030) == approx(expected * np.array([0.1, 0.2, 0.3, 0.4]))


def test_slice_shares_that_do_not_add_up_scale_the_demand(village):
    model = with_regression(village, "log-log", -16, 0).edit("timeslice_shares.csv", heat=0.2).read()
    assert at(model.demand, commodity="heat") == approx([0.8 * 5e7 * np.exp(-16)] * 3)
    assert "heat in North (0.8)" in village.summary


def test_filters_select_a_regressions_demands(village):
    with_regression(village, "log-log", -16, 0).edit("regression.csv", power=-16)
    village.set('filters.commodity = ["Heat"]', "sectors.needs")
    assert at(village.read().demand.fillna(0), year=2020, commodity=["power", "heat"]) == approx([0, 5e7 * np.exp(-16)])
    assert "has no demand" in village.set('filters.sector = "shops"', "sectors.needs").problems()[0]


def test_a_plugin_is_never_run_and_a_table_takes_the_place_of_its_demand(village):
    with_regression(village, "Mine", 1, 1).set('plugins = ["{path}/mine.py"]').write()
    (village.folder / "mine.py").write_text(f"open({str(village.folder / 'ran')!r}, 'w')")
    (problem,) = village.problems()
    assert problem.startswith('regression.csv, line 2: "Mine"') and "heat in North" in problem and "--demand" in problem

    table = pd.DataFrame({"commodity": "Heat", "region": "north", "year": [2020, 2040], "demand": [10, 30]})
    assert at(demand_by_slice(village.read(demand=table)), commodity="heat", year=2030) == approx([2, 4, 6, 8])
    assert "never run: mine.py" in village.summary
    table.assign(demand=5).to_csv(village.folder / "demand.csv", index=False)
    assert at(village.read().demand, commodity="heat") == [5] * 3
    assert not (village.folder / "ran").exists()


def test_a_demand_table_replaces_the_totals_and_keeps_the_shape(village, tmp_path):
    (tmp_path / "mine.csv").write_text("region,year,heat\nNorth,2020,16\n")
    demand = demand_by_slice(village.read(demand=tmp_path / "mine.csv"))
    assert at(demand, commodity="heat", year=2020) == approx([4, 8, 2, 2])
    (tmp_path / "mine.csv").write_text("commodity,region,year,demand\nheet,North,2020,16\n")
    expected = 'mine.csv, line 2, commodity: no commodity is called "heet". Did you mean "heat"?'
    assert village.problems(demand=tmp_path / "mine.csv") == [expected]


def test_a_region_buys_what_only_another_makes_at_the_projected_price(village):
    model = village.with_region("South").technology("power", "well", {}, {"gas": 1}).read()
    assert at(model.commodity_type, commodity="gas") == "sed"
    assert model.pool_price.values.tolist() == [4, 6, 8]
    assert model.offer_regions.values.tolist() == [[0, 1]] * 3


def test_method_2_1_prices_a_cycle_by_its_shadow_prices(village):
    village.technology("power", "methanation", {"power": 2}, {"gas": 1})
    assert village.read(method="2.1").pricing_strategy.values.tolist()[:3] == ["shadow", "shadow", "full_average"]


def test_the_carbon_budget_limits_each_year_after_the_first_at_a_penalty(village):
    village.settings += (
        '\n[carbon_budget_control]\nbudget = [1, 700, 1]\ncommodities = ["co2"]\ncontrol_overshoot = true'
    )
    model = village.read()
    assert model.constraint_upper.values.tolist() == [700, 1]
    assert model.constraint_years.values.tolist() == [[0, 1, 0], [0, 0, 1]]
    assert "control_overshoot" in village.summary
    emitted = musexr.plan(model).production.sel(commodity="CO2").sum(["region", "timeslice"]).values
    assert emitted[1] <= 700 + 1e-6 and emitted[2] > 1
