"""A file of weather, sun, prices, carbon or power, as the readers understood it."""

from typing import Any, Final

import numpy as np
import pandas as pd

from loadweave.des.units import format_duration
from loadweave.inspection.account import Account, Quantity
from loadweave.scenarios.readers.series import Reading, Series
from loadweave.scenarios.readers.timeseries.quantities import QUANTITIES
from loadweave.scenarios.readers.timeseries.zones import parse_zone

_STAMPS: Final = {
    "instant": "the moment of their values",
    "start": "the start of each interval",
    "end": "the end of each interval",
}


def series_account(reading: Reading) -> Account:
    steps = sorted({series.step_us for series in reading.series.values()})
    site = reading.site
    details = {
        "Usual step": ", ".join(map(format_duration, steps)),
        "Stamps mark": _STAMPS[reading.stamps],
        "Point": reading.point,
        "Site": site and f"latitude {site.latitude:g}, longitude {site.longitude:g}",
        "Notes": " ".join(reading.notes),
    }
    return Account(
        reading.format,
        reading.rows,
        [_quantity(name, series, reading.timezone) for name, series in reading.series.items()],
        list(reading.warnings),
        reading.start,
        reading.end,
        reading.timezone,
        {name: text for name, text in details.items() if text},
    )


def _quantity(name: str, series: Series, zone: str | None) -> Quantity:
    moments: Any = pd.to_datetime(series.times, unit="us", utc=True)
    times = moments.tz_convert(parse_zone(zone or "UTC")).tz_localize(None).to_numpy()
    # A missing value in each gap keeps a picture from drawing a line across it.
    gaps = np.flatnonzero(np.diff(series.times) > 1.9 * series.step_us) + 1
    values, times = np.insert(series.values, gaps, np.nan), np.insert(times, gaps, times[gaps])
    origin = f"{series.column}, {'' if series.unit.startswith('per') else 'in '}{series.unit}"
    return Quantity(name, QUANTITIES[name].usual, origin, values, times)
