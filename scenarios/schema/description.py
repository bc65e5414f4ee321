"""Keeps a description honest: its text stays, and a note after it says what has changed since."""

from collections.abc import Iterable, Mapping
from typing import Any, Final

from loadweave.scenarios.schema.overrides import Table, apply_overrides, plain, value_at

_NOTE: Final = " [Changed since this was written: "
_LONGEST_VALUE: Final = 60
_MOST_KEYS: Final = 20


def overridden(table: Table, overrides: Mapping[str, Any], varied: Iterable[str] = ()) -> Table:
    """Apply the overrides, and note them in the description."""
    changed = apply_overrides(table, overrides)
    return with_note(changed, table, overrides, varied)


def with_note(
    table: Table, original: Table, overrides: Mapping[str, Any], varied: Iterable[str] = ()
) -> Table:
    """`table` came of `original` by the overrides. Keys that are `varied` have no one value."""
    text = table.get("description")
    if not isinstance(text, str) or not text.strip():
        return table
    # A description that comes with the overrides was written for them.
    values = {} if "description" in overrides else {str(k): plain(v) for k, v in overrides.items()}
    changes = {
        key: f"{key} is left out" if value is None else f"{key} = {_short(key, value)}"
        for key, value in values.items()
        if value != value_at(original, key)
    }
    changes |= {key: f"{key} is varied" for key in varied}
    # Runs under other seeds are the same scenario, unless the text speaks of its seed.
    unsaid = {"name", "description"} | (set() if "seed" in text.lower() else {"seed"})
    notes = [note for key, note in changes.items() if key not in unsaid]
    if not notes:
        return table
    if len(notes) > _MOST_KEYS:
        notes[_MOST_KEYS - 1 :] = [f"and {len(notes) - _MOST_KEYS + 1:,} more keys"]
    noted = _NOTE in text and text.endswith(".]")
    begun = f"{text.removesuffix('.]')}; then " if noted else text + _NOTE
    words = ", ".join(notes).encode(errors="backslashreplace").decode()
    return table | {"description": f"{begun}{words}.]"}


def _short(dotted: str, value: Any) -> str:
    text = _written(dotted.rpartition(".")[2], value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 1]}…"


def _written(key: str, value: Any) -> str:
    """A file goes by its name alone, since a report is shared and a folder is private."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{k} = {_written(k, v)}' for k, v in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(_written(key, inner) for inner in value)}]"
    if isinstance(value, str) and (key in ("file", "plugins") or key.endswith("_file")):
        return value.replace("\\", "/").rpartition("/")[2]
    return str(value).lower() if isinstance(value, bool) else str(value)
