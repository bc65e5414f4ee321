"""A run beside its baseline, by hand."""

import numpy as np
import pytest

import loadweave
from loadweave.des.findings import Findings
from loadweave.metrics.comparison import beside_baseline


@pytest.fixture(scope="module")
def compare():
    """Takes each side's peak, minimum and 15-minute peak. The other figures are a real run's."""
    scenario = {"duration": "1min", "baseline": False, "fleet": {"a": {"kind": "pump"}}}
    others = loadweave.run(scenario).summary

    def compare(run_kw, baseline_kw, demand_charge=None, series=()):
        run, baseline = (
            others | dict(zip(("peak_kw", "min_kw", "peak_15min_kw"), side, strict=True))
            for side in (run_kw, baseline_kw)
        )
        return beside_baseline(run, Findings(baseline, dict(series)), demand_charge)

    return compare


def test_reductions_and_savings(compare):
    summary = compare((60, 50, 58), (80, 30, 65), demand_charge=12).summary
    expected = {
        "baseline_peak_kw": 80,
        "peak_reduction": 20 / 80,
        "range_reduction": 40 / 50,
        "demand_saving": 12 * 20,
        "demand_saving_15min": 12 * 7,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)


def test_a_higher_peak_is_a_negative_reduction_however_small_the_fleet(compare):
    summary = compare((0.6, 0, 0.3), (0.4, 0.3, 0.35)).summary
    assert (summary["peak_reduction"], summary["range_reduction"]) == pytest.approx((-0.5, -5))
    assert "demand_saving" not in summary


@pytest.mark.parametrize("flat_kw", [0, -5])
def test_a_baseline_that_takes_no_power_cannot_be_reduced(compare, flat_kw):
    summary = compare((3, 1, 2), (flat_kw,) * 3).summary
    assert summary["peak_reduction"] is summary["range_reduction"] is None


def test_the_baselines_series_come_along(compare):
    series = {"power_kw": np.array([4.0]), "on_count": np.array([2.0])}
    found = compare((3, 1, 2), (4, 4, 4), series=series)
    assert (found.series["baseline_power_kw"], found.series["baseline_on_count"]) == (4, 2)
    assert "baseline_voltage_pu" not in found.series
