import shutil

import pytest

from musexr.cli import main
from tests.cli.conftest import command, own_home  # noqa: F401
from tests.inputs.conftest import warned  # noqa: F401
from tests.results.models import heating


@pytest.fixture(scope="package")
def first_run(tmp_path_factory):
    """A folder with a ``model`` of two years, and the output of running it in ``out``. No test may change it."""
    folder = tmp_path_factory.mktemp("first_run")
    heating("2.2", demand=(10, 20)).write(folder / "model")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MUSE2_USE_DEFAULT_SETTINGS", "1")
        assert main(["run", str(folder / "model"), "-o", str(folder / "out")]) == 0
    return folder


@pytest.fixture
def model(tmp_path):
    """A model that runs quickly."""
    return heating("2.2", demand=[5]).write(tmp_path / "model")


@pytest.fixture
def out(first_run, tmp_path):
    """The output of an earlier run."""
    return shutil.copytree(first_run / "out", tmp_path / "out")
