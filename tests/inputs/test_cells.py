"""One wrong cell, column or setting gives one message, which names its file, line, column and cause."""

import pytest

from tests.inputs.models import UNLOCK, assert_only, change, drop, extended, plain, problems, rename

WRONG_CELLS = [
    ("time_slices", 2, "fraction", 0, "above 0 and at most 1, not 0"),
    ("time_slices", 3, "fraction", "a quarter", '"a quarter" is not a number'),
    ("commodities", 2, "type", "sedd", 'one of svd, sed, oth, not "sedd". Did you mean "sed"?'),
    ("commodities", 5, "type", "", "the cell is empty"),
    ("commodities", 3, "time_slice_level", "day", "one of daynight, season, annual"),
    ("commodities", 3, "pricing_strategy", "default", "one of shadow, scarcity"),
    ("commodities", 3, "units", "", "the cell is empty"),
    ("commodity_levies", 2, "commodity_id", "CO2", 'no commodity is called "CO2". Did you mean "co2"?'),
    ("commodity_levies", 2, "regions", "", "the cell is empty. It needs a region selector"),
    ("commodity_levies", 2, "regions", "north;sooth", 'no region is called "sooth". Did you mean "south"?'),
    ("commodity_levies", 2, "regions", "north,south", "A list is joined by semicolons"),
    ("commodity_levies", 2, "years", "2025", "2025 is not a milestone year. Those are 2020, 2030, 2040"),
    ("commodity_levies", 2, "years", "2030;2020", "must ascend"),
    ("commodity_levies", 2, "years", "2020;2020", "none may come twice"),
    ("commodity_levies", 2, "years", "2040..2020", "ends before it starts"),
    ("commodity_levies", 2, "years", "2021..2029", "holds no milestone year"),
    ("commodity_levies", 2, "years", "2020-2040", "Write all, 2020, 2020;2030 or 2020..2030"),
    ("commodity_levies", 2, "time_slice", "all", "Write annual for the whole year"),
    ("commodity_levies", 2, "time_slice", "winter;summer", "no time slice or season is called"),
    ("commodity_levies", 2, "time_slice", "winter.nite", 'Did you mean "winter.night"?'),
    ("commodity_levies", 2, "balance_type", "both", "one of prod, cons, net"),
    ("commodity_levies", 2, "value", "nan", "a finite number, not nan"),
    ("demand", 2, "commodity_id", "co2", "only an svd or sed commodity has a demand"),
    ("demand", 2, "region_id", "all", "Name one region here"),
    ("demand", 3, "year", 2031, "2031 is not a milestone year"),
    ("demand", 3, "year", 2030.5, "a whole number"),
    ("demand", 4, "demand", -1, "at least 0, not -1"),
    ("demand", 4, "demand", "inf", "not inf"),
    ("demand", 4, "demand", "1e25", "too large to compute with"),
    ("demand_slicing", 2, "fraction", -0.5, "at least 0"),
    ("processes", 2, "regions", "east", 'no region is called "east"'),
    ("processes", 2, "primary_output", "gaz", 'Did you mean "gas"?'),
    ("processes", 2, "end_year", 1800, "it is before start_year"),
    ("processes", 2, "start_year", "soon", "not a number"),
    ("processes", 2, "capacity_to_activity", -1, "at least 0"),
    ("processes", 2, "unit_size", 0, "above 0"),
    ("processes", 2, "tranche_size", 0, "above 0"),
    ("process_availabilities", 2, "limits", 0.9, "Write ..0.9 for at most"),
    ("process_availabilities", 2, "limits", "0.9..0.1", "ends below its start"),
    ("process_availabilities", 2, "limits", "..1.2", "must be from 0 to 1"),
    ("process_availabilities", 2, "limits", "nan..", "an end that is not a number"),
    ("process_flows", 4, "commodity_id", "gass", 'Did you mean "gas"?'),
    ("process_flows", 2, "process_id", "wel", 'Did you mean "well"?'),
    ("process_flows", 8, "commission_years", "2020", "2020 is outside the years of pump, 2030 to 2100"),
    ("process_flows", 4, "coeff", "-inf", "a finite number"),
    ("process_flows", 4, "type", "variable", "one of fixed, flexible"),
    ("process_flows", 4, "flow_region", "nort", 'Did you mean "north"?'),
    ("process_parameters", 3, "lifetime", 0, "at least 1"),
    ("process_parameters", 3, "lifetime", 2.5, "a whole number"),
    ("process_parameters", 3, "discount_rate", -0.01, "at least 0"),
    ("process_parameters", 3, "capital_cost", "", "the cell is empty"),
    ("process_parameters", 3, "debt_fraction", 2, "at most 1"),
    ("process_investment_constraints", 2, "addition_limit", -1, "at least 0"),
    ("process_investment_constraints", 2, "commission_years", 2020, "in which pump can be built"),
    ("agents", 2, "decision_rule", "best", "one of single, weighted, lexico"),
    ("agents", 3, "regions", "west", 'no region is called "west"'),
    ("agent_commodity_portions", 2, "commodity_portion", 0, "above 0 and at most 1"),
    ("agent_commodity_portions", 2, "agent_id", "a", 'Did you mean "A"?'),
    ("agent_objectives", 2, "objective_type", "lcoe", 'Did you mean "lcox"?'),
    ("agent_objectives", 2, "objective_type", "emissions:ch4", 'no commodity is called "ch4"'),
    ("agent_objectives", 2, "decision_weight", 1, "must be empty unless the agent's decision_rule is weighted"),
    ("agent_objectives", 2, "decision_lexico_order", 1, "must be empty unless the agent's decision_rule is lexico"),
    ("assets", 2, "process_id", "mine", 'no process is called "mine"'),
    ("assets", 2, "agent_id", "C", 'no agent is called "C"'),
    ("assets", 2, "capacity", 0, "above 0"),
    ("assets", 2, "commission_year", "old", "not a number"),
    ("assets", 3, "max_decommission_year", 2009, "before the commission_year, 2010"),
    ("assets", 3, "num_tranches", 0, "at least 1"),
    ("assets", 3, "always_retain", "perhaps", "true or false"),
]
WRONG_CELLS_OF_EXTENSIONS = [
    ("commodities", 6, "common_unit_factor", 0, "above 0"),
    ("commodities", 6, "value_of_lost_load", -1, "at least 0"),
    ("commodity_regions", 2, "time_slice_level", "weekly", "one of daynight"),
    ("commodity_constraints", 2, "limits", "..", "at least one end"),
    ("commodity_constraints", 2, "penalty", -1, "at least 0"),
    ("pools", 2, "loss", 1, "at most 0.999999"),
    ("pools", 2, "commodity_id", "co2", "no balance for a pool to supply"),
    ("process_flows", 11, "min_share", 1.5, "at most 1"),
    ("process_slice_costs", 2, "time_slice", "spring", "no time slice or season"),
    ("agent_objectives", 2, "decision_weight", "", "the weighted rule needs it"),
    ("agent_objectives", 3, "decision_lexico_order", "", "the lexico rule needs it"),
    ("agent_search_space", 2, "search_space", "pump;boyler", 'Did you mean "boiler"?'),
    ("agent_cost_limits", 2, "capex_limit", -1, "at least 0"),
]


