"""The report of one run."""

from datetime import datetime, timedelta
from typing import Final

from loadweave.des.figures import headlines
from loadweave.des.findings import Chart, Findings, Line, Summary
from loadweave.des.series import Floats
from loadweave.metrics import comparison
from loadweave.metrics.groups import groups_in
from loadweave.metrics.reports.drawing import Axis
from loadweave.metrics.reports.figures import (
    HEADLINES,
    event_tables,
    format_figure,
    group_table,
    is_asked,
    side_by_side,
)
from loadweave.metrics.reports.page import Page, Table
from loadweave.metrics.requests import events

POWER: Final = Chart(
    "Power",
    "kW",
    [
        Line("baseline", "baseline_power_kw", style="baseline"),
        Line("this run", "power_kw"),
        Line("variable speed", "variable_speed_kw", style="faint"),
        Line("fleet alone", "fleet_kw"),
        Line("cap", "cap_kw", style="limit"),
    ],
    caption="Each point is the mean over one step of the series. The baseline is the same fleet, "
    "uncoordinated; the variable-speed fleet could run at part power.",
)
_OUTDOORS: Final = Chart("Outdoor temperature", "°C", [Line("outdoors", "outdoor_c")])
_PV: Final = Chart("PV output", "kW", [Line("PV", "pv_kw")])
_GAINS: Final = headlines(comparison.FIGURES)


def run_report(
    found: Findings,
    about: dict[str, str],
    verdicts: list[Summary],
    scenario_toml: str,
    version: str | None = None,
) -> str:
    summary = found.summary
    header = ["", "This run", "Baseline"][: 2 + ("baseline_peak_kw" in summary)]
    labels = (found.labels if is_asked(summary) else _GAINS) | HEADLINES | found.labels
    leading = [Table("Result", header, side_by_side(summary, labels))]
    charts = found.charts.copy()
    charts.insert(is_asked(summary), POWER)
    facts = {key: text for key, text in about.items() if key not in ("name", "description")}
    if summary.get("caveat"):
        facts["caveat"] = summary["caveat"]
    by_group = [Table("By group", *group_table(summary))] if groups_in(summary) else []
    tables = found.tables.copy()
    by_event = event_tables(tables.pop(events.TABLE, []))
    if verdicts:
        leading.append(Table.of("Requirements", verdicts))
    everything = [(key, format_figure(key, value)) for key, value in summary.items()]
    varies = len(set(found.series.get("outdoor_c", ()))) > 1
    return Page(
        title=about["name"],
        lead=about["description"],
        facts=facts,
        warnings=found.warnings,
        version=version,
        leading=leading,
        charts=[*charts, _PV, *[_OUTDOORS] * varies],
        series=found.series,
        time=time_axis(found.series["time_s"], datetime.fromisoformat(about["start"])),
        tables=[
            *by_group,
            *(Table(title, header, rows) for title, rows in by_event.items()),
            *(Table.of(title, records) for title, records in tables.items()),
            Table("Every figure", ["key", "value"], everything, folded=True),
        ],
        listings={"Resolved scenario": scenario_toml},
    ).html()


def time_axis(time_s: Floats, start: datetime) -> Axis:
    first = start + timedelta(seconds=time_s[0])
    length_s = time_s[-1] - time_s[0]
    if length_s > 4e5:
        unit, size_s = "days", 86400
    elif length_s > 9e3:
        unit, size_s = "hours", 3600
    else:
        unit, size_s = "minutes", 60
    return Axis(f"{unit} after {first:%Y-%m-%d %H:%M}", (time_s - time_s[0]) / size_s)
