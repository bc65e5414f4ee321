"""Whether the fleet kept under its cap, and whether the planner had meant it to."""

from typing import Final

from loadweave.des.figures import Figure, declare, labels
from loadweave.des.findings import Findings, Summary
from loadweave.des.units import SECOND, format_duration
from loadweave.loads.journal import Flow
from loadweave.protocols import cap_meter
from loadweave.protocols.base import Audit, View
from loadweave.protocols.timetable.fitting import SHORTEST_FRAME_US
from loadweave.protocols.timetable.terms import Terms

FIGURES: Final = cap_meter.FIGURES | declare(
    raised_cap_kw=Figure("Highest level that was planned for", "kW"),
    frame_s=Figure("Frame", "s"),
)


class TimetableAudit(Audit):
    def __init__(self, view: View, needed_frame_us: int) -> None:
        self._view, self._needed_frame_us = view, needed_frame_us
        self._terms = terms = Terms(**view.setup.terms)
        self._cap = cap_meter.CapMeter(view.site.span, terms.cap_kw, terms.schedule)

    def observe(self, flow: Flow) -> None:
        self._cap.observe(flow)

    def findings(self, run: Summary) -> Findings:
        terms, span = self._terms, self._view.site.span
        raised_kw = getattr(self._view.controller, "raised_kw", None)
        if terms.adaptive:
            found = Findings({"cap_kw": raised_kw}, labels={"cap_kw": "Final cap, kW"})
        else:
            found = self._cap.findings(span)
            if self._cap.over_us:
                found.warnings.append((self._cap.passed(span) + self._why(raised_kw)).strip())
        found.summary |= {"raised_cap_kw": raised_kw or None, "frame_s": terms.frame_us / SECOND}
        found.labels |= labels("frame_s")
        # Any link has room for the shortest frame that is chosen.
        if terms.frame_us < self._needed_frame_us > SHORTEST_FRAME_US:
            found.warnings.append(
                f"This link needs a frame of {format_duration(self._needed_frame_us)} for so many "
                f"loads, and the frame is {format_duration(terms.frame_us)}, so some calls will be "
                "late or lost. Lengthen protocol.frame and protocol.horizon, or take a faster link."
            )
        return found

    @staticmethod
    def _why(raised_kw: float | None) -> str:
        """Nothing is known of a controller that crashed, or is not ours."""
        if raised_kw:
            return f"To keep the loads in band, the planner raised it as far as {raised_kw:.1f} kW."
        return "" if raised_kw is None else "Every plan was made to keep it."
