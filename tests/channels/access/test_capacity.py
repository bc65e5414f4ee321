"""Air time, queues, duty cycles, fragments and profiles, by hand and against queueing theory."""

from math import ceil

import numpy as np
import pytest

import loadweave
from loadweave import ALL, CONTROLLER, InputError
from loadweave.channels.profiles import PROFILES
from loadweave.channels.settings import Channel
from loadweave.des.units import SECOND

SLOW = {"bit_rate": 320, "overhead_bytes": 30}
"""A payload of ten bytes takes one second."""
AT_ONCE = [(0, 0, CONTROLLER, 10), (0, 1, CONTROLLER, 10), (0, CONTROLLER, ALL, 10)]


@pytest.mark.parametrize(("load", "tolerance"), [(0.3, 0.06), (0.6, 0.1)])
def test_the_wait_is_that_of_an_m_d_1_queue(carry, load, tolerance):
    draws = np.random.default_rng(1)
    times = draws.exponential(1 / load, 20_000).cumsum()
    sends = [(time, int(draws.integers(3)), CONTROLLER, 10) for time in times.tolist()]
    found, copies = carry(sends, SLOW, end_s=ceil(times[-1]) + 50, fold_every=5000)
    assert copies.delay.mean() - 1 == pytest.approx(load / (2 * (1 - load)), rel=tolerance)
    assert (copies.delay < 1.000001).mean() == pytest.approx(1 - load, abs=0.02)
    assert found.summary["link_utilisation"] == pytest.approx(load, rel=0.02)


@pytest.mark.parametrize(
    ("keys", "delays", "sent", "busy_s"),
    [
        ({}, [3, 3, 3, 1, 2], 3, 3),
        ({"shared": False}, [1] * 5, 3, 1),
        ({"down": {"shared": False}}, [1, 1, 1, 1, 2], 3, 2),
        ({"broadcast": False}, [3, 4, 5, 1, 2], 5, 5),
        ({"preamble": "1s", "latency": "10s"}, [16, 16, 16, 12, 14], 3, 6),
        ({"up": {"loss": 1}}, [3, 3, 3, 0, 0], 3, 3),
    ],
)
def test_senders_take_turns_and_lost_frames_take_theirs(carry, keys, delays, sent, busy_s):
    found, copies = carry(AT_ONCE, SLOW | keys)
    assert copies.delay.tolist() == delays
    assert found.summary["messages_sent"] == sent
    assert found.summary["wire_bps"] == pytest.approx(sent * 320 / 1000)
    assert found.summary["link_utilisation"] == busy_s / 1000


def test_others_use_the_medium_while_a_sender_waits_out_its_duty_cycle(carry):
    sends = [(0, 0, CONTROLLER, 10)] * 3 + [(5, 1, CONTROLLER, 10), (9.5, 2, CONTROLLER, 10)]
    found, copies = carry(sends, SLOW | {"duty_cycle": 0.1}, end_s=20)
    assert copies[copies.fate == "delivered"]["at"].tolist() == [1, 11, 6, 12]
    assert found.summary["link_utilisation"] == 4 / 20
    assert found.summary["link_demand"] == pytest.approx(3 / 2)
    assert "1.50 times the air time" in found.warnings[0]


def test_frames_of_any_size_never_overlap_or_break_the_duty_cycle(carry):
    draws = np.random.default_rng(2)
    times = draws.exponential(3, 600).cumsum().tolist()
    sends = [(t, int(draws.integers(5)), CONTROLLER, int(draws.integers(4, 90))) for t in times]
    _, copies = carry(sends, SLOW | {"duty_cycle": 0.15}, loads=5, end_s=9000)
    copies = copies.assign(air=(copies.payload.map(len) + 30) / 40).sort_values("at")
    copies["start"] = copies["at"] - copies.air
    assert (copies.start.to_numpy()[1:] >= copies["at"].to_numpy()[:-1] - 1e-5).all()
    for _, own in copies.groupby("sender"):
        assert own.sent.is_monotonic_increasing
        assert (np.diff(own.start) >= own.air[:-1] / 0.15 - 1e-5).all()


def test_a_full_queue_drops_the_newest(carry):
    sends = [(time, 0, CONTROLLER, 10) for time in (0, 0.1, 0.2, 1, 1.1)]
    found, copies = carry(sends, SLOW | {"queue": 2})
    assert copies.fate.tolist() == ["delivered", "delivered", "queue", "delivered", "queue"]
    assert found.summary["copies_overflowed"] == 2
    assert "channel.queue" in found.warnings[0]


@pytest.mark.parametrize(("size", "wire"), [(20, 50), (21, 91), (30, 100), (31, 136)])
def test_fragments_are_charged(carry, size, wire):
    found, copies = carry([(0, 0, CONTROLLER, size)], SLOW | {"max_payload_bytes": 20})
    assert found.summary["wire_bps"] == 8 * wire / 1000
    assert copies.delay.item() == wire / 40
    assert found.summary["messages_fragmented"] == len(found.warnings) == (size > 20)


