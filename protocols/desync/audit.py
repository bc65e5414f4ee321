"""How much the fleet rings after the step, and how evenly its timings are spread."""

from typing import Final

import numpy as np

from loadweave.des.clock import Phase
from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Chart, Findings, Line, Summary
from loadweave.des.series import Signal
from loadweave.des.units import HOUR
from loadweave.loads.journal import Flow
from loadweave.protocols.base import Audit, View
from loadweave.protocols.desync.steady import steady_after_step
from loadweave.protocols.desync.terms import Terms
from loadweave.protocols.desync.theory import timing_error

FIGURES: Final = declare(
    oscillation_kw=Figure(
        "Oscillation 3 to 9 h after the step", "kW RMS", "aim", brief="Oscillation, kW"
    ),
    rebound_kw=Figure("First peak over the steady state", "kW", "headline", brief="Rebound, kW"),
    stepped_share=Figure("Loads that took the step", "share"),
    timing_error=Figure("Worst gap's error, of the even gap"),
    even_after_periods=Figure("Periods until the timings were even"),
)
_FROM_US: Final = 3 * HOUR
_UNTIL_US: Final = 9 * HOUR
_EVEN: Final = 0.01
_MOST_POINTS: Final = 10_000
_RESPONSE: Final = Chart(
    "Response to the step",
    "kW",
    [
        Line("the step alone", "baseline_power_kw", style="baseline"),
        Line("this run", "power_kw"),
        Line("steady state", "steady_kw", style="limit"),
    ],
    caption="The method is a reconstruction from the paper's prose.",
)


class RingingAudit(Audit):
    def __init__(self, view: View) -> None:
        self._view, self._terms = view, Terms(**view.setup.terms)
        self._step_at = step_at = self._terms.step_at_us
        self._steady_kw: Signal | None = None
        self._squares = 0.0
        self._peak = (-np.inf, 0)
        """The highest power before the oscillation is measured, and its time."""
        self._periods = 0
        self._even_after: int | None = None
        self._errors: dict[int, float] = {}
        view.clock.call_at(step_at + _FROM_US, self._settle, Phase.OPEN)
        periods_us = [period_us for period_us in self._terms.period_us if period_us]
        if self._terms.enforce != "none" and periods_us:
            period_us = sum(periods_us) // len(periods_us)
            # Late in a period, every load has applied what it learnt in the one before.
            view.clock.beat(period_us, step_at + period_us * 3 // 4, Phase.AUDIT).add(self._look)

    def _settle(self) -> Signal:
        """The steady state of the setpoints in force, so a missed step is not taken for ringing."""
        if self._steady_kw is None:
            setpoints = np.array([load.setpoint for load in self._view.loads])
            self._steady_kw = steady_after_step(self._view.site, setpoints, self._step_at)
        return self._steady_kw

    def observe(self, flow: Flow) -> None:
        early = flow.edges.clip(self._step_at, self._step_at + _FROM_US)
        if len(places := np.flatnonzero(np.diff(early))):
            place = places[flow.fleet_kw[places].argmax()]
            self._peak = max(self._peak, (float(flow.fleet_kw[place]), int(early[place])))
        if self._steady_kw:
            edges = flow.edges.clip(self._step_at + _FROM_US, self._step_at + _UNTIL_US)
            excess_kw = flow.fleet_kw - self._steady_kw.at((edges[:-1] + edges[1:]) // 2)
            self._squares += float((excess_kw**2 * np.diff(edges)).sum())

    def _timing_error(self) -> float | None:
        phases = [a.timing_us / a.period_us for a in self._view.agents if a.timing_us is not None]
        return timing_error(np.array(phases)) if phases else None

    def _look(self, now: int) -> None:
        if (error := self._timing_error()) is None:
            return
        if error > _EVEN:
            self._even_after = None
        elif self._even_after is None:
            self._even_after = self._periods
        if self._periods < _MOST_POINTS:
            self._errors[self._periods] = error
        self._periods += 1

    def findings(self, run: Summary) -> Findings:
        site, steady_kw, step_at = self._view.site, self._settle(), self._step_at
        span, (peak_kw, peak_at) = site.span, self._peak
        summary: Summary = {"oscillation_kw": None, "rebound_kw": None}
        times = span.times()
        rows = np.where(times < step_at, site.variable_speed_kw.at(times), steady_kw.at(times))
        series = {"steady_kw": rows + site.background_kw.at(times)}
        found = Findings(summary, series, charts=[_RESPONSE], labels=headlines(FIGURES))
        if span.begin <= step_at and step_at + _FROM_US <= span.end:
            summary["rebound_kw"] = peak_kw - steady_kw.at(np.array([peak_at])).item()
        if span.begin <= step_at + _FROM_US and step_at + _UNTIL_US <= span.end:
            summary["oscillation_kw"] = (self._squares / (_UNTIL_US - _FROM_US)) ** 0.5
        else:
            found.warnings.append(
                "There is no oscillation_kw, since the run does not cover 3 to 9 h after the "
                "step. Change duration, warmup or protocol.step_at."
            )
        summary["stepped_share"] = float(np.mean([agent.stepped for agent in self._view.agents]))
        if self._terms.enforce != "none":
            found.absorb(self._about_timings())
        return found

    def _about_timings(self) -> Findings:
        found = Findings(
            {"timing_error": self._timing_error(), "even_after_periods": self._even_after}
        )
        if self._errors:
            line = Line("worst gap", x=list(map(float, self._errors)), y=[*self._errors.values()])
            y_label = "error, as a share of the even gap"
            found.charts.append(Chart("Spread of the timings", y_label, [line], "periods"))
        if idle := self._terms.period_us.count(None):
            found.warnings.append(
                f"{idle} loads do not cycle at the new setpoint, so they have no period and "
                "enforce no switch. Check their rating and the weather, or give protocol.period."
            )
        return found
