"""The scenarios that come with the package."""

from pathlib import Path
from typing import Final

from loadweave.des.errors import InputError, suggest

_FOLDER: Final = Path(__file__).parents[1] / "builtin"


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def built_in_feeder(name: str) -> str:
    """The path of its master file."""
    return str(_FOLDER / f"{name}.dss")


def built_in_text(name: str) -> str:
    if name not in (names := built_in_names()):
        raise InputError(f"there is no built-in scenario {name!r}; {suggest(name, names)}")
    return (_FOLDER / f"{name}.toml").read_text(encoding="utf-8")
