"""The output folder: nothing stale in it, nothing of the user's lost, and the habits of Windows and macOS."""

import json
import os
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

from musexr import ModelError, run_ensemble
from musexr.ensemble.member import JobResult
from musexr.ensemble.store import FolderStore
from musexr.files import locked
from tests.ensemble.members import demand, statuses

RESULT = JobResult("infeasible: no", "digest", files={"results_2020.nc": b"ours"})


@pytest.fixture
def windows(monkeypatch):
    """Refuse, as Windows does, to replace or delete a file that is open."""

    def guarded(call):
        def refusing(*paths, **options):
            held = {each.path for each in psutil.Process().open_files()}
            if any(os.path.realpath(path) in held and not str(path).endswith(".lock") for path in paths):
                raise PermissionError(13, "Access is denied", str(paths[-1]))
            return call(*paths, **options)

        return refusing

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


def heat(ensemble):
    return float(ensemble["production"].sel(commodity="heat", year=2030).sum())


def test_running_again_replaces_the_file_while_the_earlier_ensemble_is_in_use(short, client, tmp_path, windows):
    both = [run_ensemble(short, {"a": demand(factor)}, tmp_path, client=client) for factor in (1, 2)]
    assert list(map(heat, both)) == pytest.approx([20, 40])
    with (tmp_path / "ensemble.nc").open("rb"), pytest.raises(PermissionError, match="open in another program"):
        run_ensemble(short, {"a": demand(3)}, tmp_path, client=client)
    assert heat(xr.load_dataset(tmp_path / "ensemble.nc")) == pytest.approx(40)


def test_a_large_ensemble_is_read_lazily_and_never_from_a_later_run(short, client, tmp_path, windows, monkeypatch):
    monkeypatch.setattr("musexr.ensemble.opening._READ_AT_ONCE_BYTES", 0)
    first = run_ensemble(short, {"a": short}, tmp_path, client=client)
    assert first["production"].chunks is None and heat(first) == pytest.approx(20)
    monkeypatch.delattr("musexr.ensemble.running.local_cluster")  # A finished ensemble needs no workers.
    again = run_ensemble(short, {"a": short}, tmp_path)
    assert again["production"].chunks is not None and heat(again) == pytest.approx(20)
    with pytest.raises(ModelError, match="another run has replaced the file"):
        heat(first)


def test_no_result_of_the_earlier_model_is_left_while_the_new_one_runs(short, client, tmp_path):
    def look(model):  # This is what would be left if the process were killed now.
        raise RuntimeError(json.dumps(statuses(xr.load_dataset(tmp_path / "ensemble.nc"))))

    run_ensemble(short, {"a": short, "same": short}, tmp_path, client=client)
    ensemble = run_ensemble(short, {"a": look, "same": short}, tmp_path, client=client)
    assert '{"a": "not run: the ensemble was stopped first.", "same": "ok"}' in statuses(ensemble)["a"]


def test_a_second_run_into_the_folder_stops(short, tmp_path):
    with locked(tmp_path), pytest.raises(FileExistsError, match="Another run is writing"):
        run_ensemble(short, {"a": short}, tmp_path)


def test_a_tilde_is_the_home_folder(short, client, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "José"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "José").mkdir()
    (tmp_path / "José" / "study.toml").write_text('[scenarios.a]\nedits.e = { scale = "demand", by = -1 }')
    run_ensemble(short, "~/study.toml", "~/out", client=client)
    assert (tmp_path / "José" / "out" / "ensemble.nc").is_file() and not Path("~").exists()


def test_names_that_differ_by_case_never_share_a_folder(tmp_path):
    (tmp_path / "LOW").mkdir()
    for name in ("High", "high", "low", "LOW"):
        FolderStore(tmp_path).keep(name, RESULT)
    store = FolderStore(tmp_path)
    folders = [store.folder_name(name) for name in ("High", "high", "low", "LOW")]
    assert len({folder.casefold() for folder in folders}) == 4 and folders[::3] == ["High", "LOW"]


def test_what_a_file_browser_leaves_does_not_count(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / ".DS_Store").touch()
    store = FolderStore(tmp_path)
    store.keep("a", RESULT)
    assert store.folder_name("a") == "a"
    store.clear()
    assert not list(tmp_path.iterdir())


def test_only_the_ensembles_own_files_are_replaced(tmp_path):
    store = FolderStore(tmp_path)
    store.keep("a", RESULT)
    (tmp_path / "a" / "commodity_prices.csv").write_text("mine")
    store.keep("a", RESULT)
    (tmp_path / "a" / "results_2050.nc").write_text("mine")
    for replace in (store.clear, lambda: store.keep("a", RESULT)):
        with pytest.raises(FileExistsError, match="results_2050.nc is not the ensemble's"):
            replace()
    assert store.stored("a") is not None
    (tmp_path / "a" / "results_2050.nc").unlink()
    store.clear()
    assert {path.name for path in (tmp_path / "a").iterdir()} == {"commodity_prices.csv", "scenario.json"}
    xr.Dataset({"mine": ("x", np.ones(1))}).to_netcdf(tmp_path / "ensemble.nc")
    with pytest.raises(FileExistsError, match="not an ensemble that musexr wrote"):
        FolderStore(tmp_path)


def test_a_member_whose_file_is_open_is_kept_whole(tmp_path, windows):
    store = FolderStore(tmp_path)
    for name in "ab":
        store.keep(name, RESULT)
    with (tmp_path / "b" / "results_2020.nc").open("rb"):
        for replace in (store.clear, lambda: store.keep("b", RESULT)):
            with pytest.raises(PermissionError, match="open in another program"):
                replace()
    assert store.stored("a") and store.stored("b")


@pytest.mark.parametrize("file", ["ensemble.nc", "results_2020.nc"])
def test_a_folder_in_other_use_is_refused(base, tmp_path, file):
    (tmp_path / file).write_text("mine")
    with pytest.raises(FileExistsError):
        run_ensemble(base, {"a": base}, tmp_path)
    assert (tmp_path / file).read_text() == "mine"
