"""What the site's energy cost and emitted, at the prices of each moment."""

from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Chart, Findings, Line
from loadweave.des.series import Span
from loadweave.des.units import HOUR
from loadweave.loads.journal import Flow
from loadweave.loads.prices import Prices

FIGURES: Final = declare(
    energy_cost=Figure("Energy cost", role="headline"),
    carbon_kg=Figure("Carbon", "kg", "headline"),
)


class CostMeter:
    """Power that the site exports earns the price that it would have paid."""

    def __init__(self, prices: Prices) -> None:
        given = {"energy_cost": prices.energy_per_mwh, "carbon_kg": prices.carbon_kg_per_mwh}
        self._prices = prices
        self._per_mwh = {key: signal for key, signal in given.items() if signal}
        self._totals = dict.fromkeys(self._per_mwh, 0.0)

    def observe(self, flow: Flow) -> None:
        for key, per_mwh in self._per_mwh.items():
            edges = np.union1d(flow.edges, per_mwh.knots(flow.edges[0], flow.edges[-1]))
            power_kw = flow.total_kw[np.searchsorted(flow.edges, edges[:-1], "right") - 1]
            energy_mwh = power_kw * np.diff(edges) / HOUR / 1000
            self._totals[key] += float((energy_mwh * per_mwh.at(edges[:-1])).sum())

    def findings(self, span: Span) -> Findings:
        found = Findings(dict(self._totals), labels=headlines(FIGURES, self._totals))
        if prices := self._prices.energy_per_mwh:
            found.series["price_per_mwh"] = prices.at(span.times())
            line = Line("energy", "price_per_mwh", style="steps")
            caption = f"Prices: {self._prices.source}."
            found.charts.append(Chart("Energy price", "price per MWh", [line], caption=caption))
        return found
