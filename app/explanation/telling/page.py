"""An explanation as one page."""

from typing import Final

import numpy as np

from loadweave.des.findings import Chart, Line
from loadweave.des.series import Signal
from loadweave.des.units import MINUTE
from loadweave.explanation.replays.snapshot import nearby
from loadweave.explanation.telling import rows
from loadweave.explanation.telling.account import Account
from loadweave.explanation.telling.sequence import Sequence
from loadweave.explanation.telling.sequence_chart import sequence_chart
from loadweave.explanation.telling.story import Story
from loadweave.metrics.reports.drawing import house_style, saved_as
from loadweave.metrics.reports.page import Page, Picture, Table

_MOST_ROWS: Final = 5_000
"""Of a table. The JSON has them all."""


def title(account: Account) -> str:
    inquiry = account.inquiry
    when = account.wording.calendar.words(inquiry.at)
    return f"{inquiry.subject.world.scenario.name}: {'the peak ' * inquiry.is_peak}at {when}"


def sequence_of(account: Account, story: Story | None) -> Sequence:
    return Sequence(account.inquiry, account.wording, story.node if story else None)


def page(account: Account, story: Story | None, paragraphs: list[str], digest: str) -> Page:
    scenario, sequence = account.inquiry.subject.world.scenario, sequence_of(account, story)
    with house_style({}):
        svg = saved_as(sequence_chart(sequence), ["svg"])["svg"]
    loads = [
        [str(row["load"]), row["cause"], f"{row['kw']:+.1f}", row["reason"]]
        for row in rows.loads(account)
    ]
    tables = [
        _table("Loads", ["Load", "Cause", "kW", "What put it there"], loads),
        _table("The chart's events, with their fields", *sequence.table(), folded=True),
    ]
    if story:
        tables.insert(1, _table(f"What load {story.node} did", *story.acts()))
        tables.append(_table(f"All of load {story.node}'s story", *story.events(), folded=True))
    return Page(
        title(account),
        paragraphs=paragraphs,
        facts={
            **({"scenario": scenario.about} if scenario.about else {}),
            "replay": f"It has the run's digest, {digest}.",
        },
        leading=[Table("Runs with something removed", *rows.trial_table(account))],
        charts=[_power(account)],
        pictures=[Picture("Message sequence", svg, sequence.caption)],
        tables=[table for table in tables if table.rows],
    )


def _table(name: str, header: list[str], cells: list[list[str]], folded: bool = False) -> Table:
    if len(cells) > _MOST_ROWS:
        name += f": the first {_MOST_ROWS:,} of {len(cells):,} rows"
    return Table(name, header, cells[:_MOST_ROWS], folded)


def _power(account: Account) -> Chart:
    inquiry, calendar = account.inquiry, account.wording.calendar
    at, times, run = inquiry.at, nearby(inquiry.at, calendar.span), inquiry.run

    def steps(label: str, course: Signal) -> Line:
        x = [(time - at) / MINUTE for time in (*course.times.tolist(), times.stop)]
        return Line(label, x=x, y=[*course.values.tolist(), course.values[-1]], style="steps")

    lines = [steps("as it was", run.course)]
    for label, (trial, shot) in rows.others(account).items():
        # Until its link is mended it is the same run, which it would hide.
        first = max(trial.perfect_from or 0, times.start)
        begins = np.append(first, shot.course.knots(first, times.stop))
        lines.append(steps(label, Signal(begins, shot.course.at(begins))))
    if inquiry.cap_kw is not None and run.fleet_kw == run.power_kw:
        ends = [(time - at) / MINUTE for time in (times.start, times.stop)]
        lines.append(Line("cap at the moment", x=ends, y=[inquiry.cap_kw] * 2, style="limit"))
    return Chart("Power around the moment", "kW", lines, f"minutes after {calendar.words(at)}")
