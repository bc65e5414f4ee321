"""A unicast passes a link without arrays, and must meet the fate that arrays would give it."""

from random import Random

import numpy as np
import pytest

import loadweave.channels.network  # noqa: F401 (It imports every stage.)
from loadweave.channels.access.ideal import Medium, Transmitters
from loadweave.channels.links.staged import Route, Router, build_routes
from loadweave.channels.links.stages import LOST, Copies, Crash, Duplicates, Stage
from loadweave.channels.messages import ALL, CONTROLLER, METER
from loadweave.channels.settings import Channel
from loadweave.channels.traffic import Traffic
from loadweave.des.streams import Streams
from loadweave.des.units import SECOND

LOADS = 5
SPELLS = [
    {"at": "20s", "duration": "30s"},
    {"at": "40s", "duration": "99s", "nodes": [1, 3]},
    {"at": "120s", "duration": "60s", "nodes": [0]},
]
LOSSES = {
    "loss": {"loss": 0.3},
    "fragments": {"loss": 0.2, "max_payload_bytes": 10, "oversize": "fragment"},
    "bit errors": {"bit_error_rate": 0.001},
    "bursts": {"loss": 0.4, "burst": "5s"},
    "short bursts": {"loss": 0.4, "burst": "100ms"},
    "script": {"drop": [1, 2, 5, 9, 20, 33]},
    "recording": {"loss_file": "log.csv"},
}
CHANNELS = {
    **LOSSES,
    **{f"{name} of all": keys | {"loss_scope": "broadcast"} for name, keys in LOSSES.items()},
    "outages": {"outages": SPELLS},
    "partitions": {"partitions": SPELLS},
    "jitter": {"jitter": "2s"},
    "latency": {"latency": {"exponential": ["1s"]}},
    "queue": {"bit_rate": 60, "queue": 2},
    "shared medium": {"bit_rate": 600, "queue": 2, "shared": True, "broadcast": False},
    "duty cycle": {"bit_rate": 9600, "queue": 3, "duty_cycle": 0.01},
    "crash": {},
}
PAIRS = [(sender, to) for sender in range(LOADS) for to in (CONTROLLER, *range(LOADS))]
PAIRS += [(METER, CONTROLLER), *((CONTROLLER, to) for to in range(LOADS))]


def stage_of(name):
    channel, traffic = Channel.read(CHANNELS[name]), Traffic()
    link = channel.link("up")
    if name == "crash":
        return Crash(lambda time: 20 * SECOND <= time < 50 * SECOND), traffic
    if link.bit_rate:
        return Transmitters(link, Medium(), traffic), traffic
    received = dict.fromkeys(channel.recordings, np.array([1, 0, 0, 1, 1], bool))
    [route] = build_routes(link, LOADS, Streams(5), Streams(6), received)
    [stage] = route.stages
    return stage, traffic


def copies_of(now, sender, to, size=4):
    receivers = np.array([node for node in range(LOADS) if node != sender] if to == ALL else [to])
    return Copies(now, sender, to == ALL, size, receivers, np.zeros_like(receivers))


def by_arrays(stage, *message):
    stage.apply(copies := copies_of(*message))
    return dict(zip(copies.receivers.tolist(), copies.delays_us.tolist(), strict=True))


def without_arrays(stage, now, sender, to, size):
    delay_us = stage.delay_one(now, sender, to, size)
    return {} if delay_us == LOST else {to: delay_us}


@pytest.mark.parametrize("name", CHANNELS)
def test_a_stage_treats_a_copy_alike_both_ways_in_any_order(name):
    """One load sends half of all, and so uses up several lots of what is drawn ahead."""
    (mixed, mixed_traffic), (pure, pure_traffic) = stage_of(name), stage_of(name)
    draws, fates = Random(name), set()
    for now in sorted(draws.randrange(200) * SECOND for _ in range(700)):
        sender, to = draws.choice(PAIRS[: LOADS + 1] if draws.random() < 0.5 else PAIRS)
        to = ALL if sender != METER and draws.random() < 0.15 else to
        message = now, sender, to, draws.choice([4, 25])
        way = without_arrays if to != ALL and draws.random() < 0.7 else by_arrays
        fate = way(mixed, *message)
        assert fate == by_arrays(pure, *message)
        if way is without_arrays:
            fates.add(fate.get(to))
    assert len(fates) > 1
    assert mixed_traffic.on_air == pure_traffic.on_air


def test_every_stage_is_tried_above():
    """But for the one whose routes always take arrays."""

    def heirs(base):
        return {heir for own in base.__subclasses__() for heir in (own, *heirs(own))}

    assert {type(stage_of(name)[0]) for name in CHANNELS} == heirs(Stage) - {Duplicates}


@pytest.mark.parametrize("seed", range(20))
def test_one_copy_takes_the_route_that_it_would_among_many(seed):
    draws, links = Random(seed), []
    for _ in range(seed % 5):
        link = {"nodes": draws.sample([*range(LOADS), "meter"], 2), "loss": 0.5}
        peers = draws.sample([*range(LOADS), "controller"], 3)
        links.append(link | ({"peers": peers} if draws.random() < 0.6 else {}))
    routes = [Route([], place) for place in range(len(links) + 1)]
    router = Router(Channel.read({"links": links}).link("up"), LOADS, routes)
    for sender, to in (*PAIRS, *((sender, ALL) for sender in range(CONTROLLER, LOADS))):
        copies = copies_of(0, sender, to)
        expected = [(each, router.route(sender, each)) for each in copies.receivers.tolist()]
        parts = router.split(copies)
        found = [(each, route) for route, part in parts for each in part.receivers.tolist()]
        assert sorted(found) == expected
