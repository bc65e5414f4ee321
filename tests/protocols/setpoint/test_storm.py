"""The manual's command for the real storm, on a hundredth of its fleet."""

import re
import shlex
from pathlib import Path

import pytest

import loadweave
from loadweave.scenarios.schema.overrides import parse_assignment

ROOT = Path(__file__).resolve().parents[3]
DATA = ROOT.parent / "shared" / "data"
GROUPS = ("homes", "water_heaters", "refrigerators", "pumps", "vehicles")


@pytest.mark.skipif(not DATA.is_dir(), reason="the publishers' files are not here")
def test_the_storm_is_in_local_time_and_the_plan_saves_money(monkeypatch):
    page = (ROOT / "docs" / "setpoint.md").read_text(encoding="utf-8")
    words = shlex.split(re.search(r"loadweave run setpoint-cost (.*?[^\\])\n", page, re.S)[1])
    keys = dict(parse_assignment(word) for word in words if "=" in word)
    keys |= {f"fleet.{name}.count": 100 for name in GROUPS}
    monkeypatch.chdir(DATA)
    result = loadweave.run("setpoint-cost", keys | {"duration": "4d", "series_step": "30min"})

    series = result.series
    assert str(series["price_per_mwh"].idxmax()) == "2021-02-17 18:00:00-06:00"
    assert series["price_per_mwh"].max() == 9052.53
    assert f"{series['outdoor_c'].idxmin():%d %H%z}" == "16 06-0600"
    bill = series[["power_kw", "baseline_power_kw"]].mul(series["price_per_mwh"], axis=0).sum()
    assert result.summary["cost_reduction"] == pytest.approx(1 - bill.iloc[0] / bill.iloc[1])
    assert 0 < result.summary["cost_reduction"] < result.summary["predicted_cost_reduction"]
    assert any("extrapolation" in warning for warning in result.warnings)
