"""Times that are written as plain numbers, and are known by the way they run."""

from typing import Final

import numpy as np

from loadweave.des.series import Floats
from loadweave.scenarios.readers.timeseries.stamps import NONE, days_by_order, is_stamp

_PERIODS: Final = (48, 96, 288)


def periods_a_day(numbers: Floats) -> int | None:
    """Of numbers that count a day's half-hours, quarters or five minutes from 1.

    A day on which clocks change has an hour's worth more or fewer.
    """
    counted = np.unique(numbers)
    if not np.array_equal(counted, np.arange(1, len(counted) + 1)):
        return None
    return next((n for n in _PERIODS if len(counted) in (n - n // 24, n, n + n // 24)), None)


def runs_through_day(cells: list[str]) -> bool:
    """Whether the cells of one date are its hours, its periods, or times such as 1330."""
    if not all(cell.isdecimal() and len(cell) <= 4 for cell in cells):
        return False
    numbers = np.unique(np.array(list(map(int, cells)), float))
    if len(numbers) < 4:
        return False
    if numbers[0] <= 1 and 23 <= numbers[-1] <= 25 and len(numbers) >= 23:
        return True
    if periods_a_day(numbers):
        return True
    steps = np.diff(numbers // 100 * 60 + numbers % 100)
    step = np.median(steps)
    is_clock = 100 <= numbers[-1] <= 2400 and (numbers % 100 < 60).all()
    is_even = (steps == step).mean() >= 0.75 and (60 % step == 0 or step % 60 == 0)
    # A few stations might be numbered 100, 200, 300 and 400, but hardly 0100.
    is_padded = any(len(cell) == 4 and cell[0] == "0" for cell in cells)
    return bool(is_clock and is_even and (is_padded or len(numbers) >= 8))


def are_compact_dates(cells: list[str]) -> bool:
    """Whether numbers such as 20230818 or 2023081813 stay on a day, and move on by one."""
    if len(cells) < 4 or not all(cell.isdecimal() and is_stamp(cell) for cell in cells):
        return False
    (days,) = days_by_order([cell[:8] for cell in cells], "ymd").values()
    steps = np.abs(np.diff(days))
    return bool((days != NONE).all() and steps.max() <= 1 and steps.mean() < 0.5)
