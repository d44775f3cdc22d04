"""Every engine gives the answers of NumPy arrays, and is asked for no more than is needed."""

import datetime
import decimal
import functools
import itertools
import pickle
import sqlite3
import uuid
import weakref
import zoneinfo

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tests.analysis.rows import assert_same, sketched
from tests.data.telemetry import CALLS, COLUMNS, TABLE, N, of_arrays, of_frame
from tests.support import pareto
from tests.test_import import python

expected = functools.cache(of_arrays)
X = COLUMNS["ms"]


class Foreign:
    """An object of a library that tailfast does not know."""

    def __init__(self, data):
        self._data = data

    def __arrow_c_stream__(self, requested_schema=None):
        return self._data.__arrow_c_stream__(requested_schema)


def reader(table, cuts=(0, 1, 900, 900, 70_000, 70_010)):
    edges = [0, *cuts, len(table)]
    whole = pa.record_batch([c.combine_chunks() for c in table.columns], schema=table.schema)
    batches = (whole[start:stop] for start, stop in itertools.pairwise(edges))
    return pa.RecordBatchReader.from_batches(table.schema, batches)


STREAMS = {
    "arrow reader": reader,
    "foreign": lambda table: Foreign(reader(table)),
    "arrow dataset": lambda table: ds.dataset(reader(table).read_all()),
    "arrow scanner": lambda table: ds.dataset(table).scanner(batch_size=9999),
    "polars lazy": lambda table: pl.from_arrow(table).lazy(),
    "duckdb": lambda table: duckdb.connect().from_arrow(table),
}
FRAMES = STREAMS | {
    "dict": lambda table: dict(zip(table.column_names, table.columns, strict=True)),
    "pandas": lambda table: table.to_pandas(),
    "pandas on arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "arrow": lambda table: reader(table).read_all(),
    "iterator of frames": lambda table: (batch.to_pandas() for batch in reader(table)),
    "dask": lambda table: dd.from_pandas(table.to_pandas(), npartitions=3),
}


@pytest.mark.parametrize("engine", FRAMES)
def test_the_answers_are_those_of_arrays(engine):
    for call in CALLS:
        assert of_frame(call, FRAMES[engine](TABLE)) == expected(call), call


@pytest.mark.parametrize("engine", ["duckdb", "polars", "dataset"])
def test_parquet_files(engine, tmp_path):
    for number, batch in enumerate(reader(TABLE)):
        pq.write_table(pa.table(batch), tmp_path / f"{number}.parquet", row_group_size=30_000)
    read = {"duckdb": duckdb.read_parquet, "polars": pl.scan_parquet}.get(engine)
    frame = read(f"{tmp_path}/*.parquet") if read else ds.dataset(tmp_path)
    for call in ("sketch", "groups"):
        assert of_frame(call, frame) == expected(call)


WHOLE = np.round(pareto(70_020) * 1000).astype(np.int64)
GAPS = np.arange(WHOLE.size) % 9 == 0


def decimals(kind, scale):
    return pa.array([decimal.Decimal(int(n)).scaleb(-scale) for n in WHOLE], kind, mask=GAPS)


NUMBERS = {
    "nulls": (lambda: pa.array(WHOLE, mask=GAPS), 1),
    "decimals": (lambda: decimals(pa.decimal128(18, 3), 3), 1000),
    "durations": (lambda: pa.array(WHOLE, pa.duration("ms"), mask=GAPS), 1000),
    "dictionary": (lambda: pa.array(WHOLE, mask=GAPS).dictionary_encode(), 1),
    "null in a dictionary": (lambda: pa.array(WHOLE, mask=GAPS).dictionary_encode("encode"), 1),
}


@pytest.mark.parametrize("kind", NUMBERS)
def test_types_of_values(kind):
    make, unit = NUMBERS[kind]
    table, whole = pa.table({"v": make()}), sketched(WHOLE[~GAPS] / unit).to_bytes()
    for engine in ("arrow", "foreign", "polars lazy", "duckdb", "pandas on arrow"):
        sketch = tf.Sketch()
        with pytest.raises(ValueError, match="NaN or missing"):
            sketch.update(FRAMES[engine](table))
        sketch.update(FRAMES[engine](table), nan_policy="omit")
        assert sketch.to_bytes() == whole, engine


