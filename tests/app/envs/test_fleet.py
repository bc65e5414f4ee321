import copy
import re
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import loadweave
from loadweave.envs import Outcome, ParallelFleetEnv, as_controller, default_reward

SMALL = {"duration": "30min", "fleet.homes.count": 6, "start": "2020-08-14T15:00:00-07:00"}
METERED = {"protocol.meter": "1min"}
EVENT = {"at": "10min", "duration": "5min", "cap": 4, "notice": "3min"}
ASKED = {"events": [EVENT], "target": {"capacity": 3}, "prices.preset": "scarcity"}
WORLDS = {
    "clean": {},
    "faulty": {
        "channel": {"loss": 0.3, "latency": "2s", "jitter": "90s"},
        "crashes": [{"at": "310s", "duration": "20s"}, {"at": "10min", "duration": "3min"}],
        "restarts": [{"at": "20min"}],
        "warmup": "90s",
    },
    "field": {"conditions": "field", **METERED},
    "shared medium": {"channel.profile": "g3-plc", **METERED},
    "asked": ASKED,
}
POLICIES = {
    "switch": lambda seen: (seen["output"] < 0.3) * 2 + (seen["output"] > 0.6),
    "offset": lambda seen: np.round(seen["output"] - 0.5, 1),
    "broadcast": lambda seen: seen["on"].mean(keepdims=True) - 0.5,
}
LEAVE = np.zeros(6, int)


def make(overrides=(), **options):
    return gymnasium.make("loadweave.envs:Fleet-v0", overrides=SMALL | dict(overrides), **options)


def play(env, policy=lambda seen: LEAVE, seed=None):
    """The observations, the rewards and the last info."""
    seen, rewards, done = [env.reset(seed=seed)[0]], [], False
    while not done:
        observation, reward, terminated, done, info = env.step(policy(seen[-1]))
        assert not terminated and observation in env.observation_space and bool(info) == done
        seen.append(observation)
        rewards.append(reward)
    return {key: np.array([each[key] for each in seen]) for key in seen[0]}, rewards, info


def outcomes(overrides, **options):
    kept = []
    env = make(overrides, reward=lambda outcome: kept.append(outcome) or 0, **options)
    return kept, play(env)[0], env.unwrapped.result


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_it_needs_no_other_import_and_works_in_fresh_processes():
    done = python(f"""
import gymnasium
envs = gymnasium.make_vec("loadweave.envs:Fleet-v0", 2, "async", {{"context": "spawn"}},
                          scenario="external", overrides={SMALL})
envs.reset(seed=4)
for _ in range(30):
    *_, info = envs.step(0 * envs.action_space.sample())
print(*info["summary"]["digest"], envs.step(envs.action_space.sample())[0]["time_s"].max())
envs.close()""")
    digests = [loadweave.run("external", SMALL, seed).summary["digest"] for seed in (4, 5)]
    assert done.stdout.split() == [*digests, "0.0"], done.stderr


