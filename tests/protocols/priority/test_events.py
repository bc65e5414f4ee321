"""Priority control under a scheduled cap, and in an operator's events."""

import pytest

import loadweave
from loadweave.scenarios.schema.source import load_scenario

pytestmark = pytest.mark.usefixtures("no_advice")

HOMES = {"kind": "air-conditioner", "count": 60, "sample": "1min"}
SCHEDULE = [{"at": "1h", "kw": 76}, {"at": "2h", "kw": "none"}, {"at": "150min", "kw": 80}]
CAPPED = {
    "duration": "3h",
    "weather": {"temperature": 34},
    "fleet": {"homes": HOMES},
    "protocol": {"name": "priority", "cap": SCHEDULE},
}
EVENING = {"start": "2020-08-14T14:00:00-07:00", "warmup": "2h", "duration": "5h"}
EVENING |= {"events.0.at": "3h", "fleet.homes.count": 60}
RELIABLE = {"protocol.delivery": "reliable"}


@pytest.mark.parametrize("topology", ["central", "distributed"])
@pytest.mark.parametrize("delivery", ["plain", "reliable"])
def test_the_cap_follows_its_schedule(topology, delivery):
    changes = {"protocol.topology": topology, "protocol.delivery": delivery}
    result = loadweave.run(CAPPED, changes)
    rows = result.series
    assert list(rows.cap_kw.fillna(0)) == [0] * 60 + [76] * 60 + [0] * 30 + [80] * 30
    assert list(rows.power_kw[:60]) == pytest.approx(list(rows.baseline_power_kw[:60]))
    assert (rows.baseline_power_kw - rows.cap_kw).max() > 5
    assert (rows.power_kw - rows.cap_kw).max() <= 1e-6
    assert (result.summary["cap_kw"], result.summary["over_cap_share"]) == (76, 0)


def test_a_scheduled_cap_that_is_passed_is_measured_and_explained():
    result = loadweave.run(CAPPED, {"protocol.cap.0.kw": 20})
    excess_kw = result.series.power_kw - result.series.cap_kw
    assert result.summary["over_cap_kw"] == pytest.approx(excess_kw.max())
    assert result.summary["over_cap_share"] == pytest.approx((excess_kw > 1e-6).mean())
    assert result.summary["over_cap_cause"] == "loads that had to run"
    assert "passed its scheduled cap" in result.warnings[0]


def test_without_a_cap_nobody_is_stopped_or_started_early():
    summary = loadweave.run(CAPPED, {"protocol.cap": "none", "protocol.early_start": 0.3}).summary
    assert summary["energy_kwh"] == pytest.approx(summary["baseline_energy_kwh"])
    assert "cap_kw" not in summary


def test_a_schedule_is_saved_as_it_was_given():
    scenario = load_scenario(CAPPED)
    assert load_scenario(scenario.table()) == scenario


@pytest.mark.parametrize(
    ("cap", "message"),
    [
        (SCHEDULE[::-1], "times of a schedule must rise"),
        ([{"at": "1h", "kw": "adaptive"}], 'kw: expected a power in kW from 0 up, "bound" or'),
        ([{"at": "1h"}], "kw: this key is required"),
        ([], "or a list such as"),
    ],
)
def test_a_faulty_schedule_is_refused(cap, message):
    with pytest.raises(loadweave.InputError, match=f"protocol.cap: .*{message}"):
        load_scenario(CAPPED, {"protocol.cap": cap})


@pytest.mark.parametrize("changes", [{}, RELIABLE | {"channel.loss": 0.3}], ids=["perfect", "loss"])
def test_a_cut_is_delivered_with_a_part_of_the_margin(changes):
    result = loadweave.run("demand-response", EVENING | changes)
    assert result.summary["delivered_share"] == pytest.approx(1, abs=0.15)
    assert 0.1 < result.summary["event_worst_excursion_c"] < 1
    low = result.series.filter(like="_low_c").iloc[:, 0]
    assert low.iloc[150] > low.iloc[0] == pytest.approx(low.iloc[-1])


def test_a_cap_holds_in_true_power_which_is_beyond_the_ratings():
    result = loadweave.run("demand-response", EVENING | {"events.0.cap": 90})
    assert result.summary["delivered_share"] > 0.97
    assert result.series.power_kw.iloc[75:150].mean() == pytest.approx(90, rel=0.05)


def test_an_offset_and_pre_cooling_are_passed_on():
    changes = {"events.0.offset": 1.0, "events.0.precool": 0.5}
    result = loadweave.run("demand-response", EVENING | changes)
    low = result.series.filter(like="_low_c").iloc[:, 0]
    assert list(low.iloc[[30, 120, 210]] - low.iloc[-1]) == pytest.approx([-0.5, 1, 0.5], abs=0.02)


def test_a_band_goes_back_when_the_link_fails_in_an_event():
    changes = {"events.0.offset": 1.0, "channel.outages": [{"at": "210min", "duration": "9h"}]}
    low = (
        loadweave.run("demand-response", EVENING | changes).series.filter(like="_low_c").iloc[:, 0]
    )
    assert list(low.iloc[[100, 106]] - low.iloc[0]) == pytest.approx([1, 0])
