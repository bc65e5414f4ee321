"""Against published voltages, a closed form, OpenDSS left to itself, and another engine."""

import csv

import numpy as np
import pytest

import loadweave

TAPS = """
Transformer.Reg1.Taps=[1.0 1.0625]
Transformer.Reg2.Taps=[1.0 1.05]
Transformer.Reg3.Taps=[1.0 1.06875]
Set ControlMode=OFF
"""
TWO_BUSES = """
New Circuit.two Phases=1 BasekV=7.2 pu=1 R1=0 X1=1e-7 R0=0 X0=1e-7
New Line.only Phases=1 Bus1=sourcebus.1 Bus2=end.1 Length=1
~ Rmatrix=[18.6] Xmatrix=[14.1] Cmatrix=[0]
"""


def test_the_published_voltages_of_the_13_node_feeder(real_data, write, run_on):
    folder = real_data / "feeders/ieee13"
    with (folder / "published-voltages.csv").open() as file:
        rows = list(csv.DictReader(file))
    published = {f"{row['bus'].lower()}.{row['phase']}": float(row["voltage_pu"]) for row in rows}
    master = write(TAPS, f'Redirect "{folder / "IEEE13Nodeckt.dss"}"')
    result = run_on(master, {"fleet.homes.bus": list(published)})
    ours = result.customers.voltage_min_pu
    assert len(published) == 35
    assert {node: ours[node] for node in published} == pytest.approx(published, abs=0.002)
    assert result.summary["voltage_min_bus"] == "611.3" and result.summary["tap_changes"] == 0


@pytest.mark.parametrize(
    "master, source_kw, losses_kw, lowest_pu, bus",
    [
        ("ieee13/IEEE13Nodeckt.dss", 3567.1, 112.4, 0.9608, "611.3"),
        ("ieee123/IEEE123Master.dss", 3615.2, 96.0, 0.9792, "65.1"),
    ],
)
def test_a_feeder_as_shipped(real_data, run_on, master, source_kw, losses_kw, lowest_pu, bus):
    summary = run_on(real_data / "feeders" / master).summary
    assert summary["feeder_peak_kw"] == pytest.approx(source_kw, abs=0.15)
    assert 6 * summary["losses_kwh"] == pytest.approx(losses_kw, abs=0.1)
    assert summary["voltage_min_pu"] == pytest.approx(lowest_pu, abs=1e-4)
    assert summary["voltage_min_bus"] == bus


def test_the_low_voltage_feeders_own_day(real_data, run_on):
    master = real_data / "feeders/european-lv/Master.dss"
    result = run_on(master, {"duration": "24h", "fleet.homes.count": 55})
    summary, source_kw = result.summary, result.series.feeder_max_kw
    assert summary["energy_kwh"] == 0 and set(result.customers.loads) == {1}
    assert summary["voltage_min_pu"] == pytest.approx(0.9816, abs=5e-5)
    assert summary["voltage_min_at_s"] == 567 * 60  # Minute 568 begins then.
    assert summary["voltage_min_time"] == "2020-08-14 09:27"
    assert source_kw.sum() / 60 == pytest.approx(522.4, abs=0.05)
    assert (source_kw.max(), source_kw.argmax()) == (pytest.approx(60.92, abs=0.005), 565)
    assert any("own loads drew more than they asked" in text for text in result.warnings)


def test_two_buses_give_the_closed_form_of_a_line(write):
    """Loads that act on whole minutes draw their mean power throughout each."""
    changes = {"fleet.homes.sample": "1min", "protocol.name": "thermostat", "pv": None}
    changes |= {"series_step": "1min"}
    line = loadweave.run("voltage", changes)
    on_feeder = {"line": None, "feeder.file": write(script=TWO_BUSES)}
    on_feeder |= {"fleet.homes.bus": "end", "background.households.bus": "end"}
    feeder = loadweave.run("voltage", changes | on_feeder)
    assert np.ptp(line.series.voltage_pu) > 0.01
    assert feeder.series.voltage_min_pu.values == pytest.approx(line.series.voltage_pu, abs=5e-6)
    for key in ("voltage_min_pu", "voltage_max_pu", "voltage_outside_share"):
        assert feeder.summary[key] == pytest.approx(line.summary[key], abs=5e-6)
    assert feeder.summary["digest"] == line.summary["digest"]


