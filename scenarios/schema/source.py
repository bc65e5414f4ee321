"""Finds a scenario by name or path, applies overrides, and validates it."""

import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, Final

from loadweave.des.errors import InputError, suggest
from loadweave.scenarios.readers.tables.text import read_text
from loadweave.scenarios.schema.built_in import built_in_names as built_in_names
from loadweave.scenarios.schema.built_in import built_in_text as built_in_text
from loadweave.scenarios.schema.description import overridden
from loadweave.scenarios.schema.overrides import Table, apply_overrides
from loadweave.scenarios.schema.plugins import load_plugins
from loadweave.scenarios.schema.scenario import Scenario

Source = str | os.PathLike[str] | Mapping[str, Any]
"""A built-in name, the path of a TOML file, or the same as nested dictionaries."""

_LARGEST_BYTES: Final = 10_000_000
_BACKSLASHES: Final = (
    "in double quotes a backslash begins an escape, so write a Windows path in single quotes, "
    "as in 'data\\new.csv', or with forward slashes"
)
_HABITS: Final = (
    (r'"[^"]*\\', _BACKSLASHES),
    (r"[\u2018-\u201e]", 'replace the curly quotes by straight ones, as in "24h"'),
    (r"[\xa0\u200b\u202f\ufeff]", "replace the invisible character by a plain space"),
    (r"[\u2013\u2212]", "write a minus as the plain hyphen -"),
    (r"=\s*-?\d+,\d", "write decimals with a point, and thousands without a separator"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
)


def load_scenario(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    varied: Iterable[str] = (),
) -> Scenario:
    """`varied` are keys for whose many values this one scenario stands, as in a report."""
    table = overridden(read_table(source), with_seed(overrides, seed), varied)
    return validate(with_paths_from(Path.cwd(), table))


def with_seed(overrides: Mapping[str, Any] | None, seed: int | None) -> dict[str, Any]:
    return dict(overrides or {}) | ({} if seed is None else {"seed": seed})


def validate(table: Table) -> Scenario:
    if "plugins" in table:
        load_plugins(table["plugins"])
    return Scenario.read(table)


def read_table(source: Source) -> Table:
    """The scenario as it is written, except that paths in a file have become absolute."""
    if isinstance(source, Mapping):
        return apply_overrides({}, source)
    if isinstance(source, str) and source in built_in_names():
        return {"name": source, **tomllib.loads(built_in_text(source))}
    path = Path(source)
    if not path.suffix and len(path.parts) <= 1 and not os.path.isfile(path):  # noqa: PTH113
        hint = suggest(str(source), built_in_names())
        raise InputError(f"{str(source)!r} is neither a file nor a built-in scenario; {hint}")
    table = read_toml(path)
    # A file's name may hold bytes that the locale could not decode, and TOML cannot hold those.
    name = path.stem.encode(errors="surrogateescape").decode(errors="replace")
    return with_paths_from(path.absolute().parent, {"name": name, **table})


def read_toml(path: Path) -> Table:
    text = read_text(path, _LARGEST_BYTES)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_advice(text, error)}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply") from None


def _advice(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The faulty line, and its remedy if a habit of Windows or of a word processor explains it."""
    where = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in line[:200])
    remedy = next((f"\n{remedy}" for sign, remedy in _HABITS if re.search(sign, line)), "")
    return f"\n    {shown}{remedy}"


def path_from(folder: Path, name: str) -> str:
    """The absolute path. Backslashes part folders on every system, unless a file is so named."""
    if re.search(r"[\b\t\n\f\r]", name):
        raise InputError(f"the path {name!r} holds a control character: {_BACKSLASHES}")
    if os.sep == "/" and not os.path.lexists(folder / name):
        if re.match(r"[A-Za-z]:[\\/]|\\\\", name):
            raise InputError(
                f"{name} is on a Windows drive, which this system lacks; copy the file beside "
                "the scenario, and give its path from there"
            )
        name = name.replace("\\", "/")
    return os.path.normpath(folder / os.path.expanduser(name))  # noqa: PTH111


def with_paths_from(folder: Path, table: Table) -> Table:
    table = map_paths(table, lambda name: path_from(folder, name))
    if isinstance(plugins := table.get("plugins"), list):
        table["plugins"] = [path_from(folder, p) if str(p).endswith(".py") else p for p in plugins]
    return table


def map_paths(table: Table, change: Callable[[str], str]) -> Table:
    """A copy with each input file's path changed. Their keys are `file`, or end in `_file`."""

    def changed(key: object, value: Any) -> Any:
        if isinstance(value, dict):
            return map_paths(value, change)
        if isinstance(value, list):
            return [changed(key, inner) for inner in value]
        is_path = isinstance(value, str) and (key == "file" or str(key).endswith("_file"))
        return change(value) if is_path else value

    return {key: changed(key, value) for key, value in table.items()}
