"""Defaults for what a small model leaves out, interpolation, and models as DataFrames."""

from dataclasses import replace

import pandas as pd
import pytest

import musexr
from musexr.inputs import to_tables
from musexr.inputs.tables import read_tables
from tests.inputs.models import assert_only, assert_same, extended, plain, problems

SMALL = {
    "model.toml": "milestone_years = [2020, 2030, 2040, 2050]",
    "commodities.csv": "id,type\nheat,svd\ngas,sed\nco2,oth",
    "demand.csv": "commodity_id,demand\nheat,10",
    "processes.csv": "id,primary_output\nboiler,heat",
    "process_flows.csv": "process_id,commodity_id,coeff\nboiler,heat,1\nboiler,gas,-2\nboiler,co2,0.5",
    "process_parameters.csv": "process_id,capital_cost,lifetime\nboiler,100,50",
    "pools.csv": "pool_id,commodity_id,price\nport,gas,3",
    "assets.csv": "process_id,capacity,commission_year\nboiler,10,2015",
}
INTERPOLATE = SMALL["model.toml"] + "\ninterpolate = true"


@pytest.fixture
def small(tmp_path):
    """A function that writes the small folder, with some files changed or, as None, left out."""

    def write(model=SMALL["model.toml"], **tables):
        for path in tmp_path.iterdir():
            path.unlink()
        for name, text in (
            SMALL | {"model.toml": model} | {f"{name}.csv": own for name, own in tables.items()}
        ).items():
            if text is not None:
                (tmp_path / name).write_text(text)
        return tmp_path

    return write


def by_year(model, name, **where):
    variable = model[name].sel(where)
    return (variable.sel(vintage=model["year"]) if "vintage" in variable.dims else variable).values.ravel().tolist()


def test_a_small_folder_has_one_region_one_agent_and_no_warnings(small, warned):
    model = musexr.read_model(small(time_slices="season,time_of_day,fraction\ns,day,0.25\ns,night,0.75"))
    assert warned() == []
    assert (model.sizes["region"], model.sizes["agent"], model.attrs["method"]) == (1, 1, "2.1")
    assert model["commodity_portion"].sel(year=2030).values.tolist() == [[1, 1, 0]]
    assert model["demand_share"].sel(commodity="heat").values.tolist() == [[0.25, 0.75]]
    assert by_year(model, "demand", commodity="heat") == [10] * 4
    assert by_year(model, "fixed_operating_cost") == [0] * 4
    assert model["start_year"].item() == 2015
    assert set(model["time_slice_level"].values) == {"daynight"}


def test_the_only_region_and_agent_take_the_names_that_the_tables_use(small, warned):
    assets = "process_id,region_id,agent_id,capacity,commission_year\nboiler,GBR,homes,10,2020"
    model = musexr.read_model(small(assets=assets))
    assert (model["region"].item(), model["agent"].item()) == ("GBR", "homes")
    assert musexr.read_model(small(assets=assets + "\nboiler,GBR,shops,5,2020")).sizes["agent"] == 1
    assert_only(warned(), "assets.csv, agent_id", "one agent owns the assets of homes, shops")
    assert_only(problems(small(assets=assets + "\nboiler,FRA,homes,5,2020")), "regions.csv", "GBR, FRA")


def test_a_region_column_that_is_left_out_means_each_region(small):
    model = musexr.read_model(small(regions="id\nnorth\nsouth"))
    assert by_year(model, "demand", commodity="heat", year=2020) == [10, 10]
    assert model["asset_region"].values.tolist() == ["north", "south"]


def test_a_small_folder_without_assets_builds_in_its_first_year(small, warned):
    model = musexr.read_model(small(assets=None))
    assert (model.attrs["method"], model.attrs["invest_in_first_year"]) == ("equilibrium", 1)
    musexr.read_model(
        small(SMALL["model.toml"] + '\nmethod = "equilibrium"\ninvest_in_first_year = false', assets=None)
    )
    assert_only(warned(), "model.toml", "invest_in_first_year = true")


@pytest.mark.parametrize(
    ("tables", "place", "words"),
    [
        (
            {"process_parameters": "process_id,capitl_cost,lifetime\nboiler,1,9"},
            "process_parameters.csv, line 1",
            "capitl",
        ),
        ({"demand": "commodity_id,region,demand\nheat,a,1"}, "demand.csv, line 1", 'misspelt as "region"'),
        ({"demand_slices": "commodity_id\nheat"}, "demand_slicing.csv", 'misnamed "demand_slices.csv"'),
        (
            {"process_parameters": "process_id,capital_cost,lifetime\nboiler,,9"},
            "process_parameters.csv, line 2, capital_cost",
            "empty",
        ),
    ],
)
def test_what_is_misspelt_or_empty_gets_no_default(small, tables, place, words):
    assert_only(problems(small(**tables)), place, words)


GAPS = {
    "demand": "commodity_id,year,demand\nheat,2020,10\nheat,2040,30",
    "process_parameters": "process_id,commission_years,capital_cost,lifetime\nboiler,2015,500,20\nboiler,2040,0,25",
    "process_flows": "process_id,commodity_id,years,coeff\nboiler,heat,all,1\n"
    "boiler,gas,..2020,-2\nboiler,gas,2040..,-1",
    "commodity_levies": "commodity_id,balance_type,years,value\nco2,net,2030,0\nco2,net,2050,80",
}


@pytest.mark.parametrize("table", GAPS)
def test_a_gap_is_an_error_that_names_the_setting(small, table):
    assert "interpolate = true" in problems(small(**{table: GAPS[table]}))[0]


