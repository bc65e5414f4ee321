"""The figures of a feeder. A customer is a live node at which a load is connected."""

from __future__ import annotations

from datetime import timedelta
from math import inf
from typing import TYPE_CHECKING, Final, NamedTuple

import numpy as np

from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Chart, Findings, Line, Summary
from loadweave.des.series import Floats, Span
from loadweave.des.units import HOUR, SECOND, format_duration
from loadweave.loads.site import Site
from loadweave.metrics import voltage
from loadweave.metrics.feeder.profile import KEY, Profile

if TYPE_CHECKING:
    from loadweave.loads.grid.feeder.placement import Feeder
    from loadweave.loads.grid.feeder.solver import Solution

OWN_FIGURES: Final = declare(
    voltage_min_bus=Figure("Bus of the lowest voltage"),
    voltage_min_at_s=Figure("Time of the lowest voltage", "s"),
    voltage_min_time=Figure("Local time of the lowest voltage"),
    voltage_max_bus=Figure("Bus of the highest voltage"),
    voltage_max_at_s=Figure("Time of the highest voltage", "s"),
    voltage_max_time=Figure("Local time of the highest voltage"),
    voltage_any_outside_share=Figure("Time with any customer outside", "share"),
    customers_outside=Figure("Customers ever outside", "", "headline"),
    loading_max_share=Figure("Highest loading", "share", "headline"),
    loading_max_element=Figure("Most loaded element"),
    loading_max_at_s=Figure("Time of the highest loading", "s"),
    feeder_peak_kw=Figure("Peak at the feeder's source", "kW"),
    losses_kwh=Figure("Losses", "kWh", "headline"),
    tap_changes=Figure("Tap changes", "", "headline"),
    unserved_kwh=Figure("Energy not served", "kWh"),
)
FIGURES: Final = voltage.FIGURES | OWN_FIGURES
SERIES: Final = ("voltage_min_pu", "voltage_max_pu", "loading_max_share", "feeder_max_kw")
ENVELOPE: Final = "Voltage envelope"
_SIGNS: Final = np.array([-1, 1, 1, 1])
"""So that the extreme of each column is its highest."""
_SHOWN: Final = (
    *("voltage_min_pu", "voltage_min_bus", "voltage_min_time"),
    *("voltage_max_pu", "voltage_outside_share"),
    *("customers_outside", "loading_max_share", "loading_max_element", "losses_kwh", "tap_changes"),
)


class _Extreme(NamedTuple):
    value: float = -inf
    name: str = ""
    time: int = 0


