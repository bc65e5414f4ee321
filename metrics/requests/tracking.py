"""How closely a fleet followed its target."""

from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Findings, Line, Summary
from loadweave.des.series import Floats, Span, StepStatistics
from loadweave.loads.grid.requests import Target
from loadweave.loads.journal import Flow
from loadweave.metrics.requests.response import response_chart
from loadweave.metrics.requests.score import SAMPLE_US, Score, score

KIND: Final = "in the manner of PJM's, less what thermostats earn by chance; it shows no compliance"
PAIRED: Final = declare(
    tracking_score=Figure("Tracking score", role="aim"),
    tracking_correlation=Figure("Its correlation", role="headline", brief="Correlation score"),
    tracking_delay=Figure("Its delay score", role="headline", brief="Delay score"),
    tracking_precision=Figure("Its precision", role="headline", brief="Precision score"),
    switching_ratio=Figure("Switching over the thermostats'", role="headline"),
)
FIGURES: Final = declare(
    metered_score=Figure("Score with chance left in", role="headline"),
    metered_correlation=Figure("Correlation with chance left in"),
    metered_delay=Figure("Delay score with chance left in"),
    metered_precision=Figure("Precision with chance left in"),
    tracking_error_kw=Figure("RMS error", "kW", "headline"),
    tracking_error_share=Figure("RMS error over the baseline", "share", "headline"),
    capacity_kw=Figure("Capacity offered", "kW", "headline"),
)


class TrackingMeter:
    def __init__(self, span: Span, target: Target) -> None:
        self._target = target
        self._power = StepStatistics(replace(span, step_us=SAMPLE_US))

    def observe(self, flow: Flow) -> None:
        self._power.add(flow.edges, flow.fleet_kw)

    def findings(self, span: Span) -> Findings:
        signal, baseline_kw = self._asked(replace(span, step_us=SAMPLE_US))
        capacity_kw = self._target.capacity_kw
        response = (baseline_kw - self._power.row_means()) / capacity_kw
        error_kw = capacity_kw * float(np.sqrt(np.mean((response - signal) ** 2)))
        mean_kw = float(baseline_kw.mean())
        summary = _as_keys("metered", score(signal, response)) | {
            "tracking_error_kw": error_kw,
            "tracking_error_share": error_kw / mean_kw if mean_kw else None,
            "capacity_kw": capacity_kw,
        }
        signal, baseline_kw = self._asked(span)
        series = {"target_kw": baseline_kw - capacity_kw * signal, "forecast_kw": baseline_kw}
        return Findings(summary, series)

    def _asked(self, span: Span) -> tuple[Floats, Floats]:
        """The signal and the baseline, as means over each row."""
        middles = span.times() + span.widths_us() // 2
        return self._target.signal.row_means(span), self._target.baseline_kw.at(middles)


def beside_thermostats(run: Findings, baseline: Findings) -> Findings:
    """The best of 31 shifts correlates with any wandering fleet, so chance is taken out."""
    own, chance = _metered(run.summary), _metered(baseline.summary)
    now, then = (found.summary["switches_per_hour"] for found in (run, baseline))
    summary = _as_keys("tracking", own and chance and own.beyond(chance))
    summary["switching_ratio"] = now / then if then else None
    found = response_chart(
        baseline,
        "The target and the response",
        [
            Line("target", "target_kw", style="limit"),
            Line("forecast", "forecast_kw", style="faint"),
        ],
        "The target is the forecast less capacity times signal.",
    )
    found.absorb(Findings(summary, labels=headlines(PAIRED | FIGURES)))
    if own is None:
        found.warnings.append(
            "There is no tracking score: it needs ten minutes or more, and a signal that moves."
        )
    return found


def _as_keys(prefix: str, parts: Score | None) -> Summary:
    values = (parts.mean, *parts) if parts else (None,) * 4
    return {f"{prefix}_{k}": v for k, v in zip(("score", *Score._fields), values, strict=True)}


def _metered(summary: Summary) -> Score | None:
    parts = [summary[f"metered_{part}"] for part in Score._fields]
    return None if None in parts else Score(*parts)
