import numpy as np
import pytest

import loadweave
from loadweave.protocols.on_count import ranking
from loadweave.protocols.on_count.theory import clear_margin, power_bounds_kw

SHORT = {"warmup": "10min", "duration": "30min", "baseline": False}
LOCKOUT = {"protocol.strategy": "lockout", "fleet.homes.lockout": "1min"}
STRATEGIES = pytest.mark.parametrize("strategy", [{}, LOCKOUT], ids=["original", "lockout"])


def run(changes):
    return loadweave.run("on-count", SHORT | changes)


def test_a_locked_load_keeps_a_place_from_those_behind_it():
    assert clear_margin([(0, False), (1, True), (2, True), (3, True)], [8, 9], 1) == [1, 2, 8]


def test_the_power_bounds_take_the_smallest_and_the_largest():
    assert power_bounds_kw(np.array([4.0, 1.0, 2.0]), 1, 2) == (1, 6)
    assert power_bounds_kw(np.array([4.0, 1.0, 2.0]), 0, 0) == (0, 0)


def test_the_bounds_of_a_uniform_fleet_match_the_closed_form():
    same = {"resistance": 2, "capacitance": 2, "rated_kw": 6, "setpoint": 22, "band": 1}
    fleet = {f"fleet.homes.{key}": value for key, value in same.items()}
    plain, locked = run(fleet).summary, run(fleet | LOCKOUT).summary
    assert (plain["glb"], plain["lub"]) == pytest.approx((50 * 10.5 / 30, 50 * 9.5 / 30))
    assert locked["lub"] == pytest.approx(50 * (30 - 20.5 * np.exp(-1 / 240)) / 30)


@STRATEGIES
@pytest.mark.parametrize("channel", [{}, {"channel.duplicate": 0.5}])
def test_the_count_holds_at_every_instant(strategy, channel):
    summary = run(strategy | channel).summary
    assert summary["count_lower"] <= summary["on_count_min"]
    assert summary["on_count_max"] <= summary["count_upper"]
    assert summary["violation_share"] == 0 and summary["worst_excursion_c"] < 1e-3


@STRATEGIES
@pytest.mark.parametrize(
    "fault",
    [
        {"channel.outages": [{"at": "0s", "duration": "20min"}]},
        {"channel.outages": [{"at": "10min", "duration": "10min"}]},
        {"channel.up.outages": [{"at": "10min", "duration": "10min"}]},
    ],
)
def test_the_controller_recovers_from_an_outage(strategy, fault):
    result = run(strategy | fault | {"restarts": [{"at": "30min"}]})
    late, summary = result.series.query("time_s >= 25 * 60"), result.summary
    assert summary["violation_share"] > 0
    assert (
        late["on_count"].between(summary["count_lower"] - 1e-6, summary["count_upper"] + 1e-6).all()
    )


@STRATEGIES
def test_loss_and_reordering_cost_little(strategy):
    summary = run(strategy | {"channel.loss": 0.1, "channel.jitter": "1s"}).summary
    assert 0 < summary["count_error_rms"] < 1.5 and summary["worst_excursion_c"] < 1e-3


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"protocol.lower": 9, "protocol.upper": 8}, "cross"),
        ({"protocol.lower": 51}, "fleet of 50"),
        ({"protocol.upper": "tight"}, "margins"),
    ],
)
def test_impossible_bounds_are_refused(changes, reason):
    with pytest.raises(loadweave.InputError, match=reason):
        run(changes)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"protocol.upper": 1}, "upper bound of 1 cannot be held"),
        ({"protocol.lower": 9}, "lower bound of 9 cannot be held"),
        (LOCKOUT | {"fleet.homes.lockout": "5min"}, "overlap"),
        (LOCKOUT | {"fleet.homes.initial": 30}, "began outside their band"),
    ],
)
def test_what_cannot_be_held_runs_with_a_warning(changes, reason):
    assert reason in " ".join(run(changes | {"fleet.homes.count": 10, "duration": "5min"}).warnings)


def test_voltage_runs_on_measured_sun(real_data):
    result = loadweave.run("voltage", {"weather.sun_file": real_data / "midc_1min_2018-10-14.txt"})
    assert result.series["pv_kw"].nunique() > 30 and result.series["pv_kw"].min() > 5
    assert result.summary["voltage_min_pu"] > result.summary["baseline_voltage_min_pu"]


@pytest.mark.parametrize("unheard", [10, 25, 35])
def test_loads_that_were_never_heard_do_not_make_the_rest_chatter(unheard):
    silence = {"at": "0s", "duration": "1h", "nodes": list(range(unheard))}
    summary = run({"channel.outages": [silence]}).summary
    assert summary["switches_per_hour"] < 1.5 * run({}).summary["switches_per_hour"]


@STRATEGIES
@pytest.mark.parametrize("tick", ["2s", "2min"])
def test_a_shortlist_picks_the_same_loads_as_a_look_at_all(strategy, tick, monkeypatch):
    changes = strategy | {"fleet.homes.count": 200, "warmup": "0s", "duration": "10min"}
    changes |= {"protocol.tick": tick, "channel.loss": 0.1, "channel.jitter": "1s"}
    whole = run(changes).summary["digest"]
    monkeypatch.setattr(ranking, "_SMALL_FLEET", 0)
    assert run(changes).summary["digest"] == whole
