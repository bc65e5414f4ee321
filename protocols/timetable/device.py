"""The device side. It answers calls, and follows its plan as far as its thermostat lets it."""

from loadweave.channels.messages import CONTROLLER
from loadweave.channels.port import Port
from loadweave.des.clock import Phase
from loadweave.des.units import SECOND
from loadweave.loads.device import Load
from loadweave.protocols.timetable import messages
from loadweave.protocols.timetable.messages import (
    CALL,
    LONGEST_HORIZON,
    MOST_ENTRIES,
    NO_PLAN,
    OLDEST,
    REPORT,
    WRAP,
    Change,
)
from loadweave.protocols.timetable.planner import STARTS_BELOW, STOPS_ABOVE
from loadweave.protocols.timetable.rates import MeasuredRates, Rates
from loadweave.protocols.timetable.terms import STEP_US, Terms
from loadweave.protocols.timing import slot_us


class TimetableAgent:
    def __init__(self, load: Load, port: Port, terms: Terms, loads: int) -> None:
        self._load, self._port, self._terms = load, port, terms
        self._rates = (MeasuredRates if terms.measures else Rates)(load, port)
        self._version = NO_PLAN
        self.plan: dict[int, bool] = {}
        """Whether it is to run, by step."""
        self._answer_due = False
        port.on(CALL, self._hear_call)
        if terms.wake_us:
            port.every(terms.wake_us, self._report, first=slot_us(load.node, loads, terms.wake_us))

    def _hear_call(self, sender: int, version: int, start: int, first: int, entries: bytes) -> None:
        place, port = self._load.node - first, self._port
        if not 0 <= place < MOST_ENTRIES or not (found := messages.find_entry(entries, place)):
            return
        turn, change = found
        if change and (version > self._version or not self.plan):
            self._take(version, start, change)
        if not self._answer_due:
            self._answer_due = True
            port.call_at(port.now + turn * self._terms.slot_us, self._answer)

    def _take(self, version: int, start: int, change: Change) -> None:
        """A change to a plan that it does not have is left, and its answer shows that."""
        begin, now = start + change.offset, self._port.now // STEP_US
        if (change.offset and begin - 1 not in self.plan) or start > now + LONGEST_HORIZON:
            return
        if not self.plan:
            self._port.every(STEP_US, self._stop, first=-self._terms.guard_us, phase=Phase.ACT)
            self._port.every(STEP_US, self._start, phase=Phase.ACT)
        kept = {step: on for step, on in self.plan.items() if now <= step < begin}
        self._version, self.plan = version, kept | dict(enumerate(change.steps, begin))

    def _stop(self, now: int) -> None:
        """Stops come a guard time before starts, so that clocks which differ make no peak."""
        load, step = self._load, (now + self._terms.guard_us) // STEP_US
        if load.on and self.plan.get(step) is False and load.output(now) > STOPS_ABOVE:
            load.switch(False)

    def _start(self, now: int) -> None:
        load, step = self._load, now // STEP_US
        if not load.on and self.plan.get(step) and load.output(now) < STARTS_BELOW:
            load.switch(True)
        if step not in self.plan and step > max(self.plan):
            self.plan = {}
            self._port.stop(self._stop)
            self._port.stop(self._start)

    def _answer(self) -> None:
        self._answer_due = False
        self._report(self._port.now)

    def _report(self, now: int) -> None:
        load = self._load
        age = now // STEP_US + 1 - (load.switched_at + self._terms.guard_us) // STEP_US
        state = load.on, min(max(age, 0), OLDEST), messages.pack_output(load.output(now))
        rates = (messages.pack_rate(self._rates.of(on)) for on in (True, False))
        stamps = self._version % WRAP, now // SECOND % WRAP
        self._port.send(CONTROLLER, REPORT, *stamps, *state, *rates)
