"""The values that a study varies, and the changes that make each of its cells."""

import itertools
import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from math import prod
from typing import Any, Final

from loadweave.des.errors import InputError
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.schema.overrides import Table, parse_value, plain

MOST_CELLS: Final = 10_000

Label = bool | int | float | str
"""A value as it stands in a table of results."""


def parse_axes(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Each is KEY=A,B,C."""
    axes: dict[str, list[Any]] = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not equals or not key:
            raise InputError(f"expected KEY=A,B,C, such as channel.loss=0,0.1,0.2; got {text!r}")
        if key in axes:
            raise InputError(f"{key} is varied twice; list all its values at once")
        parts = list(_split(values)) if values else []
        if not all(parts):
            raise InputError(f"{key}: {values!r} has an empty value; remove the spare comma")
        axes[key] = [parse_value(part) for part in parts]
    return axes


def _split(text: str) -> Iterator[str]:
    """At the commas that are outside brackets, braces and quotes."""
    begin, depth, quote, escaped = 0, 0, "", False
    for at, character in enumerate(text):
        if quote:
            quote = "" if character == quote and not escaped else quote
            escaped = quote == '"' and character == "\\" and not escaped
        elif character in "\"'" and (depth or not text[begin:at].strip()):
            quote = character
        elif character in "[]{}":
            depth += 1 if character in "[{" else -1
        elif character == "," and not depth:
            yield text[begin:at].strip()
            begin = at + 1
    yield text[begin:].strip()


def checked_axes(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    axes = {str(key): _checked_values(str(key), values) for key, values in vary.items()}
    if (cells := prod(map(len, axes.values()))) > MOST_CELLS:
        raise InputError(
            f"the grid has {cells:,} cells, over the limit of {MOST_CELLS:,}; vary fewer values"
        )
    return axes


def _checked_values(key: str, given: object) -> list[Any]:
    if key == "seed":
        raise InputError("seed cannot be varied; give the first seed and the number of runs")
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key}: expected a list of values to vary over, got {given!r}")
    values = plain(list(itertools.islice(given, MOST_CELLS + 1)))
    if not values:
        raise InputError(f"{key}: the grid is empty; give at least one value")
    if len(values) > MOST_CELLS:
        raise InputError(f"{key}: has more values than the limit of {MOST_CELLS:,} cells")
    seen: set[Label] = set()
    for name in map(label, values):
        if name in seen:
            raise InputError(f"{key}: {name} is listed twice")
        seen.add(name)
    return list(values)


def label(value: Any) -> Label:
    return value if isinstance(value, bool | int | float | str) else _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, date | time):
        return value.isoformat()
    return "unset" if value is None else json.dumps(value, ensure_ascii=False, default=str)


def without_foreign_keys(changes: Table, rivals: Iterable[Any]) -> Table:
    """Leave out the keys that this cell's protocol lacks, and one of its `rivals` has."""

    def keys_of(name: object) -> set[str]:
        return set(PROTOCOLS[str(name)].model_fields) if str(name) in PROTOCOLS else set()

    foreign = set[str]().union(*map(keys_of, rivals)) - keys_of(changes.get("protocol.name"))
    return {
        key: value
        for key, value in changes.items()
        if not (key.startswith("protocol.") and key.split(".")[1] in foreign)
    }
