"""Which columns of a file of draws hold the time, the water and the duration, and their units."""

import re
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.units import DAY, HOUR, MINUTE, SECOND
from loadweave.scenarios.readers.fleet_keys import GALLON_L, Measure, split_title
from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.tables.numbers import is_number, to_number
from loadweave.scenarios.readers.timeseries.choices import column_called, listed, numeric_columns
from loadweave.scenarios.readers.timeseries.header import ENDING, HALF, TimeColumns, find_series
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.stamps import NONE, clock, from_serial

DATED: Final = "dated draws"
"""The format of a layout whose rows have dates."""

_VOLUMES: Final = {
    "imp gal": (r"(imp(erial)?|uk)_?gal(lon)?s?|gal(lon)?s?_(imp(erial)?|uk)", 4.54609),
    "gal": (r"(us_?)?gal(lon)?s?", GALLON_L),
    "L": (r"l|ltrs?|lit(re|er)s?", 1.0),
    "mL": (r"ml", 0.001),
    "m³": (r"m_?3|cubic_met(re|er)s?", 1000.0),
}
"""Each one's spelling, and its size in litres."""
_TIMES: Final = {
    "s": (r"s|sec(ond)?s?", SECOND),
    "min": (r"m|min(ute)?s?", MINUTE),
    "h": (r"h|h(ou)?rs?", HOUR),
}
_PER: Final = _TIMES | {"d": (r"d|days?", DAY)}
_SHORT: Final = {"gpm": "gal_min", "gph": "gal_h", "lpm": "l_min", "lph": "l_h", "lps": "l_s"}

VOLUME: Final = Measure("L", {name: litres for name, (_, litres) in _VOLUMES.items()})
FLOW: Final = Measure(
    "L/min",
    {
        f"{volume}/{time}": litres * MINUTE / time_us
        for volume, litres in VOLUME.sizes.items()
        for time, (_, time_us) in _PER.items()
    }
    | {"gpm": GALLON_L},
)

_WATER: Final = re.compile(r"(^|_)(draws?|dhw|water|volume|flow)(_|$)")
_DURATION: Final = re.compile(r"(^|_)(duration|length|dauer)(_|$)")
_SPAN: Final = re.compile(r"min(ute)?s|sec(ond)?s|(draw|run|flow)_?time_(s|sec|min).*")
_TIME: Final = re.compile(r"(^|_)(time|timestamp|start|clock|(uhr)?zeit|minutes?|hours?)(_|$)")
_CLOCK: Final = re.compile(r"(?i)'?\d\d?(:\d\d|h\d\d|([.:]\d\d)?\s*[ap]\.?m)")
_NUMBER: Final = re.compile(r"['\"=]*[-+−]?[.,]?\d")
_HEADER_WITHIN: Final = 200


def water_unit(text: str) -> str | None:
    """The unit of volume or flow that a text names, as `VOLUME` or `FLOW` spells it."""
    name, bracket = split_title(text.replace("Â", ""))
    # A unit begins its brackets, so that (1000 gal) is not taken for gallons.
    for part, lead in ((bracket, "^(in_)?"), (name, "(^|_)")):
        words = "_".join(_SHORT.get(word, word) for word in words_of(part).split("_"))
        for volume, (spelling, _) in _VOLUMES.items():
            if match := re.search(rf"{lead}(?:{spelling})(?!_m2)(?:_(?P<per>[^_]+)|$)", words):
                per = _time_named(match["per"] or "", _PER)
                return f"{volume}/{per}" if per else volume
    return None


def time_unit(title: str) -> str | None:
    """Of a title such as `minute`, `Time (s)` or `duration_min`; `(h:mm)` names none."""
    units = list(filter(None, map(_time_named, words_of(title).split("_"))))
    return units[0] if units and ":" not in title and not water_unit(title) else None


def _time_named(word: str, units: dict[str, tuple[str, int]] = _TIMES) -> str | None:
    return next((name for name, (names, _) in units.items() if re.fullmatch(names, word)), None)


def names_water(title: str) -> bool:
    """`Volume` does, and `Volume (MWh)` does not."""
    return bool(water_unit(title) or (_WATER.search(words_of(title)) and not split_title(title)[1]))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell)) and clock(cell.lstrip("'"))[0] != NONE


def begins_as_number(cell: str) -> bool:
    return bool(_NUMBER.match(cell))


def find_draws(sheet: Table) -> Layout | None:
    """The rows under the header. Without dates, `time.clock` is a time of day or a count."""
    sheet = _with_units_joined(sheet)
    if found := find_series(sheet):
        table, time = found
        if not (time.serial and time_unit(table.names[time.stamp or 0])):
            return Layout(DATED, table, time)
    rows = [sheet.row(row) for row in range(min(len(sheet), _HEADER_WITHIN))]
    for row, cells in enumerate(rows):
        numbers = sum(map(begins_as_number, cells))
        if numbers > 1 and (layout := _layout_of(_titled(sheet, rows[:row]))):
            return layout
        if numbers and row and _is_header(rows[row - 1]):
            layout = _layout_of(sheet.under(row - 1))
            if layout and any(map(names_water, layout.table.names)):
                return layout
    return None


