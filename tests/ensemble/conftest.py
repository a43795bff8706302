import pytest
from distributed import Client, LocalCluster

from tests.results.models import heating


@pytest.fixture(scope="session")
def base():
    return heating().read()


@pytest.fixture(scope="session")
def short(base):
    return base.sel(year=[2020, 2030])


@pytest.fixture(scope="package")
def client():
    """A cluster of threads in this process, which costs no time to start."""
    places = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, processes=False, scheduler_kwargs={"dashboard": False}, **places
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def study(tmp_path):
    def write(text):
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return write
