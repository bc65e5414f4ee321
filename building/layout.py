"""Which files of a checkout make the package, under which names, and which of them are compiled."""

from collections.abc import Iterable
from configparser import ConfigParser
from pathlib import Path

Files = dict[Path, Path]
"""Each file's path under the installed names, and where it is to be found."""


def installed_files(root: Path) -> Files:
    """What a plain wheel holds."""
    data = _setting(root, "options.package_data", "*").replace(",", " ").split()
    return _matching(root, ["*.py", *data])


def cython_files(root: Path) -> Files:
    """What Cython and the C compiler may read."""
    return _matching(root, ["*.py", "*.pyx", "*.pxd", "*.pxi", "*.h"])


def compiled_modules(root: Path) -> dict[str, Path]:
    """The name of each module with a .pxd file, and its source under the installed names."""
    files = cython_files(root)
    return {
        ".".join(path.with_suffix("").parts): path.with_suffix(suffix)
        for path in files
        if path.suffix == ".pxd"
        for suffix in (".py", ".pyx")  # A twin comes last, and so wins.
        if path.with_suffix(suffix) in files
    }


def _setting(root: Path, section: str, key: str) -> str:
    settings = ConfigParser(interpolation=None)
    settings.read(root / "setup.cfg", "utf-8")
    return settings[section][key]


def _matching(root: Path, patterns: Iterable[str]) -> Files:
    found = {}
    for line in _setting(root, "options", "package_dir").strip().splitlines():
        package, folder = map(str.strip, line.split("="))
        for pattern in patterns:
            for path in (root / folder).rglob(pattern):
                inner = path.relative_to(root / folder)
                # Editors keep their locks and copies under hidden names.
                if not any(part.startswith(".") for part in inner.parts):
                    found[Path(*package.split("."), inner)] = path
    return dict(sorted(found.items()))
