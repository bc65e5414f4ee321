"""`loadweave list` and `loadweave show`."""

from typing import Annotated

from typer import Argument

from loadweave.cli import options
from loadweave.cli.encoding import print_file


def list_all(as_json: options.Json = False) -> None:
    """List the built-in scenarios, protocols, load kinds and link profiles."""
    from loadweave.cli.terminal import print_json, print_table
    from loadweave.inspection import catalogue

    sections = catalogue.sections()
    if as_json:
        print_json(sections)
        return
    for title, entries in sections.items():
        print_table([title.replace("_", " ").capitalize(), ""], entries.items(), figures=False)
        print()


def show(name: Annotated[str, Argument(metavar="NAME", help="A built-in scenario.")]) -> None:
    """Print a built-in scenario as commented TOML, to save and edit."""
    from loadweave.scenarios.schema.source import built_in_text

    print_file(built_in_text(name))
