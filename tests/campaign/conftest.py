from functools import partial

import pytest

from .standins import write_models
from .trial import explain_case, try_case


@pytest.fixture(scope="session")
def models_file(tmp_path_factory):
    return write_models(tmp_path_factory.mktemp("campaign") / "models.json")


@pytest.fixture(scope="session")
def explained(models_file):
    return partial(explain_case, models_file=models_file)


@pytest.fixture(scope="session")
def check(models_file):
    """Puts a case through every check."""
    return partial(try_case, models_file=models_file)
