"""`loadweave tolerance`."""

from typing import Annotated

from typer import Exit, Option

from loadweave.cli import options


def tolerance(
    scenario: options.Scenario,
    find: Annotated[
        str, Option(metavar="KEY=LOW:HIGH", help="The key to search, as in channel.loss=0:0.5.")
    ],
    require: Annotated[str, Option(metavar="EXPR", help="As in 'peak_reduction >= 0.1'.")],
    runs: Annotated[int, Option(metavar="N", min=1, help="Seeds at each value.")] = 10,
    quantile: Annotated[
        float | None, Option(metavar="Q", min=0, max=1, help="Judge this quantile, not the mean.")
    ] = None,
    assignments: options.Assignments = None,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    out: options.Out = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Find the loss, latency or bit rate at which a requirement stops holding."""
    from loadweave import tolerance_search
    from loadweave.cli import terminal
    from loadweave.scenarios.runs.saving import check_destination

    if out:
        check_destination(out, tolerance_search.FILES, force)
    overrides = options.overrides(assignments)
    with terminal.progress_bar() as advance:
        found = tolerance_search.search(
            scenario, find, require, runs, quantile, overrides, seed, jobs, advance
        )
    if out:
        found.save(out, force)
    if as_json:
        terminal.print_json(tolerance_search.as_json(found))
    else:
        terminal.print_table(*tolerance_search.table(found))
        print(f"\n{found}")
    if found.outcome == "never-holds":
        raise Exit(1)
