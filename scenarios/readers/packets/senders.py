"""One sender's rows, where a log has several whose counters would fill each other's gaps."""

import re
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Ints
from loadweave.scenarios.readers.packets.arrivals import is_outcome
from loadweave.scenarios.readers.packets.counter import (
    NO_NUMBER,
    OVERTAKEN_BY,
    counts,
    rises,
    whole_numbers,
)
from loadweave.scenarios.readers.tables.cells import Table, last_key, squeezed
from loadweave.scenarios.readers.timeseries.choices import listed
from loadweave.scenarios.readers.timeseries.quantities import words_of
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.stamps import distinct

_NAMES: Final = (
    r"(end)?dev(ice)?(id|name)|device|sender(id|name)?",
    r"dev(ice)?eui|eui",
    r"(node|mote|src|source|sensor|tx|client|meter|from|host|target|origin)"
    r"(id|name|addr|address|ip|mac|node)?|transmitter|ssrc|imei|mac|topic",
    # A device gets another address each time that it joins.
    r"dev(ice)?addr(ess)?|addr(ess)?",
)
_RECEIVER: Final = re.compile(
    r"gateway|(^|_)(gw[a-z]*|rx|receiver|dst|dest[a-z]*|to|antenna|channel|freq[a-z]*|sf|dr|rssi|snr"
    r"|port|rate|status|type)(_|$)"
)
_MOST_SENDERS: Final = 10_000


def of_sender(
    table: Table, counter: int, sender: str | None, options: Options, warnings: list[str]
) -> tuple[Table, str | None]:
    """The rows of the sender that is asked for, or else of the first, and its name."""
    named, remedy = _named(table, counter), options.remedy("sender")
    if sender is not None:
        for column in [*named, *range(len(table.names))]:
            rows, names = distinct(table.texts(column))
            hits = [n for n, name in enumerate(names) if name.casefold() == sender.casefold()]
            if hits and column != counter:
                return table.take(np.isin(rows, hits)), names[hits[0]]
        known = list(filter(None, distinct(table.texts(named[0]))[1])) if named else []
        has = f"set {remedy} to one of {listed(known)}" if known else f"leave out {remedy}"
        raise InputError(f"{table.source} has no sender {sender!r}; {has}")
    numbers = whole_numbers(table, counter)
    counted = table.take(numbers != NO_NUMBER)
    only = None
    for column in named or _unnamed(counted, counter):
        names = list(filter(None, {n.casefold(): n for n in counted.texts(column)}.values()))
        if len(names) == 1:
            only = only or names[0]
        elif names and not _is_one_count(numbers[numbers != NO_NUMBER], counted.texts(column)):
            warnings.append(
                f"By {table.title(column)} there are {len(names):,} "
                f"senders: {listed(names, 8)}. Only the first was read. Choose with {remedy}."
            )
            first = names[0].casefold()
            own = np.array([cell.casefold() == first for cell in table.texts(column)])
            return table.take(own), names[0]
    return table, only


def _is_one_count(numbers: Ints, labels: list[str]) -> bool:
    """Whether the numbers run on wherever the label changes, as if it were no sender's."""
    steps = np.diff(numbers)[np.diff(distinct(labels)[0]) != 0]
    runs_on = (np.abs(steps) <= OVERTAKEN_BY).all() and abs(np.sign(steps).sum()) == len(steps)
    return bool(runs_on) and len(np.unique(numbers)) == len(numbers)


def _named(table: Table, counter: int) -> list[int]:
    """The surest first."""
    keys = [squeezed(last_key(name)) for name in table.names]
    found = [c for name in _NAMES for c, key in enumerate(keys) if re.fullmatch(name, key)]
    found = [c for c in found if c != counter and not _RECEIVER.search(words_of(table.names[c]))]
    # A column with another value in most rows is a reading, or the time of sending.
    return [
        c
        for c in found
        if (names := set(table.texts(c)) - {""}) and len(names) <= max(1, len(table) // 2)
    ]


def _unnamed(table: Table, counter: int) -> list[int]:
    """Where numbers repeat or fall back, the columns under each of whose labels they count up."""
    numbers = whole_numbers(table, counter)
    repeats = len(numbers) - len(np.unique(numbers))
    if len(numbers) < 8 or (repeats < len(numbers) / 5 and rises(numbers)):
        return []
    found = []
    for column, name in enumerate(table.names):
        if column == counter or _RECEIVER.search(words_of(name)):
            continue
        rows, labels = distinct(table.texts(column))
        if is_outcome(name, labels):
            continue
        if 1 < len(labels) <= min(len(table) / 4, _MOST_SENDERS):
            each = (numbers[rows == label] for label in range(min(len(labels), 20)))
            if all(rises(n) and (len(n) < 4 or counts(n)) and len(set(n)) == len(n) for n in each):
                found.append(column)
    return found