def _is_header(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not any(is_number(c) or is_clock(c) for c in cells)


def _with_units_joined(sheet: Table) -> Table:
    """Units may stand in a row of their own, under the titles."""
    for row in range(1, min(len(sheet), _HEADER_WITHIN)):
        titles, units = sheet.row(row - 1), [cell.strip("()[]-") for cell in sheet.row(row)]
        is_timed = _is_header(titles) and any(_TIME.search(words_of(title)) for title in titles)
        if is_timed and all(map(_is_unit, units)) and not any(map(begins_as_number, units)):
            cells = sheet.cells.copy()
            cells[row - 1] = [
                f"{title} ({unit})" if unit and not split_title(title)[1] else title
                for title, unit in zip(titles, units, strict=True)
            ]
            return replace(sheet, cells=cells).take(np.arange(len(sheet)) != row)
    return sheet


def _is_unit(cell: str) -> bool:
    """An empty cell and a pattern such as hh:mm count too."""
    is_pattern = re.fullmatch(r"(?i)[ymdhs:/. -]*", cell)
    return bool(is_pattern or _time_named(cell) or (water_unit(cell) and "(" not in cell))


def _titled(sheet: Table, above: list[list[str]]) -> Table:
    """Under the last header among the rows above the first values, if there is one."""
    if headers := [row for row, cells in enumerate(above) if _is_header(cells)]:
        return sheet.under(headers[-1])
    names = tuple(f"column {column + 1}" for column in range(sheet.cells.shape[1]))
    return replace(sheet.take(slice(len(above), None)), names=names)


def _layout_of(table: Table) -> Layout | None:
    sample, keys = table.take(slice(5)), list(map(words_of, table.names))
    free = [c for c, key in enumerate(keys) if not _DURATION.search(key)]
    free.sort(key=lambda column: bool(ENDING.search(keys[column])))
    clocks = [c for c in free if any(map(is_clock, sample.texts(c)))]
    named = [c for c in free if _TIME.search(keys[c]) or _time_named(keys[c])]
    times = clocks + [c for c in named if not water_unit(table.names[c])]
    if not times or not table:
        return None
    first = sample.texts(times[0])[0].replace(",", ".")
    is_bare = is_number(first) and not time_unit(table.names[times[0]])
    if is_bare and from_serial(np.array([to_number(first, ".")])):
        return Layout(DATED, table, TimeColumns(times[0], serial=True))
    time = TimeColumns(
        clock=times[0],
        day=next((c for c in free if re.fullmatch(r"(week_?)?day(_.*)?|tag", keys[c])), None),
        half=next((c for c in free if HALF.fullmatch(sample.texts(c)[0])), None),
    )
    if not clocks and time_unit(table.names[times[0]]) == "h":
        time = replace(time, minute=next((c for c in free if _time_named(keys[c]) == "min"), None))
    return Layout("undated draws", table, time)


def default_of(layout: Layout) -> float | None:
    """What HPWHsim's first line gives to every minute that has no row; None in another file."""
    table, column = layout.table, layout.time.clock
    if column is not None and time_unit(table.names[column]) == "min":
        for cells in table.above:
            match = re.fullmatch(r"(?i)default\s+(.+)", " ".join(cells).strip())
            if match and is_number(match[1]):
                return to_number(match[1], "," if "," in match[1] else ".")
    return None


def duration_column(layout: Layout) -> int | None:
    """Beside a time, `minutes` or `Run time (s)` is a duration; but minutes complete an hour."""
    time, names = layout.time, layout.table.names
    is_hour = time.clock is not None and time_unit(names[time.clock]) == "h"
    of_time = (time.clock, time.minute) if is_hour else (time.clock,)
    for column, key in enumerate(map(words_of, names)):
        is_span = _SPAN.fullmatch(key) and column not in of_time
        if _DURATION.search(key) or is_span:
            return column
    return None


def end_column(layout: Layout) -> int | None:
    for column, key in enumerate(map(words_of, layout.table.names)):
        is_named = ENDING.search(key) or re.match(r"stop|until|finish", key)
        if is_named and column not in layout.time.used and ":" in layout.table.cells[0, column]:
            return column
    return None


def water_column(layout: Layout, name: str | None, options: Options) -> int:
    """The one that has a unit of water, or else is named as water, or else holds numbers."""
    if name is not None:
        return column_called(layout, name, options, None)
    table = layout.table
    taken = {*layout.time.used, duration_column(layout), end_column(layout)}
    free = [column for column in range(len(table.names)) if column not in taken]
    numeric = [column for column in numeric_columns(layout) if column in free]
    found = (
        [column for column in free if water_unit(table.names[column])]
        or [column for column in numeric if names_water(table.names[column])]
        or numeric
    )
    if not found:
        raise InputError(f"{table.source} has times, but no column of volumes or flows")
    if len(found) > 1:
        raise InputError(
            f"{table.source} could take its draws from {listed([table.names[c] for c in found])}. "
            f"Choose with {options.remedy('column')}"
        )
    return found[0]


def unit_of(layout: Layout, column: int, given: str | None, options: Options) -> str:
    """As given, or else by the title, the first cell, or HPWHsim's format."""
    table = layout.table
    remedy = f"set {options.remedy('unit')} to L, gal, m³, L/min, L/h, L/s or gpm"
    if given is not None:
        if begins_as_number(given) or not (unit := water_unit(given)):
            raise InputError(f"unknown unit {given!r}; {remedy}")
        return unit
    in_cell = re.sub(r"^[\d.,\s]*", "", table.cells[0, column])
    if unit := water_unit(table.names[column]) or water_unit(in_cell):
        return unit
    if default_of(layout) is not None:
        return "gal"
    raise InputError(
        f"{table.source}: the column {table.names[column]!r} names no unit of volume or flow; "
        + remedy
    )
