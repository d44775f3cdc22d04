"""Spark in one process with two threads, through its classic client and through Connect."""

import doctest
import re

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tailfast as tf
from tests.analysis.rows import assert_same, sketched
from tests.data.telemetry import CALLS, COLUMNS, TABLE, of_arrays, of_frame
from tests.manual import files
from tests.spark.sessions import QUICK, free_port, require, started
from tests.support import ROOT, pareto

# PySpark leaves sockets for the garbage collector, and warns of its own deprecations.
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def classic():
    require("pyspark", "grpc")
    settings = {
        "spark.sql.shuffle.partitions": "5",
        "spark.sql.session.timeZone": "Asia/Kolkata",
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": str(free_port()),
        "spark.connect.progress.reportInterval": "100ms",
    }
    with started("local[2]", QUICK | settings) as session:
        yield session


@pytest.fixture(scope="module")
def connect(classic):
    from pyspark.sql.connect.session import SparkSession

    session = SparkSession(f"sc://127.0.0.1:{classic.conf.get('spark.connect.grpc.binding.port')}")
    yield session
    session.client.release_session()
    session.client.close()


@pytest.fixture(params=["classic", "connect"])
def spark(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def requests(tmp_path_factory):
    folder = tmp_path_factory.mktemp("requests")
    zoned = TABLE.set_column(3, "at", TABLE["at"].cast(pa.timestamp("us", "UTC")))
    for number, part in enumerate([zoned[:1], zoned[1:1], zoned[1:90_000], zoned[90_000:]]):
        pq.write_table(part, folder / f"{number}.parquet")
    return str(folder)


@pytest.mark.parametrize("call", CALLS)
def test_the_answers_are_those_of_arrays(spark, requests, call):
    assert of_frame(call, spark.read.parquet(requests)) == of_arrays(call)


def test_more_partitions_than_one_merge_takes(classic, requests):
    frame = classic.read.parquet(requests).repartition(11, "route", "seen")
    assert of_frame("sketch", frame) == of_arrays("sketch")


def test_totals_and_degrees_are_those_of_arrays(classic, requests):
    frame = classic.read.parquet(requests).select("route", "seen", "ms")
    table = TABLE.select(["route", "seen", "ms"])
    asked = {"per": ["route", "seen"], "column": "ms", "nan_policy": "omit"}
    assert tf.totals(frame, **asked).tolist() == tf.totals(table, **asked).tolist()
    assert tf.degrees(frame.dropna()).tolist() == tf.degrees(table.drop_null()).tolist()


@pytest.mark.parametrize("by", [None, "route"])
def test_a_gate_with_times_is_that_of_arrays(classic, requests, by):
    asked = {"column": "ms", "times": "at", "by": by, "nan_policy": "omit"}
    frame = classic.read.parquet(requests).repartition(3)
    found, expected = (tf.check(x, {0.99: 50}, **asked).to_dict() for x in (frame, TABLE))
    assert found == expected
    unordered = tf.check(frame, {0.99: 50}, column="ms", nan_policy="omit")
    assert "[unordered]" in str(unordered)


def test_a_method_takes_a_frame_of_one_column(classic, requests):
    assert tf.hill(classic.read.parquet(requests).select("ms"), 99) == tf.hill(COLUMNS["ms"], 99)


def test_a_name_is_only_a_name_and_types_are_read(spark):
    frame = spark.range(1, 999, numPartitions=1).selectExpr(
        "nullif(cast(id / 8 as decimal(9, 3)), 5) as `a.b``, *`",
        "make_dt_interval(0, 0, 0, id) as t",
        "raise_error('an unused column was computed') as unused",
    )
    x, times = np.arange(1, 999) / 8, np.arange(1, 999).astype("m8[s]")
    keywords = {"method": "hill", "k": 9, "nan_policy": "omit"}
    found = tf.fit_windows(frame, "t", "5min", column="a.b`, *", **keywords)
    assert_same(found, tf.fit_windows(np.where(x == 5, np.nan, x), times, "5min", **keywords))


def test_errors_are_the_usual_ones(classic):
    frame = classic.range(99, numPartitions=2).selectExpr("nullif(id, 7) x", "string(id) s")
    with pytest.raises(ValueError, match=r"column='ms' names no column of x, which has .*'x', 's'"):
        tf.fit(frame, column="ms")
    with pytest.raises(ValueError, match=r"is NaN or missing; pass nan_policy='omit'"):
        tf.fit(frame, column="x")
    with pytest.raises(TypeError, match="holds text"):
        tf.fit_groups(frame, column="s", by="x")
    with pytest.raises(ValueError, match="the sample is empty"):
        tf.fit_groups(frame.limit(0), column="x", by="s")


def test_only_the_table_reaches_the_driver(classic, monkeypatch, tmp_path):
    rows = pa.table({"ms": pareto(1_200_000), "key": np.arange(1_200_000) % 600})
    pq.write_table(rows, tmp_path / "rows.parquet")
    frame, sizes = classic.read.parquet(str(tmp_path)), []
    collect = type(frame).collect

    def counted(self):
        collected = collect(self)
        sizes.append(sum(len(row.piece) for row in collected))
        return collected

    monkeypatch.setattr(type(frame), "collect", counted)
    assert tf.fit(frame, column="ms") == tf.fit(sketched(rows["ms"]))
    table = tf.fit_groups(frame, column="ms", by="key", method="hill", k=500)
    assert_same(table, whole := tf.fit_groups(rows, column="ms", by="key", method="hill", k=500))
    # The values take 9.6 MB, and the groups' summaries 2.4 MB.
    assert len(sizes) == 2
    assert max(sizes) < 100_000
    assert table.results == whole.results


def test_the_recipe_of_the_manual(classic, tmp_path):
    page = (ROOT / "docs" / "data.md").read_text(encoding="utf-8")
    (recipe,) = re.findall(r"tests/spark runs it -->\n```pycon\n(.*?)```", page, re.DOTALL)
    files.table().to_parquet(path := tmp_path / "requests.parquet")
    recipe = recipe.replace(path.name, path.as_posix())  # The JVM has its own working folder.
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(recipe, {}, "", "", 0)
    )
    assert outcome == (0, recipe.count(">>>"))


def test_progress(spark):
    frame = spark.range(1, 999, numPartitions=6)
    calls = []
    assert tf.fit(frame, progress=lambda *call: calls.append(call)).n == 998
    done = [done for done, _ in calls]
    assert done == sorted(done)
    assert calls[-1][0] == calls[-1][1] >= 6
    assert len(calls) > 1
    with pytest.raises(ZeroDivisionError):
        tf.fit(frame, progress=lambda *_: 1 / 0)