def test_an_unbalanced_street_against_power_grid_model(write, run_on):
    pgm = pytest.importorskip("power_grid_model")  # It needs NumPy 2.

    def table(kind, **columns):
        rows = pgm.initialize_array("input", kind, len(columns["id"]))
        for name, values in columns.items():
            rows[name] = values
        return rows

    ohms = {"r1": [0.03, 0.06], "x1": [0.008, 0.016], "r0": [0.09, 0.18], "x0": [0.024, 0.048]}
    closed = {"from_status": 1, "to_status": 1, "c1": 0, "c0": 0, "tan1": 0, "tan0": 0}
    watts = np.array([[2e3, 2e3, 0], [2e3, 0, 2e3 + 20e3]])
    reactive = np.array([[0, 0, 0], [0, 0, 15e3]])
    model = pgm.PowerGridModel(
        {
            "node": table("node", id=[0, 1, 2], u_rated=400),
            "source": table("source", id=[3], node=0, status=1, u_ref=1, sk=1e15),
            "line": table("line", id=[4, 5], from_node=[0, 1], to_node=[1, 2], **ohms, **closed),
            "asym_load": table(
                "asym_load",
                id=[6, 7],
                node=[1, 2],
                status=1,
                type=pgm.LoadGenType.const_power,
                p_specified=watts,
                q_specified=reactive,
            ),
        }
    )
    theirs = model.calculate_power_flow(symmetric=False)
    (_, near, far), lines = theirs["node"]["u_pu"], theirs["line"]

    master = write("BatchEdit Line.(first|second) R0=0.9 X0=0.24 R1=0.3 X1=0.08 C1=0 C0=0 Units=km")
    master.write_text(master.read_text() + "Line.first.Length=0.1")
    shop = {"kw": 20, "power_factor": 0.8, "bus": "far.3"}
    result = run_on(master, {"background.shop": shop})
    expected = {"near.1": near[0], "near.2": near[1], "far.1": far[0], "far.3": far[2]}
    assert dict(result.customers.voltage_min_pu) == pytest.approx(expected, abs=1e-5)
    assert far[2] < 0.94 < 1 < far[0]
    losses_kw = (lines["p_from"] + lines["p_to"]).sum() / 1000
    assert 6 * result.summary["losses_kwh"] == pytest.approx(losses_kw, rel=1e-3)
    assert result.summary["loading_max_share"] == pytest.approx(lines["i_from"].max() / 200, 1e-3)


def test_a_regulated_day_is_that_of_opendss_itself(real_data, write, run_on, opendss):
    shape = " ".join(f"{0.7 + 0.3 * np.sin(n / 9):.3f}" for n in range(144))
    master = write(
        f"New LoadShape.wave npts=144 minterval=10 mult=[{shape}]\nBatchEdit Load..* Daily=wave",
        f'Redirect "{real_data / "feeders/ieee13/IEEE13Nodeckt.dss"}"',
    )
    result = run_on(master, {"duration": "12h"})
    circuit = opendss(f'redirect "{master}"', "set mode=daily stepsize=1m number=1", "solve")
    opendss("set controlmode=time time=(0, 0)")
    taps, lowest, losses_kwh, loading = [[r.TapNumber for r in circuit.RegControls]], [], 0, 0
    for _ in range(720):
        opendss("solve")
        taps.append([regulator.TapNumber for regulator in circuit.RegControls])
        nodes = dict(zip(circuit.AllNodeNames, circuit.AllBusVmagPu, strict=True))
        lowest.append(min(nodes[node] for node in result.customers.index))
        losses_kwh += circuit.Losses[0] / 60_000
        loading = max(loading, circuit.PDElements.AllPctNorm(False).max() / 100)
    assert result.summary["tap_changes"] == np.abs(np.diff(taps, axis=0)).sum() > 10
    assert result.series.voltage_min_pu.values == pytest.approx(lowest, abs=1e-4)
    assert result.summary["losses_kwh"] == pytest.approx(losses_kwh, rel=1e-4)
    assert result.summary["loading_max_share"] == pytest.approx(loading, rel=1e-4)
