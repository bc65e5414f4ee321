"""`copies_late`, against counts that are worked out from the messages' own times."""

import pytest

import loadweave
from loadweave import ALL, CONTROLLER, MessageType, Protocol
from loadweave.channels.deadlines import next_instant
from loadweave.protocols.base import PROTOCOLS
from loadweave.protocols.priority.messages import SCORE

SECOND = 1_000_000
TIMED = MessageType(1, "timed", "load", deadline=lambda terms, at: at + terms["within_us"])
UNTIMED = MessageType(2, "untimed", "load")
CALL = MessageType(3, "call", "controller", deadline=lambda terms, at: at + 2 * terms["within_us"])


@pytest.fixture
def late(street):
    class Timed(Protocol):
        name, messages = "timed", (TIMED, UNTIMED, CALL)

        def commission(self, site, channel):
            return {"within_us": SECOND}

        def agent(self, load, port, setup):
            port.every(60 * SECOND, lambda _: [port.send(CONTROLLER, k) for k in (UNTIMED, TIMED)])

        def controller(self):
            return lambda port, setup: port.every(60 * SECOND, lambda _: port.send(ALL, CALL))

    def count(changes):
        keys = {"protocol.name": "timed", "fleet.homes.count": 4, "duration": "10min"}
        return loadweave.run(street, keys | changes).summary["copies_late"]

    yield count
    del PROTOCOLS["timed"]


@pytest.mark.parametrize(
    ("changes", "copies"),
    [
        ({"channel.latency": "1s"}, 0),
        ({"channel.latency": "1001ms"}, 40),
        ({"channel.latency": "2001ms"}, 80),
        ({"channel.latency": "2001ms", "warmup": "5min"}, 80),
        ({"channel.latency": "2001ms", "channel.up.loss": 1}, 40),
        ({"channel.latency": "1001ms", "crashes": [{"at": "0s", "duration": "5min"}]}, 20),
    ],
)
def test_a_copy_is_late_only_if_it_is_delivered_after_its_deadline(late, changes, copies):
    assert late(changes) == copies


def test_the_next_instant_may_be_the_present_one():
    assert [next_instant(time, 60, 5) for time in (0, 55, 56, 115)] == [55, 55, 115, 115]


@pytest.mark.parametrize("topology", ["central", "distributed"])
def test_priority_control_misses_all_or_nothing_on_a_steady_link(topology):
    keys = {"duration": "1h", "fleet.homes.count": 8, "protocol.topology": topology}
    keys |= {"channel.latency": "5s", "baseline": False}
    assert loadweave.run("peak-shaving", keys).summary["copies_late"] == 0
    summary = loadweave.run("peak-shaving", keys | {"protocol.lead": "1s"}).summary
    assert summary["copies_late"] == summary["copies_delivered"] > 0


def test_packets_that_have_ended_are_late():
    keys = {"duration": "20min", "fleet.homes.count": 6, "baseline": False}
    for scenario in ("packetized", "packetized-queue"):
        quick, slow = (
            loadweave.run(scenario, keys | {"channel.down.latency": latency}).summary["copies_late"]
            for latency in ("5s", "3min")
        )
        assert quick == 0 < slow


def test_a_plug_in_may_borrow_a_message_without_its_terms(street):
    class Borrower(Protocol):
        name, messages = "borrower", (SCORE,)

        def agent(self, load, port, setup):
            port.send(CONTROLLER, SCORE, 0, 0)

    try:
        result = loadweave.run(street, {"protocol.name": "borrower", "channel.latency": "1s"})
    finally:
        del PROTOCOLS["borrower"]
    assert result.summary["copies_delivered"] > result.summary["copies_late"] == 0
