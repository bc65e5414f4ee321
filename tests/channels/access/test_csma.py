"""IEEE 802.15.4, against the standard's times and against ns-3.37's lr-wpan module."""

import pytest

from loadweave import ALL, CONTROLLER
from loadweave.channels.settings import Channel
from loadweave.channels.standards.ieee802154 import bit_error_rate

CSMA = {"profile": "6lowpan"}
WINDOWS_S = (0, 0.1, 1, 10)
# Measured in ns-3.37, with senders on a circle of 10 m: % delivered, and the mean delay in ms.
NS3 = {
    10: [(73.0, 17.3), (100, 4.8), (100, 3.6), (100, 3.5)],
    20: [(45.2, 23.9), (96.3, 7.5), (99.9, 3.7), (100, 3.4)],
    50: [(18.6, 35.6), (57.5, 14.4), (99.8, 4.0), (100, 3.5)],
    100: [(8.1, 45.5), (28.1, 17.9), (99.4, 5.1), (100, 3.5)],
    200: [(3.9, 55.1), (10.1, 23.2), (93.4, 8.0), (100, 3.7)],
}
NS3_BROADCASTS = {10: (65.5, 96.7, 99.1), 20: (40.9, 90.2, 99.4), 50: (18.1, 65.7, 98.6)}
ONE = [(0, 0, CONTROLLER, 20)]


def delivered(copies):
    return 100 * (copies.fate == "delivered").mean()


@pytest.mark.parametrize("loads", NS3)
def test_delivery_and_delay_are_those_of_ns3(rounds, loads):
    for window_s, (share, delay_ms) in zip(WINDOWS_S, NS3[loads], strict=True):
        _, copies = rounds(CSMA, loads, window_s, 2000 // loads)
        assert delivered(copies) == pytest.approx(share, abs=6)
        arrived = copies[copies.fate == "delivered"]
        assert 1000 * arrived.delay.mean() == pytest.approx(delay_ms, rel=0.25)


@pytest.mark.parametrize("loads", NS3_BROADCASTS)
def test_broadcasts_are_heard_as_in_ns3_and_never_retried(rounds, loads):
    for window_s, share in zip(WINDOWS_S, NS3_BROADCASTS[loads], strict=False):
        found, copies = rounds(CSMA, loads, window_s, 1000 // loads, to=ALL)
        assert delivered(copies) == pytest.approx(share, abs=6)
        assert found.summary["mac_retries"] == found.summary["copies_duplicated"] == 0


def test_a_burst_is_lost_to_the_busy_channel_more_than_to_collisions(rounds):
    found, copies = rounds(CSMA, 50, 0, 30)
    shares = copies.fate.value_counts(normalize=True)
    assert shares["channel-busy"] == pytest.approx(0.80, abs=0.04)  # As in ns-3.
    assert shares["collision"] == pytest.approx(0.03, abs=0.02)
    assert found.summary["copies_channel_busy"] == (copies.fate == "channel-busy").sum()
    assert found.summary["copies_collided"] == (copies.fate == "collision").sum()
    assert "given up on a busy channel" in found.warnings[0]
    assert delivered(rounds(CSMA | {"capture": False}, 50, 0, 30)[1]) < delivered(copies) - 3


def test_a_lone_sender_waits_a_whole_number_of_units(rounds):
    found, copies = rounds(CSMA, 1, 0, 200)
    assert set((copies.delay * 1e6).round()) == {320 * n + 128 + 192 + 1984 for n in range(8)}
    assert found.summary["mac_air_s"] == pytest.approx(200 * (1984 + 352) / 1e6)


def test_a_lost_frame_is_tried_four_times(carry, rounds):
    found, copies = carry(ONE, CSMA | {"loss": 1})
    assert (found.summary["mac_frames"], found.summary["mac_retries"]) == (4, 3)
    assert copies.fate.tolist() == ["loss"]
    _, copies = rounds(CSMA | {"up": {"loss": 0.7}}, 10, 10, 150)
    assert delivered(copies) == pytest.approx(100 * (1 - 0.7**4), abs=3)


def test_a_lost_acknowledgement_makes_a_duplicate(carry):
    found, copies = carry(ONE, CSMA | {"down": {"loss": 1}})
    assert copies.fate.tolist() == ["delivered"] * 4
    assert (found.summary["copies_duplicated"], found.summary["copies_dropped"]) == (3, 0)
    gaps_us = (copies["at"].sort_values().diff().dropna() * 1e6).round()
    assert set((gaps_us - 864 - 128 - 192 - 1984) % 320) == {0}


def test_an_acknowledgement_takes_no_number_from_a_list_of_drops(carry):
    found, copies = carry(ONE, CSMA | {"drop": [1]})
    assert copies.fate.tolist() == ["delivered"] and found.summary["mac_retries"] == 1


def test_fragments_are_multiples_of_eight_bytes_and_each_is_acknowledged(carry):
    link = Channel.read(CSMA).link("up")
    assert [link.frame_sizes(size) for size in (91, 166, 167)] == [[91], [85, 91], [85, 85, 12]]
    found, copies = carry([(0, 0, CONTROLLER, 167)], CSMA)
    assert [row["sent"] for row in found.tables["Medium access"]] == [3, 3]
    assert copies.fate.tolist() == ["delivered"]
    assert carry([(0, 0, CONTROLLER, 167)], CSMA | {"loss": 1})[0].summary["mac_frames"] == 4


def test_one_rival_of_equal_power_is_survived_and_two_are_not():
    bits = 8 * 62
    assert (1 - bit_error_rate(1)) ** bits == pytest.approx(0.92, abs=0.01)
    assert (1 - bit_error_rate(2)) ** bits < 0.001
