import numpy as np
import pytest
from scipy import stats

from loadweave import InputError
from loadweave.scenarios.schema.requirements import Requirement
from loadweave.studies.tolerance import MOST_POINTS, Range, Search, checked_range
from loadweave.studies.tolerance_report import in_words

NOISE = np.random.default_rng(1).normal(0, 0.05, 40)


def search(curve, require, find="x=0:1", statistic="mean", noise=NOISE):
    def evaluate(values):
        return [[{"y": curve(x) + e, "other": 0.5} for e in noise] for x in values]

    return Search(Range.parse(find), Requirement.parse(require), statistic, evaluate).run()


@pytest.mark.parametrize("require", ["y >= 0.5", "y > other"])
def test_the_edge_and_its_interval_match_the_closed_form(require):
    found = search(lambda x: 1 - x, require)
    low, high = stats.t.interval(0.95, 39, 0.5 + NOISE.mean(), stats.sem(NOISE))
    assert (found.outcome, found.holds) == ("found", "below") and len(found.points) <= MOST_POINTS
    assert found.value == pytest.approx(0.5 + NOISE.mean(), abs=1e-4)
    assert low - 0.02 < found.low <= low and high <= found.high < high + 0.02


def test_a_quantile_breaks_sooner_than_the_mean():
    found = search(lambda x: x, "y <= 0.5", statistic=0.9)
    assert found.value == pytest.approx(0.5 - np.quantile(NOISE, 0.9), abs=1e-4)


def test_a_rate_is_searched_by_ratio_and_holds_above():
    found = search(np.log10, "y >= 2.5", "rate=1:1000000", noise=[0])
    assert found.holds == "above" and found.value == pytest.approx(10**2.5, rel=0.01)
    assert found.low <= 10**2.5 <= found.high


def test_a_whole_edge_is_told_exactly_and_as_a_value_that_holds():
    span = Range("count", 12_330, 12_360, "whole")
    search = Search(
        span, Requirement.parse("y <= 12345"), "mean", lambda xs: [[{"y": x}] for x in xs]
    )
    told = in_words(search.run(), span, "It")
    assert told == "It holds for count at or below 12345 (between 12345 and 12346)."


@pytest.mark.parametrize(
    ("curve", "outcome"),
    [
        (lambda x: 1, "always-holds"),
        (lambda x: 0, "never-holds"),
        (lambda x: abs(2 * x - 1), "not-monotone"),
        (lambda x: np.cos(3 * np.pi * x), "not-monotone"),
        (lambda x: np.nan, "never-holds"),
    ],
)
def test_no_edge_is_made_up(curve, outcome):
    found = search(curve, "y >= 0.5")
    assert (found.outcome, found.value, found.low) == (outcome, None, None)


def test_each_key_is_searched_in_its_own_kind_of_value():
    def middle(text):
        span = checked_range(text, "peak-shaving", {})
        return span.setting(span.between(span.low, span.high))

    assert middle("channel.loss=0:1") == 0.5 and middle("channel.latency=0:1min") == "30s"
    assert middle("fleet.homes.count=10:20") == 15 and type(middle("fleet.homes.count=1:9")) is int


@pytest.mark.parametrize(
    "text", ["channel.loss", "channel.loss=1:0", "channel.loss=0:2", "channel.los=0:1", "=0:1"]
)
def test_a_bad_range_is_refused_before_any_run(text):
    with pytest.raises(InputError):
        checked_range(text, "peak-shaving", {})
