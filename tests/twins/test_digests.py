"""The campaign's own tests, with another check: both builds must make the same run of each case."""

import pickle
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import reject

from ..campaign.standins import write_models
from ..campaign.test_campaign import *  # noqa: F403
from . import either_build
from .either_build import extensions, run_case

CLOSE = 1e-9


@pytest.fixture(scope="module")
def plain_build():
    command = [sys.executable, "-P", either_build.__file__]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        yield child
        child.kill()


@pytest.fixture(scope="module")
def check(plain_build, tmp_path_factory):
    models_file = write_models(tmp_path_factory.mktemp("twins") / "models.json")

    def compare(case):
        pickle.dump((case, models_file), plain_build.stdin)
        plain_build.stdin.flush()
        try:
            ours = run_case(case, models_file)
        finally:
            theirs, their_extensions = pickle.load(plain_build.stdout)
        assert "error" not in theirs, theirs["error"]
        assert extensions() and not their_extensions
        assert ours.get("refusal") == theirs.get("refusal")
        if "forecast to draw nothing" in ours.get("refusal", ""):
            reject()  # Such a target is no case.
        assert "refusal" not in ours
        assert (ours["digests"], ours["copies"]) == (theirs["digests"], theirs["copies"])
        assert ours["summary"] == {
            key: pytest.approx(value, rel=CLOSE, abs=CLOSE) if isinstance(value, float) else value
            for key, value in theirs["summary"].items()
        }
        series = (pd.DataFrame(each["series"]) for each in (ours, theirs))
        pd.testing.assert_frame_equal(*series, rtol=CLOSE, atol=CLOSE)

    return compare


@pytest.fixture(scope="module")
def explained(check):
    return check
