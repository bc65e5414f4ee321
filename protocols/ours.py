"""Recognises our own protocols, and the buildings that they steer, without importing them.

A scenario's rules speak of every protocol, and a run should import only its own.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, Generic, TypeGuard, TypeVar

if TYPE_CHECKING:
    from loadweave.loads.variable.buildings import (
        Buildings,
        ResistanceHeater,
        VariableAirConditioner,
        VariableHeatPump,
    )
    from loadweave.protocols.desync import Desync
    from loadweave.protocols.direct import Direct
    from loadweave.protocols.offset import Offset
    from loadweave.protocols.on_count import OnCount
    from loadweave.protocols.packetized import Packetized
    from loadweave.protocols.pem import Pem
    from loadweave.protocols.priority import Priority
    from loadweave.protocols.setpoint import Setpoint
    from loadweave.protocols.stack import Stack
    from loadweave.protocols.timetable import Timetable
    from loadweave.protocols.tracking import Tracking

_T_co = TypeVar("_T_co", covariant=True)


class Class(Generic[_T_co]):
    """Stands for our class of this name."""

    def __init__(self, name: str) -> None:
        self.name = name


DESYNC: Final[Class[Desync]] = Class("Desync")
DIRECT: Final[Class[Direct]] = Class("Direct")
OFFSET: Final[Class[Offset]] = Class("Offset")
ON_COUNT: Final[Class[OnCount]] = Class("OnCount")
PACKETIZED: Final[Class[Packetized]] = Class("Packetized")
PEM: Final[Class[Pem]] = Class("Pem")
PRIORITY: Final[Class[Priority]] = Class("Priority")
SETPOINT: Final[Class[Setpoint]] = Class("Setpoint")
STACK: Final[Class[Stack]] = Class("Stack")
TIMETABLE: Final[Class[Timetable]] = Class("Timetable")
TRACKING: Final[Class[Tracking]] = Class("Tracking")

BUILDINGS: Final[Class[Buildings]] = Class("Buildings")
RESISTANCE_HEATER: Final[Class[ResistanceHeater]] = Class("ResistanceHeater")
VARIABLE_AIR_CONDITIONER: Final[Class[VariableAirConditioner]] = Class("VariableAirConditioner")
VARIABLE_HEAT_PUMP: Final[Class[VariableHeatPump]] = Class("VariableHeatPump")


def is_exactly(thing: object, *classes: Class[_T_co]) -> TypeGuard[_T_co]:
    """As `type(thing) in classes`: a plug-in's subclass does not count."""
    return _is_among(type(thing), classes)


def is_a(thing: object, *classes: Class[_T_co]) -> TypeGuard[_T_co]:
    """As `isinstance(thing, classes)`."""
    return any(_is_among(base, classes) for base in type(thing).__mro__)


def _is_among(kind: type, classes: tuple[Class[object], ...]) -> bool:
    is_ours = kind.__module__.startswith("loadweave.")
    return is_ours and any(kind.__name__ == named.name for named in classes)
