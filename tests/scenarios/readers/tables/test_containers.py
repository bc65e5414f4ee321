"""Archives and JSON: what is found in them, their faults and their limits. All are synthetic."""

import bz2
import gzip
import io
import json
import tarfile
import zipfile

import pytest

from loadweave import InputError
from loadweave.inspection.files import account_of
from loadweave.scenarios.readers.series import TEMPERATURE
from loadweave.scenarios.readers.tables import archives, cells


def day(number, degrees):
    return f"time,temp_c\n2021-08-{number}T00:00Z,{degrees}\n2021-08-{number}T12:00Z,{degrees}\n"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred():
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return data.getvalue()


def with_password(data):
    flags = data.index(b"PK\x01\x02") + 8
    return data[:flags] + b"\x01" + data[flags + 1 :]


def degrees(reading):
    return reading.series[TEMPERATURE].values.tolist()


def test_the_files_of_an_archive_are_joined_and_what_is_beside_them_is_not(read, saved):
    book = {"Data": [line.split(",") for line in day(15, 3).split()]}
    files = {
        "data/": "",
        "data/14.csv.gz": gzip.compress(day(14, 2).encode()),
        "data/13.zip": zipped({"13.csv": day(13, 1).encode("utf-16")}),
        "data/15.xlsx": saved(book).read_bytes(),
        "__MACOSX/data/._13.csv": day(13, 9),
        "README.txt": 'A 3" gauge',
        "logo.bin": bytes(range(256)),
        "station.txt": "id;from_date;height\n7;20200101;2\n",
    }
    reading = read(zipped(files))
    assert (degrees(reading), reading.warnings) == ([1, 1, 2, 2, 3, 3], ())
    files["data/14.csv.gz"] = gzip.compress(day(14, "warm").encode() + b"2021-08-14T13:00Z,2")
    with pytest.raises(InputError, match=r"dat, data/14\.csv\.gz, line 2: temp_c 'warm'"):
        read(zipped(files))


def test_packed_files_for_the_same_times_are_points(read):
    data = zipped({"ash.csv": day(13, 1), "elm.csv": day(13, 2)})
    with pytest.raises(InputError, match=r"2 points: ash\.csv, elm\.csv.*--point"):
        read(data)
    assert degrees(read(data, point="elm.csv")) == [2, 2]


@pytest.mark.parametrize(
    ("records", "form", "name", "mean"),
    [
        ([{"id": "a", "rated_kw": 4}, {"id": "b", "rated_kw": 5}], "fleet", "rated_kw", 4.5),
        ([{"time": "07:00", "litres": 30}, {"time": "19:00", "litres": 50}], "draws", "draw_l", 40),
        ({"time_s": [0, 2, 4], "regd": [-0.5, 0.25, 1]}, "regulation", "signal", 0.25),
    ],
)
def test_every_kind_of_file_may_be_packed_json(saved, records, form, name, mean):
    told = account_of(saved(zipped({"a.json": json.dumps({"data": records})})), {}, {}).as_json()
    assert (told["format"], told["series"][name]["mean"]) == (form, pytest.approx(mean))


RECORDS = [{"time": f"2021-08-13T0{hour}:00Z", "temp_c": hour} for hour in range(3)]
LINES = "\n".join(map(json.dumps, RECORDS))


