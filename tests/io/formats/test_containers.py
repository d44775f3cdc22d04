"""Zip files, workbooks and directories."""

import datetime
import gzip
import zipfile

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from tailfast._io.conditions import Condition
from tailfast._io.formats import archives
from tailfast._io.options import Options
from tailfast._io.reader import FileReader
from tailfast._io.streams import source
from tests.io.writers import workbook, zipped


def rows_of(reader):
    return [
        row for b in reader for row in zip(b.keys[0].to_pylist(), b.values.tolist(), strict=True)
    ]


def test_the_members_of_a_zip_are_one_sample(reader):
    members = {
        "logs/host=b/part-10.csv.gz": gzip.compress(b"ms\n3\n"),
        "logs/host=b/part-2.json": '{"ms": 2}',
        "logs/host=a/x.csv": "ms\n1\n",
        "logs/_SUCCESS": "done",
        "__MACOSX/logs/._x.csv": b"\0\5",
    }
    read = reader(zipped(members), by="host")
    assert rows_of(read) == [("a", 1), ("b", 2), ("b", 3)]
    assert "3 files" in read.findings.notes[0].message


ONE = zipped({"a.csv": "ms\n" + "1\n" * 99})
FLAGS = ONE.rindex(b"PK\x01\x02") + 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": "ms\n1\n", "b.csv": "ms\n1\nx\n"}), "'b.csv': line 3"),
        (zipped({"a.zip": ONE}), "a zip archive within another"),
        (zipped({".hidden": "1"}), "has no files"),
        (zipped({"content.xml": "<a/>"}), "OpenDocument"),
        (zipped({"a.npy": "1", "b.npy": "1"}), "several arrays"),
        (zipped({"xl/workbook.xml": "<a"}), "workbook is damaged"),
        (ONE[:-30], "damaged or cut short"),
        (ONE[:FLAGS] + b"\1" + ONE[FLAGS + 1 :], "encrypted"),
    ],
    ids=range(8),
)
def test_refusals(values, content, message):
    with pytest.raises(ValueError, match=message):
        values(content)


def test_layers_share_one_limit_of_inflation(reader, monkeypatch):
    monkeypatch.setattr(source, "FREE_INFLATION", 0)
    text = b"1234567.125\n" * 300_000
    for content in zipped({"a": text}, zipfile.ZIP_BZIP2), zipped({"a": gzip.compress(text)}):
        with pytest.raises(ValueError, match="inflates"):
            next(iter(reader(content)))


def test_a_zip_that_declares_too_much_is_refused_before_it_is_read(reader, monkeypatch):
    monkeypatch.setattr(archives, "FREE_INFLATION", 0)
    with pytest.raises(ValueError, match="inflates to over 250 times"):
        next(iter(reader(zipped({"a": b"1\n" * 10**6}))))


def test_a_sheet_is_read_as_its_table(reader):
    day = datetime.datetime(2025, 3, 14, 9, 30)
    rows = [["Load test"], [], ["at", "route", "ms"], [day, 'a,"b"', 1.234], [day, "c\nd", 5]]
    read = reader(workbook(data=[*rows, [day, "e"], ["Total", None, 6.234]]), by="route", time="at")
    (batch,) = read
    assert (batch.values.tolist(), batch.keys[0].to_pylist()) == ([1.234, 5], ['a,"b"', "c d"])
    assert (batch.times == np.datetime64(day)).all()
    assert [note.code for note in read.findings.notes] == ["total", "skipped"]


def test_durations_in_a_sheet(values):
    took = [[datetime.timedelta(hours=25, seconds=1.5)], [datetime.timedelta(seconds=23)]]
    assert values(workbook(data=[["took"], *took])) == [90_001.5, 23]


def test_the_decimal_mark_of_text_does_not_change_a_sheets_numbers(values):
    assert values(workbook(data=[["ms"], ["1,5"], ["2,25"]])) == [1.5, 2.25]
    assert values(workbook(data=[["ms"], ["1,5"], [1.234]]), decimal=",") == [1.5, 1.234]
    assert values(workbook(data=[["ms"], *([n] for n in range(30)), [1.25 + 1 / 8]]))[-1] == 1.375


def test_which_sheet_is_read(reader, values):
    content = workbook(about=[["runs"], [2]], before=[["ms"], [3]], after=[["ms"], [4], ["slow"]])
    read = reader(content, column="ms")
    assert read.sample().tolist() == [3]
    assert "before was read, and not about, after" in read.findings.notes[0].message
    with pytest.raises(ValueError, match="line 3: 'slow'"):
        values(content, metric="after")


def test_hive_partitions_are_columns(tmp_path):
    table = pa.table({"route": ["/a b", None, "/a b"], "day": [9, 9, 10], "ms": [1, 2, 3]})
    parquet.write_to_dataset(table, tmp_path, ["day", "route"])
    (tmp_path / "_SUCCESS").write_text("{}")
    (tmp_path / ".part.crc").write_bytes(b"crc\0")
    (tmp_path / "day=9" / "loop").symlink_to(tmp_path)
    everything = FileReader([str(tmp_path)], Options(by=("route",)))
    assert rows_of(everything) == [("/a b", 1), ("", 2), ("/a b", 3)]
    assert rows_of(FileReader([str(tmp_path / "day=10")], Options(by=("day",)))) == [("10", 3)]
    late = FileReader([str(tmp_path)], Options(by=("day",), where=(Condition.parse("day>9"),)))
    assert (rows_of(late), late.findings.left_out["where"]) == ([("10", 3)], 2)


def test_a_directory_that_is_no_sample_is_refused(tmp_path):
    with pytest.raises(ValueError, match="has no files"):
        FileReader([str(tmp_path)], Options()).sample()
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(ValueError, match="a Delta table"):
        FileReader([str(tmp_path)], Options()).sample()
