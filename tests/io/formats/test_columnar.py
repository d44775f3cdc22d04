import decimal
import gzip
import io
import json

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from tailfast._io.conditions import Condition
from tests.support import pareto

X = pareto(150_000)


def as_parquet(table):
    parquet.write_table(table, file := io.BytesIO(), row_group_size=40_000)
    return file.getvalue()


def as_arrow(table, new=pa.ipc.new_file):
    with new(file := io.BytesIO(), table.schema) as writer:
        writer.write_table(table)
    return file.getvalue()


def as_npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


WRITERS = {
    "parquet": as_parquet,
    "gzipped parquet": lambda table: gzip.compress(as_parquet(table), 1),
    "arrow file": as_arrow,
    "arrow stream": lambda table: as_arrow(table, pa.ipc.new_stream),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_nested_columns_with_nulls(reader, values, kind):
    http = pa.StructArray.from_arrays(
        [X, np.full(X.size, "/")], ["ms", "url"], mask=pa.array(X > 9)
    )
    content = WRITERS[kind](pa.table({"http": http}))
    read = reader(content)
    np.testing.assert_equal(read.sample(), X[X <= 9])
    assert read.findings.left_out["missing"] == np.count_nonzero(X > 9)
    with pytest.raises(ValueError, match="damaged or cut short"):
        values(content[:-1000])


@pytest.mark.parametrize("write", [as_parquet, as_arrow])
@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pa.array([2, None, 2**63 + 1], pa.uint64()), [2, 2.0**63]),
        (pa.array([0.5, np.nan], pa.float32()), [0.5]),
        (pa.array([decimal.Decimal("1.15")]), [1.15]),
        (pa.array([1500, None], pa.duration("ms")), [1.5]),
        (pa.array([3, 3, 4]).dictionary_encode(), [3, 3, 4]),
        (pa.array(["12ms", "NA"]), [0.012]),
    ],
)
def test_types(values, write, column, expected):
    assert values(write(pa.table({"v": column}))) == expected


@pytest.mark.parametrize(
    "column", [pa.array([True]), pa.array([1], pa.timestamp("s")), pa.array([[1.0]])]
)
def test_other_types_are_not_numbers(values, column):
    with pytest.raises(ValueError, match=r"row 1: .* is not a number"):
        values(as_parquet(pa.table({"v": column})))


def test_counts_keys_and_times(reader):
    times = pa.array([0, 60], pa.timestamp("s", "Asia/Tokyo"))
    table = pa.table({"v": [1.5, 2], "n": [3, 4], "host": [7, None], "t": times})
    (batch,) = reader(as_parquet(table), counts="n", by="host", time="t")
    assert (batch.counts.tolist(), batch.keys[0].to_pylist()) == ([3, 4], ["7", ""])
    np.testing.assert_equal(batch.times, np.array([0, 60], "M8[s]"))


@pytest.mark.parametrize(
    ("array", "column"),
    [
        (X, None),
        (X.astype(">f8"), None),
        (X[None, :], None),
        (np.c_[-X, X], "2"),
        (np.asfortranarray(np.c_[-X, X]), "2"),
        (np.rec.fromarrays([X, np.full(X.size, b"a")], names="ms,host"), None),
    ],
)
def test_npy(reader, array, column):
    np.testing.assert_equal(reader(as_npy(array), column=column).sample(), X)


def test_npy_durations(values):
    assert values(as_npy(np.array([2, "NaT"], "m8[m]"))) == [120]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_npy(np.array([1, None])), "never unpickled"),
        (as_npy(np.ones((2, 2, 2))), "shape"),
        (as_npy(np.ones(0)), "shape"),
        (as_npy(np.ones(3, complex)), "real numbers"),
        (as_npy(np.ones(3))[:-1], "cut short"),
        (as_npy(np.ones(3)).replace(b"}", b"{"), "header"),
        (as_npy(np.ones(3)) * 2, "one array a file"),
        (as_npy(np.r_[X, np.inf]), "row 150,001: the value is infinite"),
    ],
    ids=range(8),
)
def test_npy_refusals(values, content, message):
    with pytest.raises(ValueError, match=message):
        values(content)


