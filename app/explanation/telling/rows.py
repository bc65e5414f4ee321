"""An inquiry's outcome as rows, for JSON, DataFrames and tables."""

from loadweave.des.findings import Summary
from loadweave.des.units import SECOND
from loadweave.explanation.replays.faults import FAULTS
from loadweave.explanation.replays.snapshot import Snapshot
from loadweave.explanation.replays.trials import Trial
from loadweave.explanation.telling.account import NEARBY, Account


def trials(account: Account) -> list[Summary]:
    inquiry = account.inquiry
    done = {Trial(): inquiry.run} | inquiry.trials.done
    return [
        {
            "run": account.label(trial),
            "power_kw": shot.power_kw,
            "change_kw": shot.power_kw - inquiry.run.power_kw,
            "nearby_max_kw": shot.extreme_kw(1),
            "nearby_min_kw": shot.extreme_kw(-1),
        }
        for trial, shot in done.items()
    ]


def trial_table(account: Account) -> tuple[list[str], list[list[str]]]:
    """Of the trials, for people."""
    nearby = "nearby_max_kw" if account.inquiry.sign > 0 else "nearby_min_kw"
    rows = [
        [
            row["run"],
            f"{row['power_kw']:,.1f}",
            f"{row['change_kw']:+z,.1f}" * bool(place),
            f"{row[nearby]:,.1f}",
        ]
        for place, row in enumerate(trials(account))
    ]
    return ["Run", "Power, kW", "Change", f"{account.extreme.capitalize()} {NEARBY}"], rows


def causes(account: Account) -> list[Summary]:
    return [
        {"kind": cause.kind, "loads": cause.loads, "kw": cause.kw, "proven": cause.proven}
        for cause in account.inquiry.causes
    ]


def loads(account: Account) -> list[Summary]:
    switches = account.inquiry.witness.switches
    return [
        {
            "load": suspect.node,
            "cause": cause.kind,
            "kw": suspect.kw,
            "direct": suspect.direct,
            "switched_s": last.time / SECOND if (last := switches.get(suspect.node)) else None,
            "reason": account.reason(cause, suspect),
        }
        for cause in account.inquiry.causes
        for suspect in cause.suspects
    ]


def others(account: Account) -> dict[str, tuple[Trial, Snapshot]]:
    """The runs that are worth drawing beside this one, by their labels."""
    inquiry = account.inquiry
    worth = [Trial.without(c.kind) for c in inquiry.causes[:3] if c.kind in FAULTS]
    trials = dict.fromkeys([*worth, inquiry.plan.perfect, inquiry.mended or Trial()])
    done = inquiry.trials.done
    return {account.label(t): (t, done[t]) for t in trials if t != Trial() and t in done}
