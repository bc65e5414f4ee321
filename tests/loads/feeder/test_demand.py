"""What the feeder is asked for: the fleet's mean power, where it was placed, and its own loads."""

from collections import Counter

import numpy as np
import pytest

import loadweave
from loadweave import InputError, LoadKind
from loadweave.loads.appliances import AirConditioner
from loadweave.loads.grid.feeder.solver import Solver
from loadweave.loads.kind import KINDS

STIFF = "BatchEdit Line..* R1=1e-6 X1=1e-6 R0=1e-6 X0=1e-6 C1=0 C0=0 Length=1"
HOURS = " ".join(str(hour + 1) for hour in range(24))
FLEETS = {
    "plain": {"kind": "air-conditioner", "count": 6, "band": 0.3},
    "measured": {"kind": "air-conditioner", "preset": "measured", "count": 6},
    "backed": {"kind": "heat-pump", "preset": "measured", "count": 6, "initial": 15},
    "tanks": {"kind": "water-heater", "preset": "measured", "count": 6, "initial": 45},
    "variable": {"kind": "variable-heat-pump", "count": 6, "step": "7min"},
}


def buses_of(run_on, master, changes):
    told = []
    run_on(
        master,
        changes | {"protocol.name": "direct", "duration": "1min"},
        controller=lambda port, setup: told.extend(load["bus"] for load in setup.loads),
    )
    return told


@pytest.mark.parametrize("name", FLEETS)
def test_the_source_supplies_the_mean_power_of_each_step(write, run_on, name, monkeypatch):
    monkeypatch.setattr("loadweave.scenarios.runs.meters._FOLD_AT", 3)  # The journal is cleared.
    weather = "heat-wave" if name in ("plain", "measured") else "winter-storm"
    changes = {"fleet": {"homes": FLEETS[name]}, "weather": {"preset": weather}}
    changes |= {"start": "2020-08-14T09:00:00Z", "warmup": "10min 20s", "duration": "2h 30s"}
    changes |= {"pv.count": 3, "background.shop": {"kw": {"uniform": [0, 9]}, "step": "25s"}}
    result = run_on(write(STIFF), changes)
    assert np.ptp(result.series.fleet_kw) > 0.1
    assert result.series.feeder_max_kw.values == pytest.approx(result.series.power_kw + 8, abs=2e-3)


@pytest.mark.parametrize("name", ["measured", "backed"])
def test_each_point_has_the_power_of_its_own_load(write, run_on, name, monkeypatch, tmp_path):
    """Power beyond the ratings is booked for a whole group at once."""
    asked, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *a: asked.append(a[3].real) or solve(*a))
    changes = {"weather": {"preset": "heat-wave" if name == "measured" else "winter-storm"}}
    changes |= {"start": "2020-08-14T09:00:00Z", "duration": "3h"}
    fleet = {"kind": FLEETS[name]["kind"], "preset": "measured", "count": 4}
    run_on(write(STIFF), changes | {"fleet": {"homes": fleet}})
    powers = np.array(asked)
    assert powers.max(axis=0).min() > 1 and powers.min() > -1e-9
    assert (np.abs(powers) < 1e-9).any(axis=0).sum() >= 2  # One that is off draws nothing.


def test_a_solve_sees_the_mean_and_not_the_peak(write, run_on, busy):
    fine, coarse = (run_on(write(), busy | {"feeder.step": step}) for step in ("10s", "30min"))
    assert coarse.summary["voltage_min_pu"] > fine.summary["voltage_min_pu"] + 0.002
    assert coarse.series.voltage_min_pu.nunique() == 2
    assert fine.summary["digest"] == coarse.summary["digest"]


def test_groups_fill_the_load_points_evenly_together(write, run_on):
    fleet = {n: {"kind": "pump", "count": count} for n, count in (("a", 5), ("b", 2), ("c", 5))}
    buses = buses_of(run_on, write(), {"fleet": fleet})
    assert buses[:4] == ["near.1", "near.2", "far.1", "far.3"]
    assert set(Counter(buses).values()) == {3} and len(set(buses[4:7])) == 3


def test_a_small_fleet_is_spread_over_phases_and_streets(run_on):
    changes = {"feeder.preset": "village", "fleet.homes.count": 6}
    buses = buses_of(run_on, "", changes)
    assert len({(bus[:4], bus[-1]) for bus in buses}) == 6


@pytest.mark.parametrize(
    "bus, expected",
    [
        ("FAR", ["far.1", "far.3", "far.1", "far.3"]),
        (["near.2", "far.2"], ["near.2", "far.2"] * 2),
        ("shed", ["shed.2"] * 4),
        ("far.1.2", ["far.1.2"] * 4),
        ("far.1.2.3", ["far.1.2.3"] * 4),
    ],
)
def test_a_key_chooses_the_buses(write, run_on, bus, expected):
    changes = {"fleet.homes": {"kind": "pump", "count": 4, "bus": bus}}
    assert buses_of(run_on, write(), changes) == expected


@pytest.mark.parametrize("bus", ["far.1", "far.1.2", "far.1.2.3", "shed"])
def test_every_connection_draws_what_is_asked_at_a_low_voltage(write, run_on, bus):
    master = write("Vsource.source.pu=0.85\nSet LoadMult=0.5 Year=9")
    summary = run_on(master, {"background.shop": {"kw": 30, "bus": bus}, "feeder.scale": 0}).summary
    assert summary["voltage_min_pu"] < 0.85
    assert summary["feeder_peak_kw"] - 6 * summary["losses_kwh"] == pytest.approx(30, abs=0.005)


