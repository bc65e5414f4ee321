"""From a result or a scenario to its explanation: a replay, the trials, and then the verdict."""

from math import isnan
from numbers import Integral

from loadweave.des.errors import InputError
from loadweave.des.findings import Findings
from loadweave.explanation.causes import Inquiry, Plan
from loadweave.explanation.explanation import Explanation
from loadweave.explanation.replays.faults import present
from loadweave.explanation.replays.moments import Moment
from loadweave.explanation.replays.snapshot import nearby
from loadweave.explanation.replays.subject import Subject, peak_time
from loadweave.explanation.replays.trials import Trials
from loadweave.explanation.replays.witness import Witness
from loadweave.explanation.telling.account import Account
from loadweave.explanation.telling.story import Story
from loadweave.explanation.telling.wording import Wording
from loadweave.scenarios.runs.run import Progress
from loadweave.studies.local import cores
from loadweave.studies.study import whole_number
from loadweave.studies.sweep import MOST_JOBS


def investigate(
    subject: Subject,
    moment: Moment | None = None,
    load: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Explanation:
    calendar, loads = subject.calendar, subject.world.scenario.loads
    is_load = isinstance(load, Integral) and not isinstance(load, bool) and 0 <= load < loads
    if load is not None and not is_load:
        raise InputError(f"load: there is no load {load!r}; give a number from 0 to {loads - 1}")
    width = cores() if jobs is None else whole_number("jobs", jobs, MOST_JOBS)
    asked = None if moment is None else calendar.read(moment)

    expected = subject.prepare(progress)
    at = peak_time(expected) if asked is None else asked
    witness, replayed = Witness(at, loads, load), Findings()

    def replay() -> None:
        replayed.absorb(subject.whole(witness, "replaying"))
        subject.check(expected, replayed.summary)

    plan, trials = Plan(present(subject.world), at), Trials(subject, at, width, progress)
    trials.run(plan.first(), "removing faults", meanwhile=replay)

    def asked_kw(column: str) -> float | None:
        row = (at - calendar.span.begin) // calendar.span.step_us
        value = float(replayed.series[column][row]) if column in replayed.series else None
        return None if value is None or isnan(value) else value

    inquiry = Inquiry(subject, plan, trials, witness, at == peak_time(expected), asked_kw("cap_kw"))
    wording = Wording(calendar, witness.messages, subject.world.site)
    story = None
    if load is not None:
        times = None if asked is None else nearby(at, calendar.span)
        story = Story(int(load), witness.story, times, wording)
    return Explanation(Account(inquiry, wording, asked_kw("target_kw")), story, expected["digest"])
