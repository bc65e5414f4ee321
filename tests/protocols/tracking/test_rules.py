"""Each method's own rule: who is chosen, who asks, and how long a packet lasts."""

from math import inf

import msgpack
import numpy as np
import pytest

import loadweave
from loadweave.channels.messages import METER, OPERATOR
from loadweave.des.units import MINUTE, SECOND
from loadweave.protocols.base import Setup
from loadweave.protocols.host import Host
from loadweave.protocols.pem.messages import REQUEST
from loadweave.protocols.pem.theory import mean_wait_us
from loadweave.protocols.stack.controller import StackController
from loadweave.protocols.stack.messages import STATE
from loadweave.protocols.tracking import ORDER, fill
from loadweave.protocols.tracking.messages import READING

TERMS = {"tick_us": 2 * SECOND, "up_us": 0, "down_us": 0, "retries": None, "blind": False}
TERMS |= {"report_us": MINUTE, "metered": True}
# Whether each runs, its output, and its wait.
LOADS = [(False, 90, 0), (False, 10, 0), (False, 0, 100), (True, 20, 0), (True, 120, 0)]


def test_a_load_is_taken_if_it_brings_the_sum_nearer():
    assert fill([2, 0, 1, 3], [2.0, 5.0, 4.0, 1.0], 6.6) == [2, 0, 3]


@pytest.mark.parametrize(
    ("target_kw", "orders"),
    [(4, []), (6, [(1, True)]), (20, [(1, True), (0, True)]), (2, [(4, False)])],
)
def test_the_stack_switches_the_unlocked_loads_that_are_nearest_to_switching(target_kw, orders):
    host = Host(StackController, Setup([{"rated_kw": 2.0}] * len(LOADS), TERMS, MINUTE, 1))
    inbox = [(node, 0, STATE.pack(0, *state)) for node, state in enumerate(LOADS)]
    inbox += [(METER, 0, READING.pack(0, 4000))]
    inbox += [(OPERATOR, 0, loadweave.TARGET.pack(0, 4, target_kw))]
    assert [(to, msgpack.unpackb(order)[1]) for to, order in host.run(0, inbox)] == orders
    assert host.run(2 * SECOND, []) == [], "with no newer reading, its orders count as carried out"


def test_the_stack_can_go_by_the_loads_reports_alone():
    deaf = {"channel.links": [{"nodes": ["meter"], "loss": 1.0}], "duration": "20min"}
    summary = loadweave.run("regulation", deaf | {"protocol.feedback": "reports"}).summary
    assert summary["tracking_score"] > 0.9
    assert summary["copies_dropped"] == 0


def test_a_load_asks_sooner_the_nearer_it_is_to_switching():
    assert [mean_wait_us(y, False, 600, 60) for y in (-0.1, 0.2, 0.5, 1)] == [0, 150, 600, inf]
    assert [mean_wait_us(y, True, 600, 60) for y in (0, 0.5, 0.75, 1.1)] == [inf, 60, 20, 0]


def test_loads_ask_at_the_published_rate():
    heard = []
    # So heavy that each stays at y = 0.25, where the rate is 3 / m_on.
    still = {"capacitance": 1e4, "setpoint": 24, "initial": 24.25, "initial_on": 0.0}
    changes = {f"fleet.homes.{key}": value for key, value in still.items()}
    changes |= {"protocol.name": "pem", "protocol.patience": "0s", "duration": "25min"}
    loadweave.run(
        "regulation",
        changes,
        controller=lambda port, _: port.on(REQUEST, lambda *m: heard.append(m)),
    )
    assert len(heard) == pytest.approx(200 * 1800 / (600 / 3 + 2), rel=0.07)


@pytest.mark.parametrize(("grants_stops", "shortest_s"), [(False, 300), (True, 120)])
def test_a_packet_ends_by_itself_or_on_request_but_not_too_soon(grants_stops, shortest_s):
    def grant(port, setup):
        port.on(REQUEST, lambda node, on: (on or grants_stops) and port.send(node, ORDER, on))

    changes = {"fleet.homes.count": 1, "fleet.homes.initial_on": 0.0, "fleet.homes.band": 4}
    changes |= {"protocol.name": "pem", "protocol.packet": "5min", "protocol.min_packet": "2min"}
    changes |= {"protocol.stop_request": "1ms", "protocol.start_request": "1min"}
    changes |= {
        "fleet.homes.setpoint": 24,
        "fleet.homes.initial": 25.5,
        "fleet.homes.lockout": "30s",
        "warmup": "0s",
        "duration": "30min",
    }
    on = loadweave.run("regulation", changes, controller=grant).series.on_count.round()
    starts, stops = (np.flatnonzero(np.diff(on, prepend=0) == way) for way in (1, -1))
    assert stops[0] - starts[0] == pytest.approx(shortest_s, abs=1)


def test_a_packetized_load_obeys_no_order_that_it_did_not_ask_for():
    def bully(port, setup):
        port.call_at(0, lambda: [port.send(loadweave.ALL, ORDER, on) for on in (True, False)])

    changes = {"protocol.name": "pem", "duration": "10min", "fleet.homes.count": 20}
    summary = loadweave.run("regulation", changes, controller=bully).summary
    assert summary["energy_kwh"] == summary["baseline_energy_kwh"]
