"""Measures a fleet against its fixed or scheduled cap, for the audit of a protocol."""

from math import inf
from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Findings
from loadweave.des.series import Floats, Ints, Signal, Span
from loadweave.loads.journal import Flow
from loadweave.protocols.caps import Schedule, cap_at

FIGURES: Final = declare(
    cap_kw=Figure("Cap", "kW", "headline"),
    over_cap_kw=Figure("Furthest over the cap", "kW"),
    over_cap_share=Figure("Time over the cap", "share", "promise"),
)
ROUNDING_KW: Final = 1e-6


class CapMeter:
    """A cap covers the fleet alone, since no node hears of the background."""

    def __init__(self, span: Span, cap_kw: float, schedule: Schedule | None) -> None:
        self.schedule = schedule or [(0, cap_kw)]
        self.excess_kw, self.over_us = -inf, 0
        self._lowest_kw, self._is_scheduled = cap_kw, bool(schedule)
        times = [time for time, _ in self.schedule]
        caps_kw = np.array([cap_at(self.schedule, time) for time in times])
        self._cap_kw = Signal(np.array(times), caps_kw, held=True)
        self.rows_kw = np.nan_to_num(self._cap_kw.at(span.times()), posinf=np.nan)

    def observe(self, flow: Flow) -> tuple[Ints, Floats]:
        """Return the edges of the stretches, and how far each lies over the cap."""
        edges = np.union1d(flow.edges, self._cap_kw.knots(flow.edges[0], flow.edges[-1]))
        fleet_kw = Signal(flow.edges[:-1], flow.fleet_kw, held=True)
        excess_kw = fleet_kw.at(edges[:-1]) - self._cap_kw.at(edges[:-1])
        self.over_us += int(np.diff(edges)[excess_kw > ROUNDING_KW].sum())
        self.excess_kw = float(excess_kw.max(initial=self.excess_kw))
        return edges, excess_kw

    def findings(self, span: Span) -> Findings:
        if np.isinf(self._cap_kw.values).all():
            return Findings()
        summary = {
            "cap_kw": self._lowest_kw,
            "over_cap_kw": self.excess_kw if self.over_us else 0.0,
            "over_cap_share": self.over_us / span.length_us,
        }
        return Findings(summary, {"cap_kw": self.rows_kw}, labels=headlines(FIGURES))

    def passed(self, span: Span) -> str:
        """The first sentence of a warning."""
        cap = "scheduled cap" if self._is_scheduled else f"cap of {self._lowest_kw:.1f} kW"
        return (
            f"The fleet passed its {cap} by up to {self.excess_kw:.1f} kW, "
            f"for {self.over_us / span.length_us:.1%} of the time. "
        )