def test_numbers_are_linear_between_their_years_and_flat_outside(small):
    limits = "process_id,years,addition_limit,total_capacity_limit\nboiler,2025,1,\nboiler,2045,5,\nboiler,2030,,70"
    pools = "pool_id,commodity_id,years,price\nport,gas,2030,2\nport,gas,2070,6"
    model = musexr.read_model(small(INTERPOLATE, **GAPS, process_investment_constraints=limits, pools=pools))
    assert by_year(model, "demand", commodity="heat") == [10, 20, 30, 30]
    assert model["capital_cost"].values.ravel().tolist() == [500, 400, 200, 0, 0]
    assert by_year(model, "lifetime") == [21, 23, 25, 25]
    assert by_year(model, "flow_coefficient", commodity="gas") == [-2, -1.5, -1, -1]
    assert by_year(model, "consumption_levy", commodity="co2") == [0, 0, -40, -80]
    assert by_year(model, "addition_limit") == [1, 2, 4, 5]
    assert by_year(model, "total_capacity_limit") == [70] * 4
    assert (model["pool_price"] * model["offer_years"]).sum("offer").values.tolist() == [2, 2, 3, 4]
    assert_same(musexr.read_model(to_tables(model)), model)


def test_a_volume_limit_is_interpolated_only_between_its_years(small, warned):
    rows = ["co2,prod,2025,..90", "co2,prod,2045,10..30", "co2,prod,all,..500", "gas,cons,2035,..1"]
    limits = "\n".join(["commodity_id,balance_type,years,limits", *rows])
    model = musexr.read_model(small(INTERPOLATE, commodity_constraints=limits))
    assert model["constraint_upper"].values.tolist() == [75, 45, 500]
    assert model["constraint_lower"].values.tolist() == [0, 0, 0]
    assert model["constraint_years"].values.tolist() == [[0, 1, 0, 0], [0, 0, 1, 0], [1, 1, 1, 1]]
    assert_only(warned(), "commodity_constraints.csv, line 5, years", "no effect")


def test_each_region_and_slice_is_interpolated_by_itself(small):
    rows = ["all,2020,annual,0", "north,2040,annual,10", "south,2050,s.day,30", "south,2030,s.night,4"]
    model = musexr.read_model(
        small(
            INTERPOLATE,
            regions="id\nnorth\nsouth",
            time_slices="season,time_of_day,fraction\ns,day,0.5\ns,night,0.5",
            commodity_levies="\n".join(
                ["regions,years,time_slice,value,commodity_id,balance_type", *(f"{row},co2,prod" for row in rows)]
            ),
        )
    )
    assert by_year(model, "production_levy", commodity="co2", year=2030) == [5, 5, 10, 4]


def test_rows_may_not_overlap_when_they_are_interpolated(small):
    demand = "commodity_id,year,demand\nheat,2025,10\nheat,2025,30"
    assert_only(problems(small(INTERPOLATE, demand=demand)), "demand.csv, line 3", "line 2 covers heat, region, 2025")


def test_a_guessed_decimal_mark_is_a_warning(small, warned):
    assert musexr.read_model(small(demand="commodity_id;demand\nheat;1,240"))["demand"].max() == 1.24
    assert_only(warned(), "demand.csv, line 2, demand", "read as 1.240", "Write 1240 for thousands")
    musexr.read_model(small(demand="commodity_id;demand\nheat;1,240", pools="pool_id;commodity_id;price\np;gas;0,5"))
    assert warned() == []


@pytest.mark.parametrize("sketch", [plain, extended])
def test_tables_read_back_as_the_model(sketch):
    model = sketch().read()
    assert_same(musexr.read_model(to_tables(model)), model)


def test_frames_that_pandas_read_from_a_folder_are_that_model(clean, folder):
    frames = {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}
    frames["regions.csv"] = frames["regions.csv"].set_index("id")
    assert_same(
        musexr.read_model(frames | {"model": {"milestone_years": range(2020, 2050, 10), "method": "2.1"}}), clean
    )


def test_a_problem_names_the_table_and_the_row_or_what_the_caller_makes_of_them(clean):
    tables = to_tables(clean)
    tables["process_parameters"]["capital_cost"] = [True, 1, True, 1]
    assert_only(
        problems(tables), "process_parameters, line 2, capital_cost", '"True" is not a number', "Also on line 4"
    )
    with pytest.raises(musexr.ModelError, match=r"call 0, capital_cost: .* \(Also in call 2\.\)"):
        read_tables(
            tables,
            relabel=lambda problem: replace(problem, file=f"call {problem.line - 2}", line=None),
            name_row=lambda table, line: f"call {line - 2}",
        )


@pytest.mark.parametrize(
    ("changed", "place", "words"),
    [
        ({"model": None}, "model", "must be a dict"),
        ({"model": {"milestone_years": 2020.5}}, "model, milestone_years", "whole number"),
        ({"demand": [1, 2]}, "demand", "not list"),
        ({"Demand.csv": pd.DataFrame()}, "demand", "given twice"),
        ({"processes": pd.DataFrame()}, "processes", "no rows"),
    ],
)
def test_what_is_no_table_is_refused(clean, changed, place, words):
    assert_only(problems(to_tables(clean) | changed), place, words)


def test_a_path_may_start_at_the_home_folder(clean, folder, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder.parent))
    assert_same(musexr.read_model(f"~/{folder.name}"), clean)
