"""A study's finished runs, in SQLite."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Final

from loadweave.des.errors import InputError
from loadweave.des.findings import Summary
from loadweave.studies.inputs import CELLS, VERSION, Inputs
from loadweave.studies.job import Outcome

FILE: Final = "study.sqlite"
FORMAT: Final = 1

AFRESH: Final = "choose another folder, or discard its runs with --force (in Python, force=True)"
READABLE: Final = "In Python, loadweave.load_sweep(folder) reads the stored runs as they are"
_TABLES: Final = {
    "study": "aspect TEXT PRIMARY KEY, value TEXT NOT NULL",
    "runs": "cell INTEGER, seed INTEGER, summary TEXT NOT NULL, error TEXT, "
    "warnings TEXT NOT NULL, PRIMARY KEY (cell, seed)",
}


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @property
    def record(self) -> dict[str, str]:
        """What the study is, and which version made its runs."""
        return dict(self._database.execute("SELECT aspect, value FROM study"))

    def add(self, run: Outcome) -> None:
        """Once this returns, the run outlives the process."""
        error = run.error and run.error.encode(errors="backslashreplace").decode()
        self._database.execute(
            "INSERT OR IGNORE INTO runs VALUES (?, ?, ?, ?, ?)",
            (run.cell, run.seed, json.dumps(run.summary), error, json.dumps(run.warnings)),
        )

    def has(self, cell: int, seed: int) -> bool:
        query = "SELECT 1 FROM runs WHERE cell = ? AND seed = ?"
        return self._database.execute(query, (cell, seed)).fetchone() is not None

    def count(self, seeds: range) -> int:
        query = "SELECT count(*) FROM runs WHERE seed <= ?"
        return int(self._database.execute(query, (seeds[-1],)).fetchone()[0])

    def outcomes(self, seeds: range | None = None) -> Iterator[Outcome]:
        last = 2**63 - 1 if seeds is None else seeds[-1]
        query = "SELECT * FROM runs WHERE seed <= ? ORDER BY cell, seed"
        for cell, seed, summary, error, warnings in self._database.execute(query, (last,)):
            yield Outcome(cell, seed, json.loads(summary), error, tuple(json.loads(warnings)))


@contextmanager
def open_store(folder: Path, inputs: Inputs, force: bool) -> Iterator[Store]:
    """The lock is SQLite's own, so the system lifts it however the process ends."""
    path = folder / FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        with closing(_locked(path, force)) as database:
            _adopt(database, folder, inputs)
            yield Store(database)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise InputError(
                f"{folder} is in use by another sweep; wait for it, or choose another folder"
            ) from None
        raise InputError(
            f"cannot write to {path}: {error}. The finished runs are kept; if the disk is full, "
            "make room and run the same command again"
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read: {error}; {AFRESH}") from None


def _locked(path: Path, force: bool) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=0.2, isolation_level=None)
    try:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        # A commit then waits for no disk. A power cut may cost the last runs, but never the file.
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = NORMAL")
        database.execute("BEGIN EXCLUSIVE")
        if force:
            for table in _TABLES:
                database.execute(f"DROP TABLE IF EXISTS {table}")
            database.execute("PRAGMA user_version = 0")
    except sqlite3.DatabaseError as error:
        database.close()
        if not force or isinstance(error, sqlite3.OperationalError):
            raise
        path.unlink()
        return _locked(path, force=False)
    return database


def _adopt(database: sqlite3.Connection, folder: Path, inputs: Inputs) -> None:
    if not _format(database, folder):
        for table, columns in _TABLES.items():
            database.execute(f"CREATE TABLE {table} ({columns})")
        database.executemany("INSERT INTO study VALUES (?, ?)", inputs.record.items())
        database.execute(f"PRAGMA user_version = {FORMAT}")
    if aspect := inputs.difference(Store(database).record):
        raise InputError(
            f"{folder} holds a different study, which differs in its {aspect}; {AFRESH}. {READABLE}"
        )
    database.execute("COMMIT")


def _format(database: sqlite3.Connection, folder: Path) -> int:
    """Zero for an empty file."""
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT:
        raise InputError(
            f"{folder / FILE} is format {version}, and this Loadweave reads {FORMAT}; upgrade it"
        )
    return version


def stored_rows(folder: Path) -> list[Summary]:
    """Every finished run, as it was stored. It takes no scenario, and no input file."""
    return stored_study(folder)[0]


def stored_study(folder: Path) -> tuple[list[Summary], str | None]:
    """Those rows, and the version of Loadweave that made them."""
    path = folder / FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no study: {FILE} is missing")
    # A sweep that runs, or was killed, has a log. Without one, even a read-only folder opens.
    mode = "mode=rw" if path.with_name(f"{FILE}-wal").exists() else "immutable=1"
    try:
        uri = f"{path.absolute().as_uri()}?{mode}"
        with closing(sqlite3.connect(uri, timeout=0.2, uri=True)) as database:
            if not _format(database, folder):
                return [], None
            store = Store(database)
            cells = json.loads(store.record.get(CELLS, "[]"))
            return [
                run.row(cells[run.cell]["values"] if cells else {"cell": run.cell})
                for run in store.outcomes()
            ], store.record.get(VERSION)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise InputError(f"{folder} is in use by a sweep; wait for it") from None
        raise InputError(f"{path} cannot be read: {error}") from None
