"""Workbooks as people edit them: each gives the clean result, or a message that names the cause."""

import pytest
import xarray as xr
import xlsxwriter
from pytest import approx

import musexr
from musexr.message.dataset import scenario_in
from musexr.message.releases import ReleaseRules
from tests.message.scenarios import Workbook, simple, write


@pytest.fixture
def read(tmp_path):
    return lambda sheets, **options: musexr.read_message(write(tmp_path / "scenario.xlsx", sheets, **options))


@pytest.fixture(scope="module")
def clean():
    return simple().read()


RESHAPED = {
    "a title": lambda rows: [["Island study, second draft"], [], *rows],
    "capitals": lambda rows: [[cell.upper() for cell in rows[0]], *rows[1:]],
    "spaces": lambda rows: [[f"{cell} " if isinstance(cell, str) else cell for cell in row] for row in rows],
    "a margin": lambda rows: [[], *([None, *row] for row in rows)],
    "empty rows": lambda rows: [each for row in rows for each in (row, [])],
    "another order of columns": lambda rows: [row[::-1] for row in rows],
}


@pytest.mark.parametrize("change", RESHAPED)
def test_every_sheet_may_be_reshaped(read, clean, change, caplog):
    xr.testing.assert_identical(read(simple().sheets(), reshape=RESHAPED[change]), clean)
    assert not caplog.messages


def test_a_sheets_name_may_have_capitals_and_spaces(read, clean):
    sheets = simple().sheets()
    listing = [["item", "ix_type"], *([name, "set"] for name in sheets)]
    sheets["Inv_Cost "] = sheets.pop("inv_cost")
    xr.testing.assert_identical(read({"ix_type_mapping": listing} | sheets), clean)


def test_a_merged_cell_holds_for_all_its_rows(tmp_path, clean, monkeypatch):
    close = xlsxwriter.Workbook.close

    def merge_and_close(book):
        book.get_worksheet_by_name("inv_cost").merge_range("D2:D3", 5)
        close(book)

    monkeypatch.setattr(xlsxwriter.Workbook, "close", merge_and_close)
    xr.testing.assert_identical(musexr.read_message(write(tmp_path / "merged.xlsx", simple().sheets())), clean)


@pytest.mark.parametrize("cell", [True, "=1/0", "1,240"])
def test_a_cell_that_is_not_clearly_a_number_is_refused_at_its_line(read, cell):
    sheets = simple().sheets()
    sheets["inv_cost"][2][-2] = cell
    sheets["inv_cost"][1:1] = [[], []]
    with pytest.raises(musexr.ModelError, match="sheet inv_cost, line 5, value"):
        read(sheets)


def test_no_sheet_with_content_is_skipped_in_silence(read, caplog):
    sheets = simple().sheets()
    listing = [["item", "ix_type"], *([name, "par"] for name in [*sheets, "fix_costs", "capacity_factor"])]
    read({"ix_type_mapping": listing, **sheets, "fix_costs": sheets["inv_cost"], "fix_cost": sheets["inv_cost"]})
    assert "Sheet fix_cost is not listed in ix_type_mapping" in caplog.text
    assert "lists capacity_factor, which has no sheet" in caplog.text
    assert 'no equation reads them: fix_costs. For fix_costs: Did you mean "fix_cost"?' in caplog.text


def test_an_old_header_does_no_harm_on_an_empty_sheet(read, clean):
    header = ["node", "technology", "level", "commodity", "year", "time", "value", "unit"]
    xr.testing.assert_identical(read(simple().sheets() | {"storage_initial": [header]}), clean)
    with pytest.raises(musexr.ModelError, match="lacks mode.*before MESSAGEix 3.7"):
        read(simple().sheets() | {"storage_initial": [header, ["N", "plant", "final", "c", 2020, "year", 1, "-"]]})


