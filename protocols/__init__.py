"""One sub-package for each protocol. Each is imported when it is first used."""

from importlib import import_module
from types import ModuleType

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


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
