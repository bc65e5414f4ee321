"""The functions that a Python program calls."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from loadweave.des.errors import InputError
from loadweave.protocols.base import Controller
from loadweave.scenarios.runs.result import Result
from loadweave.scenarios.runs.run import run_scenario
from loadweave.scenarios.runs.traces.writing import tracing
from loadweave.scenarios.schema.source import Source, load_scenario

if TYPE_CHECKING:
    import pandas as pd


def run(
    scenario: Source,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    *,
    controller: Controller | None = None,
    trace: str | os.PathLike[str] | None = None,
    force: bool = False,
    frames: bool = False,
) -> Result:
    """Run a scenario beside its uncoordinated baseline.

    `scenario` is a built-in name, the path of a TOML file, or the same as nested dictionaries.
    `overrides` maps dotted keys to values. `controller`, called with a port and the set-up, takes
    the place of the protocol's own. `trace` names a file for every message and its fate, which
    only `force` overwrites; with `frames`, it has each frame on the medium too. Bad input raises
    `InputError`.
    """
    loaded = load_scenario(scenario, overrides, seed)
    if controller and not loaded.protocol.controller():
        raise InputError(f"this {loaded.protocol.name!r} protocol has no seat for a controller")
    with tracing(None if trace is None else Path(trace), loaded, force, frames) as tracer:
        return run_scenario(loaded, controller, trace=tracer)


def sweep(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]] | None = None,
    runs: int | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Run every combination of the values in `vary`, each under the same `runs` seeds.

    `scenario` is as for `run`, or the path of a study file. The frame has a row for each run: the
    varied keys, `seed`, `error` (the cause, if the run failed) and the summary. With `out`, runs
    are stored as they finish, and the same call resumes; `force` starts afresh. The work goes to
    `jobs` local processes, by default one a core, or to the dask `scheduler` at that address.
    Where a link's timing is varied, `attrs["told"]` says whether nodes were told of each value.
    """
    from loadweave.studies.inputs import VERSION
    from loadweave.studies.study import load_study
    from loadweave.studies.sweep import swept

    study = load_study(scenario, vary, runs, overrides, seed)
    with swept(study, None if out is None else Path(out), force, jobs, scheduler) as done:
        if out is not None:
            done.write(Path(out))
        frame = _frame(done.rows(), done.store.record[VERSION])
        frame.attrs["told"] = done.told
        return frame


def load_sweep(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """The runs that `sweep` stored in a folder, finished or not, by this or an earlier version."""
    from loadweave.studies.store import stored_study

    return _frame(*stored_study(Path(folder)))


def _frame(rows: Iterable[dict[str, Any]], version: str | None) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows)
    frame.attrs["version"] = version
    return frame
