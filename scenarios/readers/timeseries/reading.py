"""What a time-series file was understood to hold, and the options that settle a doubtful one."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Final, Literal

from loadweave.des.series import Floats, Ints
from loadweave.des.units import HOUR

TEMPERATURE: Final = "temperature_c"
SUN: Final = "ghi_w_m2"
PRICE: Final = "price_per_mwh"
CARBON: Final = "carbon_kg_per_mwh"
POWER: Final = "power_kw"

LONGEST_GAP_US: Final = 6 * HOUR
"""That a run fills."""
PLAUSIBLE_C: Final = (-60, 54)
"""Outdoors."""

DateOrder = Literal["dmy", "mdy", "ymd"]
Label = Literal["instant", "start", "end"]
"""What a stamp marks: the moment of its values, or one end of their interval."""


@dataclass(frozen=True)
class Options:
    """The arguments of `read_series`, in a form that a cache can key on."""

    wanted: tuple[str, ...] = ()
    timezone: str | None = None
    columns: tuple[tuple[str | None, str], ...] = ()
    """Each beside its quantity, if the caller named that; so are the units."""
    units: tuple[tuple[str | None, str], ...] = ()
    point: str | None = None
    date_order: DateOrder | None = None
    stamps: Label | None = None
    fallback_zone: str | tzinfo | None = None
    keys: str = ""

    def remedy(self, option: str, quantity: str | None = None) -> str:
        """An option's two names: the key in a scenario, and the flag of `inspect`."""
        flag = f"--{option.replace('_', '-')}"
        if not self.keys:
            return f"{flag} (in a scenario, the key {option})"
        beside = "sun_" if quantity == SUN and SUN in self.wanted[1:] else ""
        return f"{self.keys}{beside}{option} (for inspect, {flag})"


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    """Degrees east."""

    def __str__(self) -> str:
        north, east = "NS"[self.latitude < 0], "EW"[self.longitude < 0]
        return f"{abs(self.latitude):.2f}° {north}, {abs(self.longitude):.2f}° {east}"


@dataclass(frozen=True, eq=False)
class Series:
    """The known values of one quantity, in the unit that its name carries."""

    times: Ints
    """Rising, in microseconds since 1970 UTC: when each value stands or, if `held`, begins."""
    values: Floats
    held: bool
    column: str
    unit: str
    """As in the file."""
    step_us: int
    """The usual time between rows."""
    missing: int = 0
    """Values that the file leaves empty, marks as missing, or has no row for."""
    lead_us: int = 0
    """How long after the beginning of its row a value stands."""


@dataclass(frozen=True, eq=False)
class Reading:
    source: str
    """The file's name."""
    format: str
    rows: int
    """Of data in the file, at all its points."""
    start: datetime
    end: datetime
    """The first and last row, each by the start of its interval. Naive if the zone is unknown."""
    timezone: str | None
    """None if unknown; the series then hold the file's clock as if it were UTC."""
    series: Mapping[str, Series]
    warnings: tuple[str, ...]
    stamps: Label
    notes: tuple[str, ...] = ()
    """What else was understood, in sentences."""
    site: Place | None = None
    point: str | None = None
    typical: bool = False
    """Whether rows stand for their month, day and hour of any year. The series are in one year."""
    standard_offset_us: int = 0
    columns: tuple[str, ...] = ()
    """All that its table has."""
