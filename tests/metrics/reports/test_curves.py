"""A study's charts put each cell's figure at the right place, in the unit that the axis names."""

from math import nan

import pytest

from loadweave.metrics.reports.curves import main_figures, study_charts, tolerance_chart


def along(key, values):
    """The chart of a peak that is 0, 1, 2 and so on at these values of a key."""
    cells = [{key: value, "peak_kw": place} for place, value in enumerate(values)]
    return study_charts([key], cells)[f"peak_kw-by-{key}"]


def grid(**figures):
    """Two protocols at three losses. Each figure is a function of those two numbers."""
    return [
        {"name": name, "loss": loss} | {key: of(number, loss) for key, of in figures.items()}
        for number, name in enumerate("ab")
        for loss in (0.5, 0, 0.25)
    ]


@pytest.mark.parametrize(
    ("key", "values", "label", "x"),
    [
        ("channel.bit_rate", [300, 1200.5], "channel.bit_rate, bit/s", [300, 1200.5]),
        ("k", ["30min", "2h"], "k, h", [0.5, 2]),
        ("k", ["30s", "119min"], "k, min", [0.5, 119]),
        ("k", ["500us", "1s"], "k, ms", [0.5, 1000]),
        ("k", [0, "1us"], "k, us", [0, 1]),
        ("k", ["-4F", " 73.5f "], "k, °F", [-4, 73.5]),
        ("k", ["20C", "25 °C"], "k, °C", [20, 25]),
    ],
)
def test_a_setting_lies_along_x_in_the_unit_of_the_label(key, values, label, x):
    chart = along(key, values[::-1])
    [line] = chart.lines
    assert (chart.x_label, chart.categories) == (label, [])
    assert (line.x, line.y, line.style) == (x, [1, 0], "marked")


@pytest.mark.parametrize("values", [["20C", "73F"], ["bound", "adaptive"], ["2x", "1x"]])
def test_settings_without_one_unit_are_categories_that_no_line_joins(values):
    chart = along("k", values)
    [line] = chart.lines
    assert (chart.x_label, chart.categories, chart.x_log) == ("k", values, False)
    assert (line.x, line.y, line.style) == ([0, 1], [0, 1], "points")


@pytest.mark.parametrize(
    ("values", "log"),
    [([0, 2, 99], False), ([2, 100], True), ([0, 0.01, 0.5], True), ([-1, 1, 100], False)],
)
def test_an_axis_is_logarithmic_from_a_ratio_of_fifty(values, log):
    assert along("k", values).x_log is log


def test_shares_are_drawn_in_percent_and_a_missing_figure_leaves_a_gap():
    cells = [
        {"k": 1, "peak_kw": 8, "peak_kw_low": 7, "peak_kw_high": 10, "out_of_band_share": 0.25},
        {"k": 2, "peak_kw": None, "out_of_band_share": 0.5},
    ]
    charts = study_charts(["k"], cells)
    peak, share = charts["peak_kw-by-k"], charts["out_of_band_share-by-k"]
    [line] = peak.lines
    assert line.y + line.low + line.high == pytest.approx([8, nan, 7, nan, 10, nan], nan_ok=True)
    assert share.lines[0].y == [25, 50]
    assert share.y_label.endswith(", %")
    assert peak.y_label.endswith(", kW")


def test_a_baseline_is_drawn_only_if_all_curves_share_it():
    def lines(baseline):
        cells = grid(peak_kw=lambda n, loss: n + loss, baseline_peak_kw=baseline)
        chart = study_charts(["name", "loss"], cells)["peak_kw-by-loss"]
        assert all(line.x == [0, 0.25, 0.5] for line in chart.lines)
        return [(line.style, line.y) for line in chart.lines]

    curves = [("marked", [0, 0.25, 0.5]), ("marked", [1, 1.25, 1.5])]
    assert lines(lambda n, loss: 9 + 4 * loss) == [*curves, ("baseline", [9, 10, 11])]
    assert lines(lambda n, loss: 9 + n) == lines(lambda n, loss: None) == curves


def test_a_lone_curve_has_its_baseline():
    cells = [{"k": k, "peak_kw": k, "baseline_peak_kw": 9} for k in (1, 2)]
    lines = study_charts(["k"], cells)["peak_kw-by-k"].lines
    assert [line.y for line in lines] == [[1, 2], [9, 9]]


def test_the_benefit_is_set_against_each_cells_own_rate():
    cells = grid(
        peak_reduction=lambda n, loss: (n + loss) / 2,
        information_bps=lambda n, loss: None if loss == 0.25 else 1 + 100 * n + 2 * loss,
    )
    chart = study_charts(["name", "loss"], cells)["peak_reduction-by-information_bps"]
    points = [(line.label, line.style, line.x, line.y) for line in chart.lines]
    assert points == [
        ("name = a", "points", [1, 2], [0, 25]),
        ("name = b", "points", [101, 102], [50, 75]),
    ]
    assert chart.x_log
    assert chart.x_label.endswith("bit/s")
    assert chart.y_label.endswith("%")


