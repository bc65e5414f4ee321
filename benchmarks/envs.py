"""Steps a second of the Gymnasium environment, and the share of a step that is the simulator's."""

import sys
import time
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

import loadweave
from loadweave.channels.port import Port
from loadweave.envs import as_controller
from loadweave.protocols.base import Setup

STEPS = 1440
TURNS = 5
LEAST_RATE = 1000
CASES: dict[str, tuple[str, Callable[[np.random.Generator], Any]]] = {
    "no commands": ("switch", lambda draws: np.zeros(50, int)),
    "a command to every tenth load": (
        "switch",
        lambda draws: draws.choice(3, 50, p=[0.9, 0.05, 0.05]),
    ),
    "random switches": ("switch", lambda draws: draws.integers(3, size=50)),
    "a random broadcast": ("broadcast", lambda draws: draws.uniform(-1, 1, 1)),
    "random offsets": ("offset", lambda draws: draws.uniform(-1, 1, 50)),
}


def episode_s(kind: str, actions: list[Any]) -> float:
    """With the reset, the baseline and the summary."""
    env = gymnasium.make("loadweave.envs:Fleet-v0", actions=kind)
    began = time.perf_counter()
    env.reset(seed=1)
    for action in actions:
        *_, done, _ = env.step(action)
    assert done
    return time.perf_counter() - began


def commands_of(kind: str, actions: list[Any]) -> list[list[tuple[Any, ...]]]:
    """What the agent sends at each step."""
    script, sent = iter(actions), [[] for _ in actions]

    def record(port: Port, setup: Setup) -> None:
        send = port.send
        port.send = lambda *m: (sent[port.now * STEPS // setup.end].append(m), send(*m))
        as_controller(lambda observation: next(script), actions=kind)(port, setup)

    loadweave.run("external", seed=1, controller=record)
    return sent


def replay_s(sent: list[list[tuple[Any, ...]]]) -> float:
    """The same run with no observation, reward or wrapper."""

    def replay(port: Port, setup: Setup) -> None:
        steps = iter(sent)
        port.every(setup.end // STEPS, lambda now: [port.send(*m) for m in next(steps)])

    began = time.perf_counter()
    loadweave.run("external", seed=1, controller=replay)
    return time.perf_counter() - began


if __name__ == "__main__":
    print(f"\nA day of 50 loads in one-minute steps, best of {TURNS}")
    print(f"{'':32}{'steps/s':>8}{'simulator':>11}")
    missed = False
    for name, (kind, draw) in CASES.items():
        draws = np.random.default_rng(1)
        actions = [draw(draws) for _ in range(STEPS)]
        sent = commands_of(kind, actions)
        turns = [(episode_s(kind, actions), replay_s(sent)) for _ in range(TURNS)]
        whole_s, bare_s = map(min, zip(*turns, strict=True))
        print(f"{name:32}{STEPS / whole_s:8.0f}{bare_s / whole_s:11.0%}")
        missed |= kind == "switch" and STEPS / whole_s < LEAST_RATE
    sys.exit(missed and f"missed: the default actions make under {LEAST_RATE} steps a second")
