import numpy as np
import pytest

import musexr
from tests.analysis.models import ensemble, message, planned, simulated, stored, traded
from tests.building import Sketch


def test_totals_by_process_are_those_worked_out_by_hand():
    boiler = musexr.totals(simulated()).sel(process="boiler")
    assert boiler["capacity"].values == pytest.approx([20, 30])
    assert boiler["built"].values == pytest.approx([0, 30])
    assert boiler["retired"].values == pytest.approx([0, 20])
    assert boiler["consumption"].sel(commodity="gas").values == pytest.approx([40, 60])
    assert boiler["cost"].sum("cost_type").values == pytest.approx([20 * 14, 30 * 14])


def test_capacity_factor_curtailment_revenue_and_levelised_cost():
    """Demand is 4 by day and 4 by night. Solar could make 8 by day, so the price is 0 then, and 2 + 1 by night."""
    sketch = Sketch(slices={"year.day": 0.5, "year.night": 0.5}).commodity("fuel").service("power", 8)
    sketch.process("solar", {"power": 1}, capital=100, capacity_to_activity=2)
    sketch.availability("solar", {"year.day": "..0.8", "year.night": "..0"})
    sketch.process("well", {"fuel": 1}, variable=1).process("engine", {"power": 1, "fuel": -2}, fixed=1, variable=1)
    results = sketch.asset("solar", 10).asset("engine", 16).asset("well", 100).simulate()
    totals = musexr.totals(results).sel(year=2020, process=["solar", "engine"])
    assert totals["capacity_factor"].values == pytest.approx([4 / 20, 4 / 16])
    assert totals["curtailment"].sel(commodity="power").values == pytest.approx([4, 0])
    assert totals["revenue"].values == pytest.approx([0, 4 * 3])
    assert totals["levelised_cost"].values == pytest.approx([10 / 4, (16 + 4 + 8) / 4])
    assert totals["net_production"].sel(process="engine").values == pytest.approx([-8, 4])
    # Fuel and power are different products.
    assert musexr.totals(results, "region")["levelised_cost"].isnull().all()


def test_totals_can_be_crossed():
    made = musexr.totals(simulated(), ["agent", "region"])["production"].sel(year=2030, commodity="heat")
    assert made.sel(agent="homes").values == pytest.approx([20, 20])
    assert not made.sel(agent="A").any()


@pytest.mark.parametrize("results", [simulated, planned, traded])
@pytest.mark.parametrize("name", ["production", "consumption"])
def test_flows_by_region_add_up_to_the_markets(results, name):
    np.testing.assert_allclose(musexr.totals(results(), "region")[name], results()[name].sum("timeslice"), atol=1e-9)


def test_the_cost_of_the_system_counts_what_is_paid_to_pools():
    cost = musexr.totals(traded(), "region")["cost"].sel(year=2020)
    assert cost.sel(cost_type="pools").values == pytest.approx([0, 3 * 1.5])
    assert cost.sum().item() == pytest.approx(10 * 2 + 5 * 5 + 3 * 1.5)


def test_a_selection_of_results_gives_the_totals_of_that_selection():
    totals = musexr.totals(simulated().sel(year=[2030], region=["south"]), "process")
    assert totals["capacity"].sel(process="boiler").item() == pytest.approx(15)
    assert totals["production"].sel(commodity="heat").sum().item() == pytest.approx(20)


def test_a_message_plan_costs_its_objective_and_its_stock_adds_up():
    totals = musexr.totals(message())
    discounted = totals["cost"].sum(["process", "cost_type"]) @ message()["df_period"]
    assert discounted.item() == pytest.approx(message()["OBJ"].item())
    change = (totals["built"] - totals["retired"]).isel(year=slice(1, None))
    np.testing.assert_allclose(totals["capacity"].diff("year"), change, atol=1e-9)


def test_an_ensemble_keeps_the_scenarios_that_solved():
    heat = musexr.totals(ensemble(), "region")["production"].sel(year=2020, region="north", commodity="heat")
    assert heat.to_series().to_dict() == pytest.approx({"usual": 10, "half": 5})


def test_what_cannot_be_totalled_is_refused():
    with pytest.raises(ValueError, match="not by vintage"):
        musexr.totals(simulated(), "vintage")
    with pytest.raises(ValueError, match=r"\.sel\(year=\[\.\.\.\]\)"):
        musexr.totals(simulated().sel(year=2030))
    with pytest.raises(ValueError, match="not results"):
        musexr.totals(simulated()[["demand"]])


def test_a_store_that_breaks_even_costs_what_it_earns():
    battery = musexr.totals(stored()).sel(process="battery", commodity="power", year=2020)
    assert [battery[name].item() for name in ("charge", "discharge", "production", "net_production")] == pytest.approx(
        [5475, 4380, 0, -1095]
    )
    # It pays 4 * 1.25 for its capacity, and 10 * 1.25 for the solar that charges it.
    assert [battery["revenue"].item(), 4380 * battery["levelised_cost"].item()] == pytest.approx([17.5, 17.5])
