"""Finds the tables in JSON, at any depth: lists of records or of rows, and parallel arrays.

All values at one path, whatever their places in lists, are taken together as one column.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.errors import InputError
from loadweave.des.series import Ints
from loadweave.scenarios.readers.tables.documents import DEEPEST, too_deep
from loadweave.scenarios.readers.tables.numbers import is_number
from loadweave.scenarios.readers.tables.text import check_cells

Columns = dict[str, Sequence[Any]]

_MOST_PATHS: Final = 10_000
_LONGEST_KEY: Final = 100
_UNIT_KEYS: Final = ("unit", "units", "unitCode", "uom", "Unit")
_NAME_LISTS: Final = ("columns", "column_names", "fields", "header", "headers")
_BLAND: Final = re.compile(r"(?i)values?|data|v|y")
_PLACE: Final = re.compile(r"(?i)(^|[._])(id|lat|lon|latitude|longitude|utc_offset_seconds)$")
_TIME: Final = re.compile(r"(?i)^(date_?)?(time(stamp)?|date)s?$|^unix")
_UNIX_TIME: Final = re.compile(r"\d{10}(\d{3})?(\.\d+)?")
_TIME_VALUE: Final = re.compile(rf"\d{{4}}-\d\d-\d\d|{_UNIX_TIME.pattern}$")


@dataclass(frozen=True)
class Found:
    path: str
    cells: NDArray[np.object_]
    """The first row has the names."""
    lines: Ints | None
    """Of records that are each a document of their own."""
    is_parallel: bool = False


@dataclass
class _Fields:
    """What a list of objects holds under each dotted name, with an entry for every object."""

    values: Columns = field(default_factory=dict)
    lists: dict[str, list[list[Any]]] = field(default_factory=dict)
    keys: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """Of lists that came as objects, keyed by times or row numbers."""


def find_tables(
    documents: list[Any], lines: list[int], path: Path, most_cells: int
) -> tuple[list[Found], dict[str, str]]:
    """The tables, outer ones first, and the single values around them by their paths."""
    search = _Search(path, most_cells)
    if len(documents) == 1:
        found = search.objects("", [{"": documents[0]}], {}, -1, are_records=False)
    else:
        found = search.items("", documents, {}, 0, lines=np.array([0, *lines]))
    return _lined_up(list(found)), search.facts


def _lined_up(tables: list[Found]) -> list[Found]:
    """Arrays that stand apart from their times join the one array of times that is as long."""
    kept = [table for table in tables if not table.is_parallel]
    alike: dict[int, list[Found]] = {}
    for table in (table for table in tables if table.is_parallel):
        alike.setdefault(len(table.cells), []).append(table)
    for group in alike.values():
        timed = [table for table in group if any(map(_TIME_VALUE.match, table.cells[1]))]
        if len(timed) != 1 or len(group) == 1:
            kept += group
            continue
        for table in (table for table in group if table is not timed[0]):
            names = table.cells[0]
            names[:] = [n if n.startswith(table.path) else _joined(table.path, n) for n in names]
        kept.append(Found(timed[0].path, np.hstack([table.cells for table in group]), None))
    return kept


def _joined(path: str, key: str) -> str:
    return f"{path}.{key}" if path and key else path or key


def _is_keyed(node: dict[str, Any]) -> bool:
    return len(node) > 1 and all(key[:1].isdigit() and not key[-1].islower() for key in node)


def _texts(values: Sequence[Any]) -> Sequence[str]:
    if set(map(type, values)) == {str}:
        return values
    return [v if type(v) is str else str(v).lower() if type(v) is bool else "" for v in values]


class _Search:
    def __init__(self, path: Path, most_cells: int) -> None:
        self.facts: dict[str, str] = {}
        self._path, self._most_cells = path, most_cells
        self._cells = self._paths = 0

    def items(
        self,
        path: str,
        items: list[Any],
        outer: Columns,
        depth: int,
        names: Sequence[str] = (),
        lines: Ints | None = None,
    ) -> Iterator[Found]:
        """The tables in a list. `outer` has each item's labels from the records around it."""
        if depth > DEEPEST:
            raise too_deep(self._path)
        kinds = set(map(type, items))
        if dict in kinds:
            objects = items if len(kinds) == 1 else [i if type(i) is dict else {} for i in items]
            yield from self.objects(path, objects, outer, depth, lines=lines)
        elif list in kinds:
            rows = [item if type(item) is list else [] for item in items]
            if {dict, list} & set(map(type, next(filter(None, rows), []))):
                inner = list(chain.from_iterable(rows))
                yield from self.items(path, inner, self._repeated(outer, rows), depth + 1)
            else:
                yield from self._rows(path, rows, outer, names)

    def objects(
        self,
        path: str,
        objects: list[dict[str, Any]],
        outer: Columns,
        depth: int,
        are_records: bool = True,
        lines: Ints | None = None,
    ) -> Iterator[Found]:
        fields = _Fields()
        self._flatten(objects, "", fields, depth)
        if are_records and fields.values:
            yield self._table(path, fields.values, outer, lines)
        labels = dict(outer)
        for name, values in fields.values.items():
            is_shared = values[0] == values[-1] and len(set(values)) == 1
            if is_shared and (len(objects) == 1 or fields.lists):
                self.facts[_joined(path, name)] = values[0]
            is_label = _PLACE.search(name) or not is_number(next(filter(None, values), "0"))
            if is_label and not is_shared:
                labels[_joined(path.rpartition(".")[2], name)] = values
        yield from self._lists(path, fields, labels, depth)

    def _flatten(
        self, objects: list[dict[str, Any]], prefix: str, fields: _Fields, depth: int
    ) -> None:
        if depth > DEEPEST:
            raise too_deep(self._path)
        for key in dict.fromkeys(chain.from_iterable(objects)):
            self._spend(len(objects))
            name, values = _joined(prefix, key[:_LONGEST_KEY]), [one.get(key) for one in objects]
            kinds = set(map(type, values))
            if kinds & {str, bool} or not kinds & {dict, list}:
                fields.values[name] = _texts(values)
            if list in kinds:
                fields.lists[name] = [value if type(value) is list else [] for value in values]
            if dict in kinds:
                inner = [value if type(value) is dict else {} for value in values]
                self._inner(inner, name, fields, depth + 1)

    def _inner(self, objects: list[dict[str, Any]], name: str, fields: _Fields, depth: int) -> None:
        first = next(filter(None, objects), {})
        unit = next((key for key in _UNIT_KEYS if key in first), None)
        if _is_keyed(first) and list not in set(map(type, first.values())):
            fields.keys[name] = tuple(chain.from_iterable(objects))
            fields.lists[name] = [list(one.values()) for one in objects]
        elif unit and "value" in first:
            # A measurement that carries its unit. Another unit makes another column.
            units = _texts([one.get(unit) for one in objects])
            values = _texts([one.get("value") for one in objects])
            for own in filter(None, dict.fromkeys(units)):
                self._spend(len(objects))
                title = f"{name} ({own.rpartition(':')[2][:_LONGEST_KEY]})"
                fields.values[title] = [v * (u == own) for v, u in zip(values, units, strict=True)]
        else:
            self._flatten(objects, name, fields, depth)

    def _lists(self, path: str, fields: _Fields, labels: Columns, depth: int) -> Iterator[Found]:
        arrays: dict[tuple[str, tuple[str, ...]], dict[str, list[list[Any]]]] = {}
        for name, lists in fields.lists.items():
            items, keys = list(chain.from_iterable(lists)), fields.keys.get(name, ())
            parent, _, own = name.rpartition(".")
            if {dict, list} & set(map(type, items)):
                index = fields.lists.get(_joined(parent, "index"), [])
                outer = self._repeated(labels, lists)
                outer |= _index(keys or _texts(list(chain.from_iterable(index))), len(items))
                named = (fields.lists.get(_joined(parent, key)) for key in _NAME_LISTS)
                names = _texts(next(filter(None, named), [[]])[0])
                yield from self.items(_joined(path, name), items, outer, depth + 1, names)
            elif own == "coordinates" and len(items) in (2, 3):  # A point in GeoJSON.
                self.facts |= zip(("longitude", "latitude"), _texts(items), strict=False)
            elif items and own not in _NAME_LISTS:
                arrays.setdefault((parent, keys), {})[own] = lists
        for (parent, keys), group in arrays.items():
            yield from self._parallel(_joined(path, parent), group, keys, labels)

    def _parallel(
        self, path: str, group: dict[str, list[list[Any]]], keys: tuple[str, ...], labels: Columns
    ) -> Iterator[Found]:
        """Arrays of unlike lengths cannot be lined up, so each length makes its own table."""
        alike: dict[tuple[int, ...], list[str]] = {}
        for name, lists in group.items():
            alike.setdefault(tuple(map(len, lists)), []).append(name)
        sizes = {name: sum(lengths) for lengths, names in alike.items() for name in names}
        if time := next(filter(_TIME.search, sizes), None):
            for name, size in sizes.items():
                # An array of a very different length is something else.
                if size != sizes[time] and max(size, sizes[time]) <= 2 * min(size, sizes[time]):
                    raise InputError(
                        f"{self._path}: {_joined(path, name)} has {size:,} values, but {time} has "
                        f"{sizes[time]:,}; put null where one is missing"
                    )
        for lengths, names in alike.items():
            columns: Columns = {n: _texts(list(chain.from_iterable(group[n]))) for n in names}
            outer = self._repeated(labels, group[names[0]])
            table = self._table(path, _index(keys, sum(lengths)) | columns, outer)
            yield replace(table, is_parallel=True)

    def _rows(
        self, path: str, rows: list[list[Any]], outer: Columns, names: Sequence[str]
    ) -> Iterator[Found]:
        if not (width := max(map(len, rows))):
            return
        self._spend(width * len(rows), width)
        columns = list(map(_texts, zip_longest(*rows)))
        first = [column[0] for column in columns]
        if len(names) != width and len(rows) > 1 and all(cell[:1].isalpha() for cell in first):
            names, columns = first, [column[1:] for column in columns]
            outer = {name: values[1:] for name, values in outer.items()}
        elif len(names) != width:
            names = [f"column {number + 1}" for number in range(width)]
            if _UNIX_TIME.fullmatch(first[0]):
                names[0] = "time"
            if width == 2:
                names[1] = "value"
        titles = [n if n not in names[:c] else f"{n} {c + 1}" for c, n in enumerate(names)]
        yield self._table(path, dict(zip(titles, columns, strict=True)), outer)

    def _repeated(self, labels: Columns, lists: list[list[Any]]) -> Columns:
        counts = list(map(len, lists))
        self._spend(len(labels) * sum(counts))
        return {n: np.repeat(np.array(v, object), counts).tolist() for n, v in labels.items()}

    def _table(self, path: str, own: Columns, outer: Columns, lines: Ints | None = None) -> Found:
        # A column that is only called "value" takes its meaning from where it stands.
        named = {_joined(path, n) if _BLAND.fullmatch(n) else n: v for n, v in own.items()}
        columns = named | {name: values for name, values in outer.items() if name not in named}
        rows = len(next(iter(own.values())))
        cells = np.empty((rows + 1, len(columns)), object)
        for column, (name, values) in enumerate(columns.items()):
            cells[0, column], cells[1:, column] = name or "value", np.fromiter(values, object, rows)
        return Found(path, cells, lines)

    def _spend(self, cells: int, paths: int = 1) -> None:
        self._cells += cells
        self._paths += paths
        check_cells(self._cells, self._path, self._most_cells)
        if self._paths > _MOST_PATHS:
            raise InputError(f"{self._path} is JSON with over the limit of {_MOST_PATHS:,} keys")


def _index(keys: Sequence[str], rows: int) -> Columns:
    """Row numbers say nothing, and longer keys are times."""
    return {"time": keys} if len(keys) == rows > 0 and len(keys[0]) >= 8 else {}