@pytest.mark.parametrize(
    ("values", "points"),
    [("ab", [([1], [9]), ([2], [8])]), ([0.1, 0.2], [([1, 2], [9, 8])]), ("a", [([1], [9])])],
)
def test_against_the_rate_each_category_has_a_colour_and_numbers_share_one(values, points):
    cells = [{"k": k, "information_bps": 1 + n, "peak_kw": 9 - n} for n, k in enumerate(values)]
    chart = study_charts(["k"], cells)["peak_kw-by-information_bps"]
    assert [(line.x, line.y) for line in chart.lines] == points
    assert not chart.x_log


def test_against_the_rate_the_key_with_most_values_runs_within_each_colour():
    cells = [
        {"few": few, "many": many, "information_bps": many, "peak_kw": few}
        for few in (1, 2)
        for many in (1, 2, 3)
    ]
    lines = study_charts(["few", "many"], cells)["peak_kw-by-information_bps"].lines
    assert [(line.x, line.y) for line in lines] == [([1, 2, 3], [few] * 3) for few in (1, 2)]


def test_the_numeric_key_with_most_values_gets_every_figure_and_the_others_the_benefit():
    cells = [
        {"name": name, "few": few, "many": many, "one": 1, "peak_reduction": 0.1, "temp_error_c": 1}
        for name in "abcd"
        for few in (1, 2)
        for many in (1, 2, 3)
    ]
    for varied, drawn, left_out in (
        (["few", "many", "one"], ["temp_error_c-by-many", "peak_reduction-by-few"], "by-one"),
        (["few", "many"], [], "temp_error_c-by-few"),
        (["name", "many"], ["temp_error_c-by-many"], "by-name"),
    ):
        names = study_charts(varied, cells).keys()
        assert set(drawn) <= names
        assert not any(left_out in name for name in names)


def test_a_study_that_varies_nothing_has_one_point():
    [line] = study_charts([], [{"peak_kw": 5}])["peak_kw-by-study"].lines
    assert (line.x, line.y, line.style) == ([0], [5], "points")


def test_the_main_figures_are_those_that_a_run_reported_with_the_aim_first():
    cell = {"peak_kw": 1, "temp_error_c": None, "switches_per_hour": 0, "cost_reduction": 0.1}
    assert main_figures([cell]) == ["cost_reduction", "peak_kw", "switches_per_hour"]
    assert main_figures([{"peak_kw": 1, "peak_reduction": 0}]) == ["peak_reduction", "peak_kw"]


@pytest.mark.parametrize(("curves", "sizes"), [(6, [6]), (7, [6, 1]), (24, [6] * 4), (25, [6] * 4)])
def test_many_curves_are_split_into_panels_that_each_keep_the_baseline(curves, sizes):
    cells = [
        {"k": k, "name": f"n{n}", "peak_kw": n, "baseline_peak_kw": 99}
        for k in (1, 2)
        for n in range(curves)
    ]
    charts = study_charts(["k", "name"], cells)
    panels = [chart for name, chart in charts.items() if name.startswith("peak_kw-by-k")]
    peaks = [[line.y[0] for line in panel.lines] for panel in panels]
    assert peaks == [[*range(6 * n, 6 * n + size), 99] for n, size in enumerate(sizes)]
    assert ("24 of 25" in panels[0].caption, "means.csv" in panels[0].caption) == (curves > 24,) * 2


def tolerance(places, limit=None, figure="out_of_band_share", **keys):
    points = [
        {"at": at, "value": at / 1000 if at != 7 else None, "low": -at, "high": 2 * at}
        for at in places
    ]
    found = {"requirement": "r", "key": "channel.bit_rate", "unit": None, "statistic": "mean"}
    return tolerance_chart(found | {"points": points} | keys, figure, limit)


def test_a_tolerance_chart_keeps_the_unit_of_its_requirement():
    chart = tolerance([5, 7, 250], limit=0.0)
    curve, limit = chart.lines
    assert (curve.label, curve.x, curve.y) == ("mean", [5, 250], [0.005, 0.25])
    assert (curve.low, curve.high) == ([-5, -250], [10, 500])
    assert (limit.x, limit.y, limit.style) == ([5, 250], [0, 0], "limit")
    assert chart.y_label.endswith("as a share")
    assert chart.x_label == "channel.bit_rate, bit/s"

    chart = tolerance([5], figure="own_kw", key="channel.latency", unit="s", statistic=0.9)
    assert [line.label for line in chart.lines] == ["0.9 quantile"]
    assert (chart.x_label, chart.y_label) == ("channel.latency, s", "own, kW")


@pytest.mark.parametrize(
    ("places", "log"), [([0.5, 25], True), ([1, 49], False), ([0, 1, 500], False), ([7], False)]
)
def test_a_tolerance_chart_is_logarithmic_over_decades_above_zero(places, log):
    assert tolerance(places).x_log is log
