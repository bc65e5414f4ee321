"""How a file was understood, in one shape for every kind of file."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from loadweave.des.series import Floats


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str
    origin: str
    """The column that it came from."""
    values: Floats
    """NaN where one is missing."""
    times: Any = None
    """Of a series: `datetime64` values on the file's own clock."""

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def figures(self) -> dict[str, float]:
        known = self.values[~np.isnan(self.values)]
        low, mean, high = (float(figure(known)) + 0.0 for figure in (np.min, np.mean, np.max))
        return {"min": low, "mean": mean, "max": high, "count": len(known)}


@dataclass(frozen=True)
class Account:
    format: str
    rows: int
    quantities: list[Quantity]
    warnings: list[str]
    start: datetime | None = None
    end: datetime | None = None
    timezone: str | None = None
    details: dict[str, str] = field(default_factory=dict)
    """For a person to read; no part of the JSON."""
    figures: dict[str, Any] = field(default_factory=dict)
    """Further keys of the JSON."""

    def as_json(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "rows": self.rows,
            "start": self.start and self.start.isoformat(),
            "end": self.end and self.end.isoformat(),
            "timezone": self.timezone,
            "warnings": self.warnings,
            "series": {quantity.name: quantity.figures() for quantity in self.quantities},
            **self.figures,
        }
