"""A feeder's figures, report and saved form, and the built-in scenario."""

import re

import pytest

import loadweave
from loadweave import InputError
from loadweave.inspection.files import account_of
from loadweave.metrics.feeder.meter import FIGURES

PLACES = "SetBusXY sourcebus 0 0\nSetBusXY near 100 0\nSetBusXY far 300 50"


@pytest.fixture(scope="module")
def shed():
    return loadweave.run("feeder")


def test_the_release_of_the_built_in_shed_breaks_the_limit(shed):
    summary = shed.summary
    assert summary["voltage_min_pu"] < 0.95 < summary["baseline_voltage_min_pu"]
    assert 19 * 3600 <= summary["voltage_min_at_s"] < 19.25 * 3600
    assert all(key in summary and f"baseline_{key}" in summary for key in FIGURES)
    assert any("outside the voltage limits" in text for text in shed.warnings)
    assert "village (synthetic)" in shed._about["feeder"]


def test_the_figures_agree_with_the_series_and_the_customers(shed):
    summary, series, customers = shed.summary, shed.series, shed.customers
    assert len(customers) == 42 and set(customers.loads) == {3}
    for side in ("", "baseline_"):
        lowest = customers[f"{side}voltage_min_pu"]
        assert lowest.min() == summary[f"{side}voltage_min_pu"]
        assert lowest.min() == series[f"{side}voltage_min_pu"].min()
        assert lowest.idxmin() == summary[f"{side}voltage_min_bus"]
        assert series[f"{side}loading_max_share"].max() == summary[f"{side}loading_max_share"]
    assert summary["customers_outside"] == (customers.voltage_min_pu < 0.95).sum()
    assert summary["voltage_outside_share"] == pytest.approx(customers.voltage_outside_share.mean())
    assert summary["voltage_any_outside_share"] == (series.voltage_min_pu < 0.95).mean()


def test_the_profile_is_that_of_the_worst_step(write, run_on, busy):
    result = run_on(write(), busy | {"feeder.high_pu": 2.0})
    profile, summary = result._found.records["feeder"], result.summary
    assert profile.at_s == summary["voltage_min_at_s"]
    assert profile.voltage_pu[summary["voltage_min_bus"]] == round(summary["voltage_min_pu"], 5)
    assert profile.distance_km == {"sourcebus": 0, "near": 0.1, "far": 0.3, "shed": 0.35}


@pytest.mark.parametrize("located", [True, False])
def test_a_saved_result_opens_whole_and_has_a_map_if_it_can(
    write, run_on, busy, tmp_path, blank_charts, located
):
    master = write(PLACES * located + "\nNew Load.x Bus1=far.2 Phases=1 kV=0.23 kW=1")
    master.write_text(master.read_text().replace("near", "<i>near"))
    run_on(master, busy | {"protocol.name": "priority"}).save(tmp_path / "first")
    master.unlink()
    opened = loadweave.load_result(tmp_path / "first")
    opened.save(tmp_path / "again")
    page = (tmp_path / "again/report.html").read_text("utf-8")
    assert page == (tmp_path / "first/report.html").read_text("utf-8")
    titles = re.findall(r"<h2>(.*?)</h2>", page)
    assert {"Voltage envelope", "Voltage profile", "Customers"} <= set(titles)
    assert ("Map" in titles) == located
    assert "mean power" in page and "&lt;i&gt;near.1" in page and "<i>near" not in page
    assert "<image" not in page.partition("Voltage profile</h2>")[2]
    assert len(opened.customers) == 5 and "baseline_voltage_min_pu" in opened.customers


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"line": {}}, r"one of \[line\] and \[feeder\]"),
        ({"feeder": {}}, "give one of file and preset"),
        ({"feeder.low_pu": 1.1}, "low_pu must be under high_pu"),
        ({"feeder.step": "1ms"}, "step must lie from"),
        ({"feeder.scale": -1}, "feeder.scale"),
        ({"fleet.homes.bus": []}, "fleet.homes.bus"),
        ({"feeder": None, "require.tap_changes": "< 5"}, r"needs a \[feeder\]"),
    ],
)
def test_bad_keys_are_refused(write, run_on, changes, cause):
    with pytest.raises(InputError, match=cause):
        run_on(write(), changes)


def test_a_feeder_without_loads_needs_a_bus(write, run_on):
    master = write(script="New Circuit.bare BasekV=0.4")
    with pytest.raises(InputError, match="has no loads over which to spread; name a bus"):
        run_on(master)
    summary = run_on(master, {"fleet.homes.bus": "sourcebus"}).summary
    assert summary["voltage_min_pu"] == pytest.approx(1) and summary["losses_kwh"] == 0


def test_inspect_names_a_feeders_load_points_and_a_sheets_buses(write, tmp_path):
    frame = loadweave.inspect(write("Show Voltages", name="network.txt"))
    assert frame.attrs["load_points"] == ["near.1", "near.2", "far.1", "far.3"]
    assert frame.attrs["buses"] == ["sourcebus", "near", "far", "shed"]
    assert frame.loc["distance", "max"] == pytest.approx(0.3)
    assert "skipped" in frame.attrs["warnings"][0]
    (sheet := tmp_path / "homes.csv").write_text("bus,setpoint\nfar,22\nnear.1,23\nfar,24\n")
    assert account_of(sheet, {}, {}).details["Buses"] == "2, from the column 'bus'"
