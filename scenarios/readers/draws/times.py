"""When each row of a file of draws stands on the wall clock, and how long it says that it lasts."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Final

import numpy as np

from loadweave.des.series import Floats, Ints
from loadweave.des.units import DAY, HOUR, LONGEST_US, MINUTE, SECOND
from loadweave.scenarios.readers.draws.columns import (
    DATED,
    begins_as_number,
    duration_column,
    end_column,
    is_clock,
    time_unit,
)
from loadweave.scenarios.readers.fleet_keys import DURATION, Key
from loadweave.scenarios.readers.fleet_values import Column, values_of
from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.tables.numbers import is_blank
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.header import ENDING
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.stamps import NONE
from loadweave.scenarios.readers.timeseries.wallclock import is_remark, read_wall_clock

_DURATION: Final = Key("duration", DURATION, True, "duration")
_MOST_DAYS: Final = LONGEST_US // DAY


@dataclass(frozen=True)
class Rows:
    table: Table
    """Less totals and remarks."""
    times_us: Ints
    """From midnight of the first day."""
    first_day: date | None = None
    mark_ends: bool = False
    """Whether the times are said to end their intervals."""


def timed_rows(layout: Layout, water: int, warnings: list[str]) -> Rows:
    """In the order of their times."""
    rows = _dated(layout, warnings) if layout.format == DATED else _undated(layout, water)
    order = np.argsort(rows.times_us, kind="stable")
    return replace(rows, table=rows.table.take(order), times_us=rows.times_us[order])


def stated_durations(layout: Layout, rows: Rows) -> Floats | None:
    """In microseconds, by a column of durations or of ends. NaN where a cell is blank."""
    table, end = rows.table, end_column(layout)
    column = end if (duration := duration_column(layout)) is None else duration
    if column is None:
        return None
    if column == layout.time.clock:
        raise table.fault(0, column, "could be the time of day; put the time's column before it")
    filled = np.array([not is_blank(cell) for cell in table.cells[:, column]])
    lengths, table = np.full(len(table), np.nan), table.take(filled)
    if not table:
        return None
    if duration is None:
        lengths[filled] = (_clocks(table, column) - rows.times_us[filled]) % DAY
    else:
        unit = time_unit(table.names[column]) or ""
        lengths[filled] = values_of(table, Column(column, _DURATION, unit))
    rows.table.refuse(lengths < 0, column, "is negative")
    return lengths


def _dated(layout: Layout, warnings: list[str]) -> Rows:
    table, time = layout.table, layout.time
    column = time.used[0]
    if time.stamp is not None and not time.serial:
        codes, dates = stamps.distinct(
            stamps.split([text.lstrip("'") for text in table.texts(column)])[0]
        )
        one, *others = stamps.days_by_order(dates, None).values()
        for other in others:
            problem = "could have its day and month in either order; write ISO dates, as 2021-02-01"
            table.refuse((one != other)[codes], column, problem)
    wall = read_wall_clock(layout, Options(), warnings)
    if time.serial and (wall.offsets != NONE).any():
        warnings.append(f"{table.source} has Unix times, whose UTC was taken for the local time.")
    if time.clock is None and not wall.clocks.any():
        raise wall.table.fault(0, column, "has no time of day, nor has any other row")
    first = int(wall.days.min())
    problem = f"is over {_MOST_DAYS:,} days after the earliest row"
    wall.table.refuse(wall.days - first >= _MOST_DAYS, column, problem)
    day = stamps.EPOCH.date() + timedelta(first)
    times_us = (wall.days - first) * DAY + wall.clocks
    # A spreadsheet puts a bare time of day on its day zero, in 1899.
    return Rows(wall.table, times_us, day if day.year > 1900 else None, wall.label == "end")


def _undated(layout: Layout, water: int) -> Rows:
    table, time = layout.table, layout.time
    column = time.clock or 0
    kept = np.array([begins_as_number(text) for text in table.texts(column)])
    for row in map(int, np.flatnonzero(~kept)):
        cells = table.row(row)
        # An amount with its unit, such as 40 L, would pass for words.
        kept[row] = not is_remark(cells) or bool(re.fullmatch(r"[\d.,]+ ?[^\d.,]+", cells[water]))
    table = table.take(kept) if kept.any() else table
    title = table.names[column]
    if time.half is not None:
        joined = table.cells.copy()
        joined[:, column] += " " + joined[:, time.half]
        table = replace(table, cells=joined)
    if any(map(is_clock, table.take(slice(5)).texts(column))):
        times_us = _clocks(table, column)
        steps = np.diff(times_us, prepend=times_us[0])
        if time.day is None and (steps > 0).any():
            problem = "is earlier than the row above; sort the rows, or give each a date or a day"
            table.refuse(steps < 0, column, problem)
    elif unit := time_unit(title):
        times_us = _counted(table, column, {"s": SECOND, "min": MINUTE, "h": HOUR}[unit])
        if time.minute is not None:
            times_us += _counted(table, time.minute, MINUTE)
    else:
        problem = "is no time such as 07:30; if it counts minutes, title the column 'minute'"
        raise table.fault(0, column, problem)
    if time.day is not None and times_us.max() <= DAY:
        days_us = _counted(table, time.day, DAY)
        table.refuse(days_us % DAY > 0, time.day, "is no whole number")
        times_us += days_us - min(days_us.min(), DAY)
    return Rows(table, times_us, mark_ends=bool(ENDING.search(words_of(title))))


def _clocks(table: Table, column: int) -> Ints:
    """The times of day, whatever dates precede them."""
    codes, texts = stamps.distinct([text.lstrip("'") for text in table.texts(column)])
    found = [
        stamps.clock(rest or (day and "0:00"))[0]
        for day, rest in zip(*stamps.split(texts), strict=True)
    ]
    clocks: Ints = np.array(found, np.int64)[codes]
    table.refuse((clocks == NONE) | (clocks > DAY), column, "is no time of day such as 07:30")
    return clocks


def _counted(table: Table, column: int, unit_us: int) -> Ints:
    counts, most = table.numbers(column), LONGEST_US // unit_us
    wrong = ~((counts >= 0) & (counts < most))
    table.refuse(wrong, column, f"is no number from 0 to {most - 1:,}")
    return np.rint(counts * unit_us).astype(np.int64)
