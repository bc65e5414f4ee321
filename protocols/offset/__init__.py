"""Demand response as it is usually done: one broadcast moves every thermostat."""

from loadweave.protocols.offset.controller import OffsetController
from loadweave.protocols.offset.protocol import Offset

__all__ = ["Offset", "OffsetController"]
