"""Carries a study's files to dask's workers, and runs its jobs there on the copies."""

import shutil
import sys
import threading
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from uuid import uuid4

from distributed import Worker, WorkerPlugin, get_worker

from loadweave.des.errors import InputError
from loadweave.scenarios.readers.opendss.scripts import SHIPPED, read_script
from loadweave.scenarios.schema.overrides import Table
from loadweave.scenarios.schema.plugins import load_plugins
from loadweave.scenarios.schema.source import map_paths
from loadweave.studies.inputs import FeederFile
from loadweave.studies.job import Job, Outcome, perform

# A worker has threads, and one of them must not use a plug-in that another has half imported.
_IMPORTING = threading.Lock()


class Shipment(WorkerPlugin):
    """The scheduler keeps it, and hands it to each worker before any job, however late it joins."""

    def __init__(self, files: Collection[str]) -> None:
        self.name = f"loadweave-{uuid4().hex}"
        try:
            self._files = {file: (PurePath(file).name, Path(file).read_bytes()) for file in files}
        except OSError as error:
            raise InputError(
                f"cannot send {error.filename} to the workers: {error.strerror}"
            ) from None
        self._scripts = {str(f): read_script(f) for f in files if isinstance(f, FeederFile)}
        """A feeder travels as it was read, whole, so its redirects may lead anywhere."""
        self.copies: dict[str, str] = {}
        """On a worker: where each of the coordinator's paths is to be found."""

    def setup(self, worker: Worker) -> None:
        encoding = sys.getfilesystemencoding()  # It may lack letters that the coordinator's has.
        for number, (path, (name, content)) in enumerate(self._files.items()):
            # A file keeps its name, which tells its format; two files may have the same one.
            here = name.encode(encoding, "replace").decode(encoding)
            copy = Path(worker.local_directory, self.name, str(number), here)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            self.copies[path] = str(copy)
        SHIPPED.update({self.copies[path]: script for path, script in self._scripts.items()})

    def teardown(self, worker: Worker) -> None:
        for path in self._scripts:
            SHIPPED.pop(self.copies.get(path, ""), None)
        shutil.rmtree(Path(worker.local_directory, self.name), ignore_errors=True)


def perform_on_copies(job: Job, shipment_name: str) -> list[Outcome]:
    shipment = get_worker().plugins[shipment_name]
    assert isinstance(shipment, Shipment)
    copies = shipment.copies
    tables = tuple(_relocated(table, copies) for table in job.tables)
    for table in tables:
        with _IMPORTING, suppress(InputError):  # The run meets the same error, and records it.
            load_plugins(table.get("plugins", []))

    def as_at_home(text: str) -> str:
        for path, copy in copies.items():
            text = text.replace(copy, path)
        return text

    return [
        replace(
            outcome,
            error=outcome.error and as_at_home(outcome.error),
            warnings=tuple(map(as_at_home, outcome.warnings)),
        )
        for outcome in perform(replace(job, tables=tables))
    ]


def _relocated(table: Table, copies: dict[str, str]) -> Table:
    table = map_paths(table, lambda path: copies.get(path, path))
    if "plugins" in table:
        table["plugins"] = [copies.get(name, name) for name in table["plugins"]]
    return table
