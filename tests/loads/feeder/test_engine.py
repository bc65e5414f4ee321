"""The engine's habits, and what a run says when the feeder cannot do as it is asked."""

import gc
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from loadweave import InputError
from loadweave.loads.grid.feeder import engine
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import load_scenario

REGULATED = """
New Circuit.r BasekV=4.16 pu=1 MVAsc3=2000 MVAsc1=2000
New Transformer.reg Phases=3 Buses=[sourcebus out] kVs=[4.16 4.16] kVAs=[5000 5000] XHL=0.01
New RegControl.reg Transformer=reg Winding=2 VReg=120 Band=1 PTRatio=20 Bus=end Delay=30
New Line.long Bus1=out Bus2=end R1=1 X1=1 R0=1 X0=1 Length=1
New Load.town Bus1=end kV=4.16 kW=100 PF=1 VMinpu=0.5
Set VoltageBases=[4.16]
CalcVoltageBases
"""
MIDNIGHT = "2020-08-14T00:00:00Z"
STEP_AT_0_06 = [0] * 6 + [1] * 1434


def a_step(kw, bus="far.1"):
    return {"background.shop": {"kw": kw, "bus": bus, "profile": STEP_AT_0_06}}


def test_divergence_is_named_with_its_minute(write, run_on):
    with pytest.raises(InputError, match=r"00:06 on 2020-08-14 \(minute 7 .*does not converge"):
        run_on(write(), a_step(160))


def test_a_collapse_that_converges_is_named_with_what_was_not_served(write, run_on):
    sag = "New LoadShape.sag npts=10 minterval=1 mult=[1 1 1 1 1 1 0.3 0.3 0.3 0.3]"
    master = write(f"{sag}\nVsource.source.Daily=sag")
    result = run_on(master, {"background.shop": {"kw": 9, "bus": "far.1"}, "feeder.scale": 0})
    summary = result.summary
    served_kwh = result.series.feeder_max_kw.sum() / 60 - summary["losses_kwh"]
    assert summary["unserved_kwh"] == pytest.approx(9 * 10 / 60 - served_kwh, rel=1e-3)
    assert summary["unserved_kwh"] > 0.3
    [text] = [text for text in result.warnings if "the site asked" in text]
    assert "far.1" in text and "00:06" in text and "40.0% of the time" in text


def test_a_blown_fuse_leaves_power_unserved(write, run_on):
    master = write("New Fuse.f MonitoredObj=Line.spur RatedCurrent=5")
    result = run_on(master, a_step(10, "shed"))
    assert result.summary["voltage_min_pu"] < 0.01
    assert result.summary["unserved_kwh"] == pytest.approx(10 * 3 / 60)


def test_own_loads_that_turn_into_impedances_are_named(write, run_on):
    master = write("BatchEdit Load..* VMinpu=0.95")
    assert run_on(master).warnings == []
    [text] = run_on(master, a_step(40)).warnings
    assert "1 of the feeder's own loads were not served all" in text
    assert "Load.f1" in text and "00:06" in text


@pytest.mark.parametrize(
    "bus, cause", [("fra.1", "fra.1; did you mean 'far'"), ("shed.3", r"shed.3.")]
)
def test_an_own_load_on_no_bus_or_phase_is_named_and_left_out(write, run_on, bus, cause):
    result = run_on(write(f"New Load.lost Bus1={bus} Phases=1 kV=0.23 kW=9"))
    assert result.summary == run_on(write()).summary
    [text] = result.warnings
    assert f"Load.lost: no supply reaches {cause}" in text


def test_each_dead_phase_of_an_own_load_is_named(write, run_on):
    [text] = run_on(write("New Load.lost Bus1=shed Phases=3 kV=0.4 kW=9")).warnings
    assert text.endswith("no supply reaches shed.1, shed.3.")


def test_controls_that_hunt_are_named(write, run_on):
    master = write(
        "New Capacitor.c Bus1=far kV=0.4 kvar=200\nNew CapControl.c Element=Line.second Terminal=2 "
        "Capacitor=c Type=voltage PTRatio=1 OnSetting=231 OffSetting=232 DeadTime=0\nSolve"
    )
    with pytest.raises(InputError, match=r"minute 1 of the run\), its controls never settle"):
        run_on(master)


