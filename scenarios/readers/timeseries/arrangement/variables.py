"""A long table, in which one column has all values and a label in each row says what they are."""

import re
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.scenarios.readers.tables.cells import Table, key_of
from loadweave.scenarios.readers.tables.numbers import is_number
from loadweave.scenarios.readers.timeseries.arrangement.points import has_point, points_asked
from loadweave.scenarios.readers.timeseries.choices import (
    column_called,
    given_units,
    is_point,
    listed,
    numeric_columns,
)
from loadweave.scenarios.readers.timeseries.formats.glossary import variable_called
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import QUANTITIES, quantity_named, words_of
from loadweave.scenarios.readers.timeseries.reading import POWER, PRICE, Options
from loadweave.scenarios.readers.timeseries.stamps import distinct

_VALUES: Final = re.compile(r"(\w+_)?values?|val|state|reading|wert|valor|prc|[kmg]wh?")
_VARIABLE: Final = re.compile(
    r"(\w+_)?(type|item|variable|param|parameter|entity|series|measure|measurement|field|metric"
    r"|element|quantity|concept|component|description)(_?(id|name))?|name|sensor|value"
)
_MOST_LABELS: Final = 2000


@dataclass(frozen=True)
class View:
    """The rows of one quantity, whose column the layout names."""

    layout: Layout
    quantity: str
    picked: tuple[str, ...]
    """Its label, if the user named that as the point."""


def views_of(layout: Layout, options: Options) -> list[View]:
    """None, unless the labels name what is wanted and no column does."""
    table = layout.table
    free = [c for c in range(len(table.names)) if c not in layout.time.used]
    kinds = [c for c in free if _VARIABLE.fullmatch(words_of(table.names[c]))]
    kinds = [c for c in kinds if not is_number(table.cells[0, c])]
    if not kinds or (column := _values(layout, options)) is None:
        return []
    kinds = [c for c in kinds if c != column]
    picked: list[str] = []
    for point in points_asked(table, options):
        for kind in kinds:
            rows, labels = distinct(table.texts(kind))
            if hits := [n for n, label in enumerate(labels) if is_point(label, point)]:
                table = table.take(np.isin(rows, hits))
                picked.append(labels[hits[0]])
                break
        else:
            if not has_point(table, point):
                return []  # The refusal that follows then lists the labels.
    units = given_units(options)
    for kind in kinds:
        rows, labels = distinct(table.texts(kind))
        meant = _meanings(table, column, labels[:_MOST_LABELS], is_chosen=bool(picked))
        if not meant or units.keys() - meant.keys():
            continue
        if options.wanted and options.wanted[0] not in meant:
            # One label above plain "values" may be a mere name, such as Power Exchange.
            is_plain = len(labels) == 1 and not quantity_named(table.names[column])
            if options.columns or picked or is_plain:
                continue
            raise InputError(
                f"{table.file} has no {QUANTITIES[options.wanted[0]].noun}: by "
                f"{table.names[kind]}, its rows hold {listed(labels)}. If one is meant, name it "
                f"with {options.remedy('point')}, and {table.names[column]} with "
                f"{options.remedy('column')}"
            )
        views = []
        for quantity in (name for name in options.wanted or QUANTITIES if name in meant):
            own = table.take(np.isin(rows, meant[quantity]))
            view = replace(layout, table=own, columns={quantity: column}, variable=kind)
            views.append(View(view, quantity, tuple(picked)))
        return views
    return []


def _values(layout: Layout, options: Options) -> int | None:
    """The column of values, if its name is no more than "value" or a unit."""
    names, numeric = layout.table.names, numeric_columns(layout)
    if options.columns:
        meant, name = options.columns[0]
        numeric = [column_called(layout, name, options, meant)]
    bland = [c for c in numeric if _VALUES.fullmatch(key_of(names[c]))]
    if len(bland) != 1 or any(quantity_named(names[c]) for c in numeric if c not in bland):
        return None
    return bland[0]


def _meanings(
    table: Table, column: int, labels: list[str], is_chosen: bool
) -> dict[str, list[int]]:
    """The labels with the best claim to each quantity. The user may choose a part of a price."""
    claims: dict[str, dict[int, int]] = {}
    title = quantity_named(table.names[column])
    for number, label in enumerate(labels):
        quantity = quantity_named(label)
        if not quantity and (variable := variable_called(label)):
            quantity = QUANTITIES[variable.quantity]
        if not quantity and is_chosen:
            quantity = next((q for q in QUANTITIES.values() if q.is_named(label)), None)
        # Markets put prices under MW. A tariff's name beside kWh makes no price of those.
        is_quoted = table.keys[column] == "mw" and re.search(r"(?i)lmp|prc|price", label)
        if quantity and (title in (None, quantity) or (quantity.name == PRICE and is_quoted)):
            claims.setdefault(quantity.name, {})[number] = quantity.rank(label)
    if title and title.name == POWER and claims.keys() == {POWER} and not is_chosen:
        return {}  # Its name has said as much, and the labels are points.
    return {
        name: [number for number, rank in ranks.items() if rank == max(ranks.values())]
        for name, ranks in claims.items()
    }
