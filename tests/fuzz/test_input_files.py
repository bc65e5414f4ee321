"""Damaged tables, archives, logs and any JSON: each gives finite figures, or is refused."""

import gzip
import io
import json
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from loadweave import InputError
from loadweave.inspection.files import account_of

CASES = Path(__file__).parents[1] / "scenarios" / "readers" / "cases"
HOURS = ";".join(map(str, range(1, 25)))
TEXTS = [
    *(path.read_text("utf-8") for path in sorted(CASES.iterdir()) if path.stem != "expected"),
    f"Prices;13/08/2021\n;{HOURS}\nPrice (EUR/MWh);{HOURS}\nLoad (MW);{HOURS}\n",
    "MARGINALPDBC;\n" + "".join(f"2021;10;31;{n};{n};{n};\n" for n in range(1, 26)),
    "Pinging 192.0.2.1 with 32 bytes of data:\nReply from 192.0.2.1: bytes=32 time=1ms TTL=5\n" * 2,
    "time seq rssi\n" + "".join(f"{n}.5 {n % 16} -99\n" for n in range(0, 40, 2)),
]
WORDS = [
    *("", "#", "0", "1", "-1", "1e400", "9" * 20, "1,200", "٣", "²", "nan", "true", "lost", '"'),
    *("time", "seq", "value", "unit", "temp_c", "ssrd", "version", "type", "24:00", "20210813"),
    *("2021-08-13", "2021-08-13T01:00Z", "(0.1 °C)", "1 packets transmitted", "\n", "\n\n", ","),
]
OPTIONS = st.sampled_from(
    [{}, {}, {}, {"point": "1,LMP"}, {"column": "2"}, {"sender": "n1"}, {"unit": "0.1 C"}]
)
LEAVES = st.sampled_from([*WORDS, None, True, 0, 1, 2.5, 1628812800, "\ud800"])
KEYS = st.sampled_from([*WORDS, "columns", "index", "coordinates", "f_cnt", "2021081300"])
DOCUMENTS = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=25,
)


@pytest.fixture
def inspect(tmp_path):
    def told(data, options):
        (path := tmp_path / "input").write_bytes(data)
        with suppress(InputError):
            json.dumps(account_of(path, options, {}).as_json(), allow_nan=False)

    return told


@st.composite
def damaged_texts(draw):
    """Cells are replaced, mostly near the header, and the text may be cut short or repeated."""
    pieces = re.split(r"([,;\n=:])", draw(st.sampled_from(TEXTS)))
    for _ in range(draw(st.integers(0, 4))):
        last = min(len(pieces) - 1, draw(st.sampled_from([20, 80, 10**6])))
        pieces[draw(st.integers(0, last))] = draw(st.sampled_from(WORDS))
    end = draw(st.none() | st.integers(0, len(pieces)))
    return "".join(pieces[:end]) * draw(st.sampled_from([1, 1, 2]))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_damaged_texts(fuzz, inspect):
    @fuzz(50)
    @given(damaged_texts(), OPTIONS)
    def check(text, options):
        inspect(text.encode(), options)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_json(fuzz, inspect):
    @fuzz(30)
    @given(st.lists(DOCUMENTS, min_size=1, max_size=3), OPTIONS)
    def check(documents, options):
        inspect("\n".join(json.dumps({"time": one}) for one in documents).encode(), options)
        inspect(json.dumps(documents).encode(), options)


def test_damaged_archives(fuzz, inspect):
    text = b"seq\n1\n2\n5\n"
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), text, zipfile.ZIP_DEFLATED)
        archive.writestr(zipfile.ZipInfo("ä.gz"), gzip.compress(text, mtime=0))
    archives = st.sampled_from([data.getvalue(), gzip.compress(text, mtime=0)])

    @fuzz(40)
    @given(archives, st.lists(st.tuples(st.integers(0, 400), st.integers(0, 255)), max_size=3))
    def check(packed, changes):
        damaged = bytearray(packed)
        for place, byte in changes:
            damaged[place % len(damaged)] = byte
        inspect(bytes(damaged), {})
