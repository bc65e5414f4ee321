"""Hot water in separate draws: their statistics, what they do to a tank, and the time too cold."""

from datetime import UTC, date, datetime
from itertools import islice

import numpy as np
import pytest

import loadweave
from loadweave.des.streams import Streams
from loadweave.des.units import DAY, HOUR, MINUTE
from loadweave.loads.homes.draws import RandomDraws, ScheduledDraws
from loadweave.loads.homes.schedule import Schedule
from loadweave.protocols.direct.messages import OFFSET
from loadweave.scenarios.runs.assumptions import assumed_site
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import load_scenario

KWH_PER_L_C = 4.186 / 3600
TANK = {"kind": "water-heater", "capacitance": 200 * KWH_PER_L_C, "setpoint": 50, "initial": 50}
TANK |= {"resistance": 1e9, "initial_on": 0.0, "inlet": 10}


def litres_by(flows, times):
    knots, drawn = [0], [0.0]
    while knots[-1] < times[-1]:
        until, flow = next(flows)
        if until > knots[-1]:
            drawn.append(drawn[-1] + flow * (until - knots[-1]))
            knots.append(until)
    return np.interp(times, knots, drawn)


def random_flows(daily_l, profile, hour=0):
    start = datetime(2020, 8, 14, hour, tzinfo=UTC)
    sizes = (np.array([value]) for value in (daily_l, 10.0, 5.0))
    return RandomDraws(*sizes, profile, start, Streams(1)).flows(0)


@pytest.mark.parametrize("hour", [0, 9])
def test_random_draws_have_the_daily_volume_and_the_shape(hour):
    times = (np.arange(4 * 1000 + 1) * 6 + 24 - hour) * HOUR
    drawn_l = np.diff(litres_by(random_flows(200, [0, 3, 0, 1], hour), times)).reshape(-1, 4)
    assert drawn_l.mean(axis=0) == pytest.approx([0, 150, 0, 50], abs=4)
    # A Poisson sum of exponential volumes has a variance of twice its mean times theirs.
    assert drawn_l.sum(axis=1).var() == pytest.approx(2 * 200 * 10, rel=0.15)


def test_draws_that_meet_lose_no_water_and_a_vacant_home_has_none():
    assert litres_by(random_flows(5000, [1]), [40 * DAY]) / 40 == pytest.approx(5000, rel=0.03)
    assert litres_by(random_flows(0, [1]), [40 * DAY]) == 0


def test_each_tank_takes_a_schedule_from_its_own_day_and_goes_round():
    begins = np.array([7, 24 + 8]) * HOUR
    schedule = Schedule(begins, begins + 10 * MINUTE, np.array([40.0, 60]), 2, date(2020, 8, 13))
    start = datetime(2020, 8, 14, 8, 5, tzinfo=UTC)
    pattern = ScheduledDraws(np.array([50.0, 100]), schedule, np.array([0, 1]), start)
    hours = np.array([1, 23, 24, 48]) * HOUR
    assert litres_by(pattern.flows(0), hours) == pytest.approx([30, 50, 70, 100])
    assert litres_by(pattern.flows(1), hours) == pytest.approx([0, 0, 60, 200])
    assert schedule.hourly_l()[:, 7:9].tolist() == [[40, 0], [0, 60]]


@pytest.fixture
def bath(tmp_path):
    """100 L from 01:00 to 01:10, out of a tank of 200 L."""
    (path := tmp_path / "draws.csv").write_text("time,flow (L/min)\n01:00,10\n01:10,0\n")
    return {"duration": "6h", "fleet": {"tanks": TANK | {"draws_file": str(path)}}}


def test_a_draw_mixes_cold_water_into_the_tank(bath):
    series = loadweave.run(bath, {"fleet.tanks.rated_kw": 1e-6}).series
    assert series["load_0_c"].iloc[[60, 70, 300]].tolist() == pytest.approx(
        [50, *[10 + 40 * np.exp(-0.5)] * 2], abs=1e-3
    )


@pytest.mark.parametrize("warmup", ["0s", "68min"])
def test_the_time_too_cold_is_that_under_the_usable_temperature(bath, warmup):
    result = loadweave.run(
        bath, {"series_step": "1s", "warmup": warmup, "duration": "2h", "fleet.tanks.usable": 42}
    )
    cold_s = (result.series["load_0_c"] < 42).sum()
    assert 600 < cold_s == pytest.approx(result.summary["too_cold_worst_s"], abs=1.5)
    assert result.summary["too_cold_share"] == pytest.approx(cold_s / 7200, rel=0.01)


def test_only_tanks_that_can_be_too_cold_have_the_figure_or_count_in_it(bath):
    alone = loadweave.run(bath).summary["too_cold_share"]
    assert (
        loadweave.run(bath, {"fleet.other": {"kind": "water-heater"}}).summary["too_cold_share"]
        == alone
        > 0
    )
    assert "too_cold_share" not in loadweave.run({"fleet": {"a": {"kind": "water-heater"}}}).summary


def test_a_tank_does_not_foresee_a_draw_and_nodes_are_told_only_the_mean(bath):
    run = Run(load_scenario(bath))
    simulation = run.simulation(run.scenario.protocol)
    simulation.advance(59 * MINUTE, 1)
    assert simulation.view.loads[0].time_to_exit(False, HOUR) == HOUR
    [told] = assumed_site(run.scenario, run.site).groups
    assert told.model.draws is None
    mean_kw = told.variable_speed_kw(np.array([30, 90]) * MINUTE)
    assert mean_kw == pytest.approx([0, 4.5], abs=1e-6)
    assert -told.model.usage * TANK["capacitance"] * 24 == pytest.approx(100 * 40 * KWH_PER_L_C)


def test_the_draws_do_not_depend_on_the_size_of_the_fleet():
    def first(count):
        fleet = {"a": {"kind": "water-heater", "preset": "measured", "count": count}}
        [group] = Run(load_scenario({"fleet": fleet})).site.groups
        return [list(islice(group.model.draws.pattern.flows(tank), 9)) for tank in (0, 1)]

    assert first(2) == first(5) and first(2)[0] != first(2)[1]


def test_a_controller_that_leaves_tanks_cold_is_warned_of():
    def holding(port, setup):
        port.call_at(1, lambda: port.send(loadweave.ALL, OFFSET, 1, 0, -12.0))

    tanks = {"kind": "water-heater", "preset": "measured", "count": 5, "margin": 12}
    keys = {"fleet": {"a": tanks}, "protocol": {"name": "direct", "report": "1h"}}
    result = loadweave.run(keys, controller=holding)
    assert [text for text in result.warnings if text.startswith("Tanks were too cold to use")]
