"""What a run keeps and works out does not multiply with the requests that it is given."""

import tracemalloc

import numpy as np
import pytest

from loadweave import ALL
from loadweave.des.series import Span
from loadweave.des.streams import Streams
from loadweave.des.units import FOREVER, MINUTE, SECOND
from loadweave.protocols.offset import device
from loadweave.protocols.offset.messages import CALL
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.requests.target import TargetSettings, synthetic_signal
from loadweave.scenarios.schema.source import load_scenario

STREET = {
    "duration": "1h",
    "weather": {"temperature": 34},
    "fleet": {"homes": {"kind": "air-conditioner", "count": 2, "margin": 1}},
}


def kept_bytes(action):
    """What `action` leaves allocated, with its result."""
    tracemalloc.start()
    try:
        result = action()  # noqa: F841
        return tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()


def test_the_windows_of_events_share_what_they_know_of_the_fleet():
    events = [{"at": f"{3 * n}s", "duration": "1s", "cap": 1} for n in range(1000)]
    run = Run(load_scenario(STREET, {"events": events, "fleet.homes.count": 2000}))
    one_number_each = 8 * 2000 * len(events)
    assert kept_bytes(lambda: run.simulation(run.scenario.protocol)) < one_number_each


def simulation_of_offset():
    run = Run(load_scenario(STREET, {"protocol": {"name": "offset", "release": "ramped"}}))
    return run.simulation(run.scenario.protocol)


def call(simulation, *calls):
    simulation.send((ALL, CALL.pack(*fields)) for fields in calls)
    simulation.advance(simulation.clock.now + 1, FOREVER)


@pytest.mark.parametrize("first_s", [0, 10**6])
def test_a_flood_of_calls_fills_no_load(monkeypatch, first_s):
    monkeypatch.setattr(device, "_MOST_CALLS", 20, raising=False)
    simulation = simulation_of_offset()
    calls = [(first_s, first_s + n, 10**7, 10**8, 50, 0) for n in range(300)]
    assert kept_bytes(lambda: call(simulation, *calls)) < 1000 * len(calls)
    assert [len(agent._calls) for agent in simulation.view.agents] == [20, 20]


def test_the_call_that_begins_last_counts_until_its_release_is_over():
    simulation, moved_c = simulation_of_offset(), []
    load = simulation.view.loads[0]
    owners_c = load.setpoint
    call(simulation, (120, 120, 180, 180, 20, 0), (0, 60, 240, 240, 50, 30))
    for minute in range(5):
        simulation.advance(minute * MINUTE + 2, FOREVER)
        moved_c.append(load.setpoint - owners_c)
    assert moved_c == pytest.approx([-0.3, 0.5, 0.2, 0.5, 0])


def test_the_part_of_a_signal_that_is_skipped_is_not_made():
    span = Span(MINUTE + SECOND, 3 * MINUTE + SECOND, MINUTE)
    signal = TargetSettings.read({"skip": "1h"}).signal(span, Streams(1), [])
    whole = synthetic_signal(1861, Streams(1))
    assert np.array_equal(signal.values, whole[1769:])
    assert signal.at(np.array([0, span.begin])).tolist() == whole[[1769, 1800]].tolist()
