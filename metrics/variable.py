"""What each group of variable-power loads drew, and what that asked of its users."""

from collections.abc import Sequence
from typing import Final

import numpy as np

from loadweave.des.figures import Figure, declare
from loadweave.des.findings import Chart, Findings, Line
from loadweave.des.series import Span, StepStatistics
from loadweave.loads.journal import Step
from loadweave.loads.variable.group import VariableGroup

FIGURES: Final = declare(
    setpoint_deviation=Figure("Setpoint deviation", "of the tolerance"),
    vehicles_departed=Figure("Vehicles that left"),
    vehicles_short=Figure("Vehicles that left short"),
)


class VariableMeter:
    def __init__(self, span: Span, arrays: Sequence[VariableGroup]) -> None:
        self._arrays = arrays
        self._power = {array.name: StepStatistics(span) for array in arrays}
        self._deviation = self._tolerant = 0.0
        self._departed = self._short = 0

    def fold(self, steps: Sequence[Step]) -> None:
        for name, power in self._power.items():
            if own := [step for step in steps if step.group == name]:
                edges = np.array([own[0].begin, *(step.end for step in own)])
                power.add(edges, np.array([step.power_kw for step in own]))
        for step in steps:
            self._deviation += step.strain.deviation * step.length_us
            self._tolerant += step.strain.tolerant * step.length_us
            self._departed += step.departed
            self._short += step.short

    def findings(self) -> Findings:
        found = Findings(
            {
                "setpoint_deviation": self._deviation / self._tolerant if self._tolerant else None,
                "vehicles_departed": self._departed,
                "vehicles_short": self._short,
            }
        )
        rows, lines = [], []
        for index, array in enumerate(self._arrays):
            power, column = self._power[array.name], f"group_{index}_kw"
            found.series[column] = power.row_means()
            lines.append(Line(array.name, column, style="steps"))
            about = {"group": array.name, "kind": array.kind, "loads": len(array.nodes)}
            rows.append(about | {"mean_kw": power.mean, "peak_kw": power.highest})
        found.tables["Mean power by group"] = rows
        found.charts.append(Chart("Power by group", "kW", lines, caption="Variable-power loads."))
        return found
