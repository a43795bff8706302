import pytest

from tests.muse1.models import Village


@pytest.fixture
def village(tmp_path):
    return Village(tmp_path / "village")
