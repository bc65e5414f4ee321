import runpy
import sys
from dataclasses import replace
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "examples" / "link_study.py"


@pytest.mark.usefixtures("no_worker_processes", "blank_charts")
def test_the_study_finds_the_round_that_a_slow_link_needs(tmp_path, monkeypatch, capsys):
    main = runpy.run_path(str(SCRIPT))["main"]
    main.__globals__["LOSSES"][:] = [0.9]
    methods = main.__globals__["METHODS"]
    keys = methods["packetized"].keys | {"duration": "20min"}
    methods["packetized"] = replace(methods["packetized"], keys=keys, periods=("30s", "2min"))
    flags = ["--methods", "packetized", "--profiles", "lorawan-sf7", "--runs", "1"]
    monkeypatch.setattr(sys, "argv", ["link_study", "--out", str(tmp_path), "--jobs", "1", *flags])
    main()
    page = capsys.readouterr().out
    rows = [line.strip("| ").split(" | ") for line in page.split("\n") if line.startswith("| `")]
    (_, verdict), (_, _, kept, _, published, air, _, half_loss) = rows
    assert verdict.endswith(", 2 min") and kept == "100 %" and float(air) < 1
    assert published.startswith("−") and 0 < int(half_loss.strip(" %")) < 90
