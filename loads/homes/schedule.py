"""Hot-water draws that a file lists."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from loadweave.des.series import Floats, Ints
from loadweave.des.units import HOUR


@dataclass(frozen=True, eq=False)
class Schedule:
    """Whole days of draws, which repeat. Runs share one schedule, so none may change it."""

    begins_us: Ints
    """From local midnight of the first day. Draws are in order, and none overlaps the next."""
    ends_us: Ints
    """Each is after its draw's beginning, and none is after the end of the last day."""
    litres: Floats
    """Each is above zero, and flows evenly. There is at least one draw."""
    days: int
    first_day: date | None = None
    """None if the file has no dates. Its first day is then 1 January."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def daily_l(self) -> float:
        return float(self.litres.sum()) / self.days

    def hourly_l(self) -> Floats:
        """What flows in each hour; a row for each day."""
        times = np.column_stack((self.begins_us, self.ends_us)).ravel()
        drawn = np.column_stack((np.zeros_like(self.litres), self.litres)).cumsum()
        hourly: Floats = np.diff(np.interp(np.arange(24 * self.days + 1) * HOUR, times, drawn))
        return hourly.reshape(-1, 24)
