"""What a plug-in sees, and what stays true, when clocks differ and nodes were told wrong."""

import numpy as np
import pytest

import loadweave
from loadweave.des.units import HOUR, MINUTE, SECOND
from loadweave.loads.device import Load
from loadweave.loads.known.own_load import OwnLoad
from loadweave.protocols.base import PROTOCOLS
from loadweave.scenarios.runs.assumptions import assumed_site
from loadweave.scenarios.runs.run import Run
from loadweave.scenarios.schema.source import load_scenario

AHEAD = {"clocks.offset": {"uniform": ["7s", "7s"]}}


@pytest.fixture
def spy(street, monkeypatch):
    """Starts a simulation under a plug-in that keeps whatever it is handed."""
    monkeypatch.setitem(PROTOCOLS, "spy", None)
    handed = {}

    class Spy(loadweave.Protocol):
        name = "spy"

        def prepare(self, site, trials):
            handed["prepared"] = site
            return self

        def commission(self, site, channel):
            handed.update(site=site, channel=channel)
            return {}

        def agent(self, load, port, setup):
            return load, port

    def start(changes):
        run = Run(load_scenario(street, {"protocol.name": "spy"} | changes))
        simulation = run.simulation(run.scenario.protocol)
        simulation.handed = handed
        return simulation

    return start


def test_an_agent_sets_and_sees_its_own_time_and_the_lockout_keeps_the_true_one(spy):
    fast = AHEAD | {"clocks.drift_ppm": {"uniform": [1e5, 1e5]}}
    homes = {"lockout": "100s", "margin": 50, "initial_on": 0, "initial": 24, "setpoint": 24}
    simulation = spy(fast | {f"fleet.homes.{key}": value for key, value in homes.items()})
    (load, port), true = simulation.view.agents[0], simulation.view.loads[0]
    simulation.clock.run_until(10 * SECOND)
    assert port.now == 18 * SECOND
    assert load.hold(True, port.now + 2 * 3960 * SECOND)
    assert (true.switched_at, true.unlocks_at) == (10 * SECOND, 110 * SECOND)
    assert (load.switched_at, load.unlocks_at) == (18 * SECOND, 128 * SECOND)
    assert load.output(port.now + 11 * SECOND) == true.output(20 * SECOND)
    simulation.clock.run_until(109 * SECOND)
    assert not load.switch(False)
    simulation.clock.run_until(10 * SECOND + 2 * HOUR, 2)
    assert true.switched_at == 10 * SECOND + 2 * HOUR


def test_a_thermostat_samples_by_its_own_clock(spy):
    simulation = spy(AHEAD | {"fleet.homes.sample": "1min"})
    simulation.clock.run_until(HOUR)
    times = simulation.view.journal.switches[::4]
    assert len(times) > 5 and {time % MINUTE for time in times} == {53 * SECOND}


def test_an_agents_view_of_its_load_lacks_no_member():
    public = {name for name in dir(Load) if not name.startswith("_")}
    assert public - set(dir(OwnLoad)) == set()


def test_set_up_gives_the_assumed_values_and_the_fleet_keeps_the_true_ones(spy):
    wrong = {"temperature_error": -2, "parameter_error": 0.25, "channel.latency": "300ms"}
    simulation = spy({f"assumed.{k}": v for k, v in wrong.items()} | {"channel.latency": "1s"})
    true, handed = simulation.view.site, simulation.handed
    for site in (handed["site"], handed["prepared"]):
        assert site.weather.temperature_c.values == [33]
        assert site.groups[0].weather is site.weather
        assert site.rated_kw == pytest.approx(1.25 * true.rated_kw)
    assert handed["channel"].allowance_us("up") == 300_000
    assert [load["rated_kw"] for load in simulation.setup.loads] == list(handed["site"].rated_kw)
    assert simulation.view.agents[0][0].rated_kw == handed["site"].rated_kw[0]
    assert true.weather.temperature_c.values == [35]
    assert simulation.network.channel.allowance_us("up") == SECOND


@pytest.mark.parametrize(
    ("kind", "own"),
    [
        ("air-conditioner", {"gain_kw": 1, "gain_solar": 1}),
        ("refrigerator", {"usage_kw": 0.01}),
        ("variable-refrigerator", {}),
    ],
)
def test_a_bias_gives_the_fleet_that_has_those_parameters(kind, own):
    def site(factor, error):
        keys = {"resistance": 20, "capacitance": 2, "cop": 3, "rated_kw": 4}
        fleet = {"kind": kind, "count": 3, **own} | {k: factor * v for k, v in keys.items()}
        scenario = load_scenario({"fleet": {"a": fleet}, "assumed": {"parameter_error": error}})
        return assumed_site(scenario, Run(scenario).site)

    told, real = (
        vars(s.groups[0].model if s.groups else s.arrays[0].physics)
        for s in (site(1, 0.2), site(1.2, 0))
    )
    for name in told.keys() - {"usage_profile"}:
        assert told[name] == pytest.approx(real[name]), name


def test_a_spread_errs_for_each_load_and_parameter_apart(spy):
    spread = {"assumed.parameter_error": {"normal": [0, 0.1]}, "fleet.homes.count": 400}
    simulation = spy(spread)
    told, true = simulation.handed["site"].groups[0].model, simulation.view.site.groups[0].model
    rating, leak = told.rated_kw / true.rated_kw, told.leak / true.leak
    assert rating.std() == pytest.approx(0.1, rel=0.15)
    assert leak.std() == pytest.approx(0.1 * 2**0.5, rel=0.2)
    assert abs(np.corrcoef(rating, leak)[0, 1]) < 0.15


def test_noise_is_in_each_reading_and_not_in_the_thermostat(spy):
    noisy = spy({"fleet.homes.sensor_noise": "0.36F", "fleet.homes.band": 2})
    (load, _), true = noisy.view.agents[0], noisy.view.loads[0]
    errors_c = []
    for now in range(SECOND, HOUR, 5 * SECOND):
        noisy.clock.run_until(now)
        errors_c.append(load.state - true.state)
        assert load.output(now + 9) - true.output(now + 9) == pytest.approx(-errors_c[-1] / 2)
    assert np.std(errors_c) == pytest.approx(0.2, rel=0.1) and abs(np.mean(errors_c)) < 0.03
    clean = spy({"fleet.homes.band": 2})
    clean.clock.run_until(now)
    assert clean.view.journal.switches == noisy.view.journal.switches


def test_a_world_without_errors_is_the_same_run(street):
    street["protocol"], street["channel"] = {"name": "priority"}, {"latency": "1s", "loss": 0.1}
    zeros = {"clocks.offset": "0s", "assumed.channel.latency": "1s", "conditions": "ideal"}
    zeros |= {"assumed.parameter_error": 0, "fleet.homes.sensor_noise": 0, "protocol.guard": "0s"}
    assert loadweave.run(street, zeros).summary == loadweave.run(street).summary


def test_the_caveat_names_a_wrong_forecast(street):
    changes = {"protocol.name": "priority", "assumed.temperature_error": -1, "duration": "5min"}
    assert "1 °C too cool" in loadweave.run(street, changes).summary["caveat"]


@pytest.mark.usefixtures("blank_charts")
def test_a_report_says_how_the_world_was_imperfect(street, tmp_path):
    loadweave.run(street, {"conditions": "field", "duration": "5min"}).save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in page for words in ("drift_ppm", "temperature_error", "sensor noise"))
