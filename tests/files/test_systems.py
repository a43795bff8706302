"""The ways of Windows and macOS, imitated, and paths as people type them."""

import errno
import os
import zipfile
from pathlib import Path

import netCDF4
import pytest
import xarray as xr

import musexr
from musexr.cli.settings import settings_path
from tests.files.folders import contents


@pytest.fixture
def open_in_excel(monkeypatch):
    """Apply Windows' rule that an open file cannot be moved, replaced or deleted."""

    def hold(held):
        def guarded(act):
            def act_unless_open(*paths, **options):
                if any(Path(path).absolute() == held for path in paths):
                    raise PermissionError(errno.EACCES, "The file is being used by another process", str(held))
                return act(*paths, **options)

            return act_unless_open

        for name in ("replace", "rename", "unlink", "remove"):
            monkeypatch.setattr(os, name, guarded(getattr(os, name)))

    return hold


@pytest.mark.parametrize("verb", ["run", "plan"])
@pytest.mark.parametrize("name", ["commodity_prices.csv", "input/model/demand.csv"])
def test_a_command_keeps_the_old_results_if_one_file_is_open(command, model, out, open_in_excel, verb, name):
    before = contents(out)
    open_in_excel(out / name)
    finished = command(verb, model, "-o", out, "--overwrite")
    assert finished.status == 1 and f"{Path(name)}: it cannot be replaced. Is it open" in finished.err
    assert contents(out) == before


def test_write_results_rolls_back_if_one_file_is_open(out, open_in_excel):
    before, results = contents(out), musexr.open_results(out).sel(year=[2020])
    open_in_excel(out / "commodity_prices.csv")
    with pytest.raises(PermissionError, match="such as Excel"):
        musexr.write_results(results, out, csv=True, overwrite=True)
    assert contents(out) == before


def test_write_model_rolls_back_if_one_file_is_open(model, first_run, open_in_excel):
    before = contents(model)
    open_in_excel(model / "processes.csv")
    with pytest.raises(PermissionError, match="such as Excel"):
        musexr.write_model(musexr.read_model(first_run / "model"), model, overwrite=True)
    assert contents(model) == before


def test_netcdf4_is_never_given_a_path_that_it_would_garble(model, out, monkeypatch):
    def ascii_only(path, *args, opener=netCDF4.Dataset, **options):
        assert str(path).isascii()
        return opener(path, *args, **options)

    dataset, results = musexr.read_model(model), musexr.open_results(out)
    monkeypatch.setattr(netCDF4, "Dataset", ascii_only)
    musexr.write_model(dataset, "José/modèle.nc")
    musexr.write_results(results, "José/out")
    xr.testing.assert_equal(musexr.read_model("José/modèle.nc"), dataset)
    xr.testing.assert_equal(musexr.open_results("José/out").price, results.price)


def test_what_file_browsers_leave_in_a_folder_does_not_count(command, model):
    Path("out").mkdir()
    for name in (".DS_Store", "Thumbs.db", "desktop.ini", "._assets.csv"):
        Path("out", name).write_bytes(b"\0\0\0\1")
        (model / name).write_bytes(b"\0\0\0\1")
    finished = command("run", model, "-o", "out")
    assert (finished.status, finished.err) == (0, "")


def test_a_tilde_is_the_home_folder(command, model, out, tmp_path, monkeypatch):
    home = tmp_path / "home"
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    settings_path().parent.mkdir(parents=True)
    settings_path().write_text('graph_results_root = "~/graphs"')
    musexr.write_model(musexr.read_model(model), "~/model.nc")
    musexr.write_results(musexr.open_results(out / "results_2020.nc"), "~/results")
    assert command("convert", "~/model.nc", "~/folder").status == command("save-graphs", "~/folder").status == 0
    assert command("export", "~/results", "--iamc=~/iamc.csv").status == 0
    assert {path.name for path in home.iterdir()} == {"model.nc", "results", "folder", "graphs", "iamc.csv"}
    assert not Path("~").exists()


@pytest.mark.parametrize(
    ("name", "remedy"), [("m.zip", "extract it"), ("m.xls", "save it as"), ("m.ods", "save it as")]
)
def test_a_form_that_is_not_read_gets_a_remedy(command, name, remedy):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("content.xml", "")
    for verb in ("validate", "plan"):
        finished = command(verb, name)
        assert finished.status == 1 and remedy in finished.err and "damaged" not in finished.err
    with pytest.raises(musexr.ModelError, match=remedy):
        musexr.read_message(name)
    with pytest.raises(musexr.ModelError, match="not a results file.*extract it"):
        musexr.open_results(name)


@pytest.mark.parametrize("words", [["run", "-o", "locked"], ["convert", "locked/m.nc"], ["convert", "locked/m.xlsx"]])
def test_a_read_only_folder_is_named_and_no_hidden_file(command, model, monkeypatch, words):
    def read_only(act):
        def act_elsewhere(path, *args, **options):
            if Path(path).parent.name == "locked" and not Path(path).exists():
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return act(path, *args, **options)

        return act_elsewhere

    Path("locked").mkdir()
    for owner, name in ((os, "open"), (os, "mkdir"), (Path, "open")):
        monkeypatch.setattr(owner, name, read_only(getattr(owner, name)))
    finished = command(words[0], model, *words[1:])
    assert finished.status == 1 and "locked: nothing can be written in this folder" in finished.err
    assert ".partial" not in finished.err and ".lock" not in finished.err
