"""The regulation score, against worked values for an hour of RegD and against closed forms."""

import numpy as np
import pytest

from loadweave.metrics.requests import score as scoring
from loadweave.metrics.requests.score import Score, score

WAVE = np.sin(np.arange(500) * 2 * np.pi / 47)
NOON = 4320


@pytest.fixture(scope="module")
def regd(real_data):
    path = real_data / "signals" / "pjm-regd-day.csv"
    return np.loadtxt(path, delimiter=",", skiprows=1)[::5, 1]


@pytest.mark.parametrize(
    ("late", "gain", "bias", "expected"),
    [
        (0, 1, 0, (1, 1, 1, 1)),
        (1, 1, 0, (0.933, 1, 1, 0.799)),
        (2, 1, 0, (0.862, 0.993, 0.977, 0.616)),
        (6, 1, 0, (0.643, 0.991, 0.847, 0.092)),
        (0, 0.5, 0, (0.833, 1, 1, 0.5)),
        (0, 1, 0.2, (0.841, 1, 1, 0.522)),
        (0, 0, 0, (0, 0, 0, 0)),
        (0, -1, 0, (0.326, 0.523, 0.456, 0)),
    ],
)
def test_an_hour_of_regd_scores_as_was_worked_out(regd, late, gain, bias, expected):
    response = gain * regd[NOON - late :][:420] + bias
    parts = score(regd[NOON:][:420], response, scored=360)
    assert (parts.mean, *parts) == pytest.approx(expected, abs=5e-4)


def test_half_the_response_loses_half_the_precision_alone():
    assert score(WAVE, WAVE / 2) == pytest.approx((1, 1, 0.5))


def test_a_delay_costs_a_thirtieth_for_each_sample_after_the_first():
    noise = np.random.default_rng(1).standard_normal(500)
    assert score(noise[7:], noise[:-7])[:2] == pytest.approx((1, 1 - 6 / 30))


def test_windows_in_which_the_signal_rests_are_left_out():
    resting = np.concatenate((WAVE[:100], np.ones(100), WAVE[:100]))
    assert score(resting, resting) == pytest.approx((1, 1, 1))


@pytest.mark.parametrize("signal", [WAVE[:59], np.ones(360), np.zeros(360)])
def test_there_is_no_score_without_ten_minutes_of_a_moving_signal(signal):
    assert score(signal, signal) is None


def test_a_long_run_scores_the_same_in_blocks(monkeypatch):
    response = WAVE + np.random.default_rng(1).standard_normal(500)
    whole = score(WAVE, response)
    monkeypatch.setattr(scoring, "_STARTS_AT_ONCE", 37)
    assert score(WAVE, response) == pytest.approx(whole)


def test_chance_is_taken_out_of_each_part():
    own = Score(0.9, 0.5, 0.8)
    assert own.beyond(Score(0.5, 0.6, 0.0)) == pytest.approx((0.8, 0, 0.8))
    assert own.beyond(Score(0, 0, 0)) == own
    assert Score(1, 1, 1).beyond(Score(1, 1, 1)).mean == 0
