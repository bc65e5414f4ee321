import pytest

from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.scenario import Scenario


@pytest.fixture(scope="session")
def site():
    """Draws the site of a scenario's keys, for a meter that is then fed by hand."""
    return lambda **keys: draw_site(Scenario.read(keys), [])
