"""The comfort meter, fed with curves whose areas and crossings are known."""

from math import exp, log

import numpy as np
import pytest

import loadweave
from loadweave.des.units import HOUR, MINUTE
from loadweave.loads.journal import Step, Strain
from loadweave.metrics.comfort import ComfortMeter

ROOM = {"kind": "air-conditioner", "setpoint": 24, "band": 2}
PUMP = {"kind": "pump", "setpoint": 2, "band": 0.4}
FIGURES = ("temp_error_c", "out_of_band_share", "worst_excursion_c")


def ramp(node, minutes, outputs, shift=0.0):
    """A straight piece. The band lies between the outputs 0 and 1."""
    since, end = (minute * MINUTE for minute in minutes)
    return node, since, end, outputs[0], (outputs[1] - outputs[0]) / (end - since), 0, 0, shift


def measure(site, pieces=(), steps=()):
    """One record at a time, so the meter has to carry its sums over."""
    meter = ComfortMeter(site.span, site.groups, site.arrays)
    for piece in pieces:
        meter.fold(np.array([piece], float))
    for step in steps:
        meter.fold_steps([step])
    return meter.findings(site.span)


def figures(found):
    return tuple(found.summary[key] for key in FIGURES)


@pytest.mark.parametrize(
    ("outputs", "shift", "expected"),
    [
        ((0.5, 0.5), 0, (0, 0, 0)),
        ((0.6, 0.9), 0, (0.5, 0, 0)),
        ((1.25, 1.25), 0, (1.5, 1, 0.5)),
        # From 1.4 °C on one side to 2.6 °C on the other: two triangles over a rise of 4 °C.
        ((-0.2, 1.8), 0, ((1.4**2 + 2.6**2) / 2 / 4, 0.5, 1.6)),
        ((1.1, -0.9), 0, ((1.2**2 + 2.8**2) / 2 / 4, 0.5, 1.8)),
        ((1.0, 1.5), 0.25, (1, 0.5, 0.5)),
        # A thermostat acts a microsecond past its edge, which is not out of band.
        ((1 + 1e-8, 1 + 1e-8), 0, (1, 0, 0)),
        ((-1e-8, -1e-8), 0, (1, 0, 0)),
    ],
)
def test_a_straight_course(site, outputs, shift, expected):
    found = measure(site(duration="1h", fleet={"a": ROOM}), [ramp(0, (0, 60), outputs, shift)])
    assert figures(found) == pytest.approx(expected, abs=1e-5)


def test_a_curved_course(site):
    """The distance from the setpoint is 2·exp(−t / 1 h) °C, and the band's edge is at 1 °C."""
    found = measure(site(duration="1h", fleet={"a": ROOM}), [(0, 0, HOUR, 0.5, 0, 1, 1 / HOUR, 0)])
    assert figures(found) == pytest.approx((2 * (1 - exp(-1)), log(2), 1), rel=0.003)


def test_the_warm_up_and_pieces_without_length_do_not_count(site):
    pieces = [
        ramp(0, (0, 10), (9, 9)),
        ramp(0, (10, 50), (2.5, 0.5)),  # Measured from 2 °C off the setpoint.
        (0, 50 * MINUTE, 50 * MINUTE, 9, 0, 0, 0, 0),
        ramp(0, (50, 90), (0.75, 0.75)),
    ]
    found = measure(site(warmup="30min", duration="1h", fleet={"a": ROOM}), pieces)
    assert figures(found) == pytest.approx(((20 * 1 + 40 * 0.5) / 60, 10 / 60, 1), abs=1e-5)


def test_every_load_has_a_band_but_only_thermal_ones_have_degrees(site):
    fleet = {
        "pump": PUMP,
        "room": ROOM,
        "tanks": {"kind": "variable-water-heater", "count": 3},
        "cars": {"kind": "electric-vehicle", "count": 5},
    }
    pieces = [ramp(0, (0, 60), (50, 50)), ramp(1, (0, 60), (1.25, 1.25))]
    steps = [
        Step("tanks", 0, 20 * MINUTE, 0, Strain(9, 0, 3, 2, 0.75), 0, 0),
        Step("tanks", 20 * MINUTE, HOUR, 0, Strain(3, 0, 3, 0, 0), 0, 0),
        Step("cars", 0, HOUR, 0, Strain(70, 0, 5, 4, 30), 0, 0),
    ]
    found = measure(site(duration="1h", fleet=fleet), pieces, steps)
    error_c, outside = (1.5 + 9 / 3 + 3 * 2 / 3) / 4, (2 + 2 / 3 + 4) / 10
    assert figures(found) == pytest.approx((error_c, outside, 0.75))
    assert figures(measure(site(duration="1h", fleet={"a": PUMP}), pieces[:1])) == (None, 1, None)


def test_the_series_has_the_state_and_its_band_as_each_row_begins(site):
    """Output 0 is a cooler's warm edge. From the second piece on its band is 1 °C lower."""
    pieces = [
        ramp(0, (0, 30), (0, 0.6)),
        (0, 30 * MINUTE, 70 * MINUTE, 0.25, 0.6 / HOUR, 0.5, 3 / HOUR, 0.5),
    ]
    keys = {"warmup": "10min", "duration": "1h", "series_step": "10min", "fleet": {"a": ROOM}}
    drawn = site(**keys)
    together = ComfortMeter(drawn.span, drawn.groups)
    together.fold(np.array(pieces))
    outputs = [0.2, 0.4, *(0.25 + 0.1 * row + 0.5 * exp(-row / 2) for row in range(4))]
    for found in (measure(drawn, pieces), together.findings(drawn.span)):
        assert found.series["load_0_c"] == pytest.approx(25 - 2 * np.array(outputs))
        assert found.series["load_0_low_c"] == pytest.approx([23] * 2 + [22] * 4)
        assert found.series["load_0_high_c"] == pytest.approx([25] * 2 + [24] * 4)
        [line] = found.charts[0].lines
        assert (line.column, line.band) == ("load_0_c", ("load_0_low_c", "load_0_high_c"))


def test_a_level_is_traced_in_metres(site):
    drawn = site(duration="1h", series_step="30min", fleet={"a": PUMP})
    found = measure(drawn, [ramp(0, (0, 60), (0.25, 1.25))])
    assert found.series["load_0_m"] == pytest.approx([1.9, 2.1])
    assert found.charts[0].y_label == "m"


def test_the_thermal_loads_with_the_lowest_middle_and_highest_setpoint_are_traced(tmp_path):
    sheet = tmp_path / "rooms.csv"
    sheet.write_text("setpoint\n24\n26\n22\n23\n27\n21\n25\n", encoding="utf-8")
    fleet = {"pumps": PUMP | {"count": 2}, "rooms": ROOM | {"file": str(sheet), "initial": 24.5}}
    first = loadweave.run({"duration": "2min", "fleet": fleet}).series.iloc[0]
    lows = {"load_7_low_c": 20, "load_2_low_c": 23, "load_6_low_c": 26}
    assert first.filter(like="_low_").to_dict() == pytest.approx(lows)
    assert list(first[["load_7_c", "load_2_c", "load_6_c"]]) == pytest.approx([24.5] * 3)
