"""One statement of a paper, beside our measurement of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from loadweave.metrics.estimates import Estimate, estimate
from loadweave.reproduction.lab import Lab


@dataclass(frozen=True)
class Claim:
    text: str
    """What is measured, with its unit."""
    paper: str
    """The paper's value, or "" if it gives none."""
    measure: Callable[[Lab], ArrayLike]
    """One value for each run, or a single exact one."""
    accept: tuple[float, float] | None
    """Where our figure must lie, or None if it is only reported."""
    statistic: Literal["mean", "median", "min", "max"] = "mean"
    differs: str = ""
    """Why the accepted range is not around the paper's value."""
    fitted: str = ""
    """The input that was fitted or assumed, and on which the agreement rests."""
    slow: bool = False
    """Too slow for the test suite, even when quick."""

    def judge(self, lab: Lab) -> "Judgement":
        """A quick lab's few runs are out of range only if their whole interval is."""
        ours = estimate(np.atleast_1d(np.asarray(self.measure(lab), float)), self.statistic)
        low, high = (ours.low, ours.high) if lab.quick else (ours.value, ours.value)
        in_range = self.accept is None or (high >= self.accept[0] and low <= self.accept[1])
        return Judgement(self, ours, in_range)


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    ours: Estimate
    in_range: bool

    @property
    def verdict(self) -> str:
        if not self.in_range:
            return "OUT OF RANGE"
        if self.claim.differs:
            return f"differs: {self.claim.differs}"
        if self.claim.fitted:
            return f"rests on a fitted input: {self.claim.fitted}"
        return "agrees" if self.claim.paper else "not in the paper"
