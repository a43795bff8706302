import sys

import numpy as np
import pytest

import musexr
from musexr.report import headlines, sankey, tables
from musexr.report.drawing import BottomAxis, stacks
from musexr.report.study import Study
from tests.analysis.models import (
    ensemble,
    message,
    planned,
    rivals,
    short_and_dirty,
    simulated,
    stored,
    traded,
    with_policies,
)
from tests.results.models import heating


def series(figure, **where):
    return {trace.name: list(trace.y) for trace in figure.select_traces(where or None)}


def test_the_charts_show_the_figures_worked_out_by_hand():
    shown = musexr.figures(simulated(), region="north")
    assert series(shown["capacity"]) == {"boiler": [10, 15], "stove": [0, 5]}
    assert sorted(trace.y[1] for trace in shown["turnover"].data) == [-10, 5, 15]
    assert series(shown["balance"]) == {"boiler": [10, 15], "stove": [0, 5], "(final demand)": [-10, -20]}
    assert series(shown["emissions"]) == {"boiler": [5, 7.5]}
    assert series(shown["shares"]) == {"homes": [100, 100]}
    assert shown["prices"].layout.yaxis.title.text == "Price (EUR/PJ)"
    assert {trace.name: trace.x for trace in shown["options"].data}["capital"] == (12, 10, 40)


def test_all_regions_add_amounts_but_average_prices():
    shown = musexr.figures(traded(), commodity="power")
    assert series(shown["capacity"]) == {"plant": [50], "clean": [50], "line": [50]}
    assert shown["prices"].data[0].y == pytest.approx([(15 * 5 + 7 * 10) / 22], rel=1e-4)
    assert series(shown["trade"]) == {"north": [-14], "south": [14]}
    assert series(shown["balance"])["market (pool)"] == [3]


def test_dispatch_is_power_so_that_unequal_slices_compare():
    seconds = 4380 * 3600
    shown = musexr.figures(heating().simulate(), commodity="heat", year=2020)
    assert series(shown["dispatch"])["boiler"] == pytest.approx([8e9 / seconds, 2e9 / seconds], rel=1e-4)
    assert shown["dispatch"].layout.yaxis.title.text == "Power (MW)"


def test_the_sankey_follows_the_flows_to_final_demand():
    (diagram,) = musexr.figures(simulated(), region="north")["sankey"].data
    names = [label.removeprefix("<b>").partition("</b>")[0] for label in diagram.node.customdata]
    link = diagram.link
    widths = {
        (names[a], names[b]): 30 * width for a, b, width in zip(link.source, link.target, link.value, strict=True)
    }
    expected = {("well", "gas"): 30, ("gas", "boiler"): 30, ("boiler", "heat"): 15, ("stove", "heat"): 5}
    assert widths == pytest.approx(expected | {("heat", "(final demand)"): 20}, rel=1e-4)


def test_compared_results_share_colours_and_show_their_difference():
    fewer = simulated().assign(capacity=simulated()["capacity"] * 0.5)
    shown = musexr.figures({"agents": simulated(), "fewer": fewer, "planner": planned()}, region="north")
    assert list(series(shown["total_cost"])) == ["agents", "fewer", "planner"]
    assert series(shown["difference"], xaxis="x") == {"boiler": [-5, -7.5], "stove": [0, -2.5]}
    boilers = [trace for figure in shown.values() for trace in figure.data if trace.name == "boiler"]
    assert len(boilers) > 10
    assert len({trace.marker.color for trace in boilers}) == 1


def test_an_ensemble_has_a_line_for_each_named_scenario_that_solved():
    alone = musexr.figures(ensemble(), commodity="heat", region="north")["total_production"]
    assert series(alone) == {"usual": [10, 20], "half": [5, 10]}
    beside = series(musexr.figures([ensemble(), planned()], commodity="heat", region="north")["total_production"])
    assert beside == {"ensemble: usual": [10, 20], "ensemble: half": [5, 10], "plan": [10, 20]}


def test_a_message_plan_balances_and_has_units_on_every_axis():
    shown = musexr.figures(message())
    assert {"sankey", "capacity", "dispatch", "slice_prices", "emissions", "costs", "trade"} <= set(shown)
    assert shown["costs"].layout.yaxis.title.text == "Cost (million USD a year)"
    assert shown["dispatch"].layout.yaxis.title.text == "Power (GW)"
    assert shown["carbon_price"].data[0].y == pytest.approx(message()["PRICE_EMISSION"].values, rel=1e-4)
    assert np.sum([trace.y for trace in shown["balance"].data], axis=0) == pytest.approx(0, abs=1e-3)
    assert all(figure.layout.yaxis.title.text.endswith(")") for name, figure in shown.items() if name != "sankey")


def test_a_selection_of_results_can_be_drawn():
    assert "options" in musexr.figures(simulated().sel(commodity=["heat"]), region="north")
    assert series(musexr.figures(traded().sel(region=["south"]), commodity="power")["trade"]) == {"north": [14]}


def test_merging_the_smallest_series_keeps_both_totals():
    many = {("run", f"p{size}"): np.array([size * (-1.0) ** size]) for size in range(1, 31)}
    heights = [trace["y"][0] for trace in stacks(many, ["run"], BottomAxis("Year", [2020]), "", {})["data"]]
    assert len(heights) == 13
    assert (sum(each for each in heights if each > 0), sum(each for each in heights if each < 0)) == (240, -225)


def test_an_unknown_choice_is_refused():
    with pytest.raises(ValueError, match='no region "nort". Did you mean "north"'):
        musexr.figures(simulated(), region="nort")


