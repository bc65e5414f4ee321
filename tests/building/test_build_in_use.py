"""The build under test is all compiled or all plain, and the command line tells which."""

import runpy
from importlib import import_module
from importlib.machinery import ExtensionFileLoader
from pathlib import Path

import pytest

import loadweave
from loadweave.cli import main
from loadweave.des.kernel import COMPILED

ROOT = Path(__file__).resolve().parents[2]
LAYOUT = runpy.run_path(str(ROOT / "building" / "layout.py"))


def test_all_modules_with_declarations_are_compiled_or_none():
    modules = LAYOUT["compiled_modules"](ROOT)
    loaders = {name: import_module(name.removesuffix(".__init__")).__loader__ for name in modules}
    compiled = {name for name, loader in loaders.items() if isinstance(loader, ExtensionFileLoader)}
    assert modules
    assert compiled == (set(modules) if COMPILED else set())


def test_every_pyx_file_is_compiled_and_has_a_twin_for_the_plain_build():
    files = LAYOUT["cython_files"](ROOT)
    needed = {p.with_suffix(end) for p in files if p.suffix == ".pyx" for end in (".py", ".pxd")}
    assert needed - set(files) == set()


def test_the_version_comes_first_and_then_the_build(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    build = "compiled" if COMPILED else "plain Python"
    assert capsys.readouterr().out == f"{loadweave.__version__} ({build})\n"