def test_a_regulator_waits_out_its_delay_unless_the_step_is_long(write, run_on):
    master, changes = write(script=REGULATED), a_step(600, "end") | {"duration": "30min"}
    minutes, long = (run_on(master, changes | {"feeder.step": s}) for s in ("1min", "2min"))
    assert minutes.summary["voltage_min_pu"] < 0.97 < 0.995 < long.summary["voltage_min_pu"]
    assert minutes.summary["voltage_min_at_s"] == 360
    assert minutes.series.voltage_min_pu.iloc[-1] > 0.995
    assert minutes.summary["tap_changes"] >= 5 and long.summary["tap_changes"] >= 5
    assert run_on(master, changes | {"warmup": "20min"}).summary["tap_changes"] == 0


def test_a_baseline_is_the_same_whatever_ran_before_it(write, run_on, busy):
    busy["fleet"]["homes"]["count"] = 200
    master = write(script=REGULATED)
    alone = run_on(master, busy).summary
    paired = run_on(master, busy | {"protocol": {"name": "priority", "cap": 100}}).summary
    assert alone["tap_changes"] and paired["voltage_min_pu"] != alone["voltage_min_pu"]
    for key in ("tap_changes", "voltage_min_pu", "voltage_max_pu", "losses_kwh"):
        assert paired[f"baseline_{key}"] == alone[key]


def test_a_feeder_inherits_no_setting_from_the_last(write, run_on):
    overhead = (
        "New WireData.w Rac=0.3 GMRac=0.5 Diam=1.2 RUnits=km GMRUnits=cm RadUnits=cm\n"
        "New LineGeometry.g NConds=1 NPhases=1 Cond=1 Wire=w X=0 H=8 Units=m\n"
        "New Line.far Bus1=far.1 Bus2=farm.1 Geometry=g Length=0.3 Units=km\n"
        "New Load.farm Bus1=farm.1 Phases=1 kV=0.23 kW=5"
    )
    before = run_on(write(overhead)).summary
    other = "Set DefaultBaseFrequency=50\nNew Circuit.o\nSet EarthModel=Carson\n"
    run_on(write(script=other + "New Load.x Bus1=sourcebus kV=115", name="other.dss"))
    assert run_on(write(overhead)).summary == before


def test_engines_are_used_again_after_runs_failures_and_threads(write, run_on, busy):
    gc.collect()
    master = write()
    expected, idle = run_on(master, busy).summary, set(engine._IDLE)
    for _ in range(3):
        run_on(master, {"protocol.name": "priority"})
        with pytest.raises(InputError):
            run_on(master, a_step(160))
    assert set(engine._IDLE) == idle
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(lambda _: run_on(master, busy).summary, range(6))) == [expected] * 6


def test_missing_bases_are_found_and_wrong_ones_refused(write, run_on):
    script = REGULATED.partition("Set VoltageBases")[0]
    assert run_on(write(script=script)).summary == run_on(write(script=REGULATED)).summary
    with pytest.raises(InputError, match=r"bus end.\d has 2,402 V .*VoltageBases.* about 4.16"):
        run_on(write("Set VoltageBases=[12.47]\nCalcV", script))
    [doubt] = run_on(write("Set VoltageBases=[4.8]\nCalcV", script)).warnings
    assert "which is 0.87 p.u." in doubt


def test_a_scripts_own_solve_may_run_out_of_control_iterations(write, run_on):
    heavy = "Load.town.kW=900\nRegControl.reg.MaxTapChange=1"
    settled = run_on(write(heavy, REGULATED)).summary
    hurried = run_on(write(f"{heavy}\nSet MaxControlIter=2\nSolve", REGULATED)).summary
    assert hurried["voltage_min_pu"] == pytest.approx(settled["voltage_min_pu"], abs=1e-5)
    assert settled["voltage_min_pu"] > 0.99


