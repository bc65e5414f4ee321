"""Finds a time series in a table: its header row, and the columns that tell the time."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC
from itertools import takewhile
from typing import Final

import numpy as np

from loadweave.scenarios.readers.tables.cells import Table, key_of
from loadweave.scenarios.readers.tables.numbers import is_blank, is_number
from loadweave.scenarios.readers.timeseries.counts import are_compact_dates, runs_through_day
from loadweave.scenarios.readers.timeseries.quantities import quantity_named, words_of
from loadweave.scenarios.readers.timeseries.stamps import NONE, clock, from_serial, is_stamp, split
from loadweave.scenarios.readers.timeseries.zones import fixed_offset, zone_within

_PARTS: Final = {
    "year": r"year|yr|yy|yyyy|jahr|jaar|a[nñ]o|ann[eé]e|anno",
    "month": r"month|mo|mon|mm|monat|maand|m[eê]s|mois|mese",
    "day": r"day|dy|dd|tag|dag|d[ií]a|jour|giorno",
    "day_of_year": r"doy|day_of_year",
    "minute": r"minutes?|min|mn",
    "interval": r"delivery_?interval",
    "repeated": r"repeated_?hour_?flag|dst_?flag",
    "zone": r"tz|tz_cd|time_?zone",
}
_HOUR: Final = re.compile(
    r"(delivery_?|opr?_)?(hours?|hr|hh|he|stunde|h?ora|heure|uur)(_?(end|beg|start).*|_.*)?"
)
_TIME: Final = re.compile(
    r"time|date|datum|zeit|stamp|epoch|unix|fecha|yyyymmdd|^(mtu|ts|dt|day|year|month|yy)(_|$)"
)
_INCIDENTAL: Final = re.compile(r"updat|creat|publi|issue|modif|sunrise|sunset|change|export")
_SPAN: Final = "interval|period|hour|time|date"
ENDING: Final = re.compile(
    rf"(^|_)(end|ending|to|until|bis|ende|(fecha|hora|date|heure)_(de_)?fin|he)(_|$)"
    rf"|({_SPAN})end|(^|_)end({_SPAN})"
)
BEGINNING: Final = re.compile(
    r"(^|_)(start|starting|begin|beginning|from|von|beginn|inicio|d[eé]but)(_|$)"
    rf"|({_SPAN})(start|begin)|(^|_)(start|begin)({_SPAN})"
)
HALF: Final = re.compile(r"(?i)([ap])\.? ?m\.?")
_DATE_IN_PARTS: Final = re.compile(
    r"(19|20)\d\d (0?[1-9]|1[0-2]) (0?[1-9]|[12]\d|3[01]) ([01]?\d|2[0-5]) \S"
)
_PLACE: Final = re.compile(r"(^|_)id$|zone|node|station|stn|site|meter|point|bus|ho[mu]s?e|region")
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
    is_utc: bool = False
    """Whether `stamp` stands as UTC beside a local time, so that no other zone can be meant."""

    @property
    def used(self) -> list[int]:
        return [column for column in vars(self).values() if type(column) is int]


def find_series(sheet: Table) -> tuple[Table, TimeColumns] | None:
    """The header is the row that names a time above times, or else the one above the first."""
    if sheet.form:
        return _below(sheet, 0, 0)
    rows = [sheet.row(row) for row in range(min(len(sheet), 200))]
    if bare := [row for row, cells in enumerate(rows) if "".join(cells) == "#"]:
        sheet = sheet.take(np.delete(np.arange(len(sheet)), bare))
        rows = [cells for cells in rows if "".join(cells) != "#"]
    for row, names in enumerate(rows):
        if names_a_time(names):
            below = rows[row + 1 : row + 4]
            units = next((n for n, cells in enumerate(below) if any(map(_is_value, cells))), 0)
            # A site's particulars may name a time zone, a few rows above the true header.
            undated = list(takewhile(lambda cells: not any(map(is_stamp, cells)), rows[row + 1 :]))
            near = undated[:3] + undated[-1:] * (row + 1 + len(undated) < len(rows))
            # A Campbell logger's row of units has TS under its stamps, and is no header.
            rivals = [c for c in near if names_a_time(c) and "TS" not in c and c != names]
            if rivals and units == 1 and _are_units(names, *below[:2]):
                rivals = []
            if not rivals and (found := _below(sheet, row, units)):
                return found
    for row, cells in enumerate(rows):
        has_parts = bool(_DATE_IN_PARTS.match(" ".join(cells[:5])))
        has_value = any(is_number(c) and not is_stamp(c) for c in cells)
        if has_parts or (has_value and any(map(is_stamp, cells))):
            before = rows[row - 1] if row else []
            is_header = before and not any(map(_is_value, before))
            if is_header and (not has_parts or sum(map(bool, before)) > 3):
                units = int(row > 1 and _are_units(rows[row - 2], before, cells))
                return _below(sheet, row - 1 - units, units)
            names = [f"column {column + 1}" for column in range(len(cells))]
            if has_parts:
                names[:4] = "year", "month", "day", "hour"
            above = tuple(map(tuple, rows[:row]))
            table = replace(sheet.take(slice(row, None)), names=tuple(names), above=above)
            return (table, columns) if (columns := time_columns(table)) else None
    return None


def _are_units(upper: list[str], lower: list[str], values: list[str]) -> bool:
    """Whether of two rows of words, the upper has the names."""
    if any(map(_is_value, upper)) or sum(map(bool, upper)) < sum(map(bool, values)):
        return False
    is_unnamed = any(is_stamp(v) and is_blank(n) for n, v in zip(lower, values, strict=True))
    return is_unnamed or (any(map(quantity_named, upper)) and not any(map(quantity_named, lower)))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def names_a_time(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    named = any(_TIME.search(key_of(cell)) for cell in filled)
    is_pair = len(filled) == 2 and filled[0].endswith(":") and not filled[1].endswith(":")
    return len(filled) > 1 and named and not is_pair and not any(map(is_stamp, filled))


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
    if columns.clock is None and not columns.serial:
        columns = _with_unnamed_clock(table.take(slice(units, units + 3000)), columns)
    more = [" ".join(filter(None, map(str.strip, cells))) for cells in table.cells[:units].T]
    if units and sum(map(bool, more)) == 1 and more[0]:
        more[0] = ""  # A lone remark.
    names = (f"{name} [{m}]" if m else name for name, m in zip(table.names, more, strict=True))
    return replace(table.take(slice(units, None)), names=tuple(names)), columns


def _with_unnamed_clock(table: Table, time: TimeColumns) -> TimeColumns:
    """Where dates repeat, a column that runs through their day is the clock, under any name."""
    dated = next(c for c in (time.stamp, time.day, time.day_of_year) if c is not None)
    dates = table.cells[:, dated]
    date, rows = Counter(dates).most_common(1)[0]
    if rows < 4 or (time.stamp is not None and clock(split([date.strip()])[1][0])[0] > 0):
        return time
    day = table.take(dates == date)
    free = (c for c, key in enumerate(table.keys) if c not in time.used and not _PLACE.search(key))
    return replace(time, clock=next((c for c in free if runs_through_day(day.texts(c))), None))


def time_columns(table: Table) -> TimeColumns | None:
    sample, keys = table.take(slice(_SAMPLE)), [words_of(name) for name in table.names]
    cells = [[cell for cell in sample.texts(column) if cell] for column in range(len(keys))]
    parts = {
        part: next((c for c, key in enumerate(keys) if re.fullmatch(name, key)), None)
        for part, name in _PARTS.items()
    }
    if keys.count("mm") == 2:
        parts["minute"] = keys.index("mm", keys.index("mm") + 1)
    halves = (c for c, texts in enumerate(cells) if texts and all(map(HALF.fullmatch, texts[:3])))
    parts["half"] = next(halves, None)

    def dated(column: int) -> bool:
        """Eight digits alone may be any number."""
        named = bool(_TIME.search(keys[column])) or are_compact_dates(cells[column])
        first = cells[column][:3]
        return any(is_stamp(cell) and (named or not is_number(cell)) for cell in first)

    def merit(column: int) -> tuple[bool, ...]:
        rests = split(cells[column])[1]
        return (
            not _INCIDENTAL.search(keys[column]),
            len(set(rests)) > 1,
            any(clock(rest)[1] != NONE for rest in rests) or is_utc(column),
            not ENDING.search(keys[column]),
        )

    def is_utc(column: int) -> bool:
        return zone_within(table.names[column]) is UTC

    stamps = list(filter(dated, range(len(keys))))
    stamp = max(stamps, key=merit, default=None)
    by_parts = None not in (parts["month"], parts["day"]) or (
        None not in (parts["year"], parts["day_of_year"])
    )
    if stamp is not None and (merit(stamp)[0] or not by_parts):
        parts |= dict.fromkeys(("year", "month", "day", "day_of_year"))
        rests = split(cells[stamp])[1]
        has_clock = any(clock(rest)[0] > 0 for rest in rests)
        time = None if has_clock else _clock_column(keys, cells, table.names)
        local = [c for c in stamps if merit(c)[:2] == (True, True) and not is_utc(c)]
        is_witness = has_clock and is_utc(stamp) and bool(local)
        return _columns(stamp, False, time, parts, is_witness)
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
    stamp: int | None,
    serial: bool,
    time: int | None,
    parts: dict[str, int | None],
    is_utc: bool = False,
) -> TimeColumns:
    if time is None:
        parts = parts | {"minute": None, "interval": None}
    return TimeColumns(stamp, serial, clock=time, is_utc=is_utc, **parts)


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
