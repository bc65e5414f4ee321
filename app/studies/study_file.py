"""A study written down: its scenario, grid and seeds in a TOML file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from pydantic import Field

from loadweave.des.errors import InputError
from loadweave.des.settings import Settings
from loadweave.scenarios.schema.overrides import Table
from loadweave.scenarios.schema.source import (
    Source,
    built_in_names,
    path_from,
    read_toml,
    with_paths_from,
)

FORMAT: Final = 1


class StudyFile(Settings):
    format: int = Field(FORMAT, ge=1)
    scenario: str
    runs: int | None = None
    seed: int | None = None
    vary: Table = Field(default_factory=dict)
    set: Table = Field(default_factory=dict)

    def source(self, folder: Path) -> Source:
        if self.scenario in built_in_names():
            return self.scenario
        path = Path(path_from(folder, self.scenario))
        return path if path.suffix or path.exists() else self.scenario


def read_study_file(path: Path) -> StudyFile | None:
    """None if the file is a scenario. A study file is known by its key `scenario` or `vary`."""
    if not path.is_file():
        return None
    table = read_toml(path)
    if not table.keys() & {"scenario", "vary"}:
        return None
    if isinstance(version := table.get("format"), int) and version > FORMAT:
        raise InputError(
            f"{path} is format {version}, and this Loadweave reads {FORMAT}; upgrade it"
        )
    try:
        file = StudyFile.read(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return file.model_copy(
        update={"vary": dict(_dotted(file.vary)), "set": dict(_dotted(file.set))}
    )


def _dotted(table: Table, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML nests `channel.loss`. A key in quotes is whole, and may hold a table as its value."""
    for key, value in table.items():
        if isinstance(value, dict) and "." not in key:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def anchored(folder: Path, key: str, value: Any) -> Any:
    """The value of a dotted key, with any paths in it taken from the folder."""
    last = key.rpartition(".")[2]
    return with_paths_from(folder, {last: value})[last]
