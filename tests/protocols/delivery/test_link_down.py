"""With the link down, loads are as comfortable as under their thermostats. Then all recovers."""

from functools import cache

import pytest

import loadweave

pytestmark = pytest.mark.usefixtures("no_advice")

FEW = {"fleet.homes.count": 30}
KINDS = ("homes", "water_heaters", "refrigerators", "pumps", "vehicles")
AFTERNOON = {"start": "2020-08-14T12:00:00-07:00"}
# Each method's scenario, and a figure of its benefit that is lower where it works.
METHODS = {
    "central": ("peak-shaving", AFTERNOON, "peak_kw"),
    "distributed": ("peak-shaving", AFTERNOON | {"protocol.topology": "distributed"}, "peak_kw"),
    "packets": ("packetized", FEW, "std_kw"),
    "queue": ("packetized-queue", FEW, "std_kw"),
    "on-count": ("on-count", FEW, "std_kw"),
    "lockout": ("on-count-lockout", FEW, "peak_kw"),
}
both_deliveries = pytest.mark.parametrize("delivery", ["plain", "reliable"])


def measure(scenario, keys, delivery, table, warmup, duration):
    outage = {f"{table}.outages": [{"at": "10min", "duration": "80min"}]}
    span = {"warmup": warmup, "duration": duration, "protocol.delivery": delivery}
    return loadweave.run(scenario, keys | outage | span).summary


@cache
def unbroken(method):
    scenario, keys, _ = METHODS[method]
    return loadweave.run(scenario, keys | {"warmup": "2h", "duration": "1h"}).summary


@both_deliveries
@pytest.mark.parametrize("table", ["channel", "channel.up", "channel.down"])
@pytest.mark.parametrize("method", METHODS)
def test_comfort_is_that_of_the_thermostats(method, table, delivery):
    summary = measure(*METHODS[method][:2], delivery, table, "30min", "1h")
    assert summary["temp_error_c"] <= 1.1 * summary["baseline_temp_error_c"]
    assert summary["worst_excursion_c"] <= summary["baseline_worst_excursion_c"] + 0.1


@both_deliveries
@pytest.mark.parametrize("method", METHODS)
def test_the_benefit_returns_with_the_link(method, delivery):
    scenario, keys, figure = METHODS[method]
    after = measure(scenario, keys, delivery, "channel", "2h", "1h")
    benefit, whole = (run[f"baseline_{figure}"] - run[figure] for run in (after, unbroken(method)))
    assert benefit >= 0.75 * whole > 0


@both_deliveries
def test_desynchronized_loads_need_no_link_to_stay_in_their_bands(delivery):
    keys = FEW | {"protocol.step_at": "5min", "protocol.source": "utility"}
    summary = measure("desync", keys, delivery, "channel", "30min", "1h")
    assert summary["worst_excursion_c"] <= summary["baseline_worst_excursion_c"] + 1e-6


@pytest.mark.usefixtures("blank_charts")
def test_setpoints_return_to_their_owners_and_then_follow_again(tmp_path):
    keys = {f"fleet.{kind}.count": 10 for kind in KINDS} | {"protocol.scenarios": 5}
    days = {"protocol.quiet": "10d", "protocol.excitation": "10d", "protocol.validation": "2d"}
    loadweave.run("setpoint-cost", keys | days).save(tmp_path)
    keys |= {"protocol.models_file": tmp_path / "models.json", "protocol.hold_for": "0s"}

    def deviation(delivery, loss, down):
        channel = {"loss": loss, "outages": [{"at": "47h", "duration": down}]}
        changes = {"protocol.delivery": delivery, "channel": channel}
        return loadweave.run("setpoint-cost", keys | changes).summary["setpoint_deviation"]

    assert deviation("plain", 0, "25h") == deviation("reliable", 0, "25h") == 0
    whole = deviation("plain", 0, "6h")
    assert deviation("plain", 0.3, "6h") < 0.9 * whole
    assert deviation("reliable", 0.3, "6h") == pytest.approx(whole, rel=0.05)
