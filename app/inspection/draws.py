"""A schedule of hot-water draws, as a run would read it."""

from datetime import date
from typing import Final

import numpy as np

from loadweave.inspection.account import Account, Quantity
from loadweave.scenarios.readers.draws.schedule import DrawFile

_UNDATED: Final = date(2001, 1, 1)
"""A picture's first day, where the file has none. It shows no year."""


def draws_account(file: DrawFile) -> Account:
    schedule, first_day = file.schedule, file.schedule.first_day
    hourly = schedule.hourly_l()
    hours = np.datetime64(first_day or _UNDATED, "m") + 60 * np.arange(hourly.size) + 30
    origin = f"{file.column}, in {file.unit}"
    quantities = [
        Quantity("draw_l", "L", origin, schedule.litres),
        Quantity("hourly_l", "L", origin, hourly.ravel(), hours),
        Quantity("daily_l", "L", origin, hourly.sum(axis=1)),
    ]
    details = {
        "Days": f"{schedule.days:,}, " + (f"from {first_day}" if first_day else "without dates"),
        "Draws": f"{len(schedule.litres):,}",
        "Litres a day": f"{schedule.daily_l:,.1f}",
        "Unit": file.unit,
        "A row lasts": file.rule,
    }
    warnings = list(schedule.warnings)
    return Account("draws", file.rows, quantities, warnings, timezone="local", details=details)
