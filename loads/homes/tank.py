"""A water heater whose water leaves in separate draws."""

from collections.abc import Sequence
from dataclasses import replace

from loadweave.des.clock import Clock
from loadweave.des.local.timebase import Timebase
from loadweave.loads.device import Load, whole_us
from loadweave.loads.forcing import Forcing
from loadweave.loads.group import Group
from loadweave.loads.journal import Journal
from loadweave.loads.trajectory import Piece, solve


class Tank(Load):
    """A draw is a further leak, towards the inlet's temperature.

    What it tells of its future takes the present flow to last, so it foresees no draw.
    """

    __slots__ = ("_flows", "_flows_until", "_inlet", "_renewal", "_standing", "_volume_l")

    def __init__(
        self,
        clock: Clock,
        group: Group,
        index: int,
        forcing: Forcing,
        journal: Journal,
        timebase: Timebase | None = None,
    ) -> None:
        draws = group.model.draws
        assert draws
        self._flows, self._volume_l = draws.pattern.flows(index), draws.volume_l.item(index)
        self._inlet = float((draws.inlet[index] - forcing.origin[index]) / forcing.scale[index])
        self._standing: float = forcing.leak.item(index)
        self._renewal, self._flows_until = 0.0, 0
        super().__init__(clock, group, index, forcing, journal, timebase)

    def _piece(self, now: int, y: float, on: bool) -> Piece:
        forcing = self._forcing
        while now >= forcing.until:
            forcing.advance()
        drive = forcing.drive.at(self._index) + self._renewal * self._inlet + on * self._running
        return solve(y, self._leak, drive, 0.0)

    def _begin_piece(self, now: int, y: float) -> None:
        while now >= self._flows_until:
            self._flows_until, flow = next(self._flows)
            self._renewal = flow / self._volume_l
        self._leak = self._standing + self._renewal
        self._longest_us = min(whole_us(1 / self._leak), self._flows_until - now)
        Load._begin_piece(self, now, y)


def start_tanks(
    clock: Clock, group: Group, journal: Journal, timebases: Sequence[Timebase | None]
) -> list[Load]:
    # The model's smooth use is only the mean of the draws.
    forcing = Forcing(replace(group, model=replace(group.model, usage=0.0)))
    return [Tank(clock, group, index, forcing, journal, own) for index, own in enumerate(timebases)]
