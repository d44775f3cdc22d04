"""Groups that are dealt out, fitted apart and joined give the table of the whole.

Spark's own tests are few, as each takes a second. Here a stand-in runs its steps in this process.
"""

import pickle

import numpy as np
import pyarrow as pa
import pytest

import tailfast as tf
from tailfast._data import frames
from tailfast._data.engines.spark import SparkFrame
from tailfast._data.engines.steps import merge_all, reduce_chunks
from tests.data.telemetry import TABLE
from tests.support import pareto
from tests.test_import import python


def sent(piece):
    return pickle.loads(pickle.dumps(piece))


class Cluster(SparkFrame):
    def __init__(self, table, partitions=3, shards=5):
        self.table, self.names, self.shards, self.runs = table, table.column_names, shards, 0
        self.cuts = [0, *np.linspace(0, len(table), partitions + 1).astype(int)]

    def fold_by_key(self, start, projection, finish, meter):
        self.runs += 1
        dealt = []
        for first, stop in zip(self.cuts, self.cuts[1:], strict=False):
            batches = self.table[first:stop].select(projection.positions).to_batches()
            reducer = reduce_chunks(sent(start), projection.arrow_chunks(batches))
            dealt.append(list(map(sent, reducer.split(self.shards))))
        shards = zip(*dealt, strict=True)
        return [sent(finish(merge_all(start, pieces), self.shards)) for pieces in shards]


@pytest.fixture(autouse=True)
def cluster_is_an_engine(monkeypatch):
    known = frames._query_type
    monkeypatch.setattr(
        frames, "_query_type", lambda x: (lambda x: x) if isinstance(x, Cluster) else known(x)
    )


def assert_as_in_memory(call, table, **layout):
    found, expected = call(Cluster(table, **layout)), call(table)
    assert found.to_dict() == expected.to_dict()
    assert [column.dtype for column in found.values()] == [c.dtype for c in expected.values()]
    assert found.results == expected.results


@pytest.mark.parametrize("shards", [1, 3, 40])
@pytest.mark.parametrize(
    "keywords",
    [
        {"counts": "seen", "quantiles": [0.999]},
        {"sample_weight": "weight"},
        {"method": "hill", "k": 40, "tail": "abs"},
        {"method": "hill", "k": "hall-welsh"},
    ],
)
def test_groups(shards, keywords):
    def call(frame):
        return tf.fit_groups(frame, ["route", "status"], column="ms", **keywords)

    assert_as_in_memory(call, TABLE[:40_000], shards=shards)


@pytest.mark.parametrize(
    "keys",
    [
        pa.array([3, None, -1, 10]),
        pa.array([2**60 + 1, None, 2**60, 1]),
        pa.array([2**63 + 1, 2, 2**63, 1], pa.uint64()),
        pa.array([0.0, -0.0, float("nan"), None]),
        pa.array([True, None, False, True]),
        pa.array([3, None, 1, 2], pa.date32()),
        pa.array([3, None, 1, 2], pa.timestamp("us", "Asia/Kolkata")),
    ],
    ids=lambda keys: str(keys.type),
)
def test_keys_keep_their_type_and_order(keys):
    table = pa.table({"ms": pareto(400), "key": keys.take(np.arange(400) // 100)})
    assert_as_in_memory(lambda f: tf.fit_groups(f, "key", method="hill", k=9), table, shards=16)


@pytest.mark.parametrize("by", [None, "status"])
@pytest.mark.parametrize(
    ("window", "step"), [("20min", None), ("25min", "10min"), ("1h", "5min"), ("7min", "20min")]
)
def test_windows(window, step, by):
    def call(frame):
        return tf.fit_windows(frame, "at", window, step, column="ms", by=by, method="hill", k=9)

    # In time order, so that only one partition knows which window is the first.
    assert_as_in_memory(call, TABLE[:9000].sort_by("at"))


@pytest.mark.parametrize(
    ("x", "times", "message"),
    [
        ([1.0, None, 3, 4], [1, 2, 3, 4], "1 of the 4 values in x"),
        ([1.0, 2, 3, 4], [1, None, None, 4], "2 of the 4 values in times"),
        ([1.0, 2, 3, 4], pa.nulls(4, pa.int64()), "4 of the 4 values in times"),
        (pa.array([], pa.float64()), pa.array([], pa.int64()), "empty"),
    ],
)
def test_every_shard_refuses_as_the_whole_would(x, times, message):
    with pytest.raises(ValueError, match=message):
        tf.fit_windows(Cluster(pa.table({"x": x, "t": times})), "t", 1)


def test_the_results_of_many_groups_cost_a_second_run():
    table = pa.table({"ms": pareto(9000), "key": np.arange(9000) % 600})
    frame = Cluster(table)
    first, second, third = (tf.fit_groups(frame, "key", method="hill", k=5) for _ in range(3))
    assert frame.runs == 3
    assert first.results == tf.fit_groups(table, "key", method="hill", k=5).results
    assert frame.runs == 4
    frame.table = table.set_column(0, "ms", [pareto(9000, seed=1)])
    with pytest.raises(ValueError, match="its rows have changed"):
        _ = second.results
    assert sent(third).to_dict() == third.to_dict()
    with pytest.raises(ValueError, match="pickled without its results"):
        _ = sent(third).results


def test_the_results_of_a_few_groups_come_with_the_table():
    frame = Cluster(TABLE[:9000])
    assert len(sent(tf.fit_groups(frame, "status", column="ms")).results) == 2
    assert frame.runs == 1


def test_every_process_deals_alike():
    code = (
        "import numpy as np; from tailfast._analysis import fitting, groups;"
        "g = groups.Groups(fitting.Plan.of()); g.update(np.ones(99), list(map(str, range(99))));"
        "print([shard.table()['key'].tolist() for shard in g.split(3)])"
    )
    first, second = (python(code, PYTHONHASHSEED=seed).stdout for seed in "12")
    assert first == second
    assert all(20 < len(keys) < 46 for keys in eval(first))
