"""The figures of docs/demand-response.md, as means over seeds 1 to 10.

Priority control was tried out on seeds from 101. It takes about five minutes on two cores.
"""

from typing import Any

import pandas as pd

import loadweave

OFFSET, AT_ONCE = {"protocol.name": "offset"}, {"events.0.release": "0s"}
SMALL = OFFSET | {"protocol.offset": 0.3}
"""Fitted, so that it sheds about as much as the event asks."""
RELIABLE = {"protocol.delivery": "reliable"}
METHODS: dict[str, dict[str, Any]] = {
    "2 °C, at once": OFFSET | AT_ONCE,
    "2 °C, staggered": OFFSET,
    "0.3 °C, at once": SMALL | AT_ONCE,
    "0.3 °C, staggered": SMALL,
    "0.3 °C, staggered, reliable": SMALL | RELIABLE,
    "priority": {},
    "priority, reliable": RELIABLE,
    "priority, a cap of 300 kW": {"events.0.cap": 300},
    "priority, looser mass": {"fleet.homes.mass_resistance": 1.1},
}
KEYS = ["delivered_share", "shed_kwh", "rebound_kw", "payback_kwh", "event_temp_error_c"]
KEYS += ["baseline_event_temp_error_c", "switches_per_hour", "baseline_switches_per_hour"]

if __name__ == "__main__":
    means = {
        name: loadweave.sweep("demand-response", {"channel.loss": [0, 0.3]}, 10, overrides=changes)
        .groupby("channel.loss")[[*KEYS, "wire_bps"]]
        .mean()
        for name, changes in METHODS.items()
    }
    print(pd.concat(means).round(3).to_string())
