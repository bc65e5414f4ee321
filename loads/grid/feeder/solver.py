"""One feeder in the engine, solved step by step under the site's demand."""

import weakref
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Floats, Ints
from loadweave.des.units import HOUR, MINUTE, SECOND
from loadweave.loads.grid.buses import bus_of
from loadweave.loads.grid.feeder.branches import Branches
from loadweave.loads.grid.feeder.demand import Powers
from loadweave.loads.grid.feeder.engine import CONTROLS_UNSETTLED, Engine, complaint
from loadweave.loads.grid.feeder.own_loads import follow_shapes, scale_loads
from loadweave.loads.grid.feeder.placement import Feeder

TOLERANCE_PU: Final = 1e-5
COLLAPSED_PU: Final = 0.5
"""Of its voltage with no load. Above it, a point of ours draws constant power."""
_OFF: Final = -1
_GROUND: Final = np.zeros(1, complex)


@dataclass(frozen=True)
class Solution:
    """The feeder in one step."""

    begin: int
    end: int
    node_v: Floats
    """To ground, in the order of the survey's nodes."""
    customer_pu: Floats
    """In the order of `Feeder.customers`."""
    loading: float
    """The highest of any line or transformer, as a share of its normal rating."""
    loaded: str
    """Which that is."""
    source_kw: float
    losses_kw: float
    tap_changes: int
    unserved_kw: dict[str, float]
    """By point, what the site asked and did not get."""
    starved: list[str]
    """The feeder's own loads of constant power that are under their `vminpu`."""
    overfed: list[str]
    """Those that are over their `vmaxpu`."""


