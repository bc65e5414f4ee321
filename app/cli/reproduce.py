"""`loadweave reproduce`."""

import shutil
from typing import Annotated

from typer import Argument, Exit, Option

from loadweave.cli import options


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
    from loadweave.cli import terminal
    from loadweave.reproduction.measuring import Measurement, processes

    measurement = Measurement(method, quick, out, force)
    with processes(jobs) as mapper, terminal.progress_bar() as advance:
        done, whole = measurement.take(mapper, advance)

    failed = sum(not claim["in_range"] for claim in whole["claims"])
    if as_json:
        terminal.print_json(whole)
    else:
        print(done.plain_text(min(shutil.get_terminal_size().columns, 120)))
        print(f"{failed} of {len(whole['claims'])} figures are out of their accepted range.")
        if out:
            print(f"Report: {out / 'report.html'}")
    if failed:
        raise Exit(1)
