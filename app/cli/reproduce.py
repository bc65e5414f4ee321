"""`loadweave reproduce`."""

import os
import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from loadweave.cli import options

if TYPE_CHECKING:
    from loadweave.reproduction.lab import Mapper

_FILES = ("claims.md", "report.html", "claims.json")


def reproduce(
    method: Annotated[
        str | None,
        Argument(
            metavar="[METHOD]",
            help="priority, packetized, on-count, desync, setpoint or homes.",
        ),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Take few runs of each claim.")] = False,
    jobs: options.Jobs = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Measure each paper's claims, and print them beside ours. --out also draws the figures.

    `homes` sets our loads beside measured ones instead, and runs each method on them.
    """
    import json

    from loadweave.cli import terminal
    from loadweave.reproduction import comparison, reproduction
    from loadweave.reproduction.homes import write_up
    from loadweave.scenarios.runs.saving import check_destination, write_files

    methods = None if method == reproduction.HOMES else reproduction.chosen(method)
    if out:
        check_destination(out, _FILES, force)
    done: reproduction.Papers | write_up.Homes
    with _processes(jobs) as mapper, terminal.progress_bar() as advance:
        if methods:
            papers = reproduction.reproduce(methods, quick, mapper, bool(out), advance)
            done = reproduction.Papers(quick, papers)
        else:
            done = write_up.compare(quick, mapper, bool(out), advance)

    records = done.records()
    failed = sum(not claim["in_range"] for claim in records["claims"])
    whole = {"format": 1, "quick": quick, "passed": not failed, "tolerance": comparison.TOLERANCE}
    whole |= records
    if out:
        texts = done.markdown(), done.report(), json.dumps(whole)
        write_files(out, dict(zip(_FILES, texts, strict=True)), force)
    if as_json:
        terminal.print_json(whole)
    else:
        print(done.plain_text(min(shutil.get_terminal_size().columns, 120)))
        print(f"{failed} of {len(records['claims'])} figures are out of their accepted range.")
        if out:
            print(f"Report: {out / 'report.html'}")
    if failed:
        raise Exit(1)


@contextmanager
def _processes(jobs: int | None) -> Iterator["Mapper"]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    from loadweave.studies.local import ONE_THREAD, cores

    for name, threads in ONE_THREAD.items():
        os.environ.setdefault(name, threads)
    # Ctrl-C reaches the workers too. They end at once, and without a traceback each.
    quiet = (signal.SIGINT, signal.SIG_DFL)
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(jobs or cores(), spawn, signal.signal, quiet)
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)
