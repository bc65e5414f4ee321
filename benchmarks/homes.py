"""Times a day of 1,000 homes with a mass, and of measured ones, beside homes with one state.

Times are processor seconds, the least of five turns. The exit status is 1 if a ratio is over 2.
"""

import sys
import time

import loadweave

MOST_RATIO = 2
ONE_STATE = {"mass_capacitance": 0, "power_slope": 0, "capacity_slope": 0}
MEASURED = {"preset": "measured"}
FLEETS = {
    "Defaults": {},
    "Defaults with a mass": {"mass_capacitance": 17, "mass_resistance": 0.28},
    "Measured, with one state and no slopes": MEASURED | ONE_STATE,
    "Measured": MEASURED,
}
PAIRS = [(1, 0), (3, 2), (3, 0)]


def seconds(keys: dict[str, object]) -> float:
    began = time.process_time()
    loadweave.run({"fleet": {"homes": {"kind": "air-conditioner", "count": 1000} | keys}})
    return time.process_time() - began


if __name__ == "__main__":
    turns = [[seconds(keys) for keys in FLEETS.values()] for _ in range(5)]
    least, names = [min(times) for times in zip(*turns, strict=True)], list(FLEETS)
    ratios = [least[above] / least[below] for above, below in PAIRS]
    for (above, below), ratio in zip(PAIRS, ratios, strict=True):
        print(f"{f'{names[above]} / {names[below]}':52}{ratio:6.2f}   limit {MOST_RATIO}")
    sys.exit(max(ratios) > MOST_RATIO)
