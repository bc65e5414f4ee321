import re

import pandas as pd
import pytest
from scipy import stats

import loadweave
from loadweave.metrics.pairing import differences, unlike_baselines
from loadweave.studies import outputs

PEAKS = {
    (1, "x"): [10.0, 20.0, 30.0, 40.0],
    (1, "y"): [11.0, 22.0, 31.5, 40.5],
    (2, "x"): [5.0, None, 26.0, 33.0],
    (2, "y"): [5.0, 6.0, 7.0, 8.0],
}


def rows(first_seed=2**62):
    for (a, b), peaks in PEAKS.items():
        for seed, kw in enumerate(peaks, first_seed):
            yield {"a": a, "b": b, "seed": seed, "error": None if kw else "broke", "peak_kw": kw}


def test_a_difference_is_that_of_a_paired_t_test_over_the_seeds_that_both_cells_have():
    found = list(differences(["a", "b"], rows(), ["peak_kw", "absent"]))
    compared = [
        ((1, "y"), (1, "x")),
        ((2, "x"), (1, "x")),
        ((2, "y"), (1, "y")),
        ((2, "y"), (2, "x")),
    ]
    for pair, (cell, other) in zip(found, compared, strict=True):
        assert (pair["a"], pair["b"]) == cell
        assert (
            tuple((pair | {pair["against_key"]: pair["against_value"]})[k] for k in "ab") == other
        )
        both = [kws for kws in zip(PEAKS[cell], PEAKS[other], strict=True) if all(kws)]
        low, high = stats.ttest_rel(*zip(*both, strict=True)).confidence_interval()
        assert pair["pairs"] == len(both) and "absent" not in pair
        ends = [pair[f"peak_kw{end}"] for end in ("_low", "", "_high")]
        assert ends == pytest.approx([low, (low + high) / 2, high])


def test_baselines_are_compared_seed_by_seed():
    def runs(*cells):
        return [
            {"a": a, "seed": seed, "baseline_peak_kw": kw, "baseline_energy_kwh": 1.0}
            for a, cell in enumerate(cells)
            for seed, kw in enumerate(cell)
        ]

    assert unlike_baselines(["a"], runs([5.0, 9.0], [None, 9.0])) == []
    (warning,) = unlike_baselines(["a"], runs([5.0, 9.0], [None, 8.0]))
    assert "under seed 1, a change of a takes the baseline from a peak of 9.0 kW" in warning


@pytest.mark.usefixtures("no_worker_processes")
def test_a_report_has_the_wire_rate_the_differences_the_warnings_and_the_version(
    tmp_path, caplog, monkeypatch
):
    stems = ("wire_bps-by-fleet.homes.count", "peak_15min_reduction-by-wire_bps")
    study_charts = outputs.study_charts

    def only_those(*given):
        return {stem: chart for stem, chart in study_charts(*given).items() if stem in stems}

    monkeypatch.setattr(outputs, "study_charts", only_those)  # The rest are slow to draw.
    afternoon = {"start": "2020-08-14T14:00:00-07:00", "duration": "1h"}
    vary = {"fleet.homes.count": [8, 12], "channel.loss": [0, 1]}
    runs = loadweave.sweep("peak-shaving", vary, 2, overrides=afternoon, out=tmp_path, jobs=1)
    page = (tmp_path / "report.html").read_text("utf-8")
    for words in ("unlike baselines", "Paired differences", "almost none", "perfect foresight"):
        assert words in page
    assert f"Loadweave {runs.attrs['version']}" in page and "unlike baselines" in caplog.text
    for stem in stems:
        assert (tmp_path / "figures" / f"{stem}.svg").exists()
    first = pd.read_csv(tmp_path / "differences.csv").iloc[0]
    means = runs.groupby(list(vary)).peak_kw.mean()
    assert first.against_key == "channel.loss"
    assert first.peak_kw == pytest.approx(means[8, 1] - means[8, 0])


@pytest.mark.usefixtures("no_worker_processes")
def test_runs_that_passed_the_cap_for_unlike_causes_are_not_counted_as_alike(caplog):
    keys = {"start": "2020-08-14T14:00:00-07:00", "duration": "2h", "fleet.homes.count": 10}
    runs = loadweave.sweep("peak-shaving", {"channel.loss": [0, 1]}, 1, overrides=keys, jobs=1)
    assert runs.over_cap_cause.nunique() == 2
    for cause in runs.over_cap_cause:
        assert re.search(f"The cause is (too many )?{cause}", caplog.text)
