"""The layout: imports run down the layers and in no circle, and no folder grows crowded."""

import ast
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [["des"], ["loads", "channels"], ["protocols", "metrics"], ["scenarios"], ["app"]]
HEIGHT = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}
WITHIN_SCENARIOS = ["readers", "schema", "runs"]
MOST_MODULES = 16
SOURCES = {
    path.relative_to(ROOT): path.read_text(encoding="utf-8")
    for folder in HEIGHT
    for path in (ROOT / folder).rglob("*.py")
}


def imported_names(source, package):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def allowed(name, folder):
    top, second, *_ = [*name.split("."), ""]
    if top != "loadweave":
        # Our folders have their bare names only in a checkout; installed, those are others' names.
        return top not in HEIGHT
    target = second if second in HEIGHT else "app"
    return target == folder or HEIGHT[target] < HEIGHT[folder]


def package_of(path):
    folder, *inner = Path(path).parent.parts
    return ".".join(["loadweave", *([] if folder == "app" else [folder]), *inner])


def rank(name):
    """Within `scenarios/`; None elsewhere."""
    _, folder, part, *_ = [*name.split("."), "", ""]
    inside = folder == "scenarios" and part in WITHIN_SCENARIOS
    return WITHIN_SCENARIOS.index(part) if inside else None


def breaches(source, path):
    folder, package = Path(path).parts[0], package_of(path)
    return [
        name
        for name in imported_names(source, package)
        if not allowed(name, folder)
        or (folder == "scenarios" and (rank(name) or 0) > (rank(package) or 0))
    ]


def circle(sources):
    """Imports in functions, and those only for type checkers, count too."""
    paths = {
        f"{package_of(path)}.{Path(path).stem}".removesuffix(".__init__"): path for path in sources
    }
    needs = {
        module: {
            name if name in paths else name.rpartition(".")[0]
            for name in imported_names(sources[path], package_of(path))
        }
        for module, path in paths.items()
    }
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return set(error.args[1])
    return set()


def file_reads(source):
    calls = (node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call))
    called = {getattr(call, "attr", None) or getattr(call, "id", None) for call in calls}
    imported = {name.split(".")[0] for name in imported_names(source, "loadweave.des")}
    reading = {"open", "read_text", "read_bytes", "read_csv", "loadtxt", "genfromtxt", "fromfile"}
    return called & reading | imported & {"csv", "io", "mmap", "shutil", "zipfile"}


@pytest.mark.parametrize("folder", HEIGHT)
def test_imports_run_down(folder):
    found = {str(p): breaches(source, p) for p, source in SOURCES.items() if p.parts[0] == folder}
    assert found
    assert {path: names for path, names in found.items() if names} == {}


def test_no_modules_import_each_other_in_a_circle():
    assert circle(SOURCES) == set()


def test_a_circle_is_found():
    sources = {
        "des/a.py": "from loadweave.des.b import B",
        "des/b.py": "def late():\n    from . import c",
        "des/c.py": "if TYPE_CHECKING:\n    import loadweave.des.a",
    }
    assert circle(sources) == {"loadweave.des.a", "loadweave.des.b", "loadweave.des.c"}
    assert circle(sources | {"des/c.py": ""}) == set()


def test_no_folder_is_crowded():
    modules = Counter(str(path.parent) for path in SOURCES)
    assert {folder: count for folder, count in modules.items() if count > MOST_MODULES} == {}
    assert modules["scenarios"] == 1, "a module of scenarios/ belongs in one of its three parts"


def test_the_kernel_and_the_channels_read_no_files():
    low = {p: file_reads(s) for p, s in SOURCES.items() if p.parts[0] in ("des", "channels")}
    assert {path: found for path, found in low.items() if found} == {}
    assert file_reads("import csv\nPath(name).read_text()") == {"csv", "read_text"}


@pytest.mark.parametrize(
    ("path", "source"),
    [
        ("des/a.py", "import loadweave.loads.device"),
        ("loads/a.py", "from loadweave.channels.port import Port"),
        ("channels/a.py", "from loadweave import loads"),
        ("metrics/a.py", "def late():\n    from loadweave.protocols import base"),
        ("protocols/priority/a.py", "from ...metrics import power"),
        ("scenarios/a.py", "import loadweave"),
        ("scenarios/a.py", "from loadweave import run"),
        ("scenarios/__init__.py", "from ..cli import main"),
        ("scenarios/readers/tables/a.py", "from loadweave.scenarios.schema import limits"),
        ("scenarios/schema/a.py", "from ..runs.result import Result"),
        ("scenarios/__init__.py", "from .runs import run"),
        ("app/a.py", "from des import clock"),
    ],
)
def test_a_breach_is_found(path, source):
    assert len(breaches(source, path)) == 1
