"""Names the power that a feeder was asked for, and did not deliver as asked."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from loadweave.des.series import Span
from loadweave.des.units import HOUR
from loadweave.loads.grid.feeder.solver import COLLAPSED_PU, Solution, minute_of


@dataclass
class _Lapse:
    names: dict[str, None] = field(default_factory=dict)
    first_at: int = 0
    length_us: int = 0

    def add(self, names: Collection[str], solution: Solution) -> None:
        if names:
            self.first_at = self.first_at if self.names else solution.begin
            self.names |= dict.fromkeys(names)
            self.length_us += solution.end - solution.begin

    def when(self, start: datetime, span: Span) -> str:
        return (
            f"for {self.length_us / span.length_us:.1%} of the time, first at "
            f"{next(iter(self.names))}, {minute_of(start, self.first_at)}"
        )


class ServiceMeter:
    def __init__(self, start: datetime) -> None:
        self.unserved_kwh = 0.0
        self._start = start
        self._unserved, self._starved, self._overfed = _Lapse(), _Lapse(), _Lapse()

    def observe(self, solution: Solution) -> None:
        length_h = (solution.end - solution.begin) / HOUR
        self.unserved_kwh += sum(solution.unserved_kw.values()) * length_h
        self._unserved.add(solution.unserved_kw, solution)
        self._starved.add(solution.starved, solution)
        self._overfed.add(solution.overfed, solution)

    def warnings(self, span: Span) -> Iterator[str]:
        if self._unserved.names:
            yield (
                f"{self.unserved_kwh:,.1f} kWh that the site asked of the feeder were not served: "
                f"the voltage collapsed to under {COLLAPSED_PU:.0%}, or the supply was cut, "
                f"{self._unserved.when(self._start, span)}. The loads are simulated as if served."
            )
        for lapse, outcome, side, key, bias in (
            (self._starved, "were not served all that they asked", "under", "vminpu", "high"),
            (self._overfed, "drew more than they asked", "over", "vmaxpu", "low"),
        ):
            if lapse.names:
                yield (
                    f"{len(lapse.names):,} of the feeder's own loads {outcome}, "
                    f"{lapse.when(self._start, span)}. OpenDSS takes a load {side} its {key} for "
                    f"an impedance, so those voltages are too {bias}. For constant power, end the "
                    f"script with: BatchEdit Load..* {key}={0.6 if side == 'under' else 1.5}"
                )
