"""Imports the modules that hold a user's own protocols and load kinds."""

import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path

from loadweave.des.errors import InputError


def load_plugins(names: object) -> None:
    """Each is a module's name or the path of a .py file. Defining a class registers it."""
    if not isinstance(names, list) or not all(isinstance(name, str) and name for name in names):
        raise InputError(f'plugins: expected a list such as ["my_protocol.py"], got {names!r}')
    for name in names:
        try:
            if name.endswith(".py"):
                _import_file(Path(name))
            else:
                importlib.import_module(name)
        except Exception as error:
            raise InputError(
                f"plugins: cannot import {name}: {type(error).__name__}: {error}"
            ) from error


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("loadweave.")


def _import_file(path: Path) -> None:
    name = f"loadweave_plugin_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