@pytest.mark.parametrize(
    ("sketch", "table", "line", "column", "cell", "cause"),
    [(plain, *case) for case in WRONG_CELLS] + [(extended, *case) for case in WRONG_CELLS_OF_EXTENSIONS],
)
def test_a_wrong_cell_is_reported_once_at_its_place(sketch, table, line, column, cell, cause):
    found = problems(change(sketch(), table, line, **{column: cell}))
    assert_only(found, f"{table}.csv, line {line}, {column}", cause)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("ALL", "is a selector"), ("Annual", "is a selector"), ("", "is empty"), ("north", "defined on line 2 already")],
)
def test_a_name_that_cannot_be_an_id_is_refused(name, cause):
    assert_only(problems(plain().row("regions", id=name, description="x")), "regions.csv, line 4, id", cause)


def test_a_slice_is_defined_once_and_has_no_dot_in_its_parts():
    model = plain().row("time_slices", season="winter", time_of_day="day", fraction=0.1)
    assert_only(problems(model), "time_slices.csv, line 6", '"winter.day" is defined on line 2')
    model = plain().row("time_slices", season="winter", time_of_day="6.30", fraction=0.1)
    assert_only(problems(model), "time_slices.csv, line 6, time_of_day", "may not hold a dot")


def test_a_misspelt_required_column_is_pointed_out():
    found = problems(rename(plain(), "process_flows", "coeff", "coef"))
    assert_only(found, "process_flows.csv, line 1", 'the column "coeff" is missing. Is it misspelt as "coef"?')


