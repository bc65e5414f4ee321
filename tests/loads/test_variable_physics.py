"""Variable-power loads against their differential equations and their energy balances."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from loadweave.des.errors import InputError
from loadweave.des.series import Signal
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
        ("electric-vehicle", {"arrives": 8, "departs": 7.5}, "departs: .* more than one step"),
    ],
)
def test_a_faulty_key_is_named(kind, keys, message):
    with pytest.raises(InputError, match=f"fleet.a.{message}"):
        drawn(kind, **keys)
