"""However a module names a declaration, a change in that must compile the module again."""

from importlib import import_module
from pathlib import Path

import pytest

OWN = {"top/des/user.py", "top/des/user.pxd"}
OTHERS = {
    "top/des/kernel/heap.pxd": "include 'sizes.pxi'",
    "top/des/kernel/sizes.pxi": "from top.des.user cimport User",
    "top/loads/heap.pxd": "",
}


@pytest.fixture
def needs(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2])

    def found(texts):
        texts = dict.fromkeys(OWN, "") | OTHERS | texts
        files = {Path(name): tmp_path / str(number) for number, name in enumerate(texts)}
        for name, text in texts.items():
            files[Path(name)].write_text(text, "utf-8")
        paths = import_module("building.dependencies").dependencies(Path("top/des/user.py"), files)
        return {path.as_posix() for path in paths} - OWN

    return found


@pytest.mark.parametrize(
    "statement",
    [
        "from top.des.kernel.heap cimport Heap",
        "from top.des.kernel cimport heap",
        "from top.des.kernel cimport log as a, heap as b",
        "from top.des.kernel cimport (\n    log,  # (typed)\n    heap,\n)",
        "from top.des.kernel \\\n    cimport log, \\\n    heap",
        "from .kernel cimport heap",
        "from ..des.kernel.heap cimport Heap",
        "cimport top.des.kernel.heap as heap",
        "from cython.cimports.top.des.kernel import heap",
    ],
)
def test_a_cimport_is_followed_to_the_end_and_not_to_a_namesake(needs, statement):
    assert needs({"top/des/user.pxd": statement}) == set(OTHERS) - {"top/loads/heap.pxd"}


def test_a_plain_import_is_no_dependency_and_any_header_is(needs):
    texts = {"top/des/user.py": "from top.des.kernel.heap import Heap", "top/loads/fast.h": ""}
    assert needs(texts) == {"top/loads/fast.h"}