@pytest.mark.parametrize(
    ("content", "cause", "mended"),
    [
        (LINES[:-9], "line 3, .*no valid JSON.*remove the unfinished", LINES.rpartition("\n")[0]),
        (LINES.replace("1}", "1 2}"), "line 2, .*no valid JSON.*Mend", LINES),
        (LINES.replace('"', "'"), "line 1, .*no valid JSON.*double quotes", LINES),
        (LINES.replace("1}", '"warm"}'), "line 2: temp_c 'warm' is not a number", LINES),
        (
            json.dumps({"hourly": RECORDS}).replace("1}", "true}"),
            "hourly, record 2: temp_c 'true' is not a number",
            LINES,
        ),
        ('{"error": true, "reason": "No such site"}', "without records.*No such site", LINES),
        (
            '{"time": ["2021-08-13T00:00Z", "2021-08-13T01:00Z"], "temp_c": [0]}',
            "temp_c has 1 values, but time has 2",
            '{"time": ["2021-08-13T00:00Z", "2021-08-13T01:00Z"], "temp_c": [0, 1]}',
        ),
        ("<?xml version='1.0'?><feed/>", "XML.*download the data as CSV", LINES),
        (bz2.compress(LINES.encode()), "is a bzip2 archive; unpack it", LINES),
        (tarred(), "holds a tar archive; unpack it", LINES),
        (zipped({"a": LINES}, zipfile.ZIP_LZMA), "another method.*unpack it", LINES),
        (with_password(zipped({"a": LINES})), "password; unpack it", LINES),
        (zipped({"a": LINES})[:-30], "damaged.*fetch or save it again", zipped({"a": LINES})),
        (zipped({"mimetype": "", "content.xml": ""}), "save it as xlsx or CSV", LINES),
        (zipped({"notes.pdf": ""}), "no CSV, JSON or xlsx file.*notes.pdf", zipped({"a": LINES})),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) and value[0].isalpha() else "",
)
def test_a_fault_is_named_and_the_mended_file_is_read(read, content, cause, mended):
    with pytest.raises(InputError, match=cause):
        read(content)
    assert degrees(read(mended))[:2] == [0, 1]


@pytest.mark.parametrize(
    "text",
    [
        f"// exported\n# by hand\n{LINES}",
        f"```json\n{json.dumps(RECORDS)}\n```\n",
        json.dumps([one | {"note": ",]"} for one in RECORDS]).replace("}", ", }") + ",",
        LINES.replace("{", "home/yard/up {") + "\n",
        LINES.replace("{", "data: {").replace("\n", "\n\n"),
    ],
)
def test_json_as_people_keep_it(read, text):
    assert degrees(read(text)) == [0, 1, 2]


def test_text_in_json_stays_text(read):
    records = [one | {"note": "\ud800\0#", "Außen 🌡": 1} for one in RECORDS]
    reading = read(json.dumps(records), column="Außen 🌡", unit="C")
    assert (reading.series[TEMPERATURE].column, reading.rows) == ("Außen 🌡", 3)


def test_a_line_that_begins_with_a_bracket_need_not_be_json(read):
    assert degrees(read(f"[Station 7]\n[2021]\n{day(13, 1)}")) == [1, 1]
    assert degrees(read(f"[2021] log\n{day(13, 1)}")) == [1, 1]


SPACES = b" " * 600_000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(2 * SPACES), "unpacks to over the limit of 1 MB"),
        (2 * gzip.compress(SPACES), "unpacks to over the limit of 1 MB"),
        (zipped({"a": SPACES, "b": SPACES}), "unpacks to over the limit of 1 MB"),
        (zipped({n: zipped({"xl/workbook.xml": SPACES}) for n in "ab"}), "limit of 1 MB"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": zipped({})})})})}), "3 deep"),
        (zipped({str(n): "" for n in range(11)}), "over the limit of 10 files"),
        (zipped(dict.fromkeys("ab", "1,2\n" * 30000)), "over the limit of 100,000 cells"),
        ("[" * 40_000, "nested over the limit of 32 deep"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested over the limit of 32 deep"),
        ("[" * 40 + "1" + "]" * 40, "nested over the limit of 32 deep"),
        (json.dumps([[]] * 40_000), "over the limit of 100,000 cells"),
        (json.dumps([{f"k{n}": 1} for n in range(400)]), "over the limit of 100,000 cells"),
        (json.dumps([[1] * 400, *[[]] * 400]), "over the limit of 100,000 cells"),
        (json.dumps({f"k{n}": 1 for n in range(10_001)}), "over the limit of 10,000 keys"),
    ],
    ids=lambda value: value[-16:] if isinstance(value, str) and "limit" in value else "",
)
def test_limits_hold_once_unpacked(read, monkeypatch, content, cause):
    monkeypatch.setattr(cells, "LARGEST_BYTES", 10**6)
    monkeypatch.setattr(cells, "MOST_CELLS", 10**5)
    monkeypatch.setattr(archives, "_MOST_FILES", 10)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_daily_files_with_one_footer_are_no_points(read):
    files = {f"{n}.csv": day(n, n) + "End of report\n" for n in range(10, 20)}
    assert degrees(read(zipped(files)))[::2] == list(range(10, 20))
