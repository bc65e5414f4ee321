"""Tells a file's format from its content, and supplies what each publisher leaves unsaid."""

import io
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Final
from zoneinfo import ZoneInfo

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.units import HOUR
from loadweave.scenarios.readers.tables.cells import Table, key_of, squeezed
from loadweave.scenarios.readers.tables.numbers import is_number
from loadweave.scenarios.readers.timeseries.header import TimeColumns, find_series
from loadweave.scenarios.readers.timeseries.quantities import QUANTITIES, quantity_named
from loadweave.scenarios.readers.timeseries.reading import (
    PRICE,
    SUN,
    TEMPERATURE,
    DateOrder,
    Label,
    Place,
)
from loadweave.scenarios.readers.timeseries.stamps import clock, split
from loadweave.scenarios.readers.timeseries.zones import zone_within

_EPW_FIELDS: Final = 35
_ZONE_TITLE: Final = re.compile(r"(?i)\btime(stamp)?s? (are |is )?(given )?in\b|\ball times\b")


@dataclass(frozen=True)
class Layout:
    """A table, and all that its format says about it. What is None, the rows must tell."""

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


def recognise(sheet: Table) -> Layout | None:
    if epw := _epw(sheet):
        return epw
    if not (found := find_series(_longest_block(sheet))):
        return None
    table, time = found
    facts, keys = _facts(table), set(map(squeezed, table.names))
    layout = _general(table, time, facts)
    if {"drybulbc", "datemmddyyyy"} <= keys:
        return _tmy3(layout)
    if "locationid" in facts and "timezone" in facts and time.year is not None:
        return _nsrdb(layout, facts)
    if keys & {"t2m", "gh", "gi"} and ("timeutc" in keys or "latitudedecimaldegrees" in facts):
        return _pvgis(layout, facts)
    if "utcoffsetseconds" in facts:
        return _open_meteo(layout, facts)
    if "hourlydrybulbtemperature" in keys:
        return _lcd(layout)
    if "deliverydate" in keys and keys & {"repeatedhourflag", "dstflag", "settlementpointprice"}:
        zone, units = ZoneInfo("America/Chicago"), {PRICE: "$/MWh"}
        return replace(
            layout, format="ercot", zone=zone, stamps="end", date_order="mdy", units=units
        )
    if any(key.startswith("mtu") for key in keys):
        return replace(layout, format="entsoe", stamps="start", date_order="dmy")
    if keys & {"datemmddyyyy", "doy"} and time.clock is not None and layout.zone:
        return _midc(layout)
    return layout


def _general(table: Table, time: TimeColumns, facts: dict[str, str]) -> Layout:
    names = " ".join(table.names[column] for column in time.used)
    stated = facts.get("timezone") or facts.get("tz") or ""
    titles = (cell for row in table.above for cell in row if _ZONE_TITLE.search(cell))
    zone = zone_within(names) or zone_within(stated) or zone_within(" ".join(titles))
    zone = zone or _zone(_number(stated))
    order = re.search(r"(?i)(dd|tt).mm|(mm.dd).y", re.sub(r"(?i)y+.mm.dd", "", names))
    by_column = dict(zip(table.keys, table.row(0), strict=True))
    if any(len(set(table.cells[:, c])) > 1 for c, k in enumerate(table.keys) if k == "latitude"):
        by_column = {}
    return Layout(
        "csv" if table.delimiter else "xlsx",
        table,
        time,
        zone,
        date_order=None if not order else "mdy" if order[2] else "dmy",
        typical=time.stamp is None and time.year is None,
        site=_site(facts) or _site(by_column),
    )


def _facts(table: Table) -> dict[str, str]:
    """From above the header: `key: value`, a key beside its value, or keys over their values."""
    facts: dict[str, str] = {}
    rows = list(map(list, table.above))
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        filled = [cell for cell in row if cell]
        for cell in filled:
            if pair := re.match(r"([^:=]+)[:=]\s*(\S.*)", cell):
                facts.setdefault(pair[1], pair[2])
        if len(filled) > 2 and not any(map(is_number, filled)):
            facts = dict(zip(row, below, strict=False)) | facts
        elif len(filled) == 2:
            facts.setdefault(*filled)
    return {squeezed(key): value for key, value in facts.items()}


