"""The device has the last word: lockouts, the margin, and each command."""

from itertools import pairwise
from math import exp, log

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from loadweave.des.series import Signal
from loadweave.des.units import HOUR, MINUTE, SECOND
from loadweave.loads.weather import Weather

TICKING = Weather(Signal(np.arange(1000) * 7 * SECOND, np.full(1000, 32.0)), Signal.constant(0))
"""As hot as ever, but each of its samples wakes the load."""


def turning_points(rig, until):
    rig.clock.run_until(until)
    return [round(state, 6) for *_, state in rig.switches]


def test_the_thermostat_waits_for_separate_minimum_times(room):
    rig = room(min_on="50min", min_off="70min")
    rig.clock.run_until(4 * HOUR)
    times = [time for time, *_ in rig.switches]
    assert [b - a for a, b in pairwise(times)][:3] == [50 * MINUTE, 70 * MINUTE, 50 * MINUTE]


@pytest.mark.parametrize(
    ("keys", "on_min", "off_min"),
    [
        ({"lockout": "3min"}, 3, 3),
        ({"lockout": "3min", "min_off": "5min"}, 3, 5),
        ({"min_on": "4min", "min_off": "2min"}, 4, 2),
    ],
)
def test_a_lockout_ends_on_its_microsecond(room, keys, on_min, off_min):
    rig = room(**keys)
    assert rig.load.switch(True)
    for on, minute in ((False, on_min), (True, on_min + off_min)):
        rig.clock.run_until(minute * MINUTE - 1)
        assert rig.load.switch(not on)
        assert not rig.load.switch(on)
        rig.clock.run_until(minute * MINUTE)
        assert rig.load.switch(on)
    assert rig.journal.refused == 2


@pytest.mark.parametrize(("margin", "obeyed"), [(0.0, False), (0.5, True)])
def test_a_start_is_refused_if_its_lockout_would_pass_the_margin(room, margin, obeyed):
    assert room(min_on="20min", margin=margin).load.switch(True) is obeyed


@pytest.mark.parametrize("margin", [0.0, 0.3])
@pytest.mark.parametrize("on", [False, True])
def test_a_hold_ends_where_the_margin_is_used_up(room, margin, on):
    rig = room(margin=margin, initial_on=float(on))
    assert rig.load.hold(on, 9 * HOUR)
    assert turning_points(rig, HOUR)[0] == (23.5 - margin if on else 24.5 + margin)


def test_a_hold_ends_on_time(room):
    rig = room(margin=2.0)
    rig.load.hold(False, 30 * MINUTE)
    rig.clock.run_until(HOUR)
    assert rig.switches == [(30 * MINUTE, True, pytest.approx(32 - 8 * exp(-1 / 8)))]


def test_a_switch_ends_a_hold(room):
    rig = room(margin=2.0)
    rig.load.hold(False, 9 * HOUR)
    rig.load.switch(False)
    assert turning_points(rig, HOUR) == [24.5, 23.5]


def test_an_offset_moves_the_band_within_the_margin(room):
    rig = room(margin=0.5)
    obeyed = [rig.load.offset_setpoint(by) for by in (0.4, 0.4, 0.6, -0.6, float("nan"))]
    assert (obeyed, rig.journal.refused) == ([True, True, False, False, False], 3)
    assert rig.load.setpoint == pytest.approx(24.4)
    assert turning_points(rig, 2 * HOUR)[:3] == [24.9, 23.9, 24.9]


def test_a_narrowed_band_switches_early_and_widens_again(room):
    rig = room()
    rig.load.narrow_band(0.4, 20 * MINUTE)
    expected_h = brentq(lambda h: 32 - 8 * exp(-h / 4) - (24.5 - 0.4 * exp(-3 * h)), 0, 1)
    assert set(turning_points(rig, 9 * HOUR)[-2:]) == {23.5, 24.5}
    assert rig.switches[0][0] == pytest.approx(expected_h * HOUR, abs=10)
    with pytest.raises(ValueError, match="less than half"):
        rig.load.narrow_band(0.5, HOUR)


def test_forgetting_commands_leaves_a_plain_thermostat(room):
    rig = room(margin=1.0)
    rig.load.offset_setpoint(1)
    rig.load.narrow_band(0.3, HOUR)
    rig.load.hold(False, 9 * HOUR)
    rig.load.forget_commands()
    rig.clock.run_until(16 * MINUTE)
    assert rig.load.switched_at == pytest.approx(4 * log(8 / 7.5) * HOUR, abs=10)


