"""One load on a clock of its own, made from a `[fleet.NAME]` table."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

import loadweave.loads.appliances  # noqa: F401
from loadweave.des.clock import Clock
from loadweave.des.series import Signal
from loadweave.des.streams import Streams
from loadweave.des.units import DAY
from loadweave.loads.device import start_loads
from loadweave.loads.journal import Journal
from loadweave.loads.kind import KINDS, Draw
from loadweave.loads.weather import Weather
from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.scenario import Scenario

HOT = Weather(Signal.constant(32), Signal.constant(0))
# At 32 °C this room tends to 32 °C when off and to 14 °C when on, with a time constant of 4 h.
ROOM = {"resistance": 2, "capacitance": 2, "cop": 3, "rated_kw": 3, "setpoint": 24, "band": 1}


@pytest.fixture(scope="session")
def start():
    def start(kind, table, weather=HOT):
        settings = KINDS[kind].read({"initial_on": 0.0} | table)
        draw = Draw(settings, "one", Streams(1), datetime(2020, 8, 14, tzinfo=UTC), 3 * DAY)
        clock, journal, switches = Clock(), Journal(), []
        [load] = start_loads(clock, settings.group(draw, 0, weather), journal)
        load.on_switch = lambda _: switches.append((clock.now, load.on, load.state))
        return SimpleNamespace(load=load, clock=clock, journal=journal, switches=switches)

    return start


@pytest.fixture(scope="session")
def room(start):
    """An air conditioner that is off, in the middle of its band from 23.5 to 24.5 °C."""
    table = ROOM | {"initial": 24}
    return lambda weather=HOT, **keys: start("air-conditioner", table | keys, weather)


@pytest.fixture(scope="session")
def site():
    """Draws the site of a scenario's keys. It starts at midnight unless they say otherwise."""
    return lambda **keys: draw_site(Scenario.read({"start": "2020-08-14T00:00:00Z"} | keys), [])
