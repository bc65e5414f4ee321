"""What Python's loose types let a plug-in do, it can do in both builds, with the same digest."""

import json
import runpy
from pathlib import Path

import pytest

ODD = runpy.run_path(str(Path(__file__).with_name("odd_calls.py")))
PINS = json.loads(ODD["PINS"].read_bytes())


@pytest.mark.parametrize("name", ODD["CALLS"])
def test_an_odd_call_gives_its_pinned_digest(name):
    assert {world: ODD["digest"](name, world) for world in PINS[name]} == PINS[name]


def test_no_pinned_call_is_gone():
    assert PINS.keys() == ODD["CALLS"].keys()
