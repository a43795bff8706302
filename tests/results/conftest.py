import pytest

from tests.results.models import heating


@pytest.fixture(scope="package")
def results():
    return heating().simulate()


@pytest.fixture(scope="package")
def other_results():
    return heating(demand=(5, 5, 5)).simulate()
