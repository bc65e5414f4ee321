"""Priority control with real clocks, and on links that are slower than it was told."""

import pytest

import loadweave
from loadweave.protocols.priority.theory import (
    EVERYONE,
    MUST_RUN,
    NO_ONE,
    State,
    decide,
    may_obey,
    state_of,
)

AFTERNOON = {"start": "2020-08-14T14:00:00-07:00", "warmup": "30min", "duration": "1h"}
AFTERNOON |= {"fleet.homes.count": 16, "protocol.cap_margin": 0.1, "baseline": False}
AFTERNOON |= {"protocol.early_start": 0.15}
RELIABLE, DISTRIBUTED = {"protocol.delivery": "reliable"}, {"protocol.topology": "distributed"}
SLOW = {"assumed.channel.latency": "0s", "channel.latency": "2s"}
NO_GUARD = {"protocol.guard": "0s"}


def run(changes):
    return loadweave.run("peak-shaving", AFTERNOON | changes)


@pytest.mark.parametrize(
    ("on", "switches", "score", "state"),
    [
        (True, True, MUST_RUN, State.STOPPING),
        (True, False, MUST_RUN, State.NEEDING),
        (True, False, 7, State.BIDDING),
        (False, True, MUST_RUN, State.STARTING),
        (False, False, MUST_RUN, State.RESTING),
        (False, False, 7, State.OFFERING),
    ],
)
def test_each_state_and_what_a_load_does_in_it(on, switches, score, state):
    assert state_of(on, switches, score < MUST_RUN) is state
    rank = 7, 3
    assert decide(state, rank, EVERYONE, NO_ONE) is None
    assert decide(state, rank, rank, (7, 4)) is (True if state is State.STARTING else None)
    moves = {State.BIDDING: False, State.OFFERING: True, State.STARTING: True}
    assert decide(state, rank, (7, 4), rank) is moves.get(state)
    assert [may_obey(state, to) for to in (False, True)] == [
        moves.get(state) is to for to in (False, True)
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {"clocks.offset": "1s", "clocks.drift_ppm": 100},
        {"clocks.offset": "1s", "fleet.homes.sample": "0s", "protocol.cap_margin": 0.2},
        {"clocks.offset": "1s"} | DISTRIBUTED,
        {"clocks.offset": "1s", "channel.loss": 0.2, "fleet.homes.sensor_noise": 0.05} | RELIABLE,
        {"clocks.offset": "40s"} | RELIABLE,
        SLOW | {"protocol.guard": "5s"},
        SLOW | RELIABLE,
        SLOW | RELIABLE | {"restarts": [{"at": "10min"}]},
        SLOW | RELIABLE | DISTRIBUTED,
        {"assumed.channel.latency": "5s", "channel.latency": "15s"} | RELIABLE,
    ],
    ids=str,
)
def test_the_cap_holds(changes):
    assert run(changes).summary["over_cap_kw"] == 0


@pytest.mark.parametrize(
    ("changes", "cause", "words"),
    [
        ({"clocks.offset": "1ms"} | NO_GUARD, "clock error", "guard of 0s is under the 2ms"),
        ({"clocks.offset": "40s"}, "clock error", "guard of 15s is under the 80s"),
        (
            {"assumed.channel.latency": "200ms", "channel.latency": "201ms"},
            "lost or late messages",
            "",
        ),
        ({"assumed.temperature_error": -6}, "wrong assumptions", "Without [assumed] as well"),
    ],
    ids=str,
)
def test_plain_delivery_fails_and_the_cause_is_named(changes, cause, words):
    result = run(changes)
    assert result.summary["over_cap_kw"] > 3
    assert result.summary["over_cap_cause"] == cause
    assert words in " ".join(result.warnings)
