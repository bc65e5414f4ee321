"""Compares our interval with what a paper states. One tolerance serves every figure."""

import operator
import re
from dataclasses import dataclass
from typing import Final, Literal

from loadweave.metrics.estimates import Estimate

TOLERANCE: Final = 0.05
"""As a share of the paper's figure."""
RULE: Final = (
    f"The tolerance is {100 * TOLERANCE:g} % of the paper's figure, or half a unit of its last "
    "digit if that is more. A statement such as none, all or fewer gets no tolerance."
)

Outcome = Literal["agrees", "differs", "inconclusive", "not in the paper"]
Relation = tuple[Literal["<", "<=", "=", ">"], float]
"""What a paper's words ask of our figure: "fewer than 93" is `("<", 93)`."""

_PRINTED: Final = re.compile(r"(?:about )?(-?\d+(?:\.(\d+))?)")
_HOLDS: Final = {"<": operator.lt, "<=": operator.le, "=": operator.eq, ">": operator.gt}


@dataclass(frozen=True)
class Band:
    """The values that agree with a figure, with both ends."""

    low: float
    high: float

    def outcome(self, ours: Estimate) -> Outcome:
        if self.low <= ours.low and ours.high <= self.high:
            return "agrees"
        return "differs" if ours.high < self.low or ours.low > self.high else "inconclusive"

    def __str__(self) -> str:
        return f"{self.low:.4g} to {self.high:.4g}"


@dataclass(frozen=True)
class Statement:
    """The values that equal a number, or lie on one side of it."""

    sign: str
    value: float

    def outcome(self, ours: Estimate) -> Outcome:
        ends = [_HOLDS[self.sign](end, self.value) for end in (ours.low, ours.high)]
        if all(ends):
            return "agrees"
        # An interval has a width only if runs differ, and one such run refutes "all" or "none".
        return "inconclusive" if any(ends) and self.sign != "=" else "differs"

    def __str__(self) -> str:
        return f"{self.sign} {self.value:g}"


def target(paper: str, relation: Relation | None = None) -> Band | Statement | None:
    """Where our figure must lie to agree, or None if `paper` is no number and has no relation."""
    if relation:
        return Statement(*relation)
    printed = _PRINTED.fullmatch(paper)
    if not printed:
        return None
    value, decimals = float(printed[1]), len(printed[2] or "")
    if not value:  # It stands for "none", and not for whatever rounds to zero.
        return Statement("=", 0)
    half = max(TOLERANCE * abs(value), 0.5 * 10.0**-decimals)
    return Band(value - half, value + half)