def _number(text: str | None) -> float:
    try:
        return float((text or "").replace(",", ".").replace("−", "-").replace("–", "-").strip("°'"))
    except ValueError:
        return float("nan")


def _site(facts: Mapping[str, str]) -> Place | None:
    latitude, longitude = (
        _number(next((value for key, value in facts.items() if re.fullmatch(name, key)), None))
        for name in (r"lat|latitude.*", r"lon|lng|longitude.*")
    )
    return Place(latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else None


def _zone(hours: float) -> tzinfo | None:
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 else None


def _station(fields: list[str]) -> str:
    """A header line as pvlib expects it: plain commas between, and decimal points within."""
    return ",".join(re.sub(r'[,"\n]', ".", cell).replace("−", "-") for cell in fields)


def _epw(sheet: Table) -> Layout | None:
    """pvlib knows the header and the order of the fields. The rows take the way of any table's."""
    head = [sheet.row(row) for row in range(min(len(sheet), 30))]
    top = next((n for n, row in enumerate(head) if row[0].upper() == "LOCATION"), None)
    if top is None or any(map(quantity_named, head[top][1:])):
        return None
    first = next((n for n in range(top, len(head)) if is_number(head[n][0])), None)
    headed = any(row[0].upper().startswith(("DATA PERIODS", "COMMENTS")) for row in head)
    if not headed and len(head) > top + 1:
        return None
    from pvlib.iotools import read_epw

    location = head[top]
    while not location[-1]:
        location.pop()
    try:
        if first is None or sheet.cells.shape[1] < 14:
            raise ValueError
        # A comma in the town's name shifts the numbers, so they are counted from the end.
        lines = [_station(["LOCATION", *[""] * 5, *location[-4:]]), *["COMMENTS"] * 7]
        blank = ",".join(["2001", *["1"] * (_EPW_FIELDS - 1)])
        fields, site = read_epw(io.StringIO("\n".join([*lines, blank])))
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{sheet.place(top)}: expected the EPW layout: a LOCATION line that ends in latitude, "
            "longitude, time zone and elevation, more header lines, and rows of 35 values"
        ) from None
    names = list(fields.columns)
    table = sheet.take(slice(first, None))
    cells = table.cells[:, : len(names)]
    table = replace(table, cells=cells, names=tuple(names[: cells.shape[1]]))
    return Layout(
        "epw",
        table,
        TimeColumns(year=0, month=1, day=2, clock=3, minute=4),
        _zone(site["TZ"]),
        standard_time=True,
        stamps="end",
        typical=True,
        site=_site({key: str(value) for key, value in site.items()}),
        columns={TEMPERATURE: names.index("temp_air"), SUN: names.index("ghi")},
        units={TEMPERATURE: "°C"},
        missing_from={TEMPERATURE: 99, SUN: 9999},
    )


def _tmy3(layout: Layout) -> Layout:
    from pvlib.iotools import read_tmy3

    layout = replace(layout, format="tmy3", standard_time=True, stamps="end", typical=True)
    for row in layout.table.above:
        station = _station(["0", "", "", *[cell for cell in row if cell][-4:]])
        with suppress(ValueError, KeyError, TypeError):
            text = f"{station}\nDate (MM/DD/YYYY),Time (HH:MM)\n01/01/2001,01:00\n"
            site = read_tmy3(io.StringIO(text), map_variables=False)[1]
            place = _site({key: str(value) for key, value in site.items()})
            return replace(layout, zone=_zone(site["TZ"]), site=place)
    return layout


def _nsrdb(layout: Layout, facts: dict[str, str]) -> Layout:
    """`Time Zone` is that of the stamps; `Local Time Zone` is only the site's."""
    return replace(
        layout,
        format="nsrdb",
        zone=_zone(_number(facts["timezone"])),
        standard_time=True,
        units={TEMPERATURE: facts.get("temperatureunits") or "°C"},
    )


def _pvgis(layout: Layout, facts: dict[str, str]) -> Layout:
    lead_h = np.nan_to_num(_number(facts.get("irradiancetimeoffseth")))
    keys = layout.table.keys
    is_level = re.match(r"0(\.0*)?( |$)", facts.get("slope", "")) and "g_i" in keys
    return replace(
        layout,
        format="pvgis",
        zone=UTC,
        typical="time_utc" in keys,
        columns={SUN: keys.index("g_i")} if is_level else {},
        units={TEMPERATURE: "°C"},
        sun_lead_us=round(float(np.clip(lead_h, -1, 1)) * HOUR),
    )


