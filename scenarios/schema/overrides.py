"""Changes to a scenario's table by dotted key, as `--set` makes them."""

import os
import tomllib
from collections.abc import Mapping
from copy import deepcopy
from datetime import timedelta
from typing import Any, Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.loads.homes.presets import Appliance
from loadweave.loads.kind import KINDS, Kind, LoadKind
from loadweave.scenarios.schema.built_in import built_in_names

Table = dict[str, Any]

_REPLACES: Final = {
    ("weather", "file"): ("preset", "temperature", "sun"),
    ("weather", "preset"): ("file", "temperature"),
    ("weather", "temperature"): ("file", "preset"),
    ("weather", "sun"): ("sun_file",),
    ("weather", "sun_file"): ("sun",),
    ("fleet", "rated_kw"): ("oversize",),
    ("fleet", "oversize"): ("rated_kw",),
    ("background", "file"): ("kw", "profile"),
    ("background", "kw"): ("file", "timezone", "column", "unit", "date_order", "stamps"),
    ("feeder", "file"): ("preset",),
    ("feeder", "preset"): ("file",),
    ("events", "cut"): ("cap", "offset"),
    ("events", "cap"): ("cut", "offset"),
    ("events", "offset"): ("cut", "cap"),
}
"""Setting a key in one of these tables removes its rivals."""


def parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"expected KEY=VALUE, such as channel.loss=0.1; got {text!r}")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value if it is one, and otherwise the text itself, so that 200ms needs no quotes."""
    try:
        table = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return table["value"] if len(table) == 1 else text


def apply_overrides(table: Table, overrides: Mapping[str, Any]) -> Table:
    """A value of None removes its key. A new protocol or kind drops the old one's own keys."""
    table = deepcopy(table)
    if overrides.get("conditions") and _has_stock_link(table):
        del table["channel"]
    choices_first = sorted(overrides, key=lambda key: not str(key).endswith((".name", ".kind")))
    for dotted in choices_first:
        *path, key = str(dotted).split(".")
        inner = _descend(table, path, dotted)
        value = plain(overrides[dotted])
        if inner.get(key, value) != value:
            _forget_old_choice(inner, path, key, value)
        if path and value is not None:
            for rival in _REPLACES.get((path[-1] if path[0] == "training" else path[0], key), ()):
                inner.pop(rival, None)
        inner[key] = value
        if value is None:
            del inner[key]
    _overrule_fleet_files(table, overrides)
    return table


def _has_stock_link(table: Table) -> bool:
    """A built-in scenario spells out a perfect link to show the keys. No user has chosen it."""
    perfect = table.get("channel") == {"loss": 0.0, "latency": "0s"}
    return perfect and table.get("name") in built_in_names()


def _overrule_fleet_files(table: Table, overrides: Mapping[str, Any]) -> None:
    """A new file brings its own count. A key that is set replaces the file's column."""
    changed = [tuple(str(key).split(".")) for key, value in overrides.items() if value is not None]
    for _, name, key, *_ in (path for path in changed if path[0] == "fleet" and len(path) > 2):
        group = table.get("fleet")
        group = group.get(name) if isinstance(group, dict) else None
        if not isinstance(group, dict) or "file" not in group:
            continue
        if key in ("file", "sheet"):
            if ("fleet", name, "count") not in changed:
                group.pop("count", None)
        elif key not in ("kind", "count", "ignore_columns"):
            ignored = group.setdefault("ignore_columns", [])
            if isinstance(ignored, list):
                keys = (key, *_REPLACES.get(("fleet", key), ()))
                ignored += [key for key in keys if key not in ignored]


def _descend(table: Table, path: list[str], dotted: str) -> Table:
    """An entry of a list of tables goes by its place, as in `events.0`."""
    inner: Any = table
    for depth, name in enumerate(path):
        inner = _entry(inner, name) if isinstance(inner, list) else inner.setdefault(name, {})
        where = ".".join(path[: depth + 1])
        if inner is None:
            raise InputError(f"{dotted}: there is no {where}; a list's entries count from 0")
        if isinstance(inner, list) and inner and all(isinstance(each, dict) for each in inner):
            if depth + 1 == len(path):
                key = dotted.rpartition(".")[2]
                raise InputError(f"{dotted}: {where} is a list; name an entry, as {where}.0.{key}")
        elif not isinstance(inner, dict):
            raise InputError(f"{dotted}: {where} is a value, not a table")
    found: Table = inner
    return found


def _entry(entries: list[Any], place: str) -> Any:
    return {str(number): entry for number, entry in enumerate(entries)}.get(place)


def _forget_old_choice(table: Table, path: list[str], key: str, choice: object) -> None:
    if (*path, key) == ("protocol", "name"):
        table.clear()
    elif path[:1] == ["fleet"] and len(path) == 2 and key == "kind":
        chosen = KINDS.get(str(choice), LoadKind)
        base = next(base for base in (Appliance, LoadKind, Kind) if issubclass(chosen, base))
        for own in table.keys() - base.model_fields.keys():
            del table[own]


def plain(value: Any) -> Any:
    """What a Python caller passes, as a scenario file would hold it."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1)}us"
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    return value


def value_at(table: Any, dotted: str) -> Any:
    """None if there is no such key."""
    for key in dotted.split("."):
        if isinstance(table, list):
            table = _entry(table, key)
        else:
            table = table.get(key) if isinstance(table, dict) else None
    return table
