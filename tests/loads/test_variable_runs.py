"""Variable-power loads in whole runs: alone, beside on/off loads, perturbed and cut short."""

import numpy as np
import pytest

import loadweave
from loadweave.des.clock import Clock
from loadweave.des.units import HOUR, MINUTE
from loadweave.loads.journal import Journal
from loadweave.loads.variable.array import start_arrays
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.scenario import Scenario

STORM = {"start": "2021-02-12T00:00-06:00", "weather": {"preset": "winter-storm"}}
HOMES = {"kind": "variable-heat-pump", "count": 20}
CARS = {"kind": "electric-vehicle", "count": 10, "step": "15min"}
FRIDGES = {"kind": "refrigerator", "count": 5}


def started(**keys):
    run = Run(Scenario.read(STORM | keys))
    return run, run.simulation(run.scenario.protocol)


def test_the_classes_draw_what_an_independent_implementation_found_in_the_storm():
    mean_kw = {
        "variable-heat-pump": 4.12,
        "electric-vehicle": 1.64,
        "variable-water-heater": 0.23,
        "variable-pump": 0.18,
        "variable-refrigerator": 0.14,
    }
    fleet = {kind: {"kind": kind, "count": 1000} for kind in mean_kw}
    result = loadweave.run(STORM | {"duration": "216h", "series_step": "1h", "fleet": fleet})
    means = [result.series[f"group_{index}_kw"].mean() / 1000 for index in range(5)]
    assert means == pytest.approx(list(mean_kw.values()), rel=0.1)
    summary = result.summary
    assert 9_500 < summary["peak_kw"] < 11_000
    assert summary["bound_kw"] == pytest.approx(summary["peak_kw"])
    assert (summary["vehicles_departed"], summary["vehicles_short"]) == (9000, 0)
    assert (summary["on_count_max"], summary["switches_per_hour"]) == (0, 0)
    assert summary["shortest_dwell_s"] is None
    assert not result.warnings


def test_a_mixed_fleet_is_the_sum_of_its_parts(tmp_path):
    fleet = {"homes": HOMES, "fridges": FRIDGES, "cars": CARS}
    keys = STORM | {"warmup": "100min", "duration": "10h"}
    mixed = loadweave.run(keys | {"fleet": fleet})
    parts = [loadweave.run(keys | {"fleet": {name: table}}) for name, table in fleet.items()]
    for column in ("power_kw", "variable_speed_kw"):
        total = sum(part.series[column] for part in parts)
        assert mixed.series[column].to_numpy() == pytest.approx(total.to_numpy())
    homes, fridges, cars = (part.summary for part in parts)
    assert mixed.series["group_1_kw"].mean() == pytest.approx(cars["mean_kw"])
    assert mixed.summary["switches_per_hour"] == fridges["switches_per_hour"] > 0
    error_c = (20 * homes["temp_error_c"] + 5 * fridges["temp_error_c"]) / 25
    assert mixed.summary["temp_error_c"] == pytest.approx(error_c)
    assert cars["temp_error_c"] is None

    parts[0].save(tmp_path)
    assert "Mean power by group" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert loadweave.run(tmp_path / "scenario.toml").summary == homes


def test_variable_loads_are_numbered_last():
    site = Run(Scenario.read({"fleet": {"homes": HOMES, "fridges": FRIDGES, "cars": CARS}})).site
    nodes = [group.nodes for group in (*site.groups, *site.arrays)]
    assert nodes == [range(5), range(5, 25), range(25, 35)]
    assert len(site.rated_kw) == 35


