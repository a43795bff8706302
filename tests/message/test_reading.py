"""Reading workbooks, sound and faulty, and scenarios as Datasets."""

import pytest
import xarray as xr
from pytest import approx

import musexr
from tests.message.scenarios import ISLANDS, Plan, simple, write


@pytest.fixture
def sheets():
    return simple().sheets()


@pytest.fixture
def read(tmp_path):
    return lambda sheets: musexr.read_message(write(tmp_path / "scenario.xlsx", sheets))


def problems(read, sheets):
    with pytest.raises(musexr.ModelError) as raised:
        read(sheets)
    return list(map(str, raised.value.problems))


def test_all_faults_are_reported_at_once_with_sheet_row_and_cause(read, sheets):
    sheets["demand"][1][-2] = "lots"
    sheets["demand"][2][3] = "soon"
    sheets["var_cost"][2][1] = "plnt"
    sheets["output"][3][4] = None
    assert sorted(problems(read, sheets)) == [
        'sheet demand, line 2, value: "lots" is not a number.',
        'sheet demand, line 3, year: "soon" is not a year.',
        "sheet output, line 4, mode: the label is blank.",
        'sheet var_cost, line 3, technology: "plnt" is not in the set technology. Did you mean "plant"?',
    ]


def test_a_wrong_header_is_one_problem_and_shows_the_right_one(read, sheets):
    sheets["technical_lifetime"][0][2] = "vintage"
    [problem] = problems(read, sheets)
    assert problem.startswith("sheet technical_lifetime, line 1: the header lacks year_vtg. It should be: node_loc, ")


def test_a_row_is_placed_on_its_own_continuation_sheet(read, sheets):
    header, first, second = sheets["demand"]
    sheets |= {"demand": [header, first], "demand(2)": [header, [], [*second[:-2], None, "-"]]}
    assert problems(read, sheets) == [
        "sheet demand(2), line 3, value: there is no number. Give one, or remove the row."
    ]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda book: book.technology("new").add("inv_cost", 1, technology="new"), "has no technical_lifetime"),
        (lambda book: book.add("level_resource").add("input", 1, technology="plant"), "has no resource_volume"),
        (lambda book: book.add("cat_year", type_year="firstmodelyear", year=2030), "a second firstmodelyear"),
        (lambda book: book.add("reliability_factor", 1, technology="plant", rating="low"), "add up to 0, less than 1"),
        (lambda book: book.add("duration_period", 0), "It must be above 0"),
        (lambda book: book.add("map_temporal_hierarchy", lvl_temporal="part", time="a"), 'slices under "year"'),
    ],
)
def test_what_messageix_rejects_is_rejected_at_a_row(edit, cause):
    with pytest.raises(musexr.ModelError, match=rf"sheet \w+, line \d+.*{cause}"):
        edit(simple()).read()


@pytest.mark.parametrize(("content", "cause"), [(None, "no such file"), (b"node,year", "not an .xlsx workbook")])
def test_a_file_that_is_no_workbook_is_named(tmp_path, content, cause):
    if content:
        (tmp_path / "scenario.xlsx").write_bytes(content)
    with pytest.raises(musexr.ModelError, match=f"scenario.xlsx: .*{cause}"):
        musexr.read_message(tmp_path / "scenario.xlsx")


def test_years_and_numbers_typed_as_text_are_read_and_na_is_a_label(read, sheets):
    sheets = {item: [["NA" if cell == "N" else cell for cell in row] for row in rows] for item, rows in sheets.items()}
    sheets["demand"][1][3], sheets["demand"][1][-2] = "2020", " 2 "
    assert Plan(musexr.plan(read(sheets)))("ACT", node_loc="NA", year_act=2020) == approx(2)


def test_a_scenario_survives_netcdf(tmp_path):
    scenario = musexr.read_message(ISLANDS)
    scenario.to_netcdf(tmp_path / "scenario.nc")
    stored = xr.load_dataset(tmp_path / "scenario.nc")
    xr.testing.assert_identical(stored, scenario)
    xr.testing.assert_identical(musexr.plan(stored), musexr.plan(scenario))


def test_an_edited_dataset_is_planned_as_edited_and_checked_again():
    scenario = simple().read()
    scenario["demand"] *= 2
    assert float(musexr.plan(scenario)["OBJ"]) == approx(2 * 4 * (3 * 10 + 5))
    scenario["demand"][0] = float("nan")
    with pytest.raises(musexr.ModelError, match=r"demand\(N, c, final, 2020, year\), value: there is no number"):
        musexr.plan(scenario)


def test_the_order_of_rows_changes_nothing(read):
    sheets = simple().technology("twin", 3, inv=5, life=10).sheets()
    forward = musexr.plan(read(sheets))
    xr.testing.assert_identical(
        musexr.plan(read({item: [rows[0], *rows[:0:-1]] for item, rows in sheets.items()})), forward
    )
