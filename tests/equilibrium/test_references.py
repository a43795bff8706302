"""The equilibrium method on the reference models."""

import runpy
import sys
import tomllib

import pytest
from pytest import approx

import musexr
from tests.building import SHARED, by_process, needs_shared

pytestmark = needs_shared
#: The cost of the last milestone year that a modeller would expect of the models on which MUSE2's rules go wrong
SENSIBLE = {
    "cap_overshoot": 3527,
    "idle_price_spike": 4000,
    "lost_load_blackout": 4500,
    "policy_price_too_low": 3260,
    "removal_never_built": 5000,
    "sun_overbuild": 3500,
    "weighted_decoy": 3500,
}


@pytest.mark.parametrize("case", ["week", "months", "typical_days", "policies"])
def test_a_power_case_meets_its_least_cost(case, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["make_power.py", case, str(tmp_path)])
    runpy.run_path(str(SHARED / "power" / "make_power.py"), run_name="__main__")
    expected = tomllib.loads((SHARED / "power" / "expected.toml").read_text())[case]
    model = musexr.read_model(tmp_path)
    for results in (musexr.simulate(model), musexr.plan(model)):
        assert musexr.summary(results)["system_cost"].item() == approx(expected["cost"], rel=1e-6)
        assert by_process(results, "capacity", 2030) == approx(expected["capacity"], abs=1e-3)


@pytest.mark.parametrize("name", SENSIBLE)
def test_a_model_that_trips_muse2s_rules_gets_the_sensible_answer(name):
    results = musexr.simulate(musexr.read_model(SHARED / "faults" / "agents" / name, method="equilibrium"))
    assert float(results["cost"].isel(year=-1).drop_sel(cost_type="inputs").sum()) == approx(SENSIBLE[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["byproducts_regions", "cycle_capacity", "lower_limits", "mothballing", "vintages"])
def test_a_muse2_model_costs_the_same_as_its_myopic_plan(name):
    model = musexr.read_model(SHARED / "muse2" / "extra" / name / "model", method="equilibrium")
    assert musexr.total_cost(musexr.simulate(model)) == approx(musexr.plan(model, foresight=1).attrs["total_cost"])
