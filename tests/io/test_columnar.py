import decimal
import gzip
import io

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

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
    assert (batch.counts.tolist(), batch.keys.to_pylist()) == ([3, 4], ["7", ""])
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
