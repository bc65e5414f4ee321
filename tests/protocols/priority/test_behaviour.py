import pytest

import loadweave

AFTERNOON = {"start": "2020-08-14T13:00:00-07:00", "duration": "5h", "baseline": False}
EARLY = {"protocol.early_start": 0.15, "protocol.cap_margin": 0.03}


def run(changes=(), seed=1):
    return loadweave.run("peak-shaving", AFTERNOON | {"warmup": "1h"} | dict(changes), seed)


@pytest.mark.usefixtures("no_advice")
@pytest.mark.parametrize("score", ["temperature", "on-time", "time-to-exit"])
@pytest.mark.parametrize("extra", [{}, EARLY, {"protocol.cap": "adaptive"}])
def test_both_topologies_switch_alike_on_a_perfect_channel(score, extra):
    changes = {"protocol.score": score, "fleet.homes.count": 20, **extra}
    central = run(changes)
    distributed = run(changes | {"protocol.topology": "distributed"})
    assert distributed.series["power_kw"].equals(central.series["power_kw"])
    assert distributed.summary["cap_kw"] == pytest.approx(central.summary["cap_kw"])
    assert distributed.summary["down_wire_bps"] == 0 < central.summary["down_wire_bps"]


@pytest.mark.parametrize(
    "changes",
    [
        {"channel.latency": "5s"},
        {"channel.latency": "1s", "channel.jitter": "10s"},
        {"channel.latency": "5s", "protocol.topology": "distributed"},
        {"fleet.homes.sample": "0s", **EARLY},
        {"fleet.homes.sample": "20s", "fleet.homes.lockout": "3min", **EARLY},
        {"protocol.score": "time-to-exit"},
        {"protocol.score": "on-time", "protocol.notices": False},
    ],
)
def test_the_cap_holds(changes):
    summary = run(changes).summary
    assert summary["cap_kw"] * 0.97 < summary["peak_kw"] <= summary["cap_kw"]
    assert summary["over_cap_cause"] is None


def test_pumps_need_no_thermal_model():
    fleet = {"fleet.homes.kind": "pump", "fleet.homes.count": 60, "fleet.homes.sample": "0s"}
    summary = run(fleet | EARLY | {"protocol.cap_margin": 0.1, "baseline": True}).summary
    assert summary["peak_kw"] <= summary["cap_kw"] < summary["baseline_peak_kw"]
    assert summary["out_of_band_share"] == 0


@pytest.mark.parametrize("fault", [{"channel.loss": 1}, {"channel.latency": "2min"}])
def test_a_load_that_hears_nothing_in_time_is_a_thermostat(fault):
    series = run(fault | {"baseline": True}).series
    assert series["power_kw"].equals(series["baseline_power_kw"])


@pytest.mark.usefixtures("no_advice")
@pytest.mark.parametrize("topology", ["central", "distributed"])
def test_loads_fall_back_to_their_thermostats_only_on_a_bad_link(topology):
    def off_thermostat_kw(loss):
        changes = {"protocol.fallback_loss": 0.1, "protocol.topology": topology}
        changes |= {"channel.loss": loss, "protocol.cap": 30, "fleet.homes.count": 20}
        changes |= {"start": "2020-08-14T11:00:00-07:00", "baseline": True}
        summary = run(changes).summary
        return summary["switches_per_hour"] - summary["baseline_switches_per_hour"]

    assert off_thermostat_kw(0.0) > 2
    assert abs(off_thermostat_kw(0.4)) < 0.3


def test_the_minimum_on_time_is_kept():
    tight = {"protocol.cap": 0, "fleet.homes.count": 10, "fleet.homes.initial_on": 0}
    short, long = (run(tight | {"protocol.min_on": t}).summary for t in ("2min", "4min"))
    assert short["switches_per_hour"] > 1.5 * long["switches_per_hour"]


def test_an_overshoot_names_its_cause_and_the_cure():
    lossy = run({"channel.loss": 0.2})
    assert lossy.summary["over_cap_cause"] == "lost or late messages"
    assert "channel.loss" in lossy.warnings[0]

    crowded = loadweave.run("peak-shaving", {"fleet.homes.oversize": 2.5, "baseline": False})
    assert crowded.summary["over_cap_cause"] == "loads that had to run"
    assert "protocol.early_start" in crowded.warnings[0]
    assert "raise protocol.cap" in run({"protocol.cap": 100}).warnings[0]


def test_notices_cost_two_bits_each():
    summary = run({"protocol.score": "on-time", "protocol.topology": "distributed"}).summary
    assert summary["information_bps"] == pytest.approx(2 * summary["messages_sent"] / (5 * 3600))


def test_the_saving_is_the_peak_cut_at_the_demand_charge():
    summary = run({"baseline": True, "demand_charge": 10}).summary
    cut_kw = summary["baseline_peak_kw"] - summary["peak_kw"]
    assert summary["demand_saving"] == pytest.approx(10 * cut_kw) and cut_kw > 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"protocol.cap": "lowest"}, "protocol.cap"), ({"protocol.lead": "1min"}, "shorter")],
)
def test_bad_settings_are_refused(changes, cause):
    with pytest.raises(loadweave.InputError, match=cause):
        run(changes)
