"""What there is to choose from, each with a line that describes it."""

import tomllib
from collections.abc import Mapping

from loadweave.channels.profiles import PROFILES
from loadweave.loads.kind import KINDS
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.schema.source import built_in_names, built_in_text


def sections() -> dict[str, dict[str, str]]:
    return {
        "scenarios": {
            name: tomllib.loads(built_in_text(name))["description"] for name in built_in_names()
        },
        "protocols": _first_lines(PROTOCOLS),
        "load_kinds": _first_lines(KINDS),
        "link_profiles": {name: profile.description for name, profile in PROFILES.items()},
    }


def _first_lines(classes: Mapping[str, type]) -> dict[str, str]:
    return {name: (classes[name].__doc__ or "").partition("\n")[0] for name in sorted(classes)}
