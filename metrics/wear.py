"""How hard the compressors and pumps are worked."""

from typing import Final

from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Findings
from loadweave.des.series import Ints, Span
from loadweave.des.units import FOREVER, HOUR, SECOND

FIGURES: Final = declare(
    switches_per_hour=Figure("Switches per load and hour", role="headline"),
    shortest_dwell_s=Figure("Shortest dwell", "s", "headline"),
)


class WearMeter:
    def __init__(self, span: Span, loads: int) -> None:
        self._span, self._loads = span, loads
        self._switches = 0
        self._shortest_us = FOREVER

    def fold(self, switches: Ints) -> None:
        dwells = switches[switches[:, 0] >= self._span.begin, 3]
        self._switches += len(dwells)
        self._shortest_us = int(dwells.min(initial=self._shortest_us))

    def findings(self, span: Span) -> Findings:
        """A load's first switch ends a dwell of unknown length, which is left out."""
        shortest_us, load_hours = self._shortest_us, self._loads * (span.length_us / HOUR)
        return Findings(
            {
                "switches_per_hour": self._switches / load_hours if load_hours else 0.0,
                "shortest_dwell_s": shortest_us / SECOND if shortest_us < FOREVER else None,
            }
        )