@pytest.mark.parametrize("write", [as_parquet, as_arrow])
def test_numbers_stored_as_text_are_not_passed_over(values, write):
    table = pa.table({"latency": ["1.5", None, "20"], "bytes": [1, 2, 3], "status": ["200"] * 3})
    with pytest.raises(ValueError, match=r"the numeric ones are: latency, bytes$"):
        values(write(table))
    assert values(write(table), column="latency") == [1.5, 20]
    assert values(write(table.drop_columns("latency"))) == [1, 2, 3]


@pytest.mark.parametrize("encode", [lambda cells: cells, lambda cells: cells.dictionary_encode()])
def test_string_views(reader, encode):
    keys = encode(pa.array(["a", "b", None], pa.string_view()))
    (batch,) = reader(as_arrow(pa.table({"route": keys, "ms": [1, None, 3]})), by="route")
    assert batch.keys[0].to_pylist() == ["a", ""]


def test_sparks_intervals_are_durations(values):
    inner = {"type": "struct", "fields": [{"name": "took", "type": "interval day to second"}]}
    fields = [{"name": "job", "type": inner}, {"name": "rows", "type": "long"}]
    stored = {"org.apache.spark.sql.parquet.row.metadata": json.dumps({"fields": fields})}
    content = as_parquet(pa.table({"job": [{"took": 1_500_000}], "rows": [7]}, metadata=stored))
    assert values(content, column="job.took") == [1.5]
    assert values(content, column="job.took", unit="ms") == [1500]
    assert values(content, column="rows") == [7]


def test_duckdbs_intervals_are_durations(values, tmp_path):
    duckdb = pytest.importorskip("duckdb")
    rows = duckdb.sql("select unnest(['1 day 1.5 s', null, '1 month']::interval[]) as took")
    rows.write_parquet(str(path := tmp_path / "all"))
    with pytest.raises(ValueError, match="intervals of months"):
        values(path.read_bytes())
    rows.limit(2).write_parquet(str(path))
    as_table = pa.table(rows.limit(2))
    assert values(path.read_bytes()) == values(as_arrow(as_table)) == [86_401.5]


ROWS = np.arange(40)
SORTED = pa.table(
    {
        "ms": ROWS + 0.5,
        "n": ROWS,
        "gap": np.where(ROWS % 10, 1, np.nan),
        "host": [None if row == 39 else "abcd"[row // 10] for row in ROWS],
        "at": pa.array(ROWS * 3600, pa.timestamp("s", "Asia/Tokyo")),
    }
)


@pytest.mark.parametrize(
    ("condition", "rows", "groups"),
    [
        ("n>=29", ROWS >= 29, [2, 3]),
        ("n>29", ROWS > 29, [3]),
        ("n=15", ROWS == 15, [1]),
        ("n!=15", ROWS != 15, [0, 1, 2, 3]),
        ("ms<10.5", ROWS < 10, [0]),
        ("gap!=1", ROWS % 10 == 0, [0, 1, 2, 3]),
        ("host=b", ROWS // 10 == 1, [1, 3]),
        ("host!=d", (ROWS < 30) | (ROWS == 39), [0, 1, 2, 3]),
        ("host=", ROWS == 39, [3]),
        ("at<=1970-01-01T10:00", ROWS <= 10, [0, 1]),
    ],
)
def test_row_groups_that_where_rules_out_are_not_read(reader, monkeypatch, condition, rows, groups):
    parquet.write_table(SORTED, file := io.BytesIO(), row_group_size=10)
    opened, iter_batches = [], parquet.ParquetFile.iter_batches

    def watched(self, size, numbers, columns):
        opened.extend(numbers)
        return iter_batches(self, size, numbers, columns)

    monkeypatch.setattr(parquet.ParquetFile, "iter_batches", watched)
    read = reader(file.getvalue(), column="ms", where=(Condition.parse(condition),))
    np.testing.assert_equal(read.sample(), ROWS[rows] + 0.5)
    assert (opened, read.findings.left_out["where"]) == (groups, np.count_nonzero(~rows))
