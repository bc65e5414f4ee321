"""Variable-power loads against their differential equations and their energy balances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from loadweave.des.errors import InputError
from loadweave.des.series import Signal, Span
from loadweave.des.units import DAY, HOUR
from loadweave.loads.variable.group import Course
from loadweave.loads.weather import Weather
from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.scenario import Scenario

WATER_KWH_M3_C = 997 * 4.186 / 3600
HOUSE = {
    "floor_m2": 200,
    "ceiling_m": 3,
    "air_multiple": 3,
    "mass_multiple": 10,
    "oversize": 1.5,
    "mass_coupling": 6,
    "design_kw": 15,
    "gain_w_m2": 5,
    "setpoint": 22,
    "setback": 3,
    "setback_share": 1.0,
    "night_begins": 22,
    "night_ends": 6,
    "sun_kw": 2,
    "design_sun": 500,
}
BUSY = {"morning_begins": 6.5, "morning_h": 2, "evening_begins": 22.25, "evening_h": 3}
CAR = {
    "capacity_kwh": 60,
    "rated_kw": 10,
    "discharge_kw": 3,
    "efficiency": 0.9,
    "arrives": 18.25,
    "departs": 7.5,
    "arrival_charge": 0.3,
    "departure_charge": 0.8,
}
ALL = [
    *("variable-heat-pump", "resistance-heater", "variable-air-conditioner"),
    *("variable-water-heater", "variable-refrigerator", "variable-pump", "electric-vehicle"),
]


def drawn(kind, outdoor=0, start="00:00", **keys):
    scenario = {
        "start": f"2021-02-12T{start}-06:00",
        "fleet": {"a": {"kind": kind, **keys}},
    }
    weather = Weather(Signal.constant(outdoor), Signal.constant(250))
    return replace(draw_site(Scenario.read(scenario), []).arrays[0], weather=weather)


def follow(group, inputs):
    """The states before and after each step, and the power during it."""
    course = Course(group)
    states, powers = [course.state.copy()], []
    for u in inputs:
        course.step(np.full(len(group.nodes), float(u)))
        states.append(course.state.copy())
        powers.append(course.power_kw.copy())
    return np.array(states), np.array(powers)


def excitation(steps):
    return np.random.default_rng(1).choice([-1, 1], steps)


def integrate(slope, state, hours, *held):
    return solve_ivp(slope, (0, hours), state, "DOP853", args=held, rtol=1e-10, atol=1e-10).y[:, -1]


@pytest.mark.parametrize(
    ("kind", "cop", "outdoor", "resistance", "minutes"),
    [
        ("variable-heat-pump", 3, -5, 32 / 16, 60),
        ("variable-heat-pump", 3, -5, 32 / 16, 5),
        ("resistance-heater", 1, -5, 32 / 16, 60),
        ("variable-air-conditioner", -3, 35, 18 / 14, 60),
    ],
)
def test_a_building_follows_its_equations_and_balances_its_heat(
    kind, cop, outdoor, resistance, minutes
):
    group = drawn(kind, outdoor, cop=abs(cop), step=f"{minutes}min", **HOUSE)
    states, powers = follow(group, excitation(24))
    air_kwh_c, gain_kw, hours = 600 * 3 * 1.2 * 1.005 / 3600, 1 + 1, minutes / 60

    def slope(_, x, power_kw):
        lost_kw, stored_kw = (x[0] - outdoor) / resistance, (x[0] - x[1]) * 6 / resistance
        net_kw = cop * power_kw + gain_kw - lost_kw - stored_kw
        return net_kw / air_kwh_c, stored_kw / (10 * air_kwh_c), lost_kw

    x = [*states[0, :, 0], 0]
    for state, power_kw in zip(states[1:, :, 0], powers[:, 0], strict=True):
        x = integrate(slope, x, hours, power_kw)
        assert state == pytest.approx(x[:2], abs=1e-6)
    stored_kwh = air_kwh_c * (states[-1, :, 0] - states[0, :, 0]) @ [1, 10]
    assert (cop * powers + gain_kw).sum() * hours == pytest.approx(x[2] + stored_kwh)


@pytest.mark.parametrize("u", [-1, 0, 0.5])
def test_a_setback_lowers_the_setpoint_and_widens_the_tolerance(u):
    states, _ = follow(drawn("variable-heat-pump", -5, start="12:00", **HOUSE), [u] * 24)
    assert states[[6, 15, 22], 0, 0] == pytest.approx([22 + u, 19 + 2 * u, 22 + u])


@pytest.mark.parametrize(
    ("kind", "keys", "cop", "resistance", "capacitance", "usage_kw"),
    [
        (
            "variable-water-heater",
            {"volume_m3": 0.3, "insulation": 1200, "usage_kw": 1, "heat_pump_share": share},
            *(cop, 600, 0.3 * WATER_KWH_M3_C, -1),
        )
        for share, cop in ((0.0, 1), (1.0, 2))
    ]
    + [
        (
            "variable-refrigerator",
            {"resistance": 90, "capacitance": 0.5, "rated_kw": 0.8, "usage_share": 0.25},
            *(-2, 90, 0.5, 0.4),
        )
    ],
)
def test_a_cabinet_follows_its_equation_and_balances_its_heat(
    kind, keys, cop, resistance, capacitance, usage_kw
):
    states, powers = follow(drawn(kind, cop=2, **keys, **BUSY), excitation(24))
    busy = np.zeros(24)
    busy[[0, 1, 6, 7, 8, 22, 23]] = 1, 0.25, 0.5, 1, 0.5, 0.75, 1

    def slope(_, x, heat_kw):
        lost_kw = (x[0] - 20) / resistance
        return (heat_kw - lost_kw) / capacitance, lost_kw

    x = [states[0, 0, 0], 0]
    for state, heat_kw in zip(states[1:, 0, 0], cop * powers[:, 0] + usage_kw * busy, strict=True):
        x = integrate(slope, x, 1, heat_kw)
        assert state == pytest.approx(x[0], abs=1e-6)
    stored_kwh = capacitance * (states[-1] - states[0]).item()
    assert cop * powers.sum() + 5 * usage_kw == pytest.approx(x[1] + stored_kwh)


@pytest.mark.parametrize("oversize", [1.3, 0.2])
def test_a_pump_does_the_work_of_lifting_its_inflow(oversize):
    tank = {"radius_m": 5, "height_m": 2.5, "drain_h": 5, "efficiency": 0.8}
    group = drawn("variable-pump", oversize=oversize, **tank)
    states, powers = follow(group, excitation(24))
    levels, area_m2 = states[:, 0, 0], 25 * np.pi
    outflows = area_m2 * 2.5 / 5 * group.streams.generator("usage").random(24)
    inflows = area_m2 * np.diff(levels) + outflows

    def slope(_, x, inflow, outflow):
        return (inflow - outflow) / area_m2, 997 * 9.8 * x[0] * inflow / 3.6e6

    x = [levels[0], 0]
    for flows in zip(inflows, outflows, strict=True):
        x = integrate(slope, x, 1, *flows)
    assert 0.8 * powers.sum() == pytest.approx(x[1])
    assert inflows.min() > -1e-9
    assert levels.max() <= 2.5
    assert (powers.max() == pytest.approx(group.rated_kw[0])) == (oversize < 1)


def test_a_vehicle_balances_its_energy_while_it_charges_and_feeds_the_grid():
    group = drawn("electric-vehicle", start="18:00", daily_loss=0.02, tolerance=1, **CAR)
    states, powers = follow(group, [1, 1, -1, -1, -1, 1, -1, 1, 0, 0, 0, -1, -1, -1, 1])
    plugged_h = np.array([0.75, *[1] * 12, 0.5])
    grid_kw = powers[:14, 0] / plugged_h
    assert (grid_kw.min(), grid_kw.max(), powers[14, 0]) == pytest.approx((-3, 10, 0))

    def slope(_, x, chemical_kw):
        lost_kw = -np.log(0.98) / 24 * x[0]
        return chemical_kw - lost_kw, lost_kw

    chemical_kw, x = np.where(grid_kw > 0, grid_kw * 0.9, grid_kw / 0.9), [18, 0]
    for state, hours, held_kw in zip(states[1:15, 0, 0], plugged_h, chemical_kw, strict=True):
        x = integrate(slope, x, hours, held_kw)
        assert state == pytest.approx(x[0])
    assert chemical_kw @ plugged_h == pytest.approx(48 - 18 + x[1])


@pytest.mark.parametrize(("shrinks", "u"), [(True, -1), (True, 1), (False, 0), (False, -1)])
def test_vehicles_leave_charged_unless_their_tolerance_holds_to_the_end(shrinks, u):
    keys = {"count": 200, "rated_kw": 11, "tolerance_shrinks": shrinks}
    course, counts = Course(drawn("electric-vehicle", start="12:00", **keys)), np.zeros(2)
    for begin in range(0, 2 * DAY, HOUR):
        course.step(np.full(200, float(u)))
        counts += course.departures(begin, begin + HOUR)
    assert counts[0] == 400
    assert counts[1] > 200 if (shrinks, u) == (False, -1) else counts[1] == 0


@pytest.mark.parametrize("kind", ALL)
def test_power_rises_with_u_and_stays_within_its_limits(kind):
    group = drawn(kind, 35 if "air" in kind else 0, count=300, step="10min")
    low, middle, high, beyond = (follow(group, [u])[1][0] for u in (-1, 0, 1, 5))
    assert (low <= middle).all()
    assert (middle <= high).all()
    assert low.sum() < middle.sum() < high.sum()
    assert (beyond == high).all()
    shares = follow(group, excitation(144))[1] / group.rated_kw
    assert shares.max() == pytest.approx(1) or kind == "variable-pump"
    assert shares.max() < 1 + 1e-9
    assert shares.min() < 0 if kind == "electric-vehicle" else shares.min() == 0


def test_a_saturated_building_settles_where_its_capacity_leaves_it():
    states, powers = follow(drawn("variable-heat-pump", -40, cop=3, **HOUSE), [0] * 300)
    assert powers[-24:] == pytest.approx(7.5)
    assert states[-1, :, 0] == pytest.approx(-40 + 2 * (22.5 + 2))


@pytest.mark.parametrize("kind", ALL)
def test_blocks_change_nothing(kind, monkeypatch):
    group = drawn(kind, count=50)
    whole = follow(group, excitation(12))[1]
    monkeypatch.setattr("loadweave.loads.variable.group._BLOCK", 7)
    assert follow(group, excitation(12))[1] == pytest.approx(whole)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("variable-pump", {"efficiency": 80}, "efficiency: cannot be above 1"),
        ("variable-pump", {"step": "2h"}, "step: must lie from 1s to 1h"),
        ("variable-refrigerator", {"tolerance": -1}, "tolerance: cannot be negative"),
        ("variable-heat-pump", {"design_outdoor": 30}, "design_outdoor: must lie below"),
        ("variable-air-conditioner", {"design_kw": 0.1}, "design_kw: must exceed"),
        ("variable-heat-pump", {"design_outdoor": 22, "setpoint": 22}, "design_outdoor: must lie"),
        ("variable-air-conditioner", {"design_outdoor": 9}, "design_outdoor: must lie above"),
        ("variable-air-conditioner", HOUSE | {"design_kw": 1}, "design_kw: must exceed"),
        *(
            (kind, {key: most + 0.001}, f"{key}: cannot be above {most},")
            for kind, most, keys in [
                ("variable-pump", 1, ["setpoint", "tolerance"]),
                ("variable-water-heater", 12, ["morning_h", "evening_h"]),
                ("electric-vehicle", 1, ["arrival_charge", "departure_charge"]),
                ("electric-vehicle", 1, ["efficiency", "tolerance"]),
                ("electric-vehicle", 0.99, ["daily_loss"]),
            ]
            for key in keys
        ),
        ("electric-vehicle", {"arrives": 8, "departs": 8}, "departs: .* stay for some time"),
        ("electric-vehicle", {"arrives": 8, "departs": 7}, "departs: .* more than one step"),
        ("electric-vehicle", {"arrives": 8, "departs": 7.5}, "departs: .* more than one step"),
    ],
)
def test_a_faulty_key_is_named(kind, keys, message):
    with pytest.raises(InputError, match=f"fleet.a.{message}"):
        drawn(kind, **keys)


@pytest.mark.parametrize(
    ("kind", "keys", "rated_kw"),
    [
        ("variable-air-conditioner", HOUSE | {"cop": 2.5}, 1.5 * 15 / 2.5),
        ("variable-water-heater", {"heat_kw": 4.5, "cop": 2.25, "heat_pump_share": 1.0}, 2),
        (
            "variable-air-conditioner",
            HOUSE | {"design_outdoor": 22.5, "design_kw": 1.5, "cop": 3},
            0.75,
        ),
        ("variable-water-heater", {"heat_kw": 4.5, "heat_pump_share": 0.0, "step": "1s"}, 4.5),
        (
            "variable-pump",
            {"radius_m": 5, "height_m": 2, "drain_h": 5, "refill_h": 4}
            | {"oversize": 1.5, "efficiency": 0.8, "step": "10min"},
            1.5 * 997 * 9.8 * 2 * (50 * np.pi / 5 + 50 * np.pi / 4) / 3.6e6 / 0.8,
        ),
    ],
)
def test_a_rating_follows_from_the_design(kind, keys, rated_kw):
    assert drawn(kind, **keys).rated_kw == pytest.approx([rated_kw])


@pytest.mark.parametrize("u", [-1, 0.5])
@pytest.mark.parametrize(
    ("kind", "keys", "setpoint", "towards_power"),
    [
        ("variable-air-conditioner", HOUSE | {"tolerance": 0.5}, 22, -0.5),
        ("variable-heat-pump", HOUSE | {"tolerance": 0.5}, 22, 0.5),
        ("variable-water-heater", {"setpoint": 50, "tolerance": 0.25, "usage_kw": 1}, 50, 0.25),
        ("variable-refrigerator", {"setpoint": 3, "tolerance": 0.125}, 3, -0.125),
    ],
)
def test_a_load_starts_at_its_setpoint_and_u_moves_it_in_tolerances(
    kind, keys, setpoint, towards_power, u
):
    states, _ = follow(drawn(kind, 35 if "air" in kind else 0, start="10:00", **keys), [u] * 4)
    assert states[0, :, 0] == pytest.approx(setpoint)
    assert states[-1, 0, 0] == pytest.approx(setpoint + towards_power * u)


@pytest.mark.parametrize(("kind", "night_c"), [("heat-pump", 19), ("air-conditioner", 25)])
def test_the_night_lasts_from_its_first_microsecond_until_just_before_it_ends(kind, night_c):
    band = drawn(f"variable-{kind}", tolerance=0.5, **HOUSE).physics.band
    times = (22 * HOUR - 1, 22 * HOUR, 6 * HOUR - 1, 6 * HOUR)
    day, night = [22, 0.5], [night_c, 2]
    assert [np.concatenate(band(time)).tolist() for time in times] == [day, night, night, day]


def test_u_is_clipped_to_one_tolerance():
    states, _ = follow(drawn("variable-heat-pump", -5, start="10:00", **HOUSE), [-5, -5, 5, 5])
    assert states[[2, 4], 0, 0] == pytest.approx([21, 23])


def test_a_building_aims_at_the_setpoint_of_the_steps_end():
    keys = HOUSE | {"setback": 0.5}
    states, _ = follow(drawn("variable-heat-pump", -5, start="20:00", **keys), [0] * 11)
    assert states[:, 0, 0] == pytest.approx([22] * 2 + [21.5] * 8 + [22] * 2)


def test_only_a_share_of_the_buildings_set_back():
    keys = HOUSE | {"setback_share": 0.25, "count": 1000}
    bands = np.column_stack(drawn("variable-heat-pump", **keys).physics.band(0))
    kinds, counts = np.unique(bands, axis=0, return_counts=True)
    assert kinds.tolist() == [[19, 2], [22, 1]]
    assert counts == pytest.approx([250, 750], abs=45)


def test_the_time_of_day_is_local_and_counts_from_midnight():
    group = drawn("variable-pump", start="07:08:09.000010")
    assert group.time_of_day_us == ((7 * 60 + 8) * 60 + 9) * 1_000_000 + 10


@pytest.mark.parametrize(("minutes", "mean_c"), [(60, -2), (30, -4), (10, -6), (7, -6), (5, -6)])
def test_a_step_meets_the_mean_of_its_weather(minutes, mean_c):
    """The sun rises evenly. The air is at −6 °C for twenty minutes, and then at 0 °C."""
    air = Signal(np.array([0, HOUR // 3]), np.array([-6.0, 0]), held=True)
    sun = Signal(np.array([0, HOUR]), np.array([0, 600.0]))
    group = drawn("variable-heat-pump", start="12:00", cop=3, step=f"{minutes}min", **HOUSE)
    _, powers = follow(replace(group, weather=Weather(air, sun)), [0])
    assert powers.item() == pytest.approx(((22 - mean_c) / 2 - 1 - 2 * 5 * minutes / 500) / 3)


def test_a_cabinet_at_its_setpoint_makes_up_for_its_wall_and_its_use():
    tank = {"volume_m3": 0.2, "radius_m": 0.25, "insulation": 1200, "heat_pump_share": 0.0}
    keys = tank | BUSY | {"setpoint": 48, "ambient": 18, "usage_kw": 0.75, "step": "20min"}
    _, powers = follow(drawn("variable-water-heater", start="06:00", **keys), [0] * 9)
    busy = np.array([0, 0.5, 1, 1, 1, 1, 1, 0.5, 0])
    assert powers[:, 0] == pytest.approx(30 * 1.6 / 1200 + 0.75 * busy)


def test_a_short_step_of_a_cabinet_follows_its_time_constant():
    fridge = {"resistance": 90, "capacitance": 0.5, "setpoint": 3, "tolerance": 5, "step": "10min"}
    states, powers = follow(drawn("variable-refrigerator", start="12:00", **fridge), [-1])
    assert (states[1].item(), powers.item()) == pytest.approx((20 - 17 * np.exp(-1 / 6 / 45), 0))


@pytest.mark.parametrize(("u", "level_m"), [(-1, 1.2), (0.25, 1.7), (1, 2)])
def test_a_tank_follows_its_setpoint_up_to_the_brim(u, level_m):
    tank = {"height_m": 2, "setpoint": 0.8, "tolerance": 0.2 if u < 1 else 0.5}
    states, _ = follow(drawn("variable-pump", **tank), [u] * 12)
    assert states[[0, -1], 0, 0] == pytest.approx([1.6, level_m])


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_tank_that_keeps_its_level_lifts_what_flows_out(minutes):
    tank = {"radius_m": 5, "height_m": 2, "setpoint": 0.5, "drain_h": 5, "efficiency": 0.8}
    group = drawn("variable-pump", step=f"{minutes}min", **tank)
    outflows_m3_h = 50 * np.pi / 5 * group.streams.generator("usage").random(6)
    assert follow(group, [0] * 6)[1][:, 0] == pytest.approx(997 * 9.8 * outflows_m3_h / 3.6e6 / 0.8)


@pytest.mark.parametrize("height_m", [0.5, 2.5])
def test_a_tank_that_runs_dry_stays_empty_with_its_pump_within_its_rating(height_m):
    group = drawn("variable-pump", drain_h=0.01, oversize=1e-4, count=20, height_m=height_m)
    states, powers = follow(group, [0] * 3)
    dry = states[1, 0] == 0
    assert dry.sum() > 10
    assert states.min() == 0
    assert powers[0, dry] == pytest.approx(group.rated_kw[dry])
    assert (powers <= group.rated_kw * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("keys", "tolerances_kwh"),
    [
        ({}, [4.5, 4.5 * 3 / 4]),
        ({"tolerance_shrinks": False}, [4.5, 4.5]),
        ({"arrival_charge": 0.75}, [15 / 4, 15 / 4 * 3 / 4]),
    ],
)
def test_a_vehicles_setpoint_is_a_straight_line_over_its_stay(keys, tolerances_kwh):
    keys = CAR | {"arrives": 20, "departs": 4} | keys
    band, came_kwh = drawn("electric-vehicle", **keys).physics.band, 60 * keys["arrival_charge"]
    setpoints, tolerances = np.hstack([band(hour * HOUR) for hour in (20, 22, 4, 12)])
    expected = [came_kwh, came_kwh + (48 - came_kwh) / 4, np.nan, np.nan]
    assert setpoints == pytest.approx(expected, nan_ok=True)
    assert tolerances == pytest.approx([*tolerances_kwh, 0, 0])


@pytest.mark.parametrize(("start", "first_kwh"), [("20:00", 18), ("22:00", 25.5)])
@pytest.mark.parametrize("u", [0, 0.2])
def test_a_vehicle_without_losses_charges_evenly(start, first_kwh, u):
    keys = CAR | {"arrives": 20, "departs": 4, "daily_loss": 0, "tolerance_shrinks": False}
    states, powers = follow(drawn("electric-vehicle", start=start, step="20min", **keys), [u] * 3)
    assert states[:, 0, 0] == pytest.approx(first_kwh + np.arange(4) * 1.25 + [0, *[4.5 * u] * 3])
    assert powers[:, 0] == pytest.approx((3.75 + np.array([3 * 4.5 * u, 0, 0])) / 0.9)


@pytest.mark.parametrize(("u", "charges", "kwh"), [(1, (0.5, 1), 60), (-1, (0.5, 0), 0)])
def test_a_battery_stays_between_empty_and_full(u, charges, kwh):
    keys = CAR | dict(zip(("arrival_charge", "departure_charge"), charges, strict=True))
    keys |= {"discharge_kw": 10, "tolerance": 1, "tolerance_shrinks": False}
    states, _ = follow(drawn("electric-vehicle", start="18:00", **keys), [u] * 10)
    assert states[-1].item() == pytest.approx(kwh, abs=1e-9)


def test_a_vehicle_comes_home_each_day_with_the_same_charge():
    keys = CAR | {"arrives": 18, "daily_loss": 0}
    _, powers = follow(drawn("electric-vehicle", start="12:00", **keys), [0] * 48)
    day = np.repeat([0, 1, 0.5, 0], [6, 13, 1, 4]) * 30 / 13.5 / 0.9
    assert powers[:, 0] == pytest.approx(np.tile(day, 2))


@pytest.mark.parametrize(("kwh", "short"), [(47.995, 0), (47.985, 1)])
def test_a_departure_is_counted_once_and_is_short_by_over_ten_watt_hours(kwh, short):
    physics, state, leaves = drawn("electric-vehicle", **CAR).physics, np.array([[kwh]]), 7.5 * HOUR
    counts = [physics.departures(state, leaves - before, HOUR) for before in (HOUR + 1, HOUR, 1, 0)]
    assert counts == [(0, 0), (1, short), (1, short), (0, 0)]


@pytest.mark.parametrize("block", [12_000, 2])
def test_the_strain_sums_the_distances_from_the_setpoint(monkeypatch, block):
    monkeypatch.setattr("loadweave.loads.variable.group._BLOCK", block)
    group = drawn("variable-water-heater", count=5, setpoint=50)
    tolerance = np.array([2, 2, 4, 0, 0.5])
    course = Course(replace(group, physics=replace(group.physics, tolerance=tolerance)))
    assert course.strain() == (0, 0, 4, 0, 0)
    course.state[0] = [50.5, 47.25, 54 + 1e-9, 50.25, 50.75]
    assert course.strain() == pytest.approx((8.25, 0.25 + 1.375 + 1 + 1.5, 4, 3, 0.75))
    assert course.excess() == pytest.approx([-1.5, 0.75, 0, 0.25, 0.25], abs=1e-6)
    course.state[0] = [50, 50, 54 + 1e-9, 50, 50]
    assert course.strain()[3:] == (0, 0)


def test_a_vehicle_that_is_away_is_under_no_strain():
    assert Course(drawn("electric-vehicle", start="12:00", **CAR)).strain() == (0, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("outdoor", "start", "keys", "hours", "undersized"),
    [
        # Flat out, it can keep the air 49 °C above the outdoors.
        (-40, "08:00", {}, (0, 12), 2),
        (-40, "08:00", {}, (0, 1), 0),
        (-40, "08:00", {}, (0, 2), 2),
        (-40, "08:00", {}, (1, 2), 0),
        (-40, "08:00", {"tolerance": 30}, (0, 12), 0),
        (-26, "08:00", {}, (0, 12), 0),
        (-26, "00:00", {"setback": 8}, (0, 12), 0),
        (35, "08:00", {}, (0, 12), 0),
    ],
    ids=["falls", "one-step", "two-steps", "warm-up", "tolerated", "holds", "catches-up", "idle"],
)
def test_a_load_is_too_small_if_it_loses_ground_flat_out(outdoor, start, keys, hours, undersized):
    group = drawn("variable-heat-pump", outdoor, start, cop=3, count=2, **HOUSE | keys)
    assert group.unperturbed(Span(hours[0] * HOUR, hours[1] * HOUR, HOUR))[1] == undersized


def test_a_load_that_idles_past_its_tolerance_is_not_too_small_beside_one_that_is():
    group = drawn("variable-heat-pump", -40, "08:00", cop=3, count=2, **HOUSE)
    physics = replace(group.physics, setpoint=np.array([22.0, -60]))
    assert replace(group, physics=physics).unperturbed(Span(0, 6 * HOUR, HOUR))[1] == 1


def test_a_tank_that_stays_empty_without_a_pump_gains_no_ground():
    group = drawn("variable-pump", drain_h=1e-4)
    physics = replace(group.physics, rated_kw=np.zeros(1))
    assert replace(group, physics=physics).unperturbed(Span(0, 3 * HOUR, HOUR))[1] == 1


def test_the_unperturbed_power_is_held_for_each_step():
    keys = CAR | {"arrives": 1, "departs": 7, "daily_loss": 0, "count": 2}
    power_kw, _ = drawn("electric-vehicle", **keys).unperturbed(Span(0, 2 * HOUR, HOUR))
    assert power_kw.at(np.array([0, HOUR - 1, HOUR])) == pytest.approx([0, 0, 2 * 5 / 0.9])
