"""What a newcomer gets wrong in a first model is said, and not only computed."""

import pytest
from pytest import approx

import musexr


def solar_and_battery(timeslices=("year.day", "year.night"), years=(2030,), **defaults):
    builder = musexr.ModelBuilder(years, timeslices=list(timeslices), **defaults)
    builder.add_commodity("power", units="MWh", demand=876_000)
    builder.add_process("solar", {"power": 1}, availability=[0.5, 0], fixed_operating_cost=1000)
    builder.add_store("battery", "power", 12, fixed_operating_cost=1000)
    builder.add_process("gas", {"power": 1, "co2": 0.4}, fixed_operating_cost=10, variable_operating_cost=900)
    return builder


@pytest.fixture(scope="module")
def model():
    return solar_and_battery(years=(2030, 2040), capacity_to_activity=8760).build()


def words(explanation):
    return " ".join(str(explanation).split())


def test_a_battery_between_whole_seasons_is_warned_of(caplog):
    solar_and_battery(capacity_to_activity=8760).build()
    assert not caplog.text
    solar_and_battery(["day", "night"], capacity_to_activity=8760).build()
    assert "battery holds a day or less, but each time slice is a season of its own, 4,380 hours" in caplog.text


def test_a_store_of_watt_hours_without_capacity_to_activity_is_warned_of(caplog):
    solar_and_battery().build()
    assert "capacity_to_activity=8760" in caplog.text


@pytest.mark.parametrize("run", [musexr.plan, musexr.simulate, musexr.build])
@pytest.mark.parametrize("wrap", [lambda rule: rule, lambda rule: [rule]])
def test_a_constraint_that_is_returned_but_not_added_is_refused(model, run, wrap):
    with pytest.raises(musexr.ModelError, match="add_constraints"):
        run(model, extra=lambda problem: wrap(problem.capacity.sel(process="battery").sum() >= 140))


def test_a_year_that_the_solve_lacks_points_to_its_years(model):
    with pytest.raises(KeyError, match=r"problem.years, \[2030\]"):
        musexr.simulate(model, extra=lambda problem: problem.capacity.sel(year=2040))


def test_explain_names_the_users_constraint_and_the_option_that_would_never_run(model):
    results = musexr.simulate(
        model, extra=lambda p: p.lp.add_constraints(p.capacity.sel(process="battery").sum() >= 140, name="target")
    )
    text = words(musexr.explain(results, 2030, "power"))
    assert "the duals of your own constraints that bind: target." in text
    assert "new gas would earn nothing" in text


def test_an_emission_that_is_never_made_is_0_in_the_summary(model):
    assert musexr.summary(musexr.plan(model))["co2"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("target", "cost"), [({"lower": 0.4}, 0.4 * 50 + 0.6 * 30), ({"upper": 0.4}, 0.4 * 10 + 0.6 * 30)]
)
def test_more_demand_costs_the_price_and_part_of_the_shares_price(target, cost):
    builder = musexr.ModelBuilder([2030])
    builder.add_commodity("power", demand=100)
    builder.add_process("gas", {"power": 1}, variable_operating_cost=30)
    builder.add_process("wind", {"power": 1}, fixed_operating_cost=50 if "lower" in target else 10)
    builder.add_share("power", "wind", **target)
    results = musexr.simulate(builder.build())
    part = -0.6 if "lower" in target else 0.4
    assert results["price"].item() + part * results["share_price"].item() == approx(cost)
    assert "More demand would also move" in words(musexr.explain(results, 2030, "power"))


def test_a_demand_that_stops_and_returns_is_warned_of():
    builder = musexr.ModelBuilder([2030, 2040, 2050])
    builder.add_commodity("heat", demand={2030: 100, 2040: 0, 2050: 100})
    builder.add_process("boiler", {"heat": 1}, capital_cost=100, lifetime=30)
    assert "heat in region in 2040 is 0, and returns later" in musexr.simulate(builder.build())["warning"].item()


def test_a_wrong_kind_of_argument_is_named(model):
    results = musexr.plan(model)
    with pytest.raises(ValueError, match="A list is not results"):
        musexr.summary([results, results])
    with pytest.raises(ValueError, match="Give the year 2030 as a number"):
        musexr.explain(results, "2030", "power")
    with pytest.raises(musexr.ModelError, match=r"profile=\. A list goes by time slice"):
        solar_and_battery().add_commodity("heat", demand=[1, 2])
