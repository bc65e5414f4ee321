"""Adds clocks, wrong assumptions, sensor noise and a guard to a case.

They come from a stream of their own, so that they shift none of the case's other draws.
"""

from copy import deepcopy
from random import Random

from loadweave.des.local.settings import MOST_DRIFT_PPM
from loadweave.des.units import parse_duration

from .drawing import VARIABLE_KINDS, between

SHARE = 0.6
"""Of the cases. The rest keep a perfect world."""

_CLOCKS = {
    "offset": (
        *("1us", "40us", "1ms", "100ms", "1s", "1s", "10s", "10s", "90s", "6min", "1d"),
        *(between("-3s", "-1s"), between("20s", "20s"), between("-4min", "0s")),
        *({"normal": ["0s", "2s"]}, {"exponential": ["5s"]}),
    ),
    "drift_ppm": (
        *(0.5, 20, 100, 5000, MOST_DRIFT_PPM, {"normal": [0, 50]}),
        *(between(-MOST_DRIFT_PPM, -MOST_DRIFT_PPM), between(MOST_DRIFT_PPM, MOST_DRIFT_PPM)),
    ),
    "resync": ("1s", "1min", "10min", "1d"),
}
_ASSUMED = {
    "channel": (
        *({"latency": latency} for latency in ("0s", "1us", "100ms", "3s", "10min")),
        *({"latency": "0s", "jitter": "0s"}, {"jitter": "20s"}, {"loss": 0}),
        *({"up": {"latency": "0s"}}, {"down": {"latency": "5s"}}),
        *({"bit_rate": 300}, {"profile": "udp"}),
    ),
    "temperature_error": (-1, 2, -2, 10, -50),
    "parameter_error": (0.2, -0.2, {"normal": [0, 0.1]}),
}
_GROSS_ERRORS = (-0.9, 3, between(-0.5, 1))
"""Of parameters. They would make a `gain` unstable, or a variable-power load impossible."""
_NOISE = (0.005, 0.05, 0.2, 5)
_ROUNDS = {
    "priority": ("round", "1min"),
    "packetized": ("packet", "1min"),
    "setpoint": ("step", "15min"),
    "timetable": (None, "1min"),
}


def imperfect(case, share=SHARE):
    """The same case always gets the same additions."""
    draws, case = Random(repr(case)), deepcopy(case)
    if draws.random() >= share:
        return case

    def some(choices, chance):
        return {key: draws.choice(of) for key, of in choices.items() if draws.random() < chance}

    case |= some({"conditions": ["field"]}, 0.2)
    case |= some({"clocks": [some(_CLOCKS, 0.7)]}, 0.8)
    assumed, protocol = some(_ASSUMED, 0.5), case["protocol"]
    switched = [group for group in case["fleet"].values() if group["kind"] not in VARIABLE_KINDS]
    if len(switched) == len(case["fleet"]) and "gain" not in protocol:
        assumed |= some({"parameter_error": _GROSS_ERRORS}, 0.25)
    case |= some({"assumed": [assumed]}, 0.7)
    if "target" in case and "temperature_error" in assumed:
        case["target"]["capacity"] = 4  # A share is refused if the forecast is of no power.
    for group in switched:
        group |= some({"sensor_noise": _NOISE}, 0.3)
    if protocol["name"] in _ROUNDS:
        longest_us = (parse_duration(protocol.get(*_ROUNDS[protocol["name"]])) - 1) // 2
        protocol |= some({"guard": ("0s", "1us", "2s", "10s", f"{longest_us}us")}, 0.3)
    return case
