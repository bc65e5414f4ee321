"""Synthetic prices and load, modelled on markets' and utilities' own files, of the same days."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import loadweave
from loadweave.des.units import HOUR, MINUTE
from loadweave.scenarios.readers.series import POWER, PRICE, to_signal

H, QUARTER = timedelta(hours=1), timedelta(minutes=15)
FIRST = datetime(2021, 8, 13, tzinfo=UTC)
HOURS = [FIRST + n * H for n in range(48)]


def price(t):
    return 30.25 + t.hour


def kw(t):
    return 1 + t.hour % 5 / 2


def rows(head, row, foot="", step=H, hours=0):
    """Of two whole days on a clock that is `hours` ahead. `row` gets UTC and that clock."""
    times = (FIRST + n * step for n in range(48 * H // step))
    return "\n".join([head, *(row(t - hours * H, t) for t in times), foot])


def comma(number):
    return f"{number:.2f}".replace(".", ",")


def across(head, row, hours):
    """Of one day, with a cell for each hour."""
    return head + "\n" + row([FIRST + (n - hours) * H for n in range(24)])


CAISO = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE,"
CAISO += "LMP_TYPE,XML_DATA_ITEM,POS,MW,GROUP"
PARTS = {"MCC": "LMP_CONG_PRC", "LMP": "LMP_PRC", "MCE": "LMP_ENE_PRC"}


def caiso(nodes, parts=PARTS):
    return rows(
        CAISO,
        lambda t, c: "\n".join(
            f"{t:%FT%T}-00:00,{t + H:%FT%T}-00:00,{c:%F},{c.hour + 1},{node},{part},"
            f"{PARTS[part]},0,{price(t) if (node, part) == ('ELM', 'LMP') else 2.5},1"
            for node in nodes
            for part in parts
        ),
        hours=-7,
    )


def green_button(*kinds):
    return "Energy Usage Information\n" + "".join(
        f'\n"Data for period starting: {day:%F %T}  for 24 hours"\n'
        f"Energy {kind} time period,Usage {kind}(Real energy in kilowatt-hours),Reading quality\n"
        + "".join(
            f'"{t:%F %T} to {t + H:%F %T}","{kw(t) if kind == "Delivered" else 0:.3f}",""\n'
            for t in (day + n * H for n in range(24))
        )
        for day in HOURS[::24]
        for kind in kinds
    )


OMIE = "OMIE - Mercado de electricidad;Fecha Emisión :12/08/2021 - 13:10;;13/08/2021;Precio;;;;\n\n"
SPAIN = "Precio marginal en el sistema español (EUR/MWh)"
HELD = {
    "spp": (
        rows(
            "Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC",
            lambda t, c: f"{c + H:%m/%d/%Y %T},{t + H:%m/%d/%Y %T},ELM,ELM_LA,{price(t)},0.1",
            hours=-5,
        ),
        {"unit": "$/MWh"},
    ),
    "spp in capitals, with units": (
        rows(
            "INTERVAL,GMTINTERVALEND,LMP\n,,$/MWh",
            lambda t, c: f"{c + H:%m/%d/%Y %T},{t + H:%m/%d/%Y %T},{price(t)}",
            hours=-5,
        ),
        {"timezone": "America/Chicago"},
    ),
    "iso new england": (
        rows(
            "C,Day-Ahead Report\nH,Date,Hour Ending,Location ID,Locational Marginal Price\n"
            "H,Date,HE,String,$",
            lambda t, c: f"D,{c:%m/%d/%Y},{c.hour + 1:02},4000,{price(t)}",
            "T,48 lines",
            hours=-4,
        ),
        {"timezone": "America/New_York", "unit": "$/MWh"},
    ),
    "dates as floats, and a total": (
        rows(
            "zone,date,hour,price_per_mwh",
            lambda t, _: f"A,{t:%Y%m%d}.0,{t.hour}.0,{price(t)}",
            "Total,970119048,552,2004",
        ),
        {"timezone": "UTC"},
    ),
    "a twin that ends": (
        rows("Time,Interval End,LMP $/MWh", lambda t, _: f"{t:%FT%RZ},{t:%FT%RZ},{price(t - H)}"),
        {},
    ),
    "aemo": (
        rows(
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
            lambda t, c: f"VIC1,{c + H / 12:%Y/%m/%d %T},5074.19,{price(t)},TRADE",
            step=H / 12,
            hours=10,
        ),
        {"timezone": "Australia/Melbourne"},
    ),
    "from 00:05 to midnight": (
        rows(
            '"Time Stamp","Name","PTID","LBMP ($/MWHr)"',
            lambda t, c: f'"{c + H / 12:%m/%d/%Y %T}","ELM",61757,{price(t)}',
            step=H / 12,
            hours=-4,
        ),
        {"timezone": "America/New_York", "unit": "$/MWh"},
    ),
    "ends by the legend": (
        rows(
            "Prices in ct/kWh\nTimes are in UTC, period ending\ntime,price",
            lambda t, _: f"{t:%F %R},{price(t - H) / 10}",
        ),
        {},
    ),
    "a period that ends is the file's": (
        rows(
            "Period ending: 2021-08-14\nAccount,Period End,Tariff\n7,soon,flat\ntime,Price $/MWh",
            lambda t, _: f"{t:%FT%RZ},{price(t)}",
        ),
        {},
    ),
    "caiso": (caiso(["ELM"]), {}),
    "caiso, one part": (caiso(["ELM"], ["LMP"]), {}),
    "caiso, by its column": (caiso(["ELM"]), {"column": "MW", "unit": "$/MWh"}),
    "caiso, two nodes": (caiso(["ASH", "ELM"]), {"point": "ELM"}),
    "caiso, node and part": (caiso(["ASH", "ELM"]), {"point": "ELM, LMP"}),
    "mw by the user's word": (
        rows("time,MW", lambda t, _: f"{t:%FT%RZ},{price(t)}"),
        {"unit": "$/MWh"},
    ),
    **{
        f"superseded by {title}": (
            rows(
                f"time,node,price_per_mwh,{title}",
                lambda t, _, old=old, new=new: (
                    f"{t:%FT%RZ},ELM,{price(t)},{new}"
                    + f"\n{t:%FT%RZ},ELM,999,{old}" * (t.hour % 2)
                ),
            ),
            {},
        )
        for title, old, new in (
            ("row_is_current", "FALSE", "TRUE"),
            ("Superseded", "Y", "N"),
            ("Status", "Preliminary", "Final"),
            ("Revision", "9", "10"),
            ("Published at", "2021-08-15 09:00", "2021-08-16 08:00"),
        )
    },
    "omie": (
        rows(
            "MARGINALPDBC;",
            lambda t, c: f"{c:%Y;%m;%d};{c.hour + 1};{price(t)};{price(t)};",
            "*",
            hours=2,
        ),
        {},
    ),
    "omie, quarters": (
        rows(
            "MARGINALPDBC;",
            lambda t, c: f"{c:%Y;%m;%d};{4 * c.hour + c.minute // 15 + 1};7.5;{price(t)};",
            "*",
            step=QUARTER,
            hours=2,
        ),
        {"column": "Price ES"},
    ),
    "omie, down": (
        rows(
            f"{OMIE}Fecha;Periodo;{SPAIN};",
            lambda t, c: f"{c:%d/%m/%Y};{c.hour + 1};{comma(price(t))};",
            hours=2,
        ),
        {},
    ),
    "omie, across": (
        across(
            f"{OMIE};{';'.join(map(str, range(1, 25)))};",
            lambda day: (
                f"{SPAIN};{';'.join(f'{comma(price(t)):>7}' for t in day)};\n"
                f"Energía total del mercado Ibérico (MWh);{'21.450,3;' * 24}\n{';' * 25}\n"
            ),
            2,
        ),
        {},
    ),
    "miso": (
        across(
            "Day Ahead Market ExPost LMPs\n08/13/2021\n\n"
            ",,,All Hours-Ending are Eastern Standard Time (EST)\n"
            f"Node,Type,Value,{','.join(f'HE {n}' for n in range(1, 25))}",
            lambda day: "\n".join(
                f"{node},Hub,{part},"
                + ",".join(str(price(t) if (node, part) == ("ELM", "LMP") else 1.5) for t in day)
                for node in ("ASH", "ELM")
                for part in ("LMP", "MCC")
            ),
            -5,
        ),
        {"point": "ELM", "unit": "$/MWh"},
    ),
    "settlement periods": (
        rows(
            "Settlement Date,Settlement Period,Price (£/MWh)",
            lambda t, c: f"{c:%d/%m/%Y},{2 * c.hour + c.minute // 30 + 1},{price(t)}",
            step=H / 2,
            hours=1,
        ),
        {"timezone": "Europe/London"},
    ),
    "records, json": (
        json.dumps(
            {
                "data": [
                    {"start_timestamp": t.timestamp() * 1000, "marketprice": price(t)}
                    | {"end_timestamp": (t + H).timestamp() * 1000, "unit": "Eur/MWh"}
                    for t in HOURS
                ]
            }
        ),
        {},
    ),
    "arrays, json": (
        json.dumps(
            {"unix_seconds": [int(t.timestamp()) for t in HOURS], "unit": "ct/kWh"}
            | {"price": [price(t) / 10 for t in HOURS]}
        ),
        {},
    ),
    "pairs, json": (
        json.dumps({"series": [[int(t.timestamp()) * 1000, price(t)] for t in HOURS]}),
        {"unit": "EUR/MWh"},
    ),
    "load: green button": (green_button("Delivered", "Received"), {"timezone": "UTC"}),
    "load: received first": (green_button("Received", "Delivered"), {"timezone": "UTC"}),
    "load: a day in each row": (
        "Unit: Wh\nDate,Total usage,"
        + ",".join(f"{FIRST + n * H / 2:%R}" for n in range(1, 49))
        + "".join(
            f"\n{day:%F},9," + ",".join(str(500 * kw(day + n * H / 2)) for n in range(48))
            for day in HOURS[::24]
        ),
        {"timezone": "UTC", "unit": "Wh"},
    ),
    "load: a tariff beside kWh": (
        rows("start,Rate type,kWh", lambda t, _: f"{t:%FT%RZ},Fixed price,{kw(t)}"),
        {},
    ),
    "load: a lettered wing": (
        rows("start,Load W Wing (kW)", lambda t, _: f"{t:%FT%RZ},{kw(t)}"),
        {},
    ),
}


@pytest.mark.parametrize("name", HELD)
def test_prices_and_load_change_on_the_hour_from_every_publisher(read, name):
    text, options = HELD[name]
    quantity, expected = (POWER, [3, 1, 1]) if name.startswith("load") else (PRICE, [39, 40, 40])
    for wanted in ((), quantity):
        reading = read(text, wanted=wanted, **options)
        signal = to_signal(reading, quantity, FIRST + 9 * H, 2 * HOUR, [])
        found = signal.at(np.array([HOUR - MINUTE, HOUR, 2 * HOUR - MINUTE]))
        assert found == pytest.approx(np.array(expected) + 0.25 * (quantity == PRICE))
        assert (POWER in reading.series) == (quantity == POWER) or name == "omie, across"
        unread = [text for text in reading.warnings if "were not read" in text]
        assert list(reading.warnings) == unread and len(unread) == ("Received" in text)


def test_a_megawatt_hour_may_be_spelt_with_an_r(tmp_path):
    file = tmp_path / "prices.csv"
    file.write_text("time,LBMP ($/MWHr)\n2023-07-14T00:00Z,30\n2023-07-14T01:00Z,40\n", "utf-8")
    read = loadweave.inspect(file)
    assert (read["max"]["price_per_mwh"], read.attrs["warnings"]) == (40, [])
