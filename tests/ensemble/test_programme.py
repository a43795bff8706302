"""Ensembles under the equilibrium method, and with a user's own constraints and solver."""

import linopy
import numpy as np
import pytest
import xarray as xr

import musexr
from musexr import ModelError, Scenario, run_ensemble
from musexr.ensemble.fingerprint import digest_of
from musexr.solving.cores import cores
from tests.ensemble.members import statuses, written


@pytest.fixture(scope="module")
def power():
    """A demand of 50 by day and 50 by night. A unit costs 20 from solar, 10 more by battery, and 50 + 8 from gas."""
    builder = musexr.ModelBuilder([2030], timeslices={"year.day": 0.5, "year.night": 0.5}, discount_rate=0)
    builder.add_commodity("power", demand=100)
    sun = xr.DataArray([1.0, 0.0], {"timeslice": ["year.day", "year.night"]})
    builder.add_process("solar", {"power": 1}, capital_cost=10, lifetime=1, availability=sun)
    builder.add_process("gas", {"power": 1, "co2": 1}, capital_cost=4, variable_operating_cost=50, lifetime=1)
    builder.add_store("battery", "power", 12, capital_cost=5, lifetime=1)
    builder.add_share("power", "gas", 0.0, upper=1)
    builder.add_limit("co2", 1000)
    return builder.build()


def gas_target(least):
    def add(problem):
        problem.lp.add_constraints(problem.capacity.sel(process="gas").sum(["region"]) >= least, name="gas_target")

    return add


def test_stores_reserves_shares_and_caps_can_be_edited_and_have_their_prices(power, client, study, tmp_path):
    file = study("""
        [scenarios.short]
        edits.hours = { scale = "storage_hours", by = 0.5, where = { process = "battery" } }
        [scenarios.reserve]
        edits.margin = { set = "reserve_margin", to = 0.1, where = { commodity = "power" } }
        [scenarios.share]
        edits.least = { set = "share_lower", to = 0.2, where = { share_processes = "gas", share_years = "2030.." } }
        [scenarios.cap]
        edits.battery = { set = "capital_cost", to = 25, where = { process = "battery" } }
        edits.most = { set = "constraint_upper", to = 30, where = { constraint_years = 2030 } }
        [scenarios.impatient]
        edits.hurdle = { set = "hurdle_rate", to = 1.4 }
    """)
    ensemble = run_ensemble(power, file, tmp_path / "out", client=client).sel(year=[2030])
    # Impatient agents see 48 for solar, 72 by battery and 69.2 for gas, and so burn gas at night.
    costs = [2000 + 1000, 2500 + 110 * 4, 80 * 20 + 30 * 10 + 20 * 58, 70 * 20 + 20 * 50 + 30 * 58, 1000 + 2900]
    np.testing.assert_allclose(musexr.total_cost(ensemble), costs)
    market = ensemble.sel(commodity="power").squeeze(["year", "region"])
    np.testing.assert_allclose(market["charge"], [50, 50, 30, 20, 0], atol=1e-9)
    assert market["reserve_price"].sel(scenario="reserve", timeslice="year.night") == pytest.approx(8)
    assert market["reserve_price"].sel(scenario="short").isnull().all()
    assert market["share_reached"].sel(scenario="share").item() == pytest.approx(0.2)
    assert abs(market["share_price"].sel(scenario="share").item()) == pytest.approx(28)
    assert ensemble["effective_emission_price"].sel(scenario="cap", commodity="co2").item() == pytest.approx(70 - 58)
    assert set(ensemble["method"].values) == {"equilibrium"}


