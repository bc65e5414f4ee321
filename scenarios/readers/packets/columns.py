"""Finds a log's rows among titles and remarks, and the column that counts its packets."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Final

import numpy as np

from loadweave.des.errors import InputError, suggest
from loadweave.scenarios.readers.packets.counter import (
    NO_NUMBER,
    counts,
    has_gaps,
    whole_number,
    whole_numbers,
)
from loadweave.scenarios.readers.tables.cells import Table, read_tables, squeezed, without_unit
from loadweave.scenarios.readers.tables.numbers import is_number, truth_of
from loadweave.scenarios.readers.timeseries.choices import listed
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.stamps import is_stamp

_MOST_TITLES: Final = 40
_SAMPLE: Final = 2000
_NUMBER: Final = r"(no|nr|num|number|id|count|counter|cnt|index)"
_NAMES: Final = (
    rf"seq(uence)?{_NUMBER}?",
    r"fcnt(up)?|framecounter|icmpseq",
    rf"[a-z0-9]*(seq(uence)?{_NUMBER}?|fcnt(up)?)",
    r"counter",
    rf"(uplink|tx)?(packet|pkt|frame|msg|message|uplink){_NUMBER}|counterup|upcounter",
    r"id",
)
"""The first that a file has counts. An `id` may number only the rows, so it comes last."""
ROW_NUMBER: Final = len(_NAMES) - 1
_NO_COUNTER: Final = re.compile(
    r"(^|_)(time[a-z]*|date|ts|t|s|ms|secs?|seconds?|millis|epoch|minutes?|hours?|down|last)(_|$)"
)


def claim(title: str) -> int | None:
    """How surely a title names a packet counter, from 0. In JSON, its last key tells."""
    whole = without_unit(title)
    for own in (squeezed(whole), squeezed(whole.rpartition(".")[2])):
        rank = next((n for n, name in enumerate(_NAMES) if re.fullmatch(name, own)), None)
        if rank is not None and (rank < ROW_NUMBER or "." not in whole):
            return None if re.search(r"(?i)last|down", whole) else rank
    return None


def _is_called(column: str, title: str) -> bool:
    bare = without_unit(title)
    return squeezed(column) in map(squeezed, (title, bare, bare.rpartition(".")[2]))


def _is_counter(column: str | None, title: str) -> bool:
    if len(title) > 200 or re.search(r"[,;\t|]", title):
        return False
    return _is_called(column, title) if column else claim(title) is not None


def find_logs(path: Path, column: str | None) -> list[Table]:
    """Each table under its header: those that name a counter, if any does."""
    named = None if column and column.isdecimal() else column
    sheets = map(_without_remarks, read_tables(path, partial(_is_counter, named)))
    tables = [_under_header(sheet, named) for sheet in sheets if len(sheet)]
    titled = [t for t in tables if any(_is_counter(named, name) for name in t.names)]
    sure = [t for t in titled if named or any(claim(n) not in (None, ROW_NUMBER) for n in t.names)]
    return sure or titled or tables


def _without_remarks(table: Table) -> Table:
    """A header may stand behind `#`, or begin with a column of that name."""
    if table.form:
        return table
    kept, first = np.ones(len(table), np.bool_), table.texts(0)
    for row in (row for row, cell in enumerate(first) if not cell[:1].isalnum()):
        if re.match(r"#(?!N/A|[A-Z/0]+[!?])", first[row]):
            below = table.row(min(row + 1, len(table) - 1))
            is_last = row < _MOST_TITLES and _has_packet(below) and not kept[:row].any()
            is_header = is_last and _filled(table.row(row)) == _filled(below) > 1
            is_column = first[row] == "#" and re.match(r"\w", "".join(table.row(row)[1:2]))
            kept[row] = bool(is_header or is_column)
        elif not first[row].strip(",;|"):  # In a log of one column, any delimiter may be chosen.
            kept[row] = bool("".join(table.row(row)).strip(",;|"))
    return table.take(kept)


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _has_packet(cells: list[str]) -> bool:
    return any(whole_number(cell) != NO_NUMBER for cell in cells)


def _under_header(sheet: Table, column: str | None) -> Table:
    """The header names a counter above its numbers, or else stands above the first values."""
    if sheet.form:
        return sheet.under(0)
    rows = [sheet.row(row) for row in range(min(len(sheet), _MOST_TITLES))]
    usual = max(reversed(rows[len(rows) // 2 :]), key=lambda row: (_has_packet(row), _filled(row)))
    first = next((n for n, row in enumerate(rows) if _is_packet_like(row, usual)), len(rows))
    titled = [n for n in range(first) if any(_is_counter(column, cell) for cell in rows[n])]
    # A row of units may stand between the names and the values.
    full = [n for n in range(first) if _filled(rows[n]) >= _filled(usual) / 2]
    width = max((_filled(rows[n]) for n in titled), default=0)
    headers = [n for n in titled if _filled(rows[n]) == width] or full[-2:]
    if not headers:
        return replace(sheet.take(slice(first, None)), names=("",) * sheet.cells.shape[1])
    header = headers[-1] if titled and first - headers[0] > 2 else headers[0]
    if not titled and _filled(rows[header]) < _filled(rows[headers[-1]]):
        header = headers[-1]
    table = sheet.under(header)
    if first == header + 2 and len(table) and not _has_packet(units := table.row(0)):
        names = (
            f"{n} [{' '.join(u.split())}]" if u else n
            for n, u in zip(table.names, units, strict=True)
        )
        return replace(table.take(slice(1, None)), names=tuple(names))
    return table


def _is_packet_like(cells: list[str], usual: list[str]) -> bool:
    """A title such as `Gateway id,7` has a number too, but begins with words where rows do not."""
    values = [is_number(c) or is_stamp(c) or whole_number(c) != NO_NUMBER for c in cells]
    is_titled = cells[0][:1].isalpha() and truth_of(cells[0]) is None
    is_short = _filled(cells) <= 2 < _filled(usual)
    return any(values) and not (is_titled and (is_short or is_number(usual[0])))


def counter_column(table: Table, column: str | None, options: Options) -> int | None:
    """By the user's word, by its title, or as the only one that counts. None if none does."""
    names = list(table.names)
    if column:
        if called := [c for c, name in enumerate(names) if name and _is_called(column, name)]:
            return min(called, key=lambda c: squeezed(names[c]) != squeezed(column))
        if column.isdecimal() and 0 < int(column[:9]) <= len(names):
            return int(column) - 1
        hint = suggest(column, [name for name in names if name][:20] or ["1"])
        raise InputError(
            f"{table.source} has no column {column!r}; {hint}"
            f"{'' if hint.endswith('?') else '.'} Change {options.remedy('column')}"
        )
    claims = {c: rank for c, name in enumerate(names) if (rank := claim(name)) is not None}
    # An `id` may be a name, and a column that only some gateways fill may be empty.
    whole = [c for c in claims if (whole_numbers(table.take(slice(200)), c) != NO_NUMBER).any()]
    if claims and (whole or min(claims.values()) < ROW_NUMBER):
        return min(whole or claims, key=claims.__getitem__)
    return 0 if not any(names[1:]) and (names[0] or not any(table.row(0)[1:])) else None


