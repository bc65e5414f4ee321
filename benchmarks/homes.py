"""Times a day of 1,000 homes with a mass, and of measured ones, beside homes with one state.

Times are processor seconds, the least of five turns. The exit status is 1 if a fleet takes over
twice as long as the same one with one state.
"""

import sys
import time
from math import inf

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
PAIRS = [(1, 0, MOST_RATIO), (3, 2, MOST_RATIO), (3, 0, inf)]
"""The last are different homes: measured ones switch more often."""


def seconds(keys: dict[str, object]) -> float:
    began = time.process_time()
    loadweave.run({"fleet": {"homes": {"kind": "air-conditioner", "count": 1000} | keys}})
    return time.process_time() - began


if __name__ == "__main__":
    turns = [[seconds(keys) for keys in FLEETS.values()] for _ in range(5)]
    least, names = [min(times) for times in zip(*turns, strict=True)], list(FLEETS)
    missed = False
    for above, below, most in PAIRS:
        ratio = least[above] / least[below]
        limit = f"   limit {most}" * (most < inf)
        print(f"{f'{names[above]} / {names[below]}':52}{ratio:6.2f}{limit}")
        missed |= ratio > most
    sys.exit(missed)
