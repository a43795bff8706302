import logging

import pytest

from tests.inputs.models import plain


@pytest.fixture
def warned(caplog):
    """A function that returns the warnings logged since it was last called."""

    def since():
        messages = [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]
        caplog.clear()
        return messages

    return since


@pytest.fixture(scope="session")
def clean():
    """The plain model, which no test may edit."""
    return plain().read()


@pytest.fixture
def model(clean):
    return clean.copy(deep=True)


@pytest.fixture
def folder(tmp_path):
    return plain().write(tmp_path / "model")
