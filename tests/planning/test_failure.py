"""What is said when a model has no plan, or an option is wrong."""

import pytest
from pytest import approx

import musexr
from musexr.errors import Shortfall
from tests.building import Sketch


def heat(demand, capacity=10, **costs):
    sketch = Sketch(years=(2020, 2030, 2040)).commodity("CO2", "oth").service("heat", demand)
    return sketch.process("boiler", {"heat": 1, "CO2": 2}, capital=1, **costs).asset("boiler", capacity)


def failure(sketch, **options):
    with pytest.raises(musexr.InfeasibleError) as raised:
        musexr.plan(sketch.read(), **options)
    return raised.value


def test_the_limit_in_the_way_and_the_shortfall_are_named():
    error = failure(heat([10, 15, 10]).investment_limit("boiler", addition_limit=0.2))
    assert "the addition_limit of boiler in R in 2030" in str(error)
    assert "in 2030, the balance of heat in R" in str(error)
    assert "2040" not in str(error)
    assert error.shortfalls == [Shortfall(2030, "R", "heat", ("year.day",), approx(3), 15)]


def test_a_first_year_that_is_short_says_that_nothing_is_built_in_it():
    assert "Nothing is built or retired in 2020" in str(failure(heat(11)))


def test_a_first_year_that_is_short_by_round_off_is_planned():
    results = musexr.plan(heat(10, capacity=10 - 1e-7).read())
    assert results["activity"].sel(year=2020).sum().item() == approx(10)


def test_a_budget_a_volume_limit_and_a_pool_limit_are_named():
    assert "the emission budget of 300 for CO2" in str(failure(heat(10), emission_budget={"CO2": 300}))
    limited = heat(10).volume_limit("CO2", "0..5", years=2040)
    assert "in 2040, the upper limit of 5 on the production of CO2 in R" in str(failure(limited))
    pooled = heat([10, 12, 10]).commodity("gas").flow("boiler", "gas", coeff=-1).pool("market", "gas", 1, limit=11)
    assert "in 2030, the limit of 11 on the pool market" in str(failure(pooled))


def test_a_myopic_plan_that_fails_keeps_the_years_that_it_decided():
    model = heat([10, 10, 14]).investment_limit("boiler", addition_limit=0.2)
    assert musexr.plan(model.read())["built_capacity"].values == approx([10, 2, 2])
    error = failure(model, foresight=10)
    assert str(error).startswith("With limited foresight, the plan for 2040 is infeasible")
    assert error.results["year"].values.tolist() == [2020, 2030]


def test_a_process_that_earns_without_limit_is_named():
    assert "unbounded: its cost falls without end as these change together:\n  more of boiler in R" in str(
        failure(heat(10).levy("CO2", -1))
    )


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"discount_rate": 5}, "For 5%, give 0.05"),
        ({"discount_rate": float("nan")}, "not a fraction"),
        ({"foresight": "10"}, "not a number of years"),
        ({"emission_budget": 100}, "names no commodity"),
        ({"emission_budget": {"CO22": 1}}, 'Did you mean "CO2"'),
        ({"emission_budget": {"CO2": float("inf")}}, "not a finite number"),
        ({"release": "3.9"}, "does not apply to a MUSE2 model"),
        ({"cap_comm": True}, "does not apply to a MUSE2 model"),
    ],
)
def test_an_option_that_is_wrong_or_does_not_apply_is_refused(option, cause):
    with pytest.raises(musexr.ModelError, match=f"{next(iter(option))}: .*{cause}"):
        musexr.plan(heat(10).read(), **option)