def test_without_the_extra_it_names_the_command():
    done = python("import sys; sys.modules['gymnasium'] = None; import loadweave.envs")
    assert "loadweave[gym]" in done.stderr.splitlines()[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("actions", POLICIES)
def test_it_passes_check_env(actions):
    check_env(make(ASKED | METERED | {"channel.loss": 0.2}, actions=actions).unwrapped)


@pytest.mark.parametrize("actions", POLICIES)
@pytest.mark.parametrize("world", WORLDS)
def test_an_episode_is_the_run_of_its_seed_and_policy(world, actions):
    options, policy = {"actions": actions, "step": "70s"}, POLICIES[actions]
    options["lag"] = "0s" if actions == "switch" else "3s"
    summary = play(make(WORLDS[world], **options), policy, seed=3)[2]["summary"]
    controller = as_controller(policy, **options)
    assert (
        summary
        == loadweave.run("external", SMALL | WORLDS[world], 3, controller=controller).summary
    )
    assert (
        summary["digest"] != loadweave.run("external", SMALL | WORLDS[world], 3).summary["digest"]
    )


@pytest.mark.parametrize("actions", POLICIES)
def test_an_action_of_zeros_sends_nothing(actions):
    env = make(actions=actions)
    info = play(env, lambda seen: np.zeros(env.action_space.shape, int), seed=2)[2]
    assert info["summary"] == loadweave.run("external", SMALL, 2).summary


def test_seeds_follow_from_the_first_and_a_saved_episode_has_its_own(tmp_path):
    def seeds(env, first=None):
        return [env.reset(seed=seed)[1]["seed"] for seed in (first, None, None)]

    env = make({"seed": 7})
    drawn = seeds(env)
    assert drawn[0] == 7 and len(set(drawn)) == 3 and seeds(make(), 7) == drawn
    digest = play(env, seed=11)[2]["summary"]["digest"]
    env.unwrapped.result.save(tmp_path / "kept")
    assert loadweave.run(tmp_path / "kept" / "scenario.toml").summary["digest"] == digest
    assert copy.deepcopy(env.unwrapped).observation_space == env.observation_space


def test_nothing_is_seen_that_has_not_arrived():
    seen = play(make(METERED | {"channel.up.loss": 1}))[0]
    for key in ("heard", "on", "output", "state", "offset", "locked_s", "meter_heard", "meter_kw"):
        assert not seen[key].any()
    assert (seen["age_s"] == seen["time_s"]).all() and (seen["meter_age_s"] == seen["time_s"]).all()


def test_what_arrives_late_is_seen_late_and_with_its_age():
    prompt, late = (play(make(METERED | {"channel.latency": t}))[0] for t in ("0s", "2min"))
    for key in ("on", "output", "state", "meter_kw"):
        assert (late[key][2:-1] == prompt[key][:-3]).all()
    assert not late["heard"][:2].any() and (late["age_s"][2:-1] == 120).all()
    assert not prompt["age_s"][:-1].any() and (late["meter_age_s"][2:-1] == 120).all()


def test_a_lag_lets_the_reports_arrive_first():
    seen = play(make({"channel.latency": "2s"}, lag="5s"))[0]
    assert seen["time_s"][:, 0].tolist() == [*range(5, 1800, 60), 1800]
    assert seen["age_s"][:-1].max() == 5


def test_an_overtaken_report_does_not_replace_a_newer_one():
    seen = play(make(METERED | {"channel.jitter": "5min"}))[0]
    for key in ("age_s", "meter_age_s"):
        assert np.diff(seen["time_s"] - seen[key], axis=0).min() > -1e-3


def test_a_crash_empties_what_the_agent_knows():
    seen = play(
        make(
            {"crashes": [{"at": "290s", "duration": "60s"}], "protocol.report": "4min"}, step="1min"
        )
    )[0]
    assert seen["heard"][4].all() and not seen["heard"][6].all() and seen["heard"][8].all()


def test_the_forecast_is_the_assumed_one():
    true, misled = (
        make(changes, forecast_hours=3).reset()[0]
        for changes in ({"duration": "4h"}, {"duration": "4h", "assumed.temperature_error": 2})
    )
    assert true["temperature_c"].tolist() == [43.5, 44, 43.5, 42] and true["hour"] == 15
    assert (misled["temperature_c"] == true["temperature_c"] + 2).all()


def test_an_event_is_seen_from_its_notice_and_a_target_as_it_comes():
    steps, seen, _ = outcomes(ASKED)
    assert np.flatnonzero(seen["event_heard"]).tolist() == list(range(7, 15))
    assert (seen["event_begin_s"][7], seen["event_end_s"][7], seen["event_kw"][7]) == (180, 480, 4)
    assert [place for place, step in enumerate(steps) if step.limit_kw == 4] == list(range(10, 15))
    wanted_kw = seen["baseline_kw"][:-1:5, 0] - 3 * seen["signal"][:-1:5, 0]
    assert seen["signal"].std() > 0 and seen["target_kw"][:-1:5, 0] == pytest.approx(wanted_kw)


@pytest.mark.parametrize("actions", POLICIES)
def test_an_action_is_a_message_that_can_be_lost(actions):
    idle = loadweave.run("external", SMALL).summary
    heard, lost = (
        play(make({"channel.down.loss": loss}, actions=actions), POLICIES[actions])[2]["summary"]
        for loss in (0, 1)
    )
    assert lost["copies_dropped"] > 0
    assert lost["energy_kwh"] == idle["energy_kwh"] != heard["energy_kwh"]


@pytest.mark.parametrize("actions", ["offset", "broadcast"])
def test_an_offset_is_repeated_until_it_is_reported(actions):
    commands, outage = [], {"channel.outages": [{"at": "0s", "duration": "150s"}]}
    env = make(
        outage | {"fleet.homes.margin": 0.5},
        actions=actions,
        reward=lambda o: commands.append(o.commands) or 0,
    )
    seen = play(env, lambda seen: np.full(env.action_space.shape, 7.0))[0]
    assert commands == [env.action_space.shape[0]] * 4 + [0] * 26
    assert not seen["offset"][3].any() and (seen["offset"][4:] == 0.5).all()


def test_an_outcome_is_the_truth_whatever_the_link():
    world = {"background.shop.kw": 7, "channel.up.loss": 1, "series_step": "1min"}
    steps, _, result = outcomes(world)
    power_kw = result.series["power_kw"].to_numpy()
    assert [step.power_kw for step in steps] == pytest.approx(power_kw)
    assert [step.fleet_kw for step in steps] == pytest.approx(power_kw - 7, abs=1e-9)
    reported = play(make())[0]["output"][1:-1]
    assert np.array([step.outputs for step in steps[:-1]]) == pytest.approx(reported, abs=1e-6)


@pytest.mark.parametrize("world", [{}, {"fleet.homes.preset": "measured"}])
def test_each_steps_peak_is_that_of_a_run_of_that_step(monkeypatch, world):
    monkeypatch.setattr("loadweave.scenarios.runs.meters._FOLD_AT", 0)
    world = world | {"channel.jitter": "40s", "pv.dc_kw": 5}
    peaks_kw, policy = [], POLICIES["switch"]
    play(make(world, step="3min", reward=lambda step: peaks_kw.append(step.peak_kw) or 0), policy)
    controller = as_controller(policy, step="3min")
    for step in (0, 1, 3, 6):
        span = {"warmup": f"{3 * step}min", "duration": "3min", "baseline": False}
        alone = loadweave.run("external", SMALL | world | span, controller=controller)
        assert peaks_kw[step] == pytest.approx(alone.summary["peak_kw"])


@pytest.mark.parametrize(
    ("target_kw", "limit_kw", "cost"),
    [(None, None, 0.25), (6, None, 0.04), (None, 3, 0.01), (None, np.inf, 0)],
)
def test_the_default_reward(target_kw, limit_kw, cost):
    outputs = np.array([0.2, -0.5, 1.1])
    outcome = Outcome(60, 60, 5, 9, 4, 10, outputs, 0, None, target_kw, limit_kw)
    assert default_reward(outcome) == pytest.approx(-cost - np.array([0, 0.25, 0.01]))


@pytest.mark.parametrize(
    ("overrides", "options", "cause"),
    [
        ({"protocol.name": "priority"}, {}, '"protocol.name": "direct"'),
        ({"channel.los": 1}, {}, "channel.los"),
        ({"fleet.homes.margin": 0}, {"actions": "offset"}, "no group has one"),
        ({}, {"actions": "toggle"}, "switch, offset, broadcast"),
        ({}, {"step": 60}, "step: a duration needs"),
        ({}, {"step": "0s"}, "above zero"),
        ({}, {"lag": "1min"}, "shorter than a step"),
        ({}, {"forecast_hours": -1}, "from 0 to 168"),
        ({}, {"reward": "peak"}, "must be a function"),
        ({}, {"reward": lambda outcome: None}, "returned None"),
        ({}, {"reward": lambda outcome: [1, 2]}, "each of the 6 loads"),
    ],
)
def test_a_bad_argument_is_named(overrides, options, cause):
    with pytest.raises(loadweave.InputError, match=cause):
        play(make(overrides, **options))


def test_a_bad_action_is_named_and_changes_nothing():
    env = make().unwrapped
    env.reset()
    for bad, cause in (
        ([0], "shape"),
        ([3] * 6, "not 3"),
        ([np.nan] * 6, "NaN"),
        ("on", "numbers"),
    ):
        with pytest.raises(loadweave.InputError, match=cause):
            env.step(bad)
    for _ in range(30):
        *_, info = env.step(LEAVE)
    assert info["summary"] == loadweave.run("external", SMALL).summary
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(LEAVE)


class TestOneAgentForEachLoad:
    @pytest.mark.filterwarnings("error")
    @pytest.mark.parametrize("actions", ["switch", "offset"])
    def test_it_passes_the_api_tests(self, actions):
        def build():
            return ParallelFleetEnv(overrides=SMALL | METERED | ASKED, actions=actions)

        parallel_api_test(build(), num_cycles=40)
        parallel_seed_test(build)

    @pytest.mark.parametrize("actions", ["switch", "offset"])
    def test_it_is_the_fleets_episode_cut_up(self, actions):
        world, policy = WORLDS["faulty"], POLICIES[actions]
        env, means = ParallelFleetEnv(overrides=SMALL | world, actions=actions), []
        seen, _ = env.reset(seed=3)
        while env.agents:
            assert all(seen[agent] in env.observation_space(agent) for agent in env.agents)
            seen, rewards, _, _, infos = env.step({a: policy(seen[a]) for a in reversed(seen)})
            means.append(np.mean(list(rewards.values())))
        _, whole, info = play(make(world, actions=actions), policy, seed=3)
        assert infos["load_5"]["summary"] == info["summary"] and means == pytest.approx(whole)

    def test_bad_input_is_named(self):
        env = ParallelFleetEnv(overrides=SMALL)
        env.reset()
        with pytest.raises(loadweave.InputError, match="load_1"):
            env.step({"load_0": 1})
        with pytest.raises(loadweave.InputError, match="whole fleet"):
            ParallelFleetEnv(actions="broadcast")


def test_the_manual_has_every_name_and_its_examples_are_one_run():
    page = (Path(__file__).parents[3] / "docs" / "learning.md").read_text(encoding="utf-8")
    names = {*make(ASKED | METERED).observation_space, *Outcome.__annotations__, *POLICIES}
    assert not [name for name in names if not re.search(f'`"?{name}"?`', page)]
    done = python("".join(re.findall(r"```python\n(.*?)```", page, re.S)))
    peaks = done.stdout.split()
    assert len(peaks) == 4 and len(set(peaks)) == 1, done.stderr
