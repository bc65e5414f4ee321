"""The priority stack of Hao, Sanandaji, Poolla and Vincent, "Aggregate flexibility of
thermostatically controlled loads", 2015."""

from loadweave.protocols.stack.controller import StackController
from loadweave.protocols.stack.protocol import Stack

__all__ = ["Stack", "StackController"]
