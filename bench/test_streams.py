"""Sketches, groups and Dask."""

from functools import partial

import ddsketch
import numpy as np
import pandas as pd
import pytest

import tailfast as tf
from bench import peers
from bench.conftest import best_seconds, duration, peak_bytes
from bench.samples import pareto
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of

CHUNK = 65_536
GROUP_K = 100
LATENCIES = {
    # In milliseconds: a lognormal body, and a Pareto tail on one value in a hundred.
    "lognormal with a Pareto tail": lambda rng, n: np.exp(
        3 + rng.standard_normal(n) + (rng.random(n) < 0.01) * rng.standard_exponential(n) / 1.2
    ),
    # Values all the way down to zero occupy many more bins.
    "Lomax": lambda rng, n: rng.pareto(1.5, n),
}


def in_chunks(x):
    sketch = tf.Sketch()
    for start in range(0, x.size, CHUNK):
        sketch.update(x[start : start + CHUNK])
    return sketch.n


def one_by_one(kind, values):
    sketch = kind()
    for value in values:
        sketch.add(value)
    return sketch.n if kind is tf.Sketch else sketch.count


def test_chunks_against_one_pass(race):
    x = pareto(10**7)
    race(
        "Sketch.update, chunks of 65,536, n = 1e7, against fit's pass on one array",
        partial(in_chunks, x),
        lambda: survival_of(Source(x)),
        at_most=1.5,
        rounds=50,
    )


@pytest.mark.parametrize("n", [10**6, 10**7])
def test_weights_against_none(race, n):
    x = pareto(n)
    race(
        f"fit with sample_weight, n = {n:,}, against fit without",
        partial(tf.fit, x, sample_weight=np.maximum(3000 / x, 1)),
        partial(tf.fit, x),
        at_most=2.5,
    )


def test_chunks_against_ddsketch(race):
    x = pareto(10**6)
    race(
        "Sketch.update, chunks of 65,536, n = 1e6, against ddsketch",
        partial(in_chunks, x),
        partial(one_by_one, ddsketch.DDSketch, x.tolist()),
        faster=100,
        chart=("Sketch of chunks, n = 1e6", "ddsketch"),
        slow_peer=True,
    )


def test_single_values_against_ddsketch(race):
    values = pareto(10**6)[:100_000].tolist()
    race(
        "Sketch.add, n = 1e5, against ddsketch",
        partial(one_by_one, tf.Sketch, values),
        partial(one_by_one, ddsketch.DDSketch, values),
        faster=1,
        rounds=5,
    )


@pytest.mark.parametrize("law", LATENCIES)
def test_stored_size(record, law):
    rng, sketch = np.random.default_rng(0), tf.Sketch()
    sketch.update(LATENCIES[law](rng, 10**5) for _ in range(10**4))
    assert sketch.n == 10**9
    size = len(sketch.to_bytes())
    ours = f"{size / 1000:.1f} KB"
    record(f"a stored sketch of 1e9 latencies, {law}", ours, "", ours, "under 64 KB", size < 64_000)


def pandas_hill(frame):
    return frame.groupby("key")["x"].agg(lambda x: peers.numpy_hill(x.to_numpy(), GROUP_K))


@pytest.fixture(scope="module")
def frame():
    x = pareto(10**7)
    return pd.DataFrame({"x": x, "key": np.random.default_rng(1).integers(0, 10_000, x.size)})


def test_hill_in_groups_against_pandas(race, frame):
    ours = partial(tf.fit_groups, frame["x"], frame["key"], method="hill", k=GROUP_K)
    np.testing.assert_allclose(ours()["alpha"], pandas_hill(frame))
    race(
        "Hill, k = 100, 1e7 rows in 10,000 groups, against pandas groupby with NumPy",
        ours,
        partial(pandas_hill, frame),
        faster=4,
        chart=("Hill in 10,000 groups, n = 1e7", "pandas"),
        rounds=3,
        sorts=True,
    )


def test_fit_in_groups_against_pandas(race, frame):
    race(
        "fit, 1e7 rows in 10,000 groups, against that pandas Hill",
        partial(tf.fit_groups, frame["x"], frame["key"]),
        partial(pandas_hill, frame),
        at_most=2,
        rounds=2,
        sorts=True,
    )


@pytest.mark.filterwarnings("ignore")
def test_dask(record):
    import dask.array as da
    import distributed

    x = da.exp(da.random.default_rng(0).standard_exponential(10**9, chunks=10**7) / 1.5)
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        tf.fit(x[: 4 * 10**7])  # The workers import tailfast.
        results = []
        making = best_seconds(x.map_blocks(lambda chunk: chunk[:1].copy()).compute, 2)
        total = best_seconds(lambda: results.append(tf.fit(x)), 2)
        peak = max(client.run(peak_bytes).values())
    assert (results[0].n, results[0].alpha) == (10**9, pytest.approx(1.5, abs=0.01))
    record(
        "fit, n = 1e9 through Dask on two workers, against only making the data",
        duration(total),
        duration(making),
        f"{peak / 1e6:.0f} MB a worker",
        "under 1 GB",
        peak < 1e9,
    )