def test_a_sheet_gives_each_load_its_bus(write, run_on, tmp_path):
    master = write("New Line.x Bus1=far Bus2=671 LineCode=cable Length=1 Units=m")
    (sheet := tmp_path / "homes.csv").write_text(
        "id;Bus\n1;Far.3\n2;671,2\n3;671.0\n4;671\n5;shed\n"
    )
    changes = {"fleet.homes.file": sheet}
    buses = buses_of(run_on, master, changes)
    assert buses[:2] + buses[4:] == ["far.3", "671.2", "shed.2"]
    assert set(buses[2:4]) == {"671.1", "671.3"}
    assert buses_of(run_on, master, changes | {"fleet.homes.bus": "near.1"}) == ["near.1"] * 5
    sheet.write_text("bus\nfar\nfra\n")
    with pytest.raises(InputError, match=r"homes.csv, line 3, column 'bus'.*'fra'.*mean 'far'"):
        run_on(master, changes)


@pytest.mark.parametrize(
    "table, bus, cause",
    [
        ("fleet.homes", "naer", "no bus 'naer'; did you mean 'near'"),
        ("fleet.homes", "shed.1", "'shed' has no phase 1; it has 2"),
        ("background.shop", 99, "no bus '99'; its first are sourcebus, near"),
        ("pv", "island", "no supply reaches the bus 'island'"),
    ],
)
def test_a_wrong_bus_is_named(write, run_on, table, bus, cause):
    master = write("New Line.cut Bus1=island Bus2=beyond LineCode=cable")
    with pytest.raises(InputError, match=f"{table}.bus: .*{cause}"):
        run_on(master, {"background.shop.kw": 1, "pv.count": 1, f"{table}.bus": bus})


def test_pv_raises_the_voltage_where_it_is_placed(write, run_on):
    noon = {"weather": {"preset": "heat-wave"}, "start": "2020-08-14T12:00:00Z"}
    summary = run_on(write(), noon | {"pv": {"count": 8, "bus": "shed"}}).summary
    assert summary["voltage_max_bus"] == "shed.2" and summary["voltage_max_pu"] > 1.05
    assert summary["customers_outside"] == 1 and summary["voltage_any_outside_share"] == 1
    assert summary["voltage_outside_share"] == pytest.approx(1 / 5)


@pytest.mark.parametrize("key", ["Daily", "Yearly"])
@pytest.mark.parametrize("start", ["2020-08-14T22:00:00-07:00", "2021-01-01T22:00:00+05:30"])
def test_own_loads_follow_their_shapes_by_local_time(write, run_on, key, start):
    shape = f"New LoadShape.day npts=24 interval=1 mult=[{HOURS}]\nBatchEdit Load..* {key}=day"
    changes = {"start": start, "duration": "4h", "feeder.step": "1h", "series_step": "1h"}
    source_kw = run_on(write(f"{STIFF}\n{shape}"), changes).series.feeder_max_kw
    assert source_kw.values / 8 == pytest.approx([23, 24, 1, 2], abs=0.002)


def test_a_yearly_shape_goes_by_the_date_unless_there_is_a_daily_one(write, run_on):
    days = " ".join(str(day + 1) for day in range(365))
    master = write(
        f"{STIFF}\nNew LoadShape.year npts=365 interval=24 mult=[{days}]\n"
        f"New LoadShape.day npts=24 interval=1 mult=[{HOURS}]\n"
        "BatchEdit Load..* kW=0\nLoad.n1.kW=1 Yearly=year\nLoad.f1.kW=0.1 Yearly=year Daily=day"
    )
    summary = run_on(master, {"start": "2021-02-03T16:00:00Z"}).summary
    assert summary["feeder_peak_kw"] == pytest.approx(34 + 1.6, abs=0.002)


def test_scale_reaches_every_own_load_and_nothing_else(write, run_on):
    master = write(
        f"{STIFF}\nNew LoadShape.kw npts=2 interval=12 mult=[5 5] UseActual=yes\n"
        "Load.n1.Daily=kw\nLoad.n2.Status=fixed\n"
        "New Generator.g Bus1=far kV=0.4 kW=5 PF=1 Daily=kw"
    )
    changes = {"background.shop.kw": 1}
    before, after = (run_on(master, changes | {"feeder.scale": s}).summary for s in (1, 3))
    assert before["feeder_peak_kw"] == pytest.approx(11 - 5 + 1, abs=0.002)
    assert after["feeder_peak_kw"] == pytest.approx(33 - 5 + 1, abs=0.002)


def test_a_bus_without_a_feeder_is_named_unless_it_is_a_plug_ins_own(street, write):
    warnings = loadweave.run(street, {"fleet.homes.bus": "far"}).warnings
    assert warnings == ["fleet.homes.bus has no effect without a feeder. Add [feeder]."]

    class Depot(AirConditioner):
        kind = "depot"
        bus: int = 3

    try:
        assert issubclass(Depot, LoadKind)
        street["fleet"]["homes"] |= {"kind": "depot", "bus": 7}
        assert loadweave.run(street).warnings == []
        assert loadweave.run(street, {"feeder.file": write()}).customers.loads.sum() == 5
    finally:
        del KINDS["depot"]