@pytest.mark.parametrize(
    "kind", [pa.decimal128(38, 2), pa.decimal128(38, 25), pa.decimal256(60, 2)], ids=str
)
@pytest.mark.parametrize("largest", [10**6, 2**53 + 1, 2**64 + 5])
def test_decimals_round_as_python_does(kind, largest):
    values = [decimal.Decimal(n).scaleb(-kind.scale) for n in (7, -3, 1, 115, 29, largest)]
    columns = [pa.array(values, kind)[1:]]
    columns += [pl.Series(columns[0])] if kind.byte_width == 16 else []
    for column in columns:
        assert sketched(column).to_bytes() == sketched(list(map(float, values[1:]))).to_bytes()


def test_types_that_only_duckdb_has():
    def sketch(value):
        return sketched(duckdb.sql(f"select {value} from range(1, 99) t(i)")).to_bytes()

    i = np.arange(1, 99)
    assert sketch("i::hugeint") == sketched(i).to_bytes()
    assert sketch("to_days(i) + to_milliseconds(i)") == sketched(i * 86_400_001 / 1000).to_bytes()
    with pytest.raises(TypeError, match="months"):
        sketch("to_months(i)")


@pytest.mark.parametrize("engine", ["arrow", "foreign", "polars lazy", "duckdb"])
@pytest.mark.parametrize("kind", ["string_view", "large_string", "dictionary", "null in it"])
def test_types_of_keys(engine, kind):
    routes = TABLE["route"].combine_chunks()
    if kind in ("dictionary", "null in it"):
        routes = routes.dictionary_encode("mask" if kind == "dictionary" else "encode")
    table = pa.table({"ms": X, "route": routes if "string" not in kind else routes.cast(kind)})
    found = tf.fit_groups(FRAMES[engine](table), by="route", method="hill", k=9)
    assert_same(found, tf.fit_groups(X, {"route": COLUMNS["route"]}, method="hill", k=9))


MANY = np.arange(4 * 70_000) % 1001
NAMES = pa.array([*map(str, range(1000)), None])
MANY_KEYS = {
    "dictionary": lambda: pa.DictionaryArray.from_arrays(MANY, NAMES),
    "dictionary of views": lambda: pa.DictionaryArray.from_arrays(MANY, NAMES.cast("string_view")),
    "integers": lambda: pa.array(MANY, mask=MANY == 1000),
    "dates": lambda: pa.array(MANY.astype("M8[D]"), mask=MANY == 1000),
    "times": lambda: pa.array(MANY, pa.timestamp("us", "UTC"), mask=MANY == 1000),
}


@pytest.mark.parametrize("library", ["arrow", "polars"])
@pytest.mark.parametrize("kind", MANY_KEYS)
def test_python_sees_each_key_once(kind, library, monkeypatch):
    from tailfast._data import numbering

    seen, canonical = [], numbering.canonical
    monkeypatch.setattr(numbering, "canonical", lambda keys: seen.extend(keys) or canonical(keys))
    batches = pa.table({"ms": pareto(MANY.size), "id": MANY_KEYS[kind]()}).to_batches(70_000)
    frames = iter(batches) if library == "arrow" else map(pl.from_arrow, batches)
    table = tf.fit_groups(frames, "id", column="ms", method="hill", k=5)
    assert len(table["n"]) == 1001
    assert len(seen) == (0 if "dictionary" in kind else 1001)  # Text stays in its kernel's table.
    assert sorted(table["alpha"]) == sorted(
        tf.fit_groups(pareto(MANY.size), MANY, method="hill", k=5)["alpha"]
    )


@pytest.mark.parametrize("make", [pa.array, pl.Series])
def test_no_key_is_taken_for_a_null(make):
    from tailfast._data.key_forms import _NULL

    frames = ({"ms": [1, 2], "id": make(keys)} for keys in ([None, 7], [_NULL, None], [7, None]))
    table = tf.fit_groups(frames, "id", column="ms")
    assert (table["id"].tolist(), table["n"].tolist()) == ([7, _NULL, None], [2, 1, 3])


def sizes_by(engine, keys):
    """Return the table of 100 rows of the first key, 200 of the second, and so on."""
    chunks = [pa.concat_arrays([keys[i : i + 1]] * 100 * (i + 1)) for i in range(len(keys))]
    keys = pa.chunked_array(chunks)
    table = tf.fit_groups(FRAMES[engine](pa.table({"ms": X[: len(keys)], "id": keys})), "id")
    assert table["n"].tolist() == [len(chunk) for chunk in chunks]
    return pickle.loads(pickle.dumps(table))["id"]


