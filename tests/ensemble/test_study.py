import numpy as np
import pytest
import xarray as xr

import musexr
from musexr.ensemble.study import read_scenarios
from musexr.inputs import check_model
from tests.building import EXAMPLES


@pytest.fixture
def read(base, study):
    return lambda text: read_scenarios(study(text), base)


def test_edits_change_what_they_select_and_nothing_else(base, read):
    before = base.copy(deep=True)
    scenario = read("""
        [scenarios.a]
        method = "2.2"
        edits.cold = { scale = "demand", by = 1.5, where = { commodity = "heat", year = "2030.." } }
        edits.tax = { set = "production_levy", to = 7, where = { commodity = ["co2"], season = "winter", year = 2040 } }
        edits.stock = { scale = "capacity", by = 2, where = { asset_process = "boiler" } }
        edits.life = { scale = "lifetime", by = 0.256, where = { process = "well" } }
        edits.lost = { scale = "value_of_lost_load", by = 0.5 }
        edits.limit = { set = "addition_limit", to = 3 }
        edits.tighter = { scale = "addition_limit", by = 2 }
        edits.pricing = { set = "pricing_strategy", to = "full", where = { commodity_type = "svd" } }
    """)["a"]
    expected = base.copy(deep=True)
    expected["demand"].loc[{"commodity": "heat", "year": [2030, 2040]}] = 30
    expected["production_levy"].loc[{"commodity": "co2", "timeslice": "winter.day", "year": 2040}] = 7
    expected["capacity"][1] = 32
    expected["lifetime"].loc[{"process": "well"}] = 26
    expected["addition_limit"][...] = 6
    expected["pricing_strategy"].loc[{"commodity": "heat"}] = "full"
    edited = scenario.model(base)
    xr.testing.assert_equal(edited, expected)
    assert (edited.attrs["method"], edited.attrs["value_of_lost_load"]) == ("2.2", 5e8)
    assert scenario.values["cold"] == 1.5 and scenario.values["pricing"] == "full"
    xr.testing.assert_identical(base, before)


def test_a_grid_has_every_combination_named_by_its_values(base, read):
    scenarios = read("""
        [grids.g]
        method = ["2.1", "2.2"]
        edits.cold = { scale = "demand", by = [1, 2.5] }
    """)
    assert list(scenarios) == [f"g,method={method},cold={cold}" for method in ("2.1", "2.2") for cold in (1, 2.5)]
    assert {(each.grid, each.sample) for each in scenarios.values()} == {("g", "")}
    last = scenarios["g,method=2.2,cold=2.5"].model(base)
    assert last.attrs["method"] == "2.2" and last["demand"].max() == 50


@pytest.mark.parametrize("design", ["latin_hypercube", "sobol"])
def test_a_sample_fills_its_ranges_evenly_and_follows_its_seed(read, design):
    def draw(seed):
        scenarios = read(f"""
            [samples.s]
            design = "{design}"
            size = 8
            seed = {seed}
            edits.cold = {{ scale = "demand", between = [1, 3] }}
            edits.life = {{ set = "lifetime", between = [21, 24] }}
        """)
        return np.array([list(scenario.values.values()) for scenario in scenarios.values()]).T

    cold, life = draw(1)
    assert sorted((cold - 1) // 0.25) == list(range(8))
    assert sorted(life) == [21, 21, 22, 22, 23, 23, 24, 24]
    assert (draw(1)[0] == cold).all() and (draw(2)[0] != cold).all()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ('scale = "demnad", by = 2', 'Did you mean "demand"'),
        ('scale = "demand", by = 2, where = { commodity = ["heat", "gass"] }', 'Did you mean "gas"'),
        ('scale = "demand", by = 2, where = { year = 2031 }', "2020, 2030, 2040"),
        ('scale = "demand", by = 2, where = { year = "2041.." }', "no year matches"),
        ('scale = "demand", by = 2, where = { year = [] }', "leaves no year"),
        ('scale = "capital_cost", by = 2, where = { year = 2030 }', "process, region, vintage"),
        ('scale = "demand", by = 2, where = { commodity = "gas" }', "changes nothing"),
        ('scale = "demand", by = 2, where = { commodity = "heat", commodity_type = "sed" }', "leaves no commodity"),
        ('scale = "demand", by = 2, were = { year = 2030 }', 'Did you mean "where"'),
        ('scale = "demand", to = 2', "scale and by"),
        ('scale = "demand", by = "2"', "finite number"),
        (f'scale = "demand", by = {10**400}', "too large"),
        ('scale = "demand", by = [1, 2]', "belongs in a grid"),
        ('scale = "demand", between = [1, 2]', "belongs in a sample"),
        ('scale = "decision_rule", by = 2', "cannot be scaled"),
        ('set = "primary_output", to = "haet"', 'Did you mean "heat"'),
        ('set = "method", to = "2.3"', "one of 2.1, 2.2"),
        ('set = "mothball_years", to = 5, where = { year = 2030 }', "is a setting"),
        ('set = "interpolate", to = true', "before any edit"),
        ('set = "pool_price", to = 5', "has no offer"),
    ],
)
def test_a_bad_edit_is_refused_with_its_place(read, edit, message):
    with pytest.raises(musexr.ModelError, match=f"study.toml, scenarios.a.edits.e: .*{message}"):
        read(f"[scenarios.a]\nedits.e = {{ {edit} }}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no scenarios"),
        ("[scenarios.a", "not valid TOML"),
        ("[scenario.a]", 'Did you mean "scenarios"'),
        ("[[scenarios]]", "must be a table"),
        ("[scenarios.a]\nedits = [1]", "Give each edit a name"),
        ("[scenarios.a]\nplan = true\nstrict = true", "not to a plan"),
        ("[scenarios.a]\nplan.emission_budget.CO2 = 1", 'Did you mean "co2"'),
        ('[scenarios.a]\nedits.price = { set = "demand", to = 1 }', "a variable of that name"),
        ("[grids.a]", "nothing varies"),
        ('[grids.a]\nedits.e = { set = "demand", to = [1, 1] }', "two scenarios would be called"),
        ('[samples.a]\nedits.e = { set = "demand", between = [1, 2] }', "size must be"),
        ('[samples.a]\nsize = 2\nedits.e = { set = "demand", between = [2, 1] }', "the lower first"),
    ],
)
def test_a_bad_file_is_refused(read, text, message):
    with pytest.raises(musexr.ModelError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_may_be_in_any_encoding_that_a_model_may(base, tmp_path, encoding):
    (tmp_path / "study.toml").write_bytes('# Coût\r\n[scenarios."été"]\r\n'.encode(encoding))
    assert list(read_scenarios(tmp_path / "study.toml", base)) == ["été"]


def test_all_problems_are_reported_at_once(read):
    with pytest.raises(musexr.ModelError) as caught:
        read('[scenarios.a]\nmetod = 1\nedits.e = { set = "x", to = 1 }\nedits.f = 2\n[grids.b]')
    places = [problem.column for problem in caught.value.problems]
    assert places == ["scenarios.a", "scenarios.a.edits.e", "scenarios.a.edits.f", "grids.b"]


def test_the_example_study_makes_valid_models():
    town = musexr.read_model(EXAMPLES / "town")
    scenarios = list(read_scenarios(EXAMPLES / "town" / "scenarios.toml", town).values())
    assert len(scenarios) == 41
    assert not check_model(scenarios[-1].model(town)).equals(town)
