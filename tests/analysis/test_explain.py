import pytest

import musexr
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


def words(explanation):
    return " ".join(str(explanation).split())


def test_each_option_is_split_into_the_costs_worked_out_by_hand():
    options = musexr.explain(simulated(), 2030, "heat", "north").options.set_index("process")
    assert options.index.tolist() == ["stove", "boiler", "burner"]
    assert options.loc["boiler", ["capital", "fixed", "variable", "fuel", "levy"]].tolist() == pytest.approx(
        [10, 1, 1, 6, 2]
    )
    assert options["score"].tolist() == pytest.approx([15, 20, 40])
    assert options["margin"].tolist() == pytest.approx([5, 20, -20])
    assert options["chosen"].tolist() == pytest.approx([5, 15, 0])


def test_the_text_names_winner_margin_limit_retirement_and_price_setter():
    text = words(musexr.explain(simulated(), 2030, "heat", "north"))
    assert "new stove won round 1 ahead of boiler by 5 (25%): 15 against 20." in text
    assert "new stove was held back by the limit on additions" in text
    assert "new burner lost round 2 to boiler by 20" in text
    assert "Retired: boiler 10 (homes)." in text
    assert "9 set by boiler all year" in text
    assert "south" not in text


def test_under_npv_the_higher_score_leads():
    explanation = musexr.explain(rivals(objective="npv").simulate(), 2030, "heat", "north")
    # At last year's price of 9, a stove earns 9 - 3 on a fixed cost of 12, a burner 9 on 40, and a boiler nothing.
    assert explanation.options["margin"].tolist() == pytest.approx([0.5 - 0.225, 0.225, -0.5])
    assert "new burner won round 2 ahead of boiler by 0.225: 0.225 against 0." in words(explanation)


def test_an_agent_can_be_singled_out():
    assert set(musexr.explain(simulated(), 2030, agent="A").options["commodity"]) == {"gas"}


def test_a_binding_limit_on_an_emission_is_given_with_its_levy():
    text = words(musexr.explain(traded(), 2020, "power", "north"))
    assert "co2, production in all regions: 10 PJ. It amounts to a levy of 3 " in text
    assert "5 set by clean" in text
    assert "No agent invested in this year" in text


def test_plans_are_explained_without_agents():
    for explanation in (
        musexr.explain(planned(), 2030, "heat"),
        musexr.explain(message(), 2040, "electricity (final)"),
    ):
        assert "least-cost plan" in str(explanation)
        assert explanation.options.empty
        assert explanation.capacity["built"].sum() > 0


def test_without_a_market_it_lists_what_changed():
    assert "2030 heat: built boiler 30, stove 10; retired boiler 20" in words(musexr.explain(simulated()))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"year": 2025}, "no year 2025. Choose from 2020"),
        ({"commodity": "haet"}, 'no commodity "haet". Did you mean "heat"'),
        ({"region": "x"}, 'no region "x". Choose from north'),
        ({"agent": "home"}, 'Did you mean "homes"'),
    ],
)
def test_an_unknown_label_is_refused_with_the_known_ones(question, message):
    with pytest.raises(ValueError, match=message):
        musexr.explain(simulated(), **question)


def test_an_ensemble_is_refused_with_a_remedy():
    with pytest.raises(ValueError, match="one scenario's folder"):
        musexr.explain(ensemble(), 2030, "heat")


def test_in_equilibrium_each_option_has_its_cost_earnings_and_gap():
    explanation = musexr.explain(stored(), 2020, "power")
    options = explanation.options.set_index("process")[["annual_cost", "earnings", "cost_gap"]]
    assert options.loc["gas"].tolist() == pytest.approx([30, 27.5, 2.5])
    assert options.loc["battery"].tolist() == pytest.approx([4, 4, 0])
    assert "new gas not built 30 27.5 2.5 (8.33%)" in words(explanation)
    assert "Figures are per MW and year." in words(explanation) and "The price, per MWh," in words(explanation)
    assert "battery took in 5,475 MWh, and gave back 4,380." in words(explanation)


def test_the_limits_that_bind_have_their_prices():
    explanation = musexr.explain(with_policies(), 2020, "power")
    prices = explanation.binding.set_index("kind")["price"].to_dict()
    assert prices == pytest.approx({"total_capacity_limit": 1 - 0.5, "reserve_margin": 2, "share": 5 - 1})
    assert explanation.options.set_index("process")["cost_gap"]["hydro"] == pytest.approx(0.5 - 1)
    assert "the share of wind: 40%. Its price is 4 EUR/PJ." in words(explanation)


def test_the_warnings_of_the_run_are_repeated():
    results = short_and_dirty()
    assert results.sizes["warning_row"]
    for explanation in (musexr.explain(results), musexr.explain(results, 2020, "heat")):
        assert all(" ".join(warning.split()) in words(explanation) for warning in results["warning"].values)


@pytest.mark.parametrize("years", [[2020, 2030], [2030]])
def test_an_option_has_one_built_capacity_whatever_the_agent_first_chose(years):
    results = simulated().sel(year=years)
    assert "first chose" not in words(musexr.explain(results, 2030, "heat", "north"))
    text = words(musexr.explain(results.assign(option_chosen=2 * results["option_chosen"]), 2030, "heat", "north"))
    assert "new boiler built 15 " in text and "boiler 15 (homes)" in text and "built 30" not in text
    assert "Of new boiler, the agent first chose 30. It was then resized" in text