def test_time_to_exit_agrees_with_the_closed_form(room):
    load = room().load
    assert load.time_to_exit(False, HOUR) == pytest.approx(4 * log(8 / 7.5) * HOUR, abs=10)
    assert load.time_to_exit(True, HOUR) == pytest.approx(4 * log(10 / 9.5) * HOUR, abs=10)
    assert load.time_to_exit(True, MINUTE) == MINUTE


COMMANDS = st.one_of(
    st.tuples(st.just("switch"), st.booleans()),
    st.tuples(st.just("hold"), st.booleans(), st.integers(0, 300).map(lambda n: n * MINUTE)),
    st.tuples(st.just("offset_setpoint"), st.floats(-0.5, 0.5)),
    st.tuples(st.just("narrow_band"), st.floats(0, 0.49), st.just(HOUR)),
)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@example(script=[(600, ("narrow_band", 0.49, HOUR))], margin=0.0, sample_s=0)
@given(
    script=st.lists(st.tuples(st.integers(0, 1800), COMMANDS), max_size=20),
    margin=st.sampled_from([0.0, 0.3]),
    sample_s=st.sampled_from([0, 60]),
)
def test_no_command_breaks_a_lockout_or_the_margin(room, script, margin, sample_s):
    """Left alone this load runs for 24 min and rests for 30, so no lockout forces it out."""
    rig = room(min_on="10min", min_off="20min", margin=margin, sample=f"{sample_s}s")
    answers = []
    for wait_s, (command, *arguments) in script:
        rig.clock.run_until(rig.clock.now + wait_s * SECOND)
        answers.append(getattr(rig.load, command)(*arguments))
    states = [*turning_points(rig, rig.clock.now + 2 * HOUR), rig.load.state]

    for (time, on, _), (following, *_) in pairwise(rig.switches):
        assert following - time >= (10 if on else 20) * MINUTE
    unseen_c = 2.7 * sample_s / 3600  # The fastest drift, between two looks of the thermostat.
    assert max(abs(state - 24) for state in states) <= 0.5 + margin + unseen_c + 1e-6
    assert rig.journal.refused == answers.count(False)


def test_a_load_knows_its_band_and_which_way_it_works(room, start):
    cooler, pump = room(band=2).load, start("pump", {"setpoint": 2, "band": 0.4}).load
    assert (cooler.cools, cooler.band, pump.cools, pump.band) == (True, 2, False, 0.4)


@pytest.mark.parametrize("sign", [1, -1])
def test_margins_and_offsets_are_in_degrees_whatever_the_band(room, sign):
    rig = room(band=4, margin=0.5)
    assert rig.load.offset_setpoint(0.5 * sign)
    assert rig.load.setpoint == pytest.approx(24 + 0.5 * sign)
    exits_h = 4 * log(8 / (6 - 0.5 * sign)), 4 * log(10 / (8 + 0.5 * sign))
    exits_us = [rig.load.time_to_exit(on, 9 * HOUR) for on in (False, True)]
    assert exits_us == pytest.approx([hours * HOUR for hours in exits_h], abs=10)
    rig.load.hold(False, 9 * HOUR)
    assert turning_points(rig, 2 * HOUR) == [26.5]


def test_time_to_exit_follows_the_trend_of_the_weather(room):
    """Outdoors it is 30 °C + 4 °C an hour, so a room that rests lags 16 °C behind in the end."""
    warming = Weather(Signal(np.array([0, 9 * HOUR]), np.array([30.0, 66.0])), Signal.constant(0))
    rig = room(warming, band=2)
    exit_h = brentq(lambda h: 14 + 4 * h + 10 * exp(-h / 4) - 25, 0, 1)
    rig.clock.run_until(5 * MINUTE)
    assert rig.load.time_to_exit(False, HOUR) == pytest.approx(exit_h * HOUR - 5 * MINUTE, abs=10)


