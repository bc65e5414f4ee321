"""What a study leaves behind: its runs and means as tables, its figures, and a report."""

import csv
import io
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from math import isfinite
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.findings import Summary
from loadweave.metrics.estimates import CONFIDENCE, estimate
from loadweave.metrics.pairing import by_cell, differences, unlike_baselines
from loadweave.metrics.reports.curves import LABELS, main_figures, study_charts
from loadweave.metrics.reports.figures import as_text, format_mean
from loadweave.scenarios.runs.saving import Content, inert, write_files

Rows = Callable[[], Iterator[Summary]]
"""Streams the runs, cell by cell: the varied keys, `seed`, `error`, and then the summary."""
Means = list[Summary]
"""For each cell: the varied keys, `runs`, `failed`, and KEY, KEY_low and KEY_high."""

_MOST_FAILURES: Final = 50
_MOST_CELLS: Final = 500
_SAMPLE_BYTES: Final = 32_000


@dataclass
class _Survey:
    """All that one pass over the runs finds out."""

    means: Means = field(default_factory=list)
    columns: dict[str, None] = field(default_factory=dict)
    failures: list[list[str]] = field(default_factory=list)
    patchy: set[str] = field(default_factory=set)
    """Keys for which only some of a cell's good runs have a number."""


def means(varied: list[str], rows: Rows) -> Means:
    """Each mean is over the runs that have the figure. A lone run's interval is None."""
    return _survey(varied, rows).means


def write_outputs(
    folder: Path,
    name: str,
    varied: list[str],
    rows: Rows,
    description: str = "",
    version: str | None = None,
    notices: Sequence[tuple[str, int]] = (),
) -> Means:
    """Write the tables, figures/ and report.html; all of them or none.

    `version` made the runs. `notices` are examples of their warnings, each with a count.
    """
    from loadweave.metrics.reports.drawing import draw_as
    from loadweave.metrics.reports.page import Page, Table

    survey = _survey(varied, rows)
    cells = survey.means
    charts, figures = study_charts(varied, cells), main_figures(cells)
    runs, failed = (sum(cell[key] for cell in cells) for key in ("runs", "failed"))
    header = [*varied, "Runs", "Failed", *(LABELS[key] for key in figures)]
    tables = [Table("Means", header, [_in_words(varied, figures, c) for c in cells[:_MOST_CELLS]])]
    pairs = _differences(varied, rows, figures)
    if pairs:
        header = [*varied, "Less the cell with", "Pairs", *(LABELS[key] for key in figures)]
        words = [_pair_in_words(varied, figures, pair) for pair in pairs[:_MOST_CELLS]]
        cut = f" (the first {_MOST_CELLS} of differences.csv)" * (len(pairs) > _MOST_CELLS)
        tables.append(Table(f"Paired differences, in points for a share{cut}", header, words))
    if failed:
        tables.insert(0, Table("Failed runs", [*varied, "seed", "Cause"], survey.failures))
    drawn = {stem: draw_as(chart, {}, None, ("svg", "pdf")) for stem, chart in charts.items()}
    page = Page(
        name,
        description,
        {key: ", ".join(dict.fromkeys(as_text(cell[key]) for cell in cells)) for key in varied}
        | {"Runs": f"{runs:,} in {len(cells):,} {'cell' if len(cells) == 1 else 'cells'}"}
        | {"Intervals": f"Student's, {CONFIDENCE:.0%}. Every cell uses the same seeds."},
        [
            *unlike_baselines(varied, rows()),
            *_warnings(survey, figures, runs, failed),
            *(f"{count:,} of {runs:,} runs warned like the one {text}" for text, count in notices),
        ],
        charts=list(charts.values()),
        tables=tables,
        version=version,
        svgs=[forms["svg"] for forms in drawn.values()],
    )
    files: dict[str, Content] = {
        f"figures/{stem}.{form}": data for stem in drawn for form, data in drawn[stem].items()
    }
    files["runs.csv"] = csv_lines(list(survey.columns), rows())
    files["means.csv"] = csv_lines(list(dict.fromkeys(chain(varied, *cells))), cells)
    columns = chain(varied, ("against_key", "against_value", "pairs"), *pairs)
    files["differences.csv"] = csv_lines(list(dict.fromkeys(columns)), pairs)
    files["report.html"] = page.html()
    write_files(folder, files, force=True)
    return cells


