import pytest
import xarray as xr

import musexr
from musexr.cli import main
from tests.ensemble.members import statuses, written

STUDY = '[grids.g]\nedits.cold = { scale = "demand", by = [%s] }'


@pytest.fixture
def command(base, tmp_path, monkeypatch, client, study, capsys):
    monkeypatch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
    monkeypatch.delenv("MUSE2_LOG_LEVEL", raising=False)
    model = tmp_path / "model.nc"
    musexr.write_model(base.sel(year=[2020]), model)

    def carry_out(text, *options):
        words = ["ensemble", model, study(text), "-o", tmp_path / "out", "--scheduler", client.scheduler.address]
        return main([*map(str, words), *options]), "".join(capsys.readouterr())

    return carry_out


def test_the_exit_status_and_the_summary_tell_of_failures(command, tmp_path):
    status, said = command(STUDY % "1, -1, 100")
    assert status == 1
    assert "2 failed" in said and "1 invalid" in said and "1 infeasible" in said and "1 of 3 scenarios are ok" in said
    assert statuses(xr.load_dataset(tmp_path / "out" / "ensemble.nc"))["g,cold=1"] == "ok"
    status, said = command(STUDY % "1, -1, 100")
    assert status == 1 and "3 unchanged" in said


def test_the_command_resumes_unless_told_to_overwrite(command, tmp_path):
    assert command(STUDY % "1, 0.5")[0] == 0
    before = written(tmp_path / "out")
    assert command(STUDY % "1")[0] == 0
    assert written(tmp_path / "out") == before
    assert command("[scenarios", "--overwrite")[0] == 1
    assert written(tmp_path / "out") == before
    assert command(STUDY % "1", "--overwrite")[0] == 0
    after = written(tmp_path / "out")
    assert list(after) == ["g,cold=1"] and after["g,cold=1"] != before["g,cold=1"]


def test_workers_cannot_go_with_a_scheduler(command):
    status, said = command(STUDY % "1", "--workers", "2")
    assert status == 1 and "Give one of them" in said