def test_a_neutral_wire_is_no_customer_and_both_legs_of_a_split_phase_are(write, run_on):
    master = write(
        "New Line.four Phases=4 Bus1=far.1.2.3.0 Bus2=flat.1.2.3.4 Length=1 R1=0.1 R0=0.1 X1=0.01\n"
        "~ X0=0.01 C1=0 C0=0\nNew Load.flat Bus1=flat.2.4 Phases=1 kV=0.23 kW=5 PF=1 VMinpu=0.5\n"
        "New Transformer.split Phases=1 Windings=3 Buses=[near.3 drop.1.0 drop.0.2]\n"
        "~ kVs=[0.231 0.12 0.12] kVAs=[25 25 25] XHL=2 XHT=2 XLT=1.4\n"
        "New Load.house Bus1=drop.1.2 Phases=1 kV=0.24 kW=3\nSet VoltageBases=[0.4 0.208]\nCalcV"
    )
    voltage_pu = run_on(master, {"fleet.homes.bus": "far.2"}).customers.voltage_min_pu
    assert {"flat.2", "drop.1", "drop.2"} < set(voltage_pu.index) and voltage_pu.min() > 0.95
    amps = 5000 / (voltage_pu["flat.2"] * 230.94)
    assert voltage_pu["far.2"] - voltage_pu["flat.2"] == pytest.approx(0.2 * amps / 230.94, 0.01)


def python(code, folder):
    command = [sys.executable, "-c", f"import os, sys, loadweave\n{code}"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout


def test_the_working_directory_never_changes(write, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    write(name="inner.dss")
    write("CD .", "Compile inner.dss")
    code = (
        "import dss; os.chdir('elsewhere')\n"
        "changes = {'feeder.file': '../Master.dss', 'warmup': '0s', 'duration': '2min'}\n"
        "loadweave.run('feeder', changes | {'fleet.homes.count': 2}); print(os.getcwd())"
    )
    assert python(code, tmp_path).strip() == str(tmp_path / "elsewhere")


def test_a_new_thread_can_call_the_engine_after_the_environment_has_grown(tmp_path):
    code = """
from concurrent.futures import ThreadPoolExecutor
from loadweave.loads.grid.feeder.engine import Engine
os.environ["BEFORE"] = "1"
Engine()
os.environ.update({f"AFTER_{number}": "2" for number in range(300)})
litter = [b"A" * size for size in range(520, 9000, 8) for _ in range(4)]
ThreadPoolExecutor().submit(Engine).result()
os.system("echo $BEFORE $AFTER_299")
"""
    assert python(code, tmp_path) == "1 2\n"


def test_without_the_extra_the_command_that_installs_it_is_named(tmp_path):
    code = (
        "sys.modules['dss'] = None; loadweave.run('voltage')\n"
        "try: loadweave.run('feeder')\n"
        "except loadweave.InputError as error: print(error)"
    )
    assert "pip install 'loadweave[grid]'" in python(code, tmp_path)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("New XYCurve.e npts=0 xarray=[0 1]", r"line 14: OpenDSS crashes or hangs on this command"),
        ("New TShape.t npts=2\nNew PVSystem.p Bus1=far kV=0.4 TDaily=t", "crashes .* this feeder"),
        ("New LoadShape.s npts=3\nLoad.n1.Daily=s", "LoadShape.s has no values or no times"),
        ("Load.n1.Phases=4", "line 14: phases must be a number from 1 to 3"),
    ],
)
def test_a_script_that_would_crash_the_engine_is_refused(write, run_on, text, cause):
    with pytest.raises(InputError, match=cause):
        run_on(write(text))
    assert run_on(write()).summary["voltage_min_pu"] > 0.99


def test_a_run_that_has_failed_cannot_go_on_in_anothers_engine(write, street):
    scenario = load_scenario(street, a_step(160) | {"feeder.file": write(), "start": MIDNIGHT})
    simulation = Run(scenario).simulation(scenario.protocol)
    with pytest.raises(InputError, match="does not converge"):
        simulation.advance(simulation.end, 1)
    with pytest.raises(InputError, match="cannot go on"):
        simulation.advance(simulation.end, 1)
