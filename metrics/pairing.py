"""Compares a study's cells seed by seed, which takes the fleets' own spread out of a difference."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from math import isclose, nan
from tempfile import SpooledTemporaryFile
from typing import Final

import numpy as np

from loadweave.des.findings import Summary
from loadweave.des.series import Floats
from loadweave.metrics.estimates import estimate

_IN_MEMORY_BYTES: Final = 1_000_000
_COMPARED_SEEDS: Final = 100
_OF_A_BASELINE: Final = ("baseline_peak_kw", "baseline_energy_kwh")

Place = tuple[str, ...]
"""A cell's varied values, by `repr`, since 1 and true are equal to Python but are two cells."""


def by_cell(
    varied: Sequence[str], rows: Iterable[Summary]
) -> Iterator[tuple[Place, Iterator[Summary]]]:
    return groupby(rows, lambda row: tuple(repr(row[key]) for key in varied))


def differences(
    varied: Sequence[str], rows: Iterable[Summary], figures: Sequence[str]
) -> Iterator[Summary]:
    """Each cell, less each cell that differs from it only by having a key's first value.

    A row has the cell's values, that key as `against_key` with its `against_value`, the number of
    `pairs`, and each figure's mean difference with its interval.
    """
    offsets: dict[Place, tuple[int, int]] = {}
    first: Summary = {}
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:

        def samples(place: Place) -> tuple[Floats, Floats]:
            begin, end = offsets[place]
            file.seek(begin)
            table = np.frombuffer(file.read(end - begin)).reshape(-1, 1 + len(figures))
            return table[:, 0], table[:, 1:]

        base = None
        for place, runs in by_cell(varied, rows):
            begin = file.seek(0, 2)
            for run in runs:
                base = run["seed"] if base is None else base  # A float cannot hold every seed.
                if run["error"] is None:
                    numbers = [nan if run.get(key) is None else run[key] for key in figures]
                    file.write(np.array([run["seed"] - base, *numbers], float).tobytes())
            offsets[place], values = (begin, file.tell()), {key: run[key] for key in varied}
            first = first or values
            for axis, key in enumerate(varied):
                other = (*place[:axis], repr(first[key]), *place[axis + 1 :])
                if other != place and other in offsets:
                    against = {"against_key": key, "against_value": first[key]}
                    yield values | against | _paired(*samples(place), *samples(other), figures)


def _paired(
    seeds: Floats, values: Floats, other_seeds: Floats, others: Floats, figures: Sequence[str]
) -> Summary:
    _, here, there = np.intersect1d(seeds, other_seeds, return_indices=True)
    found: Summary = {"pairs": len(here)}
    for key, column in zip(figures, (values[here] - others[there]).T, strict=True):
        if len(known := column[np.isfinite(column)]):
            found |= estimate(known).columns(key)
    return found


def unlike_baselines(varied: Sequence[str], rows: Iterable[Summary]) -> list[str]:
    """A warning, if two cells' baselines differ under one of their first seeds."""
    firsts: dict[int, Summary] = {}
    for _, runs in by_cell(varied, rows):
        measured = (run for run in runs if all(run.get(key) is not None for key in _OF_A_BASELINE))
        for run in islice(measured, _COMPARED_SEEDS):
            other = firsts.setdefault(run["seed"], run)
            if not all(isclose(run[key], other[key], rel_tol=1e-9) for key in _OF_A_BASELINE):
                keys = ", ".join(key for key in varied if repr(run[key]) != repr(other[key]))
                return [
                    f"The cells have unlike baselines: under seed {run['seed']}, a change of "
                    f"{keys} takes the baseline from {_in_words(other)} to {_in_words(run)}. "
                    "Each reduction is measured from its own cell's baseline, so a larger one "
                    "need not mean a lower peak."
                ]
    return []


def _in_words(run: Summary) -> str:
    return "a peak of {:,.1f} kW and {:,.1f} kWh".format(*(run[key] for key in _OF_A_BASELINE))
