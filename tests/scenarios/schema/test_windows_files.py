"""Scenario and study files as Windows programs save them."""

import os

import pytest

from loadweave import InputError
from loadweave.scenarios.schema.source import load_scenario
from loadweave.studies.study import load_study

SCENARIO = """description = "Café at 35 °C"
[fleet.homes]
kind = "air-conditioner"
file = '..\\données\\new.csv'
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_line_endings_and_backslashes_work(tmp_path, encoding):
    for name, text in {
        "données/new.csv": "cop\n3\n4\n",
        "runs/mine.toml": SCENARIO,
        "study.toml": "scenario = 'runs\\mine.toml'\n[vary]\nchannel.loss = [0, 0.1]\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    table = load_study(tmp_path / "study.toml").cells[1].table
    assert (table["description"], table["fleet"]["homes"]["count"]) == ("Café at 35 °C", 2)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        (r'weather.file = "C:\Users\me\site.epw"', "single quotes"),
        (r'weather.file = "data\site.epw"', "single quotes"),
        (r'weather.file = "data\new.epw"', "single quotes"),
        ("duration = “6h”", "curly quotes"),
        ("demand_charge = 1,5", "with a point"),
        ("baseline = True", "lower case"),
        ("seed\xa0= 1", r"seed\\xa0= 1\n.*plain space"),
        pytest.param(
            r"weather.file = 'C:\data\site.epw'",
            "on a Windows drive",
            marks=pytest.mark.skipif(os.name == "nt", reason="it has such drives"),
        ),
    ],
)
def test_what_toml_forbids_comes_with_its_remedy(tmp_path, line, remedy):
    (path := tmp_path / "mine.toml").write_text(f"{line}\nfleet.a.kind = 'pump'\n", "utf-8")
    with pytest.raises(InputError, match=remedy):
        load_scenario(path)