# Both are 02:30 in Berlin, before and after its clocks went back.
REPEATED_HOUR = np.array(["2021-10-31T00:30", "2021-10-31T01:30", "NaT"], "M8[us]")
CLOSE_KEYS = {
    "repeated hour": (REPEATED_HOUR, pa.timestamp("us", "Europe/Berlin")),
    "nanoseconds": (np.array([1, 2, "NaT"], "M8[ns]"), pa.timestamp("ns", "Europe/Berlin")),
    "short durations": (np.array([1, 2, "NaT"], "m8[ns]"), pa.duration("ns")),
}


@pytest.mark.parametrize("engine", ["arrow", "pandas", "pandas on arrow", "polars", "polars lazy"])
@pytest.mark.parametrize("kind", CLOSE_KEYS)
def test_different_times_are_different_keys(engine, kind):
    keys, arrow_type = CLOSE_KEYS[kind]
    assert_array_equal(sizes_by(engine, pa.array(keys).cast(arrow_type)), keys)


def test_a_list_of_times_in_a_repeated_hour():
    first = datetime.datetime(2021, 10, 31, 2, 30, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))
    table = tf.fit_groups([1, 2, 3], [first, first.replace(fold=1), first])
    assert_array_equal(table["key"], REPEATED_HOUR[:2])
    assert table["n"].tolist() == [2, 1]


def test_rarer_types_of_keys():
    ids = [uuid.UUID(int=1), uuid.UUID(int=2), None]
    stored = pa.array([key and key.bytes for key in ids], pa.binary(16))
    assert sizes_by("foreign", stored.cast(pa.uuid())).tolist() == ids
    words = [b"", b"\xff" * 20, None]
    assert sizes_by("foreign", pa.array(words, pa.binary_view())).tolist() == words
    runs = pa.RunEndEncodedArray.from_arrays([1, 2, 3], ["a", "b", None])
    assert sizes_by("foreign", runs).tolist() == ["a", "b", None]
    waits = np.array([0, 25 * 3600 * 10**6, "NaT"], "m8[us]")
    assert_array_equal(sizes_by("duckdb", pa.array(waits)), waits)


HOUR = 3600 * 10**9
TICKS = HOUR * 450_000 + np.array([-1, 0, 0, 0, HOUR - 1])  # Floats would round two of them up.


@pytest.mark.parametrize("engine", ["arrow", "pandas on arrow", "polars", "duckdb"])
@pytest.mark.parametrize("is_coded", [False, True])
@pytest.mark.parametrize("kind", [pa.int64(), pa.timestamp("ns"), pa.duration("us")], ids=str)
def test_a_missing_time_moves_no_row(engine, kind, is_coded):
    ticks = TICKS // 1000 if kind == pa.duration("us") else TICKS
    times = pa.array(ticks, kind, mask=np.arange(5) == 2)
    times = pa.chunked_array([times.dictionary_encode() if is_coded else times])
    frame, window = pa.table({"ms": X[:5], "at": times}), HOUR if kind == pa.int64() else "1h"
    if engine == "arrow":
        with pytest.raises(ValueError, match="1 of the 5 values in times"):
            tf.fit_windows(frame, "at", window)
    make = FRAMES[engine] if engine != "arrow" else pa.table
    assert tf.fit_windows(make(frame), "at", window, nan_policy="omit")["n"].tolist() == [1, 3]


@pytest.mark.parametrize(
    "make",
    [
        list,
        lambda ticks: pd.array(ticks, "Int64"),
        lambda ticks: pd.Categorical.from_codes([0, 1, -1, 1, 2], np.unique(TICKS)),
        lambda ticks: np.ma.array(TICKS, mask=[tick is None for tick in ticks]),
    ],
)
def test_whole_times_with_gaps_are_not_rounded(make):
    ticks = [None if at == 2 else tick for at, tick in enumerate(TICKS.tolist())]
    assert tf.fit_windows(X[:5], make(ticks), HOUR, nan_policy="omit")["n"].tolist() == [1, 3]


@pytest.mark.parametrize("engine", ["pandas", "foreign", "polars lazy", "duckdb"])
def test_times_with_a_zone_and_nulls(engine):
    is_timed = np.arange(N) % 5 > 0
    times = pa.array(COLUMNS["at"], mask=~is_timed).cast(pa.timestamp("ns", "Asia/Kolkata"))
    frame = FRAMES[engine](pa.table({"ms": X, "at": times}))
    found = tf.fit_windows(frame, "at", "1h", nan_policy="omit")
    assert_same(found, tf.fit_windows(X[is_timed], COLUMNS["at"][is_timed], "1h"))


