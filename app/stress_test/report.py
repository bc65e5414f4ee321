"""A finished stress test: as plain data, and as the files that it leaves behind."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, Final

from loadweave.metrics.reports.page import Page, Picture, Table
from loadweave.scenarios.runs.saving import Content, write_files
from loadweave.stress_test import words
from loadweave.stress_test.figure import benefit_figure
from loadweave.stress_test.findings import variants_of, worst_first
from loadweave.stress_test.study import Stress
from loadweave.studies.inputs import VERSION
from loadweave.studies.outputs import csv_lines
from loadweave.studies.sweep import Sweep, completed, log_notices, notices_of
from loadweave.studies.told import what_nodes_are_told

FORMAT: Final = 1
FILES: Final = ("stress.csv", "stress.json", "runs.csv", "report.html")


class Report:
    """Of a stress test whose runs are all in the store."""

    def __init__(self, stress: Stress, done: Sweep) -> None:
        self._grid, self._done = stress.variants, done
        self._version = done.store.record[VERSION]
        self._about = " ".join(dict.fromkeys(cell.about for cell in self._grid.cells))
        self.variants = variants = variants_of(stress, done.rows())
        self.rows = [variant.rows[case] for case in worst_first(variants) for variant in variants]
        caveats = dict.fromkeys(text for variant in variants for text in variant.caveats)
        self._caveats = [*caveats, *what_nodes_are_told(self._grid)]
        benefits = (f"{name}: {text}" for name, text in words.benefits(variants).items())
        self.notes = [*benefits, *words.notes(variants), *self._caveats]
        # Under a fault, a run warns of the harm that the table measures, and of keys that we set.
        runs = done.store.outcomes(stress.study.seeds)
        heard = (run for run in runs if run.error is not None or stress.is_reference(run.cell))
        self.notices = notices_of(stress.study, heard)

    def runs(self) -> Iterator[dict[str, Any]]:
        return self._done.rows()

    def plain(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "version": self._version,
            "scenario": self._grid.name,
            "about": self._about,
            "varied": self._grid.varied,
            "seed": self._grid.seeds.start,
            "runs": len(self._grid.seeds),
            "notes": self.notes,
            "rows": self.rows,
        }

    def write(self, folder: Path) -> None:
        """All of the files or none."""
        drawn, caption = benefit_figure(self.variants)
        files: dict[str, Content] = {f"figures/benefit-kept.{form}": drawn[form] for form in drawn}
        files["stress.csv"] = csv_lines(list(self.rows[0]), self.rows)
        files["stress.json"] = json.dumps(self.plain(), indent=2, allow_nan=False) + "\n"
        columns = dict.fromkeys(chain.from_iterable(self._done.rows()))
        files["runs.csv"] = csv_lines(list(columns), self._done.rows())
        pictures = (
            [Picture("Benefit kept under each fault", drawn["svg"], caption)] if drawn else []
        )
        files["report.html"] = self._page(pictures).html()
        write_files(folder, files, force=True)

    def _page(self, pictures: list[Picture]) -> Page:
        return Page(
            f"Stress test of {self._grid.name}",
            " ".join([self._about, *self._caveats]).strip(),
            words.benefits(self.variants) | {"Method": " ".join(words.notes(self.variants))},
            [
                f"{count:,} of the runs {'ended' if failed else 'warned'} like the one {text}"
                for failed, text, count in self.notices
            ],
            pictures=pictures,
            tables=[Table("Faults, worst first", *words.table(self.variants))],
            version=self._version,
        )


@contextmanager
def finished(
    stress: Stress,
    folder: Path | None,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
    progress: Callable[[int], object],
) -> Iterator[Report]:
    """Run what is missing, and write any folder. The runs can be read until the block ends."""
    with completed(stress.study, FILES, folder, force, jobs, scheduler, progress) as done:
        report = Report(stress, done)
        log_notices(report.notices)
        if folder:
            report.write(folder)
        yield report
