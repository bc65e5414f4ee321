"""The command line. Commands import the simulator only when they run, so that help is quick."""

import errno
import json
import sys
from itertools import takewhile
from typing import Annotated, NoReturn

import typer

import loadweave
from loadweave.cli import (
    catalogue,
    examine,
    explain,
    inspect,
    reproduce,
    run,
    serve,
    stress,
    sweep,
    tolerance,
)
from loadweave.cli.encoding import leave_ascii_locale, spell_out_on_streams
from loadweave.des.errors import InputError

app = typer.Typer(
    help="Simulate fleets of electrical loads that coordinate over lossy channels.",
    epilog="Exit status: 0 done, 1 a requirement failed, 2 bad input.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(catalogue.list_all)
app.command()(catalogue.show)
app.command()(run.run)
app.command()(explain.explain)
app.command()(sweep.sweep)
app.command()(tolerance.tolerance)
app.command()(stress.stress)
app.command()(reproduce.reproduce)
app.command()(serve.serve)
app.command()(examine.examine)
app.command()(inspect.inspect)
app.command()(serve.keygen)


def _print_version(asked: bool) -> None:
    if asked:
        from loadweave.des.kernel import COMPILED

        print(loadweave.__version__, "(compiled)" if COMPILED else "(plain Python)")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version and the build.", callback=_print_version),
    ] = False,
) -> None:
    pass


def program() -> None:
    """The `loadweave` command. It may replace its process, so other programs call `main`."""
    leave_ascii_locale()
    main()


def main(arguments: list[str] | None = None) -> None:
    spell_out_on_streams()
    given = sys.argv[1:] if arguments is None else arguments
    # Read here, since the fault may be one that keeps the flags from being parsed.
    as_json = "--log-json" in takewhile(lambda word: word != "--", given)
    try:
        status = app(given, prog_name="loadweave", standalone_mode=not as_json)
    except InputError as error:
        _fail(str(error), as_json)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        _fail(f"cannot write {error.filename or 'the output'}: {error.strerror}", as_json)
    except Exception as error:
        # The class of a usage error lies in click, or in typer's private copy of it.
        if not hasattr(error, "format_message"):
            raise
        _fail(error.format_message(), as_json)
    sys.exit(status or 0)


def _fail(message: str, as_json: bool) -> NoReturn:
    line = json.dumps({"event": message, "level": "error"}) if as_json else f"error: {message}"
    print(line, file=sys.stderr)
    sys.exit(2)
