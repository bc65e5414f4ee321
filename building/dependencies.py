"""Finds the files that go into a compiled module. In doubt, a file counts.

Cython's own scanner misses `from package cimport module`.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from building.layout import Files

_CIMPORT = re.compile(r"^.*\bcimports?\b(?:\([^)]*\)|.)*", re.M)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"']+)["']""")


def dependencies(source: Path, files: Files) -> set[Path]:
    """The source, its .pxd file, and all that those cimport or include, however indirectly."""
    # Headers may include each other, so each counts for every module.
    found = {path for path in files if path.suffix == ".h"}
    waiting = [source, source.with_suffix(".pxd")]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _named_in(path, files)
    return found


def _named_in(path: Path, files: Files) -> Iterator[Path]:
    text = files[path].read_text("utf-8", "replace").replace("\\\n", " ")
    text = re.sub(r"(?m)^([^\"'#\n]*)#.*", r"\1", text)  # A comment may hold a bracket.
    included = {Path(name).name for name in _INCLUDE.findall(text)}
    yield from (other for other in files if other.name in included)
    for statement in _CIMPORT.findall(text):
        words = {"__init__", *re.findall(r"\w+", statement)}
        if path.parts[0] not in words:  # It may be relative.
            words |= set(path.parent.parts)
        declarations = (other for other in files if other.suffix == ".pxd")
        yield from (other for other in declarations if words >= {*other.parent.parts, other.stem})