def counting_columns(table: Table) -> list[int]:
    """Those that run like a counter, under any title but a time's."""
    sample = table.take(slice(_SAMPLE))
    free = (c for c, name in enumerate(table.names) if not _NO_COUNTER.search(words_of(name)))
    return [c for c in free if counts(whole_numbers(sample, c))]


def with_gaps(table: Table, columns: list[int]) -> list[int]:
    return [column for column in columns if has_gaps(whole_numbers(table, column))]


def no_counter(table: Table, options: Options) -> InputError:
    titles = [table.title(c) for c in range(len(table.names))]
    return InputError(
        f"{table.source}: no column is called seq, fcnt or id, and none stands out as a counter. "
        f"It has {listed(titles)}. Give the name or number of the one with the sequence numbers "
        f"in {options.remedy('column')}"
    )


def fitted_to_header(table: Table, column: int, warnings: list[str]) -> Table:
    """Rows longer than the header have a torn number or a row's number, or else spare cells."""
    width = max((c + 1 for c, name in enumerate(table.names) if name), default=0)
    beyond = np.char.strip(table.cells[:, width:].astype("U8")) != ""
    if column >= width or not beyond.any() or table.form:
        return table
    spare = np.where(beyond.any(axis=1), beyond.shape[1] - beyond[:, ::-1].argmax(axis=1), 0)
    numbers, row = whole_numbers(table, column), int(np.flatnonzero(spare)[0])
    mended = table.cells[:, :width].copy()
    for long in np.flatnonzero(spare):
        cells, end = table.row(int(long)), column + spare[long] + 1
        mended[long] = [*cells[:column], ",".join(cells[column:end]), *cells[end:]][:width]
    joined = whole_numbers(replace(table, cells=mended), column)
    if table.delimiter == "," and (joined[spare > 0] >= 1000).all() and counts(joined):
        return replace(table, cells=mended, names=table.names[:width])
    shifted = replace(table, cells=table.cells[:, 1 : width + 1], names=table.names[:width])
    if spare.max() == 1 and (np.diff(whole_numbers(table, 0)) == 1).all():
        # As R writes a table.
        if counts(whole_numbers(shifted, column)):
            return shifted
    elif not counts(numbers) and len(np.unique(numbers)) < len(numbers) / 2:
        raise InputError(
            f"{table.place(row)} has more cells than the header's {width}. If a comma stands "
            "within a number, put that number in quotes, or leave out thousands marks"
        )
    warnings.append(
        f"{np.count_nonzero(spare):,} rows have more cells than the header, first at line "
        f"{table.lines[row]}. The spare cells were taken to be the last."
    )
    return table
