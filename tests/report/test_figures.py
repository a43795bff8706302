import sys

import numpy as np
import pytest

import musexr
from musexr.report.drawing import Axis, stacks
from tests.analysis.models import ensemble, message, planned, simulated, traded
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
    assert series(shown["dispatch"]) == {"boiler": pytest.approx([8e9 / seconds, 2e9 / seconds], rel=1e-4)}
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
    assert np.sum([trace.y for trace in shown["balance"].data], axis=0) == pytest.approx(0, abs=1e-3)
    assert all(figure.layout.yaxis.title.text.endswith(")") for name, figure in shown.items() if name != "sankey")


def test_a_selection_of_results_can_be_drawn():
    assert "options" in musexr.figures(simulated().sel(commodity=["heat"]), region="north")
    assert series(musexr.figures(traded().sel(region=["south"]), commodity="power")["trade"]) == {"north": [14]}


def test_merging_the_smallest_series_keeps_both_totals():
    many = {("run", f"p{size}"): np.array([size * (-1.0) ** size]) for size in range(1, 31)}
    heights = [trace["y"][0] for trace in stacks(many, ["run"], Axis("Year", [2020]), "", {})["data"]]
    assert len(heights) == 13
    assert (sum(each for each in heights if each > 0), sum(each for each in heights if each < 0)) == (240, -225)


def test_an_unknown_choice_is_refused():
    with pytest.raises(ValueError, match='no region "nort". Did you mean "north"'):
        musexr.figures(simulated(), region="nort")


def test_without_plotly_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.graph_objects", None)
    with pytest.raises(ImportError, match=r"musexr\[report\]"):
        musexr.figures(simulated())