def test_a_users_constraint_holds_keeps_its_dual_and_decides_resuming(power, client, tmp_path):
    def run(least, **options):
        scenarios = {
            "free": Scenario(**options),
            "agents": Scenario(extra=gas_target(10)),
            "plan": Scenario(plan=True, extra=gas_target(least)),
        }
        return run_ensemble(power, scenarios, tmp_path, client=client)

    ensemble, before = run(10), written(tmp_path)
    np.testing.assert_allclose(ensemble["capacity"].sel(process="gas").squeeze(), [0, 10, 10])
    np.testing.assert_allclose(ensemble["gas_target_dual"].squeeze(), [np.nan, 4, 4])
    assert musexr.open_results(tmp_path / "plan")["gas_target_dual"].item() == pytest.approx(4)
    ensemble = run(20, solver_options={"presolve": "off"})
    assert {name for name, when in written(tmp_path).items() if when != before[name]} == {"free", "plan"}
    assert ensemble["capacity"].sel(process="gas", scenario="plan").item() == pytest.approx(20)


def test_the_digest_of_a_function_follows_what_it_uses_and_not_where_it_stands(tmp_path):
    def digest(source, **names):
        exec(compile(source, f"cell {len(source)}", "exec"), names)
        return digest_of("plan", {"extra": names["extra"]})

    source = "def helper(n): return helper(n - 1) if n else LEAST\ndef extra(problem): return helper(1) in {'a', 'b'}"
    assert digest(source, LEAST=1) == digest("\n# moved\n" + source, LEAST=1, unused=2)
    assert digest(source, LEAST=1) != digest(source, LEAST=2)
    assert digest(source, LEAST=1) != digest(source.replace("n - 1", "n - 2"), LEAST=1)
    assert digest(source, LEAST=np.arange(3)) == digest(source, LEAST=np.arange(3)) != digest(source, LEAST=np.ones(3))
    (tmp_path / "targets.csv").write_text("30")
    before = digest(source, LEAST=tmp_path / "targets.csv"), digest(source, LEAST=str(tmp_path / "targets.csv"))
    (tmp_path / "targets.csv").write_text("40")
    assert digest(source, LEAST=tmp_path / "targets.csv") not in before
    assert digest(source, LEAST=str(tmp_path / "targets.csv")) not in before
    instance = "class Target:\n  def __call__(self, problem): return 1\nextra = Target()\nextra.least = LEAST"
    assert digest(instance, LEAST=1, __name__="mine") == digest(instance, LEAST=1, __name__="mine")
    assert digest(instance, LEAST=1, __name__="mine") != digest(instance, LEAST=2, __name__="mine")
    assert digest(instance, LEAST=1, __name__="mine") != digest(
        instance.replace("n 1", "n 2"), LEAST=1, __name__="mine"
    )


def test_a_member_solves_on_one_core_and_says_if_its_method_cannot_take_a_constraint(power, base, client):
    def report_cores(problem):
        raise RuntimeError(f"{cores()} core")

    ensemble = run_ensemble(base, {"a": Scenario(power, extra=report_cores), "b": Scenario(extra=print)}, client=client)
    assert "RuntimeError: 1 core" in statuses(ensemble)["a"]
    assert statuses(ensemble)["b"].startswith("invalid: extra: method 2.1")
    assert ensemble["capacity"].isnull().all()


def test_another_solver_is_used(power, client, study):
    solver = next((name for name in ("glpk", "cbc", "scip") if name in linopy.available_solvers), None)
    if solver is None:
        pytest.skip("no second solver is installed")
    file = study(f'[scenarios.other]\nsolver = "{solver}"\n[scenarios.misspelt]\nsolver = "higs"')
    ensemble = run_ensemble(power, file, client=client)
    assert musexr.total_cost(ensemble).sel(scenario="other") == pytest.approx(2500)
    assert "no solver called 'higs'" in statuses(ensemble)["misspelt"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('solver = "higs"', "no solver called 'higs'"),
        ("solver_options = { time_limt = 5 }", "Did you mean 'time_limit'"),
        ('solver_options = { log_file = "x" }', "names a file"),
        ('plan = { solver = "highs" }', "goes beside plan"),
    ],
)
def test_a_bad_solver_is_refused_before_anything_runs(power, study, tmp_path, text, message):
    with pytest.raises(ModelError, match=message):
        run_ensemble(power, study(f"[scenarios.a]\n{text}"), tmp_path / "out")
    assert not (tmp_path / "out").exists()
