import numpy as np
import pytest
from pytest import approx

import musexr
from musexr.analysis import summary, total_cost
from musexr.cli.summary import for_summary, summary_text
from musexr.results.dataset import split_years
from tests.analysis.models import (
    as_format_1,
    ensemble,
    message,
    planned,
    rivals,
    scrapping,
    short_and_dirty,
    simulated,
    traded,
)
from tests.building import Sketch


def test_the_system_cost_has_neither_levies_nor_payments_between_assets():
    table = summary(simulated())
    assert list(table) == ["system_cost", "levies", "unmet_demand", "co2"]
    # Wells of 200 at 1 a year make gas at 3, and a unit of boiler costs 10 + 1 + 1.
    assert table.loc[2020].tolist() == approx([200 + 40 * 3 + 20 * 12, 20 * 0.5 * 4, 0, 10])


def test_plant_that_is_closed_early_still_costs_its_annuity():
    results = scrapping()
    assert results["stranded_cost"].sel(asset=0).values == approx([0, 10 * 5, 0])
    assert summary(results)["system_cost"].tolist() == approx([50 + 100, 50 + 10, 10])
    assert musexr.totals(results)["stranded_cost"].sel(process="old").values == approx([0, 50, 0])


def test_each_milestone_is_discounted_over_the_years_until_the_next():
    decade = sum(1.1**-year for year in range(10))
    assert total_cost(scrapping(), 0) == approx(10 * (150 + 60 + 10))
    assert total_cost(scrapping(), 0.1) == approx(decade * (150 + 60 / 1.1**10 + 10 / 1.1**20))
    assert total_cost(scrapping()) == total_cost(scrapping(), discount_rate=0.05)


def test_plant_that_outlives_its_annuity_has_no_capital_cost():
    sketch = Sketch(years=(2020, 2030)).service("heat", 10).process("old", {"heat": 1}, capital=50, lifetime=10)
    results = sketch.asset("old", 10, max_decommission_year=2040, always_retain=True).simulate()
    assert summary(results)["system_cost"].tolist() == approx([50, 0])


def test_pools_are_part_of_the_system_cost():
    assert summary(traded())["system_cost"].item() == total_cost(traded()) == approx(10 * 2 + 5 * 5 + 3 * 1.5)


def test_emissions_are_net_and_lost_load_and_penalties_are_in_the_total_alone():
    expected = {"system_cost": 16, "levies": 8, "unmet_demand": 2, "lost_load_cost": 200, "penalty_cost": 7, "co2": 5}
    assert summary(short_and_dirty()).loc[2020].to_dict() == approx(expected)
    assert total_cost(short_and_dirty()) == approx(16 + 8 + 200 + 7)


def test_the_export_calls_only_an_emission_an_emission():
    variables = set(musexr.to_iamc(short_and_dirty())["Variable"])
    assert {"Emissions|co2", "Production|credit"} <= variables and "Emissions|credit" not in variables


def test_a_plan_costs_what_the_solver_minimised_from_its_files_too(tmp_path):
    lp = musexr.build(rivals().read()).lp
    lp.solve("highs", io_api="direct", output_flag=False)
    musexr.write_results(planned(), tmp_path)
    assert [total_cost(tmp_path), planned().attrs["total_cost"]] == approx([lp.objective.value] * 2, rel=1e-9)
    assert total_cost(planned()) <= total_cost(simulated())


def test_a_message_plan_costs_its_objective_unless_another_rate_is_given():
    assert total_cost(message()) == approx(message()["OBJ"].item())
    yearly = summary(message())[["system_cost", "levies"]].sum(axis="columns")
    assert total_cost(message(), 0) == approx(yearly @ message()["duration_period"].values)


def test_an_ensemble_has_figures_for_each_scenario_that_solved():
    assert summary(ensemble())["co2"].to_dict() == approx(
        {("usual", 2020): 10, ("usual", 2030): 15, ("half", 2020): 5, ("half", 2030): 5}
    )
    costs = total_cost(ensemble(), 0).to_series()
    assert np.isnan(costs["too_much"]) and costs["half"] < costs["usual"]


def test_results_of_format_1_say_what_they_cannot_count(caplog):
    assert total_cost(as_format_1(traded())) == approx(49.5)
    assert total_cost(as_format_1(planned())) == planned().attrs["total_cost"]
    assert not caplog.text
    assert total_cost(as_format_1(scrapping()), 0) == approx(10 * (150 + 10 + 10))
    assert "may be too low: results of format 1 do not record the annuity" in caplog.text
    assert "capacity_factor" not in musexr.totals(as_format_1(scrapping()))


def test_a_wrong_rate_and_an_unfinished_run_are_refused():
    with pytest.raises(ValueError, match=r"For 5%, give 0\.05"):
        total_cost(simulated(), 5)
    with pytest.raises(ValueError, match="it lacks 2040"):
        total_cost(simulated().assign_attrs(missing_years="2040"))


def test_a_run_prints_the_same_summary_year_by_year_as_whole():
    text = summary_text([for_summary(year) for _, year in split_years(scrapping())])
    assert text == summary_text(scrapping())
    assert "system_cost 150 60 10 " in " ".join(text.split())
