"""`workers=` changes no result."""

import multiprocessing
import os

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tests.support import codes, pareto

X = pareto(900_001)
SAMPLES = {
    "shuffled": X,
    "sorted": np.sort(X),
    "whole": (X * 10).astype(np.int64),
    "signed float32": (X - 2).astype(np.float32),
    "strided": pareto(1_800_000)[::2],
    "bursty": np.repeat(X[:300_000], 3),
    "rising, with nulls": pa.array(X * np.geomspace(1, 1e40, X.size), mask=X < 1.01),
}


@pytest.mark.parametrize("workers", [3, -1])
@pytest.mark.parametrize("name", SAMPLES)
def test_results_are_identical(name, workers):
    def results(**options):
        x, options = SAMPLES[name], options | {"nan_policy": "omit"}
        sketch = tf.Sketch()
        sketch.update(x, **options)
        fits = (
            tf.fit(x, **options),
            tf.hill(x, 5000, **options),
            tf.hill(x, threshold=30, **options),
        )
        arrays = tf.Tail(x, **options).values, tf.path(x, 300_000, **options).alpha
        return [result.to_dict() for result in fits], sketch.to_bytes(), *map(bytes, arrays)

    assert results(workers=workers) == results()


def test_the_threads_sort_as_numpy_does_and_see_a_burst():
    assert_array_equal(tf.Tail(X, workers=3).values, np.sort(X)[::-1])
    assert "dependent" in codes(tf.fit(SAMPLES["bursty"], workers=3))


@pytest.mark.parametrize("call", [tf.fit, tf.Tail])
@pytest.mark.parametrize(("value", "message"), [(np.nan, "1 of the"), (-np.inf, "1 infinite")])
def test_a_bad_value_in_another_thread_is_reported(call, value, message):
    with pytest.raises(ValueError, match=message):
        call(np.r_[X, value], workers=3)


@pytest.mark.parametrize("workers", [0, -2, 1.5, "2", True, None])
def test_a_bad_number_of_workers(workers):
    with pytest.raises((TypeError, ValueError), match="workers must be"):
        tf.fit(X[:100], workers=workers)


def alpha_with_threads():
    return tf.fit(X, workers=2).alpha


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_again_after_a_fork():
    before = alpha_with_threads()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(alpha_with_threads).get(timeout=120) == before
