"""Receivers' logs. All but the real one are synthetic."""

import openpyxl
import pytest

from loadweave import InputError
from loadweave.scenarios.readers.recording import read_received


def test_a_real_recording_has_its_published_gaps(real_data):
    received = read_received(real_data / "lorawan_static_nlos.csv")
    assert (len(received), received.sum()) == (560, 508)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("1\n2\n5\n", None),
        ("\ufeffID;RSSI\r\n1;-1,5\r\n\r\n2;-2\r\n5;-3\r\n;\r\n", None),
        ('# gateway 1\n"id"\t"Seq No"\n70\t1.0\n80\t5.0\n90\t2.0\n91\t2.0\n', None),
        ("Gateway 1, roof\nrssi;id\n-1,5;1\n-2;2\n-3;5\n", None),
        ("id|Seq Num\n1|1\n2|2\n3|5\n", None),
        ("fcnt,rssi\n1,-110|-112\n2,-111|-113\n5,-109|-115\n", None),
        ("fcnt,rssi\n1,-110;-112\n# a gap follows\n2,-111;-113\n5,-109;-115\n", None),
        ('seq,note\n1,"two\nlines"\n2,\n5,\n', None),
        ("Log; north\nseq\n1\n2\n,,\n5\n", None),
        ("#,seq\n1,1\n2,2\n3,5\n", None),
        ("id,frame\n1,5\n2,2\n3,1\n", "Frame"),
    ],
)
def test_recordings_as_people_save_them(tmp_path, text, column):
    (path := tmp_path / "log.csv").write_bytes(text.encode())
    assert read_received(path, column).tolist() == [True, True, False, False, True]


def test_a_recording_with_the_newest_packet_first_may_be_slightly_out_of_order(tmp_path):
    (path := tmp_path / "log.csv").write_text("40\n30\n31\n2\n1\n", encoding="utf-8")
    assert read_received(path).nonzero()[0].tolist() == [0, 1, 29, 30, 39]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("# nothing yet\n", "at least two"),
        ("seq\n1\n", "at least two"),
        ("a,b\n1,2\n2,3\n", "loss_column"),
        ("1\n2\nseq\n3\n4\n", "line 3: expected a sequence number"),
        ("seq\n1\n2.5\n", "line 3: expected a sequence number"),
        ("seq\n40000\n40001\n0\n", "line 4: the sequence number falls back by 40,001"),
        ("id,frame\n7,1\n7,2\n", "every sequence number is 7"),
        ("at,seq\n" + "".join(f"x,{n}\n" for n in range(9)) + ",36", "line 11: 36 is a total"),
        ("seq\n1\n0\n40001\n40000\n", "line 3: the sequence number falls back"),
        ("seq\n1\n99999999999\n", "over the limit"),
    ],
)
def test_a_faulty_recording_is_refused(tmp_path, text, cause):
    (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_received(path)


def test_a_workbook_gives_the_one_sheet_that_has_sequence_numbers(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "log.xlsx"
    book.active.append(["Taken on the roof"])
    for name in ("north", "south"):
        book.save(path)
        if name == "south":
            assert read_received(path).tolist() == [True, True, False, False, True]
        sheet = book.create_sheet(name)
        for row in (["rssi", "fcnt"], [-9, 1], [-9, 2], [-9, 5]):
            sheet.append(row)
    book.save(path)
    with pytest.raises(InputError, match="it has north, south"):
        read_received(path)
