import csv

import pytest
from scipy import stats

from loadweave import InputError
from loadweave.metrics.reports.curves import study_charts
from loadweave.scenarios.runs.saving import write_files
from loadweave.studies.outputs import means, write_outputs


def run(seed, error=None, **values):
    return {**values, "seed": seed, "error": error}


def test_means_have_students_interval_and_leave_out_what_is_missing():
    peaks = [3.0, 4.5, 9.0]
    rows = [run(seed, a=1, peak_kw=kw, digest="x") for seed, kw in enumerate(peaks)]
    rows += [run(3, a=1, peak_kw=None), run(4, "broke", a=1), run(0, a=True, peak_kw=2)]
    many, lone = means(["a"], lambda: iter(rows))
    low, high = stats.ttest_1samp(peaks, 0).confidence_interval()
    assert many == pytest.approx(
        {"a": 1, "runs": 5, "failed": 1, "peak_kw": 5.5, "peak_kw_low": low, "peak_kw_high": high}
    )
    assert (lone["peak_kw"], lone["peak_kw_low"], lone["runs"]) == (2, None, 1)


def test_users_text_stays_text_in_every_file(tmp_path):
    texts = ["=1+1", " @SUM(A1)", "-2+3", "<b>$x$</b>", "a\r=b"]
    rows = [run(1, **{"=key": text, "+own": -0.5, "peak_kw": 1.0}) for text in texts]
    rows.append(run(2, "=<i>broke</i>", **{"=key": texts[-1]}))
    for _ in range(2):
        write_outputs(tmp_path, "<u>", ["=key"], lambda: iter(rows))
    with (tmp_path / "runs.csv").open(newline="") as file:
        header, *lines = csv.reader(file)
    assert header == ["'=key", "seed", "error", "'+own", "peak_kw"]
    assert [line[0] for line in lines[:5]] == ["'=1+1", "' @SUM(A1)", "'-2+3", *texts[3:]]
    assert (lines[0][3], lines[5][2]) == ("-0.5", "'=<i>broke</i>")
    assert (tmp_path / "means.csv").read_text().startswith("'=key,runs,failed,'+own,'+own_low")
    page = (tmp_path / "report.html").read_text()
    assert "&lt;i&gt;broke" in page and "1 of 6 runs failed" in page
    assert not any(tag in page for tag in ("<b>", "<i>", "<u>"))
    assert (tmp_path / "figures/peak_kw-by-_key.pdf").read_bytes().startswith(b"%PDF")
    assert b"<svg" in (tmp_path / "figures/peak_kw-by-_key.svg").read_bytes()


def test_a_study_in_which_every_run_failed_still_has_a_report(tmp_path):
    write_outputs(tmp_path, "all", [], lambda: iter([run(1, "no weather")]))
    assert "no weather" in (tmp_path / "report.html").read_text()


def test_a_write_that_fails_leaves_the_earlier_files(tmp_path):
    def filling_the_disk():
        yield "half"
        raise OSError(28, "No space left on device")

    write_files(tmp_path, {"figures/a.svg": "old", "runs.csv": iter(["o", "ld"])}, force=True)
    with pytest.raises(InputError, match="No space"):
        write_files(tmp_path, {"figures/a.svg": "new", "runs.csv": filling_the_disk()}, force=True)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["old", "old"]


def test_durations_lie_on_a_numeric_axis_with_a_curve_for_each_other_setting():
    cells = [
        {"name": name, "latency": latency, "information_bps": bps, "cost_reduction": share}
        | {"cost_reduction_low": share - 0.125, "cost_reduction_high": share + 0.25}
        for name, bps in [("a", 2), ("b", 7)]
        for latency, share in [("30s", 0.25), ("200ms", 0.5), (0, 0.75)]
    ]
    charts = study_charts(["name", "latency"], cells)
    chart = charts["cost_reduction-by-latency"]
    assert (chart.x_label, chart.x_log) == ("latency, s", True)
    assert [line.label for line in chart.lines] == ["name = a", "name = b"]
    line = chart.lines[0]
    assert (line.x, line.y) == ([0, 0.2, 30], [75, 50, 25])
    assert (line.low, line.high) == ([62.5, 37.5, 12.5], [100, 75, 50])
    assert charts["cost_reduction-by-information_bps"].lines[1].x == [7, 7, 7]


def test_texts_are_categories_and_no_chart_repeats_a_colour():
    cells = [{"cap": cap, "b": f"n{b}", "peak_kw": 1} for cap in ("bound", 30) for b in range(2)]
    assert study_charts(["cap", "b"], cells)["peak_kw-by-cap"].categories == ["bound", "30"]
    cells = [{"a": a, "b": f"n{b}", "peak_kw": 1} for a in (1, 2) for b in range(8)]
    charts = study_charts(["a", "b"], cells)
    assert [len(charts[f"peak_kw-by-a-{number}"].lines) for number in (1, 2)] == [6, 2]


def test_a_cell_too_large_for_memory_keeps_every_run():
    (cell,) = means([], lambda: (run(seed, peak_kw=seed) for seed in range(10_001)))
    assert (cell["runs"], cell["peak_kw"]) == (10_001, 5_000)
