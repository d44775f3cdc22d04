"""A fit, p99.9 and its interval, against the plain percentile that a pipeline takes today."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tailfast as tf
from bench.conftest import best_seconds, duration, in_new_process, peak_bytes
from bench.samples import UNTIDY, even_keys, label, pareto, ticks, zipf_keys

ROWS, Q = 10**7, 0.999
fit_groups = partial(tf.fit_groups, quantiles=[Q], workers=2)
fit_minutes = partial(tf.fit_windows, window="1min", quantiles=[Q], workers=2)

STRINGS = {
    "Polars": lambda names: names,
    "Arrow": pl.Series.to_arrow,
    "pandas": lambda names: pd.Series(names.to_numpy(), dtype="str"),
    "NumPy": lambda names: names.to_numpy().astype("U"),
    "Python": pl.Series.to_numpy,
}


def whole_answer(x):
    result = tf.fit(x)
    return result.quantile(Q), result.quantile_interval(Q)


def polars_quantiles(x, keys):
    frame = pl.DataFrame({"x": x, "key": keys})
    return lambda: frame.group_by("key").agg(pl.col("x").quantile(Q))


def routes(keys):
    names = pl.Series([f"/api/v1/route/{key}" for key in range(keys.max() + 1)])
    return pl.Series(names.gather(keys).to_numpy())  # As if read: no two rows share their text.


@pytest.mark.parametrize(("n", "most"), [(10**3, 1.1), (10**4, 0.9), (10**5, 0.25), (10**6, 0.1)])
def test_one_array(race, n, most):
    x = pareto(n)
    race(
        f"whole answer, n = {label(n)}, against np.quantile",
        partial(whole_answer, x),
        partial(np.quantile, x, Q),
        at_most=most,
        rounds=min(5 * 10**7 // n, 1000),
        sorts=True,
        chart=n == 10**6 and ("p99.9 and its interval, n = 1e6", "np.quantile"),
    )


@pytest.mark.parametrize("kind", UNTIDY)
@pytest.mark.parametrize("n", [10**3, 10**5, 10**7])
def test_untidy_array(race, n, kind):
    race(
        f"whole answer, {kind}, n = {label(n)}, against clean",
        partial(whole_answer, UNTIDY[kind](n)),
        partial(whole_answer, pareto(n)),
        at_most=2,
        rounds=min(10**8 // n, 100),
    )


@pytest.mark.parametrize(("count", "most"), [(100, 0.6), (10_000, 1.2), (100_000, 3)])
def test_integer_keys(race, count, most):
    x, keys = pareto(ROWS), even_keys(ROWS, count)
    race(
        f"whole answer, {count:,} groups, against Polars",
        partial(fit_groups, x, keys),
        polars_quantiles(x, keys),
        at_most=most,
        rounds=10 if count == 100 else 4,
        chart=count == 100 and ("p99.9 in 100 groups, two threads", "Polars"),
    )


@pytest.mark.parametrize("library", STRINGS)
def test_string_keys(race, library):
    x, names = pareto(ROWS), routes(even_keys(ROWS, 100))
    race(
        f"whole answer, 100 groups, {library} strings, against Polars with its own",
        partial(fit_groups, x, STRINGS[library](names)),
        polars_quantiles(x, names),
        at_most=0.7,
        rounds=4,
    )


def test_zipf_keys(race):
    x, keys = pareto(ROWS), zipf_keys(ROWS)
    race(
        f"whole answer, {np.unique(keys).size:,} Zipf groups, against Polars",
        partial(fit_groups, x, keys),
        polars_quantiles(x, keys),
        at_most=3,
        rounds=2,
    )


def test_groups_too_small_to_fit(record):
    count = 200_000
    work = partial(fit_groups, pareto(3 * count), np.tile(np.arange(count), 3), workers=1)
    assert np.isnan(work()["alpha"]).all()
    each = best_seconds(work, 3) / count
    record("a group too small to fit", duration(each), "", duration(each), "5 us", each < 5e-6)


def test_windows(race):
    x, times = pareto(ROWS), ticks(ROWS)
    frame = pl.DataFrame({"x": x, "at": times})
    race(
        "whole answer, one-minute windows of 1,000 rows, against Polars",
        partial(fit_minutes, x, times),
        lambda: frame.group_by(pl.col("at").dt.truncate("1m")).agg(pl.col("x").quantile(Q)),
        at_most=2.5,
        rounds=4,
    )


@pytest.mark.parametrize("kind", ["tied", "sorted", "bursty", "capped at p95"])
@pytest.mark.parametrize("count", [100, 10_000])
def test_untidy_groups(race, count, kind):
    keys = even_keys(ROWS, count)
    race(
        f"whole answer, {count:,} groups, {kind}, against clean",
        partial(fit_groups, UNTIDY[kind](ROWS), keys),
        partial(fit_groups, pareto(ROWS), keys),
        at_most=2,
        rounds=3 if count == 100 else 1,
    )


# Each makes its keys in place, so that they set no peak of their own.
JOBS = {
    "one array": (lambda x, _: whole_answer(x), lambda: np.empty(0)),
    "100 groups": (fit_groups, partial(even_keys, ROWS, 100)),
    "10,000 groups": (fit_groups, partial(even_keys, ROWS, 10_000)),
    "100,000 groups": (fit_groups, partial(even_keys, ROWS, 100_000)),
    "Zipf groups": (fit_groups, partial(zipf_keys, ROWS)),
    "windows": (fit_minutes, partial(ticks, ROWS)),
}


def extra_and_input_bytes(job):
    call, draw_keys = JOBS[job]
    x, keys = pareto(ROWS), draw_keys()
    call(x[:5000], keys[:5000])  # Imports are not the job's memory.
    before = peak_bytes()
    call(x, keys)
    return peak_bytes() - before, x.nbytes + keys.nbytes


@pytest.mark.parametrize("job", JOBS)
def test_extra_memory(record, job):
    extra, given = in_new_process(extra_and_input_bytes, job)
    record(
        f"whole answer, {job}, rise in peak memory against the input",
        f"{extra / 1e6:.1f} MB",
        f"{given / 1e6:.0f} MB",
        f"{extra / given:.0%}",
        "under 100%",
        extra < given,
    )
