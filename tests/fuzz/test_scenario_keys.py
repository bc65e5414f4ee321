"""Any value for any key, as `--set` gives it, makes a sound run or a refusal."""

import json
import tomllib
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import loadweave
from loadweave import InputError
from loadweave.channels.settings import LinkSettings
from loadweave.des.local.settings import Clocks
from loadweave.loads.kind import KINDS, LoadKind
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.schema.overrides import parse_value
from loadweave.scenarios.schema.scenario import Scenario
from loadweave.scenarios.schema.source import load_scenario
from loadweave.scenarios.schema.summary_keys import possible_keys
from loadweave.scenarios.schema.world.assumed import Assumed

MODELS = Path(__file__).parents[1] / "promises" / "stored" / "models.json"
BASE = {
    "start": "2020-08-14T15:00:00-07:00",
    "duration": "10min",
    "baseline": False,
    "fleet": {"a": {"kind": "air-conditioner", "count": 3, "margin": 1}},
}
SETPOINT = {"protocol.models_file": str(MODELS), "duration": "1h", "protocol.scenarios": 2}
SETPOINT |= {"protocol.horizon": "2h", "prices.preset": "scarcity"}
TIMETABLE = {"protocol.cap": 4, "weather.temperature": 35}
VALUES = [
    *("0", "1", "-1", "2", "0.5", "-0.0", "0.999999999999", "1e-9", "1e-300", "5e-324", "1e9"),
    *("9e14", "-9e14", "1e308", "-1e308", "nan", "inf", "9223372036854775807", "1" + "0" * 400),
    *("true", "", "x", "é\0", "\udcff", "1us", "1s", "7min", "3660d", "100%", "1e9%", "-500F"),
    *("2020-02-30", "2020-01-01", "07:32:00", "0001-01-01T00:00:00Z", "2200-12-31T23:59:59-23:59"),
    *("[]", "[0]", "[-1]", "[1e308, 1e308]", "[5e-324]", "[[1]]", '["x"]', "[{}]", "{}", "{a = 1}"),
    *("{uniform = [2, 1]}", "{uniform = [0, 9e14]}", "{normal = [1, 9e14]}", "{uniform = []}"),
    *(
        "{lognormal = [1, 900]}",
        "{lognormal = [9e14, 10]}",
        "1e-12",
        "{triangular = [1, 1, 1]}",
        "{exponential = [0]}",
    ),
    *('{lognormal = ["1s", 900]}', '{exponential = ["3660d"]}', '{normal = ["1s", "3660d"]}'),
    *('{uniform = [1, 2], against = "x"}', "{uniform = [1, 2], against = []}"),
    *('[{at = "0s", duration = "3660d"}]', '[{at = "100%"}]', '[{at = "1min", nodes = []}]'),
    *('[{at = "1e9%", duration = "0s"}]', "[{nodes = [0], peers = [0], loss = 1}]"),
    *("1d", "-1s", "1e5", "-0.999999", "9", "-50", "field", '{uniform = ["-1d", "-1d"]}'),
]


def ours(classes):
    return {name: c for name, c in classes.items() if c.__module__.startswith("loadweave.")}


def every_key():
    """Each key, with the other settings that give it an effect."""
    table = Scenario.read(BASE | {"pv": {}, "line": {}, "background": {"b": {"kw": 1}}})
    found = [(key, {}) for key in Scenario.model_fields if key != "plugins"]
    for name in ("weather", "prices", "training", "pv", "line"):
        found += [(f"{name}.{key}", {}) for key in type(getattr(table, name)).model_fields]
    beside = {"background.b.kw": {"uniform": [1, 2]}}
    found += [(f"background.b.{key}", beside) for key in type(table.background["b"]).model_fields]
    for name, kind in ours(KINDS).items():
        beside = {"fleet.a.kind": name}
        if issubclass(kind, LoadKind):
            beside["fleet.a.disturbance"] = 0.1
        found += [(f"fleet.a.{key}", beside) for key in ("kind", *kind.model_fields)]
    for name, protocol in ours(PROTOCOLS).items():
        beside = {"protocol.name": name} | (SETPOINT if name == "setpoint" else {})
        beside |= {"protocol.step_at": "1min"} if name == "desync" else {}
        beside |= TIMETABLE if name == "timetable" else {}
        found += [(f"protocol.{key}", beside) for key in ("name", *protocol.model_fields)]
    beside = {"protocol.name": "priority", "channel.loss": 0.1, "channel.bit_rate": 9600}
    for key in LinkSettings.model_fields:
        found += [(f"channel.{key}", beside), (f"channel.down.{key}", beside)]
    return [*found, ("require.peak_kw", {}), *keys_of_the_world()]


