"""A model beyond the limits is refused before it takes up memory."""

import tracemalloc
import zipfile

import netCDF4
import pytest

from musexr.inputs.files import workbook
from tests.building import Sketch
from tests.inputs.models import assert_only, change, plain, problems


def refused_in_little_memory(path):
    tracemalloc.start()
    try:
        return problems(path)
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 50e6


@pytest.mark.parametrize(
    ("table", "column", "cell", "cause"),
    [
        ("processes", "end_year", 4_000_000_000, "at most 9999"),
        ("process_flows", "commission_years", "0..4000000000", "beyond the limit of 9999"),
        ("process_parameters", "lifetime", 10**30, "too large"),
        ("assets", "num_tranches", 10**9, "at most 1000000"),
    ],
)
def test_a_huge_number_of_years_or_tranches_is_refused(tmp_path, table, column, cell, cause):
    found = refused_in_little_memory(change(plain(), table, 2, **{column: cell}).write(tmp_path))
    assert_only(found, f"{table}.csv, line 2, {column}", cause)


def test_a_unit_so_small_that_an_asset_has_billions_is_refused():
    found = problems(change(plain(), "processes", 2, unit_size=1e-300))
    assert_only(found, "assets.csv, line 2, capacity", "more than 1,000,000 units")


def test_too_many_milestones_columns_or_letters_are_refused():
    assert_only(problems(plain(milestone_years=list(range(1001)))), "model.toml, line 1, milestone_years", "1,000")
    wide = change(plain(), "assets", 2, **{f"note{number}": "" for number in range(300)})
    assert_only(problems(wide), "assets.csv, line 1", "The limit is 200")
    assert_only(problems(plain().row("regions", id="x" * 201)), "regions.csv, line 4, id", "too long")


def test_small_files_that_multiply_to_a_huge_variable_are_refused(tmp_path):
    sketch = plain(milestone_years=list(range(2020, 3020)))
    for number in range(600):
        sketch.row("regions", id=f"r{number}").commodity(f"c{number}", "oth")
    found = refused_in_little_memory(sketch.write(tmp_path))
    assert_only(found, "commodity_levies.csv", "1,000 (year) x 602 (region) x 604 (commodity)", "200,000,000")


def test_selectors_that_expand_too_far_are_refused(tmp_path):
    sketch = Sketch(years=range(2000, 2100), slices={f"year.{hour}": 0.001 for hour in range(1000)})
    sketch.service("heat", 1).process("boiler", {"heat": 1})
    for _ in range(1000):
        sketch.levy("heat", 1)
    assert_only(refused_in_little_memory(sketch.write(tmp_path)), "commodity_levies.csv", "100,000,000 entries")


def test_a_small_netcdf_file_that_declares_a_huge_variable_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "model.nc", "w") as file:
        file.createDimension("year", 4_000_000_000)
        file.createVariable("year", "i8", "year", zlib=True)
    assert_only(refused_in_little_memory(tmp_path / "model.nc"), "year", "more than 200,000,000 values")


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "model.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 100_001)
    assert_only(problems(tmp_path / "model.xlsx"), "model.xlsx", "unpacks to more than 100,000 bytes")
