"""The ledger's rates, rows and delays, for traffic that is small enough to count by hand."""

import numpy as np
import pytest

import loadweave
from loadweave import ALL, CONTROLLER, InputError, MessageType
from loadweave.channels.accounting.timeliness import Age, Latency
from loadweave.channels.accounting.usage import Airtime
from loadweave.channels.settings import Channel
from loadweave.channels.traffic import Traffic
from loadweave.des.series import Span
from loadweave.des.units import SECOND

SLOW = {"bit_rate": 320, "overhead_bytes": 30}
"""A payload of ten bytes takes one second."""
ASK = MessageType(3, "ask", "load", MessageType.unsigned("need", 5))
TELL = MessageType(4, "tell", "load", MessageType.flag("on"))
ORDER = MessageType(99, "order", "controller", MessageType.unsigned("level", 7))


class Script(loadweave.Protocol):
    """Each of two loads asks at 1 s and tells at 11, 12 and 21 s. Each message has three bytes."""

    name = "test-script"
    messages = (ASK, TELL, ORDER)

    need: int = 1
    on: bool | int = True
    last: bool | int = True

    def agent(self, load, port, setup):
        port.call_at(SECOND, lambda: port.send(CONTROLLER, ASK, self.need))
        for second in (11, 12):
            port.call_at(second * SECOND, lambda: port.send(CONTROLLER, TELL, self.on))
        port.call_at(21 * SECOND, lambda: port.send(CONTROLLER, TELL, self.last))

    def controller(self):
        def order(port, setup):
            port.call_at(2 * SECOND, lambda: port.send(ALL, ORDER, 1))
            port.call_at(3 * SECOND, lambda: port.send(0, ORDER, "x"))  # Four bytes, unreadable.

        return order


def scripted(channel, duration="25s", **keys):
    scenario = {
        "duration": duration,
        "series_step": "10s",
        "fleet": {"pumps": {"kind": "pump", "count": 2}},
        "protocol": {"name": "test-script"} | keys,
        "channel": {"overhead_bytes": 7} | channel,
    }
    return loadweave.run(scenario)


def having(found, expected):
    return {key: found.summary[key] for key in expected}


def test_each_row_has_the_rate_of_its_own_width_and_each_direction_its_own_messages():
    result = scripted({})
    rows = {
        "information_bps": [(2 * 5 + 7) / 10, 4 / 10, 2 / 5],
        "payload_bps": [8 * (3 * 3 + 4) / 10, 8 * 12 / 10, 8 * 6 / 5],
        "wire_bps": [8 * (3 * 10 + 11) / 10, 8 * 40 / 10, 8 * 20 / 5],
        "copies_delivered": [4, 4, 2],
        "copies_dropped": [1, 0, 0],
    }
    for column, expected in rows.items():
        assert list(result.series[column]) == pytest.approx(expected), column
    expected = {
        "messages_sent": 10,
        "up_information_bps": 16 / 25,
        "down_information_bps": 7 / 25,
        "up_wire_bps": 8 * 80 / 25,
        "down_wire_bps": 8 * 21 / 25,
        "busiest_minute_bps": 8 * 101 / 25,
    }
    assert having(result, expected) == pytest.approx(expected)


def test_the_rows_after_the_last_message_are_empty():
    assert list(scripted({}, "50s").series["information_bps"][2:]) == [2 / 10, 0, 0]


def test_without_a_true_broadcast_each_copy_costs_bytes_but_tells_nothing_more():
    expected = {
        "messages_sent": 11,
        "down_information_bps": 7 / 25,
        "down_payload_bps": 8 * (2 * 3 + 4) / 25,
        "down_wire_bps": 8 * (2 * 10 + 11) / 25,
    }
    assert having(scripted({"broadcast": False}), expected) == pytest.approx(expected)


def test_the_table_has_a_row_for_each_type_of_message(carry):
    sends = [(1, 0, CONTROLLER, 10), (2, 1, CONTROLLER, 14), (3, CONTROLLER, ALL, 5)]
    found, _ = carry(sends, {"overhead_bytes": 2}, end_s=8, fold_every=1)
    keys = ("message", "direction", "sent", "information_bps", "payload_bps", "wire_bps")
    rows = [tuple(row[key] for key in keys) for row in found.tables["Data rate by message"]]
    assert rows == [("up", "up", 2, 6 + 10, 24, 28), ("down", "down", 1, 1, 5, 7)]


