"""Synthetic files, modelled on publishers' own, of the same two days at 50° N on the meridian."""

import json
import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from loadweave.des.units import HOUR
from loadweave.scenarios.readers.series import SUN, TEMPERATURE, to_signal

H, QUARTER = timedelta(hours=1), timedelta(minutes=15)
FIRST = datetime(2021, 8, 13, tzinfo=UTC)
HOURS = [FIRST + n * H for n in range(48)]
T = TEMPERATURE


def celsius(t):
    return 10 + t.hour / 2 + t.minute / 120


def sun(t):
    return max(0, round(800 * math.cos(math.pi * (t.hour + t.minute / 60 - 12) / 12)))


def rows(head, row, foot="", step=H, hours=0):
    """Of two whole days on a clock that is `hours` ahead. `row` gets UTC and that clock."""
    times = (FIRST + n * step for n in range(48 * H // step))
    return "\n".join([head, *(row(t - hours * H, t) for t in times), foot])


def comma(number):
    return f"{number:.2f}".replace(".", ",")


def ending(t):
    return f"{t:%Y%m%d},{t.hour + 1:5}"


WEATHER = {
    "cams": rows(
        "# Coding: utf-8\n# Title: Radiation service\n"
        "# Latitude (positive North, ISO 19115): 50.0000\n"
        "# Longitude (positive East, ISO 19115): 0.0000\n# Time reference: Universal time (UT)\n#\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 0 h 15 min 0 s\n"
        "# noValue: nan\n#\n# Columns:\n# 1. Observation period. Beginning/end of the time period\n"
        "# 2. TOA. Irradiation on horizontal plane at the top of atmosphere (Wh/m2)\n"
        "# 3. Clear sky GHI. Clear sky global irradiation at ground level (Wh/m2)\n"
        "# 4. GHI. Global irradiation on horizontal plane at ground level (Wh/m2)\n"
        "# 5. GHI no corr. Global irradiation without bias correction (Wh/m2)\n#\n"
        "# Observation period;TOA;Clear sky GHI;GHI;GHI no corr",
        lambda t, _: (
            f"{t:%FT%T}.0/{t + QUARTER:%FT%T}.0;300.1;250.2;{sun(t + QUARTER / 2) / 4};3.5"
        ),
        step=QUARTER,
    ),
    "solaranywhere": rows(
        '0,Elm,NA,1,50.0,0.0,41,"Data Version: 3.6 / Averaging Method: End of Period"\n'
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,AmbientTemperature (deg C),"
        "Clear Sky GHI",
        lambda t, c: f"{c + H:%m/%d/%Y %H:%M},{sun(t + H / 2)},{celsius(t + H)},900",
        hours=1,
    ),
    "era5": rows(
        "valid_time,d2m,t2m,ssrd,strd,latitude,longitude",
        lambda t, _: f"{t:%F %T}Z,280.5,{celsius(t) + 273.15},{sun(t - H / 2) * 3600},1e6,50.0,0.0",
    ),
    "era5 in watts": rows(
        "time_utc,t2m (C),ssrd", lambda t, _: f"{t:%F %T},{celsius(t)},{sun(t - H / 2)}"
    ),
    "era5-land": rows(
        "valid_time,ssrd",
        lambda t, _: (
            f"{t + H:%F %T}Z,{sum(sun(t - n * H + H / 2) for n in range(t.hour + 1)) * 3600}"
        ),
    ),
    "merra-2": rows(
        "Title:,Time Series of surface incoming shortwave flux\nUser Start Date:,2021-08-13\n"
        "Fill Value (mean_M2T1NXRAD_5_12_4_SWGDN):, 1e+15\n\n"
        "time (UTC), mean_M2T1NXRAD_5_12_4_SWGDN",
        lambda t, _: f"{t + H / 2:%F %T},{1e15 if t.hour == 2 else sun(t + H / 2)}",
    ),
    "nasa power": rows(
        "-BEGIN HEADER-\nNative Resolution Hourly Data\n"
        "Dates (month/day/year): 08/13/2021 through 08/14/2021 in UTC\n"
        "Location: Latitude  50.0000   Longitude 0.0000\nThe value for missing source data: -999\n"
        "Parameter(s):\nALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Irradiance (MJ/m^2)\n"
        "T2M                   Temperature at 2 Meters (C)\n"
        "T2MDEW                Dew/Frost Point at 2 Meters (C)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,T2MDEW",
        lambda t, _: f"{t:%Y,%m,%d,%H},{sun(t + H / 2) * 0.0036},{celsius(t + H / 2)},4.5",
    ),
    "midc raw": rows(
        "Year,DOY,GMT,Temp CHP1 [deg C],Global Horiz [W/m^2],Dry Box Temp [deg C],"
        "Air Temperature [deg C]",
        lambda t, _: f"{t:%Y,%j},{int(f'{t:%H%M}')},-7999,{sun(t)},31.5,{celsius(t)}",
        step=QUARTER,
    ),
    "knmi": rows(
        "# BRON: SYNTHETISCH\n#\n# STN      LON(east)   LAT(north)     ALT(m)  NAME\n"
        "# 999:         0.000       50.000      19.50  IEP\n#\n"
        "# YYYYMMDD = datum (YYYY=jaar,MM=maand,DD=dag);\n"
        "# HH       = tijd (HH=uur, UT.12 UT=13 MET, 14 MEZT. Uurvak 05 loopt tot 5.00 UT;\n"
        "# T        = Temperatuur (in 0.1 graden Celsius) op 1.50 m hoogte;\n"
        "# T10N     = Minimumtemperatuur (in 0.1 graden Celsius) op 10 cm hoogte;\n"
        "# SQ       = Duur van de zonneschijn (in 0.1 uren), berekend uit globale straling;\n"
        "# Q        = Globale straling (in J/cm2) per uurvak;\n#\n"
        "# STN,YYYYMMDD,   HH,    T, T10N,   SQ,    Q\n#",
        lambda t, _: (
            f"  999,{ending(t)},{celsius(t + H) * 10:5.0f},     ,    3,{sun(t + H / 2) * 0.36}"
        ),
    ),
    "noaa isd": rows(
        "STATION,DATE,SOURCE,TMP,DEW",
        lambda t, _: f'72,{t:%FT%T},4,"{celsius(t) * 10:+05.0f},1","+0040,1"',
        '72,2021-08-13T10:00:00,4,"+9999,9",\n72,2021-08-13T10:00:00,4,"+0400,3",',
    ),
    "logger": rows(
        "TIMESTAMP,RECORD,PTemp_C,AirTC_Avg,SlrW_Avg\nTS,RN,Deg C,Deg C,W/m^2\n,,Smp,Avg,Avg",
        lambda t, _: f"{t:%F %TZ},7,33,{celsius(t)},{sun(t)}",
    ),
    "dwd": rows(
        "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor",
        lambda t, _: f"        999;{t:%Y%m%d%H};    3;{celsius(t):6};  80.0;eor",
    ),
    "inmet": rows(
        "REGIAO:;CO\nLATITUDE:;50,0\nLONGITUDE:;0,0\n"
        "Data;Hora UTC;TEMPERATURA DO AR - BULBO SECO, HORARIA (°C);"
        "TEMPERATURA DO PONTO DE ORVALHO (°C);TEMPERATURA MÁXIMA NA HORA ANT. (AUT) (°C);",
        lambda t, _: f"{t:%Y/%m/%d;%H%M} UTC;{comma(celsius(t))};4,5;33,1;",
    ),
    "buoy": rows(
        "#YY  MM DD hh mm WDIR  ATMP  WTMP\n#yr  mo dy hr mn degT  degC  degC",
        lambda t, _: f"{t:%Y %m %d %H %M}  120 {celsius(t):5}    MM",
    ),
    "hhmm under any name": rows(
        "Päivä;Klo;Temp (°C)", lambda t, _: f"{t:%Y%m%d};{int(f'{t:%H%M}')};{comma(celsius(t))}"
    ),
    "hours under any name": rows(
        "Dzień,Godzina,Temp (°C)", lambda t, _: f"{t:%F},{t.hour + 1},{celsius(t + H)}"
    ),
    "units in a title": rows(
        "Elm station, rated at 1000 W/m2\nTemperatures in °F, radiation in kJ/m2\n"
        "Annual radiation (kWh/m2): 1100\nEach time stamp marks the end of the hour\n"
        "time,temp,radiation",
        lambda t, _: f"{t:%FT%RZ},{celsius(t) * 1.8 + 32},{sun(t - H / 2) * 3.6}",
    ),
    "legend below": rows(
        "time,TA,RG",
        lambda t, _: f"{t:%FT%RZ},{celsius(t) * 100:.0f},{sun(t - H / 2)}",
        "\nTA: air temperature (1/100 °C)\nRG: global radiation in the preceding hour (W/m2)",
    ),
    "home assistant": rows(
        "entity_id,state,last_changed",
        lambda t, _: (
            f"sensor.outdoor_temperature_c,{'unknown' if t.hour == 3 else celsius(t)},{t:%FT%TZ}\n"
            f"sensor.humidity,55,{t:%FT%TZ}\nsensor.solar_radiation,{sun(t)},{t:%FT%TZ}"
        ),
    ),
    "long with units": rows(
        "station,parameter,date,value,unit",
        lambda t, _: (
            f"7,temperature_air,{t:%FT%RZ},{celsius(t) + 273.15},K\n"
            f"7,temperature_dew_point,{t:%FT%RZ},280,K\n7,ghi,{t:%FT%RZ},{sun(t) / 1000},kW/m2"
        ),
    ),
}
DOCUMENTS = {
    "open-meteo": {
        "latitude": 50.0,
        "longitude": 0.0,
        "utc_offset_seconds": 7200,
        "current": {"time": "2021-08-13T10:00", "temperature_2m": 3},
        "hourly_units": {"time": "iso8601", "temperature_2m": "°F", "shortwave_radiation": "W/m²"},
        "daily": {"time": ["2021-08-13", "2021-08-14"], "temperature_2m_mean": [60, 61]},
        "hourly": {
            "time": [f"{t + 2 * H:%FT%R}" for t in HOURS],
            "temperature_2m": [celsius(t) * 1.8 + 32 for t in HOURS],
            "shortwave_radiation": [sun(t - H / 2) for t in HOURS],
        },
    },
    "bright sky": {
        "weather": [
            {"timestamp": t.isoformat(), "source_id": 7, "sunshine": 30, "dew_point": 3}
            | {"temperature": celsius(t), "solar": sun(t - H / 2) / 1000, "icon": "clear-day"}
            | {"fallback_source_ids": {"solar": 8, "temperature": 9}}
            for t in HOURS
        ],
        "sources": [{"id": 7, "lat": 50.0, "lon": 0.0, "first_record": "2010-01-01T00:00:00Z"}],
    },
    "nws observations": {
        "features": [
            {
                "geometry": {"type": "Point", "coordinates": [0.0, 50.0]},
                "properties": {
                    "timestamp": t.isoformat(),
                    "temperature": {"unitCode": "wmoUnit:degC", "value": celsius(t)},
                    "dewpoint": {"unitCode": "wmoUnit:degC", "value": 3},
                    "maxTemperatureLast24Hours": {"unitCode": "wmoUnit:degC", "value": None},
                    "cloudLayers": [{"base": {"unitCode": "m", "value": 9}, "amount": "FEW"}] * 3,
                },
            }
            for t in reversed(HOURS)
        ]
    },
    "nws forecast": {
        "properties": {
            "updateTime": "2021-08-12T20:00:00+00:00",
            "periods": [
                {"number": n, "startTime": t.isoformat(), "endTime": (t + H).isoformat()}
                | {"temperature": celsius(t + H / 2) * 1.8 + 32, "temperatureUnit": "F"}
                | {"temperatureTrend": "", "isDaytime": True}
                for n, t in enumerate(HOURS)
            ],
        }
    },
    "nws grid": {
        "properties": {
            name: {
                "uom": unit,
                "values": [
                    {"validTime": f"{t.isoformat()}/PT1H", "value": value(t + H / 2)} for t in HOURS
                ],
            }
            for name, unit, value in (
                ("dewpoint", "wmoUnit:degC", lambda t: 3),
                ("temperature", "wmoUnit:degF", lambda t: celsius(t) * 1.8 + 32),
            )
        }
    },
    "met norway": {
        "properties": {
            "meta": {"units": {"air_temperature": "fahrenheit", "wind_speed": "m/s"}},
            "timeseries": [
                {"time": f"{t:%FT%TZ}"}
                | {"data": {"instant": {"details": {"air_temperature": celsius(t) * 1.8 + 32}}}}
                for t in HOURS
            ],
        }
    },
    "openweather": {
        "list": [
            {"dt": int(t.timestamp()), "weather": [{"id": 800, "main": "Clear"}]}
            | {"main": {"temp": celsius(t) + 273.15, "temp_min": 280, "temp_kf": 0}}
            for t in HOURS
        ]
    },
    "days of hours": {
        "days": [
            {"date": f"{day:%F}", "temp_c": 15, "hours": [
                {"time": f"{t:%T}", "temp_c": celsius(t)} for t in HOURS[:24]
            ]}
            for day in HOURS[::24]
        ]
    },
    "keyed by time": {
        "geometry": {"coordinates": [0.0, 50.0, 20.0]},
        "properties": {
            "parameter": {
                "T2M": {f"{t:%Y%m%d%H}": celsius(t + H / 2) for t in HOURS},
                "ALLSKY_SFC_SW_DWN": {f"{t:%Y%m%d%H}": sun(t + H / 2) for t in HOURS},
            }
        },
        "header": {"time_standard": "UTC", "fill_value": -999.0},
        "parameters": {"T2M": {"units": "C"}, "ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
    },
    "arrays apart": {
        "coords": {"time": {"dims": ["time"], "data": [t.isoformat() for t in HOURS]}},
        "data_vars": {
            "TL": {
                "attrs": {"long_name": "air temperature", "units": "K"},
                "data": [celsius(t) + 273.15 for t in HOURS],
            },
        },
    },
    "numbered fields": {
        "channel": {"field1": "Temperature (°F)"},
        "feeds": [{"created_at": t.isoformat(), "field1": celsius(t) * 1.8 + 32} for t in HOURS],
    },
    "pandas columns": {
        "time": {str(n): int(t.timestamp() * 1000) for n, t in enumerate(HOURS)},
        "temp_c": {str(n): celsius(t) for n, t in enumerate(HOURS)},
    },
    "pandas index": {f"{t:%FT%T.000Z}": {"temp_c": celsius(t)} for t in HOURS},
    "pandas split": {
        "columns": ["temp_c", "ghi"],
        "index": [f"{t:%FT%TZ}" for t in HOURS],
        "data": [[celsius(t), sun(t)] for t in HOURS],
    },
    "rows under names": [["time", "temp_c"], *([t.isoformat(), celsius(t)] for t in HOURS)],
    "lists of lists": [
        [
            {"entity_id": "sensor.outdoor_temperature", "last_changed": t.isoformat()}
            | {"state": str(celsius(t) * 1.8 + 32), "attributes": {"unit_of_measurement": "°F"}}
            for t in HOURS
        ]
    ],
}  # fmt: skip
WEATHER |= {f"{name}, json": json.dumps(one, indent=1) for name, one in DOCUMENTS.items()}
WEATHER["json lines"] = rows(
    "", lambda t, _: json.dumps({"at": f"{t:%FT%TZ}", "temp_c": celsius(t)})
)
WITHOUT_ZONE = ("dwd", "buoy", "hhmm under any name", "hours under any name", "days of hours, json")
WITH_SUN = (
    *("cams", "solaranywhere", "era5", "merra", "nasa", "midc", "knmi", "units in", "legend"),
    *("home", "logger", "long", "open-meteo", "bright", "keyed", "pandas split"),
)
DOUBTS = {
    "era5": "read as K",
    "era5-land": "summed up through each day",
    "merra-2": "2 marked by a code",
    "home assistant": "lacks 2 of 48",
    "bright sky, json": "read as °C",
    "openweather, json": "read as K",
}


def at(reading, quantity, *hours):
    signal = to_signal(reading, quantity, FIRST + 9 * H, 8 * HOUR, [])
    return signal.at(np.array([round((hour - 9) * HOUR) for hour in hours])).tolist()


@pytest.mark.parametrize("name", WEATHER)
def test_weather_is_the_same_from_every_publisher(read, name):
    reading = read(WEATHER[name], timezone="UTC" if name in WITHOUT_ZONE else None)
    assert (SUN in reading.series) == name.startswith(WITH_SUN)
    if SUN in reading.series:
        # 800 cos 60°. A clock that is off by half an hour gives 306 or 487.
        assert at(reading, SUN, 16) == pytest.approx([400], abs=4)
    if name not in ("cams", "era5-land", "merra-2"):
        assert at(reading, T, 10, 16) == pytest.approx([15, 18])
    assert [DOUBTS.get(name, "no doubt") in text for text in reading.warnings] == [True] * (
        name in DOUBTS
    )
