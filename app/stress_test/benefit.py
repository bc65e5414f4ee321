"""The one figure that stands for what a protocol gains."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite

import numpy as np

from loadweave.des.findings import Summary
from loadweave.metrics.estimates import Estimate, estimate, ratio_of_means
from loadweave.metrics.harm import LEAST_BENEFIT
from loadweave.studies.job import purpose_in

Runs = Mapping[int, Summary]
"""A cell's runs that did not fail, by seed."""


@dataclass(frozen=True)
class Benefit:
    key: str
    is_fall: bool = False
    """Whether it is the key's relative fall against the baseline, and not the key itself."""

    def __str__(self) -> str:
        return f"the fall in {self.key}" if self.is_fall else self.key

    def mean(self, runs: Runs) -> Estimate | None:
        values = list(self._by_seed(runs).values())
        return estimate(np.array(values)) if values else None

    def lacking(self, runs: Runs) -> int:
        """How many runs have no value for it, as when a crash takes the controller's records."""
        return len(runs) - len(self._by_seed(runs))

    def is_clear(self, runs: Runs) -> bool:
        """Whether it is large enough to speak of, and these runs can tell it from none."""
        mean = self.mean(runs)
        return mean is not None and mean.value >= LEAST_BENEFIT and mean.low > 0

    def kept(self, runs: Runs, reference: Runs) -> Estimate | None:
        """The mean over the reference's mean, on the seeds that both have."""
        now, then = self._by_seed(runs), self._by_seed(reference)
        seeds = [seed for seed in now if seed in then]
        if not (self.is_clear(reference) and self.is_clear({s: reference[s] for s in seeds})):
            return None
        return ratio_of_means(np.array([now[s] for s in seeds]), np.array([then[s] for s in seeds]))

    def _by_seed(self, runs: Runs) -> dict[int, float]:
        values = {seed: self._of(run) for seed, run in runs.items()}
        return {seed: value for seed, value in values.items() if value is not None}

    def _of(self, run: Summary) -> float | None:
        now, then = number(run, self.key), number(run, f"baseline_{self.key}")
        if not self.is_fall:
            return now
        return (then - now) / abs(then) if now is not None and then else None


def benefit_of(reference: Runs) -> Benefit | None:
    """By the purpose that the first run declared. None if it names no gain, or there is no run."""
    if not reference:
        return None
    purpose = purpose_in(reference[min(reference)])
    if purpose.benefit:
        return Benefit(purpose.benefit)
    if not purpose.lowers:
        return Benefit(purpose.delivers) if purpose.delivers else None
    falls = [Benefit(key, is_fall=True) for key in purpose.lowers]
    if clear := [fall for fall in falls if fall.is_clear(reference)]:
        return clear[0]
    means = {fall: mean.value for fall in falls if (mean := fall.mean(reference))}
    return max(means, key=means.__getitem__, default=falls[0])


def number(run: Summary, key: str) -> float | None:
    value = run.get(key)
    return float(value) if isinstance(value, int | float) and isfinite(value) else None