def _differences(varied: list[str], rows: Rows, figures: list[str]) -> list[Summary]:
    with _with_temporary_files():
        return list(differences(varied, rows(), figures))


@contextmanager
def _with_temporary_files() -> Iterator[ExitStack]:
    try:
        with ExitStack() as files:
            yield files
    except OSError as error:
        raise InputError(
            f"cannot write a temporary file: {error.strerror}; make room, or set TMPDIR"
        ) from None


def _survey(varied: list[str], rows: Rows) -> _Survey:
    survey = _Survey(columns=dict.fromkeys([*varied, "seed", "error"]))
    for _, runs in by_cell(varied, rows()):
        with _with_temporary_files() as files:
            _add_cell(survey, varied, runs, files)
    return survey


def _add_cell(
    survey: _Survey, varied: list[str], runs: Iterable[Summary], files: ExitStack
) -> None:
    """A large cell's numbers wait on disk, so that only one key's are in memory at a time."""
    samples: dict[str, IO[bytes]] = {}
    not_figures = {*varied, "seed"}
    count = failed = 0
    for row in runs:
        count += 1
        survey.columns |= dict.fromkeys(row)
        if row["error"] is not None:
            failed += 1
            if len(survey.failures) < _MOST_FAILURES:
                survey.failures.append([as_text(row[key]) for key in (*varied, "seed", "error")])
            continue
        for key, value in row.items():
            if key not in not_figures and isinstance(value, int | float) and isfinite(value):
                if key not in samples:
                    samples[key] = files.enter_context(SpooledTemporaryFile(_SAMPLE_BYTES))  # noqa: SIM115
                samples[key].write(struct.pack("d", value))
    cell = {key: row[key] for key in varied} | {"runs": count, "failed": failed}
    for key, sample in samples.items():
        sample.seek(0)
        mean = estimate(np.frombuffer(sample.read()))
        cell |= mean.columns(key)
        if mean.runs < count - failed:
            survey.patchy.add(key)
    survey.means.append(cell)


def _warnings(survey: _Survey, figures: list[str], runs: int, failed: int) -> Iterator[str]:
    if failed:
        listed = "They are" if failed <= _MOST_FAILURES else f"The first {_MOST_FAILURES} are"
        yield (
            f"{failed:,} of {runs:,} runs failed, and the means leave them out. "
            f"{listed} listed below; runs.csv has every cause."
        )
    if patchy := [key for key in figures if key in survey.patchy]:
        yield f"Some runs have no value for {', '.join(patchy)}. Those means are over the others."
    if any(cell["runs"] - cell["failed"] == 1 for cell in survey.means):
        yield "A cell with a single run has no confidence interval. Add runs with --runs."
    if len(survey.means) > _MOST_CELLS:
        yield f"The table shows the first {_MOST_CELLS} cells; means.csv has them all."


def _in_words(varied: list[str], figures: list[str], cell: Summary) -> list[str]:
    words = [as_text(cell[key]) for key in varied] + [f"{cell[k]:,}" for k in ("runs", "failed")]
    return words + _unbroken_means(figures, cell)


def _pair_in_words(varied: list[str], figures: list[str], pair: Summary) -> list[str]:
    against = f"{pair['against_key']} = {as_text(pair['against_value'])}"
    words = [*(as_text(pair[key]) for key in varied), against, f"{pair['pairs']:,}"]
    return words + [
        text.replace("%", "\N{NO-BREAK SPACE}pt") for text in _unbroken_means(figures, pair)
    ]


def _unbroken_means(figures: list[str], cell: Summary) -> list[str]:
    return [format_mean(key, cell).replace(" ", "\N{NO-BREAK SPACE}") for key in figures]


def csv_lines(columns: Sequence[str], records: Iterable[Summary]) -> Iterator[str]:
    line = io.StringIO()
    writer = csv.writer(line)
    for values in chain([columns], ([record.get(key) for key in columns] for record in records)):
        writer.writerow(map(inert, values))
        yield line.getvalue()
        line.seek(0)
        line.truncate()