class Solver:
    def __init__(self, feeder: Feeder, start: datetime, initial: Powers) -> None:
        """The controls settle under the `initial` power."""
        self._feeder, self._start = feeder, start
        self._engine = engine = Engine.borrow()
        self.close = weakref.finalize(self, engine.give_back)
        """Frees the engine for another run. A run that is dropped midway frees it too."""
        self._circuit, self._solution = engine.circuit, engine.circuit.Solution
        self._asked = np.zeros(len(feeder.points), complex)
        self._taps: list[int] = []
        try:
            engine.load(feeder.script)
            self._build()
            self._settle(initial)
        except BaseException:
            self.close()
            raise

    def solve(self, begin: int, end: int, asked: Powers) -> Solution:
        if not self.close.alive:  # Its engine may serve another run by now.
            raise InputError("feeder: this run has failed or is closed, and cannot go on")
        self._solve(begin, end, asked)
        circuit = self._circuit
        volts = np.concatenate((_GROUND, circuit.YNodeVarray.view(complex)))
        across = np.abs(volts[self._legs[0]] - volts[self._legs[1]])
        customer_v, site_v, own_v = (across[part] for part in self._parts)
        loading, loaded, losses_kw = self._branches.read(volts)
        before, self._taps = self._taps, self._read_taps()
        solution = Solution(
            begin,
            end,
            node_v=np.abs(volts[self._nodes]),
            customer_pu=customer_v / self._customer_base_v,
            loading=loading,
            loaded=loaded,
            source_kw=-float(circuit.TotalPower[0]),
            losses_kw=losses_kw,
            tap_changes=sum(abs(a - b) for a, b in zip(before, self._taps, strict=True)),
            unserved_kw=self._unserved(self._site_of_leg[site_v < self._collapsed_v]),
            starved=self._own_names[own_v < self._own_v[0]].tolist(),
            overfed=self._own_names[own_v > self._own_v[1]].tolist(),
        )
        self._solution.Cleanup()  # Storage books its charge.
        return solution

    def _build(self) -> None:
        engine, feeder, survey = self._engine, self._feeder, self._feeder.survey
        engine.run(*(f'edit "{load.name}" enabled=no' for load in survey.stranded))
        origin = follow_shapes(engine, self._start)
        self._shape_us = (self._start - origin) // timedelta(microseconds=1)
        if feeder.settings.scale != 1:
            scale_loads(engine, feeder.settings.scale)
        self._first = self._circuit.Loads.Count + 1
        # Fixed, and with a growth of their own, ours escape the script's LoadMult and Year.
        engine.run("new growthshape.loadweave npts=1 year=[1] mult=[1]")
        for place, point in enumerate(feeder.points):
            engine.run(
                f"new load.loadweave_{place} phases={point.phases} status=fixed growth=loadweave "
                f'bus1="{".".join(map(str, [point.bus, *point.conductors]))}" '
                f"conn={'delta' if point.is_delta else 'wye'} kw=0 kvar=0 "
                f"kv={survey.leg_v(point) * point.kv_per_leg_volt} "
                f"vlowpu={COLLAPSED_PU} vminpu={COLLAPSED_PU} vmaxpu=10"
            )

    def _settle(self, initial: Powers) -> None:
        """Within a minute, a regulator's delay counts. A longer step outlasts any."""
        engine, step_us = self._engine, self._feeder.settings.step
        is_off = self._solution.ControlMode == _OFF
        engine.run(
            f"set mode=yearly stepsize={step_us / SECOND} tolerance={TOLERANCE_PU} "
            "miniterations=2 maxiterations=200 maxcontroliter=200 "
            f"controlmode={'off' if is_off else 'static'}"
        )
        self._solve(0, step_us, initial)
        if not is_off and step_us <= MINUTE:
            engine.run("set controlmode=time")
        self._taps = self._read_taps()
        self._branches = Branches(self._circuit)
        self._index()

    def _index(self) -> None:
        """Find the nodes that each step reads, in the engine's own order."""
        feeder, survey = self._feeder, self._feeder.survey
        places = {node.lower(): n for n, node in enumerate(self._circuit.YNodeOrder, 1)}

        def found(nodes: Iterable[str]) -> Ints:
            return np.array([places.get(node, 0) for node in nodes], np.int64)

        site = [(place, leg) for place, point in enumerate(feeder.points) for leg in point.legs]
        own = [(load, leg) for load in survey.loads if load.constant_v for leg in load.point.legs]
        legs = [*feeder.customers.items(), *(leg for _, leg in site + own)]
        self._nodes = found(survey.volts)
        self._legs = found(a for a, _ in legs), found(b for _, b in legs)
        first, second = len(feeder.customers), len(feeder.customers) + len(site)
        self._parts = slice(first), slice(first, second), slice(second, None)
        self._customer_base_v = np.array([survey.base_v[bus_of(n)] for n in feeder.customers])
        self._site_of_leg = np.array([place for place, _ in site])
        idle_v = np.array([survey.leg_v(point) for point in feeder.points])
        self._collapsed_v = COLLAPSED_PU * idle_v[self._site_of_leg]
        self._own_names = np.array([load.name for load, _ in own], object)
        self._own_v = np.array([load.constant_v for load, _ in own]).reshape(-1, 2).T

    def _solve(self, begin: int, end: int, asked: Powers) -> None:
        loads, solution = self._circuit.Loads, self._solution
        for place in np.flatnonzero(np.abs(asked - self._asked) > 1e-9).tolist():
            power = self._asked[place] = asked.item(place)
            loads.idx = self._first + place
            loads.kW, loads.kvar = power.real, power.imag  # Setting kW rescales kvar.
        # As in a study in OpenDSS itself, shapes are read at the end of the step.
        solution.Hour, rest_us = divmod(self._shape_us + end, HOUR)
        solution.Seconds = rest_us / SECOND
        try:
            solution.SolveSnap()
        except self._engine.error as error:
            unsettled = (
                "its controls never settle; check the bands of its regulators and capacitors"
            )
            cause = unsettled if error.args[0] == CONTROLS_UNSETTLED else complaint(error)
            raise self._failure(begin, cause) from None
        if not solution.Converged:
            raise self._failure(
                begin,
                f"its power flow does not converge, with {asked.real.sum():,.1f} kW from the site "
                "beside its own loads. That is likely more than it can carry: shrink or spread the "
                "fleet, or lower feeder.scale",
            )

    def _failure(self, time: int, cause: str) -> InputError:
        self.close()
        return InputError(f"feeder: {minute_of(self._start, time)}, {cause}")

    def _unserved(self, collapsed: Ints) -> dict[str, float]:
        """Anywhere else the engine's model draws just what is asked."""
        unserved = {}
        for place in set(collapsed.tolist()):
            self._circuit.Loads.idx = self._first + place
            drawn_kw = self._circuit.ActiveCktElement.TotalPowers[0]
            if lacking_kw := abs(self._asked[place].real - drawn_kw):
                unserved[self._feeder.names[place]] = float(lacking_kw)
        return unserved

    def _read_taps(self) -> list[int]:
        return [regulator.TapNumber for regulator in self._circuit.RegControls]


def minute_of(start: datetime, time: int) -> str:
    local = start + timedelta(microseconds=time)
    return f"at {local:%H:%M on %Y-%m-%d} (minute {time // MINUTE + 1:,} of the run)"
