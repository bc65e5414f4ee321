"""Times Loadweave beside an earlier revision, and prints how many times as fast it is.

Times are processor seconds without imports: the best of several alternating turns, with a process
for each side. The exit status is 1 if a target is missed, or if the two did other work.
"""

import argparse
import gc
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from release_cases import CASES, COMPARABLE, RELEASED, Case
from revisions import build_in_use, is_compiled, unpack

RELEASE = "553b746"
BEFORE_COMPILING = "49e28cd"
MOST_SLOWDOWN = 1.15
"""Of the uncompiled build, beside the last revision that was written for no compiler."""


class Turn(NamedTuple):
    seconds: float
    peak_mb: float
    digest: str


def prefer(tree: Path | None) -> None:
    if tree:
        sys.path.insert(0, str(tree))


def worker(tree: Path | None = None) -> ProcessPoolExecutor:
    """A fresh process, with the Loadweave in `tree` or else the one that Python finds."""
    return ProcessPoolExecutor(1, get_context("spawn"), prefer, (tree,))


def turn(case: Case, brief: bool = False) -> Turn:
    from loadweave import run  # Not at the top: a process starts with its parent's peak of memory.

    with tempfile.TemporaryDirectory() as folder:
        arguments = case.arguments(Path(folder), brief)
        gc.collect()
        began = time.process_time()
        summary = run(*arguments).summary
        seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Turn(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, summary["digest"])


def race(case: Case, tree: Path, turns: int) -> tuple[Turn, Turn]:
    """The best turn of the earlier revision, and ours."""
    with worker(tree) as theirs, worker() as ours:
        for side in (theirs, ours):
            side.submit(turn, case, brief=True).result()
        taken = [
            [side.submit(turn, case).result() for side in (theirs, ours)]
            for _ in range(1 if case.large else turns)
        ]
    return min(pair[0] for pair in taken), min(pair[1] for pair in taken)


def verdict(
    case: Case, theirs: Turn, ours: Turn, target: float | None, released: bool
) -> tuple[bool, list[str]]:
    """Whether the case passes, and what there is to say of it."""
    faults, notes = [], []
    if target and theirs.seconds / ours.seconds < target:
        faults.append("MISSED")
    if case.large:
        notes.append(f"{theirs.peak_mb:.0f} MB then, {ours.peak_mb:.0f} MB now")
        if released and ours.peak_mb > theirs.peak_mb:
            faults.append("MORE MEMORY")
    if ours.digest != theirs.digest:
        if released and case.corrected:
            notes.append(f'other work, as docs/upgrading.md says: "{case.corrected}"')
        else:
            faults.append(f"OTHER WORK: digest {theirs.digest} then, {ours.digest} now")
    return not faults, faults + notes


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--turns", type=int, default=3)
    beside = parser.add_mutually_exclusive_group()
    beside.add_argument(
        "--against",
        metavar="REV",
        default=RELEASE,
        help=f"only {RELEASE}, the default, has targets",
    )
    beside.add_argument(
        "--uncompiled",
        action="store_true",
        help=f"hold plain Python to {MOST_SLOWDOWN} times the time of {BEFORE_COMPILING}",
    )
    asked = parser.parse_args()
    if asked.turns < 1:
        parser.error("give at least one turn")
    if asked.uncompiled:
        asked.against = BEFORE_COMPILING
    asked.released = asked.against.startswith(RELEASE)
    asked.cases = asked.cases or list(RELEASED if asked.released else CASES)
    if asked.released and (later := [name for name in asked.cases if name not in COMPARABLE]):
        parser.error(f"{RELEASE} cannot run {', '.join(later)}; try --against {BEFORE_COMPILING}")
    return asked


def main() -> bool:
    asked = read_arguments()
    with worker() as ours:
        if asked.uncompiled and ours.submit(is_compiled).result():
            sys.exit("--uncompiled judges plain Python, and this build is compiled")
        build = ours.submit(build_in_use).result()
    met = []
    with tempfile.TemporaryDirectory() as folder:
        unpack(asked.against, Path(folder))
        print(f"Now: {build}. Then: {asked.against}, plain Python.\n")
        print(f"{f'Best of {asked.turns}':17}  loads  hours   then s    now s   ratio  target")
        for name in asked.cases:
            case = CASES[name]
            target = case.target if asked.released else None
            if asked.uncompiled:
                target = 1 / MOST_SLOWDOWN
            then, now = race(case, Path(folder), asked.turns)
            passed, remarks = verdict(case, then, now, target, asked.released)
            met.append(passed)
            print(
                f"{name:17}{case.loads:7}{case.hours:7g}{then.seconds:9.3f}{now.seconds:9.3f}"
                f"{then.seconds / now.seconds:8.2f}{f'{target:.2g}' if target else '':>8}"
                f"  {'; '.join(remarks)}".rstrip(),
                flush=True,
            )
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
