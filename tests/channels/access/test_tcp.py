"""TCP and MQTT, against bytes and delays measured with Mosquitto 2.0.11 on Linux."""

import pytest

from loadweave import ALL, CONTROLLER

MQTT = {"profile": "mqtt"}
QUIET = MQTT | {"keep_alive": "0s"}


def wire_bytes(found):
    return found.summary["wire_bps"] * 1000 / 8


def outage(seconds):
    return {"outages": [{"at": "95s", "duration": f"{seconds}s"}]}


@pytest.mark.parametrize(("qos", "measured"), [(0, 260), (1, 379)])
def test_a_message_costs_what_was_measured(carry, qos, measured):
    found, _ = carry([(0, 0, CONTROLLER, 6)], QUIET | {"qos": qos})
    assert wire_bytes(found) == pytest.approx(measured, rel=0.01)


def test_a_broadcast_goes_to_the_broker_once_and_from_it_to_each(carry):
    assert wire_bytes(carry([(0, CONTROLLER, ALL, 6)], QUIET, loads=9)[0]) == pytest.approx(1300)
    bare, _ = carry([(0, CONTROLLER, ALL, 6)], {"access": "tcp"}, loads=9)
    assert wire_bytes(bare) == pytest.approx(9 * (52 + 6 + 52))


def test_only_a_client_that_has_been_silent_sends_a_keep_alive(carry):
    found, _ = carry([], MQTT)
    assert wire_bytes(found) == pytest.approx(4 * 16 * 160)
    assert found.summary["busiest_minute_bps"] == pytest.approx(4 * 21.3, abs=0.2)
    assert found.summary["busiest_node"] is None
    often = [(time, 0, CONTROLLER, 6) for time in range(0, 1000, 50)]
    seldom = [(time, 1, CONTROLLER, 6) for time in range(10, 1000, 70)]
    found, _ = carry(sorted(often + seldom), MQTT)
    assert found.tables["Data rate by message"][-1]["sent"] == 2 * 16 + 14
    assert found.series["wire_bps"].item() == pytest.approx(found.summary["wire_bps"])


def test_loss_becomes_delay_as_measured(carry):
    """Of 200 messages under 10 % loss, Mosquitto had 21 late, by 0.20 s at least."""
    sends = [(0.3 * k, CONTROLLER, 0, 6) for k in range(2000)]
    found, copies = carry(sends, MQTT | {"loss": 0.1}, fold_every=1000)
    assert (copies.fate == "delivered").all() and copies["at"].is_monotonic_increasing
    late = copies.delay[copies.delay > 0.199]
    assert len(late) / 2000 == pytest.approx(21 / 200, abs=0.03)
    assert late.median() == pytest.approx(0.2) and found.summary["mac_retries"] > 180


@pytest.mark.parametrize("to", [CONTROLLER, ALL])
def test_order_is_kept_under_jitter_and_loss(carry, to):
    sends = [(0.01 * k, k % 2, to, 6) for k in range(400)]
    _, copies = carry(sends, MQTT | {"loss": 0.2, "jitter": "100ms"})
    assert (copies.fate == "delivered").all()
    assert copies.groupby(["sender", "receiver"])["at"].is_monotonic_increasing.all()


def test_a_short_outage_only_delays(carry):
    _, copies = carry([(100, 0, CONTROLLER, 6), (101, 0, CONTROLLER, 6)], MQTT | outage(10))
    assert copies["at"].tolist() == pytest.approx([100 + 0.2 * 31] * 2)


def test_a_long_outage_breaks_the_connection_until_a_new_one_is_made(carry):
    """It breaks 90 s after the first loss. Tries follow after 1, 3, 7 and so on to 127 s."""
    sends = [(time, 0, CONTROLLER, 6) for time in (100, 150, 250, 310, 320)]
    _, copies = carry(sends, MQTT | outage(200))
    assert copies.fate.tolist() == ["disconnected"] * 4 + ["delivered"]
    assert copies["at"].tolist() == [190, 190, 250, 310, 320]
    _, copies = carry(sends, MQTT | outage(200) | {"qos": 1, "queue": 3})
    assert copies.fate.tolist() == ["delivered"] * 3 + ["queue", "delivered"]
    assert copies["at"].tolist() == [317, 317, 317, 310, 320]


def test_without_keep_alives_tcp_gives_up_after_a_quarter_of_an_hour(carry):
    _, copies = carry([(100, 0, CONTROLLER, 6)], {"access": "tcp", "loss": 1}, end_s=2000)
    assert (copies.fate.item(), copies.delay.item()) == ("disconnected", 925)


def test_one_load_s_trouble_holds_up_no_other(carry):
    cut = {"outages": [{"at": "0s", "duration": "1s", "nodes": [1]}]}
    _, copies = carry([(0, CONTROLLER, ALL, 6), (0.5, CONTROLLER, ALL, 6)], MQTT | cut)
    assert copies["at"].tolist() == pytest.approx([0, 1.4, 0, 0.5, 1.4, 0.5])


def test_a_bit_rate_beneath_it_gives_messages_their_turns(carry):
    _, copies = carry([(0, CONTROLLER, ALL, 8)], MQTT | {"bit_rate": 640})
    assert copies.delay.tolist() == [1, 2, 3]
