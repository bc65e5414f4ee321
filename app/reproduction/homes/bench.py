"""Puts a group of loads through what was done to the real ones. No protocol takes part.

Each trial takes the group's table and a seed, and gives figures under short names.
"""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np
import pandas as pd

from loadweave.des.clock import Clock
from loadweave.des.series import Floats, Ints
from loadweave.des.units import DAY, HOUR, MINUTE
from loadweave.loads.device import start_loads
from loadweave.loads.journal import EXCESS_FIELDS, MILLIWATTS_PER_KW, SWITCH_FIELDS, Journal
from loadweave.loads.meter import SiteMeter
from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.source import load_scenario

Table = Mapping[str, Any]
Figures = dict[str, Any]

LOADS: Final = 200
_SETTLED_US: Final = 12 * HOUR
_SHOWERS_US: Final = DAY + 7 * HOUR
_DUTIES: Final = {"low": (0.15, 0.3), "half": (0.4, 0.6)}


class Bench:
    def __init__(self, table: Table, outdoor_c: float | None, seed: int) -> None:
        """Without a temperature, the weather is the synthetic heat wave."""
        weather = {} if outdoor_c is None else {"temperature": outdoor_c}
        fleet = {"loads": {"count": LOADS, "margin": 50, **table}}
        scenario = load_scenario({"duration": "2d", "weather": weather, "fleet": fleet}, seed=seed)
        site = draw_site(scenario, [])
        [self.group] = site.groups
        self.clock, self.journal = Clock(), Journal()
        self.loads = start_loads(self.clock, self.group, self.journal)
        self._meter = SiteMeter(self.clock, self.journal, site.background_kw)

    def power_kw(self) -> Floats:
        """Of each load, while it runs at the start."""
        power_kw: Floats = self.group.model.power_kw(self.group.weather, np.zeros(1, np.int64))[0]
        return power_kw

    def watch(self, begin: int, end: int, step_us: int = 5 * MINUTE) -> tuple[Floats, Floats]:
        """The mean load's power in each step, and a row of states for each edge of a step."""
        energy_kwh, states = [], []
        for time in range(begin, end + 1, step_us):
            self.clock.run_until(time)
            energy_kwh.append(self._meter.energy_kwh())
            states.append([load.state for load in self.loads])
        return np.diff(energy_kwh) * HOUR / step_us / len(self.loads), np.array(states)

    def shed(self, begin: int) -> None:
        self.clock.run_until(begin)
        for load in self.loads:
            load.hold(False, begin + HOUR)

    def switches(self, end: int) -> Ints:
        self.clock.run_until(end)
        return np.array(self.journal.switches, np.int64).reshape(-1, SWITCH_FIELDS)

    def cycles(self, end: int) -> pd.DataFrame:
        """Each run with the rest that follows it, in minutes."""
        rows = pd.DataFrame(self.switches(end), columns=["time", "node", "on", "rest"])
        rows["run"] = rows.groupby("node")["rest"].shift()
        whole = rows[(rows["on"] == 1) & (rows["run"] < end)]
        return whole[["run", "rest"]].set_axis(whole["node"]) / MINUTE


def cycling(table: Table, seed: int) -> Figures:
    """Each home's median cycle among those of like duty, as for the thermostats."""
    cycles, figures = Bench(table, None, seed).cycles(2 * DAY), Figures()
    duty = cycles["run"] / cycles.sum(axis=1)
    for name, ends in _DUTIES.items():
        homes = cycles[duty.between(*ends)].groupby("node").median()
        figures |= {f"{name}_{part}": homes[part].median() for part in homes}
        figures[f"{name}_spread"] = homes["run"].quantile(0.9) / homes["run"].quantile(0.1)
    return figures | {"lengthening": figures["half_run"] / figures["low_run"]}


def steady(table: Table, outdoor_c: float, seed: int) -> Figures:
    bench = Bench(table, outdoor_c, seed)
    [mean_kw], _ = bench.watch(_SETTLED_US, DAY, DAY - _SETTLED_US)
    homes, power_kw = bench.cycles(DAY).groupby("node").median(), bench.power_kw()
    return {
        "duty": mean_kw / power_kw.mean(),
        "running_kw": np.median(power_kw),
        "mean_kw": mean_kw,
        "capacity": bench.group.model.capacity(bench.group.weather, np.zeros(1, np.int64)).mean(),
        "run": homes["run"].median(),
        "rest": homes["rest"].median(),
    }


def shedding(table: Table, outdoor_c: float, seed: int) -> Figures:
    """An hour's shed, and seven hours after it, beside the same homes left alone."""
    alone, held = (Bench(table, outdoor_c, seed) for _ in range(2))
    held.shed(_SETTLED_US)
    usual_kw, _ = alone.watch(_SETTLED_US, _SETTLED_US + 8 * HOUR)
    power_kw, states = held.watch(_SETTLED_US, _SETTLED_US + 8 * HOUR)
    owed = (usual_kw - power_kw).cumsum()
    paid_back = 100 * (1 - owed[11:] / owed[11])
    moved_c = states.mean(axis=1) - states[0].mean()
    return {
        "moved": abs(moved_c[12]),
        "paid_back": paid_back[36],
        "highest_kw": np.median(held.power_kw() + _backup_called_kw(held)),
        "moved_curve": moved_c,
        "power_curve": power_kw / usual_kw.mean(),
    }


def _backup_called_kw(bench: Bench) -> Floats | float:
    if not (backup := bench.group.model.backup):
        return 0.0
    _, nodes, change_mw = np.array(bench.journal.excess).reshape(-1, EXCESS_FIELDS).T
    came_on = change_mw == np.rint(backup.power_kw[nodes] * MILLIWATTS_PER_KW)
    return backup.power_kw * np.isin(bench.group.nodes, nodes[came_on])


def hot_water(table: Table, seed: int) -> Figures:
    """A day left alone, and then a shed from 07:00 to 08:00."""
    bench = Bench({"count": 5 * LOADS, **table}, 20, seed)
    _, states = bench.watch(7 * HOUR, _SHOWERS_US)
    bench.shed(_SHOWERS_US)
    power_kw, _ = bench.watch(_SHOWERS_US + HOUR, _SHOWERS_US + 2 * HOUR, MINUTE)
    cooled = states.min(axis=0) < bench.group.model.setpoint - 5
    return {"cooled": 100 * cooled.mean(), "rebound_kw": power_kw.max(), **_use(bench)}


def _use(bench: Bench) -> Figures:
    """Smooth use has no volume."""
    if not (draws := bench.group.model.draws):
        return dict.fromkeys(("mean_l", "median_l", "busiest_l"), np.nan)
    hourly_l = []
    for index in range(len(bench.loads)):
        times, drawn_l = [0], [0.0]
        for until, flow in draws.pattern.flows(index):
            if until > times[-1]:
                drawn_l.append(drawn_l[-1] + flow * (until - times[-1]))
                times.append(until)
            if until >= DAY:
                break
        hourly_l.append(np.diff(np.interp(np.arange(25) * HOUR, times, drawn_l)))
    daily_l, busiest_l = np.sum(hourly_l, axis=1), np.max(hourly_l, axis=1)
    return {
        "mean_l": daily_l.mean(),
        "median_l": np.median(daily_l),
        "busiest_l": np.median(busiest_l),
    }
