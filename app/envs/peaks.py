"""The peak within each step. The run's own meters fold the journal too seldom for a reward."""

from collections import defaultdict

import numpy as np

from loadweave.loads.journal import EXCESS_FIELDS, MILLIWATTS_PER_KW, SWITCH_FIELDS, Journal
from loadweave.loads.site import Site


class StepPeaks:
    def __init__(self, site: Site, journal: Journal) -> None:
        self._journal, self._background_kw = journal, site.background_kw
        self._rated_kw = site.rated_kw.tolist()
        self._changes_kw: defaultdict[int, float] = defaultdict(float)
        self._fleet_kw = journal.running_kw
        self._places = len(journal.switches), len(journal.excess)
        journal.before_clear.append(self._read_all)

    def peak_kw(self, begin: int, end: int) -> float:
        """Of the site, once each instant has settled. Each span must follow the last."""
        self._read()
        changes_kw = self._changes_kw
        times = sorted(
            {begin, *changes_kw, *self._background_kw.knots(begin, end).tolist()} - {end}
        )
        fleet_kw = self._fleet_kw + np.cumsum([changes_kw.pop(time, 0.0) for time in times])
        self._fleet_kw = fleet_kw[-1]
        return float((fleet_kw + self._background_kw.at(np.array(times))).max())

    def _read(self) -> None:
        switches, excess = self._journal.switches, self._journal.excess
        for at in range(self._places[0], len(switches), SWITCH_FIELDS):
            time, node, on = switches[at : at + 3]
            self._changes_kw[time] += self._rated_kw[node] * (1 if on else -1)
        for at in range(self._places[1], len(excess), EXCESS_FIELDS):
            self._changes_kw[excess[at]] += excess[at + 2] / MILLIWATTS_PER_KW
        self._places = len(switches), len(excess)

    def _read_all(self) -> None:
        self._read()
        self._places = 0, 0
