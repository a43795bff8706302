"""Workbooks as people make them."""

import datetime

import openpyxl
import pytest
import xlsxwriter

import musexr
from tests.building import EXAMPLES
from tests.inputs.models import assert_only, assert_same, change, plain, problems


def sheets_of(sketch):
    """Give each sheet's rows, with numbers as numbers."""
    yield "model", [["Settings"], ["milestone_years", *sketch.years], ["method", 2.1]]
    for table, rows in sketch.tables.items():
        header = list(dict.fromkeys(column for row in rows for column in row))
        yield table, [header, *([None if row.get(title) == "" else row.get(title) for title in header] for row in rows)]


def workbook(sketch, folder, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets_of(sketch):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(folder / "model.xlsx")
    return folder / "model.xlsx"


def test_titles_margins_notes_and_sheet_names_in_words_change_nothing(tmp_path, clean, warned):
    def decorate(book):
        for sheet in book.worksheets[1:]:
            sheet.insert_rows(1, 2)
            sheet.insert_cols(1)
            sheet["A1"], sheet.title = "Third draft", sheet.title.replace("_", " ").title() + " "
        book["Demand "].title = "Demand.csv"
        book["Demand.csv"]["H5"] = "ask about this"
        book.create_sheet("Notes")["A1"] = "nothing"

    assert_same(musexr.read_model(workbook(plain(), tmp_path, decorate)), clean)
    assert [found.partition(":")[0] for found in warned()] == ["sheet Notes", "sheet Demand.csv, line 5"]


def test_cells_are_read_by_their_type_with_all_their_digits(tmp_path):
    sketch = change(plain(), "assets", 2, capacity=1.234567890123456e-11, always_retain=True, commission_year=2020.0)
    change(change(sketch, "assets", 3, capacity=1.234), "assets", 4, capacity="2,5")
    change(sketch, "regions", 2, description=datetime.date(2024, 5, 1))
    sketch.agent(7, {"co2": 1})
    model = musexr.read_model(workbook(sketch, tmp_path))
    assert model["capacity"].values.tolist() == [1.234567890123456e-11, 1.234, 2.5]
    assert model["always_retain"].values.tolist() == [1, 0, 0]
    assert (model["agent"].values.tolist(), model["region_description"][0]) == (["A", "B", "7"], "2024-05-01")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (datetime.datetime(2024, 5, 1), "Has a spreadsheet made a date of it?"),
        ("#DIV/0!", "A formula has failed"),
        ("=1/20", "The formula has no stored result"),
        (True, '"True" is not a number'),
    ],
)
def test_an_accident_in_an_optional_cell_is_not_taken_for_an_empty_one(tmp_path, cell, cause):
    found = problems(workbook(change(plain(), "process_parameters", 3, discount_rate=cell), tmp_path))
    assert_only(found, "sheet process_parameters, line 3, discount_rate", cause)


def test_a_formula_gives_its_stored_result(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "model.xlsx") as book:
        for name, rows in sheets_of(plain()):
            sheet = book.add_worksheet(name)
            for place, row in enumerate(rows):
                sheet.write_row(place, 0, row)
        book.get_worksheet_by_name("demand").write_formula("D3", "=D2*2", None, 21)
    assert musexr.read_model(tmp_path / "model.xlsx")["demand"].sel(year=2030, region="north", commodity="heat") == 21


def test_a_stray_cell_in_the_far_corner_of_a_sheet_does_not_fill_the_memory(tmp_path, clean):
    path = workbook(plain(), tmp_path, lambda book: book["demand"].cell(200_000, 16_384, " "))
    assert_same(musexr.read_model(path), clean)


@pytest.mark.parametrize(
    ("edit", "place", "cause"),
    [
        (lambda book: book.remove(book["model"]), "sheet model", "the sheet is missing"),
        (lambda book: book.remove(book["demand"]), "sheet demand", "the sheet is missing"),
        (lambda book: book["model"].append(["capacity_margin", -1]), "sheet model, line 4, capacity_margin", "least 0"),
        (lambda book: book["model"].append(["Method", 2.2]), "sheet model, line 4, method", "given twice"),
        (lambda book: book.create_sheet("ix_type_mapping"), "model.xlsx", "musexr plan"),
    ],
)
def test_a_wrong_workbook_names_the_sheet(tmp_path, edit, place, cause):
    assert_only(problems(workbook(plain(), tmp_path, edit)), place, cause)


