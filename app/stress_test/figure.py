"""The one picture of a stress test: the benefit kept under each fault."""

from loadweave.des.findings import Summary
from loadweave.metrics.estimates import CONFIDENCE
from loadweave.metrics.reports.dot_plot import MOST_SERIES, Dot, Row, draw_dot_plot
from loadweave.stress_test import words
from loadweave.stress_test.faults import LEVELS, REFERENCE
from loadweave.stress_test.findings import Variant, worst_first


def benefit_figure(variants: list[Variant]) -> tuple[dict[str, bytes], str]:
    """As SVG and PDF, with its caption. Without any share of a benefit, there is no picture."""
    shown = [v for v in variants if v.rows[REFERENCE]["benefit_kept"] is not None][:MOST_SERIES]
    if not shown:
        return {}, ""
    cases = [case for case in worst_first(shown) if case != REFERENCE]
    groups = [
        [
            Row(case.label, [_dot(v.rows[case]) for v in shown], filled=case.level == LEVELS[-1])
            for case in shown[0].rows
            if case.name == name
        ]
        for name in dict.fromkeys(case.name for case in cases)
    ]
    names = [words.name_of(variant) for variant in shown]
    drawn = draw_dot_plot(groups, names, "Benefit kept, %", ("svg", "pdf"))
    caption = "Hollow marks are the mild level of a fault, and filled ones the harsh level."
    if shown[0].rows[REFERENCE]["runs"] > 1:
        caption += f" The bars are {CONFIDENCE:.0%} confidence intervals, cut at the plot's edge."
    if len(shown) < len(variants):
        caption += f" {len(shown)} of {len(variants):,} variants are drawn; the table has them all."
    return drawn, caption


def _dot(row: Summary) -> Dot | str:
    if (share := row["benefit_kept"]) is None:
        return words.kept(row)
    low, high = (row[f"benefit_kept_{end}"] for end in ("low", "high"))
    return Dot(*(100 * (share if value is None else value) for value in (share, low, high)))
