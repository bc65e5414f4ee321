"""A load's side of Algorithm 1, as pure functions: where it stands, and what it then does."""

from enum import Enum
from typing import Final

from loadweave.protocols.priority.theory import Rank


class State(Enum):
    """Where a load stands in one round."""

    RESTING = "It is off, and stays off"
    OFFERING = "It is off, and could start early"
    STARTING = "Its thermostat is about to start it"
    NEEDING = "It runs, and may not be stopped"
    BIDDING = "It runs, and could be stopped"
    STOPPING = "Its thermostat is about to stop it"


RESTING, OFFERING, STARTING, NEEDING, BIDDING, STOPPING = State
RUNS: Final = (BIDDING, NEEDING, STARTING)
"""The states in which a load asks for room under the cap."""


def state_of(on: bool, switches: bool, has_score: bool) -> State:
    """From whether a load runs, its thermostat is about to switch it, and it could be moved."""
    if switches:
        return STOPPING if on else STARTING
    if on:
        return BIDDING if has_score else NEEDING
    return OFFERING if has_score else RESTING


def decide(state: State, rank: Rank, keep: Rank, start: Rank) -> bool | None:
    """Whether to start (True), stop (False) or leave it to the thermostat (None).

    `keep` is the lowest rank that may go on running, and `start` the lowest that may start early.
    """
    if state is BIDDING and rank < keep:
        return False
    if state is OFFERING and rank >= start:
        return True
    if state is STARTING and keep[0]:
        return True  # The cap binds, and the room that it was given would lie idle.
    return None


def may_obey(state: State, on: bool) -> bool:
    """Whether an order is one that its own report allowed."""
    return state in (OFFERING, STARTING) if on else state is BIDDING
