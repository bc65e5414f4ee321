"""The stack and packetized energy management, as they follow a signal over a faulty link."""

import pytest

import loadweave

pytestmark = pytest.mark.parametrize("name", ["stack", "pem"])

BRIEF = {"duration": "20min", "warmup": "2min", "fleet.homes.count": 100}
LOSS, RELIABLE = {"channel.loss": 0.3}, {"protocol.delivery": "reliable"}


def run(name, changes, seed=None):
    return loadweave.run("regulation", {"protocol.name": name} | changes, seed).summary


@pytest.mark.parametrize(("hour", "link", "least"), [(12, {}, 0.9), (7, LOSS, 0.8)])
def test_a_real_hour_is_followed_with_the_default_keys(name, real_data, hour, link, least):
    real = {"target.file": real_data / "signals" / "pjm-regd-day.csv", "target.skip": f"{hour}h"}
    summary = run(name, real | link, seed=hour)
    assert least <= summary["tracking_score"] <= summary["metered_score"]
    assert summary["shortest_dwell_s"] >= 180
    assert summary["out_of_band_share"] == 0
    assert 1 < summary["switching_ratio"] < 2


def test_without_a_link_the_loads_are_thermostats_and_score_nothing(name):
    summary = run(name, BRIEF | {"channel.loss": 1.0})
    assert summary["energy_kwh"] == summary["baseline_energy_kwh"]
    assert summary["tracking_score"] == 0
    assert summary["metered_score"] == summary["baseline_metered_score"] > 0.2


def test_the_controller_knows_the_power_only_from_the_meters_messages(name):
    def with_meter(**keys):
        return run(name, BRIEF | {"channel.links": [{"nodes": ["meter"], **keys}]})

    assert with_meter(loss=1.0)["down_wire_bps"] == 0
    assert with_meter(latency="30s")["tracking_error_kw"] > 2 * with_meter()["tracking_error_kw"]


@pytest.mark.parametrize(
    "link",
    [
        {"channel.latency": "6s", "assumed.channel.latency": "100ms"},
        {"channel.latency": "100ms", "assumed.channel.latency": "20s"},
        {"channel.jitter": "6s"},
        {"channel.duplicate": 0.5, "clocks.offset": "10s"},
        RELIABLE | LOSS | {"channel.latency": "2s"},
    ],
    ids=["slower", "faster", "jitter", "clocks", "blind"],
)
def test_an_unknown_delay_does_not_make_the_fleet_swing(name, link):
    summary = run(name, BRIEF | link)
    assert summary["tracking_score"] > 0.8
    assert summary["switching_ratio"] < 2.5


def test_reliable_delivery_lowers_the_error_under_loss(name):
    lossy = BRIEF | {"channel.loss": 0.5}
    assert (
        run(name, lossy | RELIABLE)["tracking_error_kw"]
        < 0.7 * run(name, lossy)["tracking_error_kw"]
    )


def test_following_resumes_after_a_crash_and_a_restart(name):
    faults = {"crashes": [{"at": "4min", "duration": "2min"}], "restarts": [{"at": "5min"}]}
    rows = loadweave.run("regulation", BRIEF | faults | {"protocol.name": name}).series
    assert (rows.power_kw - rows.target_kw).abs().iloc[6 * 60 :].mean() < 1.5
