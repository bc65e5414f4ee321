"""The meters of power, wear, voltage and variable-power groups, fed with a few records by hand."""

from math import sqrt

import numpy as np
import pytest

from loadweave import InputError
from loadweave.des.series import Span
from loadweave.des.units import FOREVER, HOUR, MINUTE, SECOND
from loadweave.loads.grid.line import FeederLine
from loadweave.loads.journal import Flow, Step, Strain
from loadweave.metrics.power import PowerMeter
from loadweave.metrics.variable import VariableMeter
from loadweave.metrics.voltage import VoltageMeter
from loadweave.metrics.wear import WearMeter

PUMPS = {"kind": "pump", "count": 2, "rated_kw": 4, "initial_on": 0.5, "power_factor": 0.8}
"""Load 0 runs at the start."""
NO_STEPS = np.zeros((0, 3))
# On a base of 1 kV a resistance of 1 Ω gives V·(1 − V) = kW / 1000.
RESISTOR = FeederLine(resistance_ohm=1, reactance_ohm=0, base_kv=1)


def switches(*rows):
    """From time, node, the new state and the dwell that it ends."""
    return np.array(rows, np.int64).reshape(-1, 4)


def having(found, expected):
    return {key: found.summary[key] for key in expected}


def test_power_adds_up_switches_steps_and_background(site):
    drawn = site(
        start="2020-08-14T11:20:00Z",
        warmup="10min",
        duration="1h",
        series_step="30min",
        fleet={"pumps": PUMPS, "cars": {"kind": "electric-vehicle"}},
        background={"shop": {"kw": 6, "profile": [1.0, 2.0], "power_factor": 0.6}},
    )
    meter = PowerMeter(drawn)
    assert meter.fold(switches((5 * MINUTE, 1, 1, 0)), NO_STEPS, 10 * MINUTE) is None
    steps = np.array([[10 * MINUTE, 1.5, 0.5], [25 * MINUTE, -1, -0.5]])
    flow = meter.fold(switches((20 * MINUTE, 0, 0, 0)), steps, 50 * MINUTE)
    assert list(flow.edges / MINUTE) == [10, 20, 25, 40, 50]
    assert list(flow.on_count) == [2, 1, 1, 1]
    assert flow.total_kw == pytest.approx([15.5, 11.5, 10.5, 16.5])
    assert flow.total_kvar == pytest.approx([6 + 0.5 + 8, 3 + 0.5 + 8, 3 + 8, 3 + 16])
    # A switch in the instant of a fold, or of the end, has not lasted yet.
    meter.fold(switches((50 * MINUTE, 1, 0, 0), (70 * MINUTE, 0, 1, 0)), NO_STEPS, 70 * MINUTE)

    power_kw = np.repeat([15.5, 11.5, 10.5, 16.5, 12.5], [10, 5, 15, 10, 20])
    expected = {
        "peak_kw": 16.5,
        "min_kw": 10.5,
        "std_kw": power_kw.std(),
        "energy_kwh": power_kw.sum() / 60,
        "peak_15min_kw": (10 * 16.5 + 5 * 12.5) / 15,
        "on_count_min": 0,
        "on_count_max": 2,
    }
    found = meter.findings(drawn.span)
    assert having(found, expected) == pytest.approx(expected)
    assert found.series["fleet_kw"] == pytest.approx([190 / 30, 55 / 30])
    assert found.series["on_count"] == pytest.approx([40 / 30, 10 / 30])


@pytest.mark.parametrize(
    ("minutes", "peak_15min_kw"), [(10, 4), (20, 4), (29, 4), (30, 8), (31, 8)]
)
def test_only_whole_quarters_of_an_hour_are_billed_unless_there_is_none(
    site, minutes, peak_15min_kw
):
    drawn = site(duration=f"{minutes}min", fleet={"pumps": PUMPS})
    meter = PowerMeter(drawn)
    meter.fold(switches((15 * MINUTE, 1, 1, 0)), NO_STEPS, drawn.span.end)
    found = meter.findings(drawn.span)
    assert found.summary["peak_15min_kw"] == pytest.approx(peak_15min_kw)
    assert "fleet_kw" not in found.series


def test_the_first_microsecond_can_hold_the_peak(site):
    drawn = site(duration="1min", fleet={"pumps": PUMPS})
    meter = PowerMeter(drawn)
    meter.fold(switches((1, 0, 0, 0)), NO_STEPS, MINUTE)
    assert meter.findings(drawn.span).summary["peak_kw"] == 4


