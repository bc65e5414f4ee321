import numpy as np
import pytest

import loadweave
from loadweave.des.errors import InputError

BOTH = pytest.mark.parametrize("scenario", ["packetized", "packetized-queue"])


def run(changes, scenario="packetized"):
    small = {"fleet.homes.count": 20, "duration": "30min", "baseline": False}
    return loadweave.run(scenario, overrides=small | changes)


def test_the_mean_error_decays_as_theorem_1_says():
    calm = {"fleet.homes.disturbance": 0, "fleet.homes.initial": "83F", "protocol.gain": 0}
    errors = run(calm, "packetized-pickup").series["pool_error"].to_numpy()[::60]
    assert errors == pytest.approx(10 / 1.8 * np.exp(-np.arange(30) / 20), abs=1e-3)


def test_too_few_packets_settle_at_a_warmer_mean():
    result = run({"protocol.packets.homes": 9, "fleet.homes.disturbance": 0, "duration": "3h"})
    assert result.series["pool_error"].iloc[-1] == pytest.approx(2 / 1.8, abs=0.01)
    assert "Remark 3" in result.warnings[0]


def test_loss_wastes_packets():
    assert run({}).summary["within_one_packet_share"] == 1
    lossy = run({"channel.loss": 0.2, "warmup": "3min"}).summary
    assert lossy["within_one_packet_share"] < 0.8 and lossy["on_count_max"] <= 10


@BOTH
def test_late_and_repeated_messages_never_pass_m(scenario):
    faults = {"channel.latency": "2s", "channel.duplicate": 0.5, "warmup": "3min"}
    assert run(faults, scenario).summary["on_count_max"] == 10


@BOTH
def test_a_load_that_hears_nothing_is_a_thermostat(scenario):
    summary = run({"channel.loss": 1, "baseline": True}, scenario).summary
    assert summary["energy_kwh"] == pytest.approx(summary["baseline_energy_kwh"])


@BOTH
def test_the_fleet_recovers_from_a_restart(scenario):
    summary = run({"restarts": [{"at": "90s"}], "warmup": "10min"}, scenario).summary
    assert summary["on_count_max"] == 10 and summary["unused_packets_mean"] < 1


def test_the_queue_obeys_littles_law():
    result = run({"duration": "3h", "protocol.packets.homes": 8}, "packetized-queue").summary
    assert result["queue_length_mean"] == pytest.approx(8 / 60 * result["queue_wait_mean_s"], 0.05)


def test_too_little_capacity_is_warned_of():
    assert any("Theorem 1" in text for text in run({"weather.temperature": "120F"}).warnings)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"protocol.gain": 2.1 * 1.8}, "unstable"),
        ({"protocol.packets.homes": 21}, "buy fewer"),
        ({"protocol.packets.home": 5}, "no such group"),
        ({"protocol.silence": "1min"}, "two packets"),
    ],
)
def test_impossible_settings_are_refused(changes, reason):
    with pytest.raises(InputError, match=reason):
        run(changes)


def test_a_count_that_strays_blames_the_link_only_if_a_perfect_one_would_hold_it():
    small = {"fleet.homes.count": 20, "duration": "1h", "warmup": "5min", "baseline": False}
    (lossy,) = loadweave.run("packetized", small | {"channel.loss": 0.3}).warnings
    assert "On a perfect link it is 0.0%" in lossy and "copies were lost" in lossy
    *_, tight = loadweave.run("packetized", small | {"protocol.packets.homes": 2}).warnings
    assert "the link is not the main cause" in tight and "lost" not in tight
