"""The timeline against a run's own record, and what it keeps when it is thinned."""

import base64
import hashlib
import re

import numpy as np
import pytest

import loadweave
from loadweave.des.series import RowPeaks, Span
from loadweave.metrics import timeline
from loadweave.metrics.reports.timeline import panels

pytestmark = pytest.mark.usefixtures("no_advice")
FAULTY = {
    "start": "2020-08-14T14:30:00-07:00",
    "duration": "125min",
    "warmup": "10min",
    "fleet.homes.count": 11,
    "fleet.homes.sample": "0s",
    "channel": {"loss": 0.1, "jitter": "1s", "outages": [{"at": "1h", "duration": "20min"}]},
    "protocol.lead": "1500ms",
}


def traces(result):
    return {trace.name: trace for trace in result.plot().data}


def seconds_run(result, edges_s):
    """By load, between each two edges. From the switches alone."""
    rows = []
    for _, own in result.record.switches.groupby("load"):
        times, on = np.array([0, *own.time_s, 1e6]), np.array([not own.on.iloc[0], *own.on])
        rows.append(np.diff(np.interp(edges_s, times, [0, *np.cumsum(np.diff(times) * on)])))
    return np.array(rows)


def test_the_raster_and_the_misses_are_those_of_the_record():
    result = loadweave.run("peak-shaving", FAULTY, record=True)
    drawn, summary = traces(result), result.summary
    expected = 100 * seconds_run(result, np.arange(600, 8101, 60)) / 60
    assert np.abs(drawn["running"].z - expected).max() <= 0.51
    assert list(drawn["running"].y) == [str(node) for node in range(11)]

    copies = result.record.messages.query("fate_s >= 600")
    for fate in ("loss", "outage"):
        rows = (copies[copies.fate == fate].sent_s - 600) // 60
        assert list(drawn[fate].y[:-1]) == list(np.bincount(rows.astype(int), minlength=125))
    assert drawn["late"].y[:-1].sum() == summary["copies_late"] > 0
    assert [f"{time:%H:%M}" for time in drawn["down"].x] == ["15:30", "15:30", "15:50", "15:50"]
    assert drawn["cap"].y.max() == pytest.approx(summary["cap_kw"])
    assert {trace.xaxis for trace in drawn.values()} == {None}, "one time axis"


def test_thinning_keeps_the_peaks_and_the_time_run(monkeypatch):
    monkeypatch.setattr(panels, "MOST_POINTS", 10)
    monkeypatch.setattr(timeline, "_MOST_LANES", 4)
    monkeypatch.setattr(timeline, "_MOST_CELLS", 60)
    result = loadweave.run("peak-shaving", FAULTY, record=True)
    drawn, summary = traces(result), result.summary
    assert len(drawn["this run"].y) <= 11 and drawn["this run"].y.max() < summary["peak_kw"] - 1
    assert drawn["this run max"].y.max() == pytest.approx(summary["peak_kw"])
    assert drawn["baseline max"].y.max() == pytest.approx(summary["baseline_peak_kw"])
    printed = result.plot(static=True).axes[0].lines
    assert max(line.get_ydata().max() for line in printed) == pytest.approx(
        max(summary["peak_kw"], summary["baseline_peak_kw"])
    )

    assert list(drawn["running"].y) == ["0–2", "3–5", "6–8", "9–10"]
    edges_s = np.append(np.arange(600, 8100, 540), 8100)  # The last column is shorter.
    shares = seconds_run(result, edges_s) / np.diff(edges_s)
    expected = [100 * shares[first : first + 3].mean(axis=0) for first in range(0, 11, 3)]
    assert np.abs(drawn["running"].z - expected).max() <= 0.51


def test_row_peaks_are_those_of_every_microsecond():
    draws, span = np.random.default_rng(1), Span(7, 500, 20)
    for _ in range(50):
        edges = np.unique([7, 27, 500, *draws.integers(7, 500, draws.integers(1, 60))])
        values, cut = draws.normal(size=len(edges) - 1), draws.integers(1, len(edges) - 1)
        peaks = RowPeaks(span)
        peaks.add(edges[: cut + 1], values[:cut])
        peaks.add(edges[cut:], values[cut:])
        each = values.repeat(np.diff(edges))
        assert list(peaks.values) == [each[at : at + 20].max() for at in range(0, 493, 20)]


def test_a_variable_power_group_has_a_lane_and_names_stay_text(street):
    name = '<a href="x">$y$</a> & co'
    street["fleet"][name] = {"kind": "variable-air-conditioner", "count": 4}
    result = loadweave.run(street, record=True)
    figure, rated_kw = result.plot(), result.record.loads.rated_kw[5:].sum()
    raster = traces(result)["running"]
    assert raster.y[-1] == "5–8"
    assert np.abs(raster.z[-1] - 100 * result.series.group_0_kw / rated_kw).max() <= 0.51
    escaped = '&lt;a href="x"&gt;&#36;y&#36;&lt;/a&gt; &amp; co'
    assert [note.text for note in figure.layout.annotations] == ["homes", escaped]


def test_the_target_is_drawn():
    result = loadweave.run("regulation", {"duration": "10min", "fleet.homes.count": 10})
    assert list(traces(result)["target"].y[:-1]) == pytest.approx(list(result.series.target_kw))


def test_the_page_allows_its_own_scripts_alone_and_has_a_picture_without_them(street, tmp_path):
    loadweave.run(street).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    hashes = [
        f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
        for script in re.findall(r"<script[^>]*>(.*?)</script>", page, re.S)
    ]
    assert re.search(r'default-src \'none\'.*; script-src ([^";]*)', page)[1].split() == hashes
    assert re.search(r"<noscript>.*<svg.*>load</text>.*</noscript>", page, re.S)


def test_a_result_shows_as_a_short_table(street):
    result = loadweave.run(street | {"name": "<i>mine</i>", "require": {"peak_kw": "> 0"}})
    html = result._repr_html_()
    assert 5 < html.count("<tr>") < 25 and f"{result.summary['peak_kw']:#.4g}" in html
    assert "&lt;i&gt;mine" in html and "peak_kw &gt; 0" in html
    assert len(repr(result)) < 60
