"""A feeder's power flow on the run's clock, and the voltage that each load can read."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from loadweave.des.clock import Clock, Phase
from loadweave.des.series import Floats
from loadweave.loads.grid.feeder.demand import Demand
from loadweave.loads.journal import Journal
from loadweave.loads.site import Site

if TYPE_CHECKING:
    from loadweave.loads.grid.feeder.placement import Feeder
    from loadweave.loads.grid.feeder.solver import Solution, Solver


class PowerFlow:
    """Solves each step as it ends, before any node acts. A step ends where the warm-up does."""

    def __init__(self, clock: Clock, site: Site, feeder: Feeder, journal: Journal) -> None:
        self.on_solution: Callable[[Solution], object] | None = None
        self._clock, self._start, self._feeder = clock, site.start, feeder
        self._demand = Demand(clock, site, feeder, journal)
        self._solver: Solver | None = None
        self._solved: Solution | None = None
        self._read_pu: Floats | None = None
        places = {node: place for place, node in enumerate(feeder.customers)}
        nodes = [[places[node] for node in feeder.survey.live_nodes(p)] for p in feeder.points]
        self._nodes = np.concatenate(nodes)
        self._first_nodes = np.cumsum([0, *map(len, nodes[:-1])])
        step_us = feeder.settings.step
        clock.beat(step_us, site.span.begin % step_us or step_us, Phase.OPEN).add(self._step)
        journal.voltmeter = self.voltage_pu

    def voltage_pu(self, node: int) -> float | None:
        """At a load of the fleet, in the last whole step; of several phases, the lowest."""
        if self._solved is None:
            return None
        if self._read_pu is None:
            customer_pu = self._solved.customer_pu
            self._read_pu = np.minimum.reduceat(customer_pu[self._nodes], self._first_nodes)
        return float(self._read_pu[self._feeder.point_of[node]])

    def close(self) -> None:
        """Solve what there is of the last step, and free the engine."""
        if self._clock.now > (self._solved.end if self._solved else 0):
            self._step(self._clock.now)
        if self._solver:
            self._solver.close()

    def _step(self, now: int) -> None:
        from loadweave.loads.grid.feeder.solver import Solver

        # Only now, so that a simulation that is built and never run takes no engine.
        self._solver = self._solver or Solver(self._feeder, self._start, self._demand.initial)
        begin = self._solved.end if self._solved else 0
        self._solved, self._read_pu = self._solver.solve(begin, now, self._demand.take(now)), None
        if self.on_solution:
            self.on_solution(self._solved)
