"""What a result keeps of its feeder: each customer's extremes, and the worst step's voltages."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Final

import numpy as np

from loadweave.des.findings import Summary
from loadweave.des.units import SECOND
from loadweave.loads.grid.buses import bus_of

if TYPE_CHECKING:
    from loadweave.loads.grid.feeder.placement import Feeder
    from loadweave.loads.grid.feeder.solver import Solution

KEY: Final = "feeder"
FORMAT: Final = 1
_OF_A_CUSTOMER: Final = ("voltage_min_pu", "voltage_max_pu", "voltage_outside_share")


@dataclass(frozen=True)
class Profile:
    """Plain values, as they are saved."""

    limits_pu: list[float]
    customers: list[Summary]
    """A row for each customer's node."""
    at_s: float
    """When the step began in which a customer came nearest to a limit, or went furthest past it."""
    voltage_pu: dict[str, float]
    """Then, by live node."""
    distance_km: dict[str, float]
    coordinates: dict[str, list[float]]
    branches: list[list[str]]

    @classmethod
    def of(cls, feeder: Feeder, solution: Solution, customers: list[Summary]) -> Profile:
        survey, settings = feeder.survey, feeder.settings
        voltage_pu = {
            node: volts / survey.base_v[bus_of(node)]
            for node, volts in zip(survey.volts, solution.node_v.tolist(), strict=True)
            if survey.is_live(node)
        }
        voltage_pu |= dict(zip(feeder.customers, solution.customer_pu.tolist(), strict=True))
        located = feeder.script.coordinates
        return cls(
            [settings.low_pu, settings.high_pu],
            customers,
            solution.begin / SECOND,
            {node: round(value, 5) for node, value in voltage_pu.items()},
            {bus: round(km, 5) for bus, km in survey.distance_km.items()},
            {bus: list(located[bus]) for bus in survey.distance_km if bus in located},
            [list(ends) for ends in survey.branches],
        )

    def beside(self, baseline: Profile) -> Profile:
        customers = [
            row | {f"baseline_{key}": before[key] for key in _OF_A_CUSTOMER}
            for row, before in zip(self.customers, baseline.customers, strict=True)
        ]
        return replace(self, customers=customers)

    def worst_first(self) -> list[Summary]:
        low, high = self.limits_pu
        margins = [
            min(c["voltage_min_pu"] - low, high - c["voltage_max_pu"]) for c in self.customers
        ]
        return [self.customers[place] for place in np.argsort(margins, kind="stable")]

    def plain(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def from_plain(cls, saved: dict[str, Any]) -> Profile:
        if saved["format"] > FORMAT:
            raise ValueError("its feeder needs a newer Loadweave")
        return cls(**{key: value for key, value in saved.items() if key != "format"})
