"""Any events, target or schedule, on any fleet and in any run, make a sound run or a refusal."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadweave.loads.kind import KINDS
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.schema.requests.events import EventSettings
from loadweave.scenarios.schema.requests.target import TargetSettings

from .test_scenario_keys import SETPOINT, VALUES, ours, runs_or_is_refused

EVENT = {"at": "3min", "duration": "3min", "cut": "50%", "release": "1min"}
PRECOOLED = EVENT | {"precool": 0.5, "precool_for": "1min"}
SCHEDULE = [{"at": "1min", "kw": 3}, {"at": "5min", "kw": "none"}]
MORE_VALUES = [
    *("0%", "0.000000001%", "101%", "50", "51", "3F", "none", "bound", "adaptive", "meter", "365d"),
    *('["meter"]', '["meter", "meter", 0]', '[{at = "0s", kw = 0}]', '[{at = "3660d", kw = 9e14}]'),
    *('[{at = "1s", kw = []}]', '[{at = "1us", kw = 1}, {at = "2us", kw = "none"}]', "[1, {}]"),
]


def every_key():
    """Each key, with the other settings that give it an effect."""
    for name in ("offset", "priority"):
        beside = {"protocol.name": name, "events": [PRECOOLED]}
        keys = ["events", "events.0", "events.1.at", "events.-1.at", "events.at", "events.0.at.a"]
        keys += [f"events.0.{key}" for key in EventSettings.model_fields]
        keys += [f"protocol.{key}" for key in PROTOCOLS[name].model_fields]
        yield from ((key, beside) for key in (*keys, "duration", "warmup", "fleet.a.margin"))
    for name in ("stack", "pem"):
        beside = {"protocol.name": name, "protocol.tick": "10s", "target.capacity": "50%"}
        keys = [f"target.{key}" for key in TargetSettings.model_fields]
        keys += [f"protocol.{key}" for key in PROTOCOLS[name].model_fields]
        yield from ((key, beside) for key in (*keys, "target", "duration", "warmup"))
        yield "channel.links.0.nodes", beside | {"channel.links": [{"nodes": [0], "loss": 1}]}
    for topology in ("central", "distributed"):
        beside = {"protocol": {"name": "priority", "topology": topology, "cap": SCHEDULE}}
        keys = ("cap", "cap.0.at", "cap.0.kw", "cap.1.at", "cap.1.kw", "cap_margin", "round")
        yield from ((f"protocol.{key}", beside) for key in keys)


KEYS = list(every_key())
TEXTS = VALUES + MORE_VALUES


def test_the_other_settings_are_sound_so_that_a_refusal_is_the_values():
    for beside in {repr(beside): beside for _, beside in KEYS}.values():
        assert runs_or_is_refused("seed", "1", beside) is None, beside


def test_every_key_meets_some_values():
    for place, (key, beside) in enumerate(KEYS):
        for text in TEXTS[place % 20 :: 20]:
            runs_or_is_refused(key, text, beside)


def test_any_key_with_any_value(fuzz):
    @fuzz(100)
    @given(st.sampled_from(KEYS), st.sampled_from(TEXTS) | st.floats().map(str))
    def check(entry, text):
        runs_or_is_refused(entry[0], text, entry[1])


@pytest.mark.parametrize("kind", ours(KINDS))
@pytest.mark.parametrize("name", ["thermostat", "offset", "priority", "stack", "pem"])
def test_every_kind_of_load_is_asked(name, kind):
    """Protocols that switch loads refuse those of variable power."""
    events = [PRECOOLED, {"at": "8min", "duration": "1min", "offset": 1}]
    beside = {"protocol.name": name, "events": events, "target.capacity": 2}
    refusal = runs_or_is_refused("fleet.a.kind", kind, beside)
    assert refusal is None or (name != "thermostat" and "needs on/off loads" in refusal)


@pytest.mark.parametrize("name", ours(PROTOCOLS))
def test_every_protocol_is_asked(name):
    beside = {"protocol.name": name, "events": [PRECOOLED], "target.capacity": 2}
    beside |= {"setpoint": SETPOINT, "desync": {"protocol.step_at": "1min"}}.get(name, {})
    assert runs_or_is_refused("seed", "1", beside) is None


def test_events_anywhere_in_runs_of_any_length(fuzz):
    lengths = st.sampled_from(["1min", "1us", "1s", "299s", "10min", "3660d"])
    asks = st.sampled_from([{"cut": "100%"}, {"cut": 9e14}, {"cap": 0}, {"offset": 50}])
    times = st.fixed_dictionaries(
        {"at": lengths | st.sampled_from(["0s", "0%", "100%"]), "duration": lengths},
        optional={"release": lengths, "recovery": lengths},
    )
    warnings = st.just({}) | st.fixed_dictionaries(
        {"notice": lengths}, optional={"precool": st.just(1)}
    )
    spans = st.sampled_from(["10min", "1us", "1s", "5min", "61s"])
    worlds = st.fixed_dictionaries(
        {
            "protocol.name": st.sampled_from(["priority", "offset", "stack", "pem", "thermostat"]),
            "duration": spans,
        },
        optional={
            "warmup": spans,
            "target.capacity": st.sampled_from(["100%", 1e-12, 9e14]),
            "conditions": st.just("field"),
            "fleet.a.kind": st.sampled_from(["pump", "water-heater", "variable-heat-pump"]),
            "weather.temperature": st.just(10),
        },
    )

    @fuzz(60)
    @given(asks, times, warnings, worlds)
    def check(ask, time, warning, world):
        runs_or_is_refused("seed", "1", world | {"events": [ask | time | warning]})


@pytest.mark.parametrize("delivery", ["plain", "reliable"])
@pytest.mark.parametrize("name", ["stack", "pem"])
def test_a_tick_of_a_microsecond(name, delivery):
    protocol = {"name": name, "tick": "1us", "delivery": delivery}
    protocol |= {"report": "5us"} if name == "stack" else {"patience": "0s", "stop_request": "1us"}
    beside = {"protocol": protocol, "target.capacity": "100%"}
    assert runs_or_is_refused("duration", "300us", beside) is None


def test_one_event_too_many():
    events = [{"at": f"{n}min", "duration": "1s", "cap": 1} for n in range(1001)]
    assert "1000" in runs_or_is_refused("seed", "1", {"events": events}).replace(",", "")


@pytest.mark.parametrize(
    "key", ["target.capacity", "events.0.cut", "events.0.offset", "events.0.precool"]
)
def test_a_request_too_small_to_divide_by(key):
    assert "limit of 1e-12" in runs_or_is_refused(key, "1e-310", {"events": [PRECOOLED]})
