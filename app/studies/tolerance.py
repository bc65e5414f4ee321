"""Finds the value of one key at which a requirement stops holding."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import sqrt
from typing import Any, Final, Literal

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.findings import Summary
from loadweave.des.units import format_duration, parse_duration, parse_number
from loadweave.metrics.estimates import Estimate, estimate
from loadweave.scenarios.schema.overrides import parse_value
from loadweave.scenarios.schema.requirements import Requirement
from loadweave.scenarios.schema.source import Source, load_scenario

_SCAN: Final = 7
_HALVINGS: Final = 5
_HALVINGS_OF_BOUNDS: Final = 3
MOST_POINTS: Final = _SCAN + _HALVINGS + 2 * _HALVINGS_OF_BOUNDS

Evaluate = Callable[[Sequence[Any]], list[list[Summary]]]
"""Takes values of the key, and returns for each the summary of every seed."""
Outcome = Literal["found", "always-holds", "never-holds", "not-monotone"]


@dataclass(frozen=True)
class Range:
    """Durations are held in seconds. A range over two orders of magnitude is split by ratio."""

    key: str
    low: float
    high: float
    kind: Literal["number", "whole", "duration"]

    @classmethod
    def parse(cls, text: str) -> "Range":
        key, _, ends = text.partition("=")
        values = [parse_value(end) for end in ends.split(":")]
        durations = any(isinstance(value, str) for value in values)
        try:
            low, high = (parse_duration(v) / 1e6 if durations else parse_number(v) for v in values)
        except ValueError:
            raise InputError(
                "--find: expected KEY=LOW:HIGH with two numbers or two durations, such as "
                f"channel.loss=0:0.5 or channel.latency=0s:1min; got {text!r}"
            ) from None
        if not key.strip() or low >= high:
            raise InputError(f"--find: give a key, and a LOW under HIGH; got {text!r}")
        return cls(key.strip(), low, high, "duration" if durations else "number")

    def setting(self, x: float) -> float | int | str:
        if self.kind == "duration":
            return format_duration(round(x * 1e6))
        return round(x) if self.kind == "whole" else x

    def scan(self) -> list[float]:
        spread = np.geomspace if self._by_ratio else np.linspace
        inner = map(self.rounded, spread(self.low, self.high, _SCAN)[1:-1].tolist())
        return sorted({self.low, *(x for x in inner if self.low < x < self.high), self.high})

    def between(self, a: float, b: float) -> float:
        return self.rounded(sqrt(a * b) if self._by_ratio else (a + b) / 2)

    def rounded(self, x: float) -> float:
        return round(float(f"{x:.5g}"), {"whole": 0, "duration": 6, "number": 300}[self.kind])

    @property
    def _by_ratio(self) -> bool:
        return 0 < 100 * self.low <= self.high


def checked_range(text: str, source: Source, overrides: Mapping[str, Any]) -> Range:
    """Both ends must make a valid scenario. A key that takes no fraction is searched in wholes."""
    span = Range.parse(text)
    ends = (span.low, span.high)
    if span.kind == "number" and all(end.is_integer() for end in ends):
        try:
            load_scenario(source, {**overrides, span.key: span.low + 0.5})
        except InputError:
            span = replace(span, kind="whole")
    for end in ends:
        load_scenario(source, {**overrides, span.key: span.setting(end)})
    return span


@dataclass(frozen=True)
class Point:
    """`slack` is how far the requirement is on the safe side; None if a run gave no figure."""

    figure: Estimate | None
    slack: Estimate | None


@dataclass(frozen=True)
class Tolerance:
    outcome: Outcome
    points: dict[float, Point]
    met: dict[float, bool]
    value: float | None = None
    low: float | None = None
    high: float | None = None
    holds: Literal["below", "above"] | None = None


class Search:
    """Every point uses the same seeds, so the curve is far smoother than its intervals."""

    def __init__(
        self, span: Range, requirement: Requirement, statistic: str | float, evaluate: Evaluate
    ) -> None:
        if requirement.relation == "!=":
            raise InputError("--require: != has no edge to find; use <, <=, >, >= or ==")
        self._range, self._requirement = span, requirement
        self._statistic, self._evaluate = statistic, evaluate
        self._points: dict[float, Point] = {}

    def run(self) -> Tolerance:
        scan = self._range.scan()
        self._measure(scan)
        met = [self._met(x, "value") for x in scan]
        if all(met) or not any(met):
            return self._result("always-holds" if met[0] else "never-holds")
        # Flips among points whose interval includes the limit are noise, and not a second edge.
        sure = [self._met(x, "low") for x in scan if self._met(x, "low") == self._met(x, "high")]
        if met[0] == met[-1] or sum(a != b for a, b in pairwise(sure)) > 1:
            return self._result("not-monotone")

        safe_first = met[0]
        value = self._crossing(*self._edge("value", safe_first, _HALVINGS))
        cautious = self._edge("low", safe_first, _HALVINGS_OF_BOUNDS)[0]
        hopeful = self._edge("high", safe_first, _HALVINGS_OF_BOUNDS)[1]
        low, high = min(cautious, hopeful, value), max(cautious, hopeful, value)
        side: Any = "below" if safe_first else "above"
        return self._result("found", value=value, low=low, high=high, holds=side)

    def _edge(self, end: str, safe_first: bool, halvings: int) -> tuple[float, float]:
        """The last point that holds and the first that fails, by one end of the intervals."""
        for _ in range(halvings):
            good, bad = self._bracket(end, safe_first)
            finest = abs(bad - good) < (self._range.high - self._range.low) * 1e-9
            if finest or (middle := self._range.between(good, bad)) in self._points:
                break
            self._measure([middle])
        return self._bracket(end, safe_first)

    def _bracket(self, end: str, safe_first: bool) -> tuple[float, float]:
        xs = sorted(self._points, reverse=not safe_first)
        first_bad = next((i for i, x in enumerate(xs) if not self._met(x, end)), None)
        if first_bad is None:
            return xs[-1], xs[-1]
        return xs[max(first_bad - 1, 0)], xs[first_bad]

    def _crossing(self, good: float, bad: float) -> float:
        before, after = self._points[good].slack, self._points[bad].slack
        if self._range.kind == "whole" or not (before and after) or before.value == after.value:
            return good
        return self._range.rounded(
            good + (bad - good) * before.value / (before.value - after.value)
        )

    def _met(self, x: float, end: str) -> bool:
        if (slack := self._points[x].slack) is None:
            return False
        room: float = getattr(slack, end)
        return room > 0 if self._requirement.relation in ("<", ">") else room >= 0

    def _measure(self, xs: list[float]) -> None:
        runs = self._evaluate([self._range.setting(x) for x in xs])
        self._points |= {x: self._point(summaries) for x, summaries in zip(xs, runs, strict=True)}

    def _point(self, summaries: list[Summary]) -> Point:
        requirement, limit = self._requirement, self._requirement.limit
        requirement.holds(summaries[0])  # This names a key that the summary lacks.
        values = np.array([summary[requirement.key] for summary in summaries], float)
        limits = np.array([s[limit] if isinstance(limit, str) else limit for s in summaries], float)
        if np.isnan(values - limits).any():
            return Point(None, None)
        if requirement.relation == "==":
            excess = estimate(np.abs(values - limits), self._statistic)
        else:
            excess = estimate(values - limits, self._statistic)
        if not requirement.relation.startswith(">"):
            excess = Estimate(-excess.value, -excess.high, -excess.low, excess.runs)
        return Point(estimate(values, self._statistic), excess)

    def _result(self, outcome: Outcome, **edge: Any) -> Tolerance:
        points = dict(sorted(self._points.items()))
        return Tolerance(outcome, points, {x: self._met(x, "value") for x in points}, **edge)
