"""The OpenDSS engine of dss-python, with its habits curbed."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Final

from loadweave.des.errors import InputError
from loadweave.loads.grid.feeder.library import import_dss
from loadweave.loads.grid.feeder.script import Script

CONTROLS_UNSETTLED: Final = 485
"""The engine's error for too many control iterations."""
_FRESH: Final = (
    *("clear", "new circuit.fresh"),
    *("set defaultbasefrequency=60 earthmodel=deri", "clear"),
)
"""`clear` alone would leave these two settings as the last feeder had them."""

_IDLE: Final[list["Engine"]] = []
"""A context that is dropped keeps its memory, so each is used again."""
_STARTING: Final = threading.Lock()


class Engine:
    """One context, which holds one circuit. Take it with `borrow`, and then `give_back`."""

    def __init__(self) -> None:
        with _STARTING:
            dss = import_dss()
            # This holds for the whole process. Otherwise a new context changes the directory.
            dss.DSS.AllowChangeDir = False
            self.context = dss.DSS.NewContext()
        self.context.AllowEditor = self.context.AllowDOScmd = self.context.AllowForms = False
        self.circuit: Any = self.context.ActiveCircuit
        self.error: type[Exception] = dss.DSSException

    @classmethod
    def borrow(cls) -> "Engine":
        try:
            return _IDLE.pop()
        except IndexError:
            return cls()

    def give_back(self) -> None:
        _IDLE.append(self)

    def run(self, *commands: str) -> None:
        for command in commands:
            self.context.Text.Command = command

    def load(self, script: Script, on_command: Callable[[int], object] | None = None) -> None:
        """Build the circuit anew, so that no tap or charge remembers an earlier run."""
        self.run(*_FRESH)
        for count, (text, place) in enumerate(script.commands, 1):
            if on_command:
                on_command(count)
            try:
                self.run(text)
            except self.error as error:
                # The script's own solve only sets the taps. Ours will name the minute.
                if error.args[0] != CONTROLS_UNSETTLED:
                    raise InputError(f"{place}: {complaint(error)}") from None
        if not self.context.NumCircuits:
            raise InputError(
                f"{script.name} has no 'New Circuit'; name the feeder's master file, which does"
            )


@contextmanager
def borrowed() -> Iterator[Engine]:
    engine = Engine.borrow()
    try:
        yield engine
    finally:
        engine.give_back()


def complaint(error: Exception) -> str:
    number, text = error.args
    return f"OpenDSS says: {' '.join(text.split())[:300]} (its error {number})"


@dataclass(frozen=True)
class Vocabulary:
    """In lower case, and in the engine's order, which decides what an abbreviation means."""

    commands: list[str]
    options: list[str]
    properties: dict[str, list[str]]
    """By class."""


@cache
def vocabulary() -> Vocabulary:
    with borrowed() as engine:
        executive, properties = engine.context.Executive, {}
        engine.run("clear", "new circuit.words")
        for kind in engine.context.Classes:
            try:
                engine.run(f"new {kind}.sample")
            except engine.error:
                engine.circuit.SetActiveClass(kind)  # A control misses its element, but is made.
                engine.circuit.ActiveClass.Name = "sample"
            names = engine.circuit.ActiveDSSElement.AllPropertyNames
            properties[kind.lower()] = [name.lower() for name in names]
        return Vocabulary(
            [executive.Command(n + 1).lower() for n in range(executive.NumCommands)],
            [executive.Option(n + 1).lower() for n in range(executive.NumOptions)],
            properties,
        )
