import numpy as np
import pytest

import musexr
from tests.analysis.models import ensemble, message, scrapping, simulated, stored, traded, with_policies


def rows(table, region):
    """Map each of a region's variables to its unit and values."""
    return {row[3]: list(row[4:]) for row in table[table["Region"] == region].itertuples(index=False)}


@pytest.fixture
def with_mapping(tmp_path):
    def export(text):
        (tmp_path / "names.csv").write_text(text)
        return musexr.to_iamc(simulated(), tmp_path / "names.csv")

    return export


def test_the_default_table_holds_the_figures_worked_out_by_hand():
    table = musexr.to_iamc(simulated(), scenario="base")
    assert table.columns.tolist() == ["Model", "Scenario", "Region", "Variable", "Unit", 2020, 2030]
    assert set(table["Scenario"]) == {"base"}
    assert not table.duplicated(["Region", "Variable"]).any()
    north = rows(table, "north")
    assert north["Production|heat"] == pytest.approx(["PJ/yr", 10, 20])
    assert north["Production|heat|stove"] == pytest.approx(["PJ/yr", 0, 5])
    assert north["Emissions|co2"] == pytest.approx(["PJ/yr", 5, 7.5])
    assert north["Price|heat"] == pytest.approx(["EUR/PJ", 9, 9])
    assert north["Cost|levy"] == pytest.approx(["EUR/yr", 20, 30])


def test_several_regions_get_a_world_total_with_the_mean_price():
    world = rows(musexr.to_iamc(traded()), "World")
    assert world["Demand|light"] == pytest.approx(["PJ/yr", 10])
    assert world["Price|power"][1] == pytest.approx((15 * 5 + 7 * 10) / 22)
    assert world["Emission Price|co2"][1] == pytest.approx(5 - 2)
    assert "World" not in set(musexr.to_iamc(scrapping())["Region"])


def test_additions_can_be_given_per_year():
    north = rows(musexr.to_iamc(simulated(), additions_per_year=True), "north")
    assert north["Capacity Additions|stove"] == pytest.approx(["PJ/yr/yr", 0, 5 / 10])
    assert north["Retirements|boiler"] == pytest.approx(["PJ/yr/yr", 0, 10 / 10])


def test_the_system_cost_counts_stranded_capital():
    own = rows(musexr.to_iamc(scrapping()), "R")
    assert own["Stranded Cost"][1:] == pytest.approx([0, 50, 0])
    assert own["System Cost"][1:] == pytest.approx([150, 60, 10])


def test_a_missing_price_is_blank_and_not_zero():
    results = simulated()
    table = musexr.to_iamc(results.assign(price=results["price"].where(results["year"] == 2030)))
    assert rows(table, "north")["Price|heat"] == pytest.approx(["EUR/PJ", np.nan, 9], nan_ok=True)


def test_trade_and_pools_are_listed_before_losses():
    table = musexr.to_iamc(traded())
    assert rows(table, "north")["Exports|power"] == rows(table, "south")["Imports|power"]
    assert rows(table, "south")["Imports|power"] == pytest.approx(["PJ/yr", 14])
    assert rows(table, "south")["Purchases|power|market"] == pytest.approx(["PJ/yr", 3])


def test_message_plans_and_ensembles_are_exported_too():
    main = rows(musexr.to_iamc(message()), "Main")
    assert main["Capacity|gas_plant"][0] == "GW"
    assert main["Emissions|CO2"][1] == pytest.approx(message()["technology_emission"].values[0])
    assert set(musexr.to_iamc(ensemble())["Scenario"]) == {"usual", "half"}


def test_a_mapping_renames_scales_and_adds_up(with_mapping):
    table = with_mapping(
        "variable,name,unit,factor\n"
        "Production|heat|*,Final Energy|Heat|*,EJ/yr,0.001\n"
        "Capacity|boiler,Capacity|Heat,GW,2\n"
        "Capacity|stove,Capacity|Heat,GW,\n"
        "Price|*,Cost of *,,\n"
    )
    north = rows(table, "north")
    assert len(north) == 5
    assert north["Final Energy|Heat|boiler"] == pytest.approx(["EJ/yr", 0.01, 0.015])
    assert north["Capacity|Heat"] == pytest.approx(["GW", 20, 35])
    assert north["Cost of gas"] == pytest.approx(["EUR/PJ", 3, 3])


def test_a_line_that_matches_nothing_is_warned_of(with_mapping, caplog):
    with_mapping("variable,name\nCost,Total\nCapacity|boilr,Boilers\n")
    assert 'line 3: the results have no variable "Capacity|boilr". Did you mean "Capacity|boiler"?' in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the column variable is missing"),
        ("variable,name,units\n", 'Did you mean "unit"'),
        ("variable,name,factor\nCost,A,1\nCost,B,two\n", 'line 3, factor: "two" is not a number'),
        ("variable,name\nCost,A|*\n", "line 2, name: it has more of"),
        ("variable,name\nCost,A,B\n", "line 2: it has more cells"),
        ("variable,name\nCost,A\nProduction|heat,A\n", "line 3: .* would add up EUR/yr and PJ/yr"),
        ("variable,name\nPrice|*,A\n", "prices do not add up"),
        ("variable,name\nNothing,A\n", "names none of the variables"),
    ],
)
def test_a_bad_mapping_is_refused_with_its_line(with_mapping, text, message):
    with pytest.raises(musexr.ModelError, match=message):
        with_mapping(text)


def test_what_passes_through_a_store_is_not_produced_twice():
    own = rows(musexr.to_iamc(stored()), "R")
    assert own["Production|power"] == pytest.approx(["MWh/yr", 4380 + 5475])
    assert own["Storage Charge|power|battery"] == pytest.approx(["MWh/yr", 5475])
    assert own["Storage Discharge|power"] == pytest.approx(["MWh/yr", 4380])


def test_reserves_and_shares_are_exported():
    own = rows(musexr.to_iamc(with_policies()), "R")
    assert own["Reserve Price|power"] == pytest.approx(["EUR/PJ", 2])
    assert own["Share|power|wind"] == pytest.approx(["%", 40])
