"""How a figure is rounded, given its unit and placed in time."""

from datetime import datetime

import numpy as np
import pytest

from loadweave.metrics.reports.figures import (
    as_text,
    format_figure,
    format_mean,
    heading,
    setting_label,
    side_by_side,
)
from loadweave.metrics.reports.report import time_axis


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("peak_kw", None, "–"),
        ("met", True, "yes"),
        ("met", False, "no"),
        ("busiest_node", "load 3", "load 3"),
        ("messages_sent", 1234567, "1,234,567"),
        ("peak_kw", 12.0, "12"),
        ("peak_kw", 2.5, "2.500"),
        ("peak_kw", 0.0123456, "0.01235"),
        ("peak_kw", 999.94, "999.9"),
        ("peak_kw", 999.95, "1,000"),
        ("peak_kw", -12345.6, "-12,346"),
        ("peak_reduction", -0.2346, "-23.5%"),
        ("out_of_band_share", 0.0, "0.0%"),
        ("out_of_band_share", 0.001, "0.1%"),
        ("out_of_band_share", 0.00042, "0.042%"),
    ],
)
def test_a_figure_is_rounded_for_people(key, value, text):
    assert format_figure(key, value) == text


def test_a_mean_is_given_with_half_of_its_interval():
    cell = {"a_share": 0.25, "a_share_low": 0.2, "a_share_high": 0.3, "b_kw": 7.0}
    texts = [format_mean(key, cell) for key in ("a_share", "b_kw", "c_kw")]
    assert texts == ["25.0% ± 5.0%", "7", "–"]


def test_a_key_gives_its_unit():
    keys = ["queue_wait_s", "own_kw", "own_kwh", "own_bps", "own_on_count"]
    headings = ["queue wait, s", "own, kW", "own, kWh", "own, bit/s", "own on count"]
    assert [heading(key) for key in keys] == headings
    assert setting_label("channel.up.bit_rate") == "channel.up.bit_rate, bit/s"
    assert setting_label("protocol.name") == "protocol.name"


def test_a_setting_is_written_as_in_a_scenario():
    assert [as_text(value) for value in (True, "73F", 0.5)] == ["true", "73F", "0.5"]


def test_each_figure_stands_beside_its_own_baseline():
    labels = {"peak_kw": "P", "a_share": "A", "b_share": "B", "absent": "X"}
    run = {"peak_kw": 3.0, "a_share": 0.5, "b_share": 0.25}
    assert side_by_side(run, labels) == [("P", "3"), ("A", "50.0%"), ("B", "25.0%")]
    both = run | {"baseline_peak_kw": 4.0, "baseline_a_share": 0.1}
    rows = [("P", "3", "4"), ("A", "50.0%", "10.0%"), ("B", "25.0%", "")]
    assert side_by_side(both, labels) == rows


@pytest.mark.parametrize(
    ("length_s", "unit", "length"),
    [
        (9000, "minutes", 150),
        (9001, "hours", 9001 / 3600),
        (400_000, "hours", 1000 / 9),
        (400_001, "days", 400_001 / 86400),
    ],
)
def test_time_counts_from_the_first_row_in_a_unit_that_suits_its_length(length_s, unit, length):
    axis = time_axis(5400 + np.linspace(0, length_s, 3), datetime(2020, 8, 14, 23))
    assert axis.label == f"{unit} after 2020-08-15 00:30"
    assert axis.values == pytest.approx([0, length / 2, length])
