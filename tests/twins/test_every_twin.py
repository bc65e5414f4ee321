import re
from importlib.machinery import ExtensionFileLoader, SourceFileLoader
from pathlib import Path

import pytest

from .pairs import twins

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PACKAGES = ("app", "channels", "des", "loads", "metrics", "protocols", "scenarios")
TWINS = sorted(
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removeprefix("app.")
    for package in PACKAGES
    for file in (ROOT / package).rglob("*.pyx")
)


def test_every_pyx_file_is_tested_against_its_twin():
    tests = "".join(file.read_text() for file in HERE.glob("test_*.py"))
    assert sorted(set(re.findall(r'= twins\("([\w.]+)"\)', tests))) == TWINS


@pytest.mark.parametrize("name", TWINS)
def test_one_twin_is_compiled_and_the_other_is_not(name):
    compiled, plain = twins(name)
    assert isinstance(compiled.__loader__, ExtensionFileLoader)
    assert isinstance(plain.__loader__, SourceFileLoader)
