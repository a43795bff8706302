"""A model that is written reads back the same, and nothing else is touched."""

import openpyxl
import pytest
import xarray as xr

import musexr
from musexr.inputs import check_model, settings_of
from tests.building import Sketch
from tests.inputs.models import UNLOCK, assert_only, assert_same, change, extended, plain, problems

every_form = pytest.mark.parametrize("name", ["folder", "model.nc", "model.xlsx"])
HOSTILE = ['=HYPERLINK("x")', "+1", "@SUM(A1)", "001", "1.234", "TRUE", "NA", "#N/A", "../up", "{0}", 'a,"b"', "Zürich"]
HOSTILE += ["<r><t>x</t></r>", "two\nlines", "_x0041_", "https://example.invalid/"]


def round_trip(model, path):
    musexr.write_model(model, path)
    return musexr.read_model(path)


@every_form
@pytest.mark.parametrize("method", ["2.1", "2.2"])
def test_a_model_with_every_extension_reads_back_the_same(tmp_path, name, method):
    model = extended(method).read()
    assert_same(round_trip(model, tmp_path / name), model)


@every_form
def test_edits_by_region_vintage_and_slice_read_back_to_the_last_digit(tmp_path, name, model):
    model["capital_cost"].loc["boiler", "south", 2030:] = 0.1 + 0.2
    model["flow_coefficient"].loc["station", "north", 2020, "gas"] = -1 / 3
    model["availability_upper"].loc["well", "north", 2040, "winter.day"] = 1e-17
    model["consumption_levy"].loc[2030, "south", "gas", "summer.day"] = 1.234
    model["addition_limit"].loc["well", "south", 2040] = 1e30
    model.attrs |= {"highs": {"global_options": {"presolve": "off", "time_limit": float("inf")}}, **UNLOCK}
    again = round_trip(model, tmp_path / name)
    assert_same(again, check_model(model))
    assert settings_of(again).dispatch_options["presolve"] == "off"


@every_form
def test_hostile_names_stay_text(tmp_path, name):
    model = Sketch(regions=HOSTILE, currency="=1+1").service("heat", 1).process("=cmd|x", {"heat": 1}).read()
    assert_same(round_trip(model, tmp_path / name), model)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    if name.endswith(".xlsx"):
        book = openpyxl.load_workbook(tmp_path / name)
        assert [(cell.value, cell.data_type) for cell in book["regions"]["A"][1:]] == [(id, "s") for id in HOSTILE]
        assert not any(cell.data_type == "f" or cell.hyperlink for sheet in book for row in sheet for cell in row)


@pytest.mark.parametrize(
    ("method", "column", "file"),
    [("2.1", "unit_size", "agent_search_space"), ("2.2", "tranche_size", "agent_search_spaces")],
)
def test_a_folder_has_the_names_of_its_method_s_release(tmp_path, method, column, file):
    sketch = change(plain(method), "processes", 4, unit_size=5).search_space("B", "heat", "pump")
    musexr.write_model(sketch.read(), tmp_path)
    assert (tmp_path / "processes.csv").read_text().splitlines()[0].endswith(f"capacity_to_activity,{column}")
    assert [path.stem for path in tmp_path.glob("agent_search*")] == [file]


@every_form
def test_a_model_is_replaced_only_when_that_is_asked_for(tmp_path, name, clean):
    musexr.write_model(extended().read(), tmp_path / name)
    with pytest.raises(FileExistsError):
        musexr.write_model(clean, tmp_path / name)
    assert "pool" in musexr.read_model(tmp_path / name).dims
    musexr.write_model(clean, tmp_path / name, overwrite=True)
    assert_same(musexr.read_model(tmp_path / name), clean)


def test_overwriting_leaves_other_files_and_an_invalid_model_leaves_all(folder, model):
    (folder / "notes.csv").write_text("mine")
    musexr.write_model(model, folder, overwrite=True)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert before["notes.csv"] == b"mine"
    with pytest.raises(musexr.ModelError):
        musexr.write_model(model.assign(demand=-1), folder, overwrite=True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_a_limit_that_no_row_can_say_is_refused_for_a_folder_but_kept_in_netcdf(tmp_path):
    model = extended().read()
    model["constraint_slices"][0] = [1, 0, 1, 0]
    with pytest.raises(musexr.ModelError, match="Write a .nc file instead"):
        musexr.write_model(model, tmp_path / "folder")
    assert not (tmp_path / "folder").exists()
    assert_same(round_trip(model, tmp_path / "model.nc"), model)


def test_a_file_that_was_replaced_while_open_is_read_anew(tmp_path, model):
    path, larger = tmp_path / "model.nc", model.assign(demand=model.demand * 2)
    musexr.write_model(model, path)
    with xr.open_dataset(path):
        musexr.write_model(larger, path, overwrite=True)
        xr.testing.assert_equal(musexr.read_model(path).demand, larger.demand)


def test_a_file_of_a_later_format_is_refused_by_name(tmp_path, model):
    model.assign_attrs(format_version=3).to_netcdf(tmp_path / "model.nc")
    assert_only(problems(tmp_path / "model.nc"), "format_version", "it is 3, and this musexr reads up to 2")
