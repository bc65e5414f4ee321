"""How large a fleet each shared link carries, under reliable delivery and one-minute rounds.

A link carries a fleet if the method keeps 90 % of the benefit that it has on a perfect link. The
protocols were tuned on seeds from 101. They are judged here on 1 to 10 for 50 loads, and on 1 and 2
for more. The exit status is 1 if 6LoWPAN or G3 does not carry 50. It takes about a quarter of an
hour on two cores.
"""

import sys
from typing import Any

import loadweave

AFTERNOON = {"start": "2020-08-14T12:00:00-07:00", "warmup": "30min", "duration": "3h"}
AN_HOUR = {"warmup": "10min", "duration": "1h"}
SCENARIOS = {"peak-shaving": AFTERNOON, "packetized": AN_HOUR, "on-count": AN_HOUR}
PROFILES = ("6lowpan", "g3-plc", "lorawan-sf7")
SIZES = (50, 100, 200, 400, 800, 1600, 3200, 6400)
LEAST_KEPT = 0.9


def benefit(scenario: str, loads: int, link: dict[str, Any]) -> float:
    """Nothing, if the link is asked for more air time than it allows."""
    keys = SCENARIOS[scenario] | {"protocol.delivery": "reliable", "fleet.homes.count": loads}
    runs = loadweave.sweep(scenario, runs=10 if loads == SIZES[0] else 2, overrides=keys | link)
    if runs.link_demand.astype(float).mean() > 1:
        return 0.0
    if scenario == "peak-shaving":
        return float(runs.peak_reduction.mean())
    return float(1 - (runs.std_kw / runs.baseline_std_kw).mean())


if __name__ == "__main__":
    missed = False
    for scenario in SCENARIOS:
        carrying = list(PROFILES)
        for loads in SIZES:
            whole = benefit(scenario, loads, {}) if carrying else 0
            for profile in carrying.copy():
                kept = benefit(scenario, loads, {"channel.profile": profile}) / whole
                print(f"{scenario:14}{profile:13}{loads:6,} loads{kept:8.1%} kept", flush=True)
                if kept < LEAST_KEPT:
                    carrying.remove(profile)
                    missed |= loads == SIZES[0] and profile != "lorawan-sf7"
    sys.exit(missed)
