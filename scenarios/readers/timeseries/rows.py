"""Which rows of a file are meant: its sheets joined, and one of its points picked."""

import re
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Ints
from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.timeseries.choices import (
    candidates,
    choose_columns,
    is_point,
    listed,
)
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import QUANTITIES, words_of
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.stamps import distinct

_POINT: Final = re.compile(
    r"(settlement_?point|point|p?node|(bidding|load|price)?_?(zone|area)|location|station|region"
    r"|hub|site|city|country|bus|meter|sensor|ancillary_?type|map_?code|sequence)(_?(name|id))?|name"
)


def joined(layouts: list[Layout], options: Options, warnings: list[str]) -> Layout:
    """Sheets under the same header are one table. Of unlike ones, the first that serves counts."""
    groups: dict[tuple[str, ...], list[Layout]] = {}
    for layout in layouts:
        groups.setdefault(tuple(sorted(filter(None, layout.table.keys))), []).append(layout)
    serving = list(groups.values())
    if len(serving) > 1:
        serving = [group for group in serving if _serves(group[0], options)] or serving[:1]
    first, *others = group = serving[0]
    if len(serving) > 1:
        unread = listed([layout.table.sheet for group in serving[1:] for layout in group])
        warnings.append(
            f"Sheets with other columns were not read: {unread}. "
            f"To read one, set {options.remedy('column')} to a column of its own."
        )
    if not others:
        return first
    keys, parts = first.table.keys, [layout.table for layout in group]
    cells = []
    for table in parts:
        padded, own = np.column_stack((table.cells, np.full(len(table), "", object))), table.keys
        in_place = [c < len(own) and own[c] == key for c, key in enumerate(keys)]
        order = [c if in_place[c] else own.index(k) if k else -1 for c, k in enumerate(keys)]
        cells.append(padded[:, order])
    table = replace(
        first.table,
        cells=np.concatenate(cells),
        lines=np.concatenate([table.lines for table in parts]),
        sources=np.repeat(np.array([t.source for t in parts], object), list(map(len, parts))),
    )
    return replace(first, table=table)


def _serves(layout: Layout, options: Options) -> bool:
    try:
        return bool(choose_columns(layout, options, []))
    except InputError:
        # A sheet with rival columns serves too: its error then asks for one of them.
        needed = () if options.columns else options.wanted[:1]
        return any(candidates(layout, QUANTITIES[name]) for name in needed)


def at_point(layout: Layout, options: Options) -> tuple[Layout, str | None]:
    """The rows of one settlement point, station or sheet, and its name."""
    table, point, remedy = layout.table, options.point, options.remedy("point")
    keys = [words_of(name) for name in table.names]
    labels = [_labels(table, c) for c, key in enumerate(keys) if _POINT.fullmatch(key)]
    if table.sources is not None:
        labels.append([source.rpartition(", sheet ")[2] for source in table.sources])
    only: list[str] = []
    for texts in labels:
        rows, names = distinct(texts)
        firsts = np.unique(rows, return_index=True)[1]
        # A footer's words may stand in this column too.
        real = [n for n, name in enumerate(names) if name and _is_data(layout, firsts[n])]
        hits = [n for n in real if point is not None and is_point(names[n], point)]
        if hits:
            return replace(layout, table=table.take(np.isin(rows, hits))), names[hits[0]]
        if len({names[n].casefold() for n in real}) > 1 and _times_repeat(layout, rows):
            points = sorted(names[n] for n in real)
            if point is None:
                raise InputError(
                    f"{table.file} holds {len(points)} points: {listed(points)}. "
                    f"Choose one with {remedy}"
                )
            raise InputError(
                f"{table.file} has no point {point!r}; set {remedy} to one of {listed(points)}"
            )
        only += [names[n] for n in real[:1] if len(real) == 1]
    if point is None or any(is_point(name, point) for name in table.names):
        return layout, point or next(iter(only), None)
    for column in range(len(keys)):
        if (mine := np.array([text == point for text in table.texts(column)])).any():
            return replace(layout, table=table.take(mine)), point
    has = f"only {only[0]}" if only else "no points to choose from"
    raise InputError(f"{table.file} has no point {point!r}, and holds {has}; change {remedy}")


def _labels(table: Table, column: int) -> list[str]:
    """ERCOT's real-time reports list a load zone twice; the energy-weighted price gains `_EW`."""
    names = table.texts(column)
    if (kind := table.find("Settlement Point Type")) is None:
        return names
    weighted = (text.upper().endswith("EW") for text in table.texts(kind))
    return [name + "_EW" * flag for name, flag in zip(names, weighted, strict=True)]


def _is_data(layout: Layout, row: int) -> bool:
    times = (layout.table.cells[row, column].strip() for column in layout.time.used)
    return bool(re.search(r"\d", next(filter(None, times), "")))


def count_rows(layout: Layout) -> int:
    """Less a footer."""
    rows = len(layout.table)
    while rows and not _is_data(layout, rows - 1):
        rows -= 1
    return rows


def _times_repeat(layout: Layout, labels: Ints) -> bool:
    """Whether the labels stand side by side, and do not just follow each other, as months do."""
    first = labels == np.bincount(labels).argmax()
    times = layout.table.cells[:, layout.time.used]
    own = set(map(tuple, times[first]))
    shared = sum(tuple(time) in own for time in times[~first][:50_000])
    return shared > min(len(own), int((~first).sum()), 50_000) / 4
