"""The figures that users are billed on, against sums over a fine series and hand calculations."""

import json
from pathlib import Path

import numpy as np
import pytest

import loadweave
from loadweave.des.series import Signal, Span
from loadweave.des.units import HOUR
from loadweave.loads.journal import Flow
from loadweave.loads.prices import Prices
from loadweave.metrics.cost import CostMeter

STORED = Path(__file__).parents[2] / "promises" / "stored"
HOMES = {"kind": "air-conditioner", "count": 4, "sample": "1min"}
TANKS = {"kind": "water-heater", "count": 3}
SITE = {"start": "2020-08-14T12:00:00-07:00", "warmup": "30min", "duration": "3h"}
SITE |= {"weather": {"preset": "heat-wave"}}


@pytest.fixture(scope="module")
def day():
    return loadweave.run("peak-shaving", {"prices.preset": "scarcity"})


def test_the_billed_cut_and_the_time_of_the_peak(day):
    """These loads switch only on the minute, so the series holds the whole course of power."""
    summary, series = day.summary, day.series
    quarters = series[["power_kw", "baseline_power_kw"]].resample("15min").mean().max()
    assert summary["peak_15min_reduction"] == pytest.approx(1 - quarters.iloc[0] / quarters.iloc[1])
    assert summary["peak_15min_reduction"] < summary["peak_reduction"] / 3
    for side in ("", "baseline_"):
        highest = series[f"{side}power_kw"].round(6).idxmax()
        assert summary[f"{side}peak_at_s"] == series.time_s[highest]


def test_any_protocol_has_a_bill(day):
    summary, series = day.summary, day.series
    for side in ("", "baseline_"):
        bill = (series[f"{side}power_kw"] * series.price_per_mwh).sum() / 60 / 1000
        assert summary[f"{side}energy_cost"] == pytest.approx(bill)
    for gain, total in (("cost_reduction", "energy_cost"), ("carbon_reduction", "carbon_kg")):
        assert summary[gain] == pytest.approx(1 - summary[total] / summary[f"baseline_{total}"])


def test_a_price_counts_from_the_moment_at_which_it_changes():
    prices = Signal(np.array([0, HOUR // 2]), np.array([100.0, -20.0]), held=True)
    meter = CostMeter(Prices(prices, carbon_kg_per_mwh=Signal.constant(400)))
    power_kw = np.array([1000.0, -500.0])
    meter.observe(Flow(np.array([0, HOUR, 2 * HOUR]), *[power_kw] * 4))
    summary = meter.findings(Span(0, 2 * HOUR, 2 * HOUR)).summary
    assert summary == pytest.approx({"energy_cost": 50 - 10 + 10, "carbon_kg": 400 - 200})


def test_a_requirement_on_cost_needs_prices(street):
    with pytest.raises(loadweave.InputError, match=r"it needs \[prices\]"):
        loadweave.run(street, {"require.energy_cost": "< 1"})


def test_a_group_has_the_figures_that_it_would_have_alone():
    """Thermostats do not feel each other, and each group has random streams of its own."""
    fleet = {
        "homes": HOMES,
        "tanks": TANKS,
        "cabinets": {"kind": "variable-refrigerator", "count": 5},
    }
    groups = loadweave.run(SITE | {"fleet": fleet}).groups
    assert list(groups.index) == list(fleet)
    for name, kind in fleet.items():
        alone = loadweave.run(SITE | {"fleet": {name: kind}}).summary
        keys = ["energy_kwh", "temp_error_c", "out_of_band_share"]
        for key in keys + ["switches_per_hour"] * (name != "cabinets"):
            assert groups.loc[name, key] == pytest.approx(alone[key]), (name, key)


@pytest.mark.parametrize(
    ("kind", "column"),
    [
        ("air-conditioner", "rated_kw 6 6 0.1 6"),
        ("variable-air-conditioner", "oversize 2 2 0.05 2"),
    ],
)
def test_the_worst_served_load_is_the_one_that_is_too_small(kind, column, tmp_path):
    (sheet := tmp_path / "fleet.csv").write_text("\n".join(column.split()))
    fleet = {"first": {"kind": kind, "count": 2}, "listed": {"kind": kind, "file": sheet}}
    result = loadweave.run(SITE | {"fleet": fleet, "warmup": "4h", "weather": {"temperature": 34}})
    summary = result.summary
    assert summary["worst_load"] == summary["group_listed_worst_load"] == "load 4"
    assert summary["worst_out_of_band_share"] == pytest.approx(1)
    assert summary["group_listed_out_of_band_share"] == pytest.approx(1 / 4)
    assert summary["group_first_worst_load"] in ("load 0", "load 1")


@pytest.mark.usefixtures("blank_charts")
def test_foresight_is_declared_only_where_it_was_used(day, tmp_path):
    assert "The cap comes from perfect foresight" in day.summary["caveat"]
    day.save(tmp_path)
    assert "perfect foresight" in (tmp_path / "report.html").read_text("utf-8")
    for changes in ({"protocol.cap": 170}, {"protocol.cap": "adaptive"}):
        assert loadweave.run("peak-shaving", changes | {"duration": "1h"}).summary["caveat"] is None
    hour = {"duration": "1h", "fleet.homes.count": 5}
    assert loadweave.run("on-count", hour).summary["caveat"] is None
    assert loadweave.run("on-count", hour | {"weather.preset": "heat-wave"}).summary["caveat"]


@pytest.mark.usefixtures("blank_charts")
def test_a_result_keeps_the_version_that_made_it(street, tmp_path, monkeypatch):
    from loadweave.scenarios.runs import result

    monkeypatch.setattr(result, "installed_version", lambda: "7.1")
    loadweave.run(street).save(tmp_path / "first")
    assert json.loads((tmp_path / "first" / "result.json").read_bytes())["version"] == "7.1"
    monkeypatch.setattr(result, "installed_version", lambda: "8.0")
    loadweave.load_result(tmp_path / "first").save(tmp_path / "again")
    assert "Loadweave 7.1" in (tmp_path / "again" / "report.html").read_text("utf-8")
    old = loadweave.load_result(STORED / "result")
    assert old.version == "0.1.0" and old.groups.empty
    assert loadweave.load_sweep(STORED / "study").attrs["version"] == "0.1.0"


def test_the_chart_of_bands_is_titled_by_what_it_shows():
    fleet = {
        "pumps": {"kind": "pump", "count": 2},
        "homes": {"kind": "variable-heat-pump", "count": 2},
    }
    charts = loadweave.run(SITE | {"fleet": fleet})._found.charts
    assert [chart.title for chart in charts if chart.y_label == "m"] == ["Levels in their bands"]
