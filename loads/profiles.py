"""Inputs that follow the local time of day."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from loadweave.des.series import Floats, Ints, Signal
from loadweave.des.units import DAY, HOUR


def _divides_a_day(profile: list[float]) -> list[float]:
    if not profile or 1440 % len(profile):
        raise ValueError(f"{len(profile)} values do not divide a day into whole minutes")
    if min(profile) < 0 or not any(profile):
        raise ValueError("the values cannot be negative, nor all zero")
    return profile


DailyProfile = Annotated[list[float], AfterValidator(_divides_a_day)]


def since_midnight_us(start: datetime) -> int:
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    return (start - midnight) // timedelta(microseconds=1)


def local_hours(start: datetime, end: int, step_us: int) -> tuple[Ints, Floats]:
    """Times that cover a run on the marks of the local clock, and the hour of day at each."""
    offset_us = since_midnight_us(start)
    times = np.arange(-(offset_us % step_us), end + step_us, step_us)
    return times, (times + offset_us) / HOUR % 24


def daily_profile(values: Sequence[float], start: datetime, end: int) -> Signal:
    """Values that repeat each day, held for equal steps from local midnight."""
    if len(values) == 1:
        return Signal.constant(values[0])
    times, hour = local_hours(start, end, DAY // len(values))
    steps = np.rint(hour / 24 * len(values)).astype(int) % len(values)
    return Signal(times, np.array(values, float)[steps], held=True)
