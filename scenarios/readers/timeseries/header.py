"""Finds a time series in a table: its header row, and the columns that tell the time."""

import re
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Final

import numpy as np

from loadweave.scenarios.readers.tables.cells import Table, key_of
from loadweave.scenarios.readers.tables.numbers import is_number
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.stamps import NONE, clock, from_serial, is_stamp, split
from loadweave.scenarios.readers.timeseries.zones import fixed_offset

_PARTS: Final = {
    "year": r"year|yr|yyyy|jahr",
    "month": r"month|mo|mon|mm|monat",
    "day": r"day|dy|dd|tag",
    "day_of_year": r"doy|day_of_year",
    "minute": r"minutes?|min|mn",
    "interval": r"delivery_?interval",
    "repeated": r"repeated_?hour_?flag|dst_?flag",
    "zone": r"tz|tz_cd|time_?zone",
}
_HOUR: Final = re.compile(r"(delivery_?|opr?_)?(hours?|hr|hh|he|stunde)(_?(end|beg|start).*|_.*)?")
_TIME: Final = re.compile(r"time|date|datum|zeit|stamp|epoch|unix|^(mtu|ts|dt|day|year|month)(_|$)")
_INCIDENTAL: Final = re.compile(r"updat|creat|publi|issue|modif|sunrise|sunset|change|export")
ENDING: Final = re.compile(r"(^|_)(end|ending|to|bis|he)(_|$)|hourending")
BEGINNING: Final = re.compile(r"(^|_)(start|starting|begin|beginning|from|von)(_|$)")
HALF: Final = re.compile(r"(?i)([ap])\.? ?m\.?")
_SAMPLE: Final = 30


@dataclass(frozen=True)
class TimeColumns:
    """Either `stamp` or the parts of a date, and what completes them."""

    stamp: int | None = None
    serial: bool = False
    """Whether `stamp` counts days or seconds."""
    year: int | None = None
    month: int | None = None
    day: int | None = None
    day_of_year: int | None = None
    clock: int | None = None
    """A time of day, or an hour."""
    minute: int | None = None
    interval: int | None = None
    """The quarter of the hour, from 1."""
    half: int | None = None
    """AM or PM."""
    repeated: int | None = None
    zone: int | None = None

    @property
    def used(self) -> list[int]:
        return [column for column in vars(self).values() if type(column) is int]


