"""`workers=` changes no result."""

import inspect
import multiprocessing
import os

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal, assert_equal
from scipy import stats

import tailfast as tf
from tailfast._base.threads import side_by_side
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


NEEDS = {
    "compare": {"b": X[600:1200], "tail": "abs"},  # A short upper tail is one kernel call.
    "exponentiality_test": {"k": 100},
    "hill_censored": {"k": 100, "censored": np.arange(600) % 7 == 0},
    "ks_fit": {},
    "ks_test": {"n_resamples": 2, "rng": 0},
    "likelihood_ratio_test": {"against": "exponential"},
    "moment_path": {},
    "parametric_tail": {"distribution": stats.pareto, "k": 100, "fixed": {"loc": 0, "scale": 1}},
    "select_k": {"rule": "ks"},
    "survey": {"k": 100},
    "sweep": {"method": "hill", "k": [50, 100]},
}
AT_K = """feuerverger_hall gpd hill_bayes hill_corrected hill_generalized hill_trimmed hill_weibull
hill_weighted kernel_type moment pickands rank_size truncated_pareto"""


@pytest.mark.parametrize("name", [*NEEDS, *AT_K.split()])
def test_every_method_shares_its_pass_and_finds_the_same(name, monkeypatch):
    parts = []

    def counting(work, count):
        parts.append(count)
        return side_by_side(work, count)

    def found(workers):
        result = getattr(tf, name)(X[:600], **NEEDS.get(name, {"k": 100}), workers=workers)
        return result.to_dict() if hasattr(result, "to_dict") else result

    monkeypatch.setattr("tailfast._data.sample.SMALLEST_SLAB", 100)
    monkeypatch.setattr("tailfast._summaries.reduction.side_by_side", counting)
    assert_equal(found(3), found(1))
    assert (parts[0], parts[-1]) == (3, 1)


def test_whatever_reads_data_takes_workers():
    functions = [getattr(module, name) for module in (tf, tf.plot) for name in module.__all__]
    # A sketch reads none until its `update`.
    takes = [
        inspect.signature(f).parameters for f in functions if callable(f) and f is not tf.Sketch
    ]
    reading = [list(names) for names in takes if "nan_policy" in names]
    assert len(reading) > 30
    assert [names for names in reading if "workers" not in names] == []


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
