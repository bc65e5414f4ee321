"""Harm is warned of, by the same rules for every protocol, and a clean run stays quiet."""

import re

import numpy as np
import pytest

import loadweave
from loadweave import Protocol, Purpose
from loadweave.des.findings import Findings
from loadweave.des.series import Span
from loadweave.des.units import HOUR, MINUTE
from loadweave.metrics.harm import harms
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import built_in_names, load_scenario

BEFORE = {"peak_kw": 100.0, "peak_15min_kw": 80.0, "energy_kwh": 150.0, "std_kw": 10.0}
BEFORE |= {"out_of_band_share": 0.08, "switches_per_hour": 3.0}
BEFORE |= {"group_a_out_of_band_share": 0.0, "group_a_worst_out_of_band_share": 0.0}
SHAVING = Purpose(lowers=("peak_kw",))


def judged(purpose=SHAVING, **changes):
    """Against a baseline whose fleet draws 50 kW of the site's 150."""
    baseline = Findings(BEFORE, {"power_kw": np.array([150.0]), "fleet_kw": np.array([50.0])})
    return harms(BEFORE | {"peak_kw": 90.0} | changes, baseline, purpose, Span(0, HOUR, HOUR))


@pytest.mark.parametrize(
    ("key", "borne", "harmful", "words"),
    [
        ("out_of_band_share", 0.119, 0.121, "12.1% of the time, against 8.0%"),
        ("group_a_out_of_band_share", 0.019, 0.021, "fleet.a were out of band"),
        ("energy_kwh", 152.4, 152.6, "2.6 kWh, or 5.2%, more energy"),
        ("switches_per_hour", 6.9, 7.1, "7.1 times an hour, against 3.0"),
        ("peak_15min_kw", 83.9, 84.1, "15-minute peak rose by 5.1%"),
        ("peak_kw", 97.9, 98.1, "almost none of its benefit. Its peak differs .* by -1.9%"),
    ],
)
def test_each_threshold_lies_where_the_manual_says(key, borne, harmful, words):
    assert judged(**{key: borne}) == []
    (warning,) = judged(**{key: harmful})
    assert re.search(words, warning)


def test_a_purpose_moves_the_thresholds_and_names_the_benefit():
    steadying = Purpose(lowers=("std_kw",), switching=6)
    assert judged(steadying, std_kw=5.0, peak_kw=104.9, switches_per_hour=18.9) == []
    assert "peak rose by 5.1%" in judged(steadying, std_kw=5.0, peak_kw=105.1)[0]
    assert "standard deviation" in judged(steadying)[0]
    offering = Purpose(lowers=(), delivers="sent_share")
    assert judged(offering, sent_share=0.03) == [] != judged(offering, sent_share=0.01)


def smaller(name):
    """Large fleets are cut down, and runs that settle within two hours end then."""
    fleet = load_scenario(name).fleet
    most = 1000 if name.startswith("desync") else 100
    changes = {f"fleet.{group}.count": most for group in fleet if fleet[group].count > most}
    return changes | ({"duration": "2h"} if name.startswith(("on-count", "packetized")) else {})


@pytest.fixture(scope="module")
def trainings():
    return {}


@pytest.fixture
def shared_training(trainings, monkeypatch):
    """Scenarios that would train on the same site, in the same way, share that run."""
    train = Run.training

    def once(run, survey, duration_us):
        table = run.scenario.for_training(duration_us).table()
        site = {key: table[key] for key in table if key not in ("name", "description", "protocol")}
        if (key := repr((site, survey))) not in trainings:
            before = len(run._warnings)
            trainings[key] = train(run, survey, duration_us)
            assert run._warnings[before:] == [], "those that share it would miss these"
        return trainings[key]

    monkeypatch.setattr(Run, "training", once)


@pytest.mark.usefixtures("shared_training")
@pytest.mark.parametrize("name", built_in_names())
def test_a_clean_run_of_a_built_in_scenario_is_not_said_to_do_harm(name):
    warnings = loadweave.run(name, smaller(name)).warnings
    # The day of setpoint-cost does lie outside its training, and the run says so.
    # In the heat wave of demand-response, a few measured air conditioners do run flat out.
    true = "are too small" if name == "demand-response" else "the models were trained on"
    harms = [text for text in warnings if true not in text]
    # The scenario feeder is there to show a rebound.
    assert [text[:13] for text in harms] == ["The peak rose"] * (name == "feeder")


@pytest.mark.parametrize(
    ("scenario", "changes", "seed", "expected"),
    [
        (
            "peak-shaving",
            {"protocol.name": "packetized", "fleet.homes.count": 20, "fleet.homes.margin": 3},
            1,
            ["out of band for 87", "9.7%, more energy", "switched 30"],
        ),
        ("packetized-queue", {"channel.loss": 0.1}, 1, ["out of band for 64"]),
        (
            "peak-shaving",
            {"protocol.cap": "adaptive", "channel.loss": 0.3},
            1,
            ["cap ended at 119.0 kW, but the fleet drew up to 215.0", "almost none"],
        ),
        (
            "setpoint-peak",
            {"channel.loss": 0.3, "channel.loss_scope": "broadcast"},
            2,
            ["peak rose by 8"],
        ),
        (
            "packetized",
            {"channel.latency": "1s", "warmup": 0, "duration": "1h"},
            1,
            ["first round, which is uncontrolled", "peak of 165.0 kW fell in the first round"],
        ),
    ],
)
def test_harm_is_warned_of(scenario, changes, seed, expected):
    warnings = loadweave.run(scenario, changes, seed).warnings
    assert len(warnings) == len(expected), warnings
    assert all(words in text for words, text in zip(expected, warnings, strict=True)), warnings


def test_a_plug_in_is_judged_with_no_help_from_it(street):
    class Restless(Protocol):
        name = "restless"
        period_us: int = MINUTE

        def agent(self, load, port, setup):
            port.every(self.period_us, lambda now: now and load.switch(not load.on))

    try:
        restless, idle = (
            loadweave.run(street, {"protocol.name": "restless", "protocol.period_us": period_us})
            for period_us in (MINUTE, 1000 * HOUR)
        )
    finally:
        del PROTOCOLS["restless"]
    assert any("switching wears" in text for text in restless.warnings)
    assert ["almost none of its benefit" in text for text in idle.warnings] == [True]