def test_an_input_at_the_controllers_turn_acts_at_once_and_is_measured():
    homes = HOMES | {"setback_share": 0.0, "tolerance": 0.5}
    run, simulation = started(fleet={"homes": homes}, duration="4h", series_step="1h")
    simulation.advance(HOUR, 1)
    simulation.view.arrays[0].u[:10] = 1
    simulation.advance(HOUR + 1, 1)
    running_kw = simulation.totals()["power_kw"]
    simulation.advance(simulation.end, 1)
    result = run.result(simulation, run.baseline())
    added_kw = result.series["power_kw"] - result.series["baseline_power_kw"]
    assert added_kw.iloc[0] == 0
    assert (added_kw.iloc[1:] > 0).all()
    assert result.series["power_kw"].iloc[1] == pytest.approx(running_kw)
    assert result.summary["setpoint_deviation"] == pytest.approx(3 / 4 / 2)
    assert result.summary["temp_error_c"] == pytest.approx(0.5 * 3 / 4 / 2)
    assert result.summary["out_of_band_share"] == 0


def test_a_run_that_is_cut_short_equals_a_shorter_one():
    keys = {"fleet": {"homes": HOMES, "cars": CARS | {"step": "1h"}}, "warmup": "30min"}
    run, simulation = started(**keys, duration="24h")
    simulation.advance(7 * HOUR + 40 * MINUTE, 1)
    cut, short = run.result(simulation), loadweave.run(STORM | keys | {"duration": "430min"})
    assert cut.summary == short.summary
    departs_us = (run.site.arrays[1].physics.arrives_us + run.site.arrays[1].physics.stays_us) % (
        24 * HOUR
    )
    assert 0 < cut.summary["vehicles_departed"] == (departs_us < simulation.clock.now).sum() < 10


def test_folding_as_the_run_goes_changes_nothing(monkeypatch):
    scenario = STORM | {"fleet": {"homes": HOMES, "fridges": FRIDGES, "cars": CARS}}
    once = loadweave.run(scenario)
    monkeypatch.setattr("loadweave.scenarios.runs.meters._FOLD_AT", 100)
    often = loadweave.run(scenario)
    assert often.summary == pytest.approx(once.summary)
    assert often.series.to_numpy() == pytest.approx(once.series.to_numpy())


def test_small_chargers_are_reported_and_leave_their_vehicles_short():
    result = loadweave.run(STORM | {"fleet": {"cars": CARS | {"rated_kw": 1}}, "warmup": "12h"})
    assert result.summary["vehicles_short"] == result.summary["undersized_loads"] == 10
    assert result.summary["out_of_band_share"] > 0.2


def test_the_line_carries_their_real_and_reactive_power():
    run, simulation = started(fleet={"homes": HOMES | {"power_factor": 0.8}}, line={})
    run.drive(simulation, None, "run")
    summary = run.result(simulation).summary
    peak_kw = np.array([summary["peak_kw"]])
    lowest = run.site.line.voltage_pu(peak_kw, 0.75 * peak_kw).item()
    assert summary["voltage_min_pu"] == pytest.approx(lowest)


def test_the_journal_has_the_measured_part_of_each_step_and_the_energy_so_far(site):
    """Each car takes 5 kW from 01:00 to 07:00, and leaves with what it wanted."""
    cars = {"kind": "electric-vehicle", "count": 2, "arrives": 1, "departs": 7, "power_factor": 0.8}
    cars |= {"capacity_kwh": 60, "arrival_charge": 0.3, "departure_charge": 0.8}
    cars |= {"efficiency": 1, "daily_loss": 0}
    clock, journal = Clock(), Journal()
    [array] = start_arrays(clock, site(warmup="330min", fleet={"cars": cars}), journal)
    clock.run_until(3 * HOUR)
    energy_kwh = (journal.running_kw * clock.now - journal.moment_kw_us) / HOUR
    assert (journal.running_kw, energy_kwh) == pytest.approx((10, 20))
    assert journal.variable[:6] == pytest.approx([0, 0, 0, HOUR, 10, 7.5])
    clock.run_until(450 * MINUTE)
    array.close_step()
    array.close_step()
    steps = [(s.begin / HOUR, s.end / HOUR, s.power_kw, s.departed, s.short) for s in journal.steps]
    assert steps == [(5.5, 6, 10, 0, 0), (6, 7, 10, 2, 0), (7, 7.5, 0, 0, 0)]
