"""The allowance for bursts and drift does not depend on where the rows lie."""

import dask.array as da
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailfast as tf
from tests.decisions.simulated import run

RNG, N = np.random.default_rng(0), 30_000
FRAME = pd.DataFrame(
    {
        "ms": run(RNG, N, drift=0.3),
        "host": RNG.choice(["a", "b"], N),
        "at": np.datetime64("2025-03-01", "us") + np.sort(RNG.integers(0, 3600 * 10**6, N)),
        "bad": RNG.random(N) < 0.002,
    }
)
ENGINES = {
    "frames": lambda frame: (frame[start : start + 7001] for start in range(0, N, 7001)),
    "polars": lambda frame: pl.from_pandas(frame).lazy(),
    "duckdb": lambda frame: duckdb.from_df(frame),
    "arrow": lambda frame: pa.Table.from_pandas(frame).to_reader(4000),
    "dask": lambda frame: dd.from_pandas(frame.reset_index(drop=True), npartitions=5),
}
QUESTIONS = {
    "check": lambda x, **own: tf.check(x, {0.99: 90}, column="ms", failed="bad", **own),
    "groups": lambda x, **own: tf.check(x, {0.99: 90}, column="ms", by="host", failed="bad", **own),
    "table": lambda x, **own: tf.fit_groups(
        x, "host", column="ms", dependent=True, quantiles=[0.99], **own
    ),
}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("question", QUESTIONS)
def test_rows_in_order_and_shuffled_rows_with_times(engine, question):
    ask, shuffled = QUESTIONS[question], FRAME.sample(frac=1, random_state=0)
    assert ask(ENGINES[engine](FRAME)).to_dict() == ask(FRAME).to_dict()
    assert ask(ENGINES[engine](shuffled), times="at").to_dict() == ask(FRAME, times="at").to_dict()


@pytest.mark.parametrize(
    "form", [lambda x: iter(np.array_split(x, 13)), lambda x: da.from_array(x, chunks=4001), list]
)
def test_a_fit_of_chunks_is_that_of_the_array(form):
    x = FRAME.ms.to_numpy()
    found, expected = tf.fit(form(x), dependent=True), tf.fit(x, dependent=True)
    assert found.to_dict() == expected.to_dict()
    assert expected.quantile_interval(0.99).high > 1.2 * tf.fit(x).quantile_interval(0.99).high


def test_a_row_of_a_table_is_the_fit_of_its_group_or_window():
    table = tf.fit_groups(FRAME, "host", column="ms", dependent=True, workers=2)
    for host, result in zip(table["host"], table.results, strict=True):
        assert result.to_dict() == tf.fit(FRAME.ms[FRAME.host == host], dependent=True).to_dict()
    table = tf.fit_windows(FRAME, "at", "30min", column="ms", dependent=True, quantiles=[0.99])
    early = FRAME[FRAME["at"] < table["end"][0]]
    alone = tf.fit(early, column="ms", times="at", dependent=True)
    assert table["p99_high"][0] == alone.quantile_interval(0.99).high


def test_a_table_passes_on_the_keywords_of_its_method():
    degrees = np.ceil(FRAME.ms.to_numpy()[:4000] / 5)
    table = tf.fit_groups(degrees, np.arange(4000) % 2, method="ks", discrete=True)
    assert table["alpha"][1] == tf.ks_fit(degrees[1::2], discrete=True).alpha
    with pytest.raises(
        TypeError, match=r"no argument 'discret'; the valid ones are x, by.* discrete"
    ):
        tf.fit_groups(degrees, degrees, method="ks", discret=True)
