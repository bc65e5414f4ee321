"""An event's figures, worked out again from the series of the same run."""

import numpy as np
import pytest

import loadweave

HOMES = {"kind": "air-conditioner", "count": 30, "margin": 2.0}
EVENT = {"at": "1h", "duration": "1h", "offset": 1.0, "recovery": "2h"}
STREET = {
    "duration": "5h",
    "weather": {"temperature": 34},
    "fleet": {"homes": HOMES},
    "background": {"lights": {"kw": 50}},
    "events": [EVENT],
    "protocol": {"name": "offset", "offset": 1.0},
}
TWO = {"events": [EVENT | {"duration": "30min"}, {"at": "2h", "duration": "1h", "cut": 10}]}


def powers(result, begin_min, end_min):
    rows = result.series.iloc[begin_min:end_min]
    return rows.fleet_kw.to_numpy(), rows.baseline_fleet_kw.to_numpy()


def blocks(minutes_kw):
    return minutes_kw.reshape(-1, 5).mean(axis=1)


def test_shed_payback_and_rebound_are_differences_from_the_baseline():
    result = loadweave.run(STREET, {"events.0.precool": 0.5, "events.0.notice": "30min"})
    before, during, after = (powers(result, *w) for w in ((30, 60), (60, 120), (120, 240)))
    figures = result.summary
    assert figures["precool_kwh"] == pytest.approx((before[0] - before[1]).sum() / 60)
    assert figures["shed_kwh"] == pytest.approx((during[1] - during[0]).sum() / 60)
    assert figures["payback_kwh"] == pytest.approx((after[0] - after[1]).sum() / 60)
    assert figures["rebound_kw"] == pytest.approx(blocks(after[0] - after[1]).max())
    assert min(figures[f"{key}_kwh"] for key in ("precool", "shed", "payback")) > 5


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        ({"cut": 20}, lambda own, other: (other - own).mean() / 20),
        ({"cut": "40%"}, lambda own, other: (1 - own.sum() / other.sum()) / 0.4),
        (
            {"cap": 15},
            lambda own, other: 1 - (blocks(own) - 15).clip(0).sum() / (blocks(other) - 15).sum(),
        ),
    ],
)
def test_the_delivered_share_is_of_what_was_asked(ask, expected):
    result = loadweave.run(STREET, {f"events.0.{key}": value for key, value in ask.items()})
    assert result.summary["delivered_share"] == pytest.approx(expected(*powers(result, 60, 120)))
    assert list(np.flatnonzero(result.series.asked_kw.notna())) == list(range(60, 120))


def test_a_cap_that_the_baseline_keeps_asks_nothing():
    assert loadweave.run(STREET, {"events.0.cap": 1000}).summary["delivered_share"] is None


def test_an_offset_is_delivered_as_far_as_loads_hear_and_may():
    deaf = {"channel.outages": [{"at": "0s", "duration": "5h", "nodes": list(range(10))}]}
    summary = loadweave.run(STREET, deaf | {"fleet.homes.margin": 0.6}).summary
    assert summary["delivered_share"] == pytest.approx(20 / 30 * 0.6)


def test_comfort_goes_by_the_owners_band():
    changes = {"fleet.homes.count": 1, "fleet.homes.setpoint": 24, "series_step": "1s"}
    result = loadweave.run(STREET, changes)
    off_c = (result.series.load_0_c - 24).abs().to_numpy()
    for part, rows in {"event": off_c[3600:7200], "recovery": off_c[7200:14400]}.items():
        keys = ("temp_error_c", "out_of_band_share", "worst_excursion_c")
        expected = rows.mean(), (rows > 0.5).mean(), rows.max() - 0.5
        assert [result.summary[f"{part}_{key}"] for key in keys] == pytest.approx(
            expected, abs=2e-3
        )
    assert result.summary["event_out_of_band_share"] > 0.3
    assert result.summary["baseline_event_out_of_band_share"] == 0


def test_several_events_each_have_a_row_and_a_table(tmp_path, blank_charts):
    result = loadweave.run(STREET, TWO)
    rows, summary = result.events, result.summary
    assert list(rows.asked) == ["an offset of 1 °C", "a cut of 10 kW"]
    own, other = powers(result, 90, 120)  # The next event ends the first one's recovery.
    assert rows.payback_kwh[0] == pytest.approx((own - other).sum() / 60)
    assert summary["shed_kwh"] == pytest.approx(rows.shed_kwh.sum())
    assert summary["rebound_kw"] == rows.rebound_kw.max()
    assert summary["delivered_share"] == pytest.approx(rows.delivered_share @ [1 / 3, 2 / 3])

    result.save(tmp_path)
    assert loadweave.load_result(tmp_path).events.equals(rows)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "Event 0: an offset of 1 °C at 1h for 30min" in report
    assert "Event 1: a cut of 10 kW at 2h for 1h" in report
    assert loadweave.run(tmp_path / "scenario.toml").summary == summary


def test_a_run_without_events_has_an_empty_table(street):
    assert loadweave.run(street).events.empty


def test_figures_do_not_depend_on_how_often_records_are_folded(monkeypatch):
    whole = loadweave.run(STREET, TWO).events
    monkeypatch.setattr("loadweave.scenarios.runs.meters._FOLD_AT", 0)
    parts = loadweave.run(STREET, TWO).events
    numbers = whole.select_dtypes("number").columns
    np.testing.assert_allclose(parts[numbers], whole[numbers], atol=1e-9)


def test_an_offset_that_was_asked_for_is_measured_as_discomfort_and_is_no_harm():
    result = loadweave.run(STREET, {"events.0.release": "1h"})
    summary = result.summary
    in_hours = summary["event_out_of_band_share"] + 3 * summary["recovery_out_of_band_share"]
    assert 5 * summary["out_of_band_share"] == pytest.approx(in_hours, abs=0.01)
    assert in_hours > 0.5
    assert not [text for text in result.warnings if "out of band" in text]