@pytest.mark.parametrize(("seconds", "obeyed"), [(899, True), (901, False)])
@pytest.mark.parametrize("on", [True, False])
def test_a_lockout_may_reach_up_to_the_margin(start, on, seconds, obeyed):
    """The level moves by 2 m an hour either way, and has 0.5 m to go."""
    tank = {"area_m2": 2, "inflow_m3_h": 8, "outflow_m3_h": 4, "band": 0.4, "margin": 0.3}
    keys = {
        "initial": 2,
        "initial_on": float(not on),
        f"min_{'on' if on else 'off'}": f"{seconds}s",
    }
    assert start("pump", tank | keys).load.switch(on) is obeyed


@pytest.mark.parametrize(("hold_min", "obeyed"), [(0, False), (1, True)])
def test_past_its_edge_a_load_can_be_held_but_not_switched(room, hold_min, obeyed):
    rig = room(initial=23.4, margin=0.5)
    rig.clock.run_until(MINUTE)
    assert rig.load.hold(True, (1 + hold_min) * MINUTE) is obeyed


def test_a_listener_hears_whether_a_command_caused_a_switch(room):
    rig, heard = room(), []
    rig.load.on_switch = heard.append
    rig.load.switch(False)
    rig.load.switch(True)
    rig.clock.run_until(15 * MINUTE)
    assert heard == [True, False]


@pytest.mark.parametrize("on", [False, True])
def test_a_narrowing_fades_from_when_it_was_asked_for(room, on):
    rig = room(TICKING, initial_on=float(on))
    rig.clock.run_until(3 * MINUTE)
    rig.load.narrow_band(0.3, 20 * MINUTE)

    def to_the_edge(h):
        return 0.5 - 0.3 * exp(-3 * (h - 0.05)) - (10 if on else 8) * (1 - exp(-h / 4))

    rig.clock.run_until(15 * MINUTE)
    assert rig.switches[0][0] == pytest.approx(brentq(to_the_edge, 0.05, 1) * HOUR, abs=10)


def test_a_hold_wins_over_a_narrowing(room):
    rig = room(TICKING)
    rig.load.narrow_band(0.4, HOUR)
    rig.load.hold(False, 9 * HOUR)
    assert turning_points(rig, 16 * MINUTE) == [24.5]


@pytest.mark.parametrize(
    "command", [("offset_setpoint", 1), ("narrow_band", 0.3, HOUR), ("hold", False, 9 * HOUR)]
)
def test_each_command_is_forgotten_on_its_own(room, command):
    rig = room(margin=1.0)
    getattr(rig.load, command[0])(*command[1:])
    rig.load.forget_commands()
    rig.clock.run_until(16 * MINUTE)
    assert rig.load.switched_at == pytest.approx(4 * log(8 / 7.5) * HOUR, abs=10)


def test_a_load_that_wakes_for_the_weather_still_waits_for_its_hold_sample_or_lockout(room):
    """Left alone it would start within 16 min, and then run for 24."""
    held = room(TICKING, margin=2)
    sampled, locked = room(TICKING, sample="20min"), room(TICKING, min_on="50min")
    held.load.hold(False, 30 * MINUTE)
    for rig in (held, sampled, locked):
        rig.clock.run_until(70 * MINUTE)
    assert (held.switches[0][0], sampled.switches[0][0]) == (30 * MINUTE, 20 * MINUTE)
    assert locked.switches[1][0] - locked.switches[0][0] == 50 * MINUTE


@pytest.mark.parametrize(("margin", "starts_c"), [(0.0, 24.5), (0.5, 24.1)])
def test_a_narrowing_is_dropped_if_the_early_lockout_would_pass_the_margin(room, margin, starts_c):
    """Twenty minutes of running take the room from 24.1 °C to 23.3."""
    rig = room(min_on="20min", margin=margin)
    rig.load.narrow_band(0.4, 10**9 * HOUR)
    assert turning_points(rig, 16 * MINUTE) == [starts_c]


def test_a_narrowing_of_nothing_ends_an_earlier_one(room):
    rig = room()
    rig.load.narrow_band(0.4, HOUR)
    rig.load.narrow_band(0, HOUR)
    assert turning_points(rig, 16 * MINUTE) == [24.5]


@pytest.mark.parametrize("on", [False, True])
def test_a_dropped_narrowing_does_not_delay_a_switch_that_is_due_anyway(room, on):
    rig = room(sample="20min", lockout="90min", initial_on=float(on))
    rig.load.narrow_band(0.1, HOUR)
    rig.clock.run_until(HOUR)
    assert rig.switches[0][:2] == (20 * MINUTE, not on)