def keys_of_the_world():
    """What a wrong clock or assumption does depends on the protocol, so each meets them all."""
    keys = [f"clocks.{key}" for key in Clocks.model_fields]
    keys += [f"assumed.{key}" for key in Assumed.model_fields]
    keys += ["assumed.channel.latency", "fleet.a.sensor_noise"]
    for name, protocol in ours(PROTOCOLS).items():
        beside = {"protocol.name": name, "conditions": "field", "fleet.a.sample": "10s"}
        beside |= {"protocol.delivery": "reliable"} if "delivery" in protocol.model_fields else {}
        beside |= {"protocol.step_at": "1min"} if name == "desync" else {}
        beside |= SETPOINT | {"fleet.b.kind": "variable-heat-pump"} if name == "setpoint" else {}
        beside |= TIMETABLE if name == "timetable" else {}
        guard = ["protocol.guard"] if "guard" in protocol.model_fields else []
        yield from ((key, beside) for key in (*keys, *guard))
    beside = {"protocol.name": "priority", "conditions": "field"}
    for key in LinkSettings.model_fields:
        yield from ((f"assumed.channel.{way}{key}", beside) for way in ("", "up."))


KEYS = every_key()


def is_quick(scenario):
    """A large run is as valid, but is left at being read."""
    periods = [rhythm.period_us for rhythm in scenario.protocol.rhythms(scenario.loads)]
    periods += [getattr(kind, "disturbance_step", 10**9) for kind in scenario.fleet.values()]
    return scenario.span.end <= 3600 * min(10**6, *periods) and scenario.loads < 100


def runs_or_is_refused(key, text, beside):
    """Return the refusal, if there is one."""
    overrides = beside | {key: parse_value(text)}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            scenario = load_scenario(BASE, overrides)
            if not is_quick(scenario):
                return None
            summary = loadweave.run(BASE, overrides).summary
        except InputError as error:
            return str(error)
    json.dumps(summary, allow_nan=False)
    assert summary.keys() <= possible_keys(scenario)
    assert Scenario.read(tomllib.loads(scenario.toml())).table() == scenario.table()
    return None


def test_the_other_settings_are_sound_so_that_a_refusal_is_the_values():
    for beside in {repr(beside): beside for _, beside in KEYS}.values():
        assert is_quick(load_scenario(BASE, beside)), beside
        assert runs_or_is_refused("seed", "1", beside) is None, beside


@pytest.mark.parametrize(
    ("kind", "key", "text", "cause"),
    [
        ("pump", "start", "\udcff", "not valid UTF-8"),
        ("pump", "line.resistance_ohm", "1e308", "under 1e+15"),
        ("pump", "fleet.a.initial", "9e14", "a million bands"),
        ("pump", "fleet.a.power_factor", "1e-9", "kvar, over the limit"),
        ("heat-pump", "fleet.a.initial", "{lognormal = [1, 900]}", "limit of 10"),
        ("heat-pump", "fleet.a.cop", "1e-9", "kW, over the limit"),
        ("heat-pump", "fleet.a.rated_kw", "5e-324", "under 1e-12"),
        ("variable-heat-pump", "fleet.a.design_sun", "1e-300", "limit of 1e-12"),
        ("variable-heat-pump", "fleet.a.tolerance", "1e-300", "too near to zero"),
    ],
)
def test_values_that_would_overflow_or_hang(kind, key, text, cause):
    assert cause in runs_or_is_refused(key, text, {"fleet.a.kind": kind})


def test_a_queue_whose_loads_take_countless_packets_to_cycle():
    queue = {"name": "packetized", "mode": "request", "delivery": "reliable", "packet": "100ms"}
    beside = {"protocol": queue, "duration": "5s", "fleet.a.band": 1000}
    assert runs_or_is_refused("fleet.a.capacitance", "9e14", beside) is None


@pytest.mark.parametrize("key", ["latency", "jitter"])
def test_the_field_keeps_the_longest_delay_within_its_limit(key):
    assert runs_or_is_refused(f"assumed.channel.{key}", "3660d", {"conditions": "field"}) is None


def test_a_load_that_is_impossible_only_as_assumed_is_blamed_on_the_assumption():
    beside = {"fleet.a.kind": "variable-air-conditioner"}
    refusal = runs_or_is_refused("assumed.parameter_error", "-0.9", beside)
    assert refusal.startswith("assumed.parameter_error: ") and "fleet.a.design_kw" in refusal


def test_every_key_meets_some_values():
    for place, (key, beside) in enumerate(KEYS):
        for text in VALUES[place % len(VALUES) :: 40]:
            runs_or_is_refused(key, text, beside)


def test_any_key_with_any_value(fuzz):
    durations = st.tuples(st.integers(0, 10**4), st.sampled_from(["us", "ms", "s", "min", "d"]))
    values = st.one_of(
        st.sampled_from(VALUES),
        st.floats().map(str),
        st.integers().map(str),
        durations.map(lambda pair: f"{pair[0]}{pair[1]}"),
        st.text(max_size=6),
    )

    @fuzz(150)
    @given(st.sampled_from(KEYS), values)
    def check(entry, text):
        runs_or_is_refused(entry[0], text, entry[1])
