"""Folders as spreadsheets and people save them."""

import csv
import io
import re

import pytest

import musexr
from musexr.analysis.iamc_mapping import read_mapping
from musexr.inputs.findings import BadCell
from musexr.inputs.numbers import parse_number
from tests.building import Sketch
from tests.inputs.models import assert_only, assert_same, problems


def resave(folder, cells=lambda rows: rows, delimiter=",", encoding="utf-8", above="", only="*.csv", **style):
    for path in folder.glob(only):
        text = io.StringIO()
        rows = list(csv.reader(io.StringIO(path.read_text(encoding="utf-8"))))
        csv.writer(text, delimiter=delimiter, **style).writerows(cells(rows))
        path.write_bytes((above + text.getvalue()).encode(encoding))
    return folder


def each_cell(rewrite):
    return lambda rows: [[rewrite(cell) for cell in row] for row in rows]


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return path.parent


KEYWORDS = "all|annual|sed|svd|oth|season|daynight|shadow|unpriced|prod|fixed|single|lcox|npv"
decimal_commas = each_cell(lambda cell: re.sub(r"(?<=\d)\.(?=\d)", ",", cell))
WAYS_TO_SAVE = {
    "a byte-order mark": {"encoding": "utf-8-sig"},
    "UTF-16 with tabs": {"encoding": "utf-16", "delimiter": "\t"},
    "UTF-16 with no mark": {"encoding": "utf-16-be"},
    "semicolons and decimal commas": {"cells": decimal_commas, "delimiter": ";"},
    "semicolons and decimal points": {"delimiter": ";"},
    "tabs and decimal commas": {"cells": decimal_commas, "delimiter": "\t"},
    "quoted decimal commas": {"cells": decimal_commas},
    "one file from another computer": {"cells": decimal_commas, "delimiter": ";", "only": "process_flows.csv"},
    "a sep line": {"delimiter": ";", "above": "sep=;\r\n", "encoding": "utf-8-sig"},
    "a title": {"above": 'Inputs, third draft\n"Source: ""ours"""\n,,\n'},
    "empty rows and columns": {"cells": lambda rows: [line for row in rows for line in (["", *row, "", ""], [""] * 4)]},
    "old Macintosh line ends": {"lineterminator": "\r"},
    "every cell quoted": {"quoting": csv.QUOTE_ALL},
    "stray spaces": {"cells": each_cell(lambda cell: f" {cell}\xa0\t")},
    "headings in words": {"cells": lambda rows: [[title.replace("_", " ").title() for title in rows[0]], *rows[1:]]},
    "keywords in capitals": {"cells": each_cell(lambda cell: cell.upper() if re.fullmatch(KEYWORDS, cell) else cell)},
    "whole numbers with a decimal": {"cells": each_cell(lambda cell: cell + ".0" * cell.isdigit())},
    "columns in another order": {"cells": lambda rows: [row[::-1] for row in rows]},
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_folder_is_the_same_model_however_it_is_saved(folder, clean, warned, way):
    assert_same(musexr.read_model(resave(folder, **WAYS_TO_SAVE[way])), clean)
    assert warned() == []


def test_file_names_and_keys_may_be_in_any_case_and_the_settings_in_utf_16(folder, clean):
    settings = folder / "model.toml"
    settings.write_bytes(settings.read_text().title().replace("\n", "\r\n").encode("utf-16"))
    for path in list(folder.iterdir()):
        path.rename(folder / path.name.upper())
    (folder / "._demand.csv").write_bytes(b"\0\5")
    assert_same(musexr.read_model(folder), clean)


def test_ids_stay_text_and_a_windows_code_page_is_read_with_a_warning(tmp_path, warned):
    names = ["NA", "001", "1", "None", "Zürich"]
    Sketch(regions=names).service("heat", 1).process("boiler", {"heat": 1}).write(tmp_path)
    model = musexr.read_model(resave(tmp_path, encoding="cp1252", only="regions.csv"))
    assert model["region"].values.tolist() == names
    assert_only(warned(), "regions.csv, line 6", "read as Windows-1252")


@pytest.mark.parametrize(
    ("text", "mark", "number"),
    [("1,5", ",", 1.5), ("1,234", ",", 1.234), ("0,125", "", 0.125), ("1,234.5", ".", 1234.5), ("1.234,5", ",", 1234.5),
     ("1 234", ".", 1234), ("1,234,567", "", 1234567), ("2,5E-03", ",", 0.0025), ("7 %", ".", 0.07), ("−2", ".", -2)],
)  # fmt: skip
def test_a_number_is_read_as_it_is_meant(text, mark, number):
    assert parse_number(text, mark) == number


@pytest.mark.parametrize("text", ["1_000", "1,2,3", "0x10", "١٢", "1e", "5%%", "-", "1.2.3", "€5"])
def test_what_python_or_a_guess_would_take_for_a_number_is_not_one(text):
    with pytest.raises(BadCell, match="is not a number"):
        parse_number(text, ".")


def test_a_mark_that_could_part_thousands_stops_the_reading(folder):
    found = problems(replace(folder / "demand.csv", "2030,12", '2030,"1,200"'))
    assert_only(found, "demand.csv, line 3, demand", '"1,200" is ambiguous')
    replace(folder / "demand.csv", '"1,200"', "12")
    resave(folder, decimal_commas, ";")
    found = problems(replace(folder / "demand.csv", "2030;12", "2030;1.200"))
    assert_only(found, "demand.csv, line 3, demand", '"1.200" is ambiguous')


def test_lines_are_counted_as_an_editor_counts_them(folder):
    resave(folder, above="sep=,\nA title\n\n", only="processes.csv")
    replace(folder / "processes.csv", "well,,", 'well,"two\nlines",')
    assert_only(problems(replace(folder / "processes.csv", "2030", "x")), "processes.csv, line 9, start_year")


@pytest.mark.parametrize(
    ("file", "old", "new", "place", "cause"),
    [
        ("processes.csv", "boiler,,", "boiler,Gas, condensing,", "line 4", 'Put quotes around a cell that holds ","'),
        ("commodities.csv", "power,sed,", "power,", "line 3", "has 5 cells, but the header has 6"),
        ("demand.csv", "10.5", "10,5", "line 2", "has 5 cells, but the header has 4"),
        ("demand.csv", "heat,north,2030", '"heat,north,2030', "line 3", "a quote is opened and never closed"),
        ("demand.csv", "10.5", "10.May", "line 2, demand", "Has a spreadsheet made a date of it?"),
        ("demand.csv", "10.5", "#REF!", "line 2, demand", "A formula has failed"),
        ("demand.csv", "10.5", "1\0", "line 2", "zero byte"),
        ("regions.csv", "id,description\n", "", "line 1", "no header row was found. It needs the columns id"),
        ("regions.csv", "id,description", "id,ID", "line 1", 'two columns are called "id"'),
    ],
)
def test_a_damaged_row_is_the_only_problem_reported(folder, file, old, new, place, cause):
    assert_only(problems(replace(folder / file, old, new)), f"{file}, {place}", cause)


def test_a_file_in_two_encodings_is_refused(folder):
    (folder / "regions.csv").write_bytes("id,description\nnorth,Zürich\n".encode() + "south,Genève\n".encode("cp1252"))
    assert_only(problems(folder), "regions.csv, line 3", "mixes text encodings")


def test_two_files_for_one_table_must_agree(folder):
    for name, processes in (("agent_search_space", "pump"), ("agent_search_spaces", "boiler")):
        (folder / f"{name}.csv").write_text(f"agent_id,commodity_id,years,search_space\nB,heat,all,{processes}")
    assert_only(problems(folder), "agent_search_spaces.csv", "agent_search_space.csv is the same table, with other")


def test_a_table_saved_under_a_wrong_name_is_pointed_out(folder, warned):
    (folder / "demand.csv").rename(folder / "demands.csv")
    (folder / "assets.csv").rename(folder / "assets.csv.txt")
    assert problems(folder) == ['demand.csv: the file is missing. Is it misnamed "demands.csv"?']
    assert "assets.csv.txt: the file has no effect. A table must be a .csv file." in warned()


def test_settings_that_notepad_has_saved_as_text_are_pointed_out(folder):
    (folder / "model.toml").rename(folder / "model.toml.txt")
    assert problems(folder) == ['model.toml: the file is missing. Is it misnamed "model.toml.txt"?']


def test_a_folder_that_holds_only_a_workbook_points_to_it(tmp_path):
    (tmp_path / "study.xlsx").touch()
    assert_only(problems(tmp_path), "model.toml", "Did you mean")


def test_a_path_that_is_no_model_says_what_might_be(folder):
    assert 'no such folder or file. Did you mean "model"?' in problems(folder.with_name("modle"))[0]
    assert_only(problems(folder.parent), "model.toml", "Did you mean")
    assert "Give the folder that holds model.toml" in problems(folder / "model.toml")[0]


def test_the_settings_can_name_the_code_page_of_the_files_that_are_not_unicode(tmp_path, warned):
    Sketch(regions=["Москва"], encoding="Windows-1251").service("heat", 1).process("boiler", {"heat": 1}).write(
        tmp_path
    )
    model = musexr.read_model(resave(tmp_path, encoding="cp1251", only="demand*.csv"))
    assert (model["region"].item(), "encoding" in model.attrs, warned()) == ("Москва", False, [])
    found = problems(replace(tmp_path / "model.toml", "Windows-1251", "rot13"))
    assert found[0].startswith("model.toml, line 3, encoding: it must be utf-8 or one of cp1250")


def test_a_decimal_mark_that_is_guessed_gets_a_warning(folder, warned):
    replace(folder / "demand.csv", "10.5", "1.240")
    model = musexr.read_model(resave(folder, decimal_commas, ";", only="demand.csv"))
    assert model["demand"].sel(year=2020, region="north", commodity="heat") == 1.24
    assert_only(warned(), "demand.csv, line 2, demand", '"1,240" is read as 1.240', "Write 1240 for thousands")
    musexr.read_model(replace(folder / "demand.csv", "2030;12", "2030;12,5"))
    assert warned() == []


def test_other_tables_than_a_model_s_get_the_same_warning(tmp_path, warned):
    (tmp_path / "mapping.csv").write_text("Variable ;Name;Factor\n\nCapacity|*;Plant|*;1,240\n")
    assert [(rule.line, rule.factor) for rule in read_mapping(tmp_path / "mapping.csv")] == [(3, 1.24)]
    assert_only(warned(), f"{tmp_path / 'mapping.csv'}, line 3, factor", '"1,240" is read as 1.240')


def test_a_file_that_was_saved_empty_gets_a_warning(folder, warned):
    (folder / "process_availabilities.csv").write_bytes(b"")
    (folder / "pools.csv").write_text("pool_id,commodity_id,price\n")
    musexr.read_model(folder)
    assert_only(warned(), "process_availabilities.csv", "it is empty")
