"""A method that takes all of a table's rows at once gives each the bits that it gives it alone."""

import gc
import pickle
import weakref

import numpy as np
import pandas as pd
import pytest

import tailfast as tf
from tailfast._analysis import row_estimates
from tailfast._analysis.fitting import Plan
from tailfast._analysis.groups import Groups
from tailfast._analysis.registry import METHODS
from tailfast._results.table import Row
from tailfast._rules.registry import ROW_RULES, RULES
from tests.support import pareto

IN_ROWS = [name for name, method in METHODS.items() if method.of_rows]
N = 120


def untidy_samples():
    rng, x = np.random.default_rng(0), pareto(N)
    yield from (pareto(size, seed=size) for size in (1, 2, 3, 3, 5, 9, 10, 11, 19, 20, 21, 22, N))
    yield from (1 / rng.gamma(1.5, size=N), rng.random(N), rng.exponential(size=N), x - 1.5)
    yield from (np.round(pareto(N, seed=seed), seed % 3) for seed in range(9))
    yield from (np.minimum(x, np.quantile(x, q)) for q in (0.5, 0.85, 0.95))
    yield from (np.r_[100 * x[:above], np.ones(60)] for above in (1, 2, 12, 16, 19))
    yield from (np.full(size, 7.0) for size in (3, 3, N))
    yield from (np.r_[x[:99], odd] for odd in (np.inf, -np.inf, np.nan, 1e300))
    yield from (x * 1e-310, x * 1e300, np.r_[1e200, x[:99] * 1e-200], 1 + x * 1e-15)
    yield from (np.r_[x[:2], 0], np.zeros(3), np.zeros(N), np.array([np.nan]))


SAMPLES = list(untidy_samples())
X = np.concatenate(SAMPLES)
KEYS = np.arange(len(SAMPLES)).repeat([x.size for x in SAMPLES])
MATRIX = np.array([np.r_[x, np.full(N - x.size, np.nan)] for x in SAMPLES])


def alone(method, x, k, **keywords):
    try:
        result = METHODS[method].estimate(x, k=k, nan_policy="omit", **keywords)
    except ValueError as error:
        return Row(np.count_nonzero(~np.isnan(x)), error=str(error)), None
    return Row.of(result), result


def assert_as_alone(table, expected):
    for number, (row, result) in enumerate(expected):
        # The pass over groups cannot count a group's infinite values, as that over one sample does.
        if "infinite" in row.error and "infinite" in table["error"][number]:
            row = row._replace(error=table["error"][number])
        np.testing.assert_equal([table[name][number] for name in Row._fields], list(row))
        found = table.results[number]
        assert (type(found), found) == (type(result), result)
        if result is not None and number % 4 == 0:
            assert found.quantile_interval(0.9999) == result.quantile_interval(0.9999)


@pytest.mark.parametrize("k", [1, 2, 4, 5, 20, "hall-welsh", "sum-plot-cumulative"])
@pytest.mark.parametrize("method", IN_ROWS)
def test_each_method(method, k):
    expected = [alone(method, x, k) for x in SAMPLES]
    table = tf.fit_groups(MATRIX, axis=1, method=method, k=k, nan_policy="omit")
    assert_as_alone(table, expected)
    if method == "pickands":  # Alone it reads values under zero, which a group does not keep.
        expected = [alone(method, x, k) if min(x) > 0 else None for x in SAMPLES]
    kept = [number for number, known in enumerate(expected) if known]
    rows = np.isin(KEYS, kept)
    table = tf.fit_groups(X[rows], KEYS[rows], method=method, k=k, nan_policy="omit")
    assert_as_alone(table, filter(None, expected))


@pytest.mark.parametrize("rule", sorted(RULES.keys() - {"double-bootstrap"}))
def test_each_rule(rule):
    table = tf.fit_groups(X, KEYS, method="hill", k=rule, nan_policy="omit")
    assert_as_alone(table, [alone("hill", x, rule) for x in SAMPLES])


@pytest.mark.parametrize("k", [50, *ROW_RULES, "amse"])
@pytest.mark.parametrize("method", ["hill", "qq", "moment", "feuerverger-hall"])
def test_the_method_is_called_on_no_ordinary_row(monkeypatch, method, k):
    monkeypatch.setattr(Plan, "estimate", lambda *_: pytest.fail("a row was fitted alone"))
    # Curved, so that no rule stops at a k that is too small for a method.
    x = 1 / np.random.default_rng(3).standard_exponential((4, 300))
    assert (tf.fit_groups(x, axis=1, method=method, k=k)["k"] > 0).all()
    assert (tf.fit_windows(x.ravel(), range(x.size), 300, method=method, k=k)["k"] > 0).all()


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("k", [20, "sum-plot"])
def test_slabs_and_rows_too_long_for_one(monkeypatch, k, workers):
    monkeypatch.setattr(row_estimates, "_SLAB", 150)
    monkeypatch.setattr(row_estimates, "_LONG_ROW", 101 if k == "sum-plot" else 21)
    table = tf.fit_groups(X, KEYS, method="moment", k=k, nan_policy="omit", workers=workers)
    assert_as_alone(table, [alone("moment", x, k) for x in SAMPLES])


FORMS = {
    "columns": lambda x: (x.T.copy(), 0),
    "transposed": lambda x: (x.T, 0),
    "strided": lambda x: (x.repeat(2, axis=1)[:, ::2], 1),
    "float32": lambda x: (x.astype("f4"), 1),
    "int64": lambda x: (x.astype("i8"), 1),
    "big-endian": lambda x: (x.astype(">i4"), 1),
    "objects": lambda x: (x.astype(object), 1),
    "durations": lambda x: (x.astype("i8").astype("m8[s]"), 1),
    "masked": lambda x: (np.ma.masked_equal(np.c_[x, np.full(len(x), 1e9)], 1e9), 1),
    "frame": lambda x: (pd.DataFrame(x.T), 0),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("tail", ["upper", "negative", "near-zero"])
def test_any_array_and_tail(form, tail):
    x = np.round(100 * np.random.default_rng(0).standard_t(2, (5, 200)))
    given, axis = FORMS[form](x)
    before = given.copy()
    table = tf.fit_groups(given, axis=axis, method="hill", k=30, tail=tail, nan_policy="omit")
    assert_as_alone(table, [alone("hill", row, 30, tail=tail) for row in x])
    assert np.array_equal(given, before)


def test_nan_in_an_array_stops_the_call():
    with pytest.raises(ValueError, match="119 of the 120 values in x are NaN"):
        tf.fit_groups(MATRIX, axis=1, method="hill", k=20)


@pytest.mark.parametrize("method", ["hill", "moment"])
def test_results_outlive_the_data(method):
    x = pareto(1000).reshape(4, -1)
    expected = tuple(alone(method, row, 30)[1] for row in x)
    groups = Groups(Plan.of(method, 30))
    groups.update(x.ravel(), np.arange(x.size) // 250)
    tables = [groups.table(), tf.fit_groups(x, axis=1, method=method, k=30)]
    held = weakref.ref(groups.grouped), weakref.ref(x)
    x[:] = 1
    del groups, x
    gc.collect()
    assert [reference() for reference in held] == [None, None]
    assert [pickle.loads(pickle.dumps(table)).results for table in tables] == [expected] * 2
    assert [table.results for table in tables] == [expected] * 2
