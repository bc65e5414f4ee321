"""The cause of an overshoot is measured, and the advice that comes with it helps."""

import re

import pytest

import loadweave
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.overrides import parse_value

LINK, LOADS = "lost or late messages", "loads that had to run"
AFTERNOON = {"start": "2020-08-14T13:00:00-07:00", "warmup": "1h", "duration": "3h"}
SLOW = {"channel.profile": "g3-plc", "channel.access": "ideal", "channel.bit_rate": 191}
TAILED = {"channel.latency": {"exponential": ["1s"]}}
CROWDED = {"fleet.homes.oversize": 2.5}


def run(changes, seed=1):
    return loadweave.run("peak-shaving", changes, seed)


def advised(result):
    """The settings that the first warning spells out."""
    found = re.findall(
        r'(?:set|raise) (protocol\.\w+) (?:=|to) ("\w+"|[\d.]*\d)', result.warnings[0]
    )
    return {key: parse_value(text) for key, text in found}


@pytest.mark.parametrize(
    ("link", "advice", "followed"),
    [
        (SLOW, "Raise channel.bit_rate", {"channel.bit_rate": 400}),
        (TAILED, "Lower channel.latency", {"channel.latency": "1s"}),
    ],
)
def test_late_copies_are_the_links_doing(link, advice, followed):
    result = run(link)
    summary, (warning,) = result.summary, result.warnings
    assert summary["over_cap_cause"] == LINK and "early_start" not in warning
    assert summary["copies_dropped"] == 0 < summary["copies_late"]
    assert advice in warning
    mended = run(link | followed | {"baseline": False}).summary
    assert mended["over_cap_kw"] == mended["copies_late"] == 0


@pytest.mark.parametrize(
    ("changes", "seed", "cause", "keys"),
    [
        (AFTERNOON | {"channel.loss": 0.05}, 1, LINK, "delivery"),
        (AFTERNOON | {"channel.loss": 0.45, "channel.latency": "200ms"}, 3, LINK, "delivery"),
        (AFTERNOON | {"channel.latency": "5s", "protocol.lead": "1s"}, 1, LINK, "lead"),
        ({"protocol.cap": 163}, 1, LOADS, "cap"),
        (CROWDED, 1, LOADS, "early_start cap_margin"),
        (CROWDED | {"channel.loss": 0.001}, 1, LOADS, "early_start cap_margin"),
    ],
)
def test_following_the_advice_halves_the_excess_and_lowers_the_peak(changes, seed, cause, keys):
    result = run(changes, seed)
    before, advice = result.summary, advised(result)
    assert before["over_cap_cause"] == cause
    assert list(advice) == [f"protocol.{key}" for key in keys.split()]
    after = run(changes | advice | {"baseline": False}, seed).summary
    assert after["over_cap_kw"] <= before["over_cap_kw"] / 2
    assert after["peak_kw"] < before["peak_kw"]


def test_a_better_link_is_not_advised_where_the_loads_would_pass_the_cap_anyway():
    (warning, *_) = run(CROWDED | {"channel.loss": 0.3}).warnings
    on_time_kw = run(CROWDED | {"baseline": False}).summary["over_cap_kw"]
    assert f"passed by {on_time_kw:.1f} kW" in warning and "would not help" in warning
    assert "Lower" not in warning and "reliable" not in warning


def test_advice_that_fails_its_trial_is_not_given():
    changes = AFTERNOON | {"protocol.min_on": "2h", "protocol.early_start": 0.001}
    result, wider = run(changes), run(changes | {"protocol.cap_margin": 0.05})
    assert wider.summary["over_cap_kw"] > result.summary["over_cap_kw"] / 2
    assert result.summary["over_cap_cause"] == LOADS and advised(result) == {}


@pytest.mark.parametrize(
    "fault",
    [
        {"crashes": [{"at": "2h", "duration": "30min"}]},
        {"channel.outages": [{"at": "2h", "duration": "30min"}], "channel.loss": 0.0001},
    ],
)
def test_a_scripted_fault_is_named_and_the_loss_is_not_blamed_for_it(fault):
    result = run(AFTERNOON | fault)
    assert result.summary["over_cap_cause"] == LINK
    assert re.search("by (crash|outage)", result.warnings[0]) and "Lower" not in result.warnings[0]


@pytest.mark.usefixtures("no_advice")
def test_losses_at_night_are_not_blamed_for_the_afternoon():
    night = {"channel.outages": [{"at": "1h", "duration": "1h"}], "baseline": False}
    summary = run(night | {"protocol.cap": 163}).summary
    assert summary["copies_dropped"] and summary["over_cap_cause"] == LOADS


def test_copies_that_never_arrive_are_late_too():
    summary = run(AFTERNOON | {"channel.latency": "5h", "baseline": False}).summary
    assert summary["copies_delivered"] == 0 and summary["over_cap_cause"] == LINK


def test_an_idle_controller_on_a_perfect_link_is_neither_cause():
    result = loadweave.run("peak-shaving", AFTERNOON, controller=lambda port, setup: None)
    assert result.summary["over_cap_kw"] > 0 and result.summary["over_cap_cause"] is None
    assert "the protocol's own controller, the cap is held" in result.warnings[0]


def test_a_cap_under_the_bound_can_be_held_for_a_while():
    result = run(AFTERNOON | {"protocol.cap": 163})
    assert "only for a while" in result.warnings[0] and "No fleet" not in result.warnings[0]
    briefly = {"start": "2020-08-14T15:00:00-07:00", "duration": "20min", "protocol.cap": 160}
    summary = run(briefly).summary
    assert summary["peak_kw"] <= 160 < summary["bound_kw"]


def test_the_first_round_is_no_cause_and_a_warm_up_mends_it():
    changes = {"start": "2020-08-14T15:00:00-07:00", "duration": "1h", "channel.latency": "200ms"}
    result = run(changes)
    assert result.summary["over_cap_kw"] > 0 and result.summary["over_cap_cause"] is None
    assert all("first round" in warning for warning in result.warnings)
    warmup = re.search(r'warmup to "(\w+)"', result.warnings[1])[1]
    assert run(changes | {"warmup": warmup}).warnings == []


def test_a_study_names_the_same_causes_and_tries_no_advice(monkeypatch):
    from loadweave.scenarios.schema.source import load_scenario
    from loadweave.studies.job import Job, perform

    cells = [AFTERNOON | {"protocol.cap": 100, "channel.loss": loss} for loss in (0.01, 0.02)]
    alone = [run(cell).summary for cell in cells]
    stages, drive = [], Run.drive
    monkeypatch.setattr(Run, "drive", lambda *given: stages.append(given[-1]) or drive(*given))
    tables = tuple(load_scenario("peak-shaving", cell).table() for cell in cells)
    assert [outcome.summary for outcome in perform(Job((0, 1), tables, 1))] == alone
    assert stages == ["priority", "baseline", "perfect link", "priority"]
