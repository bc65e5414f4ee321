"""Rooms with a mass, slopes and backup heat, against SciPy's integration of their equations."""

from math import inf

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from loadweave.des.series import Signal
from loadweave.des.units import HOUR, MINUTE
from loadweave.loads.trajectory import first_zero
from loadweave.loads.weather import Weather

HOUSE = {"resistance": 4.8, "capacitance": 1.1, "cop": 2.6, "rated_kw": 2.6, "band": 1}
HOUSE |= {"mass_capacitance": 17, "mass_resistance": 0.4, "gain_kw": 1, "gain_solar": 0.5}
COOLED = HOUSE | {"setpoint": 24, "initial": 24.2, "capacity_slope": -0.01, "power_slope": 0.02}
HEATED = HOUSE | {"setpoint": 21, "initial": 21, "capacity_slope": 0.03, "gain_kw": 0}
BACKED = HEATED | {"backup_kw": 8, "backup_below": 0.5}
KNOTS = np.array([0, 2, 3, 6]) * HOUR
SUMMER = Weather(
    Signal(KNOTS, np.array([27.0, 38, 39, 30])), Signal(KNOTS, np.array([0.0, 900, 300, 0]))
)
WINTER = Weather(Signal(KNOTS, np.array([4.0, -12, -13, 2])), Signal.constant(0))
searching = settings(deadline=None, derandomize=True, database=None)


def steady(outdoor_c):
    return Weather(Signal.constant(outdoor_c), Signal.constant(0))


def rates(keys, weather, on, backup=False):
    sign, rating_c = (1, 8.3) if keys["setpoint"] == 21 else (-1, 35)

    def of(hours, state):
        air, mass = state
        outdoor_c, sun = (s.at(hours * HOUR) for s in (weather.temperature_c, weather.ghi_w_m2))
        moved_kw = (
            keys["cop"] * keys["rated_kw"] * (1 + keys["capacity_slope"] * (outdoor_c - rating_c))
        )
        stored_kw = (air - mass) / keys["mass_resistance"]
        net_kw = (outdoor_c - air) / keys["resistance"] - stored_kw + sign * on * moved_kw
        net_kw += keys["gain_kw"] * (1 + keys["gain_solar"] * sun / 1000)
        net_kw += backup * keys.get("backup_kw", 0)
        return net_kw / keys["capacitance"], stored_kw / keys["mass_capacitance"]

    return of


def integrate(keys, weather, hours):
    """The times of the compressor's switches and of the backup's, and the last state of the air."""
    sign, middle = (1 if keys["setpoint"] == 21 else -1), keys["setpoint"]
    now, state, on, backup, times = 0, [keys["initial"]] * 2, False, False, ([], [])
    while True:
        levels = [middle + sign * (0.5 if on else -0.5)]
        if on and "backup_kw" in keys:
            levels.append(middle - 0.5 - (0 if backup else keys["backup_below"]))
        events = [lambda _, x, level=level: x[0] - level for level in levels]
        for event in events:
            event.terminal = True
        equation = rates(keys, weather, on, backup)
        found = solve_ivp(
            equation, (now, hours), state, events=events, rtol=1e-11, atol=1e-11, max_step=0.1
        )
        now, state = found.t[-1], found.y[:, -1]
        if found.status == 0:
            return *times, state[0]
        of_backup = not len(found.t_events[0])
        on, backup = (on, not backup) if of_backup else (not on, False)
        times[of_backup].append(now * HOUR)


@pytest.mark.parametrize(
    ("kind", "keys", "weather"),
    [
        ("air-conditioner", COOLED, SUMMER),
        ("air-conditioner", COOLED | {"mass_capacitance": 0.3, "mass_resistance": 3}, SUMMER),
        ("heat-pump", BACKED | {"mass_resistance": 1}, WINTER),
    ],
)
def test_a_room_switches_when_the_integrated_one_does(start, kind, keys, weather):
    room = start(kind, keys, weather)
    room.clock.run_until(6 * HOUR)
    switches, backups, last_c = integrate(keys, weather, 6)
    assert len(switches) + len(backups) > 8
    assert [time for time, _, _ in room.switches] == pytest.approx(switches, abs=50_000)
    assert room.load.state == pytest.approx(last_c, abs=1e-4)
    if kind == "heat-pump":
        assert len(backups) > 2
        assert room.journal.excess[::3] == pytest.approx(backups, abs=50_000)


@searching
@given(
    fast=st.floats(0.5, 50),
    ratio=st.floats(1.05, 300),
    sizes=st.tuples(st.floats(-30, 30), st.floats(-30, 30), st.floats(0, 1)),
    top_h=st.floats(0.01, 2),
    height=st.sampled_from([1e-3, 1e-5, 1e-7, -1e-7, -1e-5]),
)
def test_the_search_steps_over_no_graze_of_two_exponentials(fast, ratio, sizes, top_h, height):
    """The curve is made level at `top_h`, where it lies `height` above zero."""
    decays, sizes = np.array([fast, fast / ratio, 1.0]), np.array(sizes)
    at_top = sizes * np.exp(-decays * top_h)
    b = decays @ at_top
    a = height - b * top_h - at_top.sum()

    def curve(hours):
        return a + b * hours + sizes @ np.exp(-np.multiply.outer(decays, hours))

    assume(decays**2 @ at_top < -1e-2)
    (c, d, inset), (k, slow, widening) = sizes, decays / HOUR
    grid = np.union1d(np.linspace(0, 3, 3000), [top_h])
    reached = np.flatnonzero(curve(grid) >= 0)
    found = first_zero(a, b / HOUR, c, k, 0, 3 * HOUR, d, slow, inset, widening)
    if not len(reached):
        assert found == inf
    elif reached[0]:
        crossing = brentq(curve, *grid[reached[0] - 1 : reached[0] + 1], xtol=1e-14)
        assert found == pytest.approx(crossing * HOUR, abs=10_000)
    else:
        assert found == 0


