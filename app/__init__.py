"""Simulate fleets of electrical loads that coordinate over lossy channels.

The names in `__all__` are the public interface. Each is imported when it is first used, which
keeps the command line quick to start.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from loadweave.des.collector import collecting_seldom
from loadweave.moved import MovedModules

if TYPE_CHECKING:
    from loadweave.api import explain, load_sweep, run, stress, sweep, tolerance
    from loadweave.channels.messages import ALL, CONTROLLER, MessageType
    from loadweave.commands import catalogue, examine, inspect, keygen, reproduce, serve
    from loadweave.des.errors import InputError
    from loadweave.des.purpose import Purpose
    from loadweave.loads.group import Model
    from loadweave.loads.kind import LoadKind
    from loadweave.protocols.base import Protocol
    from loadweave.protocols.operator import EVENT, TARGET
    from loadweave.scenarios.runs.result import Result, load_result
    from loadweave.service.client import Client
    from loadweave.service.wire import ServiceError

__all__ = [
    "ALL",
    "CONTROLLER",
    "EVENT",
    "TARGET",
    "Client",
    "InputError",
    "LoadKind",
    "MessageType",
    "Model",
    "Protocol",
    "Purpose",
    "Result",
    "ServiceError",
    "catalogue",
    "examine",
    "explain",
    "inspect",
    "keygen",
    "load_result",
    "load_sweep",
    "reproduce",
    "run",
    "serve",
    "stress",
    "sweep",
    "tolerance",
]

_HOMES = {
    "ALL": "channels.messages",
    "CONTROLLER": "channels.messages",
    "Client": "service.client",
    "EVENT": "protocols.operator",
    "InputError": "des.errors",
    "LoadKind": "loads.kind",
    "MessageType": "channels.messages",
    "Model": "loads.group",
    "Protocol": "protocols.base",
    "Purpose": "des.purpose",
    "Result": "scenarios.runs.result",
    "ServiceError": "service.wire",
    "TARGET": "protocols.operator",
    "catalogue": "commands",
    "examine": "commands",
    "explain": "api",
    "inspect": "commands",
    "keygen": "commands",
    "load_result": "scenarios.runs.result",
    "load_sweep": "api",
    "reproduce": "commands",
    "run": "api",
    "serve": "commands",
    "stress": "api",
    "sweep": "api",
    "tolerance": "api",
}

sys.meta_path.insert(0, MovedModules())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("loadweave")
    if name not in _HOMES:
        raise AttributeError(f"module 'loadweave' has no attribute {name!r}")
    with collecting_seldom():
        return getattr(import_module(f"loadweave.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
