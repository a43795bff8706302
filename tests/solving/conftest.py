import pytest

from musexr.solving.arithmetic import strict_arithmetic


@pytest.fixture(autouse=True)
def strict():
    with strict_arithmetic():
        yield
