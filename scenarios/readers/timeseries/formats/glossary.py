"""Variables of reanalyses and weather services, whose files explain nothing but their codes."""

import re
from dataclasses import dataclass
from typing import Final

from loadweave.scenarios.readers.tables.cells import key_of, without_unit
from loadweave.scenarios.readers.timeseries.reading import SUN, TEMPERATURE, Label


@dataclass(frozen=True)
class Variable:
    quantity: str
    unit: str
    stamps: Label | None = None


_VARIABLES: Final = {
    # ECMWF's ERA5 and forecasts.
    r"ssrd|surface_solar_radiation_downwards(_hourly)?": Variable(SUN, "J/m²", "end"),
    r"msdwswrf|avg_sdswrf": Variable(SUN, "W/m²", "end"),
    r"2t": Variable(TEMPERATURE, "K"),
    # NASA's MERRA-2 and POWER.
    r"swgdn": Variable(SUN, "W/m²"),
    r"allsky_sfc_sw_dwn": Variable(SUN, "", "start"),
    # Climate models, NOAA's forecasts, and flux towers.
    r"rsds|s?dswrf|sw_in(_f)?": Variable(SUN, "W/m²"),
    # Germany's DWD, and NOAA's buoys.
    r"tt_tu|tt_10|atmp": Variable(TEMPERATURE, "°C"),
    r"fg_lberg|gs_10": Variable(SUN, "J/cm²", "end"),
}


def variable_called(name: str) -> Variable | None:
    """A code may follow the name of its data set, and have a unit in brackets."""
    key = key_of(without_unit(name))
    codes = (v for code, v in _VARIABLES.items() if re.search(rf"(^|_)({code})$", key))
    return next(codes, None)
