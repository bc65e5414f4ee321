"""Small synthetic files, each with one trait that is easily misread, as `inspect` tells them."""

import gzip
import json
from datetime import datetime
from pathlib import Path

import pytest

from loadweave.inspection.files import account_of

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_bytes())


@pytest.mark.parametrize("is_packed", [False, True], ids=["plain", "gzip"])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_gives_its_right_values(saved, name, is_packed):
    expected, data = EXPECTED[name], (CASES / name).read_bytes()
    flags = expected.get("options", [])
    options = {flag[2:]: value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    told = account_of(saved(gzip.compress(data) if is_packed else data), options, {}).as_json()
    if "packets" in expected:
        assert (told["packets"], told["lost"]) == (expected["packets"], expected["lost"])
        return
    series = told["series"][expected["series"]]
    assert [series["min"], series["max"]] == pytest.approx(
        [expected["min"], expected["max"]], abs=5e-4
    )
    assert datetime.fromisoformat(told["start"]) == datetime.fromisoformat(expected["start"])
