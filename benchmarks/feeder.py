"""A day of 55 homes and its baseline on a feeder, and the memory of 100 runs in one worker.

Give the master file of the IEEE European low-voltage test feeder, for which the limit is set.
Without one, this runs on the small built-in feeder.
"""

import mmap
import sys
import time
from pathlib import Path

import loadweave
from loadweave.des.findings import Findings
from loadweave.protocols.priority import Priority

LIMIT_S = 5
MOST_GROWTH_MB = 10


class Weighed(Priority):
    """Adds the memory of the process in which it ran, as Linux gives it."""

    name = "weighed"

    def conclude(self, view, run, trials) -> Findings:
        pages = int(Path("/proc/self/statm").read_text("ascii").split()[1])
        return Findings({"memory_mb": pages * mmap.PAGESIZE / 2**20})


if __name__ == "__main__":
    feeder = {"file": sys.argv[1]} if sys.argv[1:] else {"preset": "village"}
    changes = {"feeder": feeder, "fleet.homes.count": 55}
    times_s = []
    for _ in range(3):
        began = time.perf_counter()
        loadweave.run("peak-shaving", changes)
        times_s.append(time.perf_counter() - began)
    print(f"A day: {times_s[0]:.1f} s with imports and reading, and then {min(times_s[1:]):.1f} s")

    changes |= {"duration": "1h", "protocol.name": Weighed.name}
    memory_mb = loadweave.sweep("peak-shaving", runs=100, overrides=changes, jobs=1).memory_mb
    early_mb, late_mb = memory_mb[:10].max(), memory_mb.max()
    print(f"A worker's memory: {early_mb:.0f} MB in its first 10 runs, {late_mb:.0f} MB in all 100")
    sys.exit(bool(times_s[0] > LIMIT_S or late_mb - early_mb > MOST_GROWTH_MB))
