"""Holds the timetable to its targets on `peak-shaving`, over seeds 1 to 20.

It was tuned on seeds from 101. With the path of a weather file, that day is measured too. The exit
status is 1 if a target is missed. It takes about ten minutes on two cores.
"""

import sys
from typing import Any

import pandas as pd

import loadweave

Keys = dict[str, Any]
LINKS: dict[str, Keys] = {
    "perfect": {},
    "bursts": {"channel.loss": 0.3, "channel.burst": "5min"},
    "lorawan-sf9": {"channel.profile": "lorawan-sf9"},
    "field": {"conditions": "field"},
    "outage": {"channel.outages": [{"at": "15h", "duration": "30min"}]},
}
TARGETS = {
    "perfect": (0.98, 0.5),
    "bursts": (0.95, 2),
    "lorawan-sf9": (0.85, None),
    "field": (0.8, None),
}
"""The least of the cut, and the most of the wire bits."""
MOST_SWITCHING = 1.25
MEASURED = {"kind": "air-conditioner", "count": 50, "preset": "measured", "sample": "1min"}
TIMETABLE = {"protocol.name": "timetable"}
VARIANTS = {
    "reliable priority": {"protocol.delivery": "reliable"},
    "measured rates": TIMETABLE | {"protocol.rates": "measured"},
}


def means(changes: Keys) -> Any:
    runs = loadweave.sweep("peak-shaving", runs=20, overrides=changes)
    return runs.astype({"link_demand": float}).mean(numeric_only=True)


def shares(run: Any, reference: Any) -> Keys:
    ratios = {
        key: run[key] / run[f"baseline_{key}"]
        for key in ("switches_per_hour", "temp_error_c", "out_of_band_share")
    }
    kept = {key: run[key] / reference[key] for key in ("peak_reduction", "wire_bps")}
    return {"cut": run.peak_reduction, **kept, **ratios, "air": run.link_demand}


def measure(title: str, site: Keys, protocol: Keys) -> pd.DataFrame:
    """As shares of plain priority control on a perfect link, and of the thermostats."""
    reference = means(site)
    rows = {name: shares(means(site | protocol | link), reference) for name, link in LINKS.items()}
    table = pd.DataFrame({"plain priority": shares(reference, reference), **rows}).T
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
    return table


def meets(row: Any, least_cut: float, most_bits: float | None) -> bool:
    comfortable = max(row.temp_error_c, row.out_of_band_share) <= 1
    frugal = row.wire_bps <= most_bits if most_bits else not row.air > 1
    kept = row.peak_reduction >= least_cut and row.switches_per_hour <= MOST_SWITCHING
    return bool(comfortable and frugal and kept)


if __name__ == "__main__":
    own = measure("The timetable", {}, TIMETABLE)
    measure("On measured homes", {"fleet.homes": MEASURED}, TIMETABLE)
    for path in sys.argv[1:]:
        measure("On a real day", {"weather.file": path}, TIMETABLE)
    for name, protocol in VARIANTS.items():
        measure(f"With {name}", {}, protocol)
    if missed := [name for name, target in TARGETS.items() if not meets(own.loc[name], *target)]:
        sys.exit(f"MISSED: {', '.join(missed)}")