class FeederMeter:
    def __init__(self, site: Site, feeder: Feeder) -> None:
        from loadweave.metrics.feeder.service import ServiceMeter

        self._span, self._start, self._feeder = site.span, site.start, feeder
        self._nodes = list(feeder.customers)
        self._lowest_pu, self._highest_pu = np.full((2, len(self._nodes)), [[inf], [-inf]])
        self._outside_us = np.zeros(len(self._nodes), np.int64)
        self._rows = np.full((site.span.rows, len(SERIES)), -inf)
        self._extremes = [_Extreme()] * len(SERIES)
        self._worst: tuple[float, Solution | None] = inf, None
        self._any_outside_us = self._tap_changes = 0
        self._losses_kwh = 0.0
        self._service = ServiceMeter(site.start)

    def observe(self, solution: Solution) -> None:
        span, settings = self._span, self._feeder.settings
        if solution.begin < span.begin:
            return
        voltage_pu, length_us = solution.customer_pu, solution.end - solution.begin
        low, high = int(voltage_pu.argmin()), int(voltage_pu.argmax())
        lowest, highest = voltage_pu.item(low), voltage_pu.item(high)
        values = -lowest, highest, solution.loading, solution.source_kw
        names = self._nodes[low], self._nodes[high], solution.loaded, ""
        for place, (value, name) in enumerate(zip(values, names, strict=True)):
            if value > self._extremes[place].value:
                self._extremes[place] = _Extreme(value, name, solution.begin)
        first, last = ((t - span.begin) // span.step_us for t in (solution.begin, solution.end - 1))
        rows = self._rows[first : last + 1]
        np.maximum(rows, values, out=rows)
        np.minimum(self._lowest_pu, voltage_pu, out=self._lowest_pu)
        np.maximum(self._highest_pu, voltage_pu, out=self._highest_pu)

        margin = min(lowest - settings.low_pu, settings.high_pu - highest)
        if margin < self._worst[0]:
            self._worst = margin, solution
        if margin < 0:
            outside = (voltage_pu < settings.low_pu) | (voltage_pu > settings.high_pu)
            self._outside_us[outside] += length_us
            self._any_outside_us += length_us
        self._tap_changes += solution.tap_changes
        self._losses_kwh += solution.losses_kw * length_us / HOUR
        self._service.observe(solution)

    def findings(self, span: Span) -> Findings:
        settings, (lowest, highest, loading, source) = self._feeder.settings, self._extremes
        summary: Summary = {
            "voltage_min_pu": -lowest.value,
            "voltage_min_bus": lowest.name,
            "voltage_min_at_s": lowest.time / SECOND,
            "voltage_min_time": self._local(lowest.time),
            "voltage_max_pu": highest.value,
            "voltage_max_bus": highest.name,
            "voltage_max_at_s": highest.time / SECOND,
            "voltage_max_time": self._local(highest.time),
            "voltage_outside_share": float(self._outside_us.mean()) / span.length_us,
            "voltage_any_outside_share": self._any_outside_us / span.length_us,
            "customers_outside": int(np.count_nonzero(self._outside_us)),
            "loading_max_share": loading.value,
            "loading_max_element": loading.name,
            "loading_max_at_s": loading.time / SECOND,
            "feeder_peak_kw": source.value,
            "losses_kwh": self._losses_kwh,
            "tap_changes": self._tap_changes,
            "unserved_kwh": self._service.unserved_kwh,
        }
        series: dict[str, Floats] = dict(zip(SERIES, (self._rows * _SIGNS).T, strict=True))
        series["voltage_low_pu"] = np.full(span.rows, settings.low_pu)
        series["voltage_high_pu"] = np.full(span.rows, settings.high_pu)
        worst = self._worst[1]
        assert worst
        return Findings(
            summary,
            series,
            charts=_charts(format_duration(settings.step)),
            warnings=list(self._service.warnings(span)),
            labels={key: FIGURES[key].label for key in _SHOWN},
            records={KEY: Profile.of(self._feeder, worst, self._customers(span))},
        )

    def _local(self, time: int) -> str:
        return f"{self._start + timedelta(microseconds=time):%Y-%m-%d %H:%M}"

    def _customers(self, span: Span) -> list[Summary]:
        feeder = self._feeder
        loads = dict.fromkeys(self._nodes, 0)
        counts = np.bincount(feeder.point_of, minlength=len(feeder.points)).tolist()
        for point, count in zip(feeder.points, counts, strict=True):
            for node in feeder.survey.live_nodes(point):
                loads[node] += count
        return [
            {
                "bus": node,
                "loads": loads[node],
                "voltage_min_pu": self._lowest_pu.item(place),
                "voltage_max_pu": self._highest_pu.item(place),
                "voltage_outside_share": self._outside_us.item(place) / span.length_us,
            }
            for place, node in enumerate(self._nodes)
        ]


def _charts(step: str) -> list[Chart]:
    envelope = [
        Line("baseline", "baseline_voltage_min_pu", style="baseline"),
        Line("", "baseline_voltage_max_pu", style="baseline"),
        Line("lowest", "voltage_min_pu", band=("voltage_min_pu", "voltage_max_pu")),
        Line("highest", "voltage_max_pu"),
        Line("limits", "voltage_low_pu", style="limit"),
        Line("", "voltage_high_pu", style="limit"),
    ]
    loading = [
        Line("baseline", "baseline_loading_max_share", style="baseline"),
        Line("this run", "loading_max_share"),
    ]
    return [
        Chart(
            ENVELOPE,
            "p.u.",
            envelope,
            caption=f"Over all customers. Each solve sees the fleet's mean power over {step}, and "
            "not its peak, so a briefer dip can go lower.",
        ),
        Chart(
            "Highest loading",
            "share of the normal rating",
            loading,
            caption="Of any line or transformer. Where the script gives no rating, OpenDSS takes "
            "400 A for a line, and 110 % of a transformer's kVA.",
        ),
    ]