@pytest.mark.parametrize("name", ["model.xlsx", "model.nc"])
def test_a_file_that_is_cut_short_is_called_damaged(tmp_path, clean, name):
    musexr.write_model(clean, tmp_path / name)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:3000])
    assert_only(problems(tmp_path / name), name, "it is damaged")


def test_the_settings_may_have_a_column_of_notes_and_numbers_as_text(tmp_path, clean):
    musexr.write_model(clean, tmp_path / "model.xlsx")
    book = openpyxl.load_workbook(tmp_path / "model.xlsx")
    book["model"]["C1"], book["model"]["C2"] = "Remarks", "every ten years"
    book["model"].append(["capacity_margin", "0,25", "from last year's study"])
    book.save(tmp_path / "model.xlsx")
    assert_same(musexr.read_model(tmp_path / "model.xlsx"), clean.assign_attrs(capacity_margin=0.25))


@pytest.mark.parametrize("header", [("Note", "Value", "Key"), ("Setting", "Note", "Value")])
def test_the_settings_follow_their_header(tmp_path, clean, header):
    def lay_out(book):
        book["model"].delete_rows(1, 3)
        book["model"].append(header)
        for key, value in (("milestone_years", "2020;2030;2040"), ("method", 2.1)):
            book["model"].append([{"Note": "as before", "Value": value}.get(title, key) for title in header])

    assert_same(musexr.read_model(workbook(plain(), tmp_path, lay_out)), clean)


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    def merge(book):
        book["process_investment_constraints"].merge_cells("D2:D3")
        book["demand"].merge_cells("A2:A7")
        book["demand"].merge_cells("D5:D7")

    def limited(limit):
        return plain().investment_limit("boiler", addition_limit=limit, total_capacity_limit=99)

    assert_same(musexr.read_model(workbook(limited(""), tmp_path, merge)), limited(50).read())


def test_a_merged_title_is_no_row(tmp_path, clean, warned):
    def entitle(book):
        book["demand"].insert_rows(1, 2)
        book["demand"]["A1"] = "Demand"
        book["demand"].merge_cells("A1:D2")

    assert_same(musexr.read_model(workbook(plain(), tmp_path, entitle)), clean)
    assert warned() == []


@pytest.mark.parametrize("flag", [True, False])
def test_true_or_false_is_no_cost(tmp_path, flag):
    found = problems(workbook(change(plain(), "process_parameters", 3, capital_cost=flag), tmp_path))
    assert_only(found, "sheet process_parameters, line 3, capital_cost", f'"{flag}" is not a number')


def test_empty_rows_count_in_a_line_number(tmp_path):
    def space_out(book):
        book["demand"].insert_rows(3)
        book["demand"].insert_rows(1, 2)

    assert_only(
        problems(workbook(change(plain(), "demand", 3, demand=-1), tmp_path, space_out)), "sheet demand, line 6, demand"
    )


def test_long_text_is_written_whole_or_refused(tmp_path, model):
    model["region_description"][0] = "x" * 32_767
    musexr.write_model(model, tmp_path / "fits.xlsx")
    assert_same(musexr.read_model(tmp_path / "fits.xlsx"), model)
    model["region_description"][0] = "x" * 32_768
    with pytest.raises(musexr.ModelError, match="sheet regions, line 2, description: .* more than a cell can hold"):
        musexr.write_model(model, tmp_path / "long.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["fits.xlsx"]


@pytest.mark.parametrize("name", ["scenario.xlsx", "scenario.nc"])
def test_a_message_scenario_is_written_as_one_and_is_not_taken_for_a_model(tmp_path, name):
    scenario = musexr.read_message(EXAMPLES / "islands" / "scenario.xlsx")
    musexr.write_model(scenario.drop_attrs(deep=False), tmp_path / name)
    assert musexr.read_message(tmp_path / name).equals(scenario)
    for found in (problems(tmp_path / name), problems(scenario)):
        assert len(found) == 1 and "MESSAGEix" in found[0] and "musexr plan" in found[0]