def test_wear_counts_from_the_first_measured_instant():
    span = Span(HOUR, 3 * HOUR, HOUR)
    meter = WearMeter(span, 4)
    meter.fold(switches((HOUR - 1, 0, 1, SECOND), (HOUR, 1, 1, 90 * SECOND)))
    meter.fold(switches())
    meter.fold(switches((2 * HOUR, 1, 0, HOUR), (2 * HOUR, 2, 1, FOREVER + 2 * HOUR)))
    expected = {"switches_per_hour": 3 / 4 / 2, "shortest_dwell_s": 90}
    assert having(meter.findings(span), expected) == expected


def test_a_fleet_without_relays_has_no_wear():
    span, expected = Span(0, HOUR, HOUR), {"switches_per_hour": 0, "shortest_dwell_s": None}
    assert having(WearMeter(span, 0).findings(span), expected) == expected


def flow_at(minutes, voltages_pu):
    power_kw = 1000 * np.array(voltages_pu) * (1 - np.array(voltages_pu))
    return Flow(np.array(minutes) * MINUTE, None, None, power_kw, 0 * power_kw)


def test_the_voltage_is_outside_below_and_above_its_limits():
    span = Span(10 * MINUTE, 70 * MINUTE, 30 * MINUTE)
    meter = VoltageMeter(span, RESISTOR)
    meter.observe(flow_at([10, 16, 40], [0.9, 1]))
    meter.observe(flow_at([40, 49, 70], [1.1, 0.96]))
    found = meter.findings(span)
    expected = {"voltage_min_pu": 0.9, "voltage_max_pu": 1.1, "voltage_outside_share": 15 / 60}
    assert having(found, expected) == pytest.approx(expected)
    assert found.series["voltage_pu"] == pytest.approx([0.98, 1.002])
    assert list(found.series["voltage_low_pu"]) == [0.95] * 2
    assert list(found.series["voltage_high_pu"]) == [1.05] * 2
    columns = {"voltage_pu", "baseline_voltage_pu", "voltage_low_pu", "voltage_high_pu"}
    assert {line.column for line in found.charts[0].lines} == columns


@pytest.mark.parametrize("limit", ["low_pu", "high_pu"])
def test_a_voltage_on_its_limit_is_inside(limit):
    span = Span(0, HOUR, HOUR)
    meter = VoltageMeter(span, FeederLine(**{limit: 1.0}))
    meter.observe(flow_at([0, 60], [1]))
    assert meter.findings(span).summary["voltage_outside_share"] == 0


def test_a_collapse_is_placed_at_the_first_load_past_the_nose_of_the_curve():
    assert RESISTOR.voltage_pu(np.array([249.0]), np.zeros(1)) == pytest.approx(0.5 + sqrt(0.001))
    flow = Flow(np.arange(4) * 90 * MINUTE, None, None, np.array([249.0, 251, 300]), np.zeros(3))
    with pytest.raises(InputError, match=r"251\.0 kW with 0\.0 kvar, 1\.50 h"):
        VoltageMeter(Span(0, 6 * HOUR, HOUR), RESISTOR).observe(flow)


def test_each_variable_group_has_its_own_power_and_all_share_the_deviation(site):
    fleet = {
        "cars": {"kind": "electric-vehicle", "count": 6},
        "tanks": {"kind": "variable-pump", "count": 2},
    }
    drawn = site(duration="1h", series_step="30min", fleet=fleet)
    meter = VariableMeter(drawn.span, drawn.arrays)
    assert meter.findings().summary["setpoint_deviation"] is None
    meter.fold([Step("cars", 0, 15 * MINUTE, 20, Strain(0, 3, 6, 0, 0), 2, 1)])
    meter.fold(
        [
            Step("tanks", 0, HOUR, 3, Strain(0, 0.5, 2, 0, 0), 0, 0),
            Step("cars", 15 * MINUTE, HOUR, 4, Strain(0, 1, 4, 0, 0), 3, 2),
        ]
    )
    found = meter.findings()
    deviation = (3 / 4 + 0.5 + 1 * 3 / 4) / (6 / 4 + 2 + 4 * 3 / 4)
    expected = {"setpoint_deviation": deviation, "vehicles_departed": 5, "vehicles_short": 3}
    assert having(found, expected) == pytest.approx(expected)
    assert [list(found.series[f"group_{n}_kw"]) for n in (0, 1)] == [[12, 4], [3, 3]]
    rows = found.tables["Mean power by group"]
    told = [(row["group"], row["loads"], row["mean_kw"], row["peak_kw"]) for row in rows]
    assert told == [("cars", 6, 8, 20), ("tanks", 2, 3, 3)]
    assert [row["kind"] for row in rows] == ["electric-vehicle", "variable-pump"]
    assert found.charts[0].y_label == "kW"
    lines = [(line.label, line.column) for line in found.charts[0].lines]
    assert lines == [("cars", "group_0_kw"), ("tanks", "group_1_kw")]
