"""Loads that run at any power within their limits, and are stepped as arrays.

The models are those of Kircher, Cai, Norford and Leeb, "Controlling big, diverse, nonlinear load
aggregations for grid services by adjusting device setpoints", section III.
"""

from importlib import import_module
from types import ModuleType

__all__ = ["buildings", "cabinets", "pumps", "vehicles"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