@settings(searching, max_examples=25)
@given(
    coupling=st.floats(0.2, 2),
    mass=st.floats(0.5, 30),
    fall_c=st.floats(10, 25),
    height=st.sampled_from([1e-3, 1e-6, -1e-6]),
)
def test_a_room_that_only_grazes_its_edge_starts(start, coupling, mass, fall_c, height):
    """As the evening cools, the air rises, turns, and falls. The edge is put at its highest."""
    evening = Weather(
        Signal(np.array([0, 2 * HOUR]), np.array([26.0, 26 - fall_c])), Signal.constant(0)
    )
    keys = COOLED | {"mass_resistance": coupling, "mass_capacitance": mass, "initial": 24}
    equation = rates(keys, evening, False)
    turn = solve_ivp(
        equation,
        (0, 2),
        [24, 24],
        events=lambda t, x: equation(t, x)[0],
        rtol=1e-12,
        atol=1e-12,
        method="DOP853",
    )
    top_h, top_c = turn.t_events[0][0], turn.y_events[0][0][0]
    room = start("air-conditioner", keys | {"setpoint": float(top_c) - height - 0.5}, evening)
    room.clock.run_until(2 * HOUR)
    starts = [time for time, on, _ in room.switches if on]
    assert len(starts) == (height > 0)
    assert all(top_h * HOUR - 5 * MINUTE < time <= top_h * HOUR for time in starts)


def test_a_room_knows_when_it_will_leave_its_band(start):
    room = start("air-conditioner", COOLED, steady(36))
    for _ in range(4):
        now, seen = room.clock.now, len(room.switches)
        due = now + room.load.time_to_exit(room.load.on, HOUR)
        room.clock.run_until(due + MINUTE)
        assert room.switches[seen][0] == pytest.approx(due, abs=10)


def test_a_narrowed_band_stops_a_room_with_a_mass_at_its_moving_edge(start):
    room = start("air-conditioner", COOLED, steady(36))
    room.load.narrow_band(0.25, HOUR)
    room.clock.run_until(HOUR)
    assert len(room.switches) > 3
    for time, _, state in room.switches:
        assert abs(state - 24) == pytest.approx(0.5 - 0.25 * np.exp(-time / HOUR), abs=1e-6)


@pytest.mark.parametrize(("spare_c", "obeyed"), [(0.01, True), (-0.01, False)])
def test_the_mass_counts_in_whether_a_lockout_would_pass_the_margin(start, spare_c, obeyed):
    equation = rates(COOLED, steady(36), True)
    coldest_c = solve_ivp(equation, (0, 0.5), [24.2, 24.2], rtol=1e-9).y[0, -1]
    keys = COOLED | {"min_on": "30min", "margin": float(23.5 - coldest_c + spare_c)}
    assert start("air-conditioner", keys, steady(36)).load.switch(True) == obeyed


def test_a_mass_of_zero_is_one_state(start):
    plain = {
        key: value
        for key, value in COOLED.items()
        if not key.startswith(("mass", "capacity", "power"))
    }
    rooms = [
        start("air-conditioner", plain | more, SUMMER)
        for more in ({}, {"mass_capacitance": 0, "power_slope": 0.02})
    ]
    for room in rooms:
        room.clock.run_until(6 * HOUR)
    assert np.array(rooms[1].switches) == pytest.approx(np.array(rooms[0].switches), rel=1e-8)


SHED = BACKED | {"mass_resistance": 1, "margin": 5}


def test_the_backup_waits_for_the_end_of_a_shed_and_stops_at_the_band(start):
    room = start("heat-pump", SHED, steady(0))
    room.load.hold(False, HOUR)
    room.clock.run_until(HOUR)
    assert room.load.state < 19.5 and room.journal.running_kw == 0
    room.clock.run_until(HOUR + 1)
    assert room.journal.running_kw == pytest.approx(2.6 + 8)
    while room.journal.running_kw > 3:
        room.clock.step()
    assert room.load.on and room.load.state == pytest.approx(20.5, abs=1e-6)


def test_the_backup_follows_the_band_and_stops_with_the_pump(start):
    room = start("heat-pump", SHED | {"initial_on": 1.0}, steady(0))
    for command, expected_kw in [
        (lambda: room.load.offset_setpoint(0.9), 2.6),
        (lambda: room.load.offset_setpoint(2), 10.6),
        (lambda: room.load.hold(False, HOUR), 0),
        (lambda: room.load.hold(True, HOUR), 10.6),
        (room.load.forget_commands, 2.6),
    ]:
        command()
        room.clock.run_until(room.clock.now + 1000)
        assert room.journal.running_kw == pytest.approx(expected_kw, abs=1e-9)
