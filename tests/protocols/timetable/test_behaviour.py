"""The timetable through an afternoon of `peak-shaving`, on good links and bad."""

import msgpack
import pytest

import loadweave
from loadweave.des.units import HOUR, MINUTE
from loadweave.protocols.timetable.messages import CALL, REPORT
from loadweave.scenarios.runs.run import Run, run_scenario
from loadweave.scenarios.schema.source import load_scenario

AFTERNOON = {"start": "2020-08-14T13:00:00-07:00", "warmup": "30min", "duration": "3h"}
AFTERNOON |= {"protocol.name": "timetable"}
BURSTS = {"channel.loss": 0.3, "channel.burst": "5min"}


def run(changes):
    return loadweave.run("peak-shaving", AFTERNOON | changes)


def terms(changes):
    runner = Run(load_scenario("peak-shaving", AFTERNOON | changes))
    return runner.simulation(runner.scenario.protocol).setup.terms


def test_a_whole_day_keeps_the_cut_with_under_half_the_bits():
    own = loadweave.run("peak-shaving", {"protocol.name": "timetable"})
    priority, summary = loadweave.run("peak-shaving").summary, own.summary
    assert summary["peak_reduction"] >= 0.98 * priority["peak_reduction"]
    assert summary["wire_bps"] < 0.5 * priority["wire_bps"]
    assert summary["switches_per_hour"] < 1.25 * summary["baseline_switches_per_hour"]
    for key in ("temp_error_c", "out_of_band_share"):
        assert summary[key] <= summary[f"baseline_{key}"]
    night = own.series.between_time("00:00", "08:00")
    assert list(night.power_kw) == pytest.approx(list(night.baseline_power_kw))
    assert (night.wire_bps > 0).sum() <= 6
    assert own.warnings == []


@pytest.mark.parametrize(
    "link",
    [
        BURSTS,
        {"channel.loss": 0.3, "channel.duplicate": 0.3, "channel.jitter": "5s"},
        {"channel.profile": "lorawan-sf9"},
        {"channel.outages": [{"at": "2h", "duration": "30min"}]},
        {"channel.latency": "3s", "assumed.channel.latency": "100ms"},
        {"clocks.offset": "5s"},
        {"protocol.addressing": "unicast"},
    ],
    ids=["bursts", "loss", "lorawan", "outage", "slower", "clocks", "unicast"],
)
def test_the_cap_holds(link):
    summary = run(link).summary
    assert summary["over_cap_kw"] == 0
    assert summary["peak_reduction"] > 0.15
    assert (summary["link_demand"] or 0) < 1


def test_without_the_guard_clock_error_makes_a_peak():
    assert run({"clocks.offset": "5s", "protocol.guard": "0s"}).summary["over_cap_kw"] > 5


def test_with_no_plan_left_loads_are_thermostats():
    rows = run({"channel.outages": [{"at": "1h", "duration": "9h"}]}).series
    over_kw = rows.power_kw - rows.cap_kw
    assert over_kw.iloc[:70].max() <= 0 < over_kw.iloc[80:].max()
    summary = run({"channel.loss": 1.0}).summary
    assert summary["energy_kwh"] == summary["baseline_energy_kwh"]


@pytest.mark.parametrize(
    "fault",
    [{"restarts": [{"at": "121min"}]}, {"crashes": [{"at": "1h", "duration": "61min"}]}],
    ids=["loads", "controller"],
)
def test_after_a_restart_the_cap_holds_again_within_two_frames(fault):
    rows = run(fault | {"protocol.cap_margin": 0.05}).series
    assert (rows.power_kw - rows.cap_kw).iloc[91 + 10 :].max() <= 0


def test_a_load_that_misses_its_plans_is_planned_around():
    deaf = {"channel.down.outages": [{"at": "1h", "duration": "9h", "nodes": [0, 1, 2]}]}
    summary = run(deaf).summary
    assert summary["peak_kw"] <= max(summary["cap_kw"], summary["raised_cap_kw"] or 0) + 1e-6
    assert summary["peak_reduction"] > 0.12


def test_a_scheduled_cap_is_followed_with_no_word_long_before_or_after_it():
    schedule = [{"at": "150min", "kw": 172}, {"at": "190min", "kw": "none"}]
    result = run({"protocol.cap": schedule, "duration": "6h"})
    rows = result.series
    assert result.summary["over_cap_kw"] == 0 < (rows.baseline_power_kw - rows.cap_kw).max()
    assert rows.wire_bps.iloc[:70].sum() == rows.wire_bps.iloc[165:].sum() == 0


def test_an_adaptive_cap_finds_a_level_near_the_bound():
    summary = run({"protocol.cap": "adaptive"}).summary
    assert summary["peak_kw"] <= summary["cap_kw"] < 1.08 * summary["bound_kw"]


def test_a_cap_that_is_too_low_is_raised_and_costs_no_comfort():
    result = run({"protocol.cap": 100})
    summary = result.summary
    assert summary["peak_kw"] <= summary["raised_cap_kw"] < 1.08 * summary["bound_kw"]
    assert summary["out_of_band_share"] <= summary["baseline_out_of_band_share"]
    assert "the planner raised it as far as" in result.warnings[0]


def test_a_cap_that_cannot_bind_takes_no_message():
    assert run({"protocol.cap": 1000}).summary["messages_sent"] == 0


def test_plans_and_reports_are_compact():
    sizes = {CALL.code: [], REPORT.code: []}

    def trace(sent_at, sender, receiver, code, payload, fate, now):
        call = code == CALL.code
        sizes[code].append(len(msgpack.unpackb(payload)[-1]) / 50 if call else len(payload))

    run_scenario(load_scenario("peak-shaving", AFTERNOON | {"duration": "30min"}), trace=trace)
    assert max(sizes[REPORT.code]) <= 16
    assert 1 < max(sizes[CALL.code]) <= 9


@pytest.mark.parametrize(
    ("link", "multicast", "spread", "frame_min"),
    [
        ({}, True, False, 5),
        ({"fleet.homes.count": 300}, False, False, 5),
        ({"fleet.homes.count": 300, "channel.profile": "6lowpan"}, True, True, 5),
        ({"channel.profile": "mqtt"}, False, False, 5),
        ({"channel.profile": "lorawan-sf9"}, True, True, 5),
        ({"channel.profile": "lorawan-sf12"}, True, True, 12),
        ({"assumed.channel.profile": "lorawan-sf12"}, True, True, 12),
    ],
)
def test_it_fits_itself_to_the_assumed_link(link, multicast, spread, frame_min):
    chosen = terms(link)
    assert (bool(chosen["message_bytes"]), bool(chosen["slot_us"])) == (multicast, spread)
    assert chosen["frame_us"] == frame_min * MINUTE


def test_a_link_that_is_too_slow_for_the_frame_is_named():
    slow = {"channel.profile": "lorawan-sf12", "protocol.frame": "2min", "duration": "10min"}
    assert any("This link needs a frame of 12min" in text for text in run(slow).warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"frame": "90s"}, "frame must be whole minutes"),
        ({"frame": "20min", "horizon": "45min"}, "horizon must hold 3 frames"),
        ({"horizon": f"{3 * HOUR}us"}, "at most 2h"),
        ({"guard": "30s"}, "guard must be under half"),
    ],
)
def test_keys_that_do_not_agree_are_refused(keys, message):
    with pytest.raises(loadweave.InputError, match=message):
        terms({f"protocol.{key}": value for key, value in keys.items()})
