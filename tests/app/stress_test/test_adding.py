"""A fault is added to the scenario's own, and nothing in the scenario hides it."""

from math import hypot

import numpy as np
import pytest

from loadweave.des.distributions import Distribution
from loadweave.des.units import MILLISECOND, MINUTE, SECOND
from loadweave.scenarios.schema.source import load_scenario
from loadweave.stress_test.adding import with_faults
from loadweave.stress_test.faults import cases

SHARES = np.array([0.01, 0.3, 0.6, 0.99])
UNEVEN = {
    "channel.latency": {"uniform": ["10ms", "50ms"]},
    "channel.links": [{"nodes": [0], "loss": 0.0, "latency": "7s", "jitter": "1s"}],
    "channel.up": {"loss": 0.5, "latency": {"normal": ["2s", "0.1s"]}, "outages": []},
    "channel.down": {"links": [{"nodes": [1], "loss": 0.1, "burst": "1h"}]},
}
SCENARIOS = {
    "ideal": {},
    "field": {"conditions": "field"},
    "uneven": UNEVEN,
    "uneven field": UNEVEN | {"conditions": "field"},
    "told otherwise": UNEVEN | {"assumed.channel.down.latency": "9s"},
}


def harsh(name, overrides):
    before = load_scenario("peak-shaving", {"duration": "10h", "warmup": "1h"} | overrides)
    return before, with_faults(before, cases([name])[-1].faults)


def links(before, after):
    """Each link of the two channels, side by side."""
    for way in ("up", "down"):
        yield from zip(before.link(way).variants(), after.link(way).variants(), strict=True)


@pytest.mark.parametrize("overrides", SCENARIOS.values(), ids=SCENARIOS)
def test_every_link_gets_every_fault_on_top_of_its_own(overrides):
    before, after = harsh("all", overrides)
    for then, now in links(before.channel, after.channel):
        assert 1 - now.loss == pytest.approx((1 - then.loss) * 0.7 * 0.7)
        assert now.burst == max(then.burst, 5 * MINUTE)
        assert now.latency.quantile(SHARES) - then.latency.quantile(SHARES) == pytest.approx(13e6)
        assert now.jitter == then.jitter + 5 * SECOND
        assert [(cut.at, cut.duration) for cut in now.outages] == [(420 * MINUTE, 60 * MINUTE)]
    for then, now in links(before.assumed_channel, after.assumed_channel):
        assert now.latency.quantile(SHARES) - then.latency.quantile(SHARES) == pytest.approx(10.1e6)
        assert now.jitter == then.jitter + 5 * SECOND
    assert after.downtimes == [range(420 * MINUTE, 480 * MINUTE)]


@pytest.mark.parametrize("overrides", SCENARIOS.values(), ids=SCENARIOS)
def test_a_fault_changes_nothing_else(overrides):
    before, after = harsh("noise", overrides)
    assert after.fleet["homes"].sensor_noise == hypot(before.fleet["homes"].sensor_noise or 0, 0.2)
    assert (after.channel, after.clocks) == (before.channel, before.clocks)
    for then, now in links(before.assumed_channel, after.assumed_channel):
        assert (now.latency, now.jitter, now.loss) == (then.latency, then.jitter, then.loss)
    assert with_faults(before, ()).table() == before.table()


@pytest.mark.parametrize(("own", "summed"), [(0, -2), (-1, -3), (2, 4)])
def test_a_forecast_error_is_never_cancelled(own, summed):
    _, after = harsh("forecast", {"assumed.temperature_error": own})
    assert after.assumed.temperature_error == summed


@pytest.mark.parametrize(
    ("own", "mild", "severe"),
    [
        (0, ("normal", (0, 0.1)), ("constant", (0.2,))),
        (-0.2, ("normal", (-0.2, 0.1)), ("constant", (-0.4,))),
        ({"normal": [0, 0.1]}, ("normal", (0, 0.1 * 2**0.5)), ("normal", (0.2, 0.1))),
        ({"uniform": [-0.3, 0.3]}, ("uniform", (-0.4, 0.4)), ("uniform", (-0.1, 0.5))),
    ],
)
def test_errors_in_parameters_grow(own, mild, severe):
    before = load_scenario("peak-shaving", {"assumed.parameter_error": own})
    for case, (shape, parameters) in zip(cases(["parameters"])[1:], (mild, severe), strict=True):
        error = with_faults(before, case.faults).assumed.parameter_error
        assert (error.shape, error.parameters) == (shape, pytest.approx(parameters))


def test_clocks_get_further_apart():
    _, field = harsh("clocks", {"conditions": "field"})
    assert field.clocks.offset.parameters == (11 * SECOND,)
    assert field.clocks.drift_ppm.parameters == (120,)
    _, slow = harsh("clocks", {"clocks.offset": {"uniform": ["-2s", "-1ms"]}})
    assert slow.clocks.offset == Distribution("uniform", (-12 * SECOND, -6 * MILLISECOND))


def test_noise_leaves_loads_without_a_thermometer_alone():
    before = load_scenario("setpoint-peak")
    assert with_faults(before, cases(["noise"])[-1].faults).table() == before.table()
