"""LoRaWAN, against Semtech's air times and the closed form of pure ALOHA."""

from math import exp

import numpy as np
import pytest

from loadweave import ALL, CONTROLLER, InputError
from loadweave.channels.settings import Channel

SF7 = {"profile": "lorawan-sf7"}
SIZES = (1, 6, 12, 20, 51)
AIR_US = {
    7: (46_336, 51_456, 61_696, 71_936, 118_016),
    8: (82_432, 102_912, 113_152, 133_632, 215_552),
    9: (164_864, 185_344, 205_824, 246_784, 390_144),
    10: (288_768, 329_728, 411_648, 452_608, 698_368),
    11: (659_456, 741_376, 823_296, 987_136, 1_560_576),
    12: (1_155_072, 1_318_912, 1_482_752, 1_810_432, 2_793_472),
}
UP_S, DOWN_S = 0.071936, 0.246784
"""Of 20 bytes: at factor 7, and at factor 9."""


@pytest.mark.parametrize("factor", AIR_US)
def test_time_on_air_is_exact(factor):
    for table in ({"profile": f"lorawan-sf{factor}"}, SF7 | {"spreading_factor": factor}):
        assert tuple(map(Channel.read(table).link("up").air_us, SIZES)) == AIR_US[factor]


def test_a_downlink_has_its_own_factor_and_no_checksum(carry):
    _, copies = carry([(0, CONTROLLER, ALL, 20), (5, 0, CONTROLLER, 20)], SF7)
    assert copies.delay.tolist() == pytest.approx([DOWN_S] * 3 + [UP_S])
    assert Channel.read(SF7 | {"downlink_factor": 12}).link("down").air_us(6) == 1_318_912
    assert Channel.read(SF7 | {"downlink_factor": 12}).link("down").air_us(4) == 1_155_072


@pytest.mark.parametrize("channels", [1, 3, 8])
@pytest.mark.parametrize(("loads", "window_s"), [(50, 1), (50, 10), (200, 10), (200, 60)])
def test_collisions_follow_the_closed_form(rounds, loads, window_s, channels):
    _, copies = rounds(
        SF7 | {"channels": channels, "capture": False}, loads, window_s, 3000 // loads
    )
    x = UP_S / window_s
    expected = (1 - (2 * x - x * x) / channels) ** (loads - 1)
    assert (copies.fate != "collision").mean() == pytest.approx(expected, abs=0.03)


def test_steady_load_delivers_exp_of_minus_two_g(carry):
    times = np.random.default_rng(3).exponential(UP_S / 0.5, 4000).cumsum().tolist()
    sends = [(time, place % 500, CONTROLLER, 20) for place, time in enumerate(times)]
    _, copies = carry(sends, SF7 | {"channels": 1, "capture": False}, 500, fold_every=2000)
    assert (copies.fate == "delivered").mean() == pytest.approx(exp(-1), abs=0.02)


@pytest.mark.parametrize(("channels", "expected"), [(1, 0.19), (3, 0.51), (8, 0.77)])
def test_capture_saves_the_frames_of_near_loads(rounds, channels, expected):
    """Expected from a separate random trial: 6 dB over the strongest rival, on a disc."""
    _, copies = rounds(SF7 | {"channels": channels}, 200, 10, 15)
    assert (copies.fate == "delivered").mean() == pytest.approx(expected, abs=0.03)


def test_the_gateway_follows_eight_frames(rounds):
    _, copies = rounds(SF7 | {"channels": 64}, 12, 0, 20)
    assert set(copies[copies.fate == "delivered"].sender) == set(range(8))
    assert set(copies[copies.fate == "gateway-full"].sender) == set(range(8, 12))


def test_a_node_that_sends_is_deaf(carry):
    sends = [(0, 0, CONTROLLER, 20), (0.05, CONTROLLER, ALL, 20), (0.2, 1, CONTROLLER, 20)]
    _, copies = carry([*sends, (0.3, 2, CONTROLLER, 20)], SF7)
    deaf = "half-duplex"
    assert copies.fate.tolist() == [deaf, deaf, deaf, "delivered", deaf, "delivered"]


@pytest.mark.parametrize(
    ("sender", "channels", "budget_s", "air_s"),
    [(0, 3, 36, UP_S), (0, 8, 72, UP_S), (CONTROLLER, 8, 360, DOWN_S)],
)
def test_each_sub_band_has_a_budget_for_the_hour(carry, sender, channels, budget_s, air_s):
    count = round(1.2 * budget_s / air_s)
    sends = [(0, sender, CONTROLLER if sender == 0 else 0, 20)] * count
    found, copies = carry(sends, SF7 | {"channels": channels, "queue": 9999}, end_s=7200)
    early = copies["at"][copies["at"] < 3600]
    assert len(early) == pytest.approx(budget_s / air_s, abs=2) and early.max() <= budget_s
    assert (copies.fate == "delivered").all()
    assert found.summary["link_demand"] == pytest.approx(0.6, rel=0.01)


def test_one_multicast_frame_reaches_all(carry):
    found, _ = carry([(0, CONTROLLER, ALL, 20)], SF7, loads=40)
    assert (found.summary["mac_frames"], found.summary["copies_delivered"]) == (1, 40)


def test_a_message_between_loads_goes_through_the_gateway(carry):
    found, copies = carry([(0, 1, ALL, 20)], SF7)
    assert copies.receiver.tolist() == [0, 2] and found.summary["mac_frames"] == 2
    assert copies.delay.tolist() == pytest.approx([UP_S + DOWN_S] * 2)


def test_class_a_hears_one_frame_after_each_of_its_uplinks(carry):
    sends = [(0, CONTROLLER, ALL, 20), (1, CONTROLLER, 0, 20), (10, 0, CONTROLLER, 20)]
    _, copies = carry(sends, SF7 | {"device_class": "A"})
    down = copies[copies.sender == CONTROLLER]
    assert down.fate.tolist() == ["delivered"] + ["in-flight"] * 3
    assert down["at"].iloc[0] == pytest.approx(10 + UP_S + 1 + UP_S)


def test_class_a_takes_the_second_window_if_the_gateway_is_busy_in_the_first(carry):
    sends = [(0, CONTROLLER, ALL, 20), (10, 0, CONTROLLER, 20), (10.01, 1, CONTROLLER, 20)]
    _, copies = carry(sends, SF7 | {"device_class": "A", "channels": 64}, loads=2)
    assert copies["at"].iloc[1] == pytest.approx(10.01 + UP_S + 2 + DOWN_S)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"broadcast": True}, "no multicast"), ({"up": {"access": "ideal"}}, "after an uplink")],
)
def test_class_a_refuses_what_it_cannot_do(keys, cause):
    with pytest.raises(InputError, match=cause):
        Channel.read(SF7 | {"device_class": "A"} | keys)
