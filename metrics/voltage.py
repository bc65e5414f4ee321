"""The voltage at the far end of the site's line."""

from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Chart, Findings, Line
from loadweave.des.series import Span, StepStatistics
from loadweave.des.units import HOUR
from loadweave.loads.grid.line import FeederLine
from loadweave.loads.journal import Flow

FIGURES: Final = declare(
    voltage_min_pu=Figure("Lowest voltage", "p.u.", "headline"),
    voltage_max_pu=Figure("Highest voltage", "p.u.", "headline"),
    voltage_outside_share=Figure("Time outside the voltage limits", "share", "aim"),
)


class VoltageMeter:
    def __init__(self, span: Span, line: FeederLine) -> None:
        self._line = line
        self._voltage = StepStatistics(span)
        self._outside_us = 0

    def observe(self, flow: Flow) -> None:
        line = self._line
        voltage_pu = line.voltage_pu(flow.total_kw, flow.total_kvar)
        if np.isnan(voltage_pu).any():
            at = int(np.isnan(voltage_pu).argmax())
            raise InputError(
                f"line: cannot carry {flow.total_kw[at]:.1f} kW with {flow.total_kvar[at]:.1f} "
                f"kvar, {flow.edges[at] / HOUR:.2f} h into the run; its voltage collapses. "
                "Shrink the load, lower the line's impedance or raise line.base_kv"
            )
        self._voltage.add(flow.edges, voltage_pu)
        outside = (voltage_pu < line.low_pu) | (voltage_pu > line.high_pu)
        self._outside_us += int(np.diff(flow.edges)[outside].sum())

    def findings(self, span: Span) -> Findings:
        voltage, line = self._voltage, self._line
        lines = [
            Line("baseline", "baseline_voltage_pu", style="baseline"),
            Line("this run", "voltage_pu"),
            Line("lower limit", "voltage_low_pu", style="limit"),
        ]
        if voltage.highest > line.source_pu:
            lines.append(Line("upper limit", "voltage_high_pu", style="limit"))
        return Findings(
            {
                "voltage_min_pu": voltage.lowest,
                "voltage_max_pu": voltage.highest,
                "voltage_outside_share": self._outside_us / span.length_us,
            },
            {
                "voltage_pu": voltage.row_means(),
                "voltage_low_pu": np.full(span.rows, line.low_pu),
                "voltage_high_pu": np.full(span.rows, line.high_pu),
            },
            charts=[Chart("Voltage", "p.u.", lines, caption=_caption(line))],
            labels=headlines(FIGURES),
        )


def _caption(line: FeederLine) -> str:
    fitted = ", a fitted value" if line.base_kv == FeederLine().base_kv else ""
    return f"At the far end of the line, on a base of {line.base_kv:g} kV{fitted}."
