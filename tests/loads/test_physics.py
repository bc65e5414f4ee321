"""Each kind of load against its differential equation, and its cycle against the closed form."""

from dataclasses import replace
from itertools import pairwise
from math import exp, log

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from loadweave.des.clock import Clock, Phase
from loadweave.des.series import Signal
from loadweave.des.units import FOREVER, HOUR, MINUTE
from loadweave.loads.device import start_loads
from loadweave.loads.journal import Journal
from loadweave.loads.weather import Weather

HOURS = np.arange(13)
OUTDOOR_C = np.array([27, 26, 29, 33, 38, 44, 41, 42, 35, 30, 22, 25, 31.0])
SUN_W_M2 = np.array([0, 0, 100, 400, 800, 950, 300, 700, 200, 0, 0, 0, 0.0])
WEATHER = Weather(Signal(HOURS * HOUR, OUTDOOR_C), Signal(HOURS * HOUR, SUN_W_M2))
USE = [0.5, 2.0, 1.0, 0.5]
ROOM = {"resistance": 2.5, "capacitance": 1.5, "cop": 3, "rated_kw": 4, "band": 1}
RESTING = ROOM | {"setpoint": 30, "band": 40, "initial": 30, "initial_on": 0.0}
GAINS = {"gain_kw": 2, "gain_steady": 0.3, "gain_solar": 0.5, "design_sun": 800.0}
TANK = {"resistance": 600, "capacitance": 0.3, "cop": 1, "rated_kw": 4.5, "band": 4}
FRIDGE = {"resistance": 90, "capacitance": 0.06, "cop": 2, "rated_kw": 0.3, "band": 2}
PUMP = {"area_m2": 5, "inflow_m3_h": 12, "outflow_m3_h": 4, "band": 0.4}


def room_rate(hour, x, heat_kw):
    gain_kw = 2 * (0.3 + 0.5 * np.interp(hour, HOURS, SUN_W_M2) / 800)
    return ((np.interp(hour, HOURS, OUTDOOR_C) - x) / 2.5 + gain_kw + heat_kw) / 1.5


# For each kind: its table, whether running raises its state, and dx/dt per hour.
EQUATIONS = {
    "air-conditioner": (
        ROOM | GAINS | {"setpoint": 24},
        False,
        lambda hour, x, on, use: room_rate(hour, x, -12 * on),
    ),
    "heat-pump": (
        ROOM | GAINS | {"setpoint": 42},
        True,
        lambda hour, x, on, use: room_rate(hour, x, 12 * on),
    ),
    "water-heater": (
        TANK | {"setpoint": 50, "ambient": 18, "usage_kw": 0.5, "usage_profile": USE},
        True,
        lambda hour, x, on, use: ((18 - x) / 600 - 0.5 * use + 4.5 * on) / 0.3,
    ),
    "refrigerator": (
        FRIDGE | {"setpoint": 3, "ambient": 21, "usage_kw": 0.05, "usage_profile": USE},
        False,
        lambda hour, x, on, use: ((21 - x) / 90 + 0.05 * use - 0.6 * on) / 0.06,
    ),
    "pump": (
        PUMP | {"setpoint": 2, "usage_profile": USE},
        True,
        lambda hour, x, on, use: np.full(1, (12 * on - 4 * use) / 5),
    ),
}


