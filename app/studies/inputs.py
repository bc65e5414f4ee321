"""The files that a study reads, and what tells one study from another."""

import hashlib
import json
import sys
import tomllib
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Final

import tomli_w

from loadweave.des.errors import InputError
from loadweave.scenarios.readers.opendss.scripts import read_script
from loadweave.scenarios.schema.overrides import Table
from loadweave.scenarios.schema.source import map_paths, validate
from loadweave.studies.study import Study

VERSION: Final = "version of Loadweave"
CELLS: Final = "cells"


class FeederFile(str):
    """The path of a feeder's master file, which stands for all the files that it names."""


class Inputs:
    """A file counts by its content, so that a study can move to another folder or machine."""

    def __init__(self, study: Study) -> None:
        self._digests: dict[str, str] = {}
        self._stamps: dict[str, tuple[int, int] | None] = {}
        self._modules: set[str] = set()
        self._cells = study.cells
        tables = [self._by_content(cell.table) for cell in study.cells]
        self.identity = {
            VERSION: version("loadweave"),
            "grid": _digest([cell.values for cell in study.cells]),
            "first seed": str(study.seeds.start),
            "input files": _digest(list(self._digests.values())),
            "scenario": _digest(tables),
        }
        pairs = zip(study.cells, tables, strict=True)
        self.record = self.identity | {
            CELLS: json.dumps([{"values": c.values, "toml": tomli_w.dumps(t)} for c, t in pairs])
        }
        """What a store keeps of its study."""
        self.files = sorted(self._digests.keys() - self._modules)
        """Input files, and plug-ins that are named by their paths."""

    def difference(self, stored: Mapping[str, str]) -> str | None:
        """The first aspect in which a stored study is another one. The version is none."""
        for aspect, value in self.identity.items():
            if aspect == VERSION or stored.get(aspect) == value:
                continue
            if aspect != "scenario" or not self._resolves_alike(stored.get(CELLS)):
                return aspect
        return None

    def _resolves_alike(self, stored: str | None) -> bool:
        """A later release has more keys, so the stored scenarios get its defaults for those."""
        if stored is None:
            return False
        paths = {digest: name for name, digest in self._digests.items()}
        for old, cell in zip(json.loads(stored), self._cells, strict=True):
            table = map_paths(tomllib.loads(old["toml"]), lambda digest: paths.get(digest, ""))
            now = self._by_content(cell.table)
            plugins = table.pop("plugins")
            try:
                then = self._by_content(validate(table).table()) | {"plugins": plugins}
            except InputError:
                return False
            # The order of the groups numbers the loads.
            if then != now or list(then["fleet"]) != list(now["fleet"]):
                return False
        return True

    def check_unchanged(self) -> None:
        for name, stamp in self._stamps.items():
            if _stamp(name) != stamp:
                raise InputError(
                    f"{name} changed during the sweep; restore it, and run the same command again"
                )

    def _by_content(self, table: Table) -> Table:
        plugins = [self._plugin(name) for name in table.get("plugins", ())]
        if (master := table.get("feeder", {}).get("file")) and master not in self._digests:
            script = read_script(master)
            self._digests[FeederFile(master)] = script.digest
            self._stamps |= {name: _stamp(name) for name in script.files}
        return map_paths(table, self._file) | {"plugins": plugins, "name": "", "description": ""}

    def _plugin(self, name: str) -> str:
        if name.endswith(".py"):
            return self._file(name)
        if path := getattr(sys.modules.get(name), "__file__", None):
            self._modules.add(path)
            return self._file(path)
        return name

    def _file(self, name: str) -> str:
        if name not in self._digests:
            self._stamps[name] = _stamp(name)
            if not Path(name).is_file():
                raise InputError(f"{name}: there is no such file")
            try:
                with Path(name).open("rb") as file:
                    self._digests[name] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"{name}: cannot be read: {error.strerror}") from None
        return self._digests[name]


def _stamp(name: str) -> tuple[int, int] | None:
    try:
        status = Path(name).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
