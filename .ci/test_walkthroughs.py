"""Follows the README and the walk-throughs, block by block, with the installed package.

A `python` block whose first line is a file's name is saved, and any other is run, as is a `sh`
block. Each line of a `text` block must begin a line that the block before it printed, in order.
"""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import loadweave

ROOT = Path(__file__).resolve().parents[1]
README, WALKS = ROOT / "README.md", sorted(ROOT.glob("docs/walk-*.md"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.S | re.M)
NUMBER = r"\d+(?:\.\d+)?"


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def unprinted(expected, output):
    printed = (line.split() for line in output.splitlines())
    wanted = (line.split() for line in expected.splitlines())
    return [" ".join(w) for w in wanted if not any(line[: len(w)] == w for line in printed)]


def unsupported(text, code):
    """The figures with a unit that stand in the prose, and in no block as a number or a share."""
    known = {float(number) for number in re.findall(NUMBER, code)}
    quoted = re.findall(rf"({NUMBER})\s(%|kW|bit/s|°C|s\b|times)", BLOCK.sub("", text))
    return [
        f"{number} {unit}"
        for number, unit in quoted
        if float(number) not in known and not (unit == "%" and float(number) / 100 in known)
    ]


def follow(page, folder):
    follow_blocks(blocks(page), folder)


def follow_blocks(found, folder):
    """Return what the last of them printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment, output = os.environ | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}, ""
    for language, code in found:
        if language == "text":
            assert unprinted(code, output) == [], output
        elif named := re.match(r"# (\w+\.py)\n", code):
            (folder / named[1]).write_text(code, "utf-8")
        elif not code.startswith("make "):  # .ci/run does that in the checkout.
            command = {"sh": ["sh", "-ec", code], "python": [sys.executable, "-c", code]}[language]
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            output = done.stdout
    return output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One for all pages, so that the sweep which two of them give is run once."""
    return tmp_path_factory.mktemp("walk")


@pytest.mark.parametrize("page", WALKS, ids=lambda page: page.stem)
def test_a_walk_through_prints_what_it_shows_and_quotes_nothing_else(page, folder):
    follow(page, folder)
    code = "".join(code for _, code in blocks(page))
    assert unsupported(page.read_text("utf-8"), code) == []


def test_the_readme_runs_and_its_figures_and_picture_are_the_products(folder):
    follow(README, folder)
    code = "".join(code for page in WALKS for _, code in blocks(page))
    assert unsupported(README.read_text("utf-8"), code) == []
    # The coordinates depend on matplotlib's version, and the labels and ticks do not.
    kept, drawn = (
        re.findall(r">([^<]+)</text>", path.read_text("utf-8"))
        for path in (
            ROOT / "docs/peak-cut.svg",
            folder / "study/figures/peak_reduction-by-channel.loss.svg",
        )
    )
    assert kept and kept == drawn


def test_the_explanation_in_the_manual_is_the_products(tmp_path):
    (_, commands), (_, shown), *rest = blocks(ROOT / "docs/explain.md")
    printed = follow_blocks([("sh", commands)], tmp_path)
    assert " ".join(shown.split()) in " ".join(printed.split())
    follow_blocks(rest, tmp_path)
    follow(ROOT / "docs/python.md", tmp_path)


def test_the_new_protocol_is_short_and_imports_only_public_names():
    code = dict(blocks(ROOT / "docs/walk-protocol.md"))["python"]
    assert len(code.splitlines()) < 60
    (only,) = (n for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Import | ast.ImportFrom))
    assert only.module == "loadweave" and {n.name for n in only.names} <= set(loadweave.__all__)


def test_a_stale_figure_is_caught():
    assert unprinted("cut 24.8\npeak 16", "cut   24.8 more\npeak 166") == ["peak 16"]
    assert unsupported("At 30 % loss, 25 % of 166 kW", "loss=0.3 24.8% 166") == ["25 %"]
