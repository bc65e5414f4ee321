"""Delivery, loss, latency and the ledger, through a protocol that only talks and listens."""

from collections import Counter
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import loadweave
from loadweave import ALL, CONTROLLER, InputError, MessageType
from loadweave.channels.messages import blob, unsigned
from loadweave.des.units import SECOND

TAG = unsigned("second", 16, counted=False)
REPORT = MessageType(1, "report", "load", TAG, unsigned("score", 12))
CALL = MessageType(2, "call", "controller", TAG, blob("text"), code_bits=2)


class Chatter(loadweave.Protocol):
    """Each second, every load reports and the controller calls."""

    name = "test-chatter"
    messages = (REPORT, CALL)
    heard: ClassVar[list] = []

    report_to: int = CONTROLLER
    call_to: int = ALL
    score: int = 300

    def listen(self, port):
        def hear(sender, second, _):
            self.heard.append((sender, port.node, second, port.now - second * SECOND))

        port.on(REPORT, hear)
        port.on(CALL, hear)

    def agent(self, load, port, setup):
        self.listen(port)
        port.every(SECOND, lambda now: port.send(self.report_to, REPORT, now // SECOND, self.score))

    def controller(self):
        def call(port, setup):
            self.listen(port)
            port.every(SECOND, lambda now: port.send(self.call_to, CALL, now // SECOND, b"abc"))

        return call


def talk(channel, *, protocol=None, controller=None, **keys):
    """The result, and each copy heard from the loads and from the controller.

    A copy is its sender, its receiver, the second of its sending and its delay.
    """
    Chatter.heard.clear()
    scenario = {
        "duration": "100s",
        "baseline": False,
        "fleet": {"pumps": {"kind": "pump", "count": 10}},
        "protocol": {"name": Chatter.name} | (protocol or {}),
        "channel": channel,
    }
    result = loadweave.run(scenario | keys, controller=controller)
    heard = np.array(Chatter.heard, int).reshape(-1, 4)
    return result, heard[heard[:, 0] != CONTROLLER], heard[heard[:, 0] == CONTROLLER]


def plausible(count, trials, chance):
    return stats.binomtest(count, trials, chance).pvalue > 1e-4


def test_a_clean_channel_delivers_each_copy_once_and_on_time():
    _, up, down = talk({"latency": "200ms"})
    pairs = [(node, second) for second in range(100) for node in range(10)]
    assert up.tolist() == [[node, CONTROLLER, second, 200_000] for node, second in pairs]
    assert down.tolist() == [[CONTROLLER, node, second, 200_000] for node, second in pairs]


def test_a_unicast_reaches_one_load_and_a_broadcast_all_but_its_sender():
    _, up, down = talk({}, protocol={"report_to": ALL, "call_to": 3}, duration="1s")
    assert sorted(up[:, :2].tolist()) == [[a, b] for a in range(10) for b in range(10) if a != b]
    assert down.tolist() == [[CONTROLLER, 3, 0, 0]]


def test_each_receiver_loses_on_its_own():
    _, up, down = talk({"loss": 0.3})
    assert plausible(len(up), 1000, 0.7)
    assert plausible(len(down), 1000, 0.7)
    for copies in (up, down):
        assert plausible(list(Counter(copies[:, 2]).values()).count(10), 100, 0.7**10)


def test_a_whole_broadcast_is_lost_together():
    _, _, down = talk({"loss": 0.3, "loss_scope": "broadcast"})
    hearers = Counter(down[:, 2])
    assert set(hearers.values()) == {10}
    assert plausible(len(hearers), 100, 0.7)


@pytest.mark.parametrize(
    "channel", [{"latency": {"uniform": ["1s", "4s"]}}, {"latency": "1s", "jitter": "3s"}]
)
def test_random_latency_lets_messages_overtake(channel):
    _, up, down = talk(channel)
    for copies, load in ((up, up[:, 0]), (down, down[:, 1])):
        delays_s = copies[copies[:, 2] < 95, 3] / SECOND
        assert len(set(delays_s)) > 940
        assert stats.kstest(delays_s, stats.uniform(1, 3).cdf).pvalue > 1e-4
        assert (np.diff(copies[load == 0, 2]) < 0).any()


def test_a_direction_overrides_only_the_keys_that_it_gives():
    _, up, down = talk({"loss": 0.5, "latency": "5ms", "up": {"loss": 0}, "down": {"latency": 0}})
    assert (len(up), set(up[:, 3]), set(down[:, 3])) == (1000, {5000}, {0})
    assert plausible(len(down), 1000, 0.5)


def test_traffic_in_one_direction_does_not_shift_the_luck_of_the_other():
    _, up, _ = talk({"loss": 0.3})
    assert talk({"loss": 0.3}, protocol={"call_to": 3})[1].tolist() == up.tolist()
    assert talk({"loss": 0.3}, seed=2)[1].tolist() != up.tolist()


@pytest.mark.parametrize("warmup_s", [0, 7])
@pytest.mark.parametrize("report_to", [CONTROLLER, ALL])
@pytest.mark.parametrize(
    "channel",
    [
        {"loss": 1.0},
        {"loss": 0.2, "latency": "2s"},
        {"loss": 0.2, "loss_scope": "broadcast", "latency": {"exponential": ["2s"]}},
    ],
)
def test_the_copies_balance(channel, report_to, warmup_s):
    keys = {"duration": "20s", "warmup": f"{warmup_s}s"}
    result, *heard = talk(channel, protocol={"report_to": report_to}, **keys)
    count = {key.removeprefix("copies_"): value for key, value in result.summary.items()}
    _, _, second, delay_us = np.concatenate(heard).T
    assert count["messages_sent"] == 20 * 11
    assert count["delivered"] == (second * SECOND + delay_us >= warmup_s * SECOND).sum()
    assert count["delivered"] == result.series["copies_delivered"].sum()
    assert (count["in_flight"] > 0) == ("latency" in channel)
    assert (
        count["offered"] + count["duplicated"]
        == count["delivered"] + count["dropped"] + count["in_flight"]
    )
    if not warmup_s:
        assert count["offered"] == 20 * (100 if report_to == ALL else 20)


@pytest.mark.parametrize("keys", [{}, {"warmup": "9s"}])
def test_the_three_levels_agree_with_a_count_by_hand(keys):
    """A report is 93 01 tt cd012c and a call is 93 02 tt c403616263. Lost bits count too."""
    result, *_ = talk({"loss": 0.5, "down": {"overhead_bytes": 5}}, **keys)
    by_hand = {
        "information_bps": (10 * 12, 2 + 24),
        "payload_bps": (10 * 6 * 8, 8 * 8),
        "wire_bps": (10 * (6 + 28) * 8, (8 + 5) * 8),
    }
    for key, (up, down) in by_hand.items():
        assert [result.summary[side + key] for side in ("up_", "down_", "")] == [
            up,
            down,
            up + down,
        ]
        assert set(result.series[key]) == {up + down}


def test_what_no_load_can_read_is_dropped_and_counted():
    def garble(port, setup):
        port.send(ALL, CALL, 0, 7)

    result, _, down = talk({}, controller=garble, duration="1s")
    assert len(down) == 0
    assert result.summary["copies_unreadable"] == result.summary["copies_dropped"] == 10
    assert "the text of call" in result.warnings[0]


@pytest.mark.parametrize(
    ("protocol", "cause"), [({"score": 4096}, "uint12"), ({"call_to": 10}, "among 10 loads")]
)
def test_a_protocol_that_breaks_its_declaration_is_told(protocol, cause):
    with pytest.raises(InputError, match=cause):
        talk({}, protocol=protocol, duration="1s")
