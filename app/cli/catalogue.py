"""`loadweave list` and `loadweave show`."""

import tomllib
from collections.abc import Mapping
from typing import Annotated

from typer import Argument

from loadweave.cli import options
from loadweave.cli.encoding import print_file


def list_all(as_json: options.Json = False) -> None:
    """List the built-in scenarios, protocols, load kinds and link profiles."""
    from loadweave.channels.profiles import PROFILES
    from loadweave.cli.terminal import print_json, print_table
    from loadweave.loads.kind import KINDS
    from loadweave.protocols.base import PROTOCOLS
    from loadweave.scenarios.schema.source import built_in_names, built_in_text

    sections = {
        "scenarios": {
            name: tomllib.loads(built_in_text(name))["description"] for name in built_in_names()
        },
        "protocols": _first_lines(PROTOCOLS),
        "load_kinds": _first_lines(KINDS),
        "link_profiles": {name: profile.description for name, profile in PROFILES.items()},
    }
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


def _first_lines(classes: Mapping[str, type]) -> dict[str, str]:
    return {name: (classes[name].__doc__ or "").partition("\n")[0] for name in sorted(classes)}
