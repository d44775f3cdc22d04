import os
import signal
import time
import weakref

import dask.array as da
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailfast as tf
from tailfast._analysis.groups import fit_groups
from tailfast._analysis.windows import fit_windows
from tests.analysis.rows import assert_same, sketched
from tests.support import pareto

X = pareto(100_000) - 1.2
KEYS = np.arange(X.size) % 7
PARTS = np.split(X, [0, 1, 900, 900, 60_000])
SOURCES = {
    "arrays": lambda: iter(PARTS),
    "mixed": lambda: (
        form(p) for form, p in zip([list, pa.array, pl.Series] * 2, PARTS, strict=True)
    ),
    "single values": lambda: iter(X.tolist()),
    "dask array": lambda: da.from_array(X, 4500),
    "dask array of unknown size": lambda: (x := da.from_array(np.r_[X, -9], 30_000))[x > -9],
    "dask series": lambda: dd.from_pandas(pd.Series(X), npartitions=3),
}


@pytest.mark.parametrize("source", SOURCES)
def test_chunks_give_the_answers_of_the_whole(source):
    chunks = SOURCES[source]
    assert sketched(chunks()).to_bytes() == sketched(X).to_bytes()
    assert tf.fit(chunks()) == tf.fit(sketched(X))
    for keywords in (
        {"k": 2000},
        {"threshold": 9},
        {"k": "hall-welsh"},
        {"k": 9, "tail": "negative"},
    ):
        assert tf.hill(chunks(), **keywords) == tf.hill(X, **keywords)


@pytest.mark.parametrize(
    "split", [lambda x: iter(np.split(x, 4)), lambda x: da.from_array(x, 9000)]
)
def test_counts_in_chunks(split):
    expected = sketched(np.repeat(X, KEYS))
    assert tf.fit(split(X), counts=split(KEYS)) == tf.fit(expected)
    assert tf.hill(split(X), 99, counts=split(KEYS)).alpha == pytest.approx(
        tf.hill(expected, 99).alpha
    )


def test_a_dask_array_takes_keys_from_memory():
    keys = pd.Series(KEYS.astype(str))
    assert_same(fit_groups(da.from_array(X, 40_000), keys), fit_groups(X, keys))


def test_a_chunk_is_not_kept():
    seen = []

    def chunks():
        for seed in range(9):
            assert sum(chunk() is not None for chunk in seen) <= 2
            seen.append(weakref.ref(chunk := pareto(5000, seed=seed)))
            yield chunk

    assert tf.fit(chunks()).n == 45_000


def test_a_generator_may_reuse_its_buffer():
    buffer = np.empty(1000)
    chunks = (np.multiply(part, 1, out=buffer) for part in np.split(X, 100))
    assert tf.hill(chunks, 5000) == tf.hill(X, 5000)


@pytest.mark.parametrize("library", ["arrow", "polars"])
def test_chunked_columns_with_nulls(library):
    column = pa.chunked_array([pa.array(part, mask=part < 0) for part in PARTS])
    if library == "polars":
        column = pl.from_arrow(column, rechunk=False)
        assert column.n_chunks() > 1
    assert tf.hill(column, 99, nan_policy="omit") == tf.hill(X[X >= 0], 99)
    table = fit_groups(column, KEYS, nan_policy="omit")
    assert_same(table, fit_groups(X[X >= 0], KEYS[X >= 0]))


@pytest.mark.parametrize(
    ("x", "counts", "error", "message"),
    [
        (iter([]), None, ValueError, "empty"),
        (iter([X, [1, np.nan]]), None, ValueError, "1 of the 2 values in a chunk of x is NaN"),
        (iter([X, [np.inf]]), None, ValueError, "a chunk of x holds 1 infinite"),
        (iter([[7] * 50] * 2), None, ValueError, "all 100 values are equal"),
        (iter(["1.5"]), None, TypeError, "text"),
        (iter([X]), KEYS, TypeError, "counts must be an iterator"),
        (iter([X, X]), iter([KEYS]), ValueError, "counts ran out"),
        (iter([[1], [2]]), iter([[2**62]] * 2), ValueError, "add up to more"),
        (da.ones((4, 4)), None, ValueError, "one dimension"),
        (da.ones(4), [1, 2], ValueError, "4 values but counts has 2"),
        (da.full(4, np.nan), None, ValueError, "nan_policy='omit'"),
        (dd.from_dict({"rtt": X}, npartitions=1), KEYS, TypeError, "series here, not ndarray"),
    ],
)
def test_bad_chunks(x, counts, error, message):
    with pytest.raises(error, match=message):
        tf.fit(x, counts=counts)


# Dask leaves sockets for the garbage collector, and warns of its own deprecations.
@pytest.mark.filterwarnings("ignore")
class TestOnACluster:
    @pytest.fixture(scope="class")
    @classmethod
    def client(cls):
        with (
            distributed.LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            ) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client

    def test_the_answers_are_those_in_memory(self, client):
        x = da.from_array(X, 9000)
        assert tf.fit(x) == tf.fit(sketched(X))
        assert tf.hill(x, 2000) == tf.hill(X, 2000)
        assert_same(fit_groups(x, da.from_array(KEYS, 7000)), fit_groups(X, KEYS))
        rows = pd.DataFrame({"x": X, "host": KEYS.astype(str), "t": np.arange(X.size)})
        frame = dd.from_pandas(rows, npartitions=5)
        assert tf.fit(frame["x"]) == tf.fit(sketched(X))
        for call in (
            lambda t: fit_groups(t["x"], t["host"], method="hill", k=50),
            lambda t: fit_windows(t["x"], t["t"], 60_000, 45_000, by=t[["host"]]),
        ):
            assert_same(call(frame), call(rows))

    def test_progress(self, client):
        calls = []
        tf.fit(da.from_array(X, 20_000), progress=lambda *call: calls.append(call))
        assert calls == [(done, 5) for done in range(1, 6)]

    def test_a_worker_killed_midway_changes_nothing(self, client, tmp_path):
        workers = set(client.run(os.getpid).values())

        def chunk(values):
            # The first worker to reach its fourth chunk dies, and its summaries with it.
            with open(tmp_path / f"{os.getpid()}.log", "a") as log:
                log.write(".")
                is_midway = log.tell() == 4
            if is_midway and os.getpid() in workers:
                try:
                    (tmp_path / "killed").touch(exist_ok=False)
                except FileExistsError:
                    return values
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            time.sleep(0.01)
            return values

        x = da.from_array(X, 5000).map_blocks(chunk, meta=X[:0])
        assert sketched(x).to_bytes() == sketched(X).to_bytes()
        assert (tmp_path / "killed").exists()
        assert sum(log.stat().st_size for log in tmp_path.glob("*.log")) > 20
        client.wait_for_workers(2)
        assert len(workers - set(client.run(os.getpid).values())) == 1
