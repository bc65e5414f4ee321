"""What a meter, a ledger or a protocol has to say about a run, in one shape."""

from dataclasses import dataclass, field
from typing import Any, Literal

from loadweave.des.series import Floats

Summary = dict[str, Any]
"""Flat: each value is a number, a text or None."""


@dataclass(frozen=True)
class Line:
    """One curve of a chart: a column of the series, or points of its own."""

    label: str
    column: str | None = None
    x: list[float] = field(default_factory=list)
    y: list[float] = field(default_factory=list)
    style: Literal["line", "steps", "baseline", "limit", "faint", "points", "marked"] = "line"
    band: tuple[str, str] | None = None
    """Two columns, between which the line's colour is shaded."""
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    """The ends of an error bar for each of the line's own points."""


@dataclass(frozen=True)
class Chart:
    """A figure for the report, described and not drawn. Without `x_label`, x is the run's time.

    A line whose column the series lacks is left out, as is a chart with no line left.
    """

    title: str
    y_label: str
    lines: list[Line]
    x_label: str | None = None
    caption: str = ""
    categories: list[str] = field(default_factory=list)
    """Names for x = 0, 1, 2 and so on."""
    x_log: bool = False
    y_log: bool = False
    """A logarithmic axis still shows zero: it is linear below the smallest other value."""


@dataclass
class Findings:
    summary: Summary = field(default_factory=dict)
    series: dict[str, Floats] = field(default_factory=dict)
    """Columns with one value for each row of the span."""
    tables: dict[str, list[Summary]] = field(default_factory=dict)
    charts: list[Chart] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    """For those keys of the summary that deserve a place among the headline figures."""
    files: dict[str, str] = field(default_factory=dict)
    """Texts by file name, to be saved with the result."""
    records: dict[str, Any] = field(default_factory=dict)
    """What a meter keeps for the comparison with a paired run. It is not saved."""

    def absorb(self, other: "Findings") -> None:
        self.summary |= other.summary
        self.series |= other.series
        self.tables |= other.tables
        self.charts += other.charts
        self.warnings += other.warnings
        self.labels |= other.labels
        self.files |= other.files
        self.records |= other.records
