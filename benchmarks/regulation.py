"""The figures of docs/regulation.md: `python benchmarks/regulation.py DAY_OF_REGD.csv`.

The protocols were tuned on every fourth hour from 01:00, with seeds from 101. They are judged on
the other 18 hours, each with a fleet of its own. The exit status is 1 if an hour misses a target.
It takes about five minutes on two cores.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

import loadweave

HOURS = [hour for hour in range(24) if hour % 4 != 1]
LOSS, RELIABLE = {"channel.loss": 0.3}, {"protocol.delivery": "reliable"}
CASES: dict[str, dict[str, Any]] = {
    "perfect": {},
    "30 % loss": LOSS,
    "30 % loss, reliable": LOSS | RELIABLE,
    "30 % loss in bursts": LOSS | {"channel.burst": "5min"},
    "field": {"conditions": "field"},
    "no link": {"channel.loss": 1.0},
}
LEAN = {
    "stack": {"protocol.tick": "10s", "protocol.report": "15min"},
    "pem": {"protocol.tick": "10s", "protocol.stop_request": "10min"},
}
LEAST = {"perfect": 0.9, "30 % loss": 0.8}
LATENCIES_S = (10, 15, 20, 25, 30, 35)
PASS_MARK = 0.75
KEYS = ["tracking_score", "metered_score", "tracking_error_share", "switching_ratio"]
KEYS += ["information_bps", "wire_bps"]


def one_hour(changes: dict[str, Any], hour: int) -> dict[str, Any]:
    return loadweave.run("regulation", changes | {"target.skip": f"{hour}h"}, hour + 1).summary


def measure(pool: ProcessPoolExecutor, changes: dict[str, Any]) -> Any:
    runs = pd.DataFrame(pool.map(one_hour, [changes] * len(HOURS), HOURS))
    return pd.concat([runs[KEYS].mean(), pd.Series({"worst_hour": runs.tracking_score.min()})])


if __name__ == "__main__":
    missed = False
    with ProcessPoolExecutor() as pool:
        for name, lean in LEAN.items():
            own = {"protocol.name": name, "target.file": sys.argv[1]}
            late = {f"{s} s": {"channel.latency": f"{s}s"} for s in LATENCIES_S}
            cases = CASES | {"lean": lean} | late
            table = pd.DataFrame({k: measure(pool, own | case) for k, case in cases.items()}).T
            print(name, table.round(3).to_string(), sep="\n")
            for key in KEYS[:2]:
                latency_s = np.interp(-PASS_MARK, -table.loc[list(late), key], LATENCIES_S)
                print(f"{key} falls under {PASS_MARK} at {latency_s:.0f} s")
            missed |= any(table.worst_hour[case] < least for case, least in LEAST.items())
    sys.exit(missed)