def test_the_last_of_repeated_rows_holds_with_a_warning(caplog):
    assert simple().add("demand", 7, year=2020).read()["demand"].values.tolist() == [2, 7]
    assert "sheet demand, line 2: its labels are repeated in line 4 of demand" in caplog.text


def test_a_period_lasts_since_the_one_before_whatever_duration_period_says(caplog):
    book = Workbook([2020, 2025]).add("demand", 1).technology("plant", 1).add("duration_period", 10)
    assert book.plan()("OBJ") == approx(10 + 5)
    [warning] = caplog.messages
    assert "line 3: the period 2025 lasts 5 years since the one before, so its duration_period of 10" in warning


def test_years_out_of_order_are_sorted_with_a_warning(read, clean, caplog):
    xr.testing.assert_identical(read(simple().sheets() | {"year": [["year"], [2030], [2020]]}), clean)
    assert "out of order: 2030 is before 2020" in caplog.text


def test_a_misspelt_first_model_year_gets_a_warning(read, caplog):
    sheets = simple().sheets() | {"cat_year": [["type_year", "year"], ["FirstModelYear", 2030]]}
    assert scenario_in(read(sheets), ReleaseRules()).years == [2020, 2030]
    [warning] = caplog.messages
    assert '"FirstModelYear" is an ordinary label. Only "firstmodelyear"' in warning


def emitting():
    book = simple().add("emission_factor", 1, technology="plant", emission="CO2")
    return book.add("cat_emission", type_emission="GHG", emission="CO2")


CAP = {"type_emission": "GHG", "type_year": "cumulative"}


@pytest.mark.parametrize(
    ("item", "labels", "reason"),
    [
        ("bound_emission", CAP | {"node": "World"}, 'nothing emits GHG at "World" or under it'),
        ("tax_emission", CAP | {"type_emission": "SO2"}, 'cat_emission puts no emission in the type "SO2"'),
        ("bound_emission", CAP | {"type_tec": "cars"}, 'nothing of the type_tec "cars" emits GHG'),
        ("bound_emission", CAP | {"type_year": "late"}, 'no model period is of the type_year "late"'),
        ("bound_activity_up", {"technology": "plant", "mode": "M1"}, '"plant" does not run in the mode "M1"'),
        ("bound_activity_lo", {"technology": "idle"}, '"idle" has no input or output at N in 2020'),
        ("relation_upper", {"relation": "r"}, 'the relation "r" has no terms at N'),
        ("bound_emission", CAP, None),
    ],
)
def test_a_bound_that_covers_nothing_gets_a_warning(item, labels, reason, caplog):
    scenario_in(emitting().add(item, 1, **labels).read(), ReleaseRules())
    assert [f"this {item} covers nothing, since {reason}" in each for each in caplog.messages] == [True] * bool(reason)


def test_capacity_and_demand_are_not_reported_as_rates(read):
    sheets = simple().add("historical_new_capacity", 1, technology="plant", year_vtg=2020).sheets()
    for item, unit in {"demand": "GWa/a", "historical_new_capacity": "GW/a", "inv_cost": "USD/kW"}.items():
        sheets[item][1:] = [[*row[:-1], unit] for row in sheets[item][1:]]
    results = musexr.plan(read(sheets))
    units = {name: results[name].attrs["units"] for name in ("CAP", "CAP_NEW", "DEMAND", "OBJ")}
    assert units == {"CAP": "GW", "CAP_NEW": "GW/a", "DEMAND": "GWa/a", "OBJ": "million USD"}


def test_an_infeasible_plan_names_the_newest_release_that_solves_it():
    """Only before 3.5 does a capacity factor of 0 mean 1."""
    book = Workbook().add("demand", 1).technology("plant", 2, inv=5).add("capacity_factor", 0, technology="plant")
    with pytest.raises(musexr.InfeasibleError, match=r"MESSAGEix 3\.4, with an objective of 7\. .* --release 3\.4"):
        book.plan()
