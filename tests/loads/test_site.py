"""What follows from a drawn site before any run: ratings, margins, the bound, PV and background."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from loadweave import InputError
from loadweave.des.series import Signal
from loadweave.des.units import DAY, HOUR, MINUTE
from loadweave.loads.solar import Solar
from loadweave.loads.weather import Weather

# To hold 24 °C it takes (outdoor − 24) / 6 kW. At 32 °C it tends to 14 °C when on, within 4 h.
ROOM = {
    "kind": "air-conditioner",
    "resistance": 2,
    "capacitance": 2,
    "cop": 3,
    "rated_kw": 3,
    "setpoint": 24,
    "band": 1,
}
PUMP = {"kind": "pump", "area_m2": 5, "inflow_m3_h": 12, "outflow_m3_h": 4, "rated_kw": 1.5}
AT_ZERO = np.zeros(1, np.int64)


def outdoors(hours, temperature_c, sun_w_m2=0):
    times = np.array(hours) * HOUR
    return Weather(Signal(times, np.array(temperature_c, float)), Signal.constant(sun_w_m2))


def under(drawn, weather):
    return replace(drawn, groups=[replace(group, weather=weather) for group in drawn.groups])


@pytest.mark.parametrize(
    ("keys", "heat_kw"),
    [
        ({"kind": "air-conditioner"}, (40 - 24) / 2 + 1.5),
        ({"kind": "air-conditioner", "design_outdoor": 35, "design_indoor": 21}, 14 / 2 + 1.5),
        ({"kind": "heat-pump"}, (24 + 10) / 2 - 1.5),
        ({"kind": "heat-pump", "design_outdoor": 20}, 4 / 2 - 1.5),
    ],
)
def test_a_room_is_sized_for_its_design_conditions(site, keys, heat_kw):
    room = {"resistance": 2, "cop": 4, "setpoint": 24, "gain_kw": 1.5, "oversize": 1.25}
    assert site(fleet={"a": room | keys}).rated_kw == pytest.approx([1.25 * heat_kw / 4])


def test_a_room_with_nothing_to_do_cannot_be_sized(site):
    with pytest.raises(InputError, match=r"fleet\.a\.design_outdoor: a load has nothing to do"):
        site(fleet={"a": {"kind": "air-conditioner", "setpoint": 40}})


def test_reactive_power_follows_each_groups_power_factor(site):
    fleet = {
        "cars": {"kind": "electric-vehicle", "rated_kw": 9, "power_factor": 0.6},
        "rooms": ROOM | {"count": 2, "power_factor": 0.8},
        "pump": PUMP,
    }
    assert site(fleet=fleet).rated_kvar == pytest.approx([2.25, 2.25, 0, 12])


def test_a_usage_profile_is_scaled_to_a_mean_of_one(site):
    [group] = site(fleet={"a": PUMP | {"usage_profile": [1.0, 3.0, 8.0]}}).groups
    power_kw = group.variable_speed_kw(np.array([0, 8, 16]) * HOUR)
    assert power_kw == pytest.approx(1.5 * 4 / 12 * np.array([0.25, 0.75, 2]))


def test_household_use_peaks_in_the_morning_and_the_evening(site):
    tank = {"kind": "water-heater", "ambient": 50, "setpoint": 50, "usage_kw": 0.4}
    power_kw = site(fleet={"a": tank}).groups[0].variable_speed_kw(np.arange(24) * HOUR)
    weights = np.repeat([0, 3, 0.5, 2.5, 0.25], [6, 3, 9, 4, 2])
    assert power_kw == pytest.approx(0.4 * weights)


@pytest.mark.parametrize("cells_at_once", [1_000_000, 3])
def test_at_variable_speed_a_load_meets_its_heat_within_its_rating(
    site, monkeypatch, cells_at_once
):
    monkeypatch.setattr("loadweave.loads.group._CELLS_AT_ONCE", cells_at_once)
    gains = {"count": 2, "gain_kw": 2, "gain_steady": 0.25, "gain_solar": 1.0, "design_sun": 800.0}
    weather = outdoors([0, 1, 2, 3], [10, 28, 39.9, 50], sun_w_m2=200)
    [group] = under(site(fleet={"a": ROOM | gains}), weather).groups
    times = np.arange(4) * HOUR
    assert group.variable_speed_kw(times) == pytest.approx([0, 2 * 1, 2 * 8.95 / 3, 2 * 3])
    assert (group.undersized(times[:3]), group.undersized(times)) == (0, 2)


def test_a_load_that_just_holds_its_setpoint_is_not_too_small(site):
    assert site(fleet={"a": PUMP | {"outflow_m3_h": 12}}).undersized_loads == 0


@pytest.mark.parametrize(
    ("warmup_h", "hours", "hottest_c"), [(0, 1, 33), (0, 5, 36), (3, 2, 30), (3, 5, 48), (7, 2, 48)]
)
def test_the_bound_is_at_the_hottest_measured_time(site, warmup_h, hours, hottest_c):
    fleet = {"rooms": ROOM | {"count": 2}, "pump": PUMP}
    drawn = site(warmup=f"{warmup_h}h", duration=f"{hours}h", fleet=fleet)
    drawn = under(drawn, outdoors([0, 2, 4, 6, 7, 9], [30, 36, 24, 24, 48, 24]))
    assert drawn.bound_kw == pytest.approx(2 * min((hottest_c - 24) / 6, 3) + 0.5)
    assert drawn.undersized_loads == 2 * (hottest_c > 42)


@pytest.mark.parametrize(
    ("profile", "temperature_c", "bound_kw"),
    [([5.0, 1.0], [24, 36], 5 + 1), ([1.0, 5.0], [36, 24], 5 + 1), ([1.0, 5.0], [24, 36], 5 + 2)],
)
def test_the_bound_looks_at_both_sides_of_a_step_in_the_background(
    site, profile, temperature_c, bound_kw
):
    drawn = site(duration="24h", fleet={"a": ROOM}, background={"b": {"kw": 1, "profile": profile}})
    assert under(drawn, outdoors([0, 24], temperature_c)).bound_kw == pytest.approx(bound_kw)


def test_the_variable_speed_power_jumps_with_its_input(site):
    drawn = site(duration="24h", fleet={"a": PUMP | {"usage_profile": [1.0, 3.0]}})
    times = np.array([0, 12 * HOUR - 1, 12 * HOUR, DAY - 1])
    assert drawn.variable_speed_kw.at(times) == pytest.approx([0.25, 0.25, 0.75, 0.75])


def test_variable_power_loads_count_at_their_unperturbed_power(site):
    """The car takes 30 kWh from 01:00 to 07:00."""
    car = {"kind": "electric-vehicle", "arrives": 1, "departs": 7, "efficiency": 1, "daily_loss": 0}
    car |= {"capacity_kwh": 60, "arrival_charge": 0.3, "departure_charge": 0.8}
    drawn = site(duration="12h", fleet={"car": car, "pump": PUMP})
    assert drawn.variable_speed_kw.at(np.array([HOUR - 1, HOUR])) == pytest.approx([0.5, 5.5])
    assert drawn.bound_kw == pytest.approx(5.5)


@pytest.mark.parametrize(("on_min", "off_min"), [(5, 1), (1, 5), (0, 3), (3, 0), (0, 0), (60, 60)])
def test_the_margins_lie_one_lockout_from_each_edge(site, on_min, off_min):
    """The output is 24.5 °C less the temperature. A lockout gets a millisecond for rounding."""

    def after(minutes, output, goal_c):
        hours = (minutes + np.sign(minutes) / 60_000) / 60
        return 24.5 - (goal_c + (24.5 - output - goal_c) * exp(-hours / 4))

    keys = {"min_on": f"{on_min}min", "min_off": f"{off_min}min"}
    [group] = site(fleet={"a": ROOM | keys}).groups
    weather, times = outdoors([0, 1], [32, 34]), np.array([0, HOUR])
    start = max(max(after(on_min, 0, c - 18), after(-off_min, 0, c)) for c in (32, 34))
    stop = min(min(after(off_min, 1, c), after(-on_min, 1, c - 18)) for c in (32, 34))
    margins = np.concatenate(group.model.margins(group.limits, weather, times))
    assert margins == pytest.approx(np.clip([start, stop], 0, 1), abs=1e-10)


def test_a_tanks_margins_are_its_flows_times_the_lockout(site):
    pump = PUMP | {"setpoint": 2, "band": 0.4, "lockout": "3min", "initial_at_margin": True}
    [group] = site(fleet={"a": pump}).groups
    margins = np.concatenate(group.model.margins(group.limits, group.weather, AT_ZERO))
    rise_m = (12 - 4) / 5 * 3 / 60
    assert margins == pytest.approx([rise_m / 0.4, 1 - rise_m / 0.4], rel=1e-4)
    assert group.initial_state == pytest.approx([1.8 + rise_m], rel=1e-4)


def test_pv_holds_the_suns_mean_for_a_minute_or_until_it_bends():
    sun = Signal(np.array([0, 90, 200]) * 1_000_000, np.array([0, 900, 350.0]))
    panels = Solar(count=4, dc_kw=5, derating=0.8, inverter_efficiency=0.5, reference_sun=800)
    output = panels.output_kw(sun, 150_000_000)
    seconds = np.array([0, 59, 60, 89, 90, 119, 120, 149])
    means = np.repeat([300, 750, 825, 675], 2)
    assert output.at(seconds * 1_000_000) == pytest.approx(8 * means / 800)


def test_a_random_background_is_drawn_anew_at_each_step_and_shaped_by_its_profile(site):
    def minutes_kw(**keys):
        shop = {"kw": {"uniform": [2, 4]}, "step": "7min"} | keys
        drawn = site(duration="1d", fleet={"a": PUMP}, background={"shop": shop})
        return drawn.background_kw.at(np.arange(1440) * MINUTE)

    plain = minutes_kw()
    assert list(np.flatnonzero(np.diff(plain)) + 1) == list(range(7, 1440, 7))
    assert np.percentile(plain, [0, 50, 100]) == pytest.approx([2, 3, 4], abs=0.25)
    shaped = minutes_kw(profile=[0.5, 3.0], scale=10.0)
    assert shaped == pytest.approx(plain * np.repeat([5, 30], 720))


def test_a_background_of_too_many_draws_is_refused_unless_it_is_steady(site):
    def background(kw):
        shop = {"kw": kw, "step": "1us"}
        return site(duration="2000001us", fleet={"a": PUMP}, background={"b": shop}).background_kw

    assert list(background(3).values) == [3]
    with pytest.raises(InputError, match="over 2,000,000 draws"):
        background({"uniform": [2, 4]})


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"background": {"b": {}}}, "one of kw and file"),
        ({"background": {"b": {"kw": 1, "file": "a.csv"}}}, "one of kw and file"),
        ({"background": {"b": {"kw": 1, "unit": "W"}}}, "unit goes only with file"),
        ({"background": {"b": {"file": "a.csv", "profile": [1.0]}}}, "profile goes only with kw"),
        ({"line": {"low_pu": 1.0, "high_pu": 1.0}}, "low_pu must be under high_pu"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(site, table, cause):
    with pytest.raises(InputError, match=cause):
        site(fleet={"a": PUMP}, **table)
