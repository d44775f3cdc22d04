"""`fit` where the data lie: 1e8 rows of Parquet, with two threads for each engine."""

import pickle
import shutil
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import tailfast as tf
from bench.conftest import best_seconds, duration, in_new_process, peak_bytes, seconds
from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import Groups
from tests.spark.sessions import started

FILES, ROWS, ROUTES, Q = 20, 5 * 10**6, 1000, 0.999

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Latencies in milliseconds, to the microsecond. They take 600 MB, so they go at once."""
    folder, rng = tmp_path_factory.mktemp("requests"), np.random.default_rng(0)
    paths = [str(folder / f"{number}.parquet") for number in range(FILES)]
    routes = pa.array([f"/route/{number}" for number in range(ROUTES)])
    for path in paths:
        ms = np.round(10 * np.exp(rng.standard_exponential(ROWS) / 1.5), 3)
        route = pa.DictionaryArray.from_arrays(rng.integers(0, ROUTES, ROWS, np.int32), routes)
        table = pa.table({"ms": ms, "route": route})
        pq.write_table(table, path, use_dictionary=["route"], store_schema=False)
    yield paths
    shutil.rmtree(folder)


def frame_of(engine, paths):
    if engine == "DuckDB":
        import duckdb

        return duckdb.connect(config={"threads": 2}).read_parquet(paths)
    if engine == "Polars":
        import polars as pl

        return pl.scan_parquet(paths)
    pa.set_cpu_count(2)
    return ds.dataset(paths)


def stream(engine, frame):
    """Return the engine's batches of the column, at its default size and at a smaller one."""
    if engine == "DuckDB":
        return [partial(frame.select("ms").to_arrow_reader, size) for size in (10**6, 2**18)]
    if engine == "Polars":
        return [partial(frame.select("ms").collect_batches, chunk_size=n) for n in (None, 2**18)]
    return [partial(frame.to_batches, columns=["ms"], batch_size=n) for n in (2**17, 2**18)]


def drain(batches):
    for _ in batches():
        pass


def own_quantiles(engine, frame):
    if engine == "DuckDB":
        return {
            f"its {name}": lambda name=name: frame.aggregate(f"{name}(ms, {Q})").fetchall()
            for name in ("quantile_cont", "approx_quantile")
        }
    if engine == "Polars":
        import polars as pl

        return {
            f"its {name}": frame.select(getattr(pl.col("ms"), name)(Q)).collect
            for name in ("quantile", "approx_quantile")
            if hasattr(pl.Expr, name)
        }
    return {}


def answer(frame):
    return tf.fit(frame, column="ms").quantile(Q)


def answers(frame):
    return tf.fit_groups(frame, column="ms", by="route", quantiles=[Q])


def peak_of(call, engine, paths):
    call(frame_of(engine, paths))
    return peak_bytes()


def beside(record, work, ours, peers):
    """Add rows that have no target."""
    for name, peer in peers.items():
        theirs = seconds(peer)
        ratio = f"{ours / theirs:.2f}x the time"
        record(f"{work}, against {name}", duration(ours), duration(theirs), ratio, "", True)


@pytest.mark.parametrize("engine", ["DuckDB", "Polars", "Arrow"])
def test_against_streaming_alone(race, record, benchmark, files, engine):
    frame = frame_of(engine, files)
    ways = [partial(drain, batches) for batches in stream(engine, frame)]
    work, fastest = (
        f"fit, 1e8 rows through {engine}",
        min(ways, key=partial(best_seconds, rounds=2)),
    )
    race(f"{work}, against streaming alone", partial(answer, frame), fastest, at_most=1.3, rounds=3)
    beside(record, work, benchmark.stats.stats.min, own_quantiles(engine, frame))


@pytest.mark.parametrize("engine", ["DuckDB", "Polars"])
def test_groups(record, files, engine):
    frame = frame_of(engine, files)
    if engine == "DuckDB":
        exact = frame.aggregate(f"route, quantile_cont(ms, {Q})", "route").fetchall
    else:
        import polars as pl

        exact = frame.group_by("route").agg(pl.col("ms").quantile(Q)).collect
    ours = best_seconds(partial(answers, frame), 2)
    beside(record, f"fit_groups, 1e3 routes through {engine}", ours, {"its exact p99.9": exact})


@pytest.mark.parametrize("engine", ["DuckDB", "Polars", "Arrow"])
def test_memory(record, files, engine):
    small, large = (in_new_process(peak_of, answer, engine, files[:n]) / 1e6 for n in (2, FILES))
    measured = f"{small:.0f} MB at 1e7, {large:.0f} MB at 1e8"
    is_met = large < 500 and large < 1.3 * small
    record(f"fit through {engine}, peak memory", "", "", measured, "flat, under 500 MB", is_met)


def group_bytes(groups, rows):
    """Run this in a new process. Return one group's bytes in memory, in a shuffle and stored."""
    reducer, rng = Groups(Plan.of()), np.random.default_rng(0)
    keys, sketch = np.arange(10**6) % groups, tf.Sketch()
    x = 10 + 10 * rng.pareto(1.5, keys.size)
    sketch.update(x)
    before = peak_bytes()
    for _ in range(groups * rows // keys.size):
        reducer.update(x, rng.permutation(keys))
    held = peak_bytes() - before
    return held / groups, len(pickle.dumps(reducer)) / groups, len(sketch.to_bytes())


def test_size_of_a_group(record):
    sizes = in_new_process(group_bytes, 1000, 20_000)
    measured = "{:.0f} kB held, {:.0f} kB shuffled, {:.0f} kB stored".format(*np.divide(sizes, 1e3))
    record("One group's summary", "", "", measured, "", True)


def test_spark(record, files):
    """Its exact percentile takes minutes on all the rows, so that and the groups get a tenth."""
    with started("local[2]", {"spark.driver.memory": "4g"}) as spark:
        frame, warm_up = spark.read.parquet(*files), spark.read.parquet(files[0])

        def peer(call, rows=frame):
            return rows.selectExpr(call).collect

        approximate = f"percentile_approx(ms, {Q}, 100000)"
        answer(warm_up), peer(approximate, warm_up)()
        ours, theirs = seconds(partial(answer, frame)), seconds(peer(approximate))
        work, ratio = "fit, 1e8 rows on Spark", f"{ours / theirs:.2f}x the time"
        times = duration(ours), duration(theirs)
        record(f"{work}, against percentile_approx", *times, ratio, "at most 1x", ours <= theirs)
        tenth = spark.read.parquet(*files[:2])
        exact = {"its percentile": peer(f"percentile(ms, {Q})", tenth)}
        beside(record, "fit, 1e7 rows on Spark", seconds(partial(answer, tenth)), exact)
        grouped = seconds(partial(answers, tenth))
        record("fit_groups, 1e7 rows in 1e3 routes on Spark", duration(grouped), "", "", "", True)
