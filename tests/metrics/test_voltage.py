import numpy as np
import pytest

import loadweave
from loadweave.loads.grid.line import FeederLine

STREET = {
    "duration": "1h",
    "weather": {"temperature": 32, "sun": "broken-cloud"},
    "fleet": {"homes": {"kind": "air-conditioner", "count": 25, "power_factor": 0.97}},
    "background": {"households": {"kw": 37.5, "power_factor": 0.95}},
    "pv": {"count": 12},
    "line": {},
}


def by_newton(load_kw, load_kvar, source_pu=1.0):
    """Eqs. 6 and 7 of the paper, in per unit on 1 MVA."""
    admittance = 7.2**2 / (18.6 + 14.1j)
    g, b = admittance.real, admittance.imag

    def mismatch(unknowns):
        v, angle = unknowns
        return (
            source_pu * v * (g * np.cos(angle) + b * np.sin(angle)) - g * v**2 - load_kw / 1000,
            source_pu * v * (g * np.sin(angle) - b * np.cos(angle)) + b * v**2 - load_kvar / 1000,
        )

    point = np.array([1.0, 0.0])
    for _ in range(30):
        jacobian = np.array([np.imag(mismatch(point + 1e-20j * unit)) * 1e20 for unit in np.eye(2)])
        point = point - np.linalg.solve(jacobian.T, mismatch(point))
    return point[0]


@pytest.mark.parametrize("source_pu", [1.0, 1.04])
@pytest.mark.parametrize(("kw", "kvar"), [(100, 30), (0, 0), (-60, 12), (450, 100)])
def test_the_closed_form_agrees_with_newtons_method(kw, kvar, source_pu):
    [ours] = FeederLine(source_pu=source_pu).voltage_pu(np.array([kw]), np.array([kvar]))
    assert ours == pytest.approx(by_newton(kw, kvar, source_pu), abs=1e-10)


def test_a_run_adds_up_power_factors_and_pv():
    flat_out = {"fleet.homes.rated_kw": 1, "fleet.homes.initial": 40, "fleet.homes.initial_on": 1}
    summary = loadweave.run(STREET, flat_out).summary
    kvar = 25 * np.tan(np.arccos(0.97)) + 37.5 * np.tan(np.arccos(0.95))
    for key, side, sun in (("voltage_min_pu", "peak_kw", 190), ("voltage_max_pu", "min_kw", 1050)):
        kw = 62.5 - 12 * 0.96 * 0.86 * 5.7 * sun / 1000
        assert summary[side] == pytest.approx(kw)
        assert summary[key] == summary[f"baseline_{key}"] == pytest.approx(by_newton(kw, kvar))


def test_the_time_outside_the_limits_matches_a_fine_series():
    result = loadweave.run(STREET, {"line.low_pu": 0.975, "series_step": "100ms"})
    share = (result.series["voltage_pu"] < 0.975).mean()
    assert 0.05 < share == pytest.approx(result.summary["voltage_outside_share"], abs=1e-3)


def test_a_load_that_the_line_cannot_carry_is_refused():
    with pytest.raises(loadweave.InputError, match=r"line: cannot carry \d+.*base_kv"):
        loadweave.run(STREET, {"fleet.homes.count": 2000})


def test_the_broken_sky_flips_once_in_five_minutes():
    series = loadweave.run(STREET, {"duration": "2d", "fleet.homes.count": 1}).series
    assert set(series["pv_kw"].round(2)) == {10.73, 59.29}
    assert (series["pv_kw"].diff().abs() > 1).mean() == pytest.approx(0.2, abs=0.025)


def test_the_sun_can_come_from_a_file_of_its_own(real_data):
    day = {"start": "2018-10-14T00:00:00-07:00", "duration": "24h", "fleet.homes.count": 1}
    result = loadweave.run(
        STREET, day | {"weather.sun_file": real_data / "midc_1min_2018-10-14.txt"}
    )
    sun_kwh_m2 = result.series["pv_kw"].sum() / 60 / (12 * 0.96 * 0.86 * 5.7)
    assert sun_kwh_m2 == pytest.approx(3.0903, abs=1e-3)
    assert (result.series["outdoor_c"] == 32).all()
