"""One sub-package for each protocol. Importing a protocol's class is what registers it."""

from loadweave.protocols import (
    desync,
    direct,
    offset,
    on_count,
    packetized,
    pem,
    priority,
    setpoint,
    stack,
    thermostat,
    timetable,
)

__all__ = [
    "desync",
    "direct",
    "offset",
    "on_count",
    "packetized",
    "pem",
    "priority",
    "setpoint",
    "stack",
    "thermostat",
    "timetable",
]