def test_without_plotly_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.graph_objects", None)
    with pytest.raises(ImportError, match=r"musexr\[report\]"):
        musexr.figures(simulated())


def test_a_store_charges_below_the_axis_and_has_its_level_through_the_year():
    shown = musexr.figures(stored())
    bars = {(trace.name, *trace.y) for trace in shown["dispatch"].data}
    assert bars == {("solar", 2.25, 0), ("battery", 0, 1), ("battery", -1.25, 0), ("(final demand)", -1, -1)}
    shading, mean = shown["storage_level"].data
    assert (list(shading.y), list(mean.y)) == ([0] * 365 + [12] * 365, [6] * 365)
    assert shown["storage_level"].layout.yaxis.title.text == "Level (MWh)"
    assert sorted(np.sum([trace.x for trace in shown["break_even"].data], axis=0)) == [91.667, 100, 100]


def test_reserves_shares_and_warnings_are_shown():
    assert musexr.figures(with_policies())["reserve_prices"].data[0].y == (2,)
    (row,) = dict(tables.targets(Study(with_policies())))[()]["rows"]
    assert (row[2], row[4], row[7]) == ("wind", "40", "4")
    rows = dict(tables.warnings(Study(short_and_dirty())))[()]["rows"]
    assert [text for _, text in rows] == short_and_dirty()["warning"].values.tolist()


def test_emissions_show_the_cap_and_the_price_of_cap_and_levy_together():
    results = short_and_dirty().assign_attrs(currency="kEUR")
    shown = musexr.figures(results.assign(commodity_units=results["commodity_units"].str.replace("PJ", "t")))
    assert series(shown["emissions"]) == {"plant": [8], "sink": [-3], "(net)": [5], "(cap)": [4]}
    assert shown["carbon_price"].data[0].y == (1000 * (1 + 7),)
    assert shown["carbon_price"].layout.yaxis.title.text == "Price (EUR/t)"


def test_an_hourly_year_is_drawn_as_daily_means_and_its_busiest_week():
    """Each day has two slices. The second has three times the demand of the first, and day 100 has twice as much."""
    results = heating().simulate().sel(year=[2020]).drop_vars("flow").isel(timeslice=[0, 1] * 365)
    weight = np.tile([0.25, 3.0], 365) * np.where(np.arange(730) // 2 == 99, 2, 1) / 365
    results = results.assign_coords(
        timeslice=[f"d{n // 2}.t{n % 2}" for n in range(730)], duration=results.duration.variable / 365
    )
    results = results.assign(flow_amount=results["flow_amount"] * weight, commodity_units=("commodity", [""] * 3))
    shown = musexr.figures(results, commodity="heat")
    assert series(shown["dispatch"])["boiler"] == [8] * 99 + [16] + [8] * 265
    assert sorted(series(shown["peak_week"])["boiler"]) == [4] * 6 + [8] + [12] * 6 + [24]


def test_a_comparison_leads_with_the_gap_to_the_plan():
    dearer = planned().assign(cost=planned()["cost"] * 1.25, stranded_cost=planned()["stranded_cost"] * 1.25)
    view = dict(headlines.cost_gap(Study({"agents": dearer.assign_attrs(mode="simulation"), "plan": planned()})))[()]
    assert view["lead"] == "The cost of “agents” is 25% above that of “plan”."
    shorter = dict(headlines.cost_gap(Study([planned(), planned().sel(year=[2020])])))[()]
    assert not shorter["lead"] and shorter["rows"][1][2] == "not comparable"


def test_a_comparison_says_when_its_prices_are_of_different_kinds():
    averaged = simulated().assign(pricing_strategy=("commodity", ["full_average"] * 3))
    figure = musexr.figures({"agents": averaged, "plan": planned()})["prices"]
    assert list(series(figure)) == ["agents (average cost)", "plan (long-run marginal cost)"]
    assert "not alike" in figure.layout.title.subtitle.text


def test_compared_sankey_diagrams_have_each_node_in_one_column():
    view = dict(sankey.sankey(Study([simulated(), rivals(co2_levy=100).simulate()])))["north", 2030]
    first, second = (dict(zip(each["node"]["label"], each["node"]["x"], strict=True)) for each in view["data"])
    assert "boiler" in first and "boiler" not in second
    assert first["stove"] == second["stove"] == first["boiler"] == second["burner"]


def test_only_a_sample_is_pooled_and_its_inputs_are_ranked():
    """In 21 draws the costs go from 1 to 3 times the usual, while another input does nothing."""
    factor = np.r_[1, np.linspace(1, 3, 21)]
    study = ensemble().sel(scenario=["usual"] * 22).assign_attrs(varied="dear idle")
    study = study.assign_coords(
        scenario=["usual", *(f"draw{number}" for number in range(21))],
        sample=("scenario", ["", *["draws"] * 21]),
        dear=("scenario", factor),
        idle=("scenario", np.random.default_rng(0).random(22)),
    )
    shown = musexr.figures(study.assign(study[["cost", "stranded_cost"]] * study["dear"].variable))
    last = {name: sorted(values[1:3]) for name, values in series(shown["total_cost"]).items()}
    usual = last["usual"][0]
    assert np.concatenate(list(last.values())) / usual == pytest.approx([1, 3, 1.5, 2.5, 2, 1], rel=1e-4)
    assert list(last) == ["draws: full range", "draws: middle half", "draws: median", "usual"]
    (bars,) = shown["sensitivity"].data
    assert (bars.y, bars.text[0]) == (("dear", "idle"), "▲") and bars.x[0] > 90 > 20 > bars.x[1]
