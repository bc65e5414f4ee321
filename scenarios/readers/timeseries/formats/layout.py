"""A table, with all that its format and its legend say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta, timezone, tzinfo

from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.timeseries.formats.legend import Legend
from loadweave.scenarios.readers.timeseries.header import TimeColumns
from loadweave.scenarios.readers.timeseries.reading import DateOrder, Label, Place


@dataclass(frozen=True)
class Layout:
    """What is None, the rows must tell."""

    format: str
    table: Table
    time: TimeColumns
    zone: tzinfo | None = None
    standard_time: bool = False
    """Whether the clock ignores daylight saving, whatever zone the user names."""
    stamps: Label | None = None
    date_order: DateOrder | None = None
    typical: bool = False
    site: Place | None = None
    columns: Mapping[str, int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    """For columns whose names give none."""
    missing_from: Mapping[str, float] = field(default_factory=dict)
    """Values from this one up mean "missing"."""
    sun_lead_us: int = 0
    sun_is_past_mean: bool = False
    legend: Legend = field(default_factory=Legend)
    variable: int | None = None
    """In a long table, the column that says what the values are."""

    @property
    def is_general(self) -> bool:
        """Whether it is no publisher's own format."""
        return self.format == self.table.format


def number_in(text: str | None) -> float:
    """Of a header, and NaN if there is none."""
    try:
        return float((text or "").replace(",", ".").replace("−", "-").replace("–", "-").strip("°'"))
    except ValueError:
        return float("nan")


def zone_at(hours: float) -> tzinfo | None:
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 else None
