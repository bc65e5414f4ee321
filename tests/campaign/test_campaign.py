"""Seeded random cases, and those that once failed. docs/soundness.md describes the checks."""

import os
import tomllib
from pathlib import Path

import pytest
import tomli_w
from hypothesis import HealthCheck, Phase, given, seed, settings

from .drawing import ACCESSES, VARIANTS, cases, one
from .homes import with_homes
from .imperfections import imperfect

SEED = os.environ.get("CAMPAIGN_SEED", "1")
EACH = -(-int(os.environ.get("CAMPAIGN_CASES", 200)) // len(VARIANTS))
BATCH = 100
"""Protocols take turns, so a long campaign that is cut short has tried them all."""
KEPT = sorted(Path(__file__).with_name("cases").glob("*.toml"))


def try_cases(check, folder, name, strategy, count):
    @seed(f"{SEED} {name}")
    @settings(
        max_examples=count,
        phases=[Phase.generate],  # Cases are small as drawn, and shrinking one takes minutes.
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )
    @given(strategy)
    def holds(drawn):
        case = with_homes(imperfect(drawn))
        try:
            check(case)
        except Exception as error:
            (file := folder / "case.toml").write_text(tomli_w.dumps(case))
            error.add_note(f"To replay it, copy {file} into tests/campaign/cases/.")
            raise

    holds()


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("first", range(0, EACH, BATCH))
def test_random_cases(check, tmp_path, first, variant):
    count = min(BATCH, EACH - first)
    try_cases(check, tmp_path, f"{variant} {first}", cases(VARIANTS[variant]), count)


@pytest.mark.parametrize("access", ACCESSES)
@pytest.mark.parametrize("first", range(0, EACH, BATCH))
def test_every_access_is_drawn(check, tmp_path, first, access):
    """Those above draw a medium by chance. These make sure of each."""
    talkers = one(*(variant for name, variant in VARIANTS.items() if name != "thermostat"))
    drawn = talkers.flatmap(lambda variant: cases(variant, access))
    try_cases(check, tmp_path, f"{access} {first}", drawn, min(BATCH, EACH - first))


@pytest.mark.parametrize("file", KEPT, ids=lambda file: file.stem)
def test_kept_case(check, file):
    check(tomllib.loads(file.read_text()))
