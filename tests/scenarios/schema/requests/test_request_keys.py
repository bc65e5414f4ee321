"""`[[events]]` and `[target]`: what is refused, what is warned of, and where a signal falls."""

import numpy as np
import pytest

import loadweave
from loadweave.des.streams import Streams
from loadweave.scenarios.schema.requests.doubts import request_doubts
from loadweave.scenarios.schema.requests.target import synthetic_signal
from loadweave.scenarios.schema.source import load_scenario

EVENT = {"at": "17h", "duration": "1h", "cut": 50}
SHORT = {"duration": "10min", "warmup": "1min", "fleet.homes.count": 10}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events.0.cut": None}, "events.0: an event asks for one of cut, cap and offset"),
        ({"events": [EVENT | {"cap": 5}]}, "got cut and cap"),
        ({"events.0.cut": "130%"}, 'events.0.cut: expected kW above zero, or a share .* "100%"'),
        ({"events.0.offset": -2}, "events.0.offset: give a distance above 0.*cools or heats"),
        ({"events.0.duration": "0s"}, "duration must be longer than zero"),
        ({"events.0.precool": 1, "events.0.notice": None}, "precool needs time"),
        ({"events.0.precool": 1, "events.0.precool_for": "2h"}, "must not exceed notice"),
        ({"events": [EVENT, EVENT | {"at": "1050min"}]}, "events.1 begins before events.0 is over"),
        ({"events.1.cut": 5}, "there is no events.1; a list's entries count from 0"),
        ({"events.cut": 5}, "events is a list; name an entry, as events.0.cut"),
        ({"target.capacity": 0}, "target.capacity: expected kW above zero"),
        ({"require.tracking_score": "> 0.9"}, r"it needs a \[target\]"),
        ({"events": None, "require.shed_kwh": "> 1"}, r"it needs \[\[events\]\]"),
        ({"channel.links": [{"nodes": ["metre"]}]}, 'expected a load\'s number or "meter"'),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(loadweave.InputError, match=message):
        load_scenario("demand-response", changes)


@pytest.mark.parametrize(
    ("scenario", "changes", "warning"),
    [
        ("demand-response", {"events.0.cut": 0.3}, 'For a share of the baseline, write "30%"'),
        ("regulation", {"target.capacity": 0.2}, "target.capacity is 0.2 kW"),
        ("demand-response", {"events.0.at": "1h"}, "events.0 lies outside the run"),
        ("demand-response", {"duration": "3h"}, "events.0 lies partly outside the run"),
        ("demand-response", {"duration": "4h"}, "misses its rebound"),
        ("demand-response", {"events.0.offset": 3}, "no further than fleet.homes.margin"),
        ("demand-response", {"fleet.homes.margin": 0}, "no thermal load has a margin"),
        ("demand-response", {"protocol.topology": "distributed"}, "does not act on events"),
        ("demand-response", {"events": None, "protocol.name": "offset"}, "nothing to pass on"),
        ("regulation", {"protocol.name": "priority"}, "does not follow a target"),
        ("regulation", {"target": None}, "nothing to follow"),
        ("regulation", {"baseline": False}, "run despite baseline = false"),
    ],
)
def test_what_cannot_be_met_is_warned_of(scenario, changes, warning):
    [text] = request_doubts(load_scenario(scenario, changes))
    assert warning in text


def test_shares_of_the_run_and_of_the_baseline_are_saved_exactly():
    changes = {"events.0.at": "50%", "events.0.duration": "25%", "target.capacity": "12.5%"}
    table = load_scenario("demand-response", changes).table()
    assert [table["events"][0][key] for key in ("at", "duration", "cut")] == ["19h", "2h", "30%"]
    assert table["target"]["capacity"] == "12.5%"


def test_the_signal_at_skip_falls_on_the_end_of_the_warm_up(tmp_path):
    values = np.linspace(-1, 1, 1000)
    path = tmp_path / "signal.csv"
    path.write_text("time_s,signal\n" + "".join(f"{2 * n},{v}\n" for n, v in enumerate(values)))
    changes = SHORT | {"target.file": path, "target.skip": "100s", "target.capacity": 3}
    rows = loadweave.run("regulation", changes).series
    assert list(rows.forecast_kw - rows.target_kw) == pytest.approx(3 * values[50:350].repeat(2))
    with pytest.raises(loadweave.InputError, match=r"target.file: .*too short"):
        loadweave.run("regulation", changes | {"target.skip": "30min"})


def test_the_baseline_is_a_forecast_from_the_assumed_site():
    true, warm = (
        loadweave.run("regulation", SHORT | {"assumed.temperature_error": error_c})
        for error_c in (0, 2)
    )
    hotter = loadweave.run("regulation", SHORT | {"weather.temperature": 34}).summary
    assert true.series.forecast_kw.iloc[0] == pytest.approx(true.summary["bound_kw"])
    assert warm.series.forecast_kw.iloc[0] == pytest.approx(hotter["bound_kw"])
    assert warm.summary["capacity_kw"] == pytest.approx(0.2 * hotter["bound_kw"])
    assert not [text for text in warm.warnings if "no effect" in text]


def test_a_fleet_with_no_baseline_has_no_share_to_offer():
    idle = SHORT | {"weather.temperature": 10, "fleet.homes.rated_kw": 3}
    with pytest.raises(loadweave.InputError, match="forecast to draw nothing"):
        loadweave.run("regulation", idle)


def test_the_synthetic_signal_is_labelled_and_is_like_regd(tmp_path, blank_charts, real_data):
    def traits(signal):
        lags = (np.corrcoef(signal[:-lag], signal[lag:])[0, 1] for lag in (5, 30, 60))
        return [signal.std(), (np.abs(signal) > 0.999).mean(), *lags]

    real = np.loadtxt(real_data / "signals" / "pjm-regd-day.csv", delimiter=",", skiprows=1)[:, 1]
    assert traits(synthetic_signal(200_000, Streams(7))) == pytest.approx(traits(real), abs=0.06)
    assert "Synthetic: the regulation signal" in load_scenario("regulation").about
    loadweave.run("regulation", SHORT).save(tmp_path)
    assert "synthetic, fitted to a day of RegD" in (tmp_path / "report.html").read_text("utf-8")
