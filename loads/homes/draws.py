"""Hot water that leaves a tank in separate draws. Cold water takes its place, and mixes at once."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from itertools import count
from math import ceil, log1p
from typing import Final

import numpy as np

from loadweave.des.series import Floats, Ints
from loadweave.des.streams import Streams
from loadweave.des.units import DAY, FOREVER, MINUTE
from loadweave.loads.homes.schedule import Schedule
from loadweave.loads.profiles import since_midnight_us

WATER_KWH_PER_L_C: Final = 4.186 / 3600

Flows = Iterator[tuple[int, float]]
"""Without end: a time, and the litres per microsecond that flow from the last time up to it."""


@dataclass(frozen=True)
class RandomDraws:
    """A Poisson process whose rate follows a daily profile. Volumes are exponential.

    A draw that falls within another waits for it, so no water is lost.
    """

    daily_l: Floats
    draw_l: Floats
    flow_l_min: Floats
    profile: list[float]
    start: datetime
    streams: Streams

    def flows(self, index: int) -> Flows:
        daily_l, draw_l = self.daily_l.item(index), self.draw_l.item(index)
        flow = self.flow_l_min.item(index) / MINUTE
        dice, end = self.streams.dice("draws", index), 0
        for begin in self._beginnings(daily_l / draw_l, dice) if daily_l else ():
            yield begin, 0.0
            end = max(begin, end) + ceil(-log1p(-dice()) * draw_l / flow)
            yield end, flow
        yield 2 * FOREVER, 0.0

    def _beginnings(self, per_day: float, dice: Callable[[], float]) -> Iterator[int]:
        """Counted in days' worth of use, the draws come at a steady rate."""
        used_by, step_us = self._used_by, DAY / len(self.profile)
        start_us = since_midnight_us(self.start)
        step, within = divmod(start_us / step_us, 1)
        used = used_by[int(step)] * (1 - within) + used_by[int(step) + 1] * within
        while True:
            used -= log1p(-dice()) / per_day
            day, share = divmod(used, 1)
            step = bisect_right(used_by, share) - 1
            within = (share - used_by[step]) / (used_by[step + 1] - used_by[step])
            yield int(day) * DAY + round((step + within) * step_us) - start_us

    @cached_property
    def _used_by(self) -> list[float]:
        """The share of a day's use that falls before each step of the profile, and then 1."""
        used = np.cumsum([0, *self.profile])
        shares: list[float] = (used / used[-1]).tolist()
        return shares


@dataclass(frozen=True)
class ScheduledDraws:
    """A file's draws, scaled to each tank's daily volume."""

    daily_l: Floats
    schedule: Schedule
    days_ahead: Ints
    """How far each tank is into the schedule, beyond the run's own date."""
    start: datetime

    def flows(self, index: int) -> Flows:
        schedule, (begins, ends, rates) = self.schedule, self._lists
        scale = self.daily_l.item(index) / schedule.daily_l
        first = schedule.first_day or date(self.start.year, 1, 1)
        day = ((self.start.date() - first).days + self.days_ahead.item(index)) % schedule.days
        start_us = day * DAY + since_midnight_us(self.start)
        skipped = bisect_right(ends, start_us)
        for offset_us in count(-start_us, schedule.days * DAY):
            for draw in range(skipped, len(ends)):
                yield begins[draw] + offset_us, 0.0
                yield ends[draw] + offset_us, scale * rates[draw]
            skipped = 0

    @cached_property
    def _lists(self) -> tuple[list[int], list[int], list[float]]:
        begins, ends = self.schedule.begins_us, self.schedule.ends_us
        return begins.tolist(), ends.tolist(), (self.schedule.litres / (ends - begins)).tolist()


@dataclass(frozen=True)
class Draws:
    volume_l: Floats
    """Of the tank."""
    inlet: Floats
    pattern: RandomDraws | ScheduledDraws