@pytest.mark.parametrize("engine", ["polars", "polars lazy", "arrow dataset", "duckdb"])
@pytest.mark.parametrize("name", ['a", 1 as "b', "*", "^m.$", "a.b", ".ms", "#1", "it's; --"])
def test_a_name_is_only_a_name(engine, name):
    table = pa.table({"ms": np.ones(500), name: X[:500]})
    make = FRAMES[engine]
    if engine == "duckdb":  # Its own scan of Arrow trips over some names.
        quoted = name.replace('"', '""')
        frame = make(table.rename_columns(["ms", "v"])).project(f'ms, v as "{quoted}"')
    else:
        frame = make(table)
    assert tf.fit(frame, column=name) == tf.fit(sketched(X[:500]))


def test_polars_runs_once_for_the_needed_columns():
    from polars.io.plugins import register_io_source

    frame, asked = pl.from_arrow(TABLE), []

    def scan(with_columns, predicate, n_rows, batch_size):
        asked.append(sorted(with_columns))
        yield frame.select(with_columns)

    of_frame("windows", register_io_source(scan, schema=frame.schema))
    assert asked == [["at", "ms", "status", "weight"]]


def test_duckdb_runs_once_for_the_needed_columns():
    connection = duckdb.connect()
    connection.execute("create sequence rows")
    relation = connection.sql("select nextval('rows') as i, range as x from range(999)")
    assert tf.fit(relation, column="i").n == 999
    assert connection.sql("select currval('rows')").fetchall() == [(999,)]
    relation = connection.sql("select range as x, ('x' || range)::int as bad from range(999)")
    assert tf.fit(relation, column="x").n == 999
    with pytest.raises((duckdb.Error, OSError), match="Could not convert"):
        tf.fit(relation, column="bad")


@pytest.mark.parametrize("how", ["inner", "outer"])
def test_duckdb_finds_a_column_beyond_the_key_of_a_join(how):
    connection, ids = duckdb.connect(), np.arange(1, 1000)
    left = connection.from_arrow(pa.table({"id": ids, "host": ids % 2})).set_alias("hosts")
    right = connection.from_arrow(pa.table({"id": ids, "ms": X[:999]})).set_alias("requests")
    joined = left.join(right, "id", how).filter("id > 0")
    assert tf.fit(joined, column="ms") == tf.fit(sketched(X[:999]))


@pytest.mark.parametrize("make", [pa.chunked_array, pl.Series])
def test_a_column_of_structs_is_a_frame(make):
    assert of_frame("weights", make(TABLE.to_struct_array())) == expected("weights")


def test_a_dataset_reads_only_the_needed_columns(tmp_path):
    pq.write_table(TABLE, path := tmp_path / "t.parquet")
    schema = pa.schema([("ms", pa.float64()), ("route", pa.int64())])  # The second cannot be read.
    assert of_frame("fit", ds.dataset(path, schema=schema)) == expected("fit")
    with pytest.raises(pa.ArrowInvalid):
        tf.fit(ds.dataset(path, schema=schema), column="route")


def test_a_stream_is_neither_kept_nor_copied(monkeypatch):
    from tailfast._summaries import reduction

    made, scanned, scan = [], [], reduction.scan

    def batches():
        for seed in range(9):
            assert sum(values() is not None for values, _ in made) <= 2
            values = pareto(70_000, seed=seed)
            made.append((weakref.ref(values), values.ctypes.data))
            yield pa.record_batch({"ms": values})

    def watched(block, *others):
        if block.size == 70_000:
            scanned.append(block.ctypes.data)
        return scan(block, *others)

    monkeypatch.setattr(reduction, "scan", watched)
    stream = pa.RecordBatchReader.from_batches(pa.schema({"ms": pa.float64()}), batches())
    assert tf.fit(Foreign(stream)).n == 630_000
    assert scanned == [address for _, address in made]


def test_the_stream_of_one_column():
    column = pa.chunked_array(np.split(X, [0, 5, 80_000]))
    assert tf.fit(Foreign(column)) == tf.fit(sketched(X))
    assert tf.hill(Foreign(pl.Series("ms", X)), 99) == tf.hill(X, 99)


