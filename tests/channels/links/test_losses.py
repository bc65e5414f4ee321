"""Bit errors, scripts, recordings, partitions, crashes and the settings of single links."""

import numpy as np
import pytest

from loadweave import ALL, CONTROLLER, InputError
from loadweave.des.units import SECOND
from loadweave.scenarios.readers.recording import read_received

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


def test_each_link_loops_a_recording_from_its_own_place(carry, tmp_path):
    (path := tmp_path / "log.csv").write_text("rssi,fCnt\n-9,7\n-9,10\n-9,11\n", encoding="utf-8")
    sends = [(second, node, CONTROLLER, 10) for second in range(10) for node in range(30)]
    _, copies = carry(sends, {"loss_file": str(path)}, loads=30)
    played = {"".join(own.fate.str[0]) for _, own in copies.groupby("sender")}
    assert played == {("drrdd" * 3)[first : first + 10] for first in range(5)}


def test_a_real_recording_has_its_published_gaps(real_data):
    received = read_received(real_data / "lorawan_static_nlos.csv")
    assert (len(received), received.sum()) == (560, 508)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("1\n2\n5\n", None),
        ("\ufeffID;RSSI\r\n1;-1,5\r\n\r\n2;-2\r\n5;-3\r\n;\r\n", None),
        ('# gateway 1\n"id"\t"Seq No"\n70\t1.0\n80\t5.0\n90\t2.0\n91\t2.0\n', None),
        ("Gateway 1, roof\nrssi;id\n-1,5;1\n-2;2\n-3;5\n", None),
        ("id|Seq Num\n1|1\n2|2\n3|5\n", None),
        ("#,seq\n1,1\n2,2\n3,5\n", None),
        ("id,frame\n1,5\n2,2\n3,1\n", "Frame"),
    ],
)
def test_recordings_as_people_save_them(tmp_path, text, column):
    (path := tmp_path / "log.csv").write_bytes(text.encode())
    assert read_received(path, column).tolist() == [True, True, False, False, True]


def test_a_recording_with_the_newest_packet_first_may_be_slightly_out_of_order(tmp_path):
    (path := tmp_path / "log.csv").write_text("40\n30\n31\n2\n1\n", encoding="utf-8")
    assert read_received(path).nonzero()[0].tolist() == [0, 1, 29, 30, 39]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "at least two"),
        ("a,b\n1,2\n2,3\n", "loss_column"),
        ("1\n2\nseq\n3\n4\n", "line 3: expected a sequence number"),
        ("seq\n1\n2.5\n", "line 3: expected a sequence number"),
        ("seq\n65534\n65535\n0\n", "line 4: the sequence number falls back"),
        ("id,frame\n7,1\n7,2\n", "every sequence number is 7"),
        ("at,seq\n" + "".join(f"x,{n}\n" for n in range(9)) + "Total,36", "line 11: 36 is a total"),
        ("seq\n1\n0\n65535\n65534\n", "line 3: the sequence number falls back"),
        ("seq\n1\n99999999999\n", "over the limit"),
    ],
)
def test_a_faulty_recording_is_refused(tmp_path, text, cause):
    (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_received(path)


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
