"""What a node's clock reads at each true time, and the reverse."""

from collections.abc import Callable, Sequence
from typing import Final

import numpy as np

from loadweave.des.kernel.maths import floor
from loadweave.des.series import Ints

SLEW: Final = 0.05
"""A node that corrects its clock runs it this much faster or slower until it is right."""
_SLEW: Final = SLEW
"""For C, whose constants are hidden from other modules."""
_RESYNC_SPEED: Final = 4
"""A resynchronization removes drift so many times as fast as it built up."""


class Timebase:
    """reading = t + offset + drift × (time since the last resynchronization) + correction.

    Both ways of mending the error slew the clock and never step it, so it does not run backwards.
    """

    def __init__(self, offset_us: int, drift: float = 0.0, resync_us: int | None = None) -> None:
        """`drift` is a share: 20e-6 gains 20 µs a second."""
        self._offset_us, self._drift, self._resync_us = offset_us, drift, resync_us or 0
        self._steered_at = 0
        self._corrected_us = self._to_correct_us = 0.0
        self.on_steer: list[Callable[[], object]] = []
        """Whoever has worked out a true time from a reading, and must now do so again."""

    def reading(self, time: int) -> int:
        error_us = self._offset_us + self._drift * self._drifting_us(time)
        return time + floor(error_us + self._correction_us(time))

    def true_time(self, reading: int) -> int:
        """The first true time at which the clock reads at least this."""
        time = reading - self._offset_us
        while abs(gap := reading - self.reading(time)) > 1:
            time += gap
        time += gap
        while self.reading(time) < reading:
            time += 1
        while self.reading(time - 1) >= reading:
            time -= 1
        return time

    def next_tick(self, time: int, period_us: int) -> int:
        """The first true time, from `time` on, at which the clock reaches a whole period."""
        return self.true_time((self.reading(time - 1) // period_us + 1) * period_us)

    def last_tick(self, time: int, period_us: int) -> int:
        """The last such time, up to `time`."""
        return self.true_time(self.reading(time) // period_us * period_us)

    def steer(self, now: int, by_us: int) -> None:
        """Begin to move the clock by so much, in place of any correction still under way."""
        self._corrected_us = self._correction_us(now)
        self._steered_at, self._to_correct_us = now, by_us
        for replan in self.on_steer:
            replan()

    def _drifting_us(self, time: int) -> float:
        if not (period_us := self._resync_us) or not self._drift:
            return time
        # The last part of each period takes back what the rest of it has gathered.
        mending = _RESYNC_SPEED * abs(self._drift)
        since_us = time % period_us
        return min(since_us, (period_us - since_us) * (1 - mending) / mending)

    def _correction_us(self, time: int) -> float:
        if not self._to_correct_us or time <= self._steered_at:
            return self._corrected_us
        done_us = min(_SLEW * (time - self._steered_at), abs(self._to_correct_us))
        return self._corrected_us + (done_us if self._to_correct_us > 0 else -done_us)


class Timebases:
    """Many that are read at once. They share their `resync_us`, and none is ever steered."""

    def __init__(self, each: Sequence[Timebase]) -> None:
        self._offsets_us = np.array([one._offset_us for one in each])
        self._drifts = np.array([one._drift for one in each])
        self._resync_us = each[0]._resync_us

    def readings(self, time: int, places: Ints) -> Ints:
        drifts = self._drifts[places]
        gained_us = drifts * time
        if period_us := self._resync_us:
            since_us, sizes = time % period_us, np.abs(drifts)
            left_us = (period_us - since_us) * (1 / _RESYNC_SPEED - sizes)
            gained_us = np.copysign(np.minimum(sizes * since_us, left_us), drifts)
        readings: Ints = time + np.floor(self._offsets_us[places] + gained_us).astype(np.int64)
        return readings.clip(0)