def integrate(table, raises, rate):
    """The state each quarter of an hour, and the switches, with a thermostat of its own."""
    state, on, states, switches = table["setpoint"], False, [], []

    def edge(hour, x, on, use):
        return x[0] - table["setpoint"] - table["band"] * (0.5 if on == raises else -0.5)

    edge.terminal = True
    options = {"method": "DOP853", "events": edge, "rtol": 1e-12, "atol": 1e-12, "max_step": 0.1}
    for hour, end in pairwise(np.arange(49) / 4):
        while hour < end:
            part = solve_ivp(rate, (hour, end), [state], args=(on, USE[int(hour // 6)]), **options)
            hour, state = part.t[-1], part.y[0, -1]
            if part.status == 1:
                on = not on
                switches.append(hour)
        states.append(state)
    return states, switches


@pytest.mark.parametrize("kind", EQUATIONS)
def test_the_trajectory_agrees_with_solve_ivp(start, kind):
    table = EQUATIONS[kind][0]
    rig, states = start(kind, table | {"initial": table["setpoint"]}, WEATHER), []
    for quarter in range(1, 49):
        rig.clock.run_until(quarter * 15 * MINUTE)
        states.append(rig.load.state)
    expected_states, expected_hours = integrate(*EQUATIONS[kind])
    assert len(expected_hours) >= 6
    assert states == pytest.approx(expected_states, abs=1e-6, rel=0)
    assert [time / HOUR for time, *_ in rig.switches] == pytest.approx(expected_hours, abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "on_h", "off_h"),
    [
        # RC · ln of the distances from the equilibrium at the two edges, at 32 °C outdoors.
        ("air-conditioner", 3.75 * log(22.5 / 21.5), 3.75 * log(8.5 / 7.5)),
        ("heat-pump", 3.75 * log(20.5 / 19.5), 3.75 * log(10.5 / 9.5)),
        ("water-heater", 180 * log(2670 / 2666), 180 * log(34 / 30)),
        ("refrigerator", 5.4 * log(37 / 35), 5.4 * log(19 / 17)),
        ("pump", 0.4 * 5 / 8, 0.4 * 5 / 4),
    ],
)
def test_the_cycle_agrees_with_the_closed_form(start, kind, on_h, off_h):
    table = EQUATIONS[kind][0]
    steady = {key: 0 for key in ("gain_kw", "usage_kw") if key in table}
    rig = start(kind, table | steady | ({"usage_profile": [1.0]} if kind == "pump" else {}))
    rig.clock.run_until(round(3 * (on_h + off_h) * HOUR))
    dwells_h = np.diff([time for time, *_ in rig.switches]) / HOUR
    assert dwells_h[:4] == pytest.approx([on_h, off_h] * 2, rel=1e-7)


def test_a_sampled_thermostat_agrees_with_a_stepped_one(room):
    state, on, expected = 24.0, False, []
    for minute in range(720):
        if state <= 23.5 if on else state >= 24.5:
            on = not on
            expected.append((minute * MINUTE, on, pytest.approx(state, abs=1e-9)))
        goal = 14 if on else 32
        state = goal + (state - goal) * np.exp(-1 / 240)
    rig = room(sample="1min")
    rig.clock.run_until(12 * HOUR)
    assert len(expected) > 20
    assert rig.switches == expected


def test_a_load_that_is_too_small_runs_flat_out(room):
    rig = room(rated_kw=1)
    rig.clock.run_until(72 * HOUR)
    assert [on for _, on, _ in rig.switches] == [True]
    assert rig.load.state == pytest.approx(32 - 2 * 3 * 1, abs=1e-6)


def test_a_load_that_starts_outside_its_band_switches_at_once(room):
    rig = room(initial=28)
    rig.clock.run_until(1)
    assert rig.switches == [(0, True, pytest.approx(28))]


def started(group):
    clock, journal = Clock(), Journal()
    return clock, journal, start_loads(clock, group, journal)


def test_a_disturbance_moves_each_equilibrium_anew_at_each_of_its_own_steps(site):
    """The weather's samples fall between those steps, and draw nothing."""
    still = Weather(Signal(np.arange(30) * 7 * MINUTE, np.full(30, 32.0)), Signal.constant(0))
    keys = {"kind": "air-conditioner", "count": 2, "disturbance": 5, "disturbance_step": "20min"}
    [group] = site(fleet={"a": RESTING | keys}).groups
    (clock, _, loads), states = started(replace(group, weather=still)), 30
    for step, moved in enumerate(group.streams.generator("disturbance").uniform(-5, 5, (9, 2)), 1):
        states = 32 + moved + (states - 32 - moved) * exp(-1 / 3 / 3.75)
        clock.run_until(step * 20 * MINUTE)
        assert [load.state for load in loads] == pytest.approx(states, abs=1e-9)


@pytest.mark.parametrize("gap_us", [1, 2, 3, HOUR])
def test_a_held_input_does_not_ramp_towards_its_next_value(start, gap_us):
    steps = Signal(np.array([0, HOUR, HOUR + gap_us]), np.array([30.0, 30, 20]), held=True)
    rig = start("air-conditioner", RESTING, Weather(steps, Signal.constant(0)))
    rig.clock.run_until(HOUR, Phase.AUDIT)
    assert rig.load.output(2 * HOUR) == pytest.approx(0.5, abs=1e-9)
    rig.clock.run_until(2 * HOUR + gap_us)
    assert rig.load.state == pytest.approx(20 + 10 * exp(-1 / 3.75), abs=1e-9)


def test_the_journal_adds_up_loads_that_each_keep_their_own_lockout(site):
    """Both pumps pass the top of their band within a minute."""
    keys = {"kind": "pump", "count": 2, "rated_kw": 1.5, "initial": 2.19, "initial_on": 0.0}
    [group] = site(fleet={"a": PUMP | keys | {"margin": 1}}).groups
    own = [replace(group.limits, min_on_us=minutes * MINUTE) for minutes in (2, 5)]
    clock, journal, loads = started(replace(group, own_limits=own))
    assert [load.switch(True) for load in loads] == [True, True]
    for minute, running_kw in ((1, 3), (3, 1.5), (6, 0)):
        clock.run_until(minute * MINUTE)
        assert journal.running_kw == running_kw
    assert min(journal.switches[3:8:4]) >= FOREVER  # No switch began those dwells.
    assert journal.switches[11::4] == [2 * MINUTE, 5 * MINUTE]
    assert started(replace(group, initial_on=np.ones(2, bool)))[1].running_kw == 3


def test_the_journal_has_each_switch_and_the_energy_so_far(room):
    rig = room(initial_on=1.0)
    rig.clock.run_until(45 * MINUTE)
    stops, rests = 4 * log(10 / 9.5) * HOUR, 4 * log(8.5 / 7.5) * HOUR
    journal = rig.journal
    assert journal.switches[:3] == pytest.approx([stops, 0, 0], abs=2)
    assert journal.switches[4:] == pytest.approx([stops + rests, 0, 1, rests], abs=4)
    assert (journal.switches[1::4], journal.switches[2::4]) == ([0, 0], [False, True])
    energy_kw_us = journal.running_kw * 45 * MINUTE - journal.moment_kw_us
    assert (journal.running_kw, energy_kw_us) == pytest.approx((3, 3 * (45 * MINUTE - rests)))


def test_no_piece_outlasts_the_time_constant(room):
    rig = room(rated_kw=1, initial=25, initial_on=1.0)
    rig.clock.run_until(10 * HOUR)
    rig.load.close_piece()
    assert rig.journal.pieces[2::8] == pytest.approx([4 * HOUR, 8 * HOUR, 10 * HOUR], abs=2)
