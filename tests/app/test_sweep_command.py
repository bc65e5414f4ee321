import csv
import json
from pathlib import Path
from statistics import mean

import pytest

SWEEP = "sweep peak-shaving --set duration=1h --set fleet.homes.count=5 --runs 3 --jobs 1 --out out"


@pytest.mark.usefixtures("no_worker_processes", "blank_charts")
def test_a_sweep_prints_means_and_its_requirements_decide_the_status(cli):
    command = [*SWEEP.split(), "--vary", "channel.loss=0,0.5"]
    first = cli(*command, "--json")
    assert first.status == 0
    runs = list(csv.DictReader(Path("out/runs.csv").read_text("utf-8-sig").splitlines()))
    lossy = mean(float(run["mean_kw"]) for run in runs if run["channel.loss"] == "0.5")
    assert json.loads(first.out)[1]["mean_kw"] == pytest.approx(lossy)

    strict = cli(*command, "--set", "require.peak_kw=< 0")
    assert strict.status == 1
    assert "Requirements met" in strict.out
    assert "6 of 6 runs failed a requirement" in strict.err

    other = cli(*SWEEP.split(), "--vary", "channel.loss=0,0.4")
    assert (other.status, other.out) == (2, "")
    assert "different study" in other.err
