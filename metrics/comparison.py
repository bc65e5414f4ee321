"""A run beside its uncoordinated baseline."""

from typing import Final

from loadweave.des.figures import Figure, declare, headlines
from loadweave.des.findings import Findings, Summary
from loadweave.metrics.feeder import meter as feeder

FIGURES: Final = declare(
    peak_reduction=Figure("Peak reduction", "share", "headline"),
    peak_15min_reduction=Figure("15-minute peak reduction", "share", "headline"),
    range_reduction=Figure("Range reduction", "share", "headline"),
)
PRICED: Final = declare(
    cost_reduction=Figure("Cost reduction", "share", "aim"),
    carbon_reduction=Figure("Carbon reduction", "share", "aim"),
)
SAVINGS: Final = declare(
    demand_saving=Figure("Saving on the demand charge"),
    demand_saving_15min=Figure("Saving on a 15-minute demand charge"),
)
_SERIES: Final = ("power_kw", "power_max_kw", "on_count", "voltage_pu", *feeder.SERIES)


def beside_baseline(run: Summary, baseline: Findings, demand_charge: float | None) -> Findings:
    """Every figure of the baseline under a `baseline_` key, and the gain over it."""
    before = baseline.summary
    summary = {f"baseline_{key}": value for key, value in before.items()}
    summary["peak_reduction"] = _reduction(run["peak_kw"], before["peak_kw"])
    summary["peak_15min_reduction"] = _reduction(run["peak_15min_kw"], before["peak_15min_kw"])
    summary["range_reduction"] = _reduction(
        run["peak_kw"] - run["min_kw"], before["peak_kw"] - before["min_kw"]
    )
    for key, total in (("cost_reduction", "energy_cost"), ("carbon_reduction", "carbon_kg")):
        if total in run:
            summary[key] = _reduction(run[total], before[total])
    if demand_charge is not None:
        summary["demand_saving"] = demand_charge * (before["peak_kw"] - run["peak_kw"])
        summary["demand_saving_15min"] = demand_charge * (
            before["peak_15min_kw"] - run["peak_15min_kw"]
        )
    series = {
        f"baseline_{name}": baseline.series[name] for name in _SERIES if name in baseline.series
    }
    return Findings(summary, series, labels=headlines(PRICED, summary))


def _reduction(after: float, before: float) -> float | None:
    return 1 - after / before if before > 0 else None
