"""Background load from a profile. The profiles here are synthetic."""

import pytest

import loadweave
from loadweave import InputError
from loadweave.des.units import DAY
from loadweave.scenarios.runs.site import draw_site
from loadweave.scenarios.schema.source import load_scenario

PROFILE = "time,Shop,Office\n" + "".join(
    f"2020-08-14 {clock},{shop},9\n"
    for clock, shop in (("19:00", 1), ("19:30", 2), ("20:00", -1), ("20:30", 4), ("21:00", 7))
)


@pytest.fixture
def shop(street, tmp_path):
    (path := tmp_path / "meters.csv").write_text(PROFILE)
    keys = {"file": str(path), "timezone": "UTC", "column": "shop", "unit": "kWh", "scale": 10}
    return street | {"background": {"shop": keys | {"stamps": "start"}}}


@pytest.mark.usefixtures("blank_charts")
def test_the_profile_adds_its_energy_at_its_own_times(shop, street, tmp_path):
    alone, both = loadweave.run(street), loadweave.run(shop)
    added_kw = (both.series["power_kw"] - alone.series["power_kw"]).to_numpy()
    assert added_kw == pytest.approx([20] * 30 + [40] * 30 + [-20] * 30 + [80] * 30)
    assert both.summary["energy_kwh"] - alone.summary["energy_kwh"] == pytest.approx(60)
    both.save(tmp_path / "out")
    assert loadweave.run(tmp_path / "out" / "scenario.toml").summary == both.summary


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"duration": "5h"}, "does not cover the run"),
        ({"background.shop.column": None}, "background.shop.column"),
        ({"background.shop.profile": [1.0]}, "profile goes only with kw"),
        ({"background.shop.file": None}, "give one of kw and file"),
    ],
)
def test_what_is_wrong_is_named(shop, overrides, cause):
    with pytest.raises(InputError, match=cause):
        loadweave.run(shop, overrides)


def test_a_number_can_stand_in_for_the_file_in_the_run_or_in_training(shop):
    steady = load_scenario(shop, {"background.shop.kw": 3})
    training = load_scenario(shop, {"training.background.shop.kw": 5}).for_training(DAY)
    assert draw_site(steady, []).background_kw.values.tolist() == [30]
    assert draw_site(training, []).background_kw.values.tolist() == [5]