@pytest.mark.parametrize("duplicate", [0, 1])
def test_the_charts_show_each_level_and_the_fates_that_occurred(carry, duplicate):
    found, _ = carry([(1, 0, CONTROLLER, 10)], {"duplicate": duplicate}, end_s=8)
    drawn = {line.column: chart.y_label for chart in found.charts for line in chart.lines}
    assert {drawn[f"{level}_bps"] for level in ("information", "payload", "wire")} == {"bit/s"}
    assert drawn["copies_delivered"] == drawn["copies_dropped"] == "copies per 8 s"
    assert ("copies_duplicated" in drawn) == bool(duplicate)


def test_silence_has_rates_of_zero_and_no_other_figure(carry):
    found, _ = carry([], {})
    zero = ["wire_bps", "up_wire_bps", "busiest_minute_bps", "busiest_node_bps", "copies_offered"]
    none = ["busiest_node", "latency_p50_s", "latency_max_s", "age_mean_s", "age_max_s"]
    expected = dict.fromkeys(zero, 0) | dict.fromkeys([*none, "link_demand"])
    assert having(found, expected) == expected


@pytest.mark.parametrize("fold_every", [1, 97])
@pytest.mark.parametrize(
    ("seconds", "most"),
    [([10, 69, 70, 130], 2), ([10, 70, 71, 129, 130], 3), ([70, 71, 130], 2), ([10, 130, 131], 2)],
)
def test_minutes_count_from_the_end_of_the_warm_up(carry, seconds, most, fold_every):
    sends = [(second, 2, CONTROLLER, 10) for second in [9, *seconds]]
    found, _ = carry(sends, {"overhead_bytes": 5}, begin_s=10, end_s=190, fold_every=fold_every)
    expected = {
        "busiest_minute_bps": most * 120 / 60,
        "busiest_node": "load 2",
        "busiest_node_bps": len(seconds) * 120 / 180,
    }
    assert having(found, expected) == pytest.approx(expected)


def test_the_controller_can_be_the_busiest(carry):
    found, _ = carry([(0, 0, CONTROLLER, 10), (0, CONTROLLER, ALL, 11)], {})
    assert found.summary["busiest_node"] == "controller"


@pytest.mark.parametrize("fold_every", [1, 97])
def test_only_the_air_time_within_the_span_is_used(carry, fold_every):
    """Of frames that last a second, one straddles each end of the span."""
    sends = [(second, 0, CONTROLLER, 10) for second in (2, 9.75, 12, 13, 15, 19.5)]
    found, _ = carry(sends, SLOW, begin_s=10, end_s=20, fold_every=fold_every)
    expected = {"link_utilisation": (0.75 + 3 + 0.5) / 10, "link_demand": 4 / 10}
    assert having(found, expected) == pytest.approx(expected)


def test_a_run_that_is_cut_short_has_not_used_the_air_time_that_it_booked():
    link = Channel.read(SLOW).link("up")
    airtime = Airtime(Span(0, 100, 100), 1, link, link)
    airtime.fold([2, 5, 0, 8, 30, 0], now=10)
    assert airtime.summary(Span(0, 10, 100))["link_utilisation"] == (3 + 2) / 10


@pytest.mark.parametrize(
    ("channel", "demand_s"),
    [
        (SLOW, 2 + 1 + 1),
        (SLOW | {"shared": False}, 2),
        (SLOW | {"broadcast": False}, 2 + 1 + 5),
        (SLOW | {"up": {"duty_cycle": 0.25}}, 2 / 0.25),
        (SLOW | {"down": {"duty_cycle": 0.2}}, 1 / 0.2),
        ({"up": SLOW}, 3),
        ({"down": SLOW}, 1),
    ],
)
def test_the_demand_is_that_on_the_tightest_medium_or_duty_cycle(carry, channel, demand_s):
    sends = [(0, 2, CONTROLLER, 10), (1, 0, CONTROLLER, 10), (2, CONTROLLER, ALL, 10)]
    found, _ = carry([*sends, (9, 2, CONTROLLER, 10)], channel, 5, end_s=20, fold_every=1)
    assert found.summary["link_demand"] == pytest.approx(demand_s / 20)


@pytest.mark.parametrize(("messages", "warned"), [(4, False), (5, True)])
def test_a_link_that_is_just_full_is_not_too_small(carry, messages, warned):
    found, _ = carry([(0, 0, CONTROLLER, 10)] * messages, SLOW, end_s=4)
    assert any("air time" in warning for warning in found.warnings) is warned


def test_each_transmission_that_goes_in_fragments_is_counted(carry):
    sends = [(0, 0, CONTROLLER, 21), (1, 0, CONTROLLER, 20), (2, CONTROLLER, ALL, 21)]
    found, _ = carry(sends, {"max_payload_bytes": 20, "broadcast": False})
    assert found.summary["messages_fragmented"] == 1 + 3