def find_series(sheet: Table) -> tuple[Table, TimeColumns] | None:
    """The header is the row that names a time above times, or else the one above the first."""
    rows = [sheet.row(row) for row in range(min(len(sheet), 200))]
    for row, names in enumerate(rows):
        if _names_a_time(names):
            below = rows[row + 1 : row + 4]
            units = next((n for n, cells in enumerate(below) if any(map(_is_value, cells))), 0)
            # A site's particulars may name a time zone, a few rows above the true header.
            undated = list(takewhile(lambda cells: not any(map(is_stamp, cells)), rows[row + 1 :]))
            near = undated[:3] + undated[-1:] * (row + 1 + len(undated) < len(rows))
            # A Campbell logger's row of units has TS under its stamps, and is no header.
            rivals = [c for c in near if _names_a_time(c) and "TS" not in c and c != names]
            if not rivals and (found := _below(sheet, row, units)):
                return found
    for row, cells in enumerate(rows):
        if any(map(is_stamp, cells)) and any(is_number(c) and not is_stamp(c) for c in cells):
            if row and not any(map(_is_value, rows[row - 1])):
                return _below(sheet, row - 1, 0)
            names = [f"column {column + 1}" for column in range(len(cells))]
            table = replace(sheet.take(slice(row, None)), names=tuple(names))
            return (table, columns) if (columns := time_columns(table)) else None
    return None


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _names_a_time(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    named = any(_TIME.search(key_of(cell)) for cell in filled)
    return len(filled) > 1 and named and not any(map(is_stamp, filled))


def _below(sheet: Table, header: int, units: int) -> tuple[Table, TimeColumns] | None:
    """Rows of words between the header and the first values, such as units, join the names."""
    trial = sheet.take(slice(header + units + 1 + _SAMPLE)).under(header).take(slice(units, None))
    if not (columns := time_columns(trial)):
        return None
    table = sheet.under(header)
    if columns.stamp is not None and columns.clock is not None and not columns.serial:
        # The first rows may all be of midnight, at many points.
        rests = split(table.take(slice(None, None, len(table) // 97 + 1)).texts(columns.stamp))[1]
        if any(clock(rest)[0] > 0 for rest in rests):
            columns = replace(columns, clock=None, minute=None, interval=None)
    more = [" ".join(filter(None, map(str.strip, cells))) for cells in table.cells[:units].T]
    if units and sum(map(bool, more)) == 1 and more[0]:
        more[0] = ""  # A lone remark.
    names = (f"{name} [{m}]" if m else name for name, m in zip(table.names, more, strict=True))
    return replace(table.take(slice(units, None)), names=tuple(names)), columns


def time_columns(table: Table) -> TimeColumns | None:
    sample, keys = table.take(slice(_SAMPLE)), [words_of(name) for name in table.names]
    cells = [[cell for cell in sample.texts(column) if cell] for column in range(len(keys))]
    parts = {
        part: next((c for c, key in enumerate(keys) if re.fullmatch(name, key)), None)
        for part, name in _PARTS.items()
    }
    halves = (c for c, texts in enumerate(cells) if texts and all(map(HALF.fullmatch, texts[:3])))
    parts["half"] = next(halves, None)

    def dated(column: int) -> bool:
        """Eight digits alone may be any number."""
        named = bool(_TIME.search(keys[column]))
        first = cells[column][:3]
        return any(is_stamp(cell) and (named or not is_number(cell)) for cell in first)

    def merit(column: int) -> tuple[bool, ...]:
        rests = split(cells[column])[1]
        return (
            not _INCIDENTAL.search(keys[column]),
            len(set(rests)) > 1,
            not ENDING.search(keys[column]),
            any(clock(rest)[1] != NONE for rest in rests) or "utc" in keys[column],
        )

    stamp = max(filter(dated, range(len(keys))), key=merit, default=None)
    by_parts = None not in (parts["month"], parts["day"]) or (
        None not in (parts["year"], parts["day_of_year"])
    )
    if stamp is not None and (merit(stamp)[0] or not by_parts):
        parts |= dict.fromkeys(("year", "month", "day", "day_of_year"))
        rests = split(cells[stamp])[1]
        has_clock = any(clock(rest)[0] > 0 for rest in rests)
        time = None if has_clock else _clock_column(keys, cells, table.names)
        return _columns(stamp, False, time, parts)
    if by_parts and any(map(is_number, cells[parts["day"] or parts["day_of_year"] or 0][:2])):
        return _columns(None, False, _clock_column(keys, cells, table.names), parts)
    for column, key in enumerate(keys):
        first = [cell.replace(",", ".") for cell in cells[column][:2]]
        plain = first and all(re.fullmatch(r"\d+(\.\d+)?(e\+?\d+)?", cell, re.I) for cell in first)
        if _TIME.search(key) and plain and from_serial(np.array(first, float)):
            whole = all(float(cell).is_integer() and float(cell) < 1e5 for cell in first)
            time = _clock_column(keys, cells, table.names) if whole else None
            return _columns(column, True, time, parts)
    return None


def _columns(
    stamp: int | None, serial: bool, time: int | None, parts: dict[str, int | None]
) -> TimeColumns:
    if time is None:
        parts = parts | {"minute": None, "interval": None}
    return TimeColumns(stamp, serial, clock=time, **parts)


def _clock_column(keys: list[str], cells: list[list[str]], names: tuple[str, ...]) -> int | None:
    found = []
    for column, key in enumerate(keys):
        first = [
            cell.removeprefix("1899-12-30").removeprefix("1899-12-31") for cell in cells[column][:3]
        ]
        spelt = any(re.match(r"\s*\d\d?:\d\d", cell) for cell in first)
        named = bool(_HOUR.fullmatch(key) or re.match(r"(time|zeit|uhrzeit|hhmm)(_|$)", key))
        named = named or (key.isalpha() and fixed_offset(names[column]) is not None)
        counted = named and any(cell[0].isdigit() and not is_stamp(cell) for cell in first if cell)
        if (spelt or counted) and not _INCIDENTAL.search(key):
            found.append(column)
    return min(found, key=lambda column: bool(ENDING.search(keys[column])), default=None)
