"""What docs/delivery.md promises, on shorter runs."""

from functools import cache

import pytest

import loadweave

AFTERNOON = {"start": "2020-08-14T11:00:00-07:00", "warmup": "30min", "duration": "5h"}
RELIABLE = {"protocol.delivery": "reliable"}


@cache
def shave(topology, delivery="plain", loss=0.0, burst="0s", score="temperature"):
    keys = {"protocol": {"name": "priority", "topology": topology, "score": score}}
    keys |= {"protocol.delivery": delivery, "channel.loss": loss, "channel.burst": burst}
    return loadweave.run("peak-shaving", AFTERNOON | keys).summary


@pytest.mark.usefixtures("no_advice")
@pytest.mark.parametrize(("topology", "share"), [("central", 0.95), ("distributed", 0.85)])
def test_priority_keeps_its_cut_and_its_comfort_at_30_percent_loss(topology, share):
    whole, kept = shave(topology), shave(topology, "reliable", 0.3)
    assert shave(topology, "plain", 0.3)["peak_reduction"] < whole["peak_reduction"] / 2
    assert kept["peak_reduction"] >= share * whole["peak_reduction"]
    assert kept["temp_error_c"] <= kept["baseline_temp_error_c"]
    assert kept["wire_bps"] <= 4 * whole["wire_bps"]


@pytest.mark.parametrize("score", ["on-time", "time-to-exit"])
def test_the_other_scores_are_carried_forward_too(score):
    kept = shave("distributed", "reliable", 0.3, score=score)
    assert kept["peak_reduction"] >= 0.85 * shave("distributed", score=score)["peak_reduction"]


@pytest.mark.usefixtures("no_advice")
def test_forecasts_help_through_bursts():
    plain, reliable = (shave("central", each, 0.3, "5min") for each in ("plain", "reliable"))
    assert reliable["peak_kw"] < plain["peak_kw"] - 10


def test_the_lockout_strategy_holds_its_bound_at_10_percent_loss():
    keys = {"fleet.homes.count": 200, "duration": "2h", "channel.loss": 0.1, "baseline": False}
    assert loadweave.run("on-count-lockout", keys).summary["violation_share"] > 0.01
    assert loadweave.run("on-count-lockout", keys | RELIABLE).summary["violation_share"] <= 0.01


@pytest.mark.usefixtures("no_advice")
def test_packets_stay_within_one_of_m_at_10_percent_loss():
    keys = {"warmup": "1min", "duration": "1h", "channel.loss": 0.1}
    assert loadweave.run("packetized", keys).summary["within_one_packet_share"] < 0.5
    summary = loadweave.run("packetized", keys | RELIABLE).summary
    assert summary["within_one_packet_share"] >= 0.99
    assert summary["temp_error_c"] < 0.6 * summary["baseline_temp_error_c"]


def test_the_step_reaches_every_load_though_the_link_was_down_at_the_time():
    keys = {"fleet.homes.count": 50, "duration": "4h", "channel.loss": 0.3, "baseline": False}
    keys["channel.outages"] = [{"at": "110min", "duration": "20min"}]
    assert loadweave.run("desync", keys).summary["stepped_share"] == 0
    assert loadweave.run("desync", keys | RELIABLE).summary["stepped_share"] == 1


def test_a_restarted_controller_does_not_stop_every_load_to_find_its_cap():
    keys = {"protocol.cap": "adaptive", "crashes": [{"at": "15h", "duration": "0s"}]}
    assert loadweave.run("peak-shaving", keys).summary["peak_reduction"] > 0.1


def test_a_start_waits_for_its_stop_so_a_slow_retry_breaks_no_bound():
    keys = {"fleet.homes.count": 200, "warmup": "2min", "duration": "20min", "baseline": False}
    keys |= {"channel.loss": 0.1, "channel.latency": "2s", "protocol.upper": 78}
    assert loadweave.run("on-count-lockout", keys | RELIABLE).summary["violation_share"] <= 0.01


def test_a_link_too_slow_for_acknowledgements_gets_plain_delivery_and_a_warning():
    keys = AFTERNOON | {"duration": "1h", "channel.bit_rate": 300, "baseline": False}
    plain, reliable = (loadweave.run("peak-shaving", keys | more) for more in ({}, RELIABLE))
    assert reliable.summary["digest"] == plain.summary["digest"]
    assert any("delivery was plain" in text for text in reliable.warnings)
