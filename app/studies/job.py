"""The unit of a study's work: the cells that share a baseline, under one seed."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace

from loadweave.des.errors import InputError
from loadweave.des.findings import Findings, Summary
from loadweave.des.purpose import Purpose
from loadweave.scenarios.runs.result import Result
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.runs.simulation import Simulation
from loadweave.scenarios.schema.overrides import Table, plain
from loadweave.scenarios.schema.scenario import Scenario
from loadweave.scenarios.schema.source import validate


@dataclass(frozen=True)
class Job:
    cells: tuple[int, ...]
    """Places in the study's grid."""
    tables: tuple[Table, ...]
    """The resolved scenario of each cell. Files appear by their absolute paths."""
    seed: int
    with_purpose: bool = False
    """Whether each summary also gets what its protocol declared that it is for."""

    def part(self, which: slice) -> "Job":
        return replace(self, cells=self.cells[which], tables=self.tables[which])

    def after(self, count: int) -> "Job":
        """What is left once the first `count` cells are done."""
        return self.part(slice(count, None))


@dataclass(frozen=True)
class Outcome:
    """One run: its summary, or else the cause of its failure."""

    cell: int
    seed: int
    summary: Summary
    error: str | None = None
    warnings: tuple[str, ...] = ()

    def row(self, varied: Summary) -> Summary:
        row = {**varied, "seed": self.seed, "error": self.error}
        return row | {key: value for key, value in self.summary.items() if key not in row}


Workers = Callable[[Iterable[Job], Collection[str]], Iterator[Outcome]]
"""Takes jobs lazily, with every file that they can name, and yields outcomes as they finish."""


def perform(job: Job) -> list[Outcome]:
    return list(outcomes(job))


def lost(job: Job, cause: str) -> list[Outcome]:
    """The outcomes of a job that killed its worker."""
    return [Outcome(cell, job.seed, {}, cause) for cell in job.cells]


def outcomes(job: Job) -> Iterator[Outcome]:
    """One for each cell, in order, as soon as it is known. Equal cells are run once."""
    baseline = _SharedBaseline()
    known: dict[str, Outcome] = {}
    for cell, table in zip(job.cells, job.tables, strict=True):
        if (text := repr(table)) not in known:
            try:
                result, purpose = baseline.beside(validate(table | {"seed": job.seed}))
                summary, warnings = plain(result.summary), tuple(result.warnings)
                if job.with_purpose:
                    summary |= _as_columns(purpose)
                known[text] = Outcome(cell, job.seed, summary, None, warnings)
            except (Exception, SystemExit) as error:
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                known[text] = Outcome(cell, job.seed, {}, f"{kind}{error}")
        yield replace(known[text], cell=cell)


def purpose_in(summary: Summary) -> Purpose:
    """The keys by which a run's benefit is judged, from a job `with_purpose`."""
    return Purpose(
        lowers=tuple(json.loads(summary["purpose_lowers"])),
        delivers=summary["purpose_delivers"],
        benefit=summary["purpose_benefit"],
    )


def _as_columns(purpose: Purpose) -> Summary:
    return {
        "purpose_lowers": json.dumps(purpose.lowers),
        "purpose_delivers": purpose.delivers,
        "purpose_benefit": purpose.benefit,
    }


class _Uncoordinated(Simulation):
    """A run that is its own baseline, and can stand in for that of the others."""

    def close(self) -> tuple[Findings, Findings]:
        found, traffic = super().close()
        self.found = deepcopy(found)
        return found, traffic


class _SharedBaseline:
    def __init__(self) -> None:
        self._found: Findings | None = None
        self._trials: dict[str, Summary] = {}

    def beside(self, scenario: Scenario) -> tuple[Result, Purpose]:
        run, protocol = Run(scenario, advise=False, shared=self._trials), scenario.protocol
        kind = _Uncoordinated if protocol.baseline() == protocol else Simulation
        simulation = kind(scenario, run.site, run.prepared(protocol))
        run.drive(simulation, protocol.controller(), protocol.name)
        purpose = simulation.purpose
        if isinstance(simulation, _Uncoordinated):
            result = run.result(simulation)
            self._found = simulation.found
            return result, purpose
        if scenario.paired and self._found is None:
            self._found = run.baseline()
        return run.result(simulation, self._found), purpose
