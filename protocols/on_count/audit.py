"""Whether the count kept to its bounds, and what stood in the way."""

from collections.abc import Iterator
from math import sqrt
from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Chart, Findings, Line, Summary
from loadweave.des.units import SECOND
from loadweave.loads.journal import Flow
from loadweave.protocols.base import Audit, View
from loadweave.protocols.on_count.terms import Terms
from loadweave.protocols.on_count.theory import power_bounds_kw

FIGURES: Final = declare(
    glb=Figure("Greatest lower bound on the count"),
    lub=Figure("Least upper bound on the count"),
    count_lower=Figure("Lower count bound", role="headline"),
    count_upper=Figure("Upper count bound", role="headline"),
    power_lower_kw=Figure("Lower power bound", "kW"),
    power_upper_kw=Figure("Upper power bound", "kW"),
    violation_share=Figure("Time outside the bounds", "share", "aim"),
    first_violation_s=Figure("First time outside the bounds", "s"),
    count_error_rms=Figure("Distance from the bounds", "loads RMS"),
    count_error_max=Figure("Furthest from the bounds", "loads"),
)


class CountAudit(Audit):
    def __init__(self, view: View) -> None:
        self._view, self._terms = view, Terms(**view.setup.terms)
        self._outside_us = self._worst = 0
        self._squares = 0.0
        self._first_s: float | None = None
        self._warnings = list(self._check_bounds())
        self._bad_start = list(self._check_start())

    def observe(self, flow: Flow) -> None:
        allowed = flow.on_count.clip(self._terms.count_lower, self._terms.count_upper)
        lengths = np.diff(flow.edges)
        error = np.abs(flow.on_count - allowed) * (lengths > 0)
        if error.any():
            self._outside_us += int(lengths[error > 0].sum())
            self._squares += float((error**2 * lengths).sum())
            self._worst = max(self._worst, round(error.max()))
            if self._first_s is None:
                self._first_s = int(flow.edges[(error > 0).argmax()]) / SECOND

    def _check_bounds(self) -> Iterator[str]:
        terms, size = self._terms, len(self._view.loads)
        if terms.count_lower and terms.count_lower >= terms.glb:
            yield (
                f"The lower bound of {terms.count_lower} cannot be held for ever: "
                f"protocol.lower must be under {terms.glb:.1f}."
            )
        if size > terms.count_upper <= terms.lub:
            yield (
                f"The upper bound of {terms.count_upper} cannot be held for ever: "
                f"protocol.upper must be over {terms.lub:.1f}."
            )
        starts, stops = np.array(terms.start_margin), np.array(terms.stop_margin)
        if terms.strategy == "original":
            if starts.any() or (stops < 1).any():
                yield 'The original strategy ignores lockout. Try protocol.strategy = "lockout".'
        elif overlaps := int((starts >= stops).sum()):
            crossed = ", and eqs. 17 and 18 allow no single count" if terms.glb < terms.lub else ""
            yield (
                f"The margins of {overlaps} of {size} loads overlap{crossed}. "
                "Shorten the lockout or widen the band."
            )

    def _check_start(self) -> Iterator[str]:
        """The paper's conditions on the initial state (section IV-C)."""
        terms, loads = self._terms, self._view.loads
        if outside := sum(not 0 <= load.output(0) <= 1 for load in loads):
            yield f"{outside} loads began outside their band"
        if not terms.count_lower <= (count := sum(x.on for x in loads)) <= terms.count_upper:
            yield f"the count began at {count}"
        for on, most in ((False, terms.count_upper), (True, len(loads) - terms.count_lower)):
            due = 0
            for load in loads:
                lockout_us = load.limits.min_on_us if on else load.limits.min_off_us
                due += load.on == on and load.time_to_exit(on, lockout_us) < lockout_us
            if due > most:
                yield f"{due} loads had to {'stop' if on else 'start'} within one lockout"

    def findings(self, run: Summary) -> Findings:
        terms, site = self._terms, self._view.site
        lower, upper = terms.count_lower, terms.count_upper
        lower_kw, upper_kw = power_bounds_kw(site.rated_kw, lower, upper)
        share = self._outside_us / site.span.length_us
        warnings = list(self._warnings)
        if share:
            warnings.append(
                f"The count left its bounds of {lower} and {upper} by up to {self._worst}, "
                f"for {share:.2%} of the time."
            )
            if self._bad_start:
                warnings.append(f"The initial conditions fail: {'; '.join(self._bad_start)}.")
        lines = [
            Line("thermostats", "baseline_on_count", style="baseline"),
            Line("on-count control", "on_count"),
            Line("upper bound", "count_upper", style="limit"),
        ]
        if 0 < lower < upper:
            lines.append(Line("lower bound", "count_lower", style="limit"))
        return Findings(
            {
                "glb": terms.glb,
                "lub": terms.lub,
                "count_lower": lower,
                "count_upper": upper,
                "power_lower_kw": lower_kw,
                "power_upper_kw": upper_kw,
                "violation_share": share,
                "first_violation_s": self._first_s,
                "count_error_rms": sqrt(self._squares / site.span.length_us),
                "count_error_max": self._worst,
            },
            {
                "count_lower": np.full(site.span.rows, float(lower)),
                "count_upper": np.full(site.span.rows, float(upper)),
            },
            charts=[Chart("The on-count and its bounds", "loads running", lines)],
            warnings=warnings,
            labels=headlines(FIGURES),
        )
