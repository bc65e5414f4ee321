"""The chart of a fleet's power beside its baseline, under what was asked of it."""

from loadweave.des.findings import Chart, Findings, Line


def response_chart(baseline: Findings, title: str, asked: list[Line], caption: str) -> Findings:
    """With the baseline's column that it needs."""
    power = "fleet_kw" if "fleet_kw" in baseline.series else "power_kw"
    lines = [Line("baseline", f"baseline_{power}", style="baseline"), Line("this run", power)]
    chart = Chart(title, "kW", lines + asked, caption=f"The fleet's power. {caption}")
    return Findings(series={f"baseline_{power}": baseline.series[power]}, charts=[chart])