def test_a_message_is_lost_with_any_of_its_fragments(carry):
    _, copies = carry([(0, CONTROLLER, ALL, 31)], {"max_payload_bytes": 20, "loss": 0.2}, 5000)
    assert (copies.fate == "delivered").mean() == pytest.approx(0.8**3, abs=0.025)


def test_a_message_that_is_too_large_can_be_an_error(carry):
    channel = {"max_payload_bytes": 20, "oversize": "error"}
    carry([(0, 0, CONTROLLER, 20)], channel)
    with pytest.raises(InputError, match=r"21 bytes .* limit of 20"):
        carry([(0, 0, CONTROLLER, 21)], channel)


@pytest.mark.parametrize("size", [12, 120])
@pytest.mark.parametrize("profile", ["mqtt", "6lowpan", "lorawan-sf10", "g3-plc"])
def test_the_allowance_is_when_the_last_message_arrives(carry, profile, size):
    channel = {"profile": profile, "access": "ideal", "links": [{"nodes": [2], "latency": "2s"}]}
    for direction, sends in {
        "up": [(0, node, CONTROLLER, size) for node in range(3)],
        "down": [(0, CONTROLLER, node, size) for node in range(3)],
    }.items():
        allowance_us = Channel.read(channel).allowance_us(direction, 3, size)
        assert carry(sends, channel)[1]["at"].max() == allowance_us / SECOND


@pytest.mark.parametrize("factor", range(7, 13))
def test_lorawan_air_time_follows_semtech_s_formula(factor):
    link = Channel.read({"profile": f"lorawan-sf{factor}", "access": "ideal"}).link("up")
    for size in range(1, link.max_payload_bytes + 1):
        blocks = ceil((8 * (size + 13) - 4 * factor + 44) / (4 * (factor - 2 * (factor > 10))))
        exact_s = (12.25 + 8 + 5 * blocks) * 2**factor / 125_000
        assert link.air_us(size) / SECOND == pytest.approx(exact_s, rel=0.09)


def test_given_keys_override_any_profile():
    table = {"profile": "lorawan-sf9", "bit_rate": 99, "down": {"profile": "mqtt"}}
    up, down = map(Channel.read(table).link, ("up", "down"))
    assert (up.access, up.bit_rate, down.access, down.bit_rate) == ("lorawan", 99, "tcp", 99)
    up, down = map(Channel.read(table | {"access": "ideal"}).link, ("up", "down"))
    assert (up.bit_rate, up.overhead_bytes, up.duty_cycle) == (99, 13, 0.01)
    assert (down.bit_rate, down.overhead_bytes, down.duty_cycle) == (99, 60, 1)
    for name, profile in PROFILES.items():
        as_written = profile.keys | {"preamble": f"{profile.keys.get('preamble', 0)}us"}
        by_name = Channel.read({"profile": name, "access": "ideal"}).link("up")
        assert dict(Channel.read(as_written)) == dict(by_name) | {"profile": None}


@pytest.mark.usefixtures("blank_charts")
def test_a_saved_scenario_gives_the_same_run(tmp_path):
    (tmp_path / "log.csv").write_text("seq\n1\n2\n4\n", encoding="utf-8")
    channel = {
        "profile": "g3-plc",
        "broadcast": False,
        "partitions": [{"at": "50%", "duration": "10%", "nodes": [1, 2]}],
        "links": [{"nodes": [3], "peers": ["controller", 4], "loss_file": tmp_path / "log.csv"}],
        "down": {"profile": "6lowpan", "drop": [2], "shared": False},
    }
    result = loadweave.run("peak-shaving", {"channel": channel, "duration": "20min", "warmup": 0})
    result.save(tmp_path / "out")
    assert loadweave.run(tmp_path / "out" / "scenario.toml").summary == result.summary


@pytest.mark.parametrize(
    ("channel", "cause"),
    [
        ({"profile": "lorawan-sf13"}, "channel.profile: unknown profile .* did you mean"),
        ({"up": {"duty_cycle": 0.1}}, "need a bit_rate"),
        ({"max_payload_bytes": 5}, "leaves no room"),
        ({"links": [{"nodes": [0], "peers": [9999]}]}, "channel.links: there is no node 9999"),
        ({"links": [{"nodes": [0], "peers": ["hub"]}]}, 'a load or "controller"'),
        ({"up": {"partitions": [{"at": 0, "duration": "1s", "nodes": [9999]}]}}, "up.partitions"),
    ],
)
def test_bad_settings_name_their_cause(channel, cause):
    with pytest.raises(InputError, match=cause):
        loadweave.run("peak-shaving", {"channel": channel})
