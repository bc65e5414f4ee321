"""Every module path of a release still imports, and gives the same objects."""

import json
import pickle
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import pytest

import loadweave
from loadweave.moved import MOVED

RELEASED = json.loads(Path(__file__).with_name("modules.json").read_bytes())
PATHS = {f"loadweave.{old}": f"loadweave.{new}" for old, new in MOVED.items()}


@pytest.fixture(autouse=True)
def without_the_old_paths_afterwards():
    """So that any other test which uses one gets its warning, and fails."""
    yield
    for old in PATHS:
        sys.modules.pop(old, None)


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_imports_with_all_its_names(path):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        module = import_module(path)
    assert module is import_module(PATHS.get(path, path))
    assert module.__name__ == module.__spec__.name == PATHS.get(path, path)
    assert [name for name in RELEASED[path] if not hasattr(module, name)] == []
    told = [w.category for w in heard if str(w.message).startswith(f"{path} has moved")]
    assert told == [DeprecationWarning] * (path in PATHS)


def test_only_released_paths_are_in_the_table():
    assert PATHS.keys() <= RELEASED.keys()
    with pytest.raises(ModuleNotFoundError):
        import_module("loadweave.scenarios.nothing")


def test_an_old_program_runs_and_is_told_which_lines_to_change(tmp_path):
    (program := tmp_path / "old.py").write_text(
        "import loadweave.scenarios.studies.grid\n"
        "from loadweave.scenarios import result\n"
        "from loadweave.channels.ledger import Ledger\n"
        "from loadweave.studies import grid\n"
        "assert loadweave.scenarios.studies.grid is grid and result.Result is loadweave.Result\n"
    )
    ran = subprocess.run([sys.executable, program], capture_output=True, text=True, cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    for line, new in enumerate(["studies.grid", "runs.result", "accounting.ledger"], 1):
        told = [text for text in ran.stderr.splitlines() if f"old.py:{line}: Deprecation" in text]
        assert told[-1].endswith(new)


def test_a_pickle_that_names_an_old_path_loads():
    with pytest.warns(DeprecationWarning, match="has moved"):
        assert pickle.loads(b"cloadweave.scenarios.result\nResult\n.") is loadweave.Result
