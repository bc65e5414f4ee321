"""The yardstick: one day of synthetic air conditioners under a cap, as every contender runs it.

Each minute, every load that wants to run sends a score, and the controller broadcasts a threshold.
Loads below it stop, unless they are too warm. Both directions lose 5 % and take 200 ms.
"""

import csv
import math
import random
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

START = datetime(2020, 8, 14, tzinfo=UTC)
ROUNDS = 1440
ROUND_S = 60
ROUND_H = ROUND_S / 3600
LOSS = 0.05
LATENCY_S = 0.2
RATED_KW = 5.5
COP = 3.0
GAIN_KW = 2.0
CAP_KW_PER_LOAD = 3.4
MUST_RUN = 65535
"""The score of a load that is too warm to stop. Scores have 16 bits."""
FLEET_FILE, WEATHER_FILE = "fleet.csv", "weather.csv"

Rank = list[int]
"""A score, and the node's number to settle ties."""


@dataclass(frozen=True)
class Work:
    """What a contender did. A broadcast is one message, and a copy for each load."""

    energy_kwh: float
    peak_kw: float
    messages_sent: int
    copies_delivered: int

    @classmethod
    def of(cls, running: list[int], scores_sent: int, copies_delivered: int) -> "Work":
        """From the number of loads that ran in each round."""
        energy_kwh = sum(running) * RATED_KW * ROUND_H
        return cls(energy_kwh, max(running) * RATED_KW, scores_sent + ROUNDS, copies_delivered)


def write_inputs(folder: Path, count: int) -> None:
    draws = random.Random(1)
    rows = ["resistance,capacitance,setpoint,initial,initial_on"]
    for _ in range(count):
        setpoint_c = draws.uniform(23, 26)
        initial_c = setpoint_c + draws.uniform(-0.5, 0.5)
        numbers = draws.uniform(2, 3), draws.uniform(1.5, 2.5), setpoint_c, initial_c
        on = "yes" if draws.random() < 0.4 else "no"
        rows.append(",".join([*(f"{number:.6f}" for number in numbers), on]))
    (folder / FLEET_FILE).write_text("\n".join(rows) + "\n", "utf-8")

    rows = ["time,temperature_c"]
    for hour in range(25):
        outdoor_c = 34 + 10 * math.sin(math.tau * (hour - 10) / 24)
        rows.append(f"{(START + timedelta(hours=hour)).isoformat()},{outdoor_c:.3f}")
    (folder / WEATHER_FILE).write_text("\n".join(rows) + "\n", "utf-8")


def read_weather(folder: Path) -> list[tuple[float, float]]:
    """For each round, the outdoor temperature as it begins and its rise in the course of it."""
    with (folder / WEATHER_FILE).open(encoding="utf-8", newline="") as file:
        hourly_c = [float(row["temperature_c"]) for row in csv.DictReader(file)]
    return [
        (before + (after - before) * step * ROUND_H, (after - before) * ROUND_H)
        for before, after in pairwise(hourly_c)
        for step in range(3600 // ROUND_S)
    ]


class Home:
    """A stepped air conditioner, for the contenders that bring no physics of their own.

    The step is exact under a linear outdoor temperature, so it switches just when Loadweave does.
    """

    __slots__ = ("decay", "excess_c", "idle_c", "lag", "node", "on", "rank", "running_c")

    def __init__(self, node: int, row: dict[str, str]) -> None:
        resistance, setpoint_c = float(row["resistance"]), float(row["setpoint"])
        rate = ROUND_H / resistance / float(row["capacitance"])
        self.node = node
        self.decay = math.exp(-rate)
        self.lag = 1 + math.expm1(-rate) / rate
        """The share of a round's outdoor rise that is felt indoors by its end."""
        self.idle_c = resistance * GAIN_KW - setpoint_c
        """With the outdoor temperature added, the excess at which it would settle."""
        self.running_c = self.idle_c - resistance * COP * RATED_KW
        self.excess_c = float(row["initial"]) - setpoint_c
        self.on = row["initial_on"] == "yes"
        self.rank: Rank = [MUST_RUN, node]

    def step(self, outdoor_c: float, rise_c: float) -> Rank | None:
        """Run one round. Return its rank if its thermostat calls for the next."""
        steady_c = outdoor_c + (self.running_c if self.on else self.idle_c)
        excess_c = steady_c + (self.excess_c - steady_c) * self.decay + rise_c * self.lag
        self.excess_c = excess_c
        if excess_c >= 0.5:
            self.on, score = True, MUST_RUN
        elif self.on and excess_c > -0.5:
            score = int((excess_c + 0.5) * (MUST_RUN - 1))
        else:
            self.on = False
            return None
        self.rank = rank = [score, self.node]
        return rank

    def obey(self, threshold: Rank) -> None:
        if self.rank < threshold:
            self.on = False


def read_homes(folder: Path) -> list[Home]:
    with (folder / FLEET_FILE).open(encoding="utf-8", newline="") as file:
        return [Home(node, row) for node, row in enumerate(csv.DictReader(file))]


def places(count: int) -> int:
    """How many loads fit under the cap."""
    return int(CAP_KW_PER_LOAD * count / RATED_KW)


def lowest_served(ranks: list[Rank], count: int) -> Rank:
    room = places(count)
    return min(sorted(ranks)[-room], [MUST_RUN, 0]) if len(ranks) > room else [0, 0]
