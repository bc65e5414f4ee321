"""Judges the claims of several methods at once, and writes them up."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Final

from loadweave.des.errors import InputError, suggest
from loadweave.des.findings import Chart, Summary
from loadweave.metrics.reports.page import Page, Table
from loadweave.reproduction.claim import Judgement
from loadweave.reproduction.lab import Lab, Mapper

METHODS: Final = ("priority", "packetized", "on-count", "desync", "setpoint")
HEADER: Final = ("Claim", "Paper", "Ours (95 % interval)", "Runs", "Accepted", "Verdict")


@dataclass(frozen=True)
class Reproduction:
    method: str
    paper: str
    judgements: list[Judgement]
    charts: list[Chart]

    def records(self) -> list[Summary]:
        return [
            {
                "method": self.method,
                "claim": judged.claim.text,
                "paper": judged.claim.paper or None,
                "statistic": judged.claim.statistic,
                **vars(judged.ours),
                "accepted": judged.claim.accept,
                "in_range": bool(judged.in_range),
                "verdict": judged.verdict,
            }
            for judged in self.judgements
        ]

    def rows(self) -> list[tuple[str, ...]]:
        return [_row(judged) for judged in self.judgements]


def chosen(method: str | None) -> Sequence[str]:
    if method is not None and method not in METHODS:
        raise InputError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    return [method] if method else METHODS


def reproduce(
    methods: Sequence[str],
    quick: bool,
    mapper: Mapper,
    drawn: bool,
    progress: Callable[[str, float], object],
) -> list[Reproduction]:
    """A thread for each method feeds `mapper`, since many claims take a single run."""

    def one(method: str) -> Reproduction:
        module = import_module(f"loadweave.reproduction.{method.replace('-', '_')}")
        lab, judgements = Lab(quick, mapper), []
        for claim in module.CLAIMS:
            judgements.append(claim.judge(lab))
            progress(method, len(judgements) / (len(module.CLAIMS) + drawn))
        charts = module.figures(lab) if drawn else []
        progress(method, 1)
        return Reproduction(method, module.PAPER, judgements, charts)

    threads = ThreadPoolExecutor(len(methods))
    try:
        return list(threads.map(one, methods))
    finally:
        threads.shutdown(wait=False)  # After Ctrl-C, they end when their workers do.


def markdown(reproductions: Sequence[Reproduction]) -> str:
    lines = []
    for done in reproductions:
        table = [HEADER, ["---"] * len(HEADER), *done.rows()]
        lines += [f"## {done.method}", "", f"{done.paper}.", ""]
        lines += ["| " + " | ".join(c.replace("|", "\\|") for c in row) + " |" for row in table]
        lines.append("")
    return "\n".join(lines)


def report(reproductions: Sequence[Reproduction], quick: bool) -> str:
    faults = [
        f"Out of range: {done.method}: {judged.claim.text}"
        for done in reproductions
        for judged in done.judgements
        if not judged.in_range
    ]
    return Page(
        title="The papers' claims, beside ours",
        lead="A quick reproduction, with few runs." if quick else "The full reproduction.",
        facts={done.method: done.paper for done in reproductions},
        warnings=faults,
        charts=[_titled(done.method, chart) for done in reproductions for chart in done.charts],
        tables=[_table(done) for done in reproductions],
    ).html()


def _table(done: Reproduction) -> Table:
    """The interval has a column of its own, so that a phone shows our figure beside the paper's."""
    rows = []
    for claim, paper, ours, *rest in done.rows():
        figure, _, interval = ours.partition(" ")
        rows.append([claim, paper, figure, interval.strip("()"), *rest])
    return Table(done.method, [*HEADER[:2], "Ours", "95 % interval", *HEADER[3:]], rows)


def _titled(method: str, chart: Chart) -> Chart:
    return replace(chart, title=f"{method}: {chart.title}")


def _row(judged: Judgement) -> tuple[str, ...]:
    claim, ours = judged.claim, judged.ours
    figure = f"{ours.value:.4g}" + (
        f" ({ours.low:.4g} to {ours.high:.4g})" * (ours.low < ours.high)
    )
    runs = f"{ours.runs}" + ("" if claim.statistic == "mean" else f", {claim.statistic}")
    accepted = "{:.4g} to {:.4g}".format(*claim.accept) if claim.accept else "–"
    return claim.text, claim.paper or "–", figure, runs, accepted, judged.verdict