def test_an_address_past_the_last_load_is_refused(carry):
    assert carry([(0, 0, 2, 10)], {})[0].summary["copies_delivered"] == 1
    with pytest.raises(InputError, match="among 3 loads"):
        carry([(0, 0, 3, 10)], {})


def traffic_of(**logs):
    traffic = Traffic()
    for name, values in logs.items():
        getattr(traffic, name).extend(values)
    return traffic


@pytest.mark.parametrize(
    ("delay_us", "rounded_us"),
    [(0, 0), (7, 7), (999, 999), (1004, 1000), (1005, 1010), (12_349, 12_300), (987_650, 988_000)],
)
def test_percentiles_have_three_digits_and_the_longest_delay_has_all(delay_us, rounded_us):
    latency = Latency()
    latency.fold(traffic_of(delays=[5_000_001, 1]))
    latency.fold(traffic_of(delays=[delay_us, 9]))
    summary = latency.summary()
    assert (summary["latency_p50_s"], summary["latency_max_s"]) == (rounded_us / SECOND, 5.000001)


def test_a_percentile_counts_copies_in_both_directions_and_stays_under_the_longest():
    """Of a hundred copies the 50th takes 1 µs, the 95th 3 µs and the 99th 5 µs."""
    latency = Latency()
    latency.fold(traffic_of(heard=[11, 10, 50, 22, 20, 44], delays=[3, 1, 4, 3, 5, 1, 6, 1]))
    summary = latency.summary()
    assert [summary[f"latency_p{p}_s"] for p in (50, 95, 99)] == [1e-6, 3e-6, 5e-6]
    for delay_us in (0, 1_996):
        latency = Latency()
        latency.fold(traffic_of(delays=[delay_us, 1]))
        assert latency.summary()["latency_p99_s"] == delay_us / SECOND


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(
    ("arrivals", "area", "oldest"),
    [
        # Each arrival is its time, the time of sending, and the sender. The span is 10 to 20 µs,
        # and the area under the two loads' ages is a sum of trapezia.
        ([(14, 13, 0)], (4 * 12 + 6 * 4) + 10 * 15, 20),
        ([(10, 9, 1), (16, 15, 0)], (6 * 13 + 4 * 3) + 10 * 6, 16),
        ([(10, 9, 1), (10, 9, 0), (15, 14, 0), (15, 14, 1)], 2 * (5 * 3.5 + 5 * 3.5), 6),
        ([(8, 7, 0), (8, 7, 1), (11, 11, 0), (19, 19, 1)], (3.5 + 9 * 4.5) + (9 * 7.5 + 0.5), 12),
        # An overtaken message brings no news.
        ([(9, 8, 0), (9, 8, 1), (12, 3, 0), (15, 2, 0)], 2 * 10 * 7, 12),
    ],
)
def test_the_age_is_the_area_under_a_sawtooth(arrivals, area, oldest, at_once):
    span = Span(10, 20, 10)
    age = Age(span, 2)
    for part in np.array_split(arrivals, 1 if at_once else len(arrivals)):
        heard = np.column_stack((part[:, :2], np.ones(len(part), int)))
        age.fold(traffic_of(heard=heard.ravel().tolist(), heard_from=part[:, 2].tolist()))
    summary = age.summary(span)
    assert summary["age_mean_s"] * SECOND == pytest.approx(area / 10 / 2)
    assert summary["age_max_s"] * SECOND == pytest.approx(oldest)


@pytest.mark.parametrize("fold_every", [1, 97])
def test_counts_and_rows_add_up_over_folds(carry, fold_every):
    sends = [(second, 0, CONTROLLER, 10) for second in range(5)]
    found, _ = carry(sends, {"drop": [2, 4]}, end_s=8, fold_every=fold_every)
    expected = {"copies_offered": 5, "copies_delivered": 3, "copies_dropped": 2}
    assert having(found, expected) == expected
    assert list(found.series["payload_bps"]) == [5 * 10]
    assert found.tables["Dropped copies"][0]["copies"] == 2


def test_the_digest_tells_apart_runs_that_differ_in_one_drop_or_one_value():
    digests = [
        scripted(channel, **keys).summary["digest"]
        for channel, keys in [({}, {}), ({}, {}), ({"up": {"drop": [1]}}, {}), ({}, {"need": 2})]
    ]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3


@pytest.mark.parametrize(
    ("keys", "cause"), [({"need": 32}, "uint5"), ({"on": 1}, "bool"), ({"last": 300}, "bool")]
)
def test_each_type_and_size_of_message_is_held_to_the_widths_that_are_counted(keys, cause):
    with pytest.raises(InputError, match=cause):
        scripted({}, **keys)
