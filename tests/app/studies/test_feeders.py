"""A study counts a feeder by all of its files."""

import shutil

import pytest

import loadweave
from loadweave import InputError
from loadweave.scenarios.schema.built_in import built_in_feeder


@pytest.fixture
def scenario(tmp_path, street):
    (tmp_path / "feeder/parts").mkdir(parents=True)
    shutil.copy(built_in_feeder("village"), tmp_path / "feeder/parts")
    (master := tmp_path / "feeder/Master.dss").write_text("Redirect parts/village.dss")
    return street | {"duration": "10min", "feeder": {"file": str(master)}}


def test_worker_processes_give_the_figures_of_single_runs(scenario):
    rows = loadweave.sweep(scenario, {"feeder.scale": [1, 2]}, runs=2, jobs=2)
    alone = loadweave.run(scenario, {"feeder.scale": 2}, seed=2).summary
    assert rows.error.isna().all() and rows.voltage_min_pu.nunique() == 4
    for key in ("voltage_min_pu", "voltage_min_bus", "losses_kwh"):
        assert rows[key].iloc[-1] == alone[key]


def test_a_study_resumes_elsewhere_but_not_after_an_edit_to_a_redirected_file(
    scenario, tmp_path, no_worker_processes, blank_charts
):
    loadweave.sweep(scenario, runs=1, out=tmp_path / "study")
    moved = (tmp_path / "feeder").rename(tmp_path / "moved")
    scenario["feeder"]["file"] = str(moved / "Master.dss")
    assert len(loadweave.sweep(scenario, runs=2, out=tmp_path / "study")) == 2
    with (moved / "parts/village.dss").open("a") as file:
        file.write("Load.mill1a.kW=9\n")
    with pytest.raises(InputError, match="input files"):
        loadweave.sweep(scenario, runs=3, out=tmp_path / "study")