def test_a_stream_that_fails_leaves_the_sketch_alone():
    def batches():
        yield from TABLE.to_batches(70_000)[:1]
        raise OSError("the disk has gone")

    sketch = tf.Sketch()
    with pytest.raises(OSError, match="the disk has gone"):
        sketch.update(pa.RecordBatchReader.from_batches(TABLE.schema, batches()), column="ms")
    assert sketch.n == 0


@pytest.mark.parametrize("engine", STREAMS)
def test_an_empty_frame(engine):
    for call in ("fit", "groups", "windows"):
        with pytest.raises(ValueError, match="empty"):
            of_frame(call, STREAMS[engine](TABLE[:0]))


@pytest.mark.parametrize(
    ("engine", "call"),
    [
        *itertools.product(["dict", "arrow reader"], ["fit", "sketch", "groups", "windows"]),
        *itertools.product(["polars lazy", "duckdb", "dask"], ["fit"]),
    ],
)
def test_progress(engine, call):
    def run(progress):
        return CALLS[call](FRAMES[engine](TABLE), str, column="ms", progress=progress)

    calls = []
    assert run(lambda done, total: calls.append((done, total))) == expected(call)
    done = [done for done, _ in calls]
    assert done == sorted(done)
    assert calls[-1] == (done[-1], done[-1] if engine == "dask" else N)
    assert len(calls) > 1 or engine == "dict"
    with pytest.raises(ZeroDivisionError):
        run(lambda done, total: 1 / 0)
    with pytest.raises(TypeError, match="progress must be a function"):
        run(True)


def test_a_cursor_names_its_columns():
    connection = sqlite3.connect(":memory:")
    connection.execute("create table t (ms, code)")
    rows = list(zip(X[:40_000].tolist(), COLUMNS["status"].tolist(), strict=False))
    connection.executemany("insert into t values (?, ?)", rows)
    whole = tf.fit(sketched(X[:40_000]))
    for connection.row_factory in (None, sqlite3.Row, lambda _, row: list(row)):
        with pytest.raises(ValueError, match="rows that have 2 fields"):
            tf.fit(connection.execute("select * from t"))
        assert tf.fit(connection.execute("select ms from t")) == whole
        assert tf.fit(connection.execute("select * from t"), column="ms") == whole
    table = tf.fit_groups(connection.execute("select * from t"), column="ms", by="code")
    assert_same(table, tf.fit_groups(X[:40_000], {"code": COLUMNS["status"][:40_000]}))
    connection.close()


def test_rows_are_not_flattened():
    x = X[:999].tolist()
    whole, now = tf.fit(sketched(x)), datetime.datetime(2025, 3, 1)
    for rows in (enumerate(x), pd.Series(x).to_frame("ms").itertuples(), ((now, v) for v in x)):
        with pytest.raises(ValueError, match="x yields rows that have 2 fields"):
            tf.fit(rows)
    assert tf.fit((value,) for value in x) == whole
    assert tf.fit(enumerate(x), column=1) == whole
    assert tf.fit(({"at": now, "ms": value} for value in x), column="ms") == whole
    with pytest.raises(ValueError, match="rows of x differ: 1 fields, and then 2"):
        tf.fit(iter([(value,) for value in x] + [(1, 2)]))
    for cuts in ([100, 200], [2, 5, 9]):  # Tuples that are long, or differ, are chunks.
        assert tf.fit(tuple(part) for part in np.split(x, cuts)) == whole
    beside_chunks = tf.fit_groups(iter([x[:2], x[2:4]]), iter([("a", "b"), ("b", "b")]))
    assert beside_chunks["n"].tolist() == [1, 3]


def test_no_engine_is_imported_and_columns_need_no_pyarrow():
    code = """
import sys
sys.modules["pyarrow"] = None
import numpy as np, tailfast as tf
x = np.arange(1.0, 999)
whole = tf.fit_groups({"x": x, "g": x % 2}, column="x", by="g").to_dict()
assert not {"polars", "pandas", "duckdb", "dask", "pyspark"} & set(sys.modules)
import pandas as pd, polars as pl
for make in (pd.DataFrame, pl.DataFrame, pl.LazyFrame):
    assert tf.fit_groups(make({"x": x, "g": x % 2}), column="x", by="g").to_dict() == whole
assert tf.fit(pl.Series(x)) == tf.fit(pd.Series(x)) == tf.fit(x)
class Foreign:
    __arrow_c_stream__ = None
tf.fit(Foreign())
"""
    assert python(code).stderr.endswith("needs pyarrow: pip install pyarrow\n")
