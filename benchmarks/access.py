"""What medium access costs, beside the same run with `access = "ideal"`, and as its frames grow."""

import sys
import time
from typing import Any

from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import load_scenario

PROFILES = ("6lowpan", "lorawan-sf7", "g3-plc", "mqtt")
AFTERNOON = {"start": "2020-08-14T12:00:00-07:00", "warmup": "0s", "duration": "2h"}
CASES = {
    "priority": ("peak-shaving", AFTERNOON),
    "in a burst": ("peak-shaving", AFTERNOON | {"protocol.spread": "0s"}),
    "distributed, 10 % loss": (
        "peak-shaving",
        AFTERNOON | {"protocol.topology": "distributed", "channel.loss": 0.1},
    ),
    "packetized, reliable": (
        "packetized",
        {"fleet.homes.count": 50, "duration": "1h", "protocol.delivery": "reliable"},
    ),
}
MOST_RATIO = 5
MOST_GROWTH = 1.5


def cost(name: str, changes: dict[str, Any]) -> tuple[float, int]:
    """The best of three, in processor seconds without a baseline or trials; and the frames."""
    scenario, times = load_scenario(name, changes), []
    for _ in range(3):
        began, run = time.process_time(), Run(scenario)
        simulation = run.simulation(scenario.protocol)
        run.drive(simulation, scenario.protocol.controller(), name)
        traffic = simulation.close()[1]
        times.append(time.process_time() - began)
    return min(times), traffic.summary["mac_frames"]


def ratio(name: str, changes: dict[str, Any]) -> float:
    return cost(name, changes)[0] / cost(name, changes | {"channel.access": "ideal"})[0]


def growth(profile: str) -> float:
    """The cost of a frame among 2,000 loads that report at once, over that among 200."""
    keys = AFTERNOON | {"channel.profile": profile, "protocol.spread": "0s", "duration": "10min"}
    few, many = (cost("peak-shaving", keys | {"fleet.homes.count": n}) for n in (200, 2000))
    return (many[0] / many[1]) / (few[0] / few[1])


if __name__ == "__main__":
    print(f"{'':24}" + "".join(f"{profile:>13}" for profile in PROFILES))
    missed = False
    for label, (name, keys) in CASES.items():
        ratios = [ratio(name, keys | {"channel.profile": profile}) for profile in PROFILES]
        missed |= max(ratios) > MOST_RATIO
        print(f"{label:24}" + "".join(f"{each:13.1f}" for each in ratios), flush=True)
    growths = [*map(growth, PROFILES)]
    print(f"{'a frame, 2,000 over 200':24}" + "".join(f"{each:13.1f}" for each in growths))
    sys.exit(missed or max(growths) > MOST_GROWTH)
