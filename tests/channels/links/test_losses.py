"""Bit errors, scripts, recordings, partitions, crashes and the settings of single links."""

import numpy as np
import pytest

from loadweave import ALL, CONTROLLER
from loadweave.des.units import SECOND

EVERYONE = [(0, sender, ALL, 10) for sender in range(-1, 3)]
EVERYONE += [(0, sender, CONTROLLER, 10) for sender in range(3)]


def pairs(copies):
    return set(zip(copies.sender, copies.receiver, strict=True))


def both_ways(*ends):
    return {*ends, *((b, a) for a, b in ends)}


@pytest.mark.parametrize("size", [10, 200])
def test_long_frames_meet_more_bit_errors(carry, size):
    _, copies = carry([(0, CONTROLLER, ALL, size)], {"bit_error_rate": 5e-4}, loads=10_000)
    expected = -np.expm1(-5e-4 * 8 * (size + 28))
    assert (copies.fate == "checksum").mean() == pytest.approx(expected, abs=0.015)


def test_a_script_drops_exactly_the_numbered_copies_of_each_link(carry):
    sends = [(second, CONTROLLER, ALL if second else 0, 10) for second in range(6)]
    _, copies = carry(sends, {"drop": [3, 5]}, loads=2)
    lost = copies[copies.fate == "script"]
    assert lost[["sent", "receiver"]].to_numpy().tolist() == [[2, 0], [3, 1], [4, 0], [5, 1]]


def test_each_link_loops_a_recording_from_its_own_place(carry):
    sends = [(second, node, CONTROLLER, 10) for second in range(10) for node in range(30)]
    _, copies = carry(sends, {"loss_file": "log.csv"}, loads=30, received=(1, 0, 0, 1, 1))
    played = {"".join(own.fate.str[0]) for _, own in copies.groupby("sender")}
    assert played == {("drrdd" * 3)[first : first + 10] for first in range(5)}


def test_a_partition_leaves_two_sides_that_work(carry):
    channel = {"partitions": [{"at": "1s", "duration": "1s", "nodes": [0, 1]}]}
    _, copies = carry([(s, *send[1:]) for s in range(3) for send in EVERYONE], channel)
    assert set(copies[copies.fate == "partition"].sent) == {1}
    assert pairs(copies.query("sent == 1 and fate == 'delivered'")) == both_ways((0, 1), (2, -1))


def test_the_last_entry_for_a_pair_replaces_the_keys_that_it_gives(carry):
    links = [{"nodes": [0], "loss": 0}, {"nodes": [0, 2], "peers": ["controller"], "loss": 0}]
    links[1]["latency"] = "5s"
    _, copies = carry(EVERYONE, {"loss": 1, "latency": "1s", "links": links})
    assert pairs(copies[copies.delay == 1]) == both_ways((0, 1), (0, 2))
    assert pairs(copies[copies.delay == 5]) == both_ways((0, -1), (2, -1))
    assert pairs(copies[copies.fate == "loss"]) == both_ways((1, 2), (1, -1))


def test_a_crashed_controller_neither_sends_nor_receives(carry):
    sends = [(s, a, b, 10) for s in range(6) for a, b in ((-1, 0), (0, -1), (1, 2))]
    _, copies = carry(sends, {"latency": "1s"}, crashes=[range(2 * SECOND, 4 * SECOND)])
    lost = copies[copies.fate == "crash"]
    assert lost[["sender", "sent"]].to_numpy().tolist() == [[0, 1], [-1, 2], [0, 2], [-1, 3]]
