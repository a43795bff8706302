from typing import NamedTuple

import pytest

from musexr.cli import main
from tests.results.models import heating


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Work in an empty folder, away from the user's settings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("musexr.cli.settings.user_config_path", lambda name, **_: tmp_path / "config" / name)
    monkeypatch.delenv("MUSE2_LOG_LEVEL", raising=False)
    monkeypatch.delenv("MUSE2_USE_DEFAULT_SETTINGS", raising=False)


@pytest.fixture
def command(capsys):
    def carry_out(*words):
        status = main(list(map(str, words)))
        return Finished(status, *capsys.readouterr())

    return carry_out


@pytest.fixture
def model(tmp_path):
    return heating().write(tmp_path / "model")


@pytest.fixture
def one_year(tmp_path):
    """The same model cut to its first year, for tests in which the results do not matter."""
    return heating(demand=[10]).write(tmp_path / "model")
