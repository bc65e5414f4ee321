"""What the files of electricity markets leave unsaid."""

from dataclasses import replace
from zoneinfo import ZoneInfo

from loadweave.scenarios.readers.tables.cells import squeezed
from loadweave.scenarios.readers.timeseries.formats.layout import Layout, zone_at
from loadweave.scenarios.readers.timeseries.reading import PRICE


def of_market(layout: Layout) -> Layout | None:
    keys = set(map(squeezed, layout.table.names))
    if "deliverydate" in keys and keys & {"repeatedhourflag", "dstflag", "settlementpointprice"}:
        zone, units = ZoneInfo("America/Chicago"), {PRICE: "$/MWh"}
        return replace(
            layout, format="ercot", zone=zone, stamps="end", date_order="mdy", units=units
        )
    if any(key.startswith("mtu") for key in keys):
        return replace(layout, format="entsoe", stamps="start", date_order="dmy")
    if "settlementdate" in keys and keys & {"rrp", "totaldemand"}:
        # Australia's market keeps Brisbane's time in all its regions.
        layout = replace(layout, format="aemo", zone=zone_at(10), standard_time=True)
        return replace(layout, stamps="end", date_order="dmy", units={PRICE: "$/MWh"})
    if layout.table.above and layout.table.above[0][0].upper().startswith(("OMIE -", "MARGINALP")):
        return _omie(layout)
    return None


def _omie(layout: Layout) -> Layout:
    """Its file of marginal prices has no header: a date, a period, and two countries' prices."""
    table = layout.table
    if table.names[4:6] == ("column 5", "column 6"):
        names = (*table.names[:4], "Price PT", "Price ES", *table.names[6:])
        table = replace(table, names=names)
    layout = replace(layout, format="omie", table=table, zone=ZoneInfo("Europe/Madrid"))
    return replace(layout, stamps="end", date_order="dmy", units={PRICE: "EUR/MWh"})