@pytest.mark.parametrize("table", ["regions", "commodities", "demand", "process_flows", "agents", "agent_objectives"])
def test_a_missing_table_is_the_only_problem_reported(folder, table):
    (folder / f"{table}.csv").unlink()
    assert_only(problems(folder), f"{table}.csv", "the file is missing.")


@pytest.mark.parametrize("table", ["time_slices", "processes", "process_parameters"])
def test_a_table_that_needs_rows_cannot_be_only_a_header(folder, table):
    path = folder / f"{table}.csv"
    path.write_text(path.read_text().splitlines()[0])
    assert_only(problems(folder), path.name, "it has no rows")


def test_an_optional_table_may_be_empty():
    assert drop(plain(), "assets", 2, 3, 4).read().sizes["asset"] == 0


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("milestone_years", [], "at least one year"),
        ("milestone_years", 2020, "must be a list"),
        ("milestone_years", [2030, 2020], "must ascend"),
        ("milestone_years", [2020, "2030"], "a whole number"),
        ("method", "2.3", "one of 2.1, 2.2"),
        ("candidate_asset_capacity", 0, "above 0"),
        ("capacity_limit_factor", 1.5, "at most 1"),
        ("value_of_lost_load", "high", 'not "high"'),
        ("max_ironing_out_iterations", 0, "at least 1"),
        ("max_ironing_out_iterations", True, "a whole number"),
        ("price_tolerance", -1, "at least 0"),
        ("capacity_margin", -1, "at least 0"),
        ("mothball_years", 1.5, "a whole number"),
        ("remaining_demand_absolute_tolerance", 1e-6, "needs the unlock key"),
        ("please_give_me_broken_results", "yes", "true or false"),
    ],
)
def test_a_wrong_setting_is_reported_at_its_line(key, value, cause):
    model = plain()
    model.settings[key] = value
    assert_only(problems(model), f"model.toml, line {list(model.settings).index(key) + 1}, {key}", cause)


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ('method = "2.1"\n', "model.toml, milestone_years", "the key is missing"),
        ("milestone_years = [2020, 2030, 2040]\ncapacity_margin = 0,2\n", "model.toml, line 2", "not valid TOML"),
    ],
)
def test_unusable_settings_are_the_only_problem_reported(folder, text, place, cause):
    (folder / "model.toml").write_text(text)
    assert_only(problems(folder), place, cause)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("[highs.global_options]\npresolv = 'off'", 'HiGHS does not accept "presolv"'),
        ("[highs.global_option]\npresolve = 'off'", 'Did you mean "global_options"?'),
        ("[highs.dispatch_options]\nlog_file = 'log.txt'", "names a file"),
    ],
)
def test_solver_options_are_tried_on_reading(tmp_path, table, cause):
    with (plain("2.2", **UNLOCK).write(tmp_path) / "model.toml").open("a") as file:
        file.write(table)
    assert_only(problems(tmp_path), "model.toml, line 4, highs", cause)
