"""Finds a signal's rows among titles and remarks, and tells what each column holds."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from loadweave.des.series import Ints
from loadweave.scenarios.readers.regulation.times import is_clock, names_time
from loadweave.scenarios.readers.tables.cells import Table, read_tables, squeezed
from loadweave.scenarios.readers.tables.numbers import is_blank, is_number
from loadweave.scenarios.readers.timeseries.stamps import is_stamp

_MOST_TITLES: Final = 40
_MOST_REMARKS: Final = 10
_COUNTERS: Final = ("", "index", "row", "sample", "n", "no", "id", "unnamed0")
_SPOILT: Final = re.compile(r"#[A-Z/0]+[!?]|[-+]?(?i:inf|infinity)|\D{0,9}[01][.,]\d\d+\D{0,9}")
"""A faulty first value, which must not pass for a title."""
_TORN: Final = re.compile(r"[-+−]?[01],\d*([eE]-\d+)?|[a-zA-Z#/]*,")


@dataclass(frozen=True, eq=False)
class Sheet:
    table: Table
    """Only the rows of samples."""
    values: list[int]
    time: int | None
    date: int | None = None
    """Where the dates stand apart from the times of day."""
    by_day: bool = False
    places: Ints | None = None
    """Of each row in a file without times, in steps."""


def find_sheets(path: Path) -> list[Sheet]:
    found = (_by_day(table) or _by_row(_rejoined(table)) for table in read_tables(path, names_time))
    return [sheet for sheet in found if sheet and sheet.values]


def _is_value(cell: str) -> bool:
    return is_number(cell.removesuffix("%"))


def _is_datum(cell: str) -> bool:
    return _is_value(cell) or is_clock(cell.lstrip("'")) or is_stamp(cell)


def _is_text(cell: str) -> bool:
    return not is_blank(cell) and not _is_datum(cell)


def _by_day(table: Table) -> Sheet | None:
    for row in range(min(len(table) - 1, _MOST_TITLES)):
        corner, *titles = table.row(row)
        if _is_datum(corner) or not _is_datum(first := table.row(row + 1)[0]):
            continue
        if is_clock(first):
            titles = [_from_serial(title) for title in titles]
        if any(map(is_stamp, titles)):
            # A mistyped date must be refused, and not passed over like a column of means.
            days = [c for c, t in enumerate(titles, 1) if is_stamp(t) or t[:1].isdigit()]
            body = replace(table.under(row), names=(corner, *titles))
            return Sheet(_without_footer(body, 0), days, 0, by_day=True)
    return None


def _from_serial(title: str) -> str:
    """A date cell that has lost its format shows as a count of days."""
    is_serial = re.fullmatch(r"[3-6][0-9]{4}", title)
    return str(np.datetime64("1899-12-30") + int(title)) if is_serial else title


def _rejoined(table: Table) -> Table:
    """Values alone with decimal commas look like two columns."""
    if table.delimiter != "," or table.cells.shape[1] != 2:
        return table
    cells = table.cells[:, 0] + "," + table.cells[:, 1]
    tail = cells[min(len(cells) // 3, _MOST_TITLES) :]
    if len(tail) < 3 or not all(map(_TORN.fullmatch, tail)):
        return table
    joined = np.array([[cell.removesuffix(",")] for cell in cells], object)
    return replace(table, cells=joined, delimiter=";")


def _by_row(whole: Table) -> Sheet | None:
    if not (table := _body(whole)):
        return None
    sample = table.take(slice(None, None, max(1, len(table) // 200)))
    numeric, timed = [], []
    for column, name in enumerate(table.names):
        cells = [cell for cell in sample.texts(column) if not is_blank(cell)]
        if 2 * sum(map(_is_value, cells)) > len(cells) or (name and not cells):
            numeric.append(column)
        elif 2 * sum(map(_is_datum, cells)) > len(cells):
            timed.append(column)
    if any(table.names):
        numeric = [c for c in numeric if c == numeric[-1] or not _is_counter(table, c)]
        titled = [c for c, name in enumerate(table.names) if names_time(name) and [c] != numeric]
        timed = timed or titled[:1]
    if not timed and len(numeric) > 1 and _counts_up(sample, numeric[0]):
        timed = numeric[:1]
    values = [c for c in numeric if c not in timed and not names_time(table.names[c])]
    values = values or [c for c in numeric if c not in timed]
    if not timed:
        return Sheet(table, values, None, places=_places(whole, table))
    clocks = [c for c in timed if is_clock(table.row(0)[c])]
    dates = [c for c in timed if c not in clocks]
    time, date = (clocks[0], dates[0]) if clocks and dates else (timed[0], None)
    return Sheet(_without_footer(table, time), values, time, date)


def _body(table: Table) -> Table | None:
    """From the first row that has samples in the columns where later rows do."""
    head = [table.row(row) for row in range(min(len(table), 2 * _MOST_TITLES))]
    rows = [row for row in head if any(map(_is_value, row))]
    held = [c for c, cells in enumerate(zip(*rows, strict=True)) if _mostly_data(cells)]
    for first, row in enumerate(head):
        cells = [row[column] for column in held]
        if cells and _are_samples(cells) and not row[0].startswith("# "):
            titles = [r for r in range(first) if head[r][held[-1]]]
            if not titles:
                return replace(table.take(slice(first, None)), names=("",) * len(row))
            # A row of units may stand between the titles and the values.
            named = [r for r in titles[-2:] if len(held) > 1 and names_time(head[r][held[0]])]
            header = named[0] if named else titles[-1]
            return table.take(np.r_[header, first : len(table)]).under(0)
    return None


def _are_samples(cells: list[str]) -> bool:
    if len(cells) == 1:
        return bool(cells[0]) and (not _is_text(cells[0]) or bool(_SPOILT.fullmatch(cells[0])))
    if _is_datum(cells[0]) and cells[-1]:
        return True
    return any(map(_is_datum, cells)) and not any(map(_is_text, cells))


def _mostly_data(cells: tuple[str, ...]) -> bool:
    return sum(map(_is_datum, cells)) > sum(map(_is_text, cells))


def _is_counter(table: Table, column: int) -> bool:
    """Row numbers, which must not pass for a step of one second."""
    cells = table.take(slice(50)).texts(column)
    if squeezed(table.names[column]) not in _COUNTERS or not all(map(str.isdecimal, cells)):
        return False
    return bool((np.diff(list(map(float, cells))) == 1).all())


def _counts_up(sample: Table, column: int) -> bool:
    numbers = sample.numbers(column)
    return bool(2 * (np.diff(numbers) > 0).sum() >= len(numbers) and np.nanmax(numbers) >= 2)


def _without_footer(table: Table, time: int) -> Table:
    for end in range(len(table), max(len(table) - _MOST_REMARKS, 0), -1):
        if re.match(r"\W*\d", cell := table.row(end - 1)[time]) or _is_datum(cell):
            return table.take(slice(end))
    return table


def _places(whole: Table, table: Table) -> Ints:
    """An empty line is a missing value, unless there is one after every row."""
    steps = np.diff(table.lines) - np.diff(np.searchsorted(whole.lines, table.lines)) + 1
    spacing = 2 if len(steps) > 2 and not (steps % 2).any() else 1
    return np.concatenate(([0], np.cumsum(steps // spacing)))