def _longest_block(sheet: Table) -> Table:
    """Open-Meteo puts current, hourly and daily values under a header each."""
    if not any(
        "utc_offset_seconds" in map(key_of, sheet.row(r)) for r in range(min(len(sheet), 9))
    ):
        return sheet
    tops = [row for row, cell in enumerate(sheet.texts(0)) if cell.lower() == "time"]
    if len(tops) < 2:
        return sheet
    blocks = map(range, tops, [*tops[1:], len(sheet)])
    return sheet.take(np.array([*range(tops[0]), *max(blocks, key=len)]))


def _open_meteo(layout: Layout, facts: dict[str, str]) -> Layout:
    """One offset holds for the whole file, even where `timezone` names a zone with summer time."""
    several = sum(is_number(row[0]) for row in layout.table.above) > 1
    offsets = {
        row[column]
        for names in layout.table.above
        for column, name in enumerate(names)
        if key_of(name) == "utc_offset_seconds"
        for row in layout.table.above
        if is_number(row[column])
    }
    return replace(
        layout,
        format="open-meteo",
        zone=_zone(_number(facts["utcoffsetseconds"]) / 3600) if len(offsets) < 2 else None,
        site=None if several else layout.site,
        sun_is_past_mean=True,
    )


def _midc(layout: Layout) -> Layout:
    """A station has many instruments. Of each kind the lowest is taken, and else the first."""
    names, columns = layout.table.names, {}

    def height_m(column: int) -> float:
        height = re.search(r"([\d.]+) ?m\b", names[column])
        return np.nan_to_num(_number(height[1])) if height else 2

    for quantity in (QUANTITIES[TEMPERATURE], QUANTITIES[SUN]):
        found = [
            c for c, n in enumerate(names) if quantity_named(n) is quantity and quantity.unit_in(n)
        ]
        if found:
            columns[quantity.name] = min(found, key=height_m)
    return replace(layout, format="midc", standard_time=True, columns=columns)


def _lcd(layout: Layout) -> Layout:
    table, keys = layout.table, list(map(squeezed, layout.table.names))
    column = keys.index("hourlydrybulbtemperature")
    cells = table.cells.copy()
    # NOAA marks a suspect value with a letter.
    cells[:, column] = [re.sub(r"(?i)(?<=\d)[sv]$", "", cell) for cell in table.texts(column)]
    table = replace(table, cells=cells)

    def texts(key: str) -> list[str]:
        return [cell for cell in table.texts(keys.index(key)) if cell] if key in keys else []

    # The older layout has inches of mercury and a station of digits; the newer, hPa and USW000….
    pressures = [p for p in map(_number, texts("hourlystationpressure")) if p > 0]
    is_metric = None
    if pressures:
        is_metric = bool(np.median(pressures) > 100)
    elif stations := texts("station"):
        is_metric = stations[0][:2].isalpha()
    return replace(
        layout,
        format="noaa-lcd",
        table=table,
        zone=_zone_of_reports(table, layout.time, keys.index("rem")) if "rem" in keys else None,
        standard_time=True,
        date_order="mdy",
        columns={TEMPERATURE: column},
        units={} if is_metric is None else {TEMPERATURE: "°C" if is_metric else "°F"},
    )


def _zone_of_reports(table: Table, time: TimeColumns, remarks: int) -> tzinfo | None:
    """Stamps are in local standard time, and each METAR's own text has the time in UTC."""
    if time.stamp is None or time.serial:
        return None
    table = table.take(slice(500))
    quarters: Counter[int] = Counter()
    for rest, remark in zip(split(table.texts(time.stamp))[1], table.texts(remarks), strict=True):
        if (utc := re.search(r"(?i)\b\d\d(\d\d)(\d\d)Z\b", remark)) and clock(rest)[0] >= 0:
            hours = clock(rest)[0] / HOUR - int(utc[1]) - int(utc[2]) / 60
            quarters[round(4 * ((hours + 11.5) % 24 - 11.5))] += 1
    return _zone(quarters.most_common(1)[0][0] / 4) if quarters else None
