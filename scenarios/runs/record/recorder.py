"""Streams a run's tables to a temporary folder, from which its result saves them."""

import csv
import json
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import lru_cache
from pathlib import Path
from typing import Final

from loadweave.des.clock import Phase
from loadweave.des.series import Span
from loadweave.des.units import SECOND
from loadweave.loads.journal import Act
from loadweave.protocols.base import View
from loadweave.scenarios.runs.observer import Messages, Observer
from loadweave.scenarios.runs.record import conversation
from loadweave.scenarios.runs.record.record import TABLES, Record
from loadweave.scenarios.runs.saving import inert
from loadweave.scenarios.runs.traces.listing import plain_fields
from loadweave.scenarios.runs.traces.reading import Copy

_COLUMNS: Final = {
    "loads.csv": "load group kind rated_kw unit",
    "switches.csv": "time_s load on cause state",
    "states.csv": "time_s load on state setpoint power_kw",
    "messages.csv": "sent_s sender receiver message fate fate_s late bytes fields",
}
_DIGITS: Final = 5


class _Spool:
    """A temporary folder, which goes with the last reference to it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="loadweave-record-"))
        self.files = ExitStack()
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        weakref.finalize(self, self.files.close)

    def table(self, name: str) -> Callable[[Iterable[object]], object]:
        """What writes a row of it."""
        file = (self.folder / name).open(
            "w", encoding="utf-8", errors="backslashreplace", newline=""
        )
        write = csv.writer(self.files.enter_context(file), lineterminator="\n").writerow
        write(_COLUMNS[name].split())
        return write


class Recorder(Observer):
    hears = True

    def __init__(self) -> None:
        self._spool, self._names = _Spool(), list(TABLES)
        self._load, self._switch, self._state, self._message = map(self._spool.table, TABLES)

    def start(self, view: View, messages: Messages) -> None:
        self._view, self._messages = view, messages

        @lru_cache(maxsize=256)  # The copies of a broadcast are read once.
        def read(code: int, payload: bytes) -> tuple[object, str]:
            name, fields = messages.read(code, payload)
            return inert(name), json.dumps(plain_fields(fields))

        self._read, site = read, view.site
        rated_kw = site.rated_kw.tolist()
        for group in site.fleet:
            name, kind, unit = map(inert, (group.name, group.kind, group.unit))
            for node in group.nodes:
                self._load((node, name, kind, rated_kw[node], unit))
        view.clock.beat(site.span.step_us, site.span.begin, Phase.AUDIT).add(self._sample)

    def act(self, act: Act) -> None:
        if act.is_switch:
            on, state = act.what == "started", round(act.state, _DIGITS)
            self._switch((act.time / SECOND, act.node, on, act.cause, state))

    def copy(self, copy: Copy) -> None:
        name, fields = self._read(copy.code, copy.payload)
        way = copy.sent_us / SECOND, copy.sender, copy.receiver
        fate = copy.fate, copy.fate_us / SECOND, self._messages.is_late(copy)
        self._message((*way, name, *fate, len(copy.payload), fields))

    def _sample(self, now: int) -> None:
        time_s = now / SECOND
        for load in self._view.loads:
            state, setpoint = round(load.state, _DIGITS), round(load.setpoint, _DIGITS)
            self._state((time_s, load.node, load.on, state, setpoint, None))
        for array in self._view.arrays:
            powers_kw, states = (values.round(_DIGITS).tolist() for values in array.loads())
            for node, power_kw, state in zip(array.nodes, powers_kw, states, strict=True):
                self._state((time_s, node, power_kw > 0, state, None, power_kw))

    def conversation(self, span: Span) -> conversation.ConversationWriter:
        self._names.append(conversation.FILE)
        file = (self._spool.folder / conversation.FILE).open("wb")
        return conversation.ConversationWriter(self._spool.files.enter_context(file), span)

    def finish(self) -> Record:
        self._spool.files.close()
        return Record(self._spool.folder, self._names, self._spool)
