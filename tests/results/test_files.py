import shutil

import netCDF4
import pytest
import xarray as xr

import musexr
from musexr.results import writing
from musexr.results.variables import FORMAT_VERSION
from tests.building import EXAMPLES, Sketch


@pytest.fixture(scope="module")
def written(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    musexr.write_results(results, folder, csv=True)
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "out")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_opened_results_are_the_same_and_lazy(results, written):
    opened = musexr.open_results(written)
    assert opened.flow.chunks and opened.activity.chunks and opened.price.chunks
    xr.testing.assert_identical(opened, results)


def test_a_yearly_file_stands_alone_in_plain_xarray(results, written):
    year = xr.load_dataset(written / "results_2030.nc")
    for name in ("flow", "price", "cost", "capacity", "activity_dual", "balance_dual"):
        xr.testing.assert_identical(year[name], results[name].sel(year=[2030]))
    assert (year.format_version, year.method, year.musexr_version) == (FORMAT_VERSION, "2.1", musexr.__version__)
    assert year.model_hash == results.model_hash
    xr.testing.assert_equal(musexr.open_results(written / "results_2030.nc").flow, year.flow)


def test_the_empty_part_of_flow_takes_no_room(tmp_path):
    sketch = Sketch(slices={f"year.h{hour}": 1 / 64 for hour in range(64)})
    for each in range(40):
        sketch.service(f"s{each}", 1).process(f"p{each}", {f"s{each}": 1})
        for _ in range(25):
            sketch.asset(f"p{each}", 1)
    results = sketch.simulate()
    musexr.write_results(results, tmp_path)
    assert (tmp_path / "results_2020.nc").stat().st_size < results.flow.nbytes / 40
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "results_2020.nc").flow, results.flow)


def test_odd_names_and_an_empty_fleet_are_stored(tmp_path):
    odd = Sketch(regions=("Zürich",)).service("001", 1).process("NA", {"001": 1}).asset("NA", 2)
    empty = Sketch().service("heat", 0).process("boiler", {"heat": 1})
    for name, sketch in {"ödd": odd, "empty": empty}.items():
        results = sketch.simulate()
        musexr.write_results(results, tmp_path / name, csv=True)
        xr.testing.assert_identical(musexr.open_results(tmp_path / name), results)


def test_a_selection_is_written_as_selected(results, tmp_path):
    part = results.sel(year=[2030], asset=[1, 2])
    musexr.write_results(part, tmp_path, csv=True)
    xr.testing.assert_equal(musexr.open_results(tmp_path).flow, part.flow)
    with pytest.raises(ValueError, match="lack the dimension year"):
        musexr.write_results(results.sel(year=2030), tmp_path / "scalar")


def test_message_results_make_the_round_trip(tmp_path):
    results = musexr.plan(musexr.read_message(EXAMPLES / "islands" / "scenario.xlsx"))
    musexr.write_results(results, tmp_path)
    xr.testing.assert_identical(musexr.open_results(tmp_path), results)


def test_a_missing_year_is_announced_and_stays_so_when_saved_again(folder, tmp_path, caplog):
    (folder / "results_2040.nc").unlink()
    opened = musexr.open_results(folder)
    assert "incomplete: it has no results for 2040" in caplog.text
    musexr.write_results(opened, tmp_path / "again")
    assert musexr.open_results(tmp_path / "again").attrs["status"] == "incomplete"


def test_files_of_two_runs_are_never_mixed(folder, other_results, tmp_path):
    musexr.write_results(other_results, tmp_path / "other")
    shutil.copy(tmp_path / "other" / "results_2030.nc", folder)
    with pytest.raises(musexr.ModelError, match="results_2030.nc: it comes from a different run"):
        musexr.open_results(folder)


def test_open_results_notice_that_another_run_has_replaced_them(folder, other_results):
    opened = musexr.open_results(folder)
    musexr.write_results(other_results, folder, overwrite=True)
    with pytest.raises(musexr.ModelError, match="another run has replaced the file"):
        opened.price.compute()


def test_a_renamed_year_is_refused(folder):
    shutil.copy(folder / "results_2040.nc", folder / "results_2050.nc")
    with pytest.raises(musexr.ModelError, match="results_2050.nc: it does not hold the year in its name"):
        musexr.open_results(folder)


def test_a_newer_format_asks_for_an_upgrade(folder):
    with netCDF4.Dataset(folder / "results_2030.nc", "a") as file:
        file.format_version = 3
    with pytest.raises(musexr.ModelError, match="format_version is 3.*upgrade"):
        musexr.open_results(folder)


@pytest.mark.parametrize("size", [0, 5000])
def test_a_damaged_file_is_named(folder, size):
    path = folder / "results_2030.nc"
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(musexr.ModelError, match="results_2030.nc: the file is damaged"):
        musexr.open_results(folder)


def test_a_folder_without_results_says_so(tmp_path):
    with pytest.raises(FileNotFoundError, match="has no results_<year>.nc"):
        musexr.open_results(tmp_path)
    (tmp_path / "ensemble.nc").touch()
    with pytest.raises(FileNotFoundError, match="it is an ensemble. Give one scenario's folder"):
        musexr.open_results(tmp_path)


def test_earlier_results_are_replaced_only_on_request_and_alone(folder, other_results):
    (folder / "notes.txt").write_text("mine")
    (folder / "GDP.csv").write_text("year,value\n")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        musexr.write_results(other_results, folder)
    musexr.write_results(other_results.sel(year=[2020]), folder, overwrite=True)
    assert {path.name for path in folder.iterdir()} == {"results_2020.nc", "notes.txt", "GDP.csv"}


def test_lazy_results_can_be_written_over_their_own_files(folder, results):
    musexr.write_results(musexr.open_results(folder), folder, overwrite=True)
    xr.testing.assert_identical(musexr.open_results(folder), results)


def test_a_failed_write_leaves_the_earlier_results(folder, other_results, monkeypatch):
    def disk_full(*_):
        raise OSError("No space left on device")

    before = contents(folder)
    monkeypatch.setattr(writing, "write_year", disk_full)
    with pytest.raises(OSError, match="No space"):
        musexr.write_results(other_results, folder, overwrite=True)
    assert contents(folder) == before and len(list(folder.iterdir())) == len(before)
